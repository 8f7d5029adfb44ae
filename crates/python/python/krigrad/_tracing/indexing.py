"""What stands in square brackets, and NumPy's functions that pick entries."""

import operator
from types import EllipsisType, NoneType
from typing import Any

import numpy as np

from .shapes import along, flat_if_no_axis, moveaxis, place_of, positions, reshaped_like
from .traced import (
    FUNCTIONS,
    Traced,
    apply,
    broadcast,
    constant,
    copy,
    implements,
    is_traced,
    known,
    lift,
    of_kind,
    optional,
)


def is_basic(part: object) -> bool:
    is_number = isinstance(part, int | np.integer) and not isinstance(part, bool)
    return is_number or isinstance(part, slice | NoneType | EllipsisType)


@implements(np.nonzero)
def nonzero(a: Traced) -> tuple[Traced, ...]:
    found = of_kind(apply("nonzero", a, lengths=(a.ndim, None)), "i")
    return tuple(copy(found[axis]) for axis in range(a.ndim))


def as_indices(a: Traced, part: Any) -> list[Traced]:
    """An array of whole numbers for each axis that a list, an array or a mask takes up."""
    if is_traced(part):
        _, index = lift(a, part)
    elif np.ma.is_masked(part):
        raise TypeError("a masked array cannot be an index")
    else:
        index = np.asarray(part) if np.size(part) else np.asarray(part, dtype=getattr(part, "dtype", int))  # type: ignore[assignment]
    if index.dtype.kind not in "biu" or (index.dtype.kind == "b" and index.ndim == 0):
        raise TypeError(f"a traced array takes whole numbers, slices and masks as indices, not {part!r}")
    indices = np.nonzero(index) if index.dtype.kind == "b" else [index]  # type: ignore[call-overload]
    return lift(a, *indices)[1:]


def mask_lengths(part: Any) -> tuple[int | None, ...]:
    """Empty unless it is a mask."""
    if isinstance(part, Traced):
        return part._lengths if part._kind == "b" else ()
    is_plain = not is_basic(part) and not is_traced(part)
    return np.shape(part) if is_plain and np.asarray(part).dtype.kind == "b" else ()


def one_for_each_axis(a: Traced, parts: list[Any]) -> list[Any]:
    """Each is None, a number, a slice or traced indices."""
    given = sum(max(1, len(mask_lengths(part))) for part in parts if part is not None and part is not ...)
    if given > a.ndim:
        raise IndexError(f"{given} indices were given for {a.ndim} axes")
    if sum(part is ... for part in parts) > 1:
        raise IndexError("an index can have only one `...`")
    gap = next((place for place, part in enumerate(parts) if part is ...), len(parts))
    keys: list[Any] = []
    for part in parts[:gap] + [slice(None)] * (a.ndim - given) + parts[gap + 1 :]:
        lengths = a._lengths[sum(key is not None for key in keys) :]
        if any(None not in pair and pair[0] != pair[1] for pair in zip(mask_lengths(part), lengths, strict=False)):
            raise IndexError(f"a mask of shape {mask_lengths(part)} does not suit {a!r}")
        keys += [part] if is_basic(part) else as_indices(a, part)
    return keys


def by_basic_keys(a: Traced, keys: list[Any]) -> Traced:
    axes = iter(a._lengths)
    spelt: list[object] = []
    lengths: list[int | None] = []
    for key in keys:
        own = 1 if key is None else next(axes)
        if key is None:
            spelt.append("new")
            lengths.append(1)
        elif isinstance(key, slice):
            spelt.append(
                {"range": [None if end is None else operator.index(end) for end in (key.start, key.stop, key.step)]}
            )
            lengths.append(None if own is None else len(range(own)[key]))
        else:
            spelt.append({"at": operator.index(key)})
    return apply("index", a, lengths=tuple(lengths), keys=spelt)


@implements("getitem")
def getitem(a: Traced, index: Any) -> Traced:
    """As in NumPy, the axes of the arrays' common shape take their place if they stand together, or else come first."""
    parts = list(index) if isinstance(index, tuple) else [index]
    keys = one_for_each_axis(a, parts)
    if all(map(is_basic, keys)):
        return by_basic_keys(a, keys)
    axes = [axis for axis, key in enumerate(keys) if not isinstance(key, slice | NoneType)]
    indices = lift(a, *(keys[axis] for axis in axes))[1:]
    sliced = by_basic_keys(a, [slice(None) if axis in axes else key for axis, key in enumerate(keys)])
    in_front = moveaxis(sliced, axes, list(range(len(axes))))
    common = broadcast([index._lengths for index in indices])
    taken = apply("gather", in_front, *indices, lengths=common + in_front._lengths[len(axes) :])

    places = [place for place, part in enumerate(parts) if not isinstance(part, slice | NoneType | EllipsisType)]
    first = axes[0] if places[-1] - places[0] < len(places) else 0
    return copy(moveaxis(taken, list(range(len(common))), list(range(first, first + len(common)))))


