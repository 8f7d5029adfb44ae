"""Writes the mpmath reference values that tests/special.rs reads: python reference.py > reference.txt"""

from collections.abc import Callable
from typing import TypeAlias

import mpmath as mp

mp.mp.dps = 60
Real: TypeAlias = mp.mpf
Function = Callable[[Real], Real]


def quantile(p: Real) -> Real:
    return mp.findroot(lambda x: mp.log(mp.ncdf(x) / p), -mp.sqrt(-2 * mp.log(p)) if p < 0.1 else 0.5)


def log_cdf(x: Real) -> Real:
    return mp.log(mp.ncdf(x)) if x < 0 else mp.log1p(-mp.ncdf(-x))


def sigmoid(x: Real) -> Real:
    return 1 / (1 + mp.exp(-x))


def erf_slope(x: Real) -> Real:
    return 2 / mp.sqrt(mp.pi) * mp.exp(-x * x)


def matern(r2: Real, nu: Real) -> Real:
    t = mp.sqrt(2 * nu * r2)
    return 2 ** (1 - nu) / mp.gamma(nu) * t**nu * mp.besselk(nu, t)


WIDE = [-37.3, -20.1, -8.3, -2.9, -0.7, 1e-9, 0.4, 3.1, 9.7, 26.1]
FUNCTIONS: dict[str, tuple[Function, Function, list[float]]] = {
    "erf": (mp.erf, erf_slope, WIDE[1:]),
    "erfc": (mp.erfc, lambda x: -erf_slope(x), WIDE[1:]),
    "normal_pdf": (mp.npdf, lambda x: -x * mp.npdf(x), WIDE),
    "normal_cdf": (mp.ncdf, mp.npdf, WIDE),
    "normal_log_cdf": (log_cdf, lambda x: mp.npdf(x) / mp.ncdf(x), [-1e6, -300.0, *WIDE]),
    "normal_quantile": (quantile, lambda p: 1 / mp.npdf(quantile(p)), [1e-300, 1e-30, 1e-5, 0.3, 0.5001, 0.975]),
    "lgamma": (lambda x: mp.log(abs(mp.gamma(x))), mp.digamma, [-2.5, 1e-9, 0.5, 1.001, 2.001, 7.0, 1e8]),
    "softplus": (lambda x: mp.log1p(mp.exp(x)), sigmoid, [-700.0, 800.0, *WIDE]),
    "sigmoid": (sigmoid, lambda x: sigmoid(x) * sigmoid(-x), [-700.0, 700.0, *WIDE]),
    "tanh": (mp.tanh, lambda x: mp.sech(x) ** 2, WIDE),
    "exp_m1": (mp.expm1, mp.exp, WIDE),
    "ln_1p": (mp.log1p, lambda x: 1 / (1 + x), WIDE[4:]),
}
ORDERS = [0.3, 0.5, 0.77, 1.0, 1.02, 1.5, 2.0, 3.3, 8.0, 21.7, 50.0]
DISTANCES = [1e-12, 3e-9, 1e-5, 0.003, 0.05, 0.31, 0.7071, 1.0, 1.9, 4.4, 11.0, 29.0, 61.0]


def show(name: str, *numbers: Real) -> None:
    print(name, *(repr(float(number)) for number in numbers))


def show_matern(r2: Real, nu: Real) -> None:
    in_r2 = mp.diff(lambda u: matern(r2 * mp.exp(u), nu), 0) / r2
    show("matern", r2, nu, matern(r2, nu), in_r2, mp.diff(lambda order: matern(r2, order), nu))


def main() -> None:
    for name, (value, slope, points) in FUNCTIONS.items():
        for x in map(mp.mpf, points):
            show(name, x, value(x), slope(x))
    for nu in ORDERS:
        for r in DISTANCES:
            show_matern(mp.mpf(r * r), mp.mpf(nu))


if __name__ == "__main__":
    main()
