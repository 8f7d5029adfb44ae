"""The parameters of a function's own, which it declares as the defaults of its arguments."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._host import warn
from .recording import Recording
from .traced import Shape, Traced, constant

MOST_ENTRIES = 255
MOST_ENTRIES_OF_ARRAY = 10_000


@dataclass(frozen=True)
class Parameter:
    kind: str
    # The start, the lower bound and the upper.
    numbers: tuple[float, float, float] | None = None
    size: int | None = None
    per_input: bool = False
    # Of an array, which has a start for each entry.
    shape: tuple[int, ...] = ()
    starts: tuple[float, ...] = ()

    def declared(self, name: str) -> dict[str, object]:
        size: object = "per_input" if self.per_input else "one" if self.size is None else {"vector": self.size}
        if self.shape:
            size = {"array": {"shape": self.shape, "starts": self.starts}}
        return {"name": name, "kind": self.kind if self.numbers is None else {self.kind: self.numbers}, "size": size}

    def lengths(self, inputs: int | None) -> Shape:
        return (inputs,) if self.per_input else (self.size,) if self.size else self.shape

    def at_start(self, inputs: int) -> Any:
        if self.shape:
            return np.reshape(self.starts, self.shape)
        return np.full(tuple(filter(None, self.lengths(inputs))), self.numbers[0] if self.numbers else 1.0)


def bounded(kind: str, numbers: tuple[ArrayLike, float, float], size: int | None, per_input: bool) -> Parameter:
    starts = np.asarray(numbers[0], dtype=np.float64)
    lower, upper = map(float, numbers[1:])
    least = 0 if kind == "positive" else float("-inf")
    if not (least < lower and upper < float("inf") and np.all((lower <= starts) & (starts <= upper))):
        raise ValueError(f"a {kind} parameter needs finite bounds above {least}, and a start between them")
    if starts.ndim > 0:
        if size is not None or per_input or not 1 <= starts.size <= MOST_ENTRIES_OF_ARRAY:
            raise ValueError(
                f"an array of starts has 1 to {MOST_ENTRIES_OF_ARRAY} entries, and cannot go with size or per_input"
            )
        return Parameter(
            kind, (starts.item(0), lower, upper), shape=starts.shape, starts=tuple(starts.ravel().tolist())
        )
    start = float(starts)
    if size is not None and (per_input or not 1 <= size <= MOST_ENTRIES):
        raise ValueError(f"size must be from 1 to {MOST_ENTRIES}, and cannot go with per_input")
    return Parameter(kind, (start, lower, upper), size, per_input)


def positive(start: ArrayLike, lower: float, upper: float, *, size: int | None = None, per_input: bool = False) -> Any:
    """A positive parameter of any function of your own. It is searched in its logarithm.

    Parameters
    ----------
    start : float or array
        The value that the search starts from. An array gives the parameter its shape, and a start for each entry. Those
        are then named `w[1]`, `w[2]` and so on, with the last axis fastest.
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


def real(start: ArrayLike, lower: float, upper: float, *, size: int | None = None, per_input: bool = False) -> Any:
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

    def traced(self, recording: Recording, inputs: int | None = None) -> dict[str, Traced]:
        return {
            name: Traced(recording, recording.add("parameter", name=name), parameter.lengths(inputs))
            for name, parameter in self.parameters.items()
        }

    def at_starts(self, recording: Recording, inputs: int) -> dict[str, Traced]:
        """As constants."""
        return {name: constant(recording, parameter.at_start(inputs)) for name, parameter in self.parameters.items()}

    def declared(self) -> list[dict[str, object]]:
        return [parameter.declared(name) for name, parameter in self.parameters.items()]
