"""The stand-in for an array."""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .keys import Shape, translate
from .recording import Recording

UFUNCS: dict[str, Callable[..., Traced]] = {}
FUNCTIONS: dict[object, Callable[..., Any]] = {}
# In NumPy, their results share memory with the operand.
VIEWS = {"index", "transpose", "reshape", "diagonal"}
# Their entries are their operands', and so of the same kind.
REARRANGEMENTS = VIEWS | {"concatenate", "diagonal_matrix", "lower_triangle", "upper_triangle", "amax", "amin"}
# NumPy's kinds of entry, the narrowest first: truth values, whole numbers and floats. All are replayed as floats.
KINDS = {"b": True, "i": 1, "f": 1.0}

UNKNOWN_SIZE = (
    "this size is not known until the function runs, so it cannot be a Python int. Use .size or .shape in arithmetic, "
    "np.mean, np.ones_like, krigrad.ops.add_diagonal, or a[:, None, :] - b[None, :, :] in place of a loop"
)


def in_place(ufunc: np.ufunc) -> Any:
    """An operator such as `+=`. It changes an array, and replaces a number."""
    return lambda a, b: ufunc(a, b, out=a) if a.ndim else ufunc(a, b)


class Traced(NDArrayOperatorsMixin):
    """What your function is given in place of an array. NumPy's operators, ufuncs and common functions work on it.

    It has no values: each operation is recorded, and runs later in Rust.

    Examples
    --------
    >>> def norm(x):
    ...     print(isinstance(x, kg.Traced))
    ...     return np.sqrt(x @ x)
    >>> kg.grad(norm)([3.0, 4.0])
    True
    array([0.6, 0.8])
    """

    def __init__(self, recording: Recording, step: int, lengths: Shape) -> None:
        self._recording = recording
        self._step = step
        self._lengths = lengths
        # If it is a predicted mean: the step of the outcomes, and their difference from it with all its digits.
        self._error: tuple[int, Traced] | None = None
        # Its square, if that is known in a form that has no kink at zero.
        self._square: Callable[[], Traced] | None = None
        self._kind = "f"
        # Those still in use of the arrays that in NumPy would share its memory, by their ids.
        self._aliases = WeakValueDictionary({id(self): self})

    def __repr__(self) -> str:
        return f"Traced(shape={self._lengths})".replace("None", "?")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Traced:
        out = options.pop("out", [None])[0]
        if method != "__call__" or ufunc.__name__ not in UFUNCS or options:
            raise unsupported(ufunc.__name__ + ("" if method == "__call__" else f".{method}"))
        if out is not None and not isinstance(out, Traced):
            raise TypeError("a NumPy array cannot hold traced values; write a = a + b for a += b")
        operands = lift(self, *inputs)[1:]
        result = of_kind(UFUNCS[ufunc.__name__](*operands), kind_of_result(ufunc, operands))
        return result if out is None else out._overwrite(result)

    def _overwrite(self, result: Traced) -> Traced:
        """What `out=` and `+=` do to an array."""
        if self.ndim == 0:
            raise TypeError("out= takes a traced array with at least one axis")
        if len(self._aliases) > 1:
            raise TypeError("a traced array that shares entries with another cannot change; write a = a + b for a += b")
        stretched = broadcast([self, result])
        if len(stretched) > self.ndim or any(a == 1 != b for a, b in zip(self._lengths, stretched, strict=True)):
            raise ValueError(f"out= or += cannot put {result!r} into {self!r}")
        kind = widest([self, result])
        if result._lengths != self._lengths or None in self._lengths:
            result = stretch(result, self)
        vars(self).update(vars(result), _aliases=self._aliases, _kind=kind)
        return self

    __iadd__ = in_place(np.add)
    __isub__ = in_place(np.subtract)
    __imul__ = in_place(np.multiply)
    __itruediv__ = in_place(np.divide)
    __ipow__ = in_place(np.power)
    __iand__ = in_place(np.bitwise_and)
    __ior__ = in_place(np.bitwise_or)

    def __array_function__(self, function: Any, types: object, args: Sequence[Any], kwargs: dict[str, Any]) -> Any:
        if function not in FUNCTIONS:
            raise unsupported(function.__name__)
        return call(function, *args, **kwargs)

    def __array__(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError(
            "a traced value cannot become a NumPy array, as np.array, scipy.stats and scipy.linalg would make it. "
            "Use np.stack, scipy.special (ndtr is the normal cdf), np.linalg or krigrad.ops"
        )

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a traced value has no truth value, so `if`, `and`, `or`, max() and min() cannot branch on it. "
            "Use np.where(condition, a, b), & and |, np.maximum or np.minimum"
        )

    def __float__(self) -> NoReturn:
        raise TypeError("a traced value cannot become a float; use NumPy's functions in place of the math module's")

    def __index__(self) -> NoReturn:
        raise TypeError(UNKNOWN_SIZE)

    def __len__(self) -> int:
        if not self._lengths:
            raise TypeError("a traced number has no length")
        if self._lengths[0] is None:
            raise TypeError(UNKNOWN_SIZE)
        return self._lengths[0]

    def __iter__(self) -> Iterator[Traced]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, index: Any) -> Traced:
        if any(isinstance(key, Traced) for key in (index if isinstance(index, tuple) else [index])):
            raise TypeError("a traced value cannot be an index or a mask; use np.where(mask, values, 0)")
        selection = translate(index, self._lengths)
        result = apply("index", self, lengths=selection.lengths, keys=selection.keys)
        return result if selection.entries is None else result.reshape(-1)[selection.entries]

    def __setitem__(self, index: object, value: object) -> NoReturn:
        raise TypeError("a traced array cannot be assigned to; use np.where, np.concatenate or ops.add_diagonal")

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._lengths)

    @property
    def shape(self) -> tuple[Any, ...]:
        """The length of each axis: an int, or a traced number if it depends on the data."""
        return tuple(
            of_kind(apply("size", self, lengths=(), integers=[axis]), "i") if length is None else length
            for axis, length in enumerate(self._lengths)
        )

    @property
    def size(self) -> Any:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def T(self) -> Traced:
        """The transpose."""
        return self if self.ndim < 2 else apply("transpose", self, lengths=self._lengths[::-1])

    def reshape(self, *shape: Any) -> Traced:
        """As in NumPy. One length may be -1, or traced."""
        given = shape[0] if len(shape) == 1 and isinstance(shape[0], Sequence) else shape
        integers = [-1 if isinstance(length, Traced) else max(operator.index(length), -1) for length in given]
        if integers.count(-1) > 1:
            raise TypeError(UNKNOWN_SIZE)
        rest = None
        if None not in self._lengths:
            rest = self.size // max(1, abs(math.prod(integers)))
        return apply("reshape", self, lengths=tuple(rest if n == -1 else n for n in integers), integers=integers)

    def flatten(self) -> Traced:
        """A copy with one axis."""
        return copy(self.reshape(-1))

    def astype(self, dtype: Any) -> Traced:
        """A copy as floats or as truth values, or of truth values as whole numbers."""
        wanted = np.dtype(dtype)
        if wanted.kind == "b":
            return copy(self != 0)
        if wanted == np.float64 or (wanted == np.int64 and self._kind != "f"):
            return of_kind(copy(self), wanted.kind)
        raise TypeError(f"`astype` cannot trace a change to {wanted}; it takes float, bool, and int for truth values")

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """The methods of an array that are also functions of NumPy, such as `sum`, `mean`, `dot` and `clip`."""
        function = None if name.startswith("_") else getattr(np, name, None)
        if function not in FUNCTIONS or not hasattr(np.ndarray, name):
            raise AttributeError(f"a traced array has no `{name}`")
        return lambda *args, **kwargs: call(function, self, *args, **kwargs)


