"""From X to the library's matrix: for a fit, and again in the same way for new rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from . import _columns, _native
from ._columns import Heading

Array = NDArray[np.float64]
# Columns by their names, or by their places from 0.
Choice = str | Iterable[str | int] | None


@dataclass(frozen=True)
class Schema:
    """What a model knows of its inputs."""

    names: list[str]
    levels: dict[str, list[str]]
    dates: list[str]
    keeps_missing: bool


@dataclass(frozen=True, eq=False)
class Inputs:
    """The rows of a fit, and what may be wrong with their columns."""

    x: Array
    schema: Schema
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class NewInputs:
    """New rows, and for each category the levels that the model does not know."""

    x: Array
    new_levels: dict[str, list[str]]


def names_of(choice: Choice, names: Sequence[str], setting: str) -> list[str]:
    if choice is None:
        return []
    found = []
    for column in [choice] if isinstance(choice, str) else choice:
        if isinstance(column, Integral) and not isinstance(column, bool) and 0 <= int(column) < len(names):
            found.append(names[column])
        elif column in names:
            found.append(str(column))
        else:
            raise ValueError(f"{setting} takes names among {list(names)}, or places from 0, not {column!r}")
    return found


def read(table: Any, categorical: Choice, keeps_missing: bool) -> Inputs:
    """The text and categorical columns of a frame are categories too."""
    frame = _columns.as_frame(table)
    if frame is None:
        columns = _columns.of_array(table, categorical is not None, 2, keeps_missing)
    else:
        columns = _columns.of_frame(frame, keeps_missing)
    if not columns or columns[0].rows() < 2:
        raise ValueError("X needs at least one column and two rows")
    schema = Schema([column.name for column in columns], {}, [], keeps_missing)
    asked = names_of(categorical, schema.names, "categorical")
    values = []
    warnings = []
    for column in columns:
        if column.name in asked or (frame is not None and column.holds_labels()):
            category = _native.Levels(column.name, column.labels(), None)
            warnings += category.warnings
            schema.levels[column.name] = category.levels
            values.append(column.with_gaps(np.array(category.codes)))
        else:
            numbers = column.numbers()
            values.append(column.with_gaps(numbers))
            if column.holds_dates():
                schema.dates.append(column.name)
            elif len(columns) > 1 and (warning := _native.identifier_warning(column.name, numbers)):
                warnings.append(warning)
    return Inputs(np.column_stack(values), schema, warnings)


def read_as_fitted(estimator: BaseEstimator, table: Any, schema: Schema, heading: Heading | None) -> NewInputs:
    """A frame's inputs are found by name, among any other columns."""
    frame = _columns.as_frame(table)
    if frame is None:
        columns = _columns.of_array(table, bool(schema.levels or schema.dates), 1, schema.keeps_missing)
        validate_data(estimator, np.empty((1, len(columns))), reset=False, skip_check_array=True)
    elif heading is not None and set(heading.labels) <= set(frame.columns):
        columns = _columns.of_frame(like_heading(frame, heading), schema.keeps_missing)
    elif set(schema.names) <= set(frame.columns):
        columns = _columns.of_frame(frame.select(schema.names), schema.keeps_missing)
    else:
        validate_data(estimator, table, reset=False, skip_check_array=True)
        columns = _columns.of_frame(frame, schema.keeps_missing)
    values = []
    new_levels = {}
    for name, column in zip(schema.names, columns, strict=True):
        if len(column.values) == 0:
            values.append(column.with_gaps(np.empty(0)))
        elif known := schema.levels.get(name):
            category = _native.Levels(name, column.labels(), known)
            new_levels[name] = category.levels[len(known) :]
            values.append(column.with_gaps(np.array(category.codes)))
        elif column.holds_dates() == (name in schema.dates):
            values.append(column.with_gaps(column.numbers()))
        else:
            raise ValueError(f"the model was fitted on {'dates' if name in schema.dates else 'numbers'} in `{name}`")
    return NewInputs(np.column_stack(values), new_levels)


def like_heading(frame: Any, heading: Heading) -> Any:
    """The columns with the fit's labels, which need not be text."""
    chosen = frame[:, [frame.columns.index(label) for label in heading.labels]]
    for label, had_zone, has_zone in zip(heading.labels, heading.has_zone, Heading.of(chosen).has_zone, strict=True):
        if had_zone != has_zone:
            raise ValueError(f"the model was fitted {'with' if had_zone else 'without'} a time zone in `{label}`")
    return chosen
