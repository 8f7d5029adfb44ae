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
    """A parameter that is searched in its logarithm, as in `def rule(p, y, df=kg.positive(5, 1, 100))`.

    With `size` it is a vector of that length, and with `per_input` a kernel's vector with an entry for each input.
    """
    return bounded("positive", (start, lower, upper), size, per_input)


def real(start: float, lower: float, upper: float, *, size: int | None = None, per_input: bool = False) -> Any:
    """As `positive`, for a parameter of either sign."""
    return bounded("real", (start, lower, upper), size, per_input)


def lengthscale() -> Any:
    """A kernel's length scale for each input, with starts and bounds from the data.

    An argument that is named `lengthscale` and has no default is one already.
    """
    return Parameter("lengthscale", per_input=True)


def period() -> Any:
    """A kernel's period, in the inputs' units, with starts from the data's periodogram."""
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
