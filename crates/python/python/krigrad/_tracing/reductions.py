"""NumPy's sums, statistics, scans and differences."""

import math
from functools import partial
from typing import Any

import numpy as np

from .shapes import Axes, along, concatenate, expand_dims, flat_if_no_axis, moveaxis, place_of, places_of, with_axes
from .traced import (
    FUNCTIONS,
    UFUNCS,
    Traced,
    apply,
    copy,
    implements,
    length,
    lift,
    of_kind,
    optional,
    stretch,
    unsupported,
)
from .ufuncs import isnan, select, truth, where


def reduce(op: str, a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Traced:
    axes = places_of(axis, a.ndim)
    lengths = tuple(own for place, own in enumerate(a._lengths) if place not in axes)
    result = (
        apply(op, a, lengths=lengths, integers=axes) if axes else of_kind(copy(a), "f" if op == "mean" else a._kind)
    )
    if op in ("sum", "prod") and a._kind != "f":
        result._kind = "i"
    return copy(expand_dims(result, axes)) if keepdims else result


def as_type(result: Traced, dtype: Any) -> Traced:
    if dtype is not None and np.dtype(dtype) != np.float64:
        raise TypeError(f"a traced array is reduced with dtype=float or with none, not {dtype!r}")
    return result if dtype is None else result.astype(dtype)


def masked(a: Any, mask: Any, filler: float) -> Traced:
    [array] = lift(a, mask)[:1]
    return array if mask is True else where(mask, array, filler if array._kind == "f" else int(filler))


def count(a: Any, axis: Axes, keepdims: bool, mask: Any) -> Any:
    array, kept = lift(a, mask)
    if mask is True:
        return math.prod(length(array, place) for place in places_of(axis, array.ndim))
    return reduce("sum", stretch(kept, array), axis, keepdims=keepdims)


@implements(np.sum)
def total(a: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True) -> Traced:
    return as_type(reduce("sum", masked(a, where, 0), axis, keepdims=keepdims), dtype)


@implements(np.prod)
def product(a: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True) -> Traced:
    return as_type(reduce("prod", masked(a, where, 1), axis, keepdims=keepdims), dtype)


@implements(np.mean)
def mean(a: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True) -> Traced:
    if where is True:
        return as_type(reduce("mean", a, axis, keepdims=keepdims), dtype)
    return total(a, axis, dtype, keepdims=keepdims, where=where) / count(a, axis, keepdims, where)


@implements(np.var)
def var(a: Any, axis: Axes = None, *, ddof: float = 0, keepdims: bool = False, where: Any = True) -> Traced:
    deviations = masked(a - mean(a, axis, keepdims=True, where=where), where, 0)
    return total(deviations**2, axis, keepdims=keepdims) / (count(a, axis, keepdims, where) - ddof)


def extreme(op: str, a: Traced, axis: Axes = None, *, keepdims: bool = False, initial: Any = None) -> Traced:
    result = reduce(op, a, axis, keepdims=keepdims)
    if initial is None:
        return result
    return of_kind(apply(op[1:], result, lift(a, initial)[1].astype(a.dtype)), a._kind)


@implements(np.average)
def average(a: Any, axis: Axes = None, weights: Any = None, *, keepdims: bool = False) -> Traced:
    values, shares = lift(a, 1 if weights is None else weights)
    axes = places_of(axis, values.ndim)
    if 0 < shares.ndim < values.ndim or (shares.ndim > 1 and shares._lengths != values._lengths):
        shares = moveaxis(with_axes(shares, values.ndim), list(range(-shares.ndim, 0)), axes)
    return total(values * shares, axis, keepdims=keepdims) / total(stretch(shares, values), axis, keepdims=keepdims)


@implements(np.count_nonzero)
def count_nonzero(a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Traced:
    return reduce("sum", truth(a), axis, keepdims=keepdims)


@implements(np.cumsum)
def cumsum(a: Traced, axis: int | None = None, dtype: Any = None) -> Traced:
    a, place = flat_if_no_axis(with_axes(a, 1), axis)
    return as_type(of_kind(apply("cumsum", a, lengths=a._lengths, integers=[place]), a._kind.replace("b", "i")), dtype)


def scan(op: str, a: Traced, axis: int | None = None) -> Traced:
    a, place = flat_if_no_axis(with_axes(a, 1), axis)
    return of_kind(
        apply("scan", a, lengths=a._lengths, name=op, integers=[place]),
        a._kind.replace("b", "i" if op == "mul" else "b"),
    )


@implements(np.diff)
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Traced:
    [a] = lift(a, *(end for end in (prepend, append) if end is not None))[:1]

    def as_edge(end: Any) -> Any:
        return end if np.ndim(end) else stretch(lift(a, end)[1], along(a, axis, slice(1)))

    if n > 0 and (prepend is not None or append is not None):
        a = concatenate([as_edge(part) for part in (prepend, a, append) if part is not None], axis)
    for _ in range(n):
        later, earlier = along(a, axis, slice(1, None)), along(a, axis, slice(-1))
        a = later != earlier if a._kind == "b" else later - earlier
    return a


@implements(optional(np, "trapezoid") or optional(np, "trapz"))
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Traced:
    """As one weighted sum, which takes a third of the passes."""
    heights, points = lift(y, dx if x is None else x)
    heights = moveaxis(heights, axis, -1)
    if x is None:
        return (heights.sum(-1) - (heights[..., 0] * 1.0 + heights[..., -1]) / 2) * points
    points = (moveaxis(points, axis, -1) if points.ndim > 1 else points).astype(float)
    ends = concatenate([points[..., :1], points, points[..., -1:]], -1)
    weights = (ends[..., 2:] - ends[..., :-2]) / 2
    return heights @ weights if weights.ndim == 1 else (heights * weights).sum(-1)


@implements(np.gradient)
def gradient(f: Traced, spacing: Any = 1.0, *, axis: int | None = None) -> Traced:
    """Along one axis, with second-order differences inside and first-order ones at the ends."""
    if axis is None and f.ndim != 1:
        raise TypeError("`gradient` is traced along one axis at a time")
    values, steps = lift(moveaxis(f, axis or 0, -1).astype(float), spacing)
    steps = diff(steps.astype(float)) if steps.ndim else stretch(steps, values[(0,) * (values.ndim - 1)][1:])
    slopes = diff(values) / steps
    inside = (slopes[..., :-1] * steps[1:] + slopes[..., 1:] * steps[:-1]) / (steps[1:] + steps[:-1])
    return moveaxis(concatenate([slopes[..., :1], inside, slopes[..., -1:]], -1), -1, axis or 0)


@implements(np.cov)
def cov(m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: int | None = None) -> Traced:
    parts = lift(m) if y is None else lift(m, y)
    rows = concatenate([part if rowvar and part.ndim == 2 else with_axes(part.T, 2) for part in parts])
    centred = rows - mean(rows, 1, keepdims=True)
    matrix = centred @ centred.T / (length(rows, 1) - ((not bias) if ddof is None else ddof))
    return matrix[0, 0] if matrix._lengths == (1, 1) else matrix


@implements(np.corrcoef)
def corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Traced:
    matrix = cov(x, y, rowvar)
    deviations = matrix.diagonal() ** 0.5 if matrix.ndim else matrix**0.5
    return matrix / deviations / (deviations[:, None] if matrix.ndim else deviations)


REDUCTIONS = {
    "add": np.sum,
    "multiply": np.prod,
    "maximum": np.max,
    "minimum": np.min,
    "logical_and": np.all,
    "logical_or": np.any,
    "logaddexp": partial(reduce, "log_sum_exp"),
}
SCANS = {
    "add": cumsum,
    "multiply": partial(scan, "mul"),
    "maximum": partial(scan, "max"),
    "minimum": partial(scan, "min"),
}


@implements("reduce")
def ufunc_reduce(ufunc: np.ufunc, a: Traced, axis: Axes = 0, *, keepdims: bool = False, dtype: None = None) -> Traced:
    if ufunc.__name__ not in REDUCTIONS or dtype is not None:
        raise unsupported(f"{ufunc.__name__}.reduce")
    function: Any = REDUCTIONS[ufunc.__name__]
    return function(a, axis if a.ndim else None, keepdims=keepdims)


@implements("accumulate")
def ufunc_accumulate(ufunc: np.ufunc, a: Traced, axis: int = 0, *, dtype: None = None) -> Traced:
    if ufunc.__name__ not in SCANS or dtype is not None:
        raise unsupported(f"{ufunc.__name__}.accumulate")
    function: Any = SCANS[ufunc.__name__]
    return function(a, place_of(axis, a.ndim))


@implements("outer")
def ufunc_outer(ufunc: np.ufunc, a: Traced, b: Traced) -> Traced:
    if ufunc.__name__ not in UFUNCS:
        raise unsupported(ufunc.__name__)
    return ufunc(a[(..., *[None] * b.ndim)], b)


def without_nan(function: Any, a: Traced, axis: Axes = None, **options: Any) -> Traced:
    return function(a, axis, where=~isnan(a), **options)


FUNCTIONS.update(
    {
        np.max: partial(extreme, "amax"),
        np.amax: partial(extreme, "amax"),
        np.min: partial(extreme, "amin"),
        np.amin: partial(extreme, "amin"),
        np.ptp: lambda a, axis=None, *, keepdims=False: a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims),
        np.std: lambda a, axis=None, *, ddof=0, keepdims=False, where=True: (
            var(a, axis, ddof=ddof, keepdims=keepdims, where=where) ** 0.5
        ),
        np.any: lambda a, axis=None, *, keepdims=False: count_nonzero(a, axis, keepdims=keepdims) > 0,
        np.all: lambda a, axis=None, *, keepdims=False: count_nonzero(a == 0, axis, keepdims=keepdims) == 0,
        np.cumprod: partial(scan, "mul"),
        np.nansum: partial(without_nan, np.sum),
        np.nanprod: partial(without_nan, np.prod),
        np.nanmean: partial(without_nan, np.mean),
        np.nanvar: partial(without_nan, np.var),
        np.nanstd: partial(without_nan, np.std),
        np.nanmax: lambda a, axis=None, *, keepdims=False: of_kind(select(isnan(a), -np.inf, a), a._kind).max(
            axis, keepdims=keepdims
        ),
        np.nanmin: lambda a, axis=None, *, keepdims=False: of_kind(select(isnan(a), np.inf, a), a._kind).min(
            axis, keepdims=keepdims
        ),
    }
)