def unsupported(name: str) -> TypeError:
    return TypeError(f"`{name}` cannot be traced in this way; help(krigrad.ops) lists what can")


def call(function: Any, *args: object, **kwargs: object) -> Any:
    """Our version of one of NumPy's functions, which may take fewer arguments."""
    try:
        inspect.signature(FUNCTIONS[function]).bind(*args, **kwargs)
    except TypeError:
        raise TypeError(f"`{function.__name__}` cannot be traced with these arguments; leave the options out") from None
    return FUNCTIONS[function](*args, **kwargs)


def of_kind(value: Traced, kind: str) -> Traced:
    value._kind = kind
    return value


def widest(values: Sequence[Traced]) -> str:
    return max((value._kind for value in values), key=list(KINDS).index)


def kind_of_result(ufunc: np.ufunc, operands: Sequence[Traced]) -> str:
    """NumPy says, from an example of each operand. Where it has no such loop, as for `True - False`, it is a float."""
    if ufunc.__name__ == "matmul":
        return widest(operands)
    try:
        with np.errstate(all="ignore"):
            return ufunc(*(KINDS[operand._kind] for operand in operands)).dtype.kind
    except TypeError:
        return "f"


def copy(value: Traced) -> Traced:
    return of_kind(Traced(value._recording, value._step, value._lengths), value._kind)


