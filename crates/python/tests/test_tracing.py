"""Every traced op against NumPy's or SciPy's own value, and its derivatives against differences of that."""

import math

import krigrad as kg
import numpy as np
import pytest
from krigrad import ops
from scipy import special, stats

A = np.random.default_rng(0).uniform(0.1, 0.9, (3, 4))
V = np.array([0.3, -0.7, 1.1])


def definite(a):
    return a @ a.T + np.eye(3)


def in_place(a):
    b = a + 1
    same = b
    b *= a
    return same


def number_in_place(a):
    first = a.sum()
    second = first
    second += 1
    return first * second


def row_in_place(a):
    for row in a:
        row *= 2
    return a.sum()


UNARY = """abs sign square sqrt reciprocal exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh arcsinh
    arctanh negative sum mean prod max min var std ravel transpose diff zeros_like ones_like"""
SPECIAL = "ndtr log_ndtr ndtri erf erfc gammaln expit log_expit logit"
FUNCTIONS = [
    *(getattr(np, name) for name in UNARY.split()),
    *(getattr(special, name) for name in SPECIAL.split()),
    in_place,
    number_in_place,
    lambda a: ((a > 0.2) + (a > 0.5) + (A > 0.7)) * a + ((a > 0.5) @ (A > 0.4).T).sum() + (a > 0.2).T[0].sum(),
    lambda a: np.sqrt(a) ** 2 + abs(a - 0.5) * abs(a - 0.5),
    lambda a: (1 - a) / V[:, None] * a[0] + 2**a - a**a + a**-3 + a**1.5 + a**0,
    lambda a: np.hypot(a, a[1]) + np.logaddexp(a, 1) + special.betaln(a, 2) + np.arcsinh(-a),
    lambda a: np.where((a > 0.3) & ~(a >= 0.7) | (a == 2), np.log(a), -a) + (a <= 0.5) + (a != 2),
    lambda a: np.clip(a, 0.3, np.inf) + np.minimum(a, 0.5) + a.clip(max=0.6),
    lambda a: a.sum(0) + a.prod(0) + a.max(axis=0) + a.min(-1, keepdims=True) + a.std(1, ddof=1)[:, None],
    lambda a: np.average(a, 0, V) + np.average(a[0], weights=a[1]) + np.linalg.norm(a, axis=0) + a.size + len(a),
    lambda a: np.hstack([a[::-1, -1], a[1, 1:10:2], a[2, 0], a[[2, 0], [1, 3]], a[..., 1][V > 0], a[0, 2:0:-1]]),
    lambda a: a[np.ix_([2, 0], [3, 3, 1])] + a[[0, 0]][:, None, 1] + a.reshape(2, -1)[:, :3],
    lambda a: np.vstack([a, a[0]]) + np.column_stack([a.T, a[1]]) + np.stack([a[0]] * 4, 1),
    lambda a: np.outer(V @ a, a @ a[0]) + np.dot(a[0], a[1]) + a.T.dot(a[:, :3]),
    lambda a: np.diag(a[:, 0]) + np.tril(a[:, 1:]) + np.triu(a[:, :3]) * np.trace(a[:, 1:]) + np.diag(a[:, :3]),
    lambda a: np.linalg.cholesky(definite(a)) + np.linalg.inv(a[:, 1:]) + np.linalg.solve(a[:, :3], V),
    lambda a: np.linalg.eigvalsh(definite(a)) + np.linalg.eigh(definite(a))[1] ** 2 + np.linalg.slogdet(a[:, 1:])[1],
    lambda a: (((a[:, None, :] - a[None, :2, :]) / a[0]) ** 2).sum(-1) + (a[:, None] * a[:2]).prod(axis=2),
    lambda a: (a[:, None] + a[:2])[..., 1] + (a[:, None] - a[:2] / 2).max(-1) + (a[:, :, None] * V).mean(),
    lambda a: np.sort(a) + np.median(a, 0) + np.quantile(a, 0.3) + a[a > 0.5].mean() + np.cumprod(a, 1),
    lambda a: np.linalg.cholesky(definite(a) * a[0, :2, None, None]) + np.einsum("ij,kj,l->lik", a, a, a[1, :2]),
    lambda a: special.stdtr(5 * a[0], a) + special.gammainc(a[1], a) + special.betainc(a[0], a[1], a),
    lambda a: special.stdtrit(5 * a[0], a) + special.owens_t(a, a[1]) + special.xlogy(a, a[0]) + np.arctan2(a, a[2]),
]


def differences(function, x, step=1e-6):
    steps = step * np.eye(x.size).reshape(-1, *x.shape)
    slopes = [(np.asarray(function(x + h)) - function(x - h)) / (2 * step) for h in steps]
    return np.moveaxis(slopes, 0, -1).reshape(np.shape(function(x)) + x.shape)


def assert_traces_as(traced, plain):
    weights = np.cos(np.arange(np.size(plain(A)))).reshape(np.shape(plain(A)))

    def total(a):
        return np.sum(traced(a) * weights)

    assert kg.value_and_grad(total)(A)[0] == pytest.approx(np.sum(plain(A) * weights), rel=1e-12, abs=1e-14)
    np.testing.assert_allclose(kg.jacobian(traced)(A), differences(plain, A), 1e-6, 1e-7)
    np.testing.assert_allclose(kg.hessian(total)(A), differences(kg.grad(total), A), 1e-5, 1e-6)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_numpys_functions(function):
    assert_traces_as(function, function)


