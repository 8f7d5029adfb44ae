"""The estimator of one model, and the evaluation of its criterion."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _criteria, _inputs, _parts, _settings
from ._base import Regressor
from ._criteria import CriterionLike
from ._family import FamilyLike
from ._fitting import OfRows
from ._host import Host, warn
from ._inputs import Array, Choice
from ._kernels import KernelLike, as_kernel
from ._posterior import Posterior
from ._recorded import Recorded, Sizes
from ._study import Scoring, Study, Table
from ._tracing.traced import is_traced

Function = Callable[..., Any]


class GaussianProcessRegressor(Regressor):
    """A Gaussian process, fitted by likelihood or by any scoring rule. The defaults are those of `krigrad fit`.

    X is an array, whose columns are named x1, x2, ..., or a frame, whose text and categorical columns are categories
    and whose dates are days. Nothing needs scaling. Each column of a 2-D y gets its own model, and the fitted
    attributes are then lists.

    Parameters
    ----------
    kernel : str, callable or Kernel
        Text such as `"matern32(warp=true) + linear"`, a function of your own, or the result of `krigrad.kernel`.
    criterion : str, callable or formula
        What the fit minimises: "reml", "ml", "gcv", "two-step" or "joint-nlpd", or a scoring rule to cross-validate.
        A rule is a name such as "crps", "nlpd" or "mse", a `krigrad.formula`, or a function of (p, y). A function of
        the model alone, (gp), is a whole criterion, and `krigrad.joint` makes one of a rule for folds.
    family : str, callable or formula
        The distribution of y: "normal", "bernoulli", "binomial", "poisson" or "negative-binomial"; or your own, as a
        function of (y, f) that gives the log density, where f is the latent function.
    trend : str or callable
        The part of the mean that is linear in its coefficients: "zero", "constant", "linear" or "quadratic", or a
        function of x that gives a column for each term.
    mean : callable or None
        A function of x, such as a physical model. The trend and the process add to it.
    noise : str, float, callable or None
        "estimate", "varying", "none", a fixed variance, or a function of x that multiplies the parameter `noise`. None
        estimates it, unless `fit` gets known variances or the family is not normal.
    y_transform : str or callable
        "none", "log", "sqrt", "boxcox", or an increasing function of y. Predictions stay in the units of y. A rule sees
        the transformed y, rescaled to about its own spread.
    robust : bool
        Whether outliers, the rows that the others contradict, get a noise of their own.
    neighbors : int or None
        How many rows each row is conditioned on. None is the exact model, or 30 past 20,000 rows.
    inducing : int or None
        With neighbours, the number of inducing points, through which far rows inform too. None lets the fit choose.
    categorical : list[str or int] or None
        Further columns that are categories, by name or by position from 0.
    lonlat : tuple[str or int, str or int] or None
        The columns of a longitude and a latitude, in degrees.
    keep_missing : bool
        Whether rows may lack inputs, in the fit and in `predict`. Their intervals are wider.
    folds : int or None
        The number of random folds for a rule, in place of leave-one-out.
    buffer : float or None
        A held-out row also hides the rows within this distance.
    start : dict[str, float] or None
        Values for the search to start from, such as `{"noise": 0.1}`.
    fix : str, list[str] or None
        The names of hyperparameters that keep their values.
    bounds : dict[str, tuple[float, float]] or None
        Lower and upper bounds by name, in place of those from the data.
    search : bool
        With False, the given values are used as they are.
    restarts : int
        The number of random starts, beyond those that the data suggest.
    tolerance : float
        A search ends when three iterations gain less than this.
    calibrate : bool
        Whether the variances are rescaled afterwards, so that the held-out errors have their predicted size.
    fit_tails : bool
        Whether predictions get the skew and the tails of the held-out errors, and any floor or ceiling of the output.
    errors : bool
        Whether to find `standard_errors_`, `intervals_` and `coefficients_`.
    max_rows : int or None
        The most rows of an exact model, or of its joint draw.
    n_jobs : int or None
        The number of threads. None is every core, or as many as OMP_NUM_THREADS says.
    random_state : int, numpy.random.RandomState or None
        The seed of folds, restarts and batches.
    verbose : int
        Whether to show progress.
    executor : concurrent.futures.Executor, a Dask client or None
        Where the restarts run.

    Attributes
    ----------
    parameters_ : dict[str, float]
        The hyperparameters by name, in the units of the data.
    criterion_value_ : float
        The criterion where the fit ended.
    loo_scores_ : dict[str, float]
        The leave-one-out `rmse`, `q2`, `crps`, `nlpd` and `pva`, and the `coverage` of the 95% intervals.
    warnings_ : list[str]
        The sentences that the fit warned with.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : numpy.ndarray
        Their names, if X was a frame.
    kernel_ : str
        The kernel as text, with the fitted values.
    outliers_ : numpy.ndarray
        The rows that a robust fit set aside, from 0.
    standard_errors_ : dict[str, float or None]
        With `errors=True`, the standard error of each hyperparameter. It is None for a fixed one, and where a warning
        gave the reason.
    intervals_ : dict[str, list[float] or None]
        With `errors=True`, the 95% confidence interval of each hyperparameter.
    coefficients_ : dict[str, list[float]]
        With `errors=True`, the value and the standard error of each term of the trend.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> gp = kg.GaussianProcessRegressor(criterion="crps").fit(X, y)
    >>> list(gp.parameters_)
    ['variance', 'lengthscale[x1]', 'noise']
    >>> mean, sd = gp.predict([[0.25]], return_std=True)
    >>> mean.round(1)
    array([1.])
    """

    # An older pickle has neither of these two.
    fit_tails: bool = False
    mean: Function | None = None

    def __init__(
        self,
        kernel: KernelLike = "matern52",
        *,
        criterion: CriterionLike = "reml",
        family: FamilyLike = "normal",
        trend: str | Function = "constant",
        mean: Function | None = None,
        noise: str | float | Function | None = None,
        y_transform: str | Function = "none",
        robust: bool = False,
        neighbors: int | None = None,
        inducing: int | None = None,
        categorical: Choice = None,
        lonlat: Choice = None,
        keep_missing: bool = False,
        folds: int | None = None,
        buffer: float | None = None,
        start: Mapping[str, float] | None = None,
        fix: str | Iterable[str] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        search: bool = True,
        restarts: int = 0,
        tolerance: float = 1e-7,
        calibrate: bool = False,
        fit_tails: bool = False,
        errors: bool = False,
        max_rows: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
        executor: Any = None,
    ) -> None:
        self.kernel = kernel
        self.criterion = criterion
        self.family = family
        self.trend = trend
        self.mean = mean
        self.noise = noise
        self.y_transform = y_transform
        self.robust = robust
        self.neighbors = neighbors
        self.inducing = inducing
        self.categorical = categorical
        self.lonlat = lonlat
        self.keep_missing = keep_missing
        self.folds = folds
        self.buffer = buffer
        self.start = start
        self.fix = fix
        self.bounds = bounds
        self.search = search
        self.restarts = restarts
        self.tolerance = tolerance
        self.calibrate = calibrate
        self.fit_tails = fit_tails
        self.errors = errors
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.executor = executor

    def _scoring(self, seed: int) -> Scoring:
        buffer = None if self.buffer is None else _settings.number("buffer", self.buffer)
        return Scoring(_settings.optional_whole("folds", self.folds, 2), seed, buffer)

    def _noise(self) -> str | None:
        if callable(self.noise):
            return "varying"
        if self.noise is None or isinstance(self.noise, str):
            return self.noise
        if np.ndim(self.noise) > 0:
            raise TypeError("noise takes one variance; give one for each row as fit(X, y, noise_variances=...)")
        if "noise" in (self.start or {}):
            raise ValueError("noise= fixes the variance, and start= begins a search for it; give one of them")
        return repr(_settings.number("noise", self.noise))

    def _recorded(self, sizes: Sizes) -> Recorded | None:
        return _criteria.record(self.criterion, sizes)

    def _parts(self, table: Table) -> dict[str, object]:
        """The programs of those that are functions."""
        if self.mean is not None and not callable(self.mean):
            raise TypeError(f"mean takes a function of x, not {self.mean!r}; a constant or a line is a trend")
        roles = {"transform": _parts.TRANSFORM, "noise": _parts.NOISE, "trend": _parts.TREND, "mean": _parts.MEAN}
        return {
            name: _parts.record(function, role, table.y if role is _parts.TRANSFORM else table.x, len(table.inputs))
            for name, role in roles.items()
            if callable(function := getattr(self, role.setting))
        }

    def _task(self, table: Table) -> dict[str, object]:
        kernel = as_kernel(self.kernel)
        switches = {name: _settings.switch(name, getattr(self, name)) for name in SWITCHES}
        if not self.search and (self.robust or self.calibrate or self.fit_tails or self.errors or self.restarts):
            raise ValueError("robust, calibrate, fit_tails, errors and restarts need a search")
        # Sorted, `lengthscale` comes before `lengthscale[x1]`, which then overrides it.
        start = sorted(dict(self.start or {}).items())
        bounds = sorted(dict(self.bounds or {}).items())
        settings = {
            "kernel": kernel.text,
            "programs": list(kernel._programs.values()),
            "criterion": _criteria.describe(self.criterion),
            "recorded": self._parts(table),
            "trend": "zero" if callable(self.trend) else _settings.word("trend", self.trend),
            "noise": self._noise(),
            "transform": "none" if callable(self.y_transform) else _settings.word("y_transform", self.y_transform),
            "start": [(name, _settings.number("start", value)) for name, value in start],
            "fix": [self.fix] if isinstance(self.fix, str) else list(self.fix or []),
            "bounds": [(name, [_settings.number("bounds", end) for end in ends]) for name, ends in bounds],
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
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        **unknown: Any,
    ) -> GaussianProcessRegressor:
        """Estimates the hyperparameters, and returns the estimator.

        Parameters
        ----------
        X : array or frame
            The inputs, with a row for each observation.
        y : array
            The outputs, or a column of them for each model.
        groups : array or None
            A label for each row. Rows with equal labels are held out together.
        weights : array or None
            The weight of each row in a rule's mean score.
        noise_variances : array or None
            The known noise variance of each row, in the units of y squared.
        trials : array or None
            The number of trials of each row, for the binomial family.
        exposure : array or None
            What the mean of each count is multiplied by, such as a population or a length of time.
        censored : array or None
            For each row "left", "right" or "no": the true value is at most, at least, or exactly y.
        """
        _settings.refuse_unknown(unknown)
        self._fit(X, y, OfRows(groups, weights, noise_variances, trials, exposure, censored))
        return self

    def posterior(self, points: Any, output: int | None = None) -> Posterior:
        """The distribution of the function, without noise, at each row of `points`, which may be traced.

        Nothing is factorised again. Under `y_transform` it is that of the transformed output, and a warning says so.
        Under a family it is that of the latent function.
        """
        model = self._only(output)
        if "transform" in model.facts:
            warn(["The posterior is that of the transformed output; `predict` gives the output itself."])
        if not is_traced(points):
            points = _inputs.read_as_fitted(self, points, model.schema(), self._heading).x
        return Posterior(model.native, points)

    def _with_errors(self, read: Callable[[dict[str, Any]], Any]) -> Any:
        if "errors" not in self._fitted()[0].facts:
            raise AttributeError("this needs a fit with errors=True")
        return self._each(lambda model: read(model.facts))

    @property
    def kernel_(self) -> Any:
        """The kernel's text, with the fitted values."""
        return self._each(lambda model: model.facts["kernel"])

    @property
    def outliers_(self) -> Any:
        """The rows that a robust fit set aside."""
        return self._each(lambda model: np.array(model.facts.get("outliers", []), dtype=np.intp))

    @property
    def standard_errors_(self) -> Any:
        """By name; None where a parameter is fixed, or a warning gave the reason."""
        return self._with_errors(lambda facts: dict(facts["errors"]))

    @property
    def intervals_(self) -> Any:
        """The 95% interval of each parameter."""
        return self._with_errors(lambda facts: dict(facts["intervals"]))

    @property
    def coefficients_(self) -> Any:
        """The value and the standard error of each term of the trend."""
        return self._with_errors(
            lambda facts: {name: [term["value"], term["error"]] for name, term in facts["coefficients"].items()}
        )


