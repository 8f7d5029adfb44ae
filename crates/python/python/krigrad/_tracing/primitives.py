"""Elementwise functions that Python computes, with the derivatives that their author gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .shapes import broadcast_arrays
from .traced import ask, is_traced


@dataclass(frozen=True, eq=False)
class Primitive:
    function: Callable[..., Any]
    derivatives: tuple[Callable[..., Any], ...]
    name: str

    def __call__(self, *arguments: Any) -> Any:
        if not is_traced(arguments):
            return self.function(*arguments)
        stretched = broadcast_arrays(*arguments)
        return ask(stretched[0]._recording, "object:", stretched[0]._lengths, *stretched, object=self)

    def _on_arrays(self, *arrays: NDArray[np.float64]) -> NDArray[np.float64]:
        result = np.asarray(self.function(*arrays))
        if result.dtype.kind not in "biuf" or result.shape not in ((), arrays[0].shape):
            raise TypeError(f"{self.name} must give a real number for each entry of its arguments, not {result!r}")
        return np.array(np.broadcast_to(result, arrays[0].shape), dtype=np.float64)

    def _partial(self, argument: int) -> "Primitive":
        if argument >= len(self.derivatives):
            raise TypeError(
                f"{self.name} has no derivative in its argument {argument + 1}. For second derivatives, give "
                "krigrad.primitive each derivative as a primitive too"
            )
        derivative = self.derivatives[argument]
        return (
            derivative
            if isinstance(derivative, Primitive)
            else Primitive(derivative, (), f"the derivative of {self.name}")
        )


def primitive(function: Callable[..., Any], *derivatives: Callable[..., Any]) -> Callable[..., Any]:
    """An elementwise function that cannot be traced, given with its derivatives.

    The result serves in a rule, a criterion and `grad`. Python computes it at each evaluation, so a model file cannot
    hold it, and a kernel cannot use it.

    Parameters
    ----------
    function : callable
        It maps plain arrays of one shape to another such array.
    *derivatives : callable
        Its derivative in each argument, as a function of them all. For second derivatives, each is a primitive too.

    Examples
    --------
    >>> from scipy import special
    >>> dawson = kg.primitive(special.dawsn, lambda x: 1 - 2 * x * special.dawsn(x))
    >>> kg.grad(lambda x: dawson(x).sum())([0.0, 1.0]).round(3)
    array([ 1.   , -0.076])
    """
    if not all(map(callable, (function, *derivatives))) or not derivatives:
        raise TypeError("primitive takes a function, and then its derivative in each argument")
    return Primitive(function, derivatives, f"`{getattr(function, '__name__', 'primitive')}`")
