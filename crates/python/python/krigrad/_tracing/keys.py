"""From what stands in square brackets to a key for each axis."""

import operator
from dataclasses import dataclass
from types import EllipsisType, NoneType
from typing import Any

import numpy as np

# None stands for a length that depends on the data.
Shape = tuple[int | None, ...]


@dataclass(frozen=True)
class Selection:
    keys: list[object]
    lengths: Shape
    # For two lists that go entry by entry: the places of their pairs in what the keys select, row after row.
    entries: list[int] | None = None


def one_for_each_axis(index: Any, rank: int) -> list[Any]:
    parts = list(index) if isinstance(index, tuple) else [index]
    given = sum(part is not None and part is not ... for part in parts)
    if given > rank:
        raise IndexError(f"{given} indices were given for {rank} axes")
    gap = next((place for place, part in enumerate(parts) if part is ...), len(parts))
    return parts[:gap] + [slice(None)] * (rank - given) + parts[gap + 1 :]


def listed(part: Any, length: int | None, is_grid: bool) -> list[int]:
    if np.ma.is_masked(part):
        raise TypeError("a masked array cannot be an index")
    places = np.asarray(part)
    if places.shape == (0,):
        return []
    if places.dtype.kind not in ("iu" if is_grid else "biu") or (places.ndim != 1 and not is_grid):
        raise TypeError(f"a traced array takes whole numbers, slices, flat lists and np.ix_ as indices, not {part!r}")
    if places.dtype.kind != "b":
        return places.ravel().tolist()
    if length != len(places):
        raise TypeError("a mask must have the known length of its axis; otherwise use np.where(mask, values, 0)")
    return np.flatnonzero(places).tolist()


def paired(rows: list[int], columns: list[int]) -> Selection:
    """The keys take each row and column once, so no array is much larger than the one that is indexed."""
    if len(rows) != len(columns):
        raise TypeError("two masks must select the same number of entries")
    distinct_rows, row_places = np.unique(np.array(rows, dtype=int), return_inverse=True)
    distinct_columns, column_places = np.unique(np.array(columns, dtype=int), return_inverse=True)
    keys: list[object] = [{"list": distinct_rows.tolist()}, {"list": distinct_columns.tolist()}]
    entries = row_places * len(distinct_columns) + column_places
    return Selection(keys, (len(distinct_rows), len(distinct_columns)), entries.tolist())


def check_order_of_axes(index: Any) -> None:
    """NumPy reads a lone truth value as a new axis, and moves a list's axis first if a number stands apart from it."""
    parts = index if isinstance(index, tuple) else (index,)
    if any(np.ndim(part) == 0 and np.asarray(part).dtype.kind == "b" for part in parts):
        raise TypeError("True or False cannot be the index of a traced array")
    places = [place for place, part in enumerate(parts) if not isinstance(part, slice | NoneType | EllipsisType)]
    has_list = any(np.ndim(parts[place]) > 0 for place in places)
    if has_list and places[-1] - places[0] >= len(places):
        raise TypeError("in a traced array's index, a list and a number must stand side by side; index twice instead")


def translate(index: Any, shape: Shape) -> Selection:
    check_order_of_axes(index)
    parts = one_for_each_axis(index, len(shape))
    lists = [np.shape(part) for part in parts if np.ndim(part) > 0]
    is_grid = len(lists) == len(parts) == 2 and lists[0][1:] == lists[1][:-1] == (1,)
    is_paired = len(lists) > 1 and not is_grid
    if is_paired and (len(parts) != 2 or lists[0] != lists[1]):
        raise TypeError("two lists of indices must have the same length, or come from np.ix_")
    if is_paired:
        return paired(listed(parts[0], shape[0], is_grid), listed(parts[1], shape[1], is_grid))

    axes = iter(shape)
    keys: list[object] = []
    lengths: list[int | None] = []
    for part in parts:
        length = 1 if part is None else next(axes)
        if part is None:
            keys.append("new")
            lengths.append(1)
        elif isinstance(part, slice):
            ends = [None if end is None else operator.index(end) for end in (part.start, part.stop, part.step)]
            keys.append({"range": ends})
            lengths.append(None if length is None else len(range(length)[part]))
        elif np.ndim(part) == 0:
            keys.append({"at": operator.index(part)})
        else:
            places = listed(part, length, is_grid)
            keys.append({"list": places})
            lengths.append(len(places))
    return Selection(keys, tuple(lengths))
