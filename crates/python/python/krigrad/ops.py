"""The ops that NumPy has no name for. They work on traced values, and on plain arrays too.

Arrays have any number of axes. `+ - * / // % ** @`, comparisons, `& | ^ ~`, every kind of index and mask, and
assignment to entries can be traced. So can the methods `reduce`, `accumulate` and `outer` of ufuncs, and these:

- elementwise: absolute, fabs, sign, copysign, square, sqrt, cbrt, reciprocal, power, float_power, exp, exp2, expm1,
  log, log2, log10, log1p, logaddexp, logaddexp2, sin, cos, tan, arcsin, arccos, arctan, arctan2, sinh, cosh, tanh,
  arcsinh, arccosh, arctanh, hypot, radians, degrees, sinc, maximum, minimum, fmax, fmin, clip, where, select,
  heaviside, floor, ceil, trunc, rint, round, remainder, fmod, isnan, isinf, isfinite, isclose, nan_to_num, polyval
- reductions: sum, mean, average, prod, max, min, ptp, var, std, any, all, count_nonzero, nansum, nanprod, nanmean,
  nanvar, nanstd, nanmax, nanmin, cumsum, cumprod, diff, gradient, trapezoid, cov, corrcoef, bincount
- order: sort, argsort, partition, argmax, argmin, median, quantile, percentile, searchsorted, digitize, interp
- shapes: reshape, ravel, expand_dims, squeeze, transpose, swapaxes, moveaxis, broadcast_to, broadcast_arrays, meshgrid,
  atleast_1d, atleast_2d, atleast_3d, concatenate, append, stack, column_stack, hstack, vstack, dstack, block, split,
  array_split, flip, roll, tile, repeat, delete, pad, linspace, apply_along_axis, zeros_like, ones_like, full_like, copy
- entries: take, take_along_axis, compress, nonzero, diag, diagonal, fill_diagonal, trace, tril, triu
- products: dot, vdot, inner, outer, vecdot, tensordot, einsum, kron, convolve
- of np.linalg: cholesky, solve, inv, pinv, det, slogdet, eigh, eigvalsh, svdvals, norm, matrix_power, multi_dot
- of scipy.special: ndtr, log_ndtr, ndtri, erf, erfc, erfcx, erfinv, erfcinv, owens_t, stdtr, stdtrit, gamma, rgamma,
  gammaln, loggamma, gammasgn, digamma, poch, gammainc, gammaincc, gammaincinv, gammainccinv, beta, betaln, betainc,
  betaincc, betaincinv, binom, chdtr, chdtrc, gdtr, gdtrc, pdtr, pdtrc, fdtr, fdtrc, hyp2f1, expit, log_expit, logit,
  huber, pseudo_huber, xlogy, xlog1py, entr, rel_entr, kl_div, exprel, expi, exp1, exp10, cosm1, boxcox, boxcox1p,
  inv_boxcox, inv_boxcox1p, i0, i0e, i1, i1e, kv, kve, k0, k0e, k1, k1e

Each gives NumPy's answer, or is refused by name. `cholesky` and `eigh` read one triangle, as NumPy's do, and an
eigenvector's sign is arbitrary. `det` and `slogdet` refuse a singular matrix. `hyp2f1` is NaN from 1 on, and below -0.9
unless a or b lies between 0 and c.

These are not taken:

- complex numbers, and with them np.fft and `eig`; `qr`, `lstsq`, and the vectors of `svd`;
- `unique`, `histogram`, `polyfit`, `piecewise`, `np.vectorize`, `np.r_` and `np.c_`;
- what first makes a NumPy array of its arguments: `np.array`, `np.asarray`, scipy.stats, scipy.linalg, scipy.integrate,
  and those functions of scipy.special that are no ufuncs. This module has `logsumexp`, `softmax` and `asarray`;
- the other Bessel functions, Airy's, elliptic, zeta and confluent hypergeometric functions, orthogonal polynomials, and
  noncentral distributions. `krigrad.primitive` adds any such function.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._tracing import algebra, reductions
from ._tracing.derivatives import value_of_constants
from ._tracing.graph import LikelihoodTerms, Normal, held_out_normal
from ._tracing.shapes import Axes
from ._tracing.traced import Traced, apply, is_traced, items, lift

__all__ = [
    "add_diagonal",
    "asarray",
    "cho_solve",
    "likelihood_terms",
    "logsumexp",
    "loo",
    "matern",
    "normal_pdf",
    "softmax",
    "softplus",
    "solve_triangular",
    "squared_distances",
    "stop_gradient",
]

_Operand = ArrayLike | Traced
_CLOSED_FORMS = {0.5: "matern12", 1.5: "matern32", 2.5: "matern52"}


def _result(result: Traced, *operands: object) -> Any:
    """The result as it is if an operand is traced, and otherwise its value."""
    return result if is_traced(operands) else value_of_constants(result)


def asarray(values: Any) -> Any:
    """`np.asarray` for what may be traced, or may be a list of traced values.

    Examples
    --------
    >>> kg.grad(lambda x: kg.ops.asarray([x[0] * x[1], 2.0]).sum())([3.0, 4.0])
    array([4., 3.])
    """
    return lift(values)[0] if is_traced(values) else np.asarray(values)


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


def logsumexp(a: _Operand, axis: Axes = None, *, keepdims: bool = False) -> Any:
    """ln Σ eᵃ, without overflow.

    Examples
    --------
    >>> float(kg.ops.logsumexp([1000.0, 1000.0]).round(3))
    1000.693
    """
    return _result(reductions.reduce("log_sum_exp", lift(a)[0], axis, keepdims=keepdims), a)


def softmax(a: _Operand, axis: Axes = None) -> Any:
    """eᵃ over its sum, without overflow.

    Examples
    --------
    >>> kg.ops.softmax([1000.0, 1000.0])
    array([0.5, 0.5])
    """
    return np.exp(asarray(a) - logsumexp(a, axis, keepdims=True))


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
    return _result(algebra.solve("solve_lower" if lower else "solve_upper", matrix, b), matrix, b)


def cho_solve(factor: _Operand, b: _Operand) -> Any:
    """A⁻¹b, from the lower `factor` that `np.linalg.cholesky` gives of A.

    Examples
    --------
    >>> kg.ops.cho_solve(np.linalg.cholesky([[2.0, 1.0], [1.0, 2.0]]), [3.0, 3.0])
    array([1., 1.])
    """
    lower, sides = lift(factor, b)
    return _result(algebra.solve("solve_upper", lower.T, algebra.solve("solve_lower", lower, sides)), factor, b)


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
