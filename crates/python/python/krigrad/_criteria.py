"""What a fit minimises, as the library takes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._tracing.graph import VECTOR, Graph, held_out_normal
from ._tracing.parameters import Parameter, Signature
from ._tracing.recording import Recording
from ._tracing.traced import ask, finish


@dataclass(frozen=True)
class Formula:
    text: str
    parameters: tuple[tuple[str, Parameter], ...]


CriterionLike = str | Formula | Callable[..., Any]


def formula(text: str, /, **parameters: Parameter) -> Formula:
    """A scoring rule in the words of the command's --score.

    Parameters
    ----------
    text : str
        The score of one row, in `y`, `mu`, `var` and `sd`. Lower is better.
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


def describe(criterion: CriterionLike) -> dict[str, object]:
    """A function of (p, y) is a rule, and one of the model alone is a whole criterion."""
    if isinstance(criterion, str):
        return {"name": criterion}
    if isinstance(criterion, Formula):
        declared = [parameter.declared(name) for name, parameter in criterion.parameters]
        return {"formula": {"text": criterion.text, "parameters": declared}}
    signature = Signature.of(criterion) if callable(criterion) else None
    if signature is None or signature.arguments not in (1, 2):
        raise TypeError(
            "a criterion is a name, such as 'reml' or 'crps', a rule(p, y) or a function(gp). Further arguments need "
            f"defaults, such as df=krigrad.positive(5, 1, 100). It cannot be {criterion!r}"
        )
    signature.warn_of_constants()
    recording = Recording()
    parameters = signature.traced(recording)
    if signature.arguments == 1:
        result = criterion(Graph(recording), **parameters)
        return {"criterion": finish(recording, signature.name, result, signature.declared())}
    y = ask(recording, "y", VECTOR)
    result = criterion(held_out_normal(ask(recording, "p", ()), y), y, **parameters)
    return {"rule": finish(recording, signature.name, result, signature.declared())}
