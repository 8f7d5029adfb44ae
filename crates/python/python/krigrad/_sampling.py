"""Where to measure next: goals, ranges, and points in the form of the user's table."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from . import _columns, _inputs, _native, _settings
from ._host import default_host
from ._inputs import Array, Schema
from ._model import Query
from ._tracing.graph import Normal
from ._tracing.recording import Recording, Trace
from ._tracing.traced import Traced, ask, last_step, lift

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

GoalLike = str | Callable[..., Any]
Ranges = Mapping[Any, Any] | Sequence[Any] | None


@dataclass(frozen=True, eq=False)
class Request:
    # A name, or a trace and whether it gives one number for all the points.
    goal: str | tuple[Trace, bool]
    ranges: str
    candidates: Query | None
    count: int
    seed: int


class Suggestions(NamedTuple):
    """The points to measure next, and what the model says of each.

    Attributes
    ----------
    points : numpy.ndarray or frame
        A row for each.
    mean : numpy.ndarray
        The predicted mean of each.
    sd : numpy.ndarray
        Its standard deviation.
    value : numpy.ndarray
        The criterion at each, given those before it; or that of the whole batch.
    """

    points: Any
    mean: Array
    sd: Array
    value: Array


class NewPoints(Normal):
    """The posterior of the function, without noise, at points that might be measured next. A goal of your own gets it.

    The function is on the model's own scale: after any transform, or a family's latent function.

    Attributes
    ----------
    mean : Traced
        The mean at each point.
    variance : Traced
        The variance at each point.
    points : Traced
        Their inputs, a row for each.
    least_mean : Traced
        The least mean at any point that has been measured or chosen.
    greatest_mean : Traced
        The greatest such mean.

    Examples
    --------
    >>> X = np.linspace(0, 1, 8)[:, None]
    >>> gp = kg.GaussianProcessRegressor().fit(X, (X[:, 0] - 0.37) ** 2)
    >>> def lower_bound(p: kg.NewPoints):
    ...     return 2 * p.sd - p.mean
    >>> gp.suggest(lower_bound).round(1)
    array([[0.4]])
    """

    def __init__(self, recording: Recording, count: int | None, inputs: int) -> None:
        super().__init__(ask(recording, "mean", (count,)), ask(recording, "variance", (count,)))
        self._recording = recording
        self._count = count
        self.points = ask(recording, "points", (count, inputs))
        self.least_mean = ask(recording, "least_mean", ())
        self.greatest_mean = ask(recording, "greatest_mean", ())

    @cached_property
    def covariance(self) -> Traced:
        """The covariance matrix of the function's values at the points. A model with neighbours has none."""
        return ask(self._recording, "covariance", (self._count, self._count))

    @cached_property
    def noise(self) -> Traced:
        """The variance of the noise on a measurement at each point."""
        return ask(self._recording, "noise", (self._count,))


def record(goal: GoalLike, count: int, inputs: int) -> str | tuple[Trace, bool]:
    """A function that gives one number scores the batch. One that gives a number for each point is traced for any."""
    if isinstance(goal, str):
        return goal
    if not callable(goal):
        raise TypeError(f"goal takes a name, such as 'minimize', or a function of the posterior, not {goal!r}")
    name = getattr(goal, "__name__", "goal")

    def trace(recording: Recording, size: int | None) -> tuple[Trace, int]:
        new = NewPoints(recording, size, inputs)
        result = goal(new)
        return recording.trace(name, last_step(recording, name, result)), lift(new.mean, result)[1].ndim

    of_batch, axes = trace(Recording(), count)
    if axes > 1:
        raise ValueError(f"`{name}` must give a number for each point, or one for all")
    return (of_batch, True) if axes == 0 else (trace(Recording(), None)[0], False)


def as_date(value: Any) -> Any:
    """Text such as 2025-01-31 becomes a date, and anything else stays."""
    return date.fromisoformat(value) if isinstance(value, str) and ISO_DATE.fullmatch(value) else value


def listed(given: Any) -> list[Any]:
    return [given] if np.ndim(given) == 0 else list(given)


