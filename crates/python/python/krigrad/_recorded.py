"""A rule or a criterion that is a function. The library has it traced for each number of rows that it meets."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ._tracing.derivatives import value_of_constants
from ._tracing.graph import Graph, Normal, held_out_joint_normal, held_out_normal, held_out_outcomes
from ._tracing.parameters import Signature
from ._tracing.recording import Recording, Trace
from ._tracing.traced import ask, last_step, lift

RULE = "rule"
JOINT_RULE = "joint_rule"
CRITERION = "criterion"


@dataclass(frozen=True)
class Sizes:
    rows: int
    inputs: int
    # Whether a search scores samples of the rows, as it does with neighbours.
    is_sampled: bool
    # Whether the outputs are not normal, or are censored.
    has_family: bool = False


@dataclass(frozen=True, eq=False)
class Recorded:
    # It is None in another process, if the trace under None serves for any number of rows.
    function: Callable[..., Any] | None
    signature: Signature
    kind: str
    sizes: Sizes
    traces: dict[int | None, Trace] = field(default_factory=dict)

    @classmethod
    def of(cls, function: Callable[..., Any], kind: str, sizes: Sizes) -> Recorded:
        recorded = cls(function, Signature.of(function), kind, sizes)
        recorded.signature.warn_of_constants()
        if kind != JOINT_RULE:
            # Here the function's own exceptions reach its author as they are.
            recorded.traces[sizes.rows] = recorded._record(sizes.rows)
        return recorded

    @property
    def heading(self) -> str:
        return json.dumps({"kind": self.kind, "name": self.signature.name, "parameters": self.signature.declared()})

    def __reduce__(self) -> tuple[Any, ...]:
        """A function that needs no sizes travels as its record, so it may be one that cannot be pickled."""
        sent = replace(self, traces={})
        with suppress(Exception):
            trace = self._record(None)
            if all(isinstance(held, np.ndarray) for held in trace.objects):
                sent = replace(self, function=None, traces={None: trace})
        return Recorded, (sent.function, sent.signature, sent.kind, sent.sizes, sent.traces)

    def trace(self, rows: int) -> Trace:
        if known := self.traces.get(rows) or self.traces.get(None):
            return known
        if self.kind == JOINT_RULE:
            return self._record(rows)
        try:
            trace = self._record(rows)
        except (ValueError, IndexError) as error:
            raise ValueError(self._refusal(rows, f"cannot take that many: {error}")) from None
        if self.kind == RULE and self.sizes.is_sampled and self._depends_on_order(rows):
            raise ValueError(self._refusal(rows, "mixes rows by their order, which a sample does not keep"))
        return trace

    def _refusal(self, rows: int, reason: str) -> str:
        why = "with neighbours a search scores samples" if self.sizes.is_sampled else "some are left out"
        return (
            f"`{self.signature.name}` is also given {rows} of the {self.sizes.rows} rows, as {why}, and it {reason}. "
            "Give weights for each row to fit(X, y, weights=...), or use the exact model on rows that all differ"
        )

    def _record(self, rows: int | None) -> Trace:
        assert self.function is not None
        recording = Recording()
        parameters = self.signature.traced(recording, self.sizes.inputs)
        if self.kind == CRITERION:
            result = self.function(Graph(recording, rows, self.sizes.inputs, self.sizes.has_family), **parameters)
        else:
            y = ask(recording, "y", (rows,))
            of_rows = held_out_outcomes if self.sizes.has_family else held_out_normal
            predict = of_rows if self.kind == RULE else held_out_joint_normal
            result = self.function(predict(ask(recording, "p", ()), y), y, **parameters)
        name = self.signature.name
        return recording.trace(name, last_step(recording, name, result), self.signature.declared())

    def _scores(self, table: Any) -> Any:
        """For a row each of means, variances and outcomes."""
        assert self.function is not None
        mean, variance, y = lift(*table)
        scores = self.function(Normal(mean, variance), y, **self.signature.at_starts(y._recording, self.sizes.inputs))
        return value_of_constants(scores)

    def _depends_on_order(self, rows: int) -> bool:
        """A score may use its own row and its place, or the rows as a set: a sample stands in for the table then."""
        rng = np.random.default_rng(0)
        table = rng.uniform(0.5, 1.5, (3, rows))
        scores = self._scores(table)
        if np.shape(scores) != (rows,):
            return False
        order = rng.permutation(rows)
        is_changed = rng.random(rows) < 0.5

        def agree(first: Any, second: Any) -> bool:
            return np.allclose(first, second, rtol=1e-9, atol=1e-12, equal_nan=True)

        is_of_set = agree(self._scores(table[:, order]), scores[order])
        is_of_own_row = agree(self._scores(table + is_changed / 2)[~is_changed], scores[~is_changed])
        is_random = not agree(self._scores(table), scores)
        return not (is_of_set or is_of_own_row or is_random)
