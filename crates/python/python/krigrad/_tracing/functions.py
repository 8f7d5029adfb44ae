"""NumPy's other functions, in terms of the library's ops. Each takes the arguments of NumPy's that it names."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .traced import FUNCTIONS, Traced, apply, copy, items, lift, of_kind, stretch, widest
from .ufuncs import select


def implements(*functions: object) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(implementation: Callable[..., Any]) -> Callable[..., Any]:
        FUNCTIONS.update(dict.fromkeys(functions, implementation))
        return implementation

    return register


def place_of(axis: int, rank: int) -> int:
    if not isinstance(axis, int | np.integer):
        raise TypeError(f"a traced array is taken along one axis at a time, not axis={axis!r}")
    if not -rank <= axis < rank:
        raise ValueError(f"axis {axis} is out of bounds for {rank} axes")
    return int(axis) % rank


@implements(np.expand_dims)
def expand_dims(a: Traced, axis: int) -> Traced:
    return a[(slice(None),) * place_of(axis, a.ndim + 1) + (None,)]


def reduce(op: str, a: Traced, axis: int | None = None, *, keepdims: bool = False) -> Traced:
    if axis is None:
        result = apply(op, a, lengths=())
    else:
        axis = place_of(axis, a.ndim)
        result = apply(op, a, lengths=a._lengths[:axis] + a._lengths[axis + 1 :], integers=[axis])
    if op in ("sum", "prod") and a._kind != "f":
        result._kind = "i"
    if not keepdims:
        return result
    return result.reshape((1,) * a.ndim) if axis is None else expand_dims(result, axis)


@implements(np.var)
def var(a: Traced, axis: int | None = None, *, ddof: int = 0, keepdims: bool = False) -> Traced:
    squares = (a - a.mean(axis, keepdims=True)) ** 2
    return squares.sum(axis, keepdims=keepdims) / ((a.size if axis is None else a.shape[axis]) - ddof)


@implements(np.average)
def average(a: Traced, axis: int | None = None, weights: object = None) -> Traced:
    values, shares = lift(a, 1 if weights is None else weights)
    if shares.ndim == 1 and values.ndim == 2 and axis is not None and place_of(axis, 2) == 0:
        shares = shares[:, None]
    return (values * shares).sum(axis) / stretch(shares, values).sum(axis)


@implements(np.linalg.norm)
def norm(x: Traced, *, axis: int | None = None, keepdims: bool = False) -> Traced:
    return (x**2).sum(axis, keepdims=keepdims) ** 0.5


@implements(np.where)
def where(condition: object, a: object, b: object) -> Traced:
    test, a, b = lift(condition, a, b)
    return of_kind(select(abs(test), a, b), widest([a, b]))


@implements(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Traced:
    lower = min if a_min is None else a_min
    upper = max if a_max is None else a_max
    raised = a if lower is None else np.maximum(a, lower)
    return copy(raised) if upper is None else np.minimum(raised, upper)


@implements(np.full_like)
def full_like(a: Traced, fill_value: object, dtype: Any = None) -> Traced:
    kind = a._kind if dtype is None else np.dtype(dtype).kind
    _, fill = lift(a, fill_value)
    if fill.ndim > a.ndim:
        raise TypeError("`full_like` cannot trace a fill value with more axes than the array")
    if kind == "i" and fill._kind == "f":
        raise TypeError("`full_like` would round this fill value to a whole number; give it dtype=float")
    return of_kind(stretch(fill, a), fill._kind).astype(dtype or {"b": bool, "i": np.int64, "f": float}[kind])


@implements(np.dot)
def dot(a: object, b: object) -> Traced:
    left, right = lift(a, b)
    return left @ right if left.ndim and right.ndim else left * right


@implements(np.outer)
def outer(a: object, b: object) -> Traced:
    left, right = lift(a, b)
    return left.reshape(-1, 1) * right.reshape(1, -1)


@implements(np.diff)
def diff(a: Traced, *, axis: int = -1) -> Traced:
    before = (slice(None),) * place_of(axis, a.ndim)
    later = a[(*before, slice(1, None))]
    earlier = a[(*before, slice(-1))]
    return later != earlier if a._kind == "b" else later - earlier


@implements(np.concatenate)
def concatenate(arrays: Sequence[object], axis: int = 0) -> Traced:
    parts = lift(*arrays)
    lengths = list(parts[0]._lengths)
    along = [part._lengths[place_of(axis, part.ndim)] for part in parts]
    lengths[axis] = None if None in along else sum(filter(None, along))
    return apply("concatenate", *parts, lengths=tuple(lengths), integers=[int(axis)])


@implements(np.stack)
def stack(arrays: Sequence[object], axis: int = 0) -> Traced:
    return concatenate([expand_dims(part, axis) for part in lift(*arrays)], axis)


@implements(np.column_stack)
def column_stack(arrays: Sequence[object]) -> Traced:
    return concatenate([part if part.ndim == 2 else part.reshape(-1, 1) for part in lift(*arrays)], 1)


@implements(np.vstack)
def vstack(arrays: Sequence[object]) -> Traced:
    return concatenate([part if part.ndim == 2 else part.reshape(1, -1) for part in lift(*arrays)], 0)


@implements(np.hstack)
def hstack(arrays: Sequence[object]) -> Traced:
    return concatenate([part if part.ndim else part[None] for part in lift(*arrays)], -1)


@implements(np.diagonal)
def diagonal(a: Traced) -> Traced:
    return apply("diagonal", a, lengths=a._lengths[:1])


@implements(np.diag)
def diag(a: Traced) -> Traced:
    return diagonal(a) if a.ndim == 2 else apply("diagonal_matrix", a, lengths=a._lengths * 2)


def solve(op: str, a: object, b: object) -> Traced:
    matrix, sides = lift(a, b)
    return apply(op, matrix, sides, lengths=sides._lengths)


def from_lower_triangle(a: Traced) -> Traced:
    """NumPy's `cholesky` and `eigh` read nothing above the diagonal."""
    lower = apply("lower_triangle", a).astype(float)
    return apply("add_diagonal", lower + lower.T, -diagonal(lower), lengths=a._lengths)


