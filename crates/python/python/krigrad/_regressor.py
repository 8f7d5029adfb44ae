"""The estimator of one model, and the evaluation of its criterion."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _criteria, _settings
from ._base import Regressor
from ._criteria import CriterionLike
from ._host import warn
from ._inputs import Array, Choice, Schema
from ._kernels import KernelLike, as_kernel
from ._study import Scoring


class GaussianProcessRegressor(Regressor):
    """A Gaussian process, fitted by likelihood or by any scoring rule. The defaults are those of `krigrad fit`.

    X is an array, whose columns are named x1, x2, ..., or a frame, whose text and categorical columns are categories
    and whose dates are days. Nothing needs scaling. Each column of a 2-D y gets its own model, and the fitted
    attributes are then lists.

    Parameters
    ----------
    kernel : text such as "matern32(warp=true) + linear", a function, or the result of `krigrad.kernel`.
    criterion : "reml", "ml", "gcv", "two-step", "joint-nlpd", or a rule to cross-validate: "crps", "nlpd", "mse" and
        the like, a `krigrad.formula`, or a function of (p, y). A function of (gp) is a whole criterion.
    trend : "zero", "constant", "linear" or "quadratic".
    noise : "estimate", "varying", "none" or a fixed variance. None estimates it unless `fit` gets known variances.
    y_transform : "none", "log", "sqrt" or "boxcox". Predictions stay in the units of y. A rule sees the transformed
        y, rescaled to about its own spread.
    robust : whether rows that the others contradict get a noise of their own.
    neighbors : how many rows each is conditioned on. None is the exact model, or 30 past 20,000 rows.
    categorical : further columns that are categories, by name or by place from 0.
    lonlat : the columns of a longitude and a latitude, in degrees.
    folds : K random folds for a rule, in place of leave-one-out.
    buffer : a held-out row also hides the rows within this distance.
    start : values by name, such as {"noise": 0.1}, for the search to start from.
    fix : the names of parameters that keep their values.
    bounds : (lower, upper) by name, in place of those from the data.
    search : with False, the given values are used as they are.
    restarts : random starts, beyond those that the data suggest.
    tolerance : a search ends when three iterations gain less.
    calibrate : whether the variances are rescaled afterwards, so that the held-out errors have their predicted size.
    errors : whether to find `standard_errors_`, `intervals_` and `coefficients_`.
    max_rows : the most rows of an exact model, or of its joint draw.
    n_jobs : threads. None is every core, or as many as OMP_NUM_THREADS says.
    random_state : the seed of folds, restarts and batches.
    verbose : whether to show progress.
    executor : where an exact model's restarts run: a `concurrent.futures.Executor` or a Dask client.
    """

    def __init__(
        self,
        kernel: KernelLike = "matern52",
        *,
        criterion: CriterionLike = "reml",
        trend: str = "constant",
        noise: str | float | None = None,
        y_transform: str = "none",
        robust: bool = False,
        neighbors: int | None = None,
        categorical: Choice = None,
        lonlat: Choice = None,
        folds: int | None = None,
        buffer: float | None = None,
        start: Mapping[str, float] | None = None,
        fix: str | Iterable[str] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        search: bool = True,
        restarts: int = 0,
        tolerance: float = 1e-7,
        calibrate: bool = False,
        errors: bool = False,
        max_rows: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
        executor: Any = None,
    ) -> None:
        self.kernel = kernel
        self.criterion = criterion
        self.trend = trend
        self.noise = noise
        self.y_transform = y_transform
        self.robust = robust
        self.neighbors = neighbors
        self.categorical = categorical
        self.lonlat = lonlat
        self.folds = folds
        self.buffer = buffer
        self.start = start
        self.fix = fix
        self.bounds = bounds
        self.search = search
        self.restarts = restarts
        self.tolerance = tolerance
        self.calibrate = calibrate
        self.errors = errors
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.executor = executor

    def _scoring(self, seed: int) -> Scoring:
        buffer = None if self.buffer is None else _settings.number("buffer", self.buffer)
        return Scoring(_settings.optional_whole("folds", self.folds, 2), seed, buffer)

    def _noise(self) -> str | float | None:
        if self.noise is None or isinstance(self.noise, str):
            return self.noise and self.noise.lower()
        if np.ndim(self.noise) > 0:
            raise TypeError("noise takes one variance; give one for each row as fit(X, y, noise_variances=...)")
        return _settings.number("noise", self.noise)

    def _settings(self, rows: int, schema: Schema, seed: int) -> dict[str, object]:
        kernel = as_kernel(self.kernel)
        switches = {name: _settings.switch(name, getattr(self, name)) for name in SWITCHES}
        if not self.search and (self.robust or self.calibrate or self.errors or self.restarts):
            raise ValueError("robust, calibrate, errors and restarts need a search")
        if isinstance(self._noise(), float) and "noise" in (self.start or {}):
            raise ValueError("noise= fixes the variance, and start= begins a search for it; give one of them")
        bounds = dict(self.bounds or {})
        settings = {
            "kernel": kernel.text,
            "programs": list(kernel._programs.values()),
            "criterion": _criteria.describe(self.criterion),
            "trend": _settings.word("trend", self.trend),
            "noise": self._noise(),
            "transform": _settings.word("y_transform", self.y_transform),
            "neighbors": _settings.neighbors_for(rows, self.neighbors, self.max_rows),
            "start": {name: _settings.number("start", value) for name, value in dict(self.start or {}).items()},
            "fix": [self.fix] if isinstance(self.fix, str) else list(self.fix or []),
            "bounds": {name: [_settings.number("bounds", end) for end in ends] for name, ends in bounds.items()},
            "seed": seed,
            "restarts": _settings.whole("restarts", self.restarts, 0),
            "tolerance": _settings.number("tolerance", self.tolerance),
        }
        return {"single": settings | switches}

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        noise_variances: ArrayLike | None = None,
        **unknown: Any,
    ) -> GaussianProcessRegressor:
        """Finds the parameters.

        A rule holds out the rows with equal `groups` together, and averages their scores with `weights`.
        `noise_variances` are known ones, in the units of y squared.
        """
        _settings.refuse_unknown(unknown)
        self._fit(X, y, groups, weights, noise_variances)
        return self

    def _with_errors(self, key: str) -> Any:
        if key not in self._fitted()[0].extras:
            raise AttributeError("this needs a fit with errors=True")
        return self._each(lambda model: dict(model.extras[key]))

    @property
    def kernel_(self) -> Any:
        """The kernel's text, with the fitted values."""
        return self._each(lambda model: model.facts["kernel"])

    @property
    def outliers_(self) -> Any:
        """The rows that a robust fit set aside."""
        return self._each(lambda model: np.array(model.facts["outliers"], dtype=np.intp))

    @property
    def standard_errors_(self) -> Any:
        """By name; None where a parameter is fixed, or a warning gave the reason."""
        return self._with_errors("errors")

    @property
    def intervals_(self) -> Any:
        """The 95% interval of each parameter."""
        return self._with_errors("intervals")

    @property
    def coefficients_(self) -> Any:
        """The value and the standard error of each term of the trend."""
        return self._with_errors("coefficients")


