"""The estimator that chooses its own model."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from . import _inputs, _settings
from ._base import Regressor
from ._inputs import Choice, Schema
from ._model import Model


class AutoRegressor(Regressor):
    """Tries a few dozen Gaussian processes and averages the best, as `krigrad auto` does.

    It chooses the kernel, warps, rotation, transform, noise and robustness. Its own leave-one-out scores flatter it;
    `krigrad.compare` gives honest ones. X and y are as for `GaussianProcessRegressor`.

    Parameters
    ----------
    categorical : further columns that are categories, by name or by place from 0.
    lonlat : the columns of a longitude and a latitude, in degrees.
    time : the column along which a season is looked for and forecasts are judged. A lone column of dates is that.
    neighbors : how many rows each is conditioned on. None is exact up to 4000 rows, or 10,000 in a series.
    max_rows : asks for exact models, on up to this many rows.
    n_jobs : threads. None is every core, or as many as OMP_NUM_THREADS says.
    random_state : the seed of the rows that candidates are compared on, in a long table.
    verbose : whether to show progress.
    executor : where the candidates are fitted: a `concurrent.futures.Executor` or a Dask client.
    """

    def __init__(
        self,
        *,
        categorical: Choice = None,
        lonlat: Choice = None,
        time: str | int | None = None,
        neighbors: int | None = None,
        max_rows: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
        executor: Any = None,
    ) -> None:
        self.categorical = categorical
        self.lonlat = lonlat
        self.time = time
        self.neighbors = neighbors
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.executor = executor

    def _settings(self, rows: int, schema: Schema, seed: int) -> dict[str, object]:
        times = schema.dates if self.time is None else _inputs.names_of([self.time], schema.names, "time")
        settings = {
            "time": times[0] if len(times) == 1 else None,
            "neighbors": _settings.neighbors_for(rows, self.neighbors, self.max_rows),
            "is_exact": self.max_rows is not None,
            "seed": seed,
        }
        return {"auto": settings}

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        groups: ArrayLike | None = None,
        noise_variances: ArrayLike | None = None,
        **unknown: Any,
    ) -> AutoRegressor:
        """Chooses and fits. Rows with equal `groups` are held out together; `noise_variances` are known ones."""
        _settings.refuse_unknown(unknown)
        self._fit(X, y, groups, None, noise_variances)
        return self

    @property
    def members_(self) -> Any:
        """The models in the average: each one's weight, description, kernel, transform, parameters and warnings."""
        return self._each(Model.members)

    @property
    def trials_(self) -> Any:
        """Every candidate: its idea, description, crps or failure, and whether it was kept. A file has none."""
        return self._each(lambda model: model.extras.get("trials", []))
