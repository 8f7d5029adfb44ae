"""Importing this registers `backend="krigrad"` with the scoringrules package, whose scores then serve in a rule.

It takes plain arrays too. Where scoringrules would refuse values, such as negative weights, a traced score is NaN.

Examples
--------
>>> import krigrad.scoringrules
>>> import scoringrules
>>> X = np.linspace(0, 1, 40)[:, None]
>>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
>>> def student(p, y):
...     return scoringrules.crps_t(y, 5.0, p.mean, p.sd, backend="krigrad")
>>> kg.GaussianProcessRegressor(criterion=student).fit(X, y).predict([[0.25]]).round(1)
array([1.])
"""

from typing import Any

import numpy as np
from scipy import special
from scoringrules.backend import backends
from scoringrules.backend.numpy import NumpyBackend

from . import ops
from ._tracing.traced import Traced, is_traced

__all__: list[str] = []


def _refuse_if(condition: Traced) -> None:
    condition._recording.guards.append(condition.any()._step)


class _Backend(NumpyBackend):  # type: ignore[misc]
    """NumPy's own serves, as its functions can be traced. These few would ask for the values."""

    name = "krigrad"

    def asarray(self, obj: Any, /, *, dtype: Any = None) -> Any:
        """A copy, as some scores change their arguments."""
        array = np.copy(ops.asarray(obj))
        return array if dtype is None else array.astype(dtype)

    def any(self, x: Any, /, *, axis: Any = None, keepdims: bool = False) -> Any:
        """scoringrules asks this only to refuse its arguments."""
        if not is_traced(x):
            return super().any(x, axis=axis, keepdims=keepdims)
        _refuse_if(x)
        return False

    def unique_values(self, x: Any) -> Any:
        """scoringrules asks this only to see that outcomes are 0 or 1."""
        if not is_traced(x):
            return super().unique_values(x)
        _refuse_if((x != 0) & (x != 1))
        return np.array([0, 1])

    def factorial(self, n: Any) -> Any:
        return np.where(n < 0, 0, special.gamma(n + 1.0)) if is_traced(n) else super().factorial(n)

    def comb(self, n: Any, k: Any) -> Any:
        if not is_traced((n, k)):
            return super().comb(n, k)
        return np.where((k <= n) & (n >= 0) & (k >= 0), special.binom(n, k), 0)


backends["krigrad"] = _Backend()
