"""NumPy's products, and np.linalg. A matrix function takes a stack of matrices too."""

import operator
import string
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .shapes import Axes, block, moveaxis, places_of, positions, with_axes
from .traced import (
    FUNCTIONS,
    UFUNCS,
    Traced,
    apply,
    broadcast,
    copy,
    implements,
    items,
    known,
    lift,
    of_kind,
    optional,
    widest,
)
from .ufuncs import select, truth

# Names for the axes that `...` stands for, which NumPy's letters cannot clash with.
UNNAMED = "αβγδεζηθικλμνξοπρστυφχψω"


def of_products(result: Traced, factors: Sequence[Traced]) -> Traced:
    """Among truth values a sum of products is `or` of `and`."""
    kind = widest(factors)
    return truth(result) if kind == "b" else of_kind(result, kind)


def matmul(a: Traced, b: Traced) -> Traced:
    inner = {*a._lengths[-1:], *b._lengths[-2:][:1]} - {None}
    if a.ndim == 0 or b.ndim == 0 or len(inner) > 1:
        raise ValueError(f"{a!r} and {b!r} cannot be multiplied as matrices")
    lengths = broadcast([a._lengths[:-2], b._lengths[:-2]]) + a._lengths[-2:-1] + b._lengths[1:][-1:]
    return of_products(apply("matmul", a, b, lengths=lengths), [a, b])


@implements(np.einsum)
def einsum(subscripts: Any, *operands: object, optimize: object = False) -> Traced:
    """The factors are taken from left to right, whatever `optimize` says."""
    if not isinstance(subscripts, str):
        raise TypeError("`einsum` is traced with its subscripts as text")
    factors = lift(*operands)
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    if given.count(",") + 1 != len(factors):
        raise ValueError(f"`einsum` needs subscripts for each of its {len(factors)} operands, not {given!r}")
    terms = []
    for letters, factor in zip(given.split(","), factors, strict=True):
        unnamed = UNNAMED[len(UNNAMED) - (factor.ndim - len(letters) + 3) :]
        terms.append(letters.replace("...", unnamed))
        if len(terms[-1]) != factor.ndim:
            raise ValueError(f"`einsum`'s subscripts {letters!r} do not suit {factor!r}")
    used = "".join(terms)
    if not arrow:
        wanted = "..." + "".join(sorted(letter for letter in used if used.count(letter) == 1 and letter.isascii()))
    wanted = wanted.replace("...", "".join(letter for letter in UNNAMED if letter in used))
    all_lengths = [own for factor in factors for own in factor._lengths]
    lengths = {
        letter: broadcast([(own,) for other, own in zip(used, all_lengths, strict=True) if other == letter])
        for letter in used
    }
    if not set(wanted) <= set(used):
        raise ValueError(f"`einsum`'s result has an axis that no operand has, in {subscripts!r}")
    result = apply(
        "einsum", *factors, lengths=tuple(lengths[letter][0] for letter in wanted), name=f"{','.join(terms)}->{wanted}"
    )
    return of_products(result, factors)


@implements(np.tensordot)
def tensordot(a: object, b: object, axes: Any = 2) -> Traced:
    left, right = lift(a, b)
    if np.ndim(axes) == 0:
        axes = list(range(-axes, 0)), list(range(axes))
    own, others = places_of(axes[0], left.ndim), places_of(axes[1], right.ndim)
    first = list(string.ascii_lowercase[: left.ndim])
    second = list(string.ascii_uppercase[: right.ndim])
    for axis, other in zip(own, others, strict=True):
        second[other] = first[axis]
    kept = [letter for letter in first + second if (first + second).count(letter) == 1]
    return einsum(f"{''.join(first)},{''.join(second)}->{''.join(kept)}", left, right)


@implements(np.dot)
def dot(a: object, b: object) -> Traced:
    left, right = lift(a, b)
    if left.ndim == 0 or right.ndim == 0:
        return left * right
    return left @ right if right.ndim <= 2 else tensordot(left, right, (-1, -2))


