"""The estimator that chooses its own model."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from . import _inputs, _settings
from ._base import Regressor
from ._family import FamilyLike
from ._fitting import OfRows
from ._inputs import Choice
from ._model import Model
from ._study import Table


class AutoRegressor(Regressor):
    """Tries a few dozen Gaussian processes and averages the best, as `krigrad auto` does.

    It chooses the kernel, warps, rotation, transform, noise and robustness. Its own leave-one-out scores flatter it;
    `krigrad.compare` gives honest ones. X and y are as for `GaussianProcessRegressor`.

    Parameters
    ----------
    family : str, callable or formula
        The distribution of y: "normal", "bernoulli", "binomial", "poisson" or "negative-binomial"; or your own, as a
        function of (y, f) that gives the log density, where f is the latent function.
    categorical : list[str or int] or None
        Further columns that are categories, by name or by position from 0.
    lonlat : tuple[str or int, str or int] or None
        The columns of a longitude and a latitude, in degrees.
    keep_missing : bool
        Whether rows may lack inputs, in the fit and in `predict`. Their intervals are wider.
    time : str, int or None
        The column along which a season is looked for and forecasts are judged. A lone column of dates is that.
    neighbors : int or None
        How many rows each row is conditioned on. None is exact up to 4000 rows, or 10,000 in a series.
    inducing : int or None
        With neighbours, the number of inducing points, through which far rows inform too. None lets the fit choose.
    max_rows : int or None
        Asks for exact models, on up to this many rows.
    n_jobs : int or None
        The number of threads. None is every core, or as many as OMP_NUM_THREADS says.
    random_state : int, numpy.random.RandomState or None
        The seed of the rows that candidates are compared on, in a long table.
    verbose : int
        Whether to show progress.
    executor : concurrent.futures.Executor, a Dask client or None
        Where the candidates are fitted.

    Attributes
    ----------
    members_ : list[dict]
        The models in the average, the heaviest first. Each has its `weight`, `description`, `kernel`, `transform`,
        `parameters` and `warnings`.
    trials_ : list[dict]
        Every candidate, with its `idea`, its `description`, its `crps` or `failure`, and whether it was `kept`. A
        loaded model has none.
    parameters_ : dict[str, float]
        The hyperparameters by name, in the units of the data, of the heaviest member.
    criterion_value_ : float
        The held-out CRPS of the average, or under a family its log loss.
    loo_scores_ : dict[str, float]
        The leave-one-out `rmse`, `q2`, `crps`, `nlpd` and `pva`, and the `coverage` of the 95% intervals.
    warnings_ : list[str]
        The sentences that the fit warned with.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : numpy.ndarray
        Their names, if X was a frame.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> best = kg.AutoRegressor().fit(X, np.exp(2 * y))
    >>> "scale" in best.members_[0]["description"]
    True
    >>> best.predict_quantiles([[0.25]], [0.025, 0.5, 0.975]).shape
    (1, 3)
    """

    def __init__(
        self,
        *,
        family: FamilyLike = "normal",
        categorical: Choice = None,
        lonlat: Choice = None,
        keep_missing: bool = False,
        time: str | int | None = None,
        neighbors: int | None = None,
        inducing: int | None = None,
        max_rows: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
        executor: Any = None,
    ) -> None:
        self.family = family
        self.categorical = categorical
        self.lonlat = lonlat
        self.keep_missing = keep_missing
        self.time = time
        self.neighbors = neighbors
        self.inducing = inducing
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.executor = executor

    def _task(self, table: Table) -> dict[str, object]:
        time = None if self.time is None else _inputs.names_of([self.time], table.inputs, "time")[0]
        return {"auto": {"time": time}}

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        groups: ArrayLike | None = None,
        noise_variances: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        **unknown: Any,
    ) -> AutoRegressor:
        """Chooses and fits the models, and returns the estimator.

        Parameters
        ----------
        X : array or frame
            The inputs, with a row for each observation.
        y : array
            The outputs, or a column of them for each model.
        groups : array or None
            A label for each row. Rows with equal labels are held out together.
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
        self._fit(X, y, OfRows(groups, None, noise_variances, trials, exposure, censored))
        return self

    @property
    def members_(self) -> Any:
        """The models in the average: each one's weight, description, kernel, transform, parameters and warnings."""
        return self._each(Model.members)

    @property
    def trials_(self) -> Any:
        """Every candidate: its idea, description, crps or failure, and whether it was kept. A file has none."""
        return self._each(lambda model: model.facts.get("trials", []))
