"""NumPy's ufuncs by their names, and its other elementwise functions, in terms of the library's ops."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .traced import UFUNCS, Traced, apply, copy, implements, lift, of_kind, value_of, widest

SAME_OP = {
    "divide": "div",
    "negative": "neg",
    "maximum": "max",
    "minimum": "min",
    "exp": "exp",
    "expm1": "exp_m1",
    "log": "ln",
    "log1p": "ln_1p",
    "sin": "sin",
    "cos": "cos",
    "tan": "tan",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "sinh": "sinh",
    "cosh": "cosh",
    "tanh": "tanh",
    "arcsinh": "asinh",
    "arccosh": "acosh",
    "arctanh": "atanh",
    "floor": "floor",
}
MOST_WHOLE_POWER = 1000


def select(test: object, where_positive: object, elsewhere: object) -> Traced:
    return apply("select", test, where_positive, elsewhere)


def truth(x: Traced) -> Traced:
    """As 1 or 0."""
    return x if x._kind == "b" else of_kind(1 - apply("equal", x, 0), "b")


def add(a: Traced, b: Traced) -> Traced:
    """For truth values it is `or`."""
    return apply("max" if a._kind == b._kind == "b" else "add", a, b)


def multiply(a: Traced, b: Traced) -> Traced:
    return square(a) if a._step == b._step else apply("mul", a, b)


def square(x: Traced) -> Traced:
    """The square of a norm is smooth at zero, which the chain rule would not see."""
    return apply("square", x) if x._square is None else x._square()


def absolute(x: Traced) -> Traced:
    result = apply("abs", x)
    result._square = partial(square, copy(x))
    return result


def sqrt(x: Traced) -> Traced:
    result = apply("sqrt", x)
    radicand = copy(x)
    # Below zero it stays NaN.
    result._square = lambda: select(-radicand, apply("sqrt", radicand), radicand)
    return result


def reciprocal(x: Traced) -> Traced:
    if x._kind != "f":
        raise TypeError("`reciprocal` of whole numbers rounds to a whole number, which cannot be traced; write 1 / x")
    return apply("recip", x)


def logaddexp(a: Traced, b: Traced) -> Traced:
    """Each branch is the whole function, so every derivative is right at a tie too."""
    gap = apply("sub", a, b)
    return select(gap, apply("add", a, apply("softplus", -gap)), apply("add", b, apply("softplus", gap)))


def subtract(a: Traced, b: Traced) -> Traced:
    if b._error is not None and b._error[0] == a._step:
        return copy(b._error[1])
    if a._error is not None and a._error[0] == b._step:
        return -a._error[1]
    return apply("sub", a, b)


def power(base: Traced, exponent: Traced) -> Traced:
    if value_of(exponent) is None or exponent.ndim > 0:
        return apply("pow", base, exponent)
    number = float(value_of(exponent))
    if number in (2, 0.5):
        return square(base) if number == 2 else sqrt(base)
    if number.is_integer() and abs(number) <= MOST_WHOLE_POWER:
        return apply("powi", base, integers=[int(number)])
    return apply("pow", base, exponent)


def sign(x: Traced) -> Traced:
    return select(x, 1, select(-x.astype(float), -1, 0))


def ceil(x: Traced) -> Traced:
    return -apply("floor", apply("neg", x))


def rint(x: Traced) -> Traced:
    """A half goes to the even number."""
    below = apply("floor", x)
    is_odd = below - 2 * apply("floor", below / 2)
    return below + select(x - below == 0.5, is_odd, x - below > 0.5)


def floor_divide(a: Traced, b: Traced) -> Traced:
    return apply("floor", a / b)


def isnan(x: Traced) -> Traced:
    return of_kind(1 - apply("equal", x, x), "b")


UFUNCS.update({name: partial(apply, op) for name, op in SAME_OP.items()})
UFUNCS.update(
    add=add,
    subtract=subtract,
    multiply=multiply,
    square=square,
    sqrt=sqrt,
    absolute=absolute,
    fabs=absolute,
    power=power,
    float_power=power,
    positive=copy,
    conjugate=copy,
    reciprocal=reciprocal,
    sign=sign,
    ceil=ceil,
    rint=rint,
    trunc=lambda x: select(x, apply("floor", x), ceil(x)),
    floor_divide=floor_divide,
    remainder=lambda a, b: apply("sub", a, b * floor_divide(a, b)),
    fmod=lambda a, b: apply("sub", a, b * np.trunc(a / b)),
    copysign=lambda a, b: select(b < 0, -apply("abs", a), apply("abs", a)),
    heaviside=lambda x, at_zero: select(x == 0, at_zero, select(x, 1, 0)),
    fmax=lambda a, b: select(isnan(a), b, select(isnan(b), a, apply("max", a, b))),
    fmin=lambda a, b: select(isnan(a), b, select(isnan(b), a, apply("min", a, b))),
    cbrt=lambda x: sign(x) * apply("pow", abs(x), 1 / 3),
    log2=lambda x: apply("ln", x) / math.log(2),
    log10=lambda x: apply("ln", x) / math.log(10),
    exp2=lambda x: apply("exp", x * math.log(2)),
    hypot=lambda a, b: sqrt(a**2 + b**2),
    logaddexp=logaddexp,
    logaddexp2=lambda a, b: logaddexp(a * math.log(2), b * math.log(2)) / math.log(2),
    radians=lambda x: x * (math.pi / 180),
    deg2rad=lambda x: x * (math.pi / 180),
    degrees=lambda x: x * (180 / math.pi),
    rad2deg=lambda x: x * (180 / math.pi),
)


def holds_truth_values(x: Traced) -> bool:
    return x._kind == "b" or (value_of(x) is not None and bool(np.isin(value_of(x), [0, 1]).all()))


def bitwise(name: str, logical: str, *operands: Traced) -> Traced:
    """Between truth values it is the logical op."""
    if not all(map(holds_truth_values, operands)):
        raise TypeError(
            f"`{name}`, which is one of & | ^ ~, is traced on truth values only; compare first, as in x != 0"
        )
    return TESTS[logical](*operands)


def at_least(a: Traced, b: Traced) -> Traced:
    return apply("add", apply("greater", a, b), apply("equal", a, b))


# A truth value is 1 or 0.
TESTS: dict[str, Callable[..., Traced]] = dict(
    greater=partial(apply, "greater"),
    less=lambda a, b: apply("greater", b, a),
    greater_equal=at_least,
    less_equal=lambda a, b: at_least(b, a),
    equal=partial(apply, "equal"),
    not_equal=lambda a, b: 1 - apply("equal", a, b),
    logical_not=lambda x: apply("equal", x, 0),
    logical_and=lambda a, b: apply("mul", truth(a), truth(b)),
    logical_or=lambda a, b: apply("max", truth(a), truth(b)),
    logical_xor=lambda a, b: 1 - apply("equal", truth(a), truth(b)),
    isnan=isnan,
    isinf=lambda x: apply("equal", abs(x), np.inf),
    isfinite=lambda x: apply("greater", np.inf, abs(x)),
)
BITWISE = {
    "invert": "logical_not",
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
}
UFUNCS.update(TESTS)
UFUNCS.update({name: partial(bitwise, name, logical) for name, logical in BITWISE.items()})


@implements(np.where)
def where(condition: object, *choices: object) -> Any:
    if not choices:
        return np.nonzero(lift(condition)[0])  # type: ignore[call-overload]
    test, a, b = lift(condition, *choices)
    return of_kind(select(truth(test), a, b), widest([a, b]))


@implements(np.select)
def first_that_holds(condlist: list[Any], choicelist: list[Any], default: Any = 0) -> Traced:
    result = lift(default, *condlist, *choicelist)[0]
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = where(condition, choice, result)
    return result


@implements(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Traced:
    lower = min if a_min is None else a_min
    upper = max if a_max is None else a_max
    raised = a if lower is None else np.maximum(a, lower)
    return copy(raised) if upper is None else np.minimum(raised, upper)


@implements(np.round, np.around)
def rounded(a: Traced, decimals: int = 0) -> Traced:
    return of_kind(rint(a * 10.0**decimals) / 10.0**decimals, a._kind)


@implements(np.nan_to_num)
def nan_to_num(x: Traced, *, nan: float = 0.0, posinf: float | None = None, neginf: float | None = None) -> Traced:
    greatest = np.finfo(float).max
    replacements = [nan, greatest if posinf is None else posinf, -greatest if neginf is None else neginf]
    return of_kind(first_that_holds([isnan(x), x == np.inf, x == -np.inf], replacements, x), x._kind)


@implements(np.isclose)
def isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Traced:
    first, second = (operand.astype(float) for operand in lift(a, b))
    return (first == second) | ((abs(first - second) <= atol + rtol * abs(second)) & (abs(second) < np.inf))


@implements(np.sinc)
def sinc(x: Traced) -> Traced:
    """Near zero its series keeps the derivatives right."""
    angle = math.pi * x
    return select(abs(angle) > 1e-2, apply("sin", angle) / angle, 1 - angle**2 / 6 + angle**4 / 120 - angle**6 / 5040)


@implements(np.polyval)
def polyval(p: Any, x: Any) -> Traced:
    coefficients, points = lift(p, x)
    result = 0 * points
    for coefficient in coefficients:
        result = result * points + coefficient
    return result


implements(np.real)(lambda val: val)
