"""NumPy's functions that give arrays other shapes, join them, or make them."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from .traced import (
    FUNCTIONS,
    UNKNOWN_SIZE,
    Shape,
    Traced,
    apply,
    broadcast,
    copy,
    implements,
    known,
    length,
    lift,
    of_kind,
    optional,
    stretch,
    widest,
)

Axes = int | Sequence[int] | None


def place_of(axis: int, rank: int) -> int:
    if not -rank <= operator.index(axis) < rank:
        raise ValueError(f"axis {axis} is out of bounds for {rank} axes")
    return operator.index(axis) % rank


def places_of(axes: Axes, rank: int) -> list[int]:
    """None stands for all."""
    if axes is None:
        return list(range(rank))
    places = [place_of(axis, rank) for axis in (axes if isinstance(axes, Sequence) else [axes])]
    if len(set(places)) < len(places):
        raise ValueError(f"an axis is repeated in {axes}")
    return places


def along(a: Traced, axis: int, key: Any) -> Traced:
    """With an index on one axis."""
    return a[(slice(None),) * place_of(axis, a.ndim) + (key,)]


def positions(a: Traced, axis: int) -> Traced:
    """0, 1, 2, … for one of its axes."""
    return of_kind(apply("positions", a, lengths=(a._lengths[axis],), integers=[axis]), "i")


def flat_if_no_axis(a: Traced, axis: int | None) -> tuple[Traced, int]:
    return (a.reshape(-1), 0) if axis is None else (a, place_of(axis, a.ndim))


def reshaped_like(a: Traced, like: Traced) -> Traced:
    return apply("reshape", a, like, lengths=like._lengths)


@implements(np.reshape)
def reshape(a: Traced, shape: Any) -> Traced:
    """One length may be -1, or traced."""
    given = shape if isinstance(shape, Sequence | np.ndarray) else [shape]
    integers = [-1 if isinstance(length, Traced) else max(operator.index(length), -1) for length in given]
    if None in a._lengths and integers[:1] == [a._recording.stand_in] and len(integers) > 1:
        # That is the stand-in for the rows, and the other lengths are those of one row.
        integers = [-1, *reshape_lengths(a.size, integers)[1:]]
    if integers.count(-1) > 1:
        raise TypeError(UNKNOWN_SIZE)
    if None in a._lengths:
        return apply("reshape", a, lengths=tuple(None if n == -1 else n for n in integers), integers=integers)
    return apply("reshape", a, lengths=tuple(reshape_lengths(a.size, integers)), integers=integers)


def reshape_lengths(size: int, integers: list[int]) -> list[int]:
    lengths = [size // max(1, abs(math.prod(integers))) if n == -1 else n for n in integers]
    if math.prod(lengths) != size:
        raise ValueError(f"a traced array of {size} entries cannot take the shape {tuple(integers)}")
    return lengths


@implements(np.transpose)
def transpose(a: Traced, axes: Axes = None) -> Traced:
    order = places_of(axes, a.ndim)[:: -1 if axes is None else 1]
    if len(order) != a.ndim:
        raise ValueError(f"`transpose` needs a place for each of {a.ndim} axes, not {axes}")
    if order == sorted(order):
        return a
    return apply("transpose", a, lengths=tuple(a._lengths[axis] for axis in order), integers=order)


@implements(np.moveaxis)
def moveaxis(a: Traced, source: Axes, destination: Axes) -> Traced:
    moved = dict(zip(places_of(destination, a.ndim), places_of(source, a.ndim), strict=True))
    others = (axis for axis in range(a.ndim) if axis not in moved.values())
    return transpose(a, [moved[place] if place in moved else next(others) for place in range(a.ndim)])


@implements(np.swapaxes)
def swapaxes(a: Traced, axis1: int, axis2: int) -> Traced:
    order = list(range(a.ndim))
    first, second = place_of(axis1, a.ndim), place_of(axis2, a.ndim)
    order[first], order[second] = second, first
    return transpose(a, order)


@implements(np.expand_dims)
def expand_dims(a: Traced, axis: int | Sequence[int]) -> Traced:
    rank = a.ndim + np.size(axis)
    places = places_of(axis, rank)
    return a[tuple(None if place in places else slice(None) for place in range(rank))]


@implements(np.squeeze)
def squeeze(a: Traced, axis: Axes = None) -> Traced:
    places = [place for place in places_of(axis, a.ndim) if axis is not None or a._lengths[place] == 1]
    if any(known(a._lengths[place]) != 1 for place in places):
        raise ValueError(f"`squeeze` takes out only axes of length 1, and {a!r} has others at {axis}")
    return a[tuple(0 if place in places else slice(None) for place in range(a.ndim))]


def with_axes(a: Traced, fewest: int) -> Traced:
    """With new ones in front."""
    return a[(None,) * (fewest - a.ndim)] if a.ndim < fewest else a


def with_three_axes(a: Traced) -> Traced:
    return with_axes(a, 2)[..., None] if a.ndim < 3 else a


@implements(np.broadcast_to)
def broadcast_to(array: Traced, shape: Any) -> Traced:
    lengths = tuple(map(operator.index, shape if isinstance(shape, Sequence) else [shape]))
    stretched = broadcast([array._lengths, lengths])
    if any(own not in (None, wanted) for own, wanted in zip(stretched, lengths, strict=False)) or array.ndim > len(
        lengths
    ):
        raise ValueError(f"{array!r} cannot be broadcast to {lengths}")
    return apply("broadcast", array, lengths=stretched, integers=list(lengths))


@implements(np.broadcast_arrays)
def broadcast_arrays(*args: object) -> tuple[Traced, ...]:
    arrays = lift(*args)
    return tuple(apply("broadcast", array, *arrays) for array in arrays)


@implements(np.meshgrid)
def meshgrid(*xi: object, indexing: str = "xy", sparse: bool = False) -> tuple[Traced, ...]:
    axes = list(range(len(xi)))
    if indexing == "xy":
        axes[:2] = axes[1::-1]
    lines = [
        x.reshape([-1 if place == axis else 1 for place in range(len(xi))])
        for x, axis in zip(lift(*xi), axes, strict=True)
    ]
    return tuple(map(copy, lines if sparse else broadcast_arrays(*lines)))


@implements(np.concatenate)
def concatenate(arrays: Sequence[object], axis: int | None = 0) -> Traced:
    parts = [flat_if_no_axis(part, axis)[0] for part in lift(*arrays)]
    place = place_of(axis or 0, parts[0].ndim)
    others: list[Shape] = [(*part._lengths[:place], 1, *part._lengths[place + 1 :]) for part in parts]
    if len(set(map(len, others))) > 1 or any(len(set(lengths) - {None}) > 1 for lengths in zip(*others, strict=True)):
        raise ValueError(f"{parts} cannot be joined along axis {place}")
    lengths = list(broadcast(others))
    joined = [part._lengths[place] for part in parts]
    lengths[place] = None if None in joined else sum(filter(None, joined))
    return of_kind(apply("concatenate", *parts, lengths=tuple(lengths), integers=[place]), widest(parts))


@implements(np.stack)
def stack(arrays: Sequence[object], axis: int = 0) -> Traced:
    return concatenate([expand_dims(part, axis) for part in lift(*arrays)], axis)


@implements(np.column_stack)
def column_stack(tup: Sequence[object]) -> Traced:
    return concatenate([part if part.ndim >= 2 else with_axes(part, 1)[:, None] for part in lift(*tup)], 1)


@implements(np.hstack)
def hstack(tup: Sequence[object]) -> Traced:
    parts = [with_axes(part, 1) for part in lift(*tup)]
    return concatenate(parts, min(parts[0].ndim - 1, 1))


@implements(np.block)
def block(arrays: Any) -> Traced:
    def depth(nested: Any) -> int:
        return 1 + depth(nested[0]) if isinstance(nested, list) else 0

    def leaves(nested: Any) -> list[Any]:
        return [leaf for part in nested for leaf in leaves(part)] if isinstance(nested, list) else [nested]

    lifted = lift(*leaves(arrays))
    rank = max(depth(arrays), *(leaf.ndim for leaf in lifted))
    in_order = iter(lifted)

    def joined(nested: Any) -> Traced:
        if isinstance(nested, list):
            return concatenate([joined(part) for part in nested], -depth(nested))
        return with_axes(next(in_order), rank)

    return copy(joined(arrays))


@implements(np.array_split)
def array_split(ary: Traced, indices_or_sections: Any, axis: int = 0) -> list[Traced]:
    places = np.array_split(np.arange(known(ary._lengths[axis])), indices_or_sections)
    return [along(ary, axis, slice(part[0], part[-1] + 1) if len(part) else slice(0)) for part in places]


@implements(np.split)
def split(ary: Traced, indices_or_sections: Any, axis: int = 0) -> list[Traced]:
    # NumPy refuses parts that would not be equal.
    np.split(np.arange(known(ary._lengths[axis])), indices_or_sections)
    return array_split(ary, indices_or_sections, axis)


@implements(np.flip)
def flip(m: Traced, axis: Axes = None) -> Traced:
    places = places_of(axis, m.ndim)
    return m[tuple(slice(None, None, -1 if place in places else None) for place in range(m.ndim))]


@implements(np.roll)
def roll(a: Traced, shift: Any, axis: Any = None) -> Traced:
    if np.ndim(shift) or np.ndim(axis):
        return rearranged(np.roll, a, shift, axis)
    rolled, place = flat_if_no_axis(a, axis)
    sources = (positions(rolled, place) - operator.index(shift)) % length(rolled, place)
    return copy(reshaped_like(along(rolled, place, sources), a))


def rearranged(function: Any, a: Traced, *args: Any, **kwargs: Any) -> Traced:
    """For a function of NumPy's that only moves entries: it is applied to their places."""
    shape = tuple(map(known, a._lengths))
    return a.reshape(-1)[function(np.arange(math.prod(shape)).reshape(shape), *args, **kwargs)]


