"""Ranks estimators by nested cross-validation."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _family, _native, _settings
from ._base import Regressor
from ._executors import host_for
from ._fitting import OfRows
from ._host import progress_line, warn
from ._study import Study


def prepare(estimators: Sequence[Regressor], X: Any, y: Any, of_rows: OfRows) -> list[Study]:
    """A study for each. They share their arrays, which are then sent to a worker once."""
    studies: list[Study] = []
    for estimator in estimators:
        if not isinstance(estimator, Regressor):
            raise TypeError(f"compare takes krigrad's own estimators, not {estimator!r}")
        study, *others = estimator._studies(X, y, of_rows)
        if _family.is_normal(estimator.family) != _family.is_normal(estimators[0].family):
            raise ValueError("a normal model has a density, and cannot be ranked beside the probabilities of a family")
        if others:
            raise ValueError("models are compared on one output at a time")
        if studies and np.array_equal(study.table.x, studies[0].table.x):
            study.table = replace(study.table, x=studies[0].table.x, y=studies[0].table.y)
        studies.append(study)
    return studies


def compare(
    estimators: Mapping[str, Regressor] | Sequence[Regressor],
    X: Any,
    y: Any,
    *,
    outer_folds: int = 5,
    groups: ArrayLike | None = None,
    noise_variances: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Any = 0,
    verbose: int = 0,
    executor: Any = None,
) -> list[dict[str, Any]]:
    """Ranks estimators by their CRPS on outer folds that their fits did not see, as `krigrad compare` does.

    Under a family, or with censored values, they are ranked by the log loss, `nlpd`, which then has an `nlpd_se`.
    An estimator that cannot be fitted is left out with a warning.

    Parameters
    ----------
    estimators : dict[str, estimator] or list[estimator]
        Instances of `GaussianProcessRegressor` or `AutoRegressor`. They need not be fitted.
    X : array or frame
        The inputs, with a row for each observation.
    y : array
        One output for each row.
    outer_folds : int
        The number of folds. Each estimator is fitted once without each.
    groups : array or None
        A label for each row. No fold splits a group.
    noise_variances : array or None
        The known noise variance of each row, in the units of y squared.
    trials : array or None
        The number of trials of each row, for the binomial family.
    exposure : array or None
        What the mean of each count is multiplied by, such as a population or a length of time.
    censored : array or None
        For each row "left", "right" or "no": the true value is at most, at least, or exactly y.
    n_jobs : int or None
        The number of threads. None is every core, or as many as OMP_NUM_THREADS says.
    random_state : int, numpy.random.RandomState or None
        The seed of the folds.
    verbose : int
        Whether to show progress.
    executor : concurrent.futures.Executor, a Dask client or None
        Where the fits run.

    Returns
    -------
    list[dict]
        One for each estimator, the best first, which `pandas.DataFrame` takes. Its keys are `rank`, `name`, `crps`,
        `crps_se`, `behind` (the gap to the best, paired by row or group), `behind_se`, `rmse`, `nlpd`, `coverage`, and
        the `warnings` of its fits.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> models = {name: kg.GaussianProcessRegressor(name) for name in ("linear", "matern52")}
    >>> [entry["name"] for entry in kg.compare(models, X, y)]
    ['matern52', 'linear']
    """
    is_named = isinstance(estimators, Mapping)
    names = [str(key) if is_named else " ".join(repr(key).split()) for key in estimators]
    listed = list(estimators.values() if isinstance(estimators, Mapping) else estimators)
    if not listed:
        raise ValueError("there is no estimator to compare")
    studies = prepare(listed, X, y, OfRows(groups, None, noise_variances, trials, exposure, censored))
    opened = [study.open() for study in studies]
    warn(dict.fromkeys(sentence for study in opened for sentence in study.warnings()))
    count = _settings.whole("outer_folds", outer_folds, 2)
    with progress_line(verbose) as progress:
        host = host_for(executor, studies, n_jobs, progress)
        ranking = json.loads(_native.rank(host, opened, count, _settings.seed(random_state)))

    failures = [f"{names[int(place)]} is not ranked: {reason}." for place, reason in ranking["failures"].items()]
    if not ranking["ranked"]:
        raise ValueError(failures[0])
    warn(failures)
    return [
        {"rank": rank, "name": names[entry["study"]], **entry["scores"], "warnings": list(entry["warnings"])}
        for rank, entry in enumerate(ranking["ranked"], 1)
    ]
