"""From a model file to an estimator."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._auto import AutoRegressor
from ._classifiers import AutoClassifier, GaussianProcessClassifier
from ._host import default_host
from ._kernels import FROM_FILE
from ._model import Model
from ._regressor import GaussianProcessRegressor
from ._study import Scoring


def load(path: str | PathLike[str], *, max_rows: int = _native.MOST_EXACT_ROWS) -> Any:
    """The fitted estimator in a file that `save` or the command wrote. An exact model may have up to `max_rows`.

    A file is data, and runs no code. It does not keep the settings of the fit, so a single model cannot be fitted
    again, and an average is chosen anew with the defaults. A model of two labelled classes is a classifier.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> kg.GaussianProcessRegressor().fit(X, y).save("model.json")
    >>> kg.load("model.json").predict([[0.25]]).round(1)
    array([1.])
    """
    text = Path(path).read_text(encoding="utf-8")
    model = Model(_native.Fitted(default_host(), text, None, max_rows), Scoring())
    estimator = AutoRegressor() if "members" in model.facts else GaussianProcessRegressor(FROM_FILE)
    # A density of the user's own cannot be fitted again: its name is refused.
    estimator.family = model.facts.get("family", "normal")
    names = model.facts["inputs"]
    estimator._models = [model]
    estimator.n_features_in_ = len(names)
    if names != [f"x{number + 1}" for number in range(len(names))]:
        estimator.feature_names_in_ = np.array(names, dtype=object)
    if (labels := model.native.classes()) is None:
        return estimator
    classifier = AutoClassifier() if "members" in model.facts else GaussianProcessClassifier(FROM_FILE)
    return classifier._fitted_as(estimator, as_values(labels))


def as_values(labels: list[str]) -> NDArray[Any]:
    """A file has them as text."""
    if labels == ["False", "True"]:
        return np.array([False, True])
    for kind in (int, float):
        with suppress(ValueError):
            return np.array([kind(label) for label in labels])
    return np.array(labels)
