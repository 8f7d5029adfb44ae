"""One estimator's settings on one output, in a form that can travel to a worker."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._recorded import Recorded

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Scoring:
    """What is held out together, and what each row weighs."""

    folds: int | None = None
    seed: int = 0
    buffer: float | None = None
    groups: NDArray[np.int64] | None = None
    weights: Array | None = None


@dataclass(frozen=True, eq=False)
class Details:
    """What a family needs beside the outputs."""

    trials: Array | None = None
    exposure: Array | None = None
    censored: list[str] | None = None


@dataclass(frozen=True, eq=False)
class Table:
    x: Array
    y: Array
    inputs: list[str]
    output: str
    levels: dict[str, list[str]]
    lonlat: list[str] | None
    noise: Array | None
    dates: list[str]
    warnings: list[str]
    keep_missing: bool = False
    details: Details = Details()
    # The labels of the outputs 0 and 1.
    classes: list[str] | None = None


@dataclass(eq=False)
class Study:
    table: Table
    scoring: Scoring
    settings: str
    # In place of the criterion in the settings.
    criterion: Recorded | None = None
    _opened: _native.Study | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opened": None}

    def open(self) -> _native.Study:
        """The native side is made once in each process."""
        if self._opened is None:
            self._opened = _native.Study(self.table, self.scoring, self.settings, self.criterion)
        return self._opened
