"""The fitted function at new points, which may be traced."""

from functools import cached_property
from typing import Any

from . import _native
from ._tracing.derivatives import value_of_constants
from ._tracing.graph import Normal
from ._tracing.traced import Traced, ask, is_traced, items, lift


class Posterior(Normal):
    """The distribution of the function, without noise, at some points. `GaussianProcessRegressor.posterior` gives it.

    Its attributes are traced if the points are, and plain arrays otherwise.

    Attributes
    ----------
    mean : Traced or numpy.ndarray
        The mean at each point.
    variance : Traced or numpy.ndarray
        The variance at each point.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> gp = kg.GaussianProcessRegressor().fit(X, 3 * X[:, 0] + np.random.default_rng(0).normal(0, 0.01, 40))
    >>> isinstance(gp.posterior([[0.5]]), kg.Posterior)
    True
    >>> kg.grad(lambda x: gp.posterior(x[None]).mean.sum())([0.5]).round(1)
    array([3.])
    """

    def __init__(self, fitted: _native.Fitted, points: Any) -> None:
        self._fitted = fitted
        self._is_traced = is_traced(points)
        [self._points] = lift(points)
        count = self._points._lengths[:1]
        moments = items(self._ask("moments", ()), count, count)
        super().__init__(*(moments if self._is_traced else value_of_constants(lift(moments)[0])))

    def _ask(self, part: str, lengths: tuple[int | None, ...]) -> Traced:
        return ask(self._points._recording, f"object:{part}", lengths, self._points, object=self._fitted)

    @cached_property
    def covariance(self) -> Any:
        """The covariance matrix of the function's values at the points. A model with neighbours has none."""
        covariance = self._ask("covariance", self._points._lengths[:1] * 2)
        return covariance if self._is_traced else value_of_constants(covariance)