SWITCHES = ("robust", "search", "calibrate", "errors")


def evaluation(X: Any, y: Any, settings: dict[str, Any], wants_hessian: bool) -> dict[str, Any]:
    of_rows = [settings.pop(name, None) for name in ("groups", "weights", "noise_variances")]
    estimator = GaussianProcessRegressor(search=False, **settings)
    studies = estimator._studies(X, y, *of_rows)
    if len(studies) > 1:
        raise ValueError("a criterion is evaluated for one output at a time")
    result = json.loads(studies[0].open().evaluate(estimator._host(), wants_hessian))
    warn(result["warnings"])
    return result


def evaluate(X: Any, y: Any, **settings: Any) -> tuple[float, dict[str, float]]:
    """The criterion and its derivative in each parameter, with no search, as `krigrad eval` gives them.

    `settings` are those of `GaussianProcessRegressor` and of its `fit`. Values go in the kernel's text, in `noise` or
    in `start`; those that are not given come from the data.
    """
    result = evaluation(X, y, settings, wants_hessian=False)
    return result["value"], result["gradient"]


def evaluate_hessian(X: Any, y: Any, **settings: Any) -> tuple[float, dict[str, float], Array]:
    """As `evaluate`, and the matrix of second derivatives, in the order of the gradient's names."""
    result = evaluation(X, y, settings, wants_hessian=True)
    count = len(result["gradient"])
    return result["value"], result["gradient"], np.array(result["hessian"], dtype=np.float64).reshape(count, count)
