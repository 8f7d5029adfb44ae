"""What a rule and a criterion are given."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import group_numbers
from .recording import Recording
from .traced import Traced, ask, copy, items

VECTOR = (None,)
MATRIX = (None, None)


class Normal:
    """A normal distribution for each row. It is the prediction `p` that a scoring rule is given.

    Attributes
    ----------
    mean : Traced or numpy.ndarray
        The mean of each row.
    variance : Traced or numpy.ndarray
        The variance of each row.

    Examples
    --------
    A rule can be tried on plain numbers before it is used in a fit.

    >>> def laplace(p, y):
    ...     return abs(p.standardize(y)) + np.log(p.sd)
    >>> laplace(kg.Normal(np.zeros(2), np.ones(2)), np.array([0.5, -2.0]))
    array([0.5, 2. ])
    """

    def __init__(self, mean: Any, variance: Any) -> None:
        self.mean = mean
        self.variance = variance

    @property
    def sd(self) -> Any:
        """The standard deviations."""
        return self.variance**0.5

    def standardize(self, y: Any) -> Any:
        """(y - mean) / sd."""
        return (y - self.mean) / self.sd


def held_out_normal(several: Traced, y: Traced) -> Normal:
    """From a step that gives the means, the variances and the errors of `y`."""
    mean, variance, error = items(several, y._lengths, y._lengths, y._lengths)
    mean._error = (y._step, error)
    return Normal(mean, variance)


def row_numbers(rows: ArrayLike) -> list[int]:
    numbers = np.asarray(rows)
    if np.ma.is_masked(rows) or numbers.dtype.kind not in "iuf" or (numbers % 1 != 0).any() or (numbers < 0).any():
        raise TypeError("held_out takes the numbers of rows, from 0; for a mask, use np.flatnonzero(mask)")
    return [int(number) for number in numbers]


class LikelihoodTerms(NamedTuple):
    """yᵀQy, ln det K, and ln det HᵀK⁻¹H for the trend's basis H."""

    quadratic: Traced
    log_det: Traced
    trend_log_det: Traced


class Precision(NamedTuple):
    """Q, which is K⁻¹ less what estimating the trend takes away, and α = Qy."""

    matrix: Traced
    alpha: Traced


class Graph:
    """The model as a criterion sees it. All that it gives is traced, and depends on the parameters.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> def balanced(gp):
    ...     z = gp.loo().standardize(gp.outputs)
    ...     return gp.criterion("reml") + np.log(np.mean(z**2)) ** 2
    >>> kg.GaussianProcessRegressor(criterion=balanced).fit(X, y).loo_scores_["pva"] < 0.05
    True
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        # The user may change `outputs` in place, and the held-out errors are not those of the result.
        self._observed = ask(recording, "outputs", VECTOR)

    @cached_property
    def inputs(self) -> Traced:
        """X, with a row for each observation."""
        return ask(self._recording, "inputs", MATRIX)

    @cached_property
    def outputs(self) -> Traced:
        """y. Under a transform g it is g(y) over the geometric mean of g′(y), and so is all that is predicted."""
        return copy(self._observed)

    @cached_property
    def covariance(self) -> Traced:
        """K, the covariance matrix of y, with the noise."""
        return ask(self._recording, "covariance", MATRIX)

    @cached_property
    def basis(self) -> Traced:
        """H, the trend's terms at X."""
        return ask(self._recording, "basis", MATRIX)

    def parameter(self, name: str) -> Traced:
        """One of the model's parameters, such as "noise" or "lengthscale[x1]"."""
        return ask(self._recording, f"parameter:{name}", ())

    def parameter_vector(self, name: str) -> Traced:
        """All that go by one name, such as "lengthscale"."""
        return ask(self._recording, f"parameter_vector:{name}", VECTOR)

    def criterion(self, name: str) -> Traced:
        """A built-in criterion, such as "reml" or "crps", to add a penalty to."""
        return ask(self._recording, f"criterion:{name}", ())

    def loo(self) -> Normal:
        """The distribution of each output given all the others."""
        return held_out_normal(ask(self._recording, "loo", ()), self._observed)

    def k_fold(self, labels: ArrayLike) -> Normal:
        """The distribution of each output given the rows with other labels."""
        numbers = group_numbers("k_fold", labels).tolist()
        return held_out_normal(ask(self._recording, "k_fold", (), integers=numbers), self._observed)

    def held_out(self, splits: Iterable[tuple[Sequence[int], Sequence[int]]]) -> Normal:
        """For each pair (scored, hidden) of lists of rows in turn: the scored ones, given those that are not hidden."""
        integers = [entry for split in splits for rows in split for entry in (len(rows), *row_numbers(list(rows)))]
        return Normal(*items(ask(self._recording, "held_out", (), integers=integers), VECTOR, VECTOR))

    def loo_covariance(self) -> Traced:
        """The covariance matrix of the leave-one-out errors."""
        return ask(self._recording, "loo_covariance", MATRIX)

    def precision(self) -> Precision:
        """Q and α."""
        return Precision(*items(ask(self._recording, "precision", ()), MATRIX, VECTOR))

    def likelihood_terms(self) -> LikelihoodTerms:
        """What the likelihoods are made of."""
        return LikelihoodTerms(*items(ask(self._recording, "likelihood_terms", ()), (), (), ()))

    def predict_latent(self, points: ArrayLike | Traced) -> Normal:
        """The posterior of the function at each row of `points`."""
        return Normal(*items(ask(self._recording, "predict_latent", (), points), VECTOR, VECTOR))

    def posterior_covariance(self, points: ArrayLike | Traced) -> Traced:
        """Its covariance matrix there."""
        return ask(self._recording, "posterior_covariance", MATRIX, points)
