"""Kernels as text, with the programs of those that were written in Python."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.gaussian_process.kernels import Kernel as ForeignKernel

from . import _native
from ._foreign_kernels import advice
from ._tracing.distances import fuse_distances
from ._tracing.parameters import Signature
from ._tracing.recording import Recording
from ._tracing.traced import ask, constant, last_step


@dataclass(frozen=True)
class Kernel:
    """What `kernel` returns. It joins other kernels, their text and plain functions by `+` and `*`.

    Attributes
    ----------
    text : str
        The kernel as the command's --kernel would spell it.

    Examples
    --------
    >>> (kg.kernel("periodic", period=12) * "matern32" + "linear").text
    'periodic(period=12) * matern32 + linear'
    """

    text: str
    _programs: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, hash=False)

    def _join(self, sign: str, other: Kernel) -> Kernel:
        for name in self._programs.keys() & other._programs.keys():
            if self._programs[name] != other._programs[name]:
                raise ValueError(f"two different kernels are named `{name}`; give one another name= in krigrad.kernel")
        texts = [f"({part.text})" if sign == "*" and "+" in part.text else part.text for part in (self, other)]
        return Kernel(f" {sign} ".join(texts), self._programs | other._programs)

    def __add__(self, other: KernelLike) -> Kernel:
        return self._join("+", as_kernel(other))

    def __radd__(self, other: KernelLike) -> Kernel:
        return as_kernel(other)._join("+", self)

    def __mul__(self, other: KernelLike) -> Kernel:
        return self._join("*", as_kernel(other))

    def __rmul__(self, other: KernelLike) -> Kernel:
        return as_kernel(other)._join("*", self)


KernelLike = str | Kernel | Callable[..., Any]


# The `kernel` of an estimator that was loaded. A clone keeps it, so that no default is fitted in the model's place.
FROM_FILE = "<from a model file>"


def as_kernel(given: KernelLike) -> Kernel:
    if isinstance(given, str) and given == FROM_FILE:
        raise ValueError("a model file does not keep the settings of its fit; to fit again, make a new estimator")
    if isinstance(given, Kernel):
        return given
    return Kernel(given) if isinstance(given, str) else kernel(given)


def kernel(function: str | Callable[..., Any], /, *, name: str | None = None, **options: object) -> Kernel:
    """A kernel with options and starting values.

    Parameters
    ----------
    function : str or callable
        The name of a built-in kernel, or your own `function(a, b, lengthscale, ...)`. That maps two blocks of rows to
        their matrix of covariances, up to a variance, which is added for you. It is recorded now.
    name : str or None
        The name of your kernel in summaries and files, in place of the function's. The name of a built-in kernel gets
        `own_` before it.
    **options : object
        Those of the command's kernels, such as `warp=True` or `columns=["depth"]`, and starting values.

    Examples
    --------
    >>> def cauchy(a, b, lengthscale, tail=kg.positive(1, 0.1, 10)):
    ...     return (1 + kg.ops.squared_distances(a, b, lengthscale)) ** -tail
    >>> kg.kernel(cauchy, warp=True, tail=2).text
    'cauchy(warp=true, tail=2)'
    """
    arguments = ", ".join(f"{key}={spelt(value)}" for key, value in options.items())
    brackets = f"({arguments})" if arguments else ""
    if isinstance(function, str):
        return Kernel(function + brackets)
    program = record(function, name)
    return Kernel(program["name"] + brackets, {program["name"]: program})


def spelt(value: object) -> str:
    return json.dumps(np.asarray(value).tolist(), ensure_ascii=False)


def record(function: Callable[..., Any], name: str | None) -> dict[str, Any]:
    if isinstance(function, ForeignKernel):
        raise TypeError(advice(function))
    if not callable(function):
        raise TypeError(f"a kernel is text, such as 'matern52', or a function of two blocks of rows, not {function!r}")
    signature = Signature.of(function)
    if signature.arguments != 2:
        raise TypeError(
            f"the kernel `{signature.name}` must take (a, b), and then parameters such as lengthscale or "
            "tail=krigrad.positive(1, 0.1, 10)"
        )
    signature.warn_of_constants()
    recording = Recording()
    one = constant(recording, 1.0)
    blocks = [ask(recording, block, (None, None)) for block in "ab"]
    result = function(*blocks, **signature.traced(recording))
    scales = [key for key, parameter in signature.parameters.items() if parameter.lengths(None) in ((), (None,))]
    fuse_distances(recording, scales, one._step)
    own_name = unambiguous(name or signature.name)
    return recording.program(own_name, last_step(recording, own_name, result), signature.declared())


def unambiguous(name: str) -> str:
    """In a kernel's text, a built-in's name always means the built-in."""
    return f"own_{name}" if _native.is_built_in_kernel(name) else name
