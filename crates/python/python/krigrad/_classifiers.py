"""Estimators of classes. Each wraps a regressor whose family has the outcomes 0 and 1."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from ._auto import AutoRegressor
from ._base import Regressor
from ._criteria import CriterionLike
from ._family import FamilyLike, is_normal
from ._fitting import OfRows, SharesExecutor
from ._inputs import Array, Choice
from ._kernels import KernelLike
from ._regressor import GaussianProcessRegressor
from ._sampling import GoalLike, Ranges
from ._summary import Report, Summary

Fitted = TypeVar("Fitted", bound="Classifier")


def read_labels(y: Any) -> NDArray[Any]:
    if y is None:
        raise ValueError("this estimator requires y to be passed, but the target y is None")
    labels = column_or_1d(check_array(y, ensure_2d=False, dtype=None, input_name="y"), warn=True)
    check_classification_targets(labels)
    return labels


class Classifier(SharesExecutor, ClassifierMixin, BaseEstimator):
    family: FamilyLike
    keep_missing: bool
    _regressor_type: type[Regressor]

    def _fit(self: Fitted, X: Any, y: Any, groups: ArrayLike | None, weights: ArrayLike | None) -> Fitted:
        """A failure leaves an earlier fit as it was."""
        labels = read_labels(y)
        classes = np.unique(labels)
        if len(classes) < 2:
            raise ValueError(f"y has only one class, {classes[0]!r}, so there is nothing to fit")
        if is_normal(self.family):
            raise ValueError("a classifier takes the family 'bernoulli', or a log density of your own for y of 0 or 1")
        if len(classes) == 2:
            names = [[str(label) for label in classes]]
        else:
            names = [[f"not {label}", str(label)] for label in classes]
        events = labels[:, None] == classes[-len(names) :]
        regressor = self._regressor_type(**self.get_params(deep=False))
        regressor._fit(X, events.astype(np.float64), OfRows(groups, weights, classes=names))
        return self._fitted_as(regressor, classes)

    def _fitted_as(self: Fitted, regressor: Regressor, classes: NDArray[Any]) -> Fitted:
        self.regressor_ = regressor
        self.classes_ = classes
        self.n_features_in_ = regressor.n_features_in_
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(regressor, "feature_names_in_"):
            self.feature_names_in_ = regressor.feature_names_in_
        return self

    def _regressor(self) -> Regressor:
        """With the present limit on threads."""
        check_is_fitted(self)
        regressor = copy.copy(self.regressor_)
        regressor.n_jobs = self.get_params(deep=False)["n_jobs"]
        return regressor

    def _output(self, label: Any) -> int | None:
        """The place of the model of that class against the rest."""
        check_is_fitted(self)
        labels = self.classes_.tolist()
        if len(labels) == 2 and label in (None, labels[1]):
            return None
        if len(labels) == 2:
            raise ValueError(f"two classes have one model, which is that of {labels[1]!r}")
        if label not in labels:
            raise ValueError(f"there is a model for each class; give label= one of {labels}")
        return int(labels.index(label))

    def predict_proba(self, X: Any) -> Array:
        """A row for each row of X, with the probability of each of `classes_`."""
        events = self._regressor().predict(X)
        if events.ndim == 1:
            return np.column_stack([1 - events, events])
        events = np.maximum(events, np.finfo(np.float64).tiny)
        return events / events.sum(axis=1, keepdims=True)

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class at each row of X."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def suggest(
        self,
        goal: GoalLike,
        count: int = 1,
        ranges: Ranges = None,
        candidates: Any = None,
        *,
        label: Any = None,
        **more: Any,
    ) -> Any:
        """Where to measure next, for the probability of the later class or of `label`: see the regressor's."""
        return self._regressor().suggest(goal, count, ranges, candidates, output=self._output(label), **more)

    def summary(self, label: Any = None) -> Summary:
        """The data, the model, its held-out log loss and its warnings. `label` picks one of more than two classes."""
        return self._regressor().summary(self._output(label))

    def to_dict(self, label: Any = None) -> dict[str, Any]:
        """The summary as plain data, with the keys that the command's --json prints."""
        return self._regressor().to_dict(self._output(label))

    def report(self, path: str | PathLike[str] | None = None, label: Any = None) -> Report:
        """The summary with a reliability diagram and pictures of the probability, for a notebook or an HTML file."""
        return self._regressor().report(path, self._output(label))

    def save(self, path: str | PathLike[str], label: Any = None) -> None:
        """Writes the model file of two classes, or of one class against the rest. To keep all of those, pickle."""
        self._regressor().save(path, self._output(label))

    @property
    def parameters_(self) -> Any:
        """The parameters by name, or with more than two classes a list of those."""
        return self._regressor().parameters_

    @property
    def loo_scores_(self) -> Any:
        """The leave-one-out `nlpd`, which is the log loss, beside `baseline_nlpd`; the `error_rate`; and more."""
        return self._regressor().loo_scores_

    @property
    def warnings_(self) -> Any:
        """The sentences that the fit warned with."""
        return self._regressor().warnings_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.keep_missing
        return tags


