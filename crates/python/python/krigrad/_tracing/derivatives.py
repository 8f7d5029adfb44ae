"""Exact derivatives of any function that can be traced, in its first argument."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arrays import refuse_masked
from .._host import default_host
from .recording import Recording
from .traced import ask, finish

Array = NDArray[np.float64]
Function = Callable[..., Any]


def as_point(x: ArrayLike) -> Array:
    refuse_masked("the point", x)
    return np.asarray(x).astype(np.float64, casting="same_kind")


def record(function: Function, point: Array, args: tuple[object, ...]) -> str:
    recording = Recording()
    traced = ask(recording, "point", (point.size,)).reshape(point.shape)
    return json.dumps(finish(recording, getattr(function, "__name__", "function"), function(traced, *args)))


def value_and_jacobian(function: Function, x: ArrayLike, args: tuple[object, ...]) -> tuple[Array, Array]:
    point = as_point(x)
    value, slopes = _native.jacobian(default_host(), record(function, point, args), point.ravel())
    return value, slopes.reshape(value.shape + point.shape)


def value_and_grad(function: Function) -> Callable[..., tuple[float, Array]]:
    """A function that gives the value and the gradient, as `scipy.optimize.minimize` takes with `jac=True`.

    `function` maps an array of up to two axes, and any further arguments, to one number.

    Examples
    --------
    >>> kg.value_and_grad(lambda x: np.sum(x**2))([1.0, 2.0])
    (5.0, array([2., 4.]))
    """

    def both(x: ArrayLike, *args: object) -> tuple[float, Array]:
        value, gradient = value_and_jacobian(function, x, args)
        if value.ndim > 0:
            raise ValueError(f"a gradient needs one number, not the shape {value.shape}; use jacobian")
        return float(value), gradient

    return both


def grad(function: Function) -> Callable[..., Array]:
    """A function that gives the gradient, in the shape of its first argument.

    Examples
    --------
    >>> kg.grad(lambda x, power: np.sum(x**power))([1.0, 2.0], 3)
    array([ 3., 12.])
    """
    return lambda x, *args: value_and_grad(function)(x, *args)[1]


def jacobian(function: Function) -> Callable[..., Array]:
    """A function that gives the Jacobian, with the axes of the result and then those of the first argument.

    Examples
    --------
    >>> kg.jacobian(lambda x: x * x[0])([2.0, 3.0])
    array([[4., 0.],
           [3., 2.]])
    """
    return lambda x, *args: value_and_jacobian(function, x, args)[1]


def hessian(function: Function) -> Callable[..., Array]:
    """A function that gives the Hessian, with the axes of the first argument twice.

    Where a kink of abs, sqrt, max or a comparison hides the curvature, or there is none, it raises a ValueError.

    Examples
    --------
    >>> kg.hessian(lambda x: x[0] ** 2 * x[1])([2.0, 3.0])
    array([[6., 4.],
           [4., 0.]])
    """

    def second(x: ArrayLike, *args: object) -> Array:
        point = as_point(x)
        return _native.hessian(default_host(), record(function, point, args), point.ravel()).reshape(point.shape * 2)

    return second
