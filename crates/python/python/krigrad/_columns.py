"""The columns of an array or a frame, each as numbers, dates or labels."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from ._arrays import DATES, DURATIONS, holds_times, refuse_masked

DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Column:
    name: str
    values: NDArray[Any]
    is_categorical: bool = False
    # Where gaps are kept: the rows that have the `values`.
    is_present: NDArray[np.bool_] | None = None

    def rows(self) -> int:
        return len(self.values if self.is_present is None else self.is_present)

    def without_gaps(self, is_null: NDArray[np.bool_] | bool = False) -> "Column":
        """`is_null` marks what a frame knows to be missing."""
        is_present = ~np.broadcast_to(is_null, len(self.values))
        is_present[is_present] = [not is_gap(value) for value in self.values[is_present]]
        return replace(self, values=self.values[is_present], is_present=is_present)

    def with_gaps(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        """From a number for each of the values to one for each row, with NaN in the gaps."""
        if self.is_present is None:
            return numbers
        spread = np.full(self.rows(), np.nan)
        spread[self.is_present] = numbers
        return spread

    def _holds(self, kind: type | tuple[type, ...]) -> bool:
        return self.values.dtype.kind == "O" and all(isinstance(value, kind) for value in self.values)

    def holds_dates(self) -> bool:
        return self.values.dtype.kind == "M" or self._holds(DATES)

    def holds_durations(self) -> bool:
        return self.values.dtype.kind == "m" or self._holds(DURATIONS)

    def holds_labels(self) -> bool:
        return self.is_categorical or self._holds(str) or self.values.dtype.kind in "UST"

    def refuse_missing(self, is_missing: NDArray[np.bool_]) -> None:
        if is_missing.any():
            raise ValueError(
                f"`{self.name}` is missing, NaN or infinite in {is_missing.sum()} row(s), first in row "
                f"{is_missing.argmax()}; drop or fill them, or fit with keep_missing=True"
            )

    def numbers(self) -> NDArray[np.float64]:
        """Dates are days since 1970 in UTC, and durations are days."""
        if self.holds_dates():
            values = (self.values.astype("datetime64[us]") - np.datetime64(0, "D")) / DAY
        elif self.holds_durations():
            values = (self.values.astype("timedelta64[us]") if self.values.dtype.kind == "O" else self.values) / DAY
        else:
            try:
                values = self.values.astype(np.float64)
            except (TypeError, ValueError) as error:
                raise ValueError(f"`{self.name}` must hold numbers ({error}), or be named in categorical=") from None
        self.refuse_missing(~np.isfinite(values))
        return values

    def labels(self) -> list[str]:
        """Numbers are spelt as the command spells them, so that 1 and 1.0 are one level."""
        self.refuse_missing(np.array([is_gap(value) for value in self.values]))
        if self.values.dtype.kind == "M":
            return np.datetime_as_string(self.values, unit="auto").tolist()
        if self.holds_durations():
            return [spell(days) for days in self.numbers()]
        if self.values.dtype.kind == "b" or self._holds((bool, np.bool_)):
            return [str(value) for value in self.values]
        return [spell(value) for value in self.values]


def is_gap(value: Any) -> bool:
    return bool(value is None or value != value)


def spell(label: Any) -> str:
    """Among other labels, True is the number 1, as it is in Python."""
    if isinstance(label, Real | np.bool_):
        return str(int(label)) if float(label).is_integer() else np.format_float_positional(label)  # type: ignore
    return str(label)


def as_frame(table: Any) -> Any:
    """None unless it is a frame of pandas, Polars or their like."""
    frame = nw.from_native(table, eager_only=True, pass_through=True)
    return frame if isinstance(frame, nw.DataFrame) else None


def has_names(frame: Any) -> bool:
    return all(isinstance(name, str) for name in frame.columns)


@dataclass(frozen=True)
class Heading:
    """What a frame says of its columns, and a model file does not keep."""

    labels: list[Any]
    has_zone: list[bool]

    @classmethod
    def of(cls, frame: Any) -> "Heading":
        return cls(list(frame.columns), [bool(getattr(kind, "time_zone", None)) for kind in frame.schema.dtypes()])


def of_frame(frame: Any, keeps_missing: bool) -> list[Column]:
    columns = []
    for number, series in enumerate(frame.iter_columns(), 1):
        name = series.name if has_names(frame) else f"x{number}"
        column = Column(name, series.to_numpy(), series.dtype in (nw.Categorical, nw.Enum))
        if keeps_missing:
            column = column.without_gaps(series.is_null().to_numpy())
        else:
            column.refuse_missing(series.is_null().to_numpy())
        columns.append(column)
    return columns


def of_array(table: Any, may_hold_labels: bool, fewest_rows: int, keeps_missing: bool) -> list[Column]:
    """They are named x1, x2 and so on."""
    refuse_masked("X", table)
    keeps_type = may_hold_labels or holds_times(table)
    if keeps_type and isinstance(table, list):
        table = np.array(table, dtype=object)
    array = check_array(
        table,
        dtype=None if keeps_type else np.float64,
        ensure_all_finite=not (keeps_type or keeps_missing),
        ensure_min_samples=fewest_rows,
        input_name="X",
    )
    columns = [Column(f"x{number}", values) for number, values in enumerate(array.T, 1)]
    return [column.without_gaps() for column in columns] if keeps_missing else columns