@implements("setitem")
def setitem(a: Traced, index: Any, value: Any) -> None:
    source = copy(a)
    places = reshaped_like(positions(source.reshape(-1), 0), source)[index]
    values = lift(source, value)[1].astype(a.dtype)
    a._overwrite(apply("put", source, places, values, lengths=a._lengths))


@implements(np.take)
def take(a: Any, indices: Any, axis: int | None = None) -> Traced:
    array, places = lift(a, indices)
    return along(*flat_if_no_axis(array, axis), places.astype(int))


@implements(np.take_along_axis)
def take_along_axis(arr: Any, indices: Any, axis: int | None = -1) -> Traced:
    array, places = lift(arr, indices)
    array, place = flat_if_no_axis(array, axis)
    if places.ndim != array.ndim:
        raise ValueError("`take_along_axis` needs indices with as many axes as the array")
    lines = [positions(array, own)[(slice(None),) + (None,) * (array.ndim - 1 - own)] for own in range(array.ndim)]
    return array[(*lines[:place], places, *lines[place + 1 :])]


@implements(np.compress)
def compress(condition: Any, a: Any, axis: int | None = None) -> Traced:
    mask, array = lift(condition, a)
    places = nonzero(mask)[0] if is_traced(condition) else lift(array, np.flatnonzero(condition))[1]
    return along(*flat_if_no_axis(array, axis), places)


@implements(np.bincount)
def bincount(x: Any, weights: Any = None, minlength: int = 0) -> Traced:
    labels, terms = lift(x, 1 if weights is None else weights)
    count = None if is_traced(x) else max(minlength, int(np.max(x, initial=-1)) + 1)
    sums = apply("bincount", labels, apply("broadcast", terms, labels), lengths=(count,), integers=[int(minlength)])
    return of_kind(sums, "i" if weights is None else "f")


@implements(np.diagonal)
def diagonal(a: Traced, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Traced:
    axes = [place_of(axis1, a.ndim), place_of(axis2, a.ndim)]
    if offset:
        a = along(a, axes[offset > 0], slice(abs(offset), None))
    sides = [a._lengths[axis] for axis in axes]
    others = tuple(own for axis, own in enumerate(a._lengths) if axis not in axes)
    return apply("diagonal", a, lengths=(*others, None if None in sides else min(map(known, sides))), integers=axes)


@implements(np.diag)
def diag(v: Traced, k: int = 0) -> Traced:
    if v.ndim != 1:
        return diagonal(v, k)
    matrix = apply("diagonal_matrix", v, lengths=v._lengths * 2)
    widths = [(0, k), (k, 0)] if k > 0 else [(-k, 0), (0, -k)]
    return np.pad(matrix, widths) if k else matrix  # type: ignore[return-value]


def triangle(m: Traced, k: int, side: int) -> Traced:
    """The lower one if `side` is 1, and the upper if it is -1."""
    rows, columns = positions(m, max(m.ndim - 2, 0)), positions(m, m.ndim - 1)
    return of_kind(apply("select", side * (rows[:, None] + k - columns) + 1, m, 0), m._kind)


@implements(np.fill_diagonal)
def fill_diagonal(a: Traced, val: Any) -> None:
    places = constant(a._recording, np.arange(min(map(known, a._lengths))))
    a[(places,) * a.ndim] = val


FUNCTIONS.update(
    {
        np.tril: lambda m, k=0: triangle(m, k, 1),
        np.triu: lambda m, k=0: triangle(m, k, -1),
        np.trace: lambda a, offset=0, axis1=0, axis2=1: diagonal(a, offset, axis1, axis2).sum(-1),
        optional(np.linalg, "diagonal"): lambda x, *, offset=0: diagonal(x, offset, -2, -1),
        optional(np.linalg, "trace"): lambda x, *, offset=0: diagonal(x, offset, -2, -1).sum(-1),
        np.flatnonzero: lambda a: nonzero(a.reshape(-1))[0],
        np.extract: lambda condition, arr: compress(np.ravel(condition), arr),
        np.triu_indices_from: lambda arr, k=0: np.triu_indices(known(arr._lengths[0]), k, known(arr._lengths[1])),
        np.tril_indices_from: lambda arr, k=0: np.tril_indices(known(arr._lengths[0]), k, known(arr._lengths[1])),
        np.diag_indices_from: lambda arr: np.diag_indices(known(arr._lengths[0]), arr.ndim),
    }
)
