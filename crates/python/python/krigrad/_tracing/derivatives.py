"""Exact derivatives of any function that can be traced, in its first argument."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arrays import refuse_masked
from .._host import default_host
from .recording import Recording, Trace
from .traced import Traced, apply, ask, copy, is_traced, last_step, lift, traced_among

Array = NDArray[np.float64]
Function = Callable[..., Any]


def as_point(x: ArrayLike) -> Array:
    refuse_masked("the point", x)
    return np.asarray(x).astype(np.float64, casting="same_kind")


def record(function: Function, point: Array, args: tuple[object, ...]) -> Trace:
    recording = Recording()
    name = getattr(function, "__name__", "function")
    traced = copy(ask(recording, "point", (point.size,)).reshape(point.shape))
    return recording.trace(name, last_step(recording, name, function(traced, *args)))


def value_of_constants(result: Traced) -> Any:
    """For a recording that asks for nothing."""
    recording = result._recording
    return _native.value(default_host(), recording.trace("krigrad.ops", last_step(recording, "krigrad.ops", result)))[
        ()
    ]


def traced_value_and_jacobian(function: Function, x: object, args: tuple[object, ...]) -> tuple[Traced, Traced]:
    """As steps of the recording that is under way. It takes a pass for each entry of x, or one if those are apart."""
    point = lift(x, *traced_among(args))[0]
    nudge = apply("nudge", point)
    _, value = lift(point, function(apply("add", point, nudge), *args))
    if (terms := separate_terms(value, nudge)) is not None:
        return value, apply("slopes", terms, nudge)
    return value, apply("jacobian", value, nudge, lengths=value._lengths + nudge._lengths)


def separate_terms(total: Traced, nudge: Traced) -> Traced | None:
    """If `total` is a sum of terms that each depend on their own entry of the `nudge` alone, those terms."""
    recording = total._recording
    last = recording.steps[total._step]
    if last["op"] != "sum" or total.ndim > 0 or len(last["integers"]) != nudge.ndim:
        return None
    moving = {nudge._step}
    for place in recording.leading_to(last["of"][0]):
        step = recording.steps[place]
        if moving & set(step["of"]):
            if recording.elementwise.get(place) != nudge._lengths:
                return None
            moving.add(place)
    return Traced(recording, last["of"][0], nudge._lengths) if last["of"][0] in moving else None


def value_and_jacobian(function: Function, x: ArrayLike, args: tuple[object, ...]) -> tuple[Any, Any]:
    if is_traced((x, *args)):
        return traced_value_and_jacobian(function, x, args)
    point = as_point(x)
    value, slopes = _native.jacobian(default_host(), record(function, point, args), point.ravel())
    return value, slopes.reshape(value.shape + point.shape)


def value_and_grad(function: Function) -> Callable[..., tuple[float, Array]]:
    """A function that gives the value and the gradient, as `scipy.optimize.minimize` takes with `jac=True`.

    `function` maps an array, and any further arguments, to one number. This and the three like it also serve within a
    function that is being traced, such as a criterion, if they are given a traced argument.

    Examples
    --------
    >>> kg.value_and_grad(lambda x: np.sum(x**2))([1.0, 2.0])
    (5.0, array([2., 4.]))
    """

    def both(x: ArrayLike, *args: object) -> tuple[Any, Array]:
        value, gradient = value_and_jacobian(function, x, args)
        if value.ndim > 0:
            raise ValueError(f"a gradient needs one number, not the shape {value.shape}; use jacobian")
        return value if isinstance(value, Traced) else float(value), gradient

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
        if is_traced((x, *args)):
            return jacobian(grad(function))(x, *args)
        point = as_point(x)
        return _native.hessian(default_host(), record(function, point, args), point.ravel()).reshape(point.shape * 2)

    return second
