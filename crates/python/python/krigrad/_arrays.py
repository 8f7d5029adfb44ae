"""Checks of arrays that NumPy would turn into numbers with another meaning."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

DURATIONS = (datetime.timedelta, np.timedelta64)
DATES = (datetime.date, np.datetime64)


def refuse_masked(name: str, values: Any) -> None:
    parts = values if isinstance(values, list | tuple) else [values]
    if any(np.ma.is_masked(part) for part in parts):
        raise ValueError(f"{name} has masked entries; drop or fill them")


def holds_times(values: Any) -> bool:
    """Whether any entry is a date or a duration."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        return any(isinstance(entry, DURATIONS + DATES) for entry in array.flat)
    return array.dtype.kind in "mM"


def require_plain_numbers(name: str, values: Any) -> None:
    """As floats, a masked entry is whatever lies under it, and a time is a count of its unit, with NaT at -9e18."""
    refuse_masked(name, values)
    if holds_times(values):
        raise ValueError(
            f"{name} holds durations or dates, whose numbers depend on their unit; choose one, as in "
            "durations / np.timedelta64(1, 'h')"
        )


def group_numbers(name: str, groups: ArrayLike) -> NDArray[np.int64]:
    """Each label's place among the distinct ones."""
    refuse_masked(name, groups)
    labels = np.asarray(groups).ravel()
    if any(label is None or label != label for label in labels):
        raise ValueError(f"{name} needs a label for each row, with none missing")
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)