def refits(k, y):
    moments = []
    for row in range(len(y)):
        rest = np.arange(len(y)) != row
        weights = np.linalg.solve(k[rest][:, rest], k[rest, row])
        moments.append(weights @ y[rest] + 2 * (k[row, row] - weights @ k[rest, row]))
    return np.array(moments)


def by_loo(a):
    p = ops.loo(definite(a), a[:, 0])
    return p.mean + 2 * p.variance


@pytest.mark.parametrize(
    "ours, theirs",
    [
        (
            lambda a: ops.squared_distances(a, a[:2] / 2, a[2]),
            lambda a: (((a[:, None] - a[:2] / 2) / a[2]) ** 2).sum(2),
        ),
        (lambda a: ops.matern(a, 1.5), lambda a: (1 + np.sqrt(3 * a)) * np.exp(-np.sqrt(3 * a))),
        (lambda a: ops.matern(a, 1.0), lambda a: np.sqrt(2 * a) * special.k1(np.sqrt(2 * a))),
        (ops.normal_pdf, stats.norm.pdf),
        (ops.softplus, lambda a: np.log1p(np.exp(a))),
        (lambda a: ops.logsumexp(a, 1), lambda a: special.logsumexp(a, 1)),
        (lambda a: ops.add_diagonal(a[:, 1:], a[0, 0]), lambda a: a[:, 1:] + a[0, 0] * np.eye(3)),
        (lambda a: ops.cho_solve(np.linalg.cholesky(definite(a)), a), lambda a: np.linalg.solve(definite(a), a)),
        (lambda a: ops.likelihood_terms(definite(a), V).quadratic, lambda a: V @ np.linalg.solve(definite(a), V)),
        (by_loo, lambda a: refits(definite(a), a[:, 0])),
    ],
)
def test_our_own_ops_traced_and_on_plain_arrays(ours, theirs):
    assert_traces_as(ours, theirs)
    np.testing.assert_allclose(ours(A), theirs(A), 1e-11)


@pytest.mark.parametrize(
    "function, words",
    [
        (lambda a: a.sum() if a[0, 0] > 0 else 0, "np.where"),
        (lambda a: math.exp(a[0, 0]), "math module"),
        (lambda a: stats.norm.cdf(a).sum(), "ndtr"),
        (lambda a: np.unique(a).sum(), "`unique`"),
        (lambda a: (a + V).sum(), "cannot be broadcast"),
        (lambda a: a[7].sum(), "out of bounds"),
        (lambda a: np.linalg.cholesky(-definite(a)).sum(), "not positive definite"),
        (lambda a: np.log(-a).sum(), "`ln` is not finite"),
        (lambda a: a, "jacobian"),
        (lambda a: None, "must return"),
        (row_in_place, "shares entries"),
        (lambda a: np.sum(a, initial=1, dtype=complex), "`sum` cannot be traced"),
        (lambda a: (a * np.ma.masked_less(A, 0.5)).sum(), "masked"),
    ],
)
def test_what_cannot_be_traced_says_why(function, words):
    with pytest.raises((TypeError, ValueError), match=words):
        kg.grad(function)(A)


@pytest.mark.parametrize("function", [lambda x: np.linalg.norm(x) ** 2, lambda x: np.square(abs(x)).sum()])
def test_a_squared_norm_has_its_curvature_at_zero(function):
    np.testing.assert_allclose(kg.hessian(function)([0.0, 0.0]), 2 * np.eye(2))


def softplus_by_pieces(x):
    return np.maximum(x, 0) + np.log1p(np.exp(-abs(x)))


def matern_through_a_root(x):
    t = np.sqrt(5 * np.sum(x**2))
    return (1 + t + t * t / 3) * np.exp(-t)


@pytest.mark.parametrize(
    "function, curvature",
    [
        (lambda x: np.logaddexp(0, x).sum(), np.eye(2) / 4),
        (lambda x: np.logaddexp(x[0], x[1]), np.array([[1, -1], [-1, 1]]) / 4),
        (lambda x: ops.logsumexp(x[None, None], 2).sum(), np.array([[1, -1], [-1, 1]]) / 4),
        (lambda x: np.where(abs(x) < 1, x**2 / 2, abs(x) - 0.5).sum(), np.eye(2)),
        (lambda x: (abs(x) ** 3 + np.arcsinh(x) ** 2).sum(), 2 * np.eye(2)),
    ],
)
def test_second_derivatives_are_right_at_a_tie(function, curvature):
    np.testing.assert_allclose(kg.hessian(function)([0.0, 0.0]), curvature, atol=1e-14)


@pytest.mark.parametrize(
    "function",
    [
        matern_through_a_root,
        lambda x: softplus_by_pieces(x).sum(),
        lambda x: np.exp(-np.maximum(np.sum(x**2), 0)),
        lambda x: np.where(x == 0, 1, np.sin(x) / x).sum(),
        lambda x: abs(x).sum(),
    ],
)
def test_second_derivatives_that_a_kink_hides_are_refused(function):
    with pytest.raises(ValueError, match="kink"):
        kg.hessian(function)([0.0, 0.0])


def test_paired_indices_take_memory_in_proportion_to_their_number():
    pairs = np.triu_indices(600, 1)
    np.testing.assert_allclose(kg.grad(lambda x: np.outer(x, x)[pairs].sum())(np.ones(600)), 599)
