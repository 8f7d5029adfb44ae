"""The ufuncs of scipy.special by their names, in terms of the library's ops."""

import math
from functools import partial
from typing import Any

import numpy as np

from .traced import UFUNCS, Traced, apply, implements
from .ufuncs import select

SAME_OP = {
    "erf": "erf",
    "erfc": "erfc",
    "erfcx": "erfcx",
    "erfinv": "erf_inverse",
    "ndtr": "normal_cdf",
    "log_ndtr": "normal_log_cdf",
    "ndtri": "normal_quantile",
    "gamma": "gamma",
    "gammaln": "lgamma",
    "psi": "digamma",
    "betaln": "ln_beta",
    "expit": "sigmoid",
    "expi": "exponential_integral",
    "xlogy": "xlogy",
    "owens_t": "owens_t",
    "i0e": "bessel_i0_scaled",
    "i1e": "bessel_i1_scaled",
}
# SciPy puts the argument last, and the library first.
ARGUMENT_LAST = {
    "gammainc": "gamma_cdf",
    "gammaincc": "gamma_survival",
    "gammaincinv": "gamma_quantile",
    "betainc": "beta_cdf",
    "betaincinv": "beta_quantile",
    "stdtr": "student_cdf",
    "stdtrit": "student_quantile",
    "hyp2f1": "hypergeometric",
    "kve": "bessel_k_scaled",
}


def argument_first(op: str, *operands: Any) -> Traced:
    return apply(op, operands[-1], *operands[:-1])


def gamma_sign(x: Traced) -> Traced:
    return select(x > 0, 1, 1 - 2 * (apply("floor", x) % 2))


def beta(a: Traced, b: Traced) -> Traced:
    size = apply("exp", apply("ln_beta", a, b))
    return gamma_sign(a) * gamma_sign(b) * gamma_sign(apply("add", a, b)) * size


def binom(n: Traced, k: Traced) -> Traced:
    """Through the beta function, which is infinite where the coefficient is zero."""
    return 1 / ((n + 1.0) * beta(n + 1.0 - k, k + 1.0))


def relative_entropy(x: Traced, y: Traced) -> Traced:
    return select((x < 0) | (y < 0), np.inf, apply("xlogy", x, x) - apply("xlogy", x, y))


def exprel(x: Traced) -> Traced:
    """(eˣ − 1)/x. Near zero its series keeps the derivatives right."""
    series = np.polyval([1 / math.factorial(power) for power in range(8, 0, -1)], x)  # type: ignore[call-overload]
    return select(abs(x) > 0.02, apply("exp_m1", x) / x, series)


def box_cox_of_log(log: Traced, power: Traced) -> Traced:
    return select(log == -np.inf, select(power > 0, -1 / power, -np.inf), log * exprel(power * log))


def log_of_inverse_box_cox(z: Traced, power: Traced) -> Traced:
    u = power * z
    series = np.polyval([(-1) ** order / (order + 1) for order in range(9, -1, -1)], u)  # type: ignore[call-overload]
    return z * select(abs(u) > 0.02, apply("ln_1p", u) / u, series)


def bessel_k(order: Any, x: Traced) -> Traced:
    return apply("bessel_k_scaled", x, order) * apply("exp", -1.0 * x)


@implements(np.i0)
def i0(x: Traced) -> Traced:
    return apply("bessel_i0_scaled", x) * apply("exp", abs(x))


UFUNCS.update({name: partial(apply, op) for name, op in SAME_OP.items()})
UFUNCS.update({name: partial(argument_first, op) for name, op in ARGUMENT_LAST.items()})
UFUNCS.update(
    erfcinv=lambda x: -apply("normal_quantile", x / 2) / math.sqrt(2),
    logit=lambda x: apply("ln", x) - apply("ln_1p", -1.0 * x),
    log_expit=lambda x: -apply("softplus", -1.0 * x),
    loggamma=lambda x: select(x < 0, np.nan, apply("lgamma", x)),
    gammasgn=gamma_sign,
    rgamma=lambda x: gamma_sign(x) * apply("exp", -apply("lgamma", x)),
    poch=lambda z, m: (
        gamma_sign(1.0 * z + m) * gamma_sign(z) * apply("exp", apply("lgamma", 1.0 * z + m) - apply("lgamma", z))
    ),
    beta=beta,
    binom=binom,
    betaincc=lambda a, b, x: apply("beta_cdf", 1 - x, b, a),
    gammainccinv=lambda a, p: apply("gamma_quantile", 1 - p, a),
    chdtr=lambda df, x: apply("gamma_cdf", x / 2, df / 2),
    chdtrc=lambda df, x: apply("gamma_survival", x / 2, df / 2),
    gdtr=lambda rate, shape, x: apply("gamma_cdf", rate * x, shape),
    gdtrc=lambda rate, shape, x: apply("gamma_survival", rate * x, shape),
    pdtr=lambda k, mean: apply("gamma_survival", mean, apply("floor", k) + 1),
    pdtrc=lambda k, mean: apply("gamma_cdf", mean, apply("floor", k) + 1),
    fdtr=lambda m, n, x: apply("beta_cdf", m * x / (1.0 * m * x + n), m / 2, n / 2),
    fdtrc=lambda m, n, x: apply("beta_cdf", n / (1.0 * m * x + n), n / 2, m / 2),
    huber=lambda delta, r: select(delta < 0, np.inf, apply("huber", r, delta)),
    pseudo_huber=lambda delta, r: select(delta < 0, np.inf, delta * r**2 / (delta + np.hypot(delta, r))),
    xlog1py=lambda x, y: select(y == -1, apply("xlogy", x, 0), x * apply("ln_1p", y)),
    entr=lambda x: select(x < 0, -np.inf, -apply("xlogy", x, x)),
    rel_entr=relative_entropy,
    kl_div=lambda x, y: relative_entropy(x, y) - x + y,
    exprel=exprel,
    exp10=lambda x: apply("exp", x * math.log(10)),
    exp1=lambda x: select(x < 0, np.nan, -apply("exponential_integral", -1.0 * x)),
    cosm1=lambda x: -2 * apply("sin", x / 2) ** 2,
    boxcox=lambda x, power: box_cox_of_log(apply("ln", x), power),
    boxcox1p=lambda x, power: box_cox_of_log(apply("ln_1p", x), power),
    inv_boxcox=lambda z, power: apply("exp", log_of_inverse_box_cox(z, power)),
    inv_boxcox1p=lambda z, power: apply("exp_m1", log_of_inverse_box_cox(z, power)),
    i0=i0,
    i1=lambda x: apply("bessel_i1_scaled", x) * apply("exp", abs(x)),
    kv=bessel_k,
    k0=partial(bessel_k, 0),
    k1=partial(bessel_k, 1),
    k0e=lambda x: apply("bessel_k_scaled", x, 0),
    k1e=lambda x: apply("bessel_k_scaled", x, 1),
)
