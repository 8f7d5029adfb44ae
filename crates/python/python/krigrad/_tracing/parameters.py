"""The parameters of a function's own, which it declares as the defaults of its arguments."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._host import warn
from .keys import Shape
from .recording import Recording
from .traced import Traced

MOST_ENTRIES = 255


@dataclass(frozen=True)
class Parameter:
    kind: str
    # The start, the lower bound and the upper.
    numbers: tuple[float, float, float] | None = None
    size: int | None = None
    per_input: bool = False

    def declared(self, name: str) -> dict[str, object]:
        size = "per_input" if self.per_input else "one" if self.size is None else {"vector": self.size}
        return {"name": name, "kind": self.kind if self.numbers is None else {self.kind: self.numbers}, "size": size}

    def traced(self, recording: Recording, name: str) -> Traced:
        lengths: Shape = (self.size,) if self.per_input or self.size else ()
        return Traced(recording, recording.add("parameter", name=name), lengths)


def bounded(kind: str, numbers: tuple[float, float, float], size: int | None, per_input: bool) -> Parameter:
    start, lower, upper = map(float, numbers)
    least = 0 if kind == "positive" else float("-inf")
    if not least < lower <= start <= upper < float("inf"):
        raise ValueError(f"a {kind} parameter needs finite bounds above {least}, and a start between them")
    if size is not None and (per_input or not 1 <= size <= MOST_ENTRIES):
        raise ValueError(f"size must be from 1 to {MOST_ENTRIES}, and cannot go with per_input")
    return Parameter(kind, (start, lower, upper), size, per_input)


def positive(start: float, lower: float, upper: float, *, size: int | None = None, per_input: bool = False) -> Any:
    """A positive parameter of a rule, a kernel or a criterion. It is searched in its logarithm.

    Parameters
    ----------
    start : float
        The value that the search starts from.
    lower : float
        The lower bound.
    upper : float
        The upper bound.
    size : int or None
        Makes it a vector of this length.
    per_input : bool
        Makes it a kernel's vector with an entry for each input.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> def cauchy(a, b, lengthscale, tail=kg.positive(1, 0.1, 10)):
    ...     return (1 + kg.ops.squared_distances(a, b, lengthscale)) ** -tail
    >>> list(kg.evaluate(X, y, kernel=cauchy)[1])
    ['variance', 'lengthscale[x1]', 'tail', 'noise']
    """
    return bounded("positive", (start, lower, upper), size, per_input)


def real(start: float, lower: float, upper: float, *, size: int | None = None, per_input: bool = False) -> Any:
    """As `positive`, for a parameter of either sign.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> def shifted(p, y, bias=kg.real(0, -1, 1)):
    ...     return (y - p.mean - bias) ** 2
    >>> "bias" in kg.evaluate(X, y, criterion=shifted)[1]
    True
    """
    return bounded("real", (start, lower, upper), size, per_input)


def lengthscale() -> Any:
    """A kernel's length scale for each input, with starts and bounds from the data.

    An argument that is named `lengthscale` and has no default is one already.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> def bell(a, b, width=kg.lengthscale()):
    ...     return np.exp(-kg.ops.squared_distances(a, b, width))
    >>> list(kg.evaluate(X, y, kernel=bell)[1])
    ['variance', 'width[x1]', 'noise']
    """
    return Parameter("lengthscale", per_input=True)


def period() -> Any:
    """A kernel's period, in the inputs' units, with starts from the data's periodogram.

    Examples
    --------
    >>> X = np.linspace(0, 1, 40)[:, None]
    >>> y = np.sin(6 * X[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 40)
    >>> def wave(a, b, cycle=kg.period()):
    ...     return np.cos(2 * np.pi * (a - b.T) / cycle)
    >>> round(kg.GaussianProcessRegressor(wave).fit(X, y).parameters_["cycle"])
    1
    """
    return Parameter("period")


def is_numeric(default: object) -> bool:
    entries = default if isinstance(default, list | tuple) else [default]
    return any(isinstance(entry, Real | np.ndarray) and not isinstance(entry, bool) for entry in entries)


@dataclass(frozen=True)
class Signature:
    """What a user's function takes."""

    name: str
    arguments: int
    parameters: dict[str, Parameter]
    # The arguments whose defaults are plain numbers, apart from those that `functools.partial` has set.
    constants: list[str]

    @classmethod
    def of(cls, function: Callable[..., object]) -> "Signature":
        arguments = 0
        parameters = {}
        constants = []
        for name, argument in inspect.signature(function).parameters.items():
            is_needed = argument.default is argument.empty
            if isinstance(argument.default, Parameter):
                parameters[name] = argument.default
            elif is_needed and name == "lengthscale":
                parameters[name] = lengthscale()
            elif is_needed and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                arguments += 1
            elif is_numeric(argument.default) and name not in getattr(function, "keywords", {}):
                constants.append(name)
        name = getattr(getattr(function, "func", function), "__name__", "")
        return cls(name if name.isidentifier() and name.isascii() else "custom", arguments, parameters, constants)

    def warn_of_constants(self) -> None:
        for name in self.constants:
            remedy = "leave its default out" if name == "lengthscale" else f"write {name}=krigrad.positive(...) or real"
            held = f"functools.partial({self.name}, {name}=...) says that it is meant to be held"
            warn([f"In `{self.name}`, `{name}` has a plain default, so it is not fitted. To fit it, {remedy}; {held}."])

    def traced(self, recording: Recording) -> dict[str, Traced]:
        return {name: parameter.traced(recording, name) for name, parameter in self.parameters.items()}

    def declared(self) -> list[dict[str, object]]:
        return [parameter.declared(name) for name, parameter in self.parameters.items()]
