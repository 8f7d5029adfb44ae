"""NumPy's functions that depend on the order of the entries: sorts, ranks, quantiles and interpolation."""

from functools import partial
from typing import Any

import numpy as np

from .shapes import Axes, along, expand_dims, flat_if_no_axis, moveaxis, places_of, with_axes
from .traced import FUNCTIONS, Traced, apply, copy, implements, known, length, lift, of_kind
from .ufuncs import isnan, select

# The α and β of Hyndman and Fan's (1996) continuous definitions.
PLOTTING_POSITIONS = {
    "linear": (1, 1),
    "interpolated_inverted_cdf": (0, 1),
    "hazen": (0.5, 0.5),
    "weibull": (0, 0),
    "median_unbiased": (1 / 3, 1 / 3),
    "normal_unbiased": (3 / 8, 3 / 8),
}
ROUNDINGS = {
    "lower": np.floor,
    "higher": np.ceil,
    "nearest": np.rint,
    "midpoint": lambda position: (np.floor(position) + np.ceil(position)) / 2,
}


@implements(np.sort)
def sort(a: Traced, axis: int | None = -1, kind: str | None = None, *, stable: bool | None = None) -> Traced:
    """Every kind of sort is the stable one."""
    a, place = flat_if_no_axis(a, axis)
    return apply("sort", a, lengths=a._lengths, integers=[place])


@implements(np.argsort)
def argsort(a: Traced, axis: int | None = -1, kind: str | None = None, *, stable: bool | None = None) -> Traced:
    a, place = flat_if_no_axis(with_axes(a, 1), axis)
    return of_kind(apply("argsort", a, lengths=a._lengths, integers=[place]), "i")


def first_extreme(sign: float, a: Traced, axis: int | None = None, *, keepdims: bool = False) -> Traced:
    """The place of the first entry that is least once it is multiplied by the `sign`."""
    lines, place = flat_if_no_axis(with_axes(a, 1), axis)
    found = along(argsort(select(isnan(lines), -np.inf, sign * lines), place), place, 0)
    return copy(expand_dims(found, places_of(axis, a.ndim)) if keepdims else found)


def position_of(level: Traced, count: Any, method: str) -> Traced:
    """Among the sorted entries, from 0."""
    if method in ROUNDINGS:
        rounding: Any = ROUNDINGS[method]
        return rounding(level * (count - 1))
    if method == "inverted_cdf":
        return (np.ceil(level * count) - 1).clip(0, count - 1)
    if method not in PLOTTING_POSITIONS:
        raise TypeError(f"`quantile` cannot be traced with the method {method!r}")
    alpha, beta = PLOTTING_POSITIONS[method]
    return (level * (count + 1 - alpha - beta) + (alpha - 1)).clip(0, count - 1)


@implements(np.quantile)
def quantile(a: Any, q: Any, axis: Axes = None, *, method: str = "linear", keepdims: bool = False) -> Traced:
    array, level = lift(a, q)
    if not isinstance(q, Traced) and not np.all(np.abs(np.subtract(q, 0.5)) <= 0.5):
        raise ValueError(f"the level of a quantile is from 0 to 1, not {q}")
    axes = places_of(axis, array.ndim)
    lines = moveaxis(array, axes, list(range(len(axes))))
    if len(axes) != 1:
        lines = lines.reshape(-1, *map(known, lines._lengths[len(axes) :]))
    ordered = sort(lines.astype(float), 0)

    position = position_of(level.astype(float), length(ordered, 0), method)
    below, above = (of_kind(rounding(position), "i") for rounding in (np.floor, np.ceil))  # type: ignore[arg-type]
    share = (position - below)[(..., *[None] * (ordered.ndim - 1))]
    # NaN is sorted last.
    result = select(isnan(ordered[-1]), np.nan, ordered[below] + share * (ordered[above] - ordered[below]))
    if method in ("lower", "higher", "nearest", "inverted_cdf"):
        result._kind = array._kind
    return copy(expand_dims(result, [level.ndim + place for place in axes])) if keepdims else result


@implements(np.searchsorted)
def searchsorted(a: Any, v: Any, side: str = "left") -> Traced:
    edges, values = lift(a, v)
    if side not in ("left", "right"):
        raise ValueError(f"`searchsorted` takes the side 'left' or 'right', not {side!r}")
    return of_kind(apply("searchsorted", edges, values, lengths=values._lengths, name=side), "i")


@implements(np.digitize)
def digitize(x: Any, bins: Any, right: bool = False) -> Traced:
    values, edges = lift(x, bins)
    side = "left" if right else "right"
    if_falling = length(edges, 0) - searchsorted(edges[::-1], values, side)
    return of_kind(select(edges[-1] < edges[0], if_falling, searchsorted(edges, values, side)), "i")


@implements(np.interp)
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Traced:
    points, nodes, heights = (operand.astype(float) for operand in lift(x, xp, fp))
    after = searchsorted(nodes, points, "right").clip(1, length(nodes, 0) - 1)
    share = (points - nodes[after - 1]) / (nodes[after] - nodes[after - 1])
    inside = heights[after - 1] + share * (heights[after] - heights[after - 1])
    inside = select(points == nodes[-1], heights[-1], inside)
    inside = select(points > nodes[-1], heights[-1] if right is None else right, inside)
    return select(points < nodes[0], heights[0] if left is None else left, inside)


FUNCTIONS.update(
    {
        np.argmin: partial(first_extreme, 1.0),
        np.argmax: partial(first_extreme, -1.0),
        np.median: lambda a, axis=None, *, keepdims=False: quantile(a, 0.5, axis, keepdims=keepdims),
        np.percentile: lambda a, q, axis=None, *, method="linear", keepdims=False: quantile(
            a, np.divide(q, 100), axis, method=method, keepdims=keepdims
        ),
        # A sorted array is partitioned at every place.
        np.partition: lambda a, kth, axis=-1: sort(a, axis),
        np.argpartition: lambda a, kth, axis=-1: argsort(a, axis),
    }
)
