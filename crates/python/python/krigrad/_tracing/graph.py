"""What a rule and a criterion are given."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arrays import group_numbers
from .recording import Recording
from .traced import Shape, Traced, ask, copy, items, lift


class Normal:
    """A normal distribution for each row. It is the prediction `p` that a scoring rule is given.

    Under a family, `mean` and `variance` are the outcome's, `logpdf(y)` is the log probability of the held-out y, and
    the distribution functions are refused.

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

    def cdf(self, y: Any) -> Any:
        """The probability of at most y."""
        return special.ndtr(self.standardize(y))

    def sf(self, y: Any) -> Any:
        """The probability of more than y."""
        return special.ndtr(-self.standardize(y))

    def logcdf(self, y: Any) -> Any:
        """The logarithm of `cdf`, accurate in the tail."""
        return special.log_ndtr(self.standardize(y))

    def logsf(self, y: Any) -> Any:
        """The logarithm of `sf`, accurate in the tail."""
        return special.log_ndtr(-self.standardize(y))

    def logpdf(self, y: Any) -> Any:
        """The logarithm of the density at y."""
        return -0.5 * ((y - self.mean) ** 2 / self.variance + np.log(2 * np.pi * self.variance))

    def pdf(self, y: Any) -> Any:
        """The density at y."""
        return np.exp(self.logpdf(y))

    def ppf(self, q: Any) -> Any:
        """The quantile at the level q."""
        return self.mean + self.sd * special.ndtri(q)


class JointNormal(Normal):
    """The joint distribution of one fold's outputs. It is the `p` that a rule in `krigrad.joint` is given.

    Its methods are those of each row's own distribution.

    Attributes
    ----------
    mean : Traced or numpy.ndarray
        The mean of each row.
    covariance : Traced or numpy.ndarray
        Their covariance matrix.

    Examples
    --------
    >>> kg.JointNormal(np.zeros(2), np.array([[4.0, 1.0], [1.0, 9.0]])).sd
    array([2., 3.])
    """

    def __init__(self, mean: Any, covariance: Any) -> None:
        super().__init__(mean, np.diagonal(covariance))
        self.covariance = covariance


class Outcomes(Normal):
    """Under a family: each outcome's mean and variance, and the log probability of the one that was held out."""

    def __init__(self, mean: Any, variance: Any, y: Traced | None = None, log_probability: Any = None) -> None:
        super().__init__(mean, variance)
        self._observed_step = None if y is None else y._step
        self._log_probability = log_probability

    def logpdf(self, y: Any) -> Any:
        if not isinstance(y, Traced) or y._step != self._observed_step:
            raise ValueError("under a family, logpdf and pdf take only the outputs y that were held out, as they are")
        return copy(self._log_probability)

    def _refuse(self, _: Any) -> Any:
        raise ValueError("under a family a rule has p.mean, p.variance and p.logpdf(y), but no distribution function")

    cdf = sf = logcdf = logsf = ppf = _refuse  # type: ignore[assignment]


def held_out_outcomes(several: Traced, y: Traced) -> Normal:
    """From a step that gives the means, the variances, and the errors and log probabilities of `y`."""
    mean, variance, _, log_probability = items(several, *[y._lengths] * 4)
    return Outcomes(mean, variance, y, log_probability)


def held_out_joint_normal(several: Traced, y: Traced) -> JointNormal:
    """From a step that gives the means, the covariances and the errors of `y`."""
    mean, covariance, error = items(several, y._lengths, y._lengths * 2, y._lengths)
    mean._error = (y._step, error)
    return JointNormal(mean, covariance)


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

    def __init__(
        self, recording: Recording, rows: int | None = None, inputs: int | None = None, has_family: bool = False
    ) -> None:
        self._recording = recording
        self._has_family = has_family
        self._vector: Shape = (rows,)
        self._matrix: Shape = (rows, rows)
        self._of_inputs: Shape = (rows, inputs)
        # The user may change `outputs` in place, and the held-out errors are not those of the result.
        self._observed = ask(recording, "outputs", self._vector)

    @cached_property
    def inputs(self) -> Traced:
        """X, with a row for each observation."""
        return ask(self._recording, "inputs", self._of_inputs)

    @cached_property
    def outputs(self) -> Traced:
        """y. Under a transform g it is g(y) over the geometric mean of g′(y), and so is all that is predicted."""
        return copy(self._observed)

    @cached_property
    def covariance(self) -> Traced:
        """K, the covariance matrix of y, with the noise."""
        return ask(self._recording, "covariance", self._matrix)

    @cached_property
    def basis(self) -> Traced:
        """H, the trend's terms at X."""
        return ask(self._recording, "basis", (*self._vector, None))

    def parameter(self, name: str) -> Traced:
        """One of the model's parameters, such as "noise" or "lengthscale[x1]"."""
        return ask(self._recording, f"parameter:{name}", ())

    def parameter_vector(self, name: str) -> Traced:
        """All that go by one name, such as "lengthscale"."""
        return ask(self._recording, f"parameter_vector:{name}", (None,))

    def criterion(self, name: str) -> Traced:
        """A built-in criterion, such as "reml" or "crps", to add a penalty to."""
        return ask(self._recording, f"criterion:{name}", ())

    def _of_all_rows(self, several: Traced) -> Normal:
        return (held_out_outcomes if self._has_family else held_out_normal)(several, self._observed)

    def loo(self) -> Normal:
        """The distribution of each output given all the others."""
        return self._of_all_rows(ask(self._recording, "loo", ()))

    def k_fold(self, labels: ArrayLike) -> Normal:
        """The distribution of each output given the rows with other labels."""
        numbers = group_numbers("k_fold", labels).tolist()
        return self._of_all_rows(ask(self._recording, "k_fold", (), integers=numbers))

    def held_out(self, splits: Iterable[tuple[Sequence[int], Sequence[int]]]) -> Normal:
        """For each pair (scored, hidden) of lists of rows in turn: the scored ones, given those that are not hidden."""
        lists = [row_numbers(list(rows)) for split in splits for rows in split]
        integers = [entry for rows in lists for entry in (len(rows), *rows)]
        scored = (sum(map(len, lists[::2])),)
        kind = Outcomes if self._has_family else Normal
        return kind(*items(ask(self._recording, "held_out", (), integers=integers), scored, scored))

    def loo_covariance(self) -> Traced:
        """The covariance matrix of the leave-one-out errors."""
        return ask(self._recording, "loo_covariance", self._matrix)

    def precision(self) -> Precision:
        """Q and α."""
        return Precision(*items(ask(self._recording, "precision", ()), self._matrix, self._vector))

    def likelihood_terms(self) -> LikelihoodTerms:
        """What the likelihoods are made of."""
        return LikelihoodTerms(*items(ask(self._recording, "likelihood_terms", ()), (), (), ()))

    def predict_latent(self, points: ArrayLike | Traced) -> Normal:
        """The posterior of the function at each row of `points`."""
        count = lift(points)[0]._lengths[:1]
        return Normal(*items(ask(self._recording, "predict_latent", (), points), count, count))

    def posterior_covariance(self, points: ArrayLike | Traced) -> Traced:
        """Its covariance matrix there."""
        return ask(self._recording, "posterior_covariance", lift(points)[0]._lengths[:1] * 2, points)
