"""Writes the mpmath values and slopes that tests/distributions.rs reads: python distributions.py > distributions.txt"""

from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import mpmath as mp

mp.mp.dps = 110
Real: TypeAlias = mp.mpf


def student_cdf(t: Real, df: Real) -> Real:
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) / 2
    return tail if t < 0 else 1 - tail


def owens_t(h: Real, a: Real) -> Real:
    integral = mp.quad(lambda x: mp.exp(-h * h * x * x / 2) / (1 + x * x), [0, a / 64, a / 8, a])
    return mp.exp(-h * h / 2) * integral / (2 * mp.pi)


def grid(*values: list[float]) -> list[tuple[float, ...]]:
    return list(product(*values))


WIDE = [-20.1, -2.9, 1e-9, 0.4, 9.7, 300.0]
INSIDE = [-0.999999, -0.3, 1e-9, 0.8]
GAMMA = [*grid([1e-8, 0.3, 4.0, 35.0], [0.05, 1.0, 3.5, 30.0]), (900.0, 1000.0), (1100.0, 1000.0)]
FUNCTIONS: dict[str, tuple[Callable[..., Real], list[tuple[float, ...]]]] = {
    "gamma": (mp.gamma, grid([-2.5, 1e-9, 0.5, 7.0, 150.0])),
    "digamma": (mp.digamma, grid([-2.5, 1e-9, 0.5, 7.0, 1e8])),
    "erfcx": (lambda x: mp.exp(x * x) * mp.erfc(x), grid([*WIDE, 1e6])),
    "erf_inverse": (mp.erfinv, grid(INSIDE)),
    "exponential_integral": (mp.ei, grid([-300.0, *WIDE])),
    "bessel_i0_scaled": (lambda x: mp.besseli(0, x) * mp.exp(-abs(x)), grid(WIDE)),
    "bessel_i1_scaled": (lambda x: mp.besseli(1, x) * mp.exp(-abs(x)), grid(WIDE)),
    "asin": (mp.asin, grid(INSIDE)),
    "acos": (mp.acos, grid(INSIDE)),
    "atanh": (mp.atanh, grid(INSIDE)),
    "acosh": (mp.acosh, grid([1.000001, 3.0, 1e200])),
    "tan": (mp.tan, grid(WIDE)),
    "atan": (mp.atan, grid(WIDE)),
    "sinh": (mp.sinh, grid(WIDE)),
    "cosh": (mp.cosh, grid(WIDE)),
    "asinh": (mp.asinh, grid(WIDE)),
    "atan2": (mp.atan2, grid([-2.0, 1e-9], [-0.3, 5.0])),
    "owens_t": (owens_t, grid([-12.0, 0.1, 3.0], [-0.2, 0.99, 1.5, 40.0])),
    "ln_beta": (lambda a, b: mp.log(mp.beta(a, b)), grid([1e-6, 0.5, 12.0, 1e12], [0.3, 40.0, 1e9])),
    "gamma_cdf": (lambda x, shape: mp.gammainc(shape, 0, x, regularized=True), GAMMA),
    "gamma_survival": (lambda x, shape: mp.gammainc(shape, x, regularized=True), [*GAMMA[4:], (500.0, 2.5)]),
    "student_cdf": (student_cdf, grid([-1e6, -30.0, -2.0, -1e-4, 1.3], [0.5, 4.0, 30.0]) + grid([-8.0, 0.7], [1e5])),
    "beta_cdf": (
        lambda x, a, b: mp.betainc(a, b, 0, x, regularized=True),
        grid([1e-6, 0.4, 0.9], [0.2, 3.0, 40.0], [0.5, 7.0]),
    ),
    "bessel_k_scaled": (lambda x, order: mp.besselk(order, x) * mp.exp(x), grid([1e-4, 1.0, 400.0], [0.3, 2.5, 11.0])),
    "hypergeometric": (lambda z, a, b, c: mp.hyp2f1(a, b, c, z), grid([-50.0, -0.5, 0.95], [0.5], [0.8, 4.0], [1.5])),
}


def slope(function: Callable[..., Real], point: list[Real], place: int) -> Real:
    def moved(share: Real) -> Real:
        return function(*point[:place], point[place] * (1 + share), *point[place + 1 :])

    step = mp.mpf("1e-16")
    return (moved(step) - moved(-step)) / (2 * step * point[place])


def main() -> None:
    for name, (function, points) in FUNCTIONS.items():
        for given in points:
            point = list(map(mp.mpf, given))
            slopes = [slope(function, point, place) for place in range(len(point))]
            print(name, *(repr(float(number)) for number in [*point, function(*point), *slopes]))


if __name__ == "__main__":
    main()
