"""What a fit minimises, as the library takes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._recorded import CRITERION, JOINT_RULE, RULE, Recorded, Sizes
from ._tracing.parameters import Parameter, Signature


@dataclass(frozen=True)
class Formula:
    text: str
    parameters: tuple[tuple[str, Parameter], ...]


@dataclass(frozen=True)
class Joint:
    rule: Callable[..., Any]


CriterionLike = str | Formula | Joint | Callable[..., Any]


def formula(text: str, /, **parameters: Parameter) -> Formula:
    """A scoring rule in the words of the command's --score, or a family in those of its --log-density.

    Parameters
    ----------
    text : str
        The score of one row, in `y`, `mu`, `var`, `sd` and `logp`, where lower is better; or its log density, in `y`
        and `f`.
    **parameters : the result of `positive` or `real`
        Those of its own, which are fitted with the model's.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> rule = kg.formula("abs((y - mu) / sd)^b + ln(sd) + lgamma(1 + 1/b)", b=kg.positive(2, 1, 8))
    >>> "b" in kg.GaussianProcessRegressor(criterion=rule).fit(X, y).parameters_
    True
    """
    if not all(isinstance(parameter, Parameter) for parameter in parameters.values()):
        raise TypeError("a formula's parameters come from krigrad.positive or krigrad.real")
    return Formula(text, tuple(parameters.items()))


def joint(rule: Callable[..., Any], /) -> Joint:
    """A criterion that scores each fold as a whole, for use with `folds` or `groups`.

    Its value is the sum of the folds' scores over the number of rows.

    Parameters
    ----------
    rule : callable
        It maps one fold's `krigrad.JointNormal` and its outputs to one number.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> def dawid_sebastiani(p, y):
    ...     return (y - p.mean) @ np.linalg.solve(p.covariance, y - p.mean) + np.linalg.slogdet(p.covariance)[1]
    >>> gp = kg.GaussianProcessRegressor(criterion=kg.joint(dawid_sebastiani), folds=5).fit(X, y)
    >>> gp.predict([[0.25]]).round(1)
    array([1.])
    """
    if not callable(rule) or Signature.of(rule).arguments != 2:
        raise TypeError(f"joint takes a function of (p, y), not {rule!r}")
    return Joint(rule)


def describe(criterion: CriterionLike) -> dict[str, object]:
    """A function is no data, and goes to the library by way of `record`."""
    if isinstance(criterion, Formula):
        declared = [parameter.declared(name) for name, parameter in criterion.parameters]
        return {"formula": {"text": criterion.text, "parameters": declared}}
    return {"name": criterion if isinstance(criterion, str) else "custom"}


def record(criterion: CriterionLike, sizes: Sizes) -> Recorded | None:
    """A function of (p, y) is a rule, and one of the model alone is a whole criterion."""
    if isinstance(criterion, str | Formula):
        return None
    if isinstance(criterion, Joint):
        return Recorded.of(criterion.rule, JOINT_RULE, sizes)
    arguments = Signature.of(criterion).arguments if callable(criterion) else None
    if arguments not in (1, 2):
        raise TypeError(
            "a criterion is a name, such as 'reml' or 'crps', a rule(p, y) or a function(gp). Further arguments need "
            f"defaults, such as df=krigrad.positive(5, 1, 100). It cannot be {criterion!r}"
        )
    return Recorded.of(criterion, CRITERION if arguments == 1 else RULE, sizes)