class GaussianProcessClassifier(Classifier):
    """A Gaussian process for classes, by expectation propagation. More than two go one against the rest.

    X is as for `GaussianProcessRegressor`, and so is each parameter that is not described here.

    Parameters
    ----------
    kernel : str, callable or Kernel
        That of the latent function.
    criterion : str, callable or formula
        "ml" for the likelihood, or a rule to cross-validate: "nlpd" (the log loss), "mse" (Brier's) or your own.
    family : str, callable or formula
        "bernoulli", whose link is the probit, or a function of (y, f) that gives the log probability of y, 0 or 1.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The labels, in sorted order.
    regressor_ : GaussianProcessRegressor
        The model of the later of two classes, or one with an output for each class. It predicts the latent function.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : numpy.ndarray
        Their names, if X was a frame.

    Examples
    --------
    >>> X = np.linspace(0, 1, 60)[:, None]
    >>> y = np.where(X[:, 0] + np.random.default_rng(0).normal(0, 0.2, 60) > 0.5, "pass", "fail")
    >>> gp = kg.GaussianProcessClassifier().fit(X, y)
    >>> gp.predict([[0.1], [0.9]]).tolist()
    ['fail', 'pass']
    >>> gp.predict_proba([[0.5]]).shape
    (1, 2)
    """

    _regressor_type = GaussianProcessRegressor

    def __init__(
        self,
        kernel: KernelLike = "matern52",
        *,
        criterion: CriterionLike = "ml",
        family: FamilyLike = "bernoulli",
        trend: str = "constant",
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
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.executor = executor

    def fit(
        self, X: Any, y: Any, *, groups: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> GaussianProcessClassifier:
        """Estimates the hyperparameters from a label for each row. `groups` and `weights` are those of a rule."""
        return self._fit(X, y, groups, weights)


class AutoClassifier(Classifier):
    """Tries a few dozen models for classes and averages the best, as `krigrad auto --family bernoulli` does.

    More than two classes go one against the rest. X and the parameters are as for `AutoRegressor`.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The labels, in sorted order.
    regressor_ : AutoRegressor
        The average for the later of two classes, or one with an output for each class. It has the `members_`.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : numpy.ndarray
        Their names, if X was a frame.

    Examples
    --------
    >>> X = np.linspace(0, 1, 60)[:, None]
    >>> y = X[:, 0] + np.random.default_rng(0).normal(0, 0.2, 60) > 0.5
    >>> kg.AutoClassifier().fit(X, y).predict([[0.1], [0.9]])
    array([False,  True])
    """

    _regressor_type = AutoRegressor

    def __init__(
        self,
        *,
        family: FamilyLike = "bernoulli",
        categorical: Choice = None,
        lonlat: Choice = None,
        keep_missing: bool = False,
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
        self.neighbors = neighbors
        self.inducing = inducing
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.executor = executor

    def fit(self, X: Any, y: Any, *, groups: ArrayLike | None = None) -> AutoClassifier:
        """Chooses and fits the models from a label for each row. Rows with equal `groups` are held out together."""
        return self._fit(X, y, groups, None)