@implements(np.inner)
def inner(a: object, b: object) -> Traced:
    left, right = lift(a, b)
    return tensordot(left, right, (-1, -1)) if left.ndim and right.ndim else left * right


@implements(np.outer)
def outer(a: object, b: object) -> Traced:
    left, right = lift(a, b)
    return left.reshape(-1, 1) * right.reshape(1, -1)


@implements(np.kron)
def kron(a: object, b: object) -> Traced:
    rank = max(part.ndim for part in lift(a, b))
    left, right = (with_axes(part, rank) for part in lift(a, b))
    products = left[(slice(None), None) * rank] * right[(None, slice(None)) * rank]
    return products.reshape([known(m) * known(n) for m, n in zip(left._lengths, right._lengths, strict=True)])


@implements(optional(np.linalg, "vecdot"))
def vecdot(x1: object, x2: object, *, axis: int = -1) -> Traced:
    left, right = (moveaxis(part, axis, -1) for part in lift(x1, x2))
    return of_products((left * right).sum(-1).astype(float), [left, right])


@implements(np.convolve)
def convolve(a: object, v: object, mode: str = "full") -> Traced:
    short, long = sorted(lift(a, v), key=lambda part: part.size)
    size, reach = long.size, short.size - 1
    full: Any = np.lib.stride_tricks.sliding_window_view(np.pad(long, reach), reach + 1) @ short[::-1]  # type: ignore[call-overload]
    ends = {"full": (0, None), "same": (reach // 2, reach // 2 + size), "valid": (reach, size)}
    return copy(full[slice(*ends[mode])])


UFUNCS.update(
    matmul=matmul,
    vecdot=vecdot,
    matvec=lambda a, x: (a @ x[..., None])[..., 0],
    vecmat=lambda x, a: (x[..., None, :] @ a)[..., 0, :],
)


def of_matrix(op: str, a: Traced) -> Traced:
    return apply(op, a, lengths=a._lengths)


def solve(op: str, a: object, b: object) -> Traced:
    matrix, sides = lift(a, b)
    leading = broadcast([matrix._lengths[:-2], sides._lengths[:-2]])
    return apply(op, matrix, sides, lengths=leading + sides._lengths[-2:])


def from_triangle(a: Traced, is_upper: bool) -> Traced:
    """NumPy's `cholesky` and `eigh` read only one."""
    lower = of_matrix("lower_triangle", a.mT if is_upper else a)
    rows = positions(a, a.ndim - 1)
    return (lower + lower.mT) * (1 - (rows[:, None] == rows) / 2)


@implements(np.linalg.cholesky)
def cholesky(a: Traced, *, upper: bool = False) -> Traced:
    factor = of_matrix("cholesky", from_triangle(a, upper))
    return copy(factor.mT) if upper else factor


class Eigen(NamedTuple):
    eigenvalues: Traced
    eigenvectors: Traced


@implements(np.linalg.eigh)
def eigh(a: Traced, UPLO: str = "L") -> Eigen:
    both = of_matrix("symmetric_eigen", from_triangle(a, UPLO.upper() == "U"))
    return Eigen(*items(both, a._lengths[:-1], a._lengths))


class Slogdet(NamedTuple):
    sign: Traced
    logabsdet: Traced


@implements(np.linalg.slogdet)
def slogdet(a: Traced) -> Slogdet:
    return Slogdet(*(apply(op, a, lengths=a._lengths[:-2]) for op in ("det_sign", "log_abs_det")))


@implements(np.linalg.det)
def det(a: Traced) -> Traced:
    sign, log = slogdet(a)
    return sign * apply("exp", log)


def embedded(a: Traced) -> Eigen:
    """That of [[0, A], [Aᵀ, 0]], whose eigenvalues are the singular values with both signs, and zeros."""
    rows, columns = map(known, a._lengths[-2:])
    zeros = [np.zeros((*a.shape[:-2], side, side)) for side in (rows, columns)]
    return eigh(block([[zeros[0], a], [a.mT, zeros[1]]]))


@implements(optional(np.linalg, "svdvals"))
def svdvals(x: Traced) -> Traced:
    return abs(embedded(x).eigenvalues[..., : -min(x.shape[-2:]) - 1 : -1])


@implements(np.linalg.svd)
def svd(a: Traced, full_matrices: bool = True, compute_uv: bool = True) -> Traced:
    if compute_uv:
        raise TypeError("`svd` is traced only with compute_uv=False; `eigh` of a @ a.T gives the vectors")
    return svdvals(a)


@implements(np.linalg.pinv)
def pinv(a: Traced, rcond: float = 1e-15, hermitian: bool = False) -> Traced:
    values, vectors = embedded(a)
    rows = a.shape[-2]
    # The zeros among the eigenvalues come out as rounding errors.
    cutoff = max(rcond, 2 * values.shape[-1] * np.finfo(float).eps) * values[..., -1:]
    inverses = select(abs(values) > cutoff, 1 / values, 0)
    return (vectors[..., rows:, :] * inverses[..., None, :]) @ vectors[..., :rows, :].mT


@implements(np.linalg.matrix_power)
def matrix_power(a: Traced, n: int) -> Traced:
    rows = positions(a, a.ndim - 1)
    identity = of_kind((rows[:, None] == rows) + 0 * a, a._kind)
    return reduce(operator.matmul, [of_matrix("inverse", a) if n < 0 else a] * abs(n), identity)


def vector_norm(x: Traced, order: Any, axis: Axes, keepdims: bool) -> Traced:
    if order in (None, 2):
        return (x**2).sum(axis, keepdims=keepdims) ** 0.5
    sizes = abs(x.astype(float))
    if order == 0:
        return (sizes != 0).sum(axis, keepdims=keepdims).astype(float)
    if abs(order) == np.inf:
        return (sizes.max if order > 0 else sizes.min)(axis, keepdims=keepdims)
    return (sizes**order).sum(axis, keepdims=keepdims) ** (1 / order)


def matrix_norm(x: Traced, order: Any, axes: list[int]) -> Traced:
    matrices = moveaxis(x.astype(float), axes, [-2, -1])
    if order in (None, "fro"):
        return vector_norm(matrices, 2, [-2, -1], False)
    if order == "nuc":
        return svdvals(matrices).sum(-1)
    if abs(order) not in (1, 2, np.inf):
        raise ValueError(f"`norm` has no order {order} for matrices")
    sizes = svdvals(matrices) if abs(order) == 2 else abs(matrices).sum(-2 if abs(order) == 1 else -1)
    return sizes.max(-1) if order > 0 else sizes.min(-1)


@implements(np.linalg.norm)
def norm(x: Traced, ord: Any = None, axis: Axes = None, keepdims: bool = False) -> Traced:
    axes = places_of(axis, x.ndim)
    if len(axes) != 2 or ord is None:
        return vector_norm(x, ord, axis, keepdims)
    result = matrix_norm(x, ord, axes)
    return copy(np.expand_dims(result, tuple(axes))) if keepdims else result  # type: ignore[arg-type]


FUNCTIONS.update(
    {
        np.vdot: lambda a, b: dot(*(part.reshape(-1) for part in lift(a, b))),
        np.linalg.inv: lambda a: of_matrix("inverse", a),
        np.linalg.solve: lambda a, b: solve("solve", a, b),
        np.linalg.eigvalsh: lambda a, UPLO="L": eigh(a, UPLO).eigenvalues,
        np.linalg.multi_dot: lambda arrays: reduce(dot, lift(*arrays)),
        optional(np.linalg, "vector_norm"): lambda x, *, axis=None, keepdims=False, ord=2: vector_norm(
            x, ord, axis, keepdims
        ),
    }
)
