"""The ops that NumPy has no name for. They work on traced values, and on plain arrays too.

These of NumPy and SciPy can be traced:

- `+ - * / ** @`, comparisons, `& | ~`, `.T`, and indices: numbers, slices, lists, `np.ix_`, `None` and `...`
- abs, sign, square, sqrt, reciprocal, power, exp, exp2, expm1, log, log2, log10, log1p, logaddexp, sin, cos, tan,
  sinh, cosh, tanh, arcsinh, arctanh, hypot, maximum, minimum, clip, where
- sum, mean, average, prod, max, min, var, std, trace, diff
- dot, outer, reshape, ravel, expand_dims, transpose, concatenate, stack, column_stack, hstack, vstack, diag, diagonal,
  tril, triu, zeros_like, ones_like, full_like, copy, flatten, astype
- of np.linalg: cholesky, solve, inv, slogdet (without its sign), eigh, eigvalsh, norm (Euclidean)
- of scipy.special: ndtr, log_ndtr, ndtri, erf, erfc, gammaln, betaln, expit, log_expit, logit

Each gives NumPy's answer, or is refused by name. `cholesky` and `eigh` read the lower triangle, as NumPy's do, and an
eigenvector's sign is arbitrary.

An array has up to two axes. A third serves for `a[:, None, :] - b[None, :, :]`: it takes elementwise ops, and indices
and reductions along the last axis.
"""

import json
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._host import default_host
from ._tracing import functions
from ._tracing.graph import LikelihoodTerms, Normal, held_out_normal
from ._tracing.traced import Traced, apply, finish, items, lift

__all__ = [
    "add_diagonal",
    "cho_solve",
    "likelihood_terms",
    "logsumexp",
    "loo",
    "matern",
    "normal_pdf",
    "softplus",
    "solve_triangular",
    "squared_distances",
    "stop_gradient",
]

_Operand = ArrayLike | Traced
_CLOSED_FORMS = {0.5: "matern12", 1.5: "matern32", 2.5: "matern52"}


def _result(result: Traced, *operands: object) -> Any:
    """The result as it is if an operand is traced, and otherwise its value."""
    if any(isinstance(operand, Traced) for operand in operands):
        return result
    return _native.value(default_host(), json.dumps(finish(result._recording, "krigrad.ops", result)))[()]


def squared_distances(a: _Operand, b: _Operand, lengthscale: _Operand = 1.0) -> Any:
    """r² between each row of `a` and each row of `b`, with each input over its length scale.

    `np.sqrt` of it is safe at zero distance. In a kernel it takes the place of the slower
    `(((a[:, None] - b[None]) / lengthscale) ** 2).sum(-1)` and its like.

    Examples
    --------
    >>> kg.ops.squared_distances([[0.0, 0.0]], [[3.0, 4.0], [1.0, 0.0]])
    array([[25.,  1.]])
    """
    left, right, scales = lift(a, b, lengthscale)
    result = apply("squared_distances", left, right, scales, lengths=left._lengths[:1] + right._lengths[:1])
    return _result(result, a, b, lengthscale)


def matern(r2: _Operand, nu: float | Traced) -> Any:
    """The Matérn correlation of smoothness `nu`, from squared distances. `nu` may be a parameter.

    Examples
    --------
    >>> kg.ops.matern([0.0, 1.0], 0.5).round(3)
    array([1.   , 0.368])
    """
    closed_form = None if isinstance(nu, Traced) else _CLOSED_FORMS.get(nu)
    return _result(apply(closed_form, r2) if closed_form else apply("matern", r2, nu), r2, nu)


def normal_pdf(x: _Operand) -> Any:
    """The standard normal density.

    Examples
    --------
    >>> kg.ops.normal_pdf([0.0, 1.0]).round(3)
    array([0.399, 0.242])
    """
    return _result(apply("normal_pdf", x), x)


def softplus(x: _Operand) -> Any:
    """ln(1 + eˣ), without overflow.

    Examples
    --------
    >>> kg.ops.softplus([-1000.0, 1000.0])
    array([   0., 1000.])
    """
    return _result(apply("softplus", x), x)


def logsumexp(a: _Operand, axis: int | None = None) -> Any:
    """ln Σ eᵃ, without overflow.

    Examples
    --------
    >>> float(kg.ops.logsumexp([1000.0, 1000.0]).round(3))
    1000.693
    """
    return _result(functions.reduce("log_sum_exp", lift(a)[0], axis), a)


def stop_gradient(x: _Operand) -> Any:
    """The same values, as constants.

    Examples
    --------
    >>> kg.grad(lambda x: x @ kg.ops.stop_gradient(x))([1.0, 2.0])
    array([1., 2.])
    """
    return _result(apply("stop_gradient", x), x)


def add_diagonal(matrix: _Operand, terms: _Operand) -> Any:
    """A square matrix with a number, or a vector, added to its diagonal.

    Examples
    --------
    >>> kg.ops.add_diagonal(np.ones((2, 2)), 0.5)
    array([[1.5, 1. ],
           [1. , 1.5]])
    """
    square, added = lift(matrix, terms)
    return _result(apply("add_diagonal", square, added, lengths=square._lengths), matrix, terms)


def solve_triangular(matrix: _Operand, b: _Operand, *, lower: bool) -> Any:
    """Solves against one triangle of the matrix.

    Examples
    --------
    >>> kg.ops.solve_triangular([[2.0, 0.0], [1.0, 1.0]], [2.0, 3.0], lower=True)
    array([1., 2.])
    """
    return _result(functions.solve("solve_lower" if lower else "solve_upper", matrix, b), matrix, b)


def cho_solve(factor: _Operand, b: _Operand) -> Any:
    """A⁻¹b, from the lower `factor` that `np.linalg.cholesky` gives of A.

    Examples
    --------
    >>> kg.ops.cho_solve(np.linalg.cholesky([[2.0, 1.0], [1.0, 2.0]]), [3.0, 3.0])
    array([1., 1.])
    """
    lower, sides = lift(factor, b)
    return _result(functions.solve("solve_upper", lower.T, functions.solve("solve_lower", lower, sides)), factor, b)


def loo(covariance: _Operand, y: _Operand, basis: _Operand | None = None) -> Normal:
    """The distribution of each of y given the others, where y ~ N(basis·β, covariance) and β is unknown.

    Its gradient takes O(n³) time in all, by Algorithm 1 of Petit et al. (2020).

    Examples
    --------
    >>> p = kg.ops.loo([[2.0, 1.0], [1.0, 2.0]], [2.0, 4.0])
    >>> p.mean, p.variance
    (array([2., 1.]), array([1.5, 1.5]))
    """
    given = [covariance, y] if basis is None else [covariance, y, basis]
    operands = lift(*given)
    normal = held_out_normal(apply("loo", *operands, lengths=()), operands[1])
    return Normal(_result(normal.mean, *given), _result(normal.variance, *given))


def likelihood_terms(covariance: _Operand, y: _Operand, basis: _Operand | None = None) -> LikelihoodTerms:
    """The quadratic form and the log determinants of that same model's likelihood.

    Examples
    --------
    >>> terms = kg.ops.likelihood_terms([[2.0, 1.0], [1.0, 2.0]], [3.0, 3.0])
    >>> float(terms.quadratic.round(6)), float(np.exp(terms.log_det).round(6))
    (6.0, 3.0)
    """
    given = [covariance, y] if basis is None else [covariance, y, basis]
    terms = items(apply("likelihood_terms", *given, lengths=()), (), (), ())
    return LikelihoodTerms(*(_result(term, *given) for term in terms))