@implements(np.pad)
def pad(array: Traced, pad_width: Any, mode: str = "constant", *, constant_values: float = 0) -> Traced:
    if mode in ("edge", "reflect", "symmetric", "wrap"):
        return rearranged(np.pad, array, pad_width, mode)
    if mode != "constant" or np.ndim(constant_values) > 0:
        raise TypeError(f"`pad` cannot be traced with the mode {mode!r}, nor with several constants")
    is_inside = np.pad(np.ones(array.shape, dtype=bool), pad_width)
    return of_kind(apply("select", is_inside, rearranged(np.pad, array, pad_width), constant_values), array._kind)


@implements(np.full_like)
def full_like(a: Traced, fill_value: object, dtype: Any = None, *, shape: Any = None) -> Traced:
    _, fill = lift(a, fill_value)
    if fill.ndim > a.ndim:
        raise TypeError("`full_like` cannot trace a fill value with more axes than the array")
    filled = stretch(fill, a) if shape is None else broadcast_to(fill, shape)
    return filled.astype(dtype or a.dtype)


@implements(np.linspace)
def linspace(start: object, stop: object, num: int = 50, endpoint: bool = True, *, axis: int = 0) -> Traced:
    first, last = broadcast_arrays(*(end.astype(float) for end in lift(start, stop)))
    shares = np.linspace(0, 1, num, endpoint)
    return moveaxis(first[..., None] * (1 - shares) + last[..., None] * shares, -1, axis)


