"""The ufuncs of NumPy and of scipy.special, by their names, in terms of the library's ops."""

import math
from collections.abc import Callable
from functools import partial

from .traced import UFUNCS, Traced, apply, copy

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
    "tanh": "tanh",
    "erf": "erf",
    "erfc": "erfc",
    "ndtr": "normal_cdf",
    "log_ndtr": "normal_log_cdf",
    "ndtri": "normal_quantile",
    "gammaln": "lgamma",
    "expit": "sigmoid",
}
MOST_WHOLE_POWER = 1000


def select(test: object, where_positive: object, elsewhere: object) -> Traced:
    return apply("select", test, where_positive, elsewhere)


def is_true(x: Traced) -> Traced:
    return select(abs(x), 1, 0)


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
    step = exponent._recording.steps[exponent._step]
    if step["op"] != "constant" or exponent.ndim > 0:
        return apply("pow", base, exponent)
    [number] = step["numbers"]
    if number in (2, 0.5):
        return square(base) if number == 2 else sqrt(base)
    if number.is_integer() and abs(number) <= MOST_WHOLE_POWER:
        return apply("powi", base, integers=[int(number)])
    return apply("pow", base, exponent)


def matmul(a: Traced, b: Traced) -> Traced:
    product = apply("matmul", a, b, lengths=a._lengths[:-1] + b._lengths[1:])
    return is_true(product) if a._kind == b._kind == "b" else product


def arcsinh(x: Traced) -> Traced:
    sign = select(x, 1, -1)
    root = apply("sqrt", 1 + x**2)
    return sign * apply("ln_1p", sign * x + x**2 / (1 + root))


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
    matmul=matmul,
    arcsinh=arcsinh,
    positive=copy,
    reciprocal=reciprocal,
    sign=lambda x: select(x, 1, select(-x, -1, 0)),
    log2=lambda x: apply("ln", x) / math.log(2),
    log10=lambda x: apply("ln", x) / math.log(10),
    exp2=lambda x: apply("exp", x * math.log(2)),
    tan=lambda x: apply("sin", x) / apply("cos", x),
    sinh=lambda x: (apply("exp_m1", x) - apply("exp_m1", -x)) / 2,
    cosh=lambda x: (apply("exp", x) + apply("exp", -x)) / 2,
    arctanh=lambda x: (apply("ln_1p", x) - apply("ln_1p", -x)) / 2,
    hypot=lambda a, b: sqrt(a**2 + b**2),
    logaddexp=logaddexp,
    logit=lambda x: apply("ln", x) - apply("ln_1p", -x),
    log_expit=lambda x: -apply("softplus", -x),
    betaln=lambda a, b: apply("lgamma", a) + apply("lgamma", b) - apply("lgamma", a + b),
)


def holds_truth_values(x: Traced) -> bool:
    step = x._recording.steps[x._step]
    return x._kind == "b" or (step["op"] == "constant" and set(step["numbers"]) <= {0, 1})


def bitwise(name: str, logical: str, *operands: Traced) -> Traced:
    """Between truth values it is the logical op."""
    if not all(map(holds_truth_values, operands)):
        raise TypeError(f"`{name}`, which is one of & | ~, is traced on truth values only; compare first, as in x != 0")
    return TESTS[logical](*operands)


# A truth value is 1 or 0.
TESTS: dict[str, Callable[..., Traced]] = dict(
    greater=lambda a, b: select(a - b, 1, 0),
    less=lambda a, b: select(b - a, 1, 0),
    greater_equal=lambda a, b: select(b - a, 0, 1),
    less_equal=lambda a, b: select(a - b, 0, 1),
    not_equal=lambda a, b: is_true(a - b),
    equal=lambda a, b: 1 - is_true(a - b),
    logical_not=lambda x: 1 - is_true(x),
    logical_and=lambda a, b: is_true(a) * is_true(b),
    logical_or=lambda a, b: is_true(abs(a) + abs(b)),
)
BITWISE = {"invert": "logical_not", "bitwise_and": "logical_and", "bitwise_or": "logical_or"}
UFUNCS.update(TESTS)
UFUNCS.update({name: partial(bitwise, name, logical) for name, logical in BITWISE.items()})