def stretch(value: object, like: Traced) -> Traced:
    """`value`, broadcast against `like`. Anything to the power of 0 is 1, even NaN."""
    return apply("mul", value, apply("powi", like, integers=[0]))


def constant(recording: Recording, value: object) -> Traced:
    if np.ma.is_masked(value):
        raise TypeError("a masked array cannot be traced; use np.where(mask, 0, values)")
    if isinstance(value, np.matrix):
        raise TypeError("an np.matrix cannot be traced, as its `*` is a matrix product; use np.asarray and `@`")
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"a traced function works on real numbers, not on {value!r}")
    if np.isfinite(array).all():
        step = recording.add("constant", integers=list(array.shape), numbers=array.astype(float).ravel().tolist())
        return of_kind(Traced(recording, step, array.shape), array.dtype.kind.replace("u", "i"))
    # JSON has no such numbers, but a division by zero gives them.
    is_finite = np.isfinite(array)
    numerators = constant(recording, np.where(is_finite, array, np.nan_to_num(np.sign(array))))
    return apply("div", numerators, constant(recording, is_finite))


def lift(*values: object) -> list[Traced]:
    """All as traced values of one recording, which is a new one if none is traced yet."""
    recordings = {value._recording for value in values if isinstance(value, Traced)}
    if len(recordings) > 1:
        raise ValueError("a traced value was kept from another call, or from an outer derivative")
    recording = recordings.pop() if recordings else Recording()
    return [value if isinstance(value, Traced) else constant(recording, value) for value in values]


def broadcast(operands: Sequence[Traced]) -> Shape:
    def common(lengths: tuple[int | None, ...]) -> int | None:
        stretched = [length for length in lengths if length != 1]
        return next((length for length in stretched if length is not None), None) if stretched else 1

    from_last = zip_longest(*(operand._lengths[::-1] for operand in operands), fillvalue=1)
    return tuple(map(common, from_last))[::-1]


def apply(op: str, *values: object, lengths: Shape | None = None, **arguments: object) -> Traced:
    """Records one step. Without `lengths` it is elementwise."""
    operands = lift(*values)
    recording = operands[0]._recording
    step = recording.add(op, [operand._step for operand in operands], **arguments)
    result = Traced(recording, step, broadcast(operands) if lengths is None else lengths)
    if op in REARRANGEMENTS:
        result._kind = widest(operands)
    if op in VIEWS and result.ndim > 0:
        result._aliases = operands[0]._aliases
        result._aliases[id(result)] = result
    return result


def items(several: Traced, *shapes: Shape) -> list[Traced]:
    """The results of an op that has more than one."""
    return [apply("item", several, lengths=lengths, integers=[place]) for place, lengths in enumerate(shapes)]


def ask(recording: Recording, name: str, lengths: Shape, *operands: object, **arguments: object) -> Traced:
    """A value that whoever runs the program supplies."""
    steps = [(value if isinstance(value, Traced) else constant(recording, value))._step for value in operands]
    return Traced(recording, recording.add("ask", steps, name=name, **arguments), lengths)


def finish(recording: Recording, name: str, result: object, parameters: Sequence[object] = ()) -> dict[str, Any]:
    """The program of a function that has returned `result`."""
    if not isinstance(result, Traced) or result._recording is not recording:
        raise TypeError(f"`{name}` must return an array that it computes from its arguments, not {result!r}")
    return recording.program(name, result._step, parameters)