def describe_range(name: str, given: Any, is_category: bool) -> dict[str, object]:
    """A category takes levels. A number takes one value, two ends, or those and a step or "log"."""
    values = listed(given)
    if is_category:
        return {"levels": _columns.Column(name, np.array(values, dtype=object)).labels()}
    # A list of three numbers is more likely meant as three levels.
    if not 1 <= len(values) <= (3 if isinstance(given, tuple) else 2):
        raise ValueError(
            f"the range of `{name}` is a tuple (low, high), (low, high, 'log') or (low, high, step), not {given!r}"
        )
    low, high = as_date(values[0]), as_date(values[:2][-1])
    ends = _columns.Column(name, np.array([low, high], dtype=object)).numbers().tolist()
    if len(values) < 3:
        return {"even": ends}
    return {"log": ends} if values[2] == "log" else {"steps": [*ends, _settings.number("a step", values[2])]}


def describe_ranges(ranges: Ranges, schema: Schema) -> str:
    """From a range by the name or the place of its input, or from one for each input in order."""
    if ranges is not None and not isinstance(ranges, Mapping):
        if len(ranges) != len(schema.names):
            raise ValueError(f"ranges takes a dict, or one range for each of the {len(schema.names)} inputs")
        ranges = dict(enumerate(ranges))
    named = zip(_inputs.names_of(list(ranges or {}), schema.names, "ranges"), (ranges or {}).values(), strict=True)
    return json.dumps([(name, describe_range(name, given, name in schema.levels)) for name, given in named])


def as_columns(points: Array, schema: Schema) -> dict[str, NDArray[Any]]:
    """With labels for codes, and dates for days."""
    columns = {}
    for name, values in zip(schema.names, points.T, strict=True):
        if name in schema.levels:
            columns[name] = np.array(schema.levels[name], dtype=object)[values.astype(np.intp)]
        elif name in schema.dates:
            columns[name] = np.datetime64(0, "us") + np.round(values * 86_400e6).astype("timedelta64[us]")
        else:
            columns[name] = values.copy()
    return columns


def as_table(points: Array, schema: Schema, backend: str | None) -> Any:
    """A frame of this `backend`, or else an array, which holds objects if it has labels or dates."""
    columns = as_columns(points, schema)
    if backend is not None:
        plain = {name: values.tolist() if values.dtype == object else values for name, values in columns.items()}
        return nw.from_dict(plain, backend=backend).to_native()  # type: ignore[arg-type]
    if not schema.levels and not schema.dates:
        return points
    return np.column_stack([values.astype(object) for values in columns.values()])


def rows_of(table: Any, places: list[int]) -> Any:
    frame = _columns.as_frame(table)
    if frame is not None:
        return frame[places].to_native()
    array = np.asarray(table)
    return (np.array(table, dtype=object) if array.dtype.kind == "U" else array)[places]


def design(ranges: Mapping[str, Any], count: int | None = None, *, random_state: Any = 0) -> dict[str, NDArray[Any]]:
    """First runs that fill the ranges of the inputs, as `krigrad design` gives them.

    Parameters
    ----------
    ranges : dict
        For each input's name: (low, high), (low, high, "log") or (low, high, step), two dates, or levels as text.
    count : int or None
        The number of runs. None is 10 for each input.
    random_state : int, numpy.random.RandomState or None
        The same seed gives the same design.

    Returns
    -------
    dict[str, numpy.ndarray]
        A column for each input, which `pandas.DataFrame` takes.

    Examples
    --------
    >>> runs = kg.design({"heat": (20, 80), "wood": ["oak", "ash"]}, 6)
    >>> sorted(runs["wood"])
    ['ash', 'ash', 'ash', 'oak', 'oak', 'oak']
    """
    described = {}
    dates = []
    for name, given in ranges.items():
        ends = [as_date(end) for end in listed(given)[:2]]
        has_dates = all(isinstance(end, date | np.datetime64) for end in ends)
        has_numbers = all(isinstance(end, Real) and not isinstance(end, bool) for end in ends)
        described[name] = describe_range(name, given, is_category=not (has_dates or has_numbers))
        if has_dates:
            dates.append(name)
        if has_dates and len(listed(given)) == 2:
            described[name] = describe_range(name, (*ends, 1), is_category=False)
    levels: dict[str, Any] = {name: kind["levels"] for name, kind in described.items() if "levels" in kind}
    runs = _settings.optional_whole("count", count, 1)
    points = _native.design(default_host(), json.dumps(list(described.items())), runs, _settings.seed(random_state))
    return as_columns(points, Schema(list(ranges), levels, dates, keeps_missing=False))