SWITCHES = ("robust", "search", "calibrate", "fit_tails", "errors")
OF_ROWS = ("groups", "weights", "noise_variances", "trials", "exposure", "censored")


def unsearched(X: Any, y: Any, settings: dict[str, Any]) -> tuple[Study, Host]:
    """`settings` are those of the estimator and of its `fit`."""
    of_rows = {name: settings.pop(name, None) for name in OF_ROWS}
    estimator = GaussianProcessRegressor(search=False, **settings)
    studies = estimator._studies(X, y, OfRows(**of_rows))
    if len(studies) > 1:
        raise ValueError("a criterion is evaluated for one output at a time")
    return studies[0], estimator._host()


def evaluation(X: Any, y: Any, settings: dict[str, Any], wants_hessian: bool) -> dict[str, Any]:
    study, host = unsearched(X, y, settings)
    result = json.loads(study.open().evaluate(host, wants_hessian))
    warn(result["warnings"])
    return result


def evaluate(X: Any, y: Any, **settings: Any) -> tuple[float, dict[str, float]]:
    """The criterion and its derivative in each parameter, with no search, as `krigrad eval` gives them.

    `settings` are those of `GaussianProcessRegressor` and of its `fit`. Values go in the kernel's text, in `noise` or
    in `start`; those that are not given come from the data.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> value, gradient = kg.evaluate(X, y, kernel="matern52(lengthscale=0.3)", noise=0.01, criterion="crps")
    >>> gradient["noise"] > 0
    True
    """
    result = evaluation(X, y, settings, wants_hessian=False)
    return result["value"], result["gradient"]


def evaluate_hessian(X: Any, y: Any, **settings: Any) -> tuple[float, dict[str, float], Array]:
    """As `evaluate`, and the matrix of second derivatives, in the order of the gradient's names.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> value, gradient, hessian = kg.evaluate_hessian(X, y, start={"noise": 0.01})
    >>> list(gradient), hessian.shape
    (['variance', 'lengthscale[x1]', 'noise'], (3, 3))
    """
    result = evaluation(X, y, settings, wants_hessian=True)
    hessian = [list(row.values()) for row in result["hessian"].values()]
    return result["value"], result["gradient"], np.array(hessian, dtype=np.float64)
