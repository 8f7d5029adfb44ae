"""A criterion as a plain function of the free parameters, for other optimisers and samplers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._host import Host, warn
from ._inputs import Array
from ._regressor import unsearched


class Objective:
    """What `objective` returns. A call on an array of values gives the criterion and its gradient.

    Attributes
    ----------
    names : list[str]
        Those of the free parameters, in order.
    values : numpy.ndarray
        The values that were given, or else those that the data suggest.
    bounds : list[tuple[float, float]]
        The range of each that a fit would search, as `scipy.optimize.minimize` takes them.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> objective = kg.objective(X, y, noise=0.01)
    >>> isinstance(objective, kg.Objective), objective.names, objective.hessian(objective.values).shape
    (True, ['variance', 'lengthscale[x1]'], (2, 2))
    """

    def __init__(self, native: _native.Objective, host: Host) -> None:
        self._native = native
        self._host = host
        parameters = native.parameters()
        self.names = [name for name, _, _ in parameters]
        self.values = np.array([value for _, value, _ in parameters], dtype=np.float64)
        self.bounds = [bounds for _, _, bounds in parameters]

    def __call__(self, values: ArrayLike) -> tuple[float, Array]:
        """The value and the gradient. A singular covariance matrix is a ValueError, as no jitter is added."""
        return self._native.evaluate(self._host, np.ravel(np.asarray(values, dtype=np.float64)))

    def hessian(self, values: ArrayLike) -> Array:
        """The matrix of second derivatives."""
        return self._native.hessian(self._host, np.ravel(np.asarray(values, dtype=np.float64)))


def objective(X: Any, y: Any, **settings: Any) -> Objective:
    """The criterion as a function of the free parameters, which is bound to the data and traced once.

    `settings` are those of `evaluate`. A criterion is a mean over the rows, so a log-likelihood is minus n times "ml".

    Examples
    --------
    >>> from scipy.optimize import minimize
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> objective = kg.objective(X, y, criterion="nlpd")
    >>> def in_logarithms(logs):
    ...     value, gradient = objective(np.exp(logs))
    ...     return value, gradient * np.exp(logs)
    >>> best = minimize(in_logarithms, np.log(objective.values), jac=True, bounds=np.log(objective.bounds))
    >>> bool(best.fun < objective(objective.values)[0])
    True
    """
    study, host = unsearched(X, y, settings)
    native = study.open().objective(host)
    warn(native.warnings())
    return Objective(native, host)
