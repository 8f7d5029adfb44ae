"""The fitted model of one output."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._host import Host, default_host
from ._inputs import Schema
from ._study import Scoring, Table


@dataclass(frozen=True, eq=False)
class Query:
    """Where to predict, and what."""

    x: NDArray[np.float64]
    new_levels: dict[str, list[str]]
    is_latent: bool
    wants_spread: bool
    noise: NDArray[np.float64] | None
    neighbors: int | None
    max_rows: int | None
    # Trials or exposures.
    sizes: NDArray[np.float64] | None = None


class Model:
    """It pickles as its model file, and what that does not keep."""

    def __init__(self, native: _native.Fitted, scoring: Scoring) -> None:
        self.native = native
        self.scoring = scoring
        # The summary without its scores and suggestions.
        self.facts: dict[str, Any] = json.loads(native.describe())
        # A file has only the rows that are used.
        self.rows = native.rows()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"native": self.native.to_json(default_host()), "findings": self.native.findings()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        is_first_form = "extras" in state
        findings = findings_of_first_form(state) if is_first_form else state["findings"]
        self.native = _native.Fitted(default_host(), state["native"], findings, None)
        self.facts = json.loads(self.native.describe()) if is_first_form else state["facts"]
        self.rows = state["rows"]
        self.scoring = scoring = state["scoring"]
        if scoring.groups is not None and len(scoring.groups) > len(self.rows):
            self.scoring = Scoring(scoring.folds, scoring.seed, scoring.buffer, scoring.groups[self.rows])
        if "outliers" in self.facts:
            self.facts["outliers"] = state["facts"]["outliers"]

    def observing(self, host: Host, table: Table) -> "Model":
        """Each new row is a group of its own."""
        groups = self.scoring.groups
        if groups is not None:
            groups = np.concatenate([groups, groups.max() + 1 + np.arange(len(table.y))])
        return Model(self.native.observe(host, table), replace(self.scoring, groups=groups, weights=None))

    def schema(self) -> Schema:
        levels = self.facts.get("levels", {})
        return Schema(self.facts["inputs"], levels, self.native.dates(), self.native.keeps_missing())

    def parameters(self) -> dict[str, float]:
        """In an average, those of the heaviest member."""
        return dict(self.facts.get("members", [self.facts])[0]["parameters"])

    def scores(self, host: Host) -> dict[str, float]:
        """Those of leave-one-out, without the count of their rows."""
        scores = json.loads(self.native.scores(host))
        scores.pop("rows", None)
        return scores

    def members(self) -> list[dict[str, Any]]:
        """Those of an average."""
        members = []
        for member, warnings in zip(self.facts["members"], self.native.member_warnings(), strict=True):
            own = {key: member[key] for key in ("weight", "kernel", "parameters", "description")}
            members.append(own | {"transform": member.get("transform", "none"), "warnings": warnings})
        return members


def findings_of_first_form(state: dict[str, Any]) -> str:
    """From a pickle that has `extras` in place of findings. It does not say how an average was judged."""
    extras = state["extras"]
    findings: dict[str, Any] = {"warnings": state["facts"]["warnings"] + extras.get("warnings", [])}
    if "errors" in extras:
        terms = {name: {"value": value, "error": error} for name, (value, error) in extras["coefficients"].items()}
        findings["errors"] = extras | {"coefficients": terms}
    if "trials" in extras:
        unknown = {"judged_by": "", "rows_tried": state["facts"]["rows"], "has_groups": False, "commands": []}
        findings["search"] = extras | unknown
    return json.dumps(findings)
