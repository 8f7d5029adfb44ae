"""Checks of the plain values that estimators are given."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_array

from . import _arrays


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} takes a whole number of {least} or more, not {value!r}")
    return int(value)


def optional_whole(name: str, value: Any, least: int) -> int | None:
    return None if value is None else whole(name, value, least)


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"{name} takes a finite number, not {value!r}")
    return float(value)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} takes True or False, not {value!r}")
    return bool(value)


def word(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} takes a name, not {value!r}")
    return value


def seed(random_state: Any) -> int:
    """None takes it from NumPy's global generator, as scikit-learn does."""
    if random_state is None or hasattr(random_state, "bytes"):
        return int.from_bytes((random_state or np.random).bytes(4), "little")
    return whole("random_state", random_state, 0) % 2**64


def for_each_row(name: str, values: ArrayLike | None, rows: int) -> NDArray[np.float64] | None:
    """One number serves for all."""
    if values is None:
        return None
    _arrays.require_plain_numbers(name, values)
    given = np.full(rows, values) if np.ndim(values) == 0 else values
    array = check_array(given, ensure_2d=False, dtype=np.float64, input_name=name)
    if array.shape != (rows,):
        raise ValueError(f"{name} needs a number for each of the {rows} rows, not the shape {array.shape}")
    return np.array(array, dtype=np.float64)


def group_numbers(groups: ArrayLike | None, rows: int) -> NDArray[np.int64] | None:
    if groups is None:
        return None
    if np.shape(groups) != (rows,):
        raise ValueError(f"groups needs a label for each of the {rows} rows, with none missing")
    return _arrays.group_numbers("groups", groups)


def refuse_unknown(keywords: dict[str, Any]) -> None:
    """Of `fit`. It cannot name `sample_weight`, which scikit-learn takes for a promise that weights repeat rows."""
    if "sample_weight" in keywords:
        raise TypeError(
            "sample_weight can mean two things. If some rows are more precise, give noise_variances=, such as "
            "variance / sample_weight. If some matter more, give a GaussianProcessRegressor weights= and a rule, such "
            "as criterion='crps'"
        )
    for name in keywords:
        raise TypeError(f"fit() got an unexpected keyword argument {name!r}")


def solver(neighbors: Any, max_rows: Any) -> dict[str, int | None]:
    return {"neighbors": optional_whole("neighbors", neighbors, 1), "max_rows": optional_whole("max_rows", max_rows, 1)}