@implements(np.apply_along_axis)
def apply_along_axis(func1d: Any, axis: int, arr: Traced, *args: object, **kwargs: object) -> Traced:
    """The function is traced once for each line."""
    lines = moveaxis(arr, axis, -1)
    others = tuple(map(known, lines._lengths[:-1]))
    results = stack(lift(arr, *(func1d(line, *args, **kwargs) for line in lines.reshape(math.prod(others), -1)))[1:])
    place = place_of(axis, arr.ndim)
    own = range(len(others), len(others) + results.ndim - 1)
    return moveaxis(results.reshape(others + results.shape[1:]), list(own), [place + k for k in range(len(own))])


FUNCTIONS.update(
    {
        np.ndim: lambda a: a.ndim,
        np.shape: lambda a: a.shape,
        np.size: lambda a, axis=None: a.size if axis is None else a.shape[axis],
        np.copy: lambda a: copy(a),
        optional(np, "astype"): lambda x, dtype: x.astype(dtype),
        np.ravel: lambda a: a.reshape(-1),
        optional(np, "matrix_transpose"): lambda x: swapaxes(x, -1, -2),
        np.atleast_1d: lambda a: with_axes(a, 1),
        np.atleast_2d: lambda a: with_axes(a, 2),
        np.atleast_3d: with_three_axes,
        np.vstack: lambda tup: concatenate([with_axes(part, 2) for part in lift(*tup)], 0),
        np.dstack: lambda tup: concatenate([with_three_axes(part) for part in lift(*tup)], 2),
        np.append: lambda arr, values, axis=None: concatenate([arr, values], axis),
        np.fliplr: lambda m: flip(m, 1),
        np.flipud: lambda m: flip(m, 0),
        np.tile: lambda A, reps: rearranged(np.tile, A, reps),
        np.repeat: lambda a, repeats, axis=None: rearranged(np.repeat, a, repeats, axis),
        np.delete: lambda arr, obj, axis=None: rearranged(np.delete, arr, obj, axis),
        np.lib.stride_tricks.sliding_window_view: lambda x, window_shape, axis=None: rearranged(
            np.lib.stride_tricks.sliding_window_view, x, window_shape, axis
        ),
        np.zeros_like: lambda a, dtype=None, *, shape=None: full_like(a, 0, dtype, shape=shape),
        np.ones_like: lambda a, dtype=None, *, shape=None: full_like(a, 1, dtype, shape=shape),
        np.empty_like: lambda prototype, dtype=None, *, shape=None: full_like(prototype, 0, dtype, shape=shape),
    }
)
