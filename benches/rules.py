"""The value and the gradient of two rules that are written in NumPy, beside the same in jitted JAX.

From the root, after `pip install ./crates/python jax`: python benches/rules.py
"""

import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import krigrad as kg
import numpy as np
from jax.scipy import linalg as jax_linalg
from jax.scipy import special as jax_special
from scipy import special

jax.config.update("jax_enable_x64", True)

ROUNDS = 5
REPEATS = {200: 40, 2000: 2}
# The variance, two length scales and the noise.
VALUES = np.array([1.3, 0.4, 0.9, 0.03])
GRID = np.linspace(-3, 4, 100)
MEMBERS = np.random.default_rng(0).standard_normal(20)
NUMPY = SimpleNamespace(ndtr=special.ndtr, trapezoid=np.trapezoid)
JAX = SimpleNamespace(ndtr=jax_special.ndtr, trapezoid=jnp.trapezoid)


def quadrature(library: Any, p: Any, y: Any) -> Any:
    """The CRPS as an integral over thresholds."""
    below = library.ndtr((GRID - p.mean[:, None]) / p.sd[:, None])
    return library.trapezoid((below - (y[:, None] <= GRID)) ** 2, GRID, axis=1)


def ensemble(_: Any, p: Any, y: Any) -> Any:
    """The CRPS of an ensemble, from all its pairs."""
    members = p.mean[:, None] + p.sd[:, None] * MEMBERS
    spread = abs(members[:, :, None] - members[:, None, :]).mean(axis=(1, 2))
    return abs(members - y[:, None]).mean(axis=1) - spread / 2


def criterion_in_jax(rule: Callable[..., Any], values: Any, x: Any, y: Any) -> Any:
    squares = (((x[:, None] - x) / values[1:3]) ** 2).sum(-1)
    t = jnp.sqrt(5 * squares + 1e-300)
    identity = jnp.eye(len(y))
    covariance = values[0] * (1 + t + t**2 / 3) * jnp.exp(-t) + values[3] * identity
    precision = jax_linalg.cho_solve(jax_linalg.cho_factor(covariance), identity)
    variance = 1 / jnp.diag(precision)
    p = SimpleNamespace(mean=y - variance * (precision @ y), sd=jnp.sqrt(variance))
    return rule(JAX, p, y).mean()


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def compare(rule: Callable[..., Any], rows: int) -> None:
    """The two take turns, so that a slow spell of the machine does not fall on one of them."""
    rng = np.random.default_rng(0)
    x = rng.random((rows, 2))
    y = np.sin(6 * x[:, 0]) + x[:, 1] + 0.15 * rng.standard_normal(rows)
    objective = kg.objective(x, y, trend="zero", criterion=lambda p, y: rule(NUMPY, p, y))
    jitted = jax.jit(jax.value_and_grad(partial(criterion_in_jax, rule)))
    arguments = [jnp.asarray(array) for array in (VALUES, x, y)]
    calls = [lambda: objective(VALUES), lambda: jax.block_until_ready(jitted(*arguments))]

    np.testing.assert_allclose(np.hstack(calls[0]()), np.hstack(calls[1]()), 1e-6)
    rounds = [[min(seconds(call) for _ in range(REPEATS[rows])) for call in calls] for _ in range(ROUNDS)]
    ours, theirs = 1e3 * np.min(rounds, axis=0)
    print(f"{rule.__name__:10} {rows:4} rows: krigrad {ours:7.2f} ms, JAX {theirs:7.2f} ms, lead {theirs / ours:.1f}")


if __name__ == "__main__":
    for rule in (quadrature, ensemble):
        for rows in REPEATS:
            compare(rule, rows)