class Eigen(NamedTuple):
    eigenvalues: Traced
    eigenvectors: Traced


@implements(np.linalg.eigh)
def eigh(a: Traced) -> Eigen:
    return Eigen(*items(apply("symmetric_eigen", from_lower_triangle(a)), a._lengths[:1], a._lengths))


class UntracedSign(NDArrayOperatorsMixin):
    """It can be unpacked and ignored. Any use is refused."""

    def refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("the sign that `slogdet` gives cannot be traced; use only its logabsdet")

    __array_ufunc__ = __array_function__ = __array__ = __bool__ = __float__ = refuse


class Slogdet(NamedTuple):
    sign: UntracedSign
    logabsdet: Traced


@implements(np.linalg.slogdet)
def slogdet(a: Traced) -> Slogdet:
    return Slogdet(UntracedSign(), apply("log_abs_det", a, lengths=()))


FUNCTIONS.update(
    {
        np.sum: partial(reduce, "sum"),
        np.mean: partial(reduce, "mean"),
        np.prod: partial(reduce, "prod"),
        np.max: partial(reduce, "amax"),
        np.amax: partial(reduce, "amax"),
        np.min: partial(reduce, "amin"),
        np.amin: partial(reduce, "amin"),
        np.std: lambda *args, **kwargs: var(*args, **kwargs) ** 0.5,
        np.zeros_like: lambda a, dtype=None: full_like(a, 0, dtype),
        np.ones_like: lambda a, dtype=None: full_like(a, 1, dtype),
        np.copy: lambda a: copy(a),
        np.reshape: lambda a, shape: a.reshape(shape),
        np.ravel: lambda a: a.reshape(-1),
        np.transpose: lambda a: a.T,
        np.ndim: lambda a: a.ndim,
        np.shape: lambda a: a.shape,
        np.size: lambda a: a.size,
        np.trace: lambda a: diagonal(a).sum(),
        np.tril: lambda a: apply("lower_triangle", a),
        np.triu: lambda a: apply("upper_triangle", a),
        np.linalg.cholesky: lambda a: apply("cholesky", from_lower_triangle(a)),
        np.linalg.inv: lambda a: apply("inverse", a),
        np.linalg.solve: partial(solve, "solve"),
        np.linalg.eigvalsh: lambda a: eigh(a).eigenvalues,
    }
)
