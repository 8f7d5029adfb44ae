"""The stand-in for an array."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .recording import Recording

# None stands for a length that is known only when the program runs: that of a kernel's blocks, or what a mask leaves.
Shape = tuple[int | None, ...]

UFUNCS: dict[str, Callable[..., Any]] = {}
# By the function of NumPy's, or by the name of an operator or of a method of a ufunc.
FUNCTIONS: dict[object, Callable[..., Any]] = {}
# In NumPy, their results share memory with the operand.
VIEWS = {"index", "transpose", "reshape", "diagonal", "broadcast"}
# Their entries are their first operand's, and so of the same kind.
REARRANGEMENTS = VIEWS | {"gather", "put", "sort", "diagonal_matrix", "amax", "amin"}
# NumPy's kinds of entry, the narrowest first: truth values, whole numbers and floats. All are replayed as floats.
KINDS = {"b": True, "i": 1, "f": 1.0}

UNKNOWN_SIZE = (
    "this size is not known until the function runs, so it cannot be a Python int. That holds for what a mask leaves, "
    "and in a kernel. Use .size or .shape in arithmetic, np.mean, np.ones_like, np.where, "
    "or broadcasting in place of a loop"
)


def implements(*functions: object) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Registers our version of NumPy's `functions`. It takes those of their arguments that it names."""

    def register(implementation: Callable[..., Any]) -> Callable[..., Any]:
        FUNCTIONS.update(dict.fromkeys(functions, implementation))
        return implementation

    return register


def optional(module: object, name: str) -> object:
    """A function that only some versions of NumPy have, or else None."""
    return getattr(module, name, None)


def in_place(ufunc: np.ufunc) -> Any:
    """An operator such as `+=`. It changes an array, and replaces a number."""
    return lambda a, b: ufunc(a, b, out=a) if a.ndim else ufunc(a, b)


class Traced(NDArrayOperatorsMixin):
    """What your function is given in place of an array. NumPy's operators, ufuncs and functions work on it.

    It has a shape but no values: each operation is recorded, and runs later in Rust.

    Examples
    --------
    >>> def norm(x):
    ...     print(isinstance(x, kg.Traced), x.shape)
    ...     return np.sqrt(x @ x)
    >>> kg.grad(norm)([3.0, 4.0])
    True (2,)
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

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__":
            if method not in FUNCTIONS:
                raise unsupported(f"{ufunc.__name__}.{method}")
            return call(method, ufunc, *lift(*inputs), **options)
        out = options.pop("out", [None])[0]
        implementation = UFUNCS.get(ufunc.__name__)
        if implementation is None or not takes(implementation, inputs, options):
            raise unsupported(ufunc.__name__)
        if out is not None and not isinstance(out, Traced):
            raise TypeError("a NumPy array cannot hold traced values; write a = a + b for a += b")
        operands = lift(self, *inputs)[1:]
        result = implementation(*operands, **options)
        if ufunc.nout == 1:
            result = of_kind(result, kind_of_result(ufunc, operands))
        return result if out is None else out._overwrite(result)

    def _overwrite(self, result: Traced) -> Traced:
        """What `out=`, `+=` and an assignment do to an array."""
        if self.ndim == 0:
            raise TypeError("out= takes a traced array with at least one axis")
        if len(self._aliases) > 1:
            raise TypeError("a traced array that shares entries with another cannot change; write a = a + b for a += b")
        stretched = broadcast([self._lengths, result._lengths])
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
            "a traced value cannot become a NumPy array, as np.array, a list given to np.mean, "
            "scipy.stats and scipy.linalg "
            "would make it, nor index one. Use np.stack, p.cdf and p.logpdf, scipy.special (ndtr is the normal cdf), "
            "np.linalg, np.take_along_axis or krigrad.ops"
        )

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a traced value has no truth value, so `if`, `and`, `or`, max() and min() cannot branch on it. "
            "Use np.where(condition, a, b), & and |, np.maximum or np.minimum"
        )

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a traced value cannot become a float; use NumPy's functions in place of the math module's, and "
            "np.zeros_like of a traced array to make one that takes traced entries"
        )

    def __index__(self) -> NoReturn:
        raise TypeError(UNKNOWN_SIZE)

    def __len__(self) -> int:
        if not self._lengths:
            raise TypeError("a traced number has no length")
        return known(self._recording.stand_in if self._lengths[0] is None else self._lengths[0])

    def __iter__(self) -> Iterator[Traced]:
        if not self._lengths:
            raise TypeError("a traced number has no entries to go through")
        return (self[place] for place in range(known(self._lengths[0])))

    def __getitem__(self, index: Any) -> Traced:
        return FUNCTIONS["getitem"](self, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        FUNCTIONS["setitem"](self, index, value)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._lengths)

    @property
    def shape(self) -> tuple[Any, ...]:
        """The length of each axis: an int, or a traced number if it is known only when the function runs."""
        return tuple(
            self._recording.stand_in or length(self, axis) if own is None else own
            for axis, own in enumerate(self._lengths)
        )

    @property
    def size(self) -> Any:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of truth values, of whole numbers or of floats."""
        return np.asarray(KINDS[self._kind]).dtype

    @property
    def T(self) -> Traced:
        """With the axes in reverse order."""
        return call(np.transpose, self)

    @property
    def mT(self) -> Traced:
        """With the last two axes swapped."""
        return call(np.swapaxes, self, -1, -2)

    def reshape(self, *shape: Any) -> Traced:
        """As in NumPy."""
        return call(np.reshape, self, shape[0] if len(shape) == 1 else shape)

    def transpose(self, *axes: Any) -> Traced:
        """As in NumPy."""
        return call(np.transpose, self, (axes[0] if len(axes) == 1 else axes) or None)

    def flatten(self) -> Traced:
        """A copy with one axis."""
        return copy(self.reshape(-1))

    def item(self) -> Traced:
        """Its one entry, which is still traced."""
        return copy(self.reshape(()))

    def sort(self, axis: int = -1) -> None:
        """In place, as in NumPy."""
        self._overwrite(call(np.sort, self, axis))

    def astype(self, dtype: Any) -> Traced:
        """A copy as floats, as whole numbers or as truth values."""
        wanted = np.dtype(dtype)
        if wanted.kind == "b":
            return copy(self != 0)
        if wanted not in (np.float64, np.int64):
            raise TypeError(f"`astype` cannot trace a change to {wanted}; it takes float, int and bool")
        is_rounded = wanted.kind == "i" and self._kind == "f"
        return of_kind(UFUNCS["trunc"](self) if is_rounded else copy(self), wanted.kind)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """The methods of an array that are also functions of NumPy, such as `sum`, `mean`, `dot` and `clip`."""
        function = None if name.startswith("_") or name in ("compress", "partition") else getattr(np, name, None)
        if function not in FUNCTIONS or not hasattr(np.ndarray, name):
            raise AttributeError(f"a traced array has no `{name}`")
        return lambda *args, **kwargs: call(function, self, *args, **kwargs)


def unsupported(name: str) -> TypeError:
    return TypeError(
        f"`{name}` cannot be traced in this way; help(krigrad.ops) lists what can, and krigrad.primitive adds more"
    )


def takes(function: Callable[..., Any], args: Sequence[object], kwargs: dict[str, Any]) -> bool:
    """Whether a ufunc's implementation names these options."""
    return not kwargs or set(kwargs) <= set(list(inspect.signature(function).parameters)[len(args) :])


def call(function: Any, *args: object, **kwargs: object) -> Any:
    """Our version of one of NumPy's functions, which may take fewer arguments."""
    try:
        inspect.signature(FUNCTIONS[function]).bind(*args, **kwargs)
    except TypeError:
        name = getattr(function, "__name__", function)
        raise TypeError(f"`{name}` cannot be traced with these arguments; leave the options out") from None
    return FUNCTIONS[function](*args, **kwargs)


def known(length: int | None) -> int:
    if length is None:
        raise TypeError(UNKNOWN_SIZE)
    return length


def length(a: Traced, axis: int) -> Any:
    """The true length of an axis, which is traced if it is not known yet."""
    own = a._lengths[axis]
    return of_kind(apply("size", a, lengths=(), integers=[axis]), "i") if own is None else own


def of_kind(value: Traced, kind: str) -> Traced:
    value._kind = kind
    return value


def widest(values: Sequence[Traced]) -> str:
    return max((value._kind for value in values), key=list(KINDS).index)


def kind_of_result(ufunc: np.ufunc, operands: Sequence[Traced]) -> str:
    """NumPy says, from an example of each operand. Where it has no such loop, as for `True - False`, it is a float."""
    if ufunc.signature is not None:
        return widest(operands)
    try:
        with np.errstate(all="ignore"):
            return ufunc(*(KINDS[operand._kind] for operand in operands)).dtype.kind
    except TypeError:
        return "f"


def copy(value: Traced) -> Traced:
    return of_kind(Traced(value._recording, value._step, value._lengths), value._kind)


def stretch(value: object, *others: Traced) -> Traced:
    """A copy of `value`, broadcast against the `others`."""
    return copy(apply("broadcast", value, *others))


def constant(recording: Recording, value: object) -> Traced:
    if np.ma.is_masked(value):
        raise TypeError("a masked array cannot be traced; use np.where(mask, 0, values)")
    if isinstance(value, np.matrix):
        raise TypeError("an np.matrix cannot be traced, as its `*` is a matrix product; use np.asarray and `@`")
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"a traced function works on real numbers, not on {value!r}")
    if np.isfinite(array).all():
        step = recording.add("constant", value=np.array(array, dtype=np.float64, order="C"))
        return of_kind(Traced(recording, step, array.shape), array.dtype.kind.replace("u", "i"))
    # JSON has no such numbers, but a division by zero gives them.
    is_finite = np.isfinite(array)
    numerators = constant(recording, np.where(is_finite, array, np.nan_to_num(np.sign(array))))
    return apply("div", numerators, constant(recording, is_finite))


def value_of(traced: Traced) -> Any:
    """None unless it is a constant."""
    return traced._recording.steps[traced._step].get("value")


def traced_among(value: object) -> Iterator[Traced]:
    """Lists and tuples are searched too."""
    if isinstance(value, Traced):
        yield value
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from traced_among(entry)


def is_traced(value: object) -> bool:
    return next(traced_among(value), None) is not None


def lift(*values: object) -> list[Traced]:
    """All as traced values of one recording, which is a new one if none is traced yet."""
    recordings = {traced._recording for traced in traced_among(values)}
    if len(recordings) > 1:
        raise ValueError("a traced value was kept from another call, or from an outer derivative")
    recording = recordings.pop() if recordings else Recording()

    def lifted(value: Any) -> Traced:
        if isinstance(value, Traced):
            return value
        return call(np.stack, value) if is_traced(value) else constant(recording, value)

    return [lifted(value) for value in values]


def broadcast(shapes: Sequence[Shape]) -> Shape:
    def common(lengths: tuple[int | None, ...]) -> int | None:
        stretched = {length for length in lengths if length != 1}
        if len(stretched - {None}) > 1:
            raise ValueError(f"the shapes {' and '.join(map(str, shapes))} cannot be broadcast together")
        return next(iter(stretched - {None}), None) if stretched else 1

    return tuple(map(common, zip_longest(*(shape[::-1] for shape in shapes), fillvalue=1)))[::-1]


def apply(op: str, *values: object, lengths: Shape | None = None, **arguments: object) -> Traced:
    """Records one step. Without `lengths` it is elementwise."""
    operands = lift(*values)
    recording = operands[0]._recording
    shape = broadcast([operand._lengths for operand in operands]) if lengths is None else lengths
    result = Traced(recording, recording.add(op, [operand._step for operand in operands], **arguments), shape)
    if lengths is None:
        recording.elementwise[result._step] = shape
    if op in REARRANGEMENTS:
        result._kind = operands[0]._kind
    if op in VIEWS and result.ndim > 0:
        result._aliases = operands[0]._aliases
        result._aliases[id(result)] = result
    return result


def items(several: Traced, *shapes: Shape) -> list[Traced]:
    """The results of an op that has more than one."""
    return [apply("item", several, lengths=lengths, integers=[place]) for place, lengths in enumerate(shapes)]


def ask(recording: Recording, name: str, lengths: Shape, *operands: object, **arguments: object) -> Traced:
    """A value that whoever runs the program supplies."""
    anchor = Traced(recording, -1, ())
    steps = [operand._step for operand in lift(anchor, *operands)[1:]]
    return Traced(recording, recording.add("ask", steps, name=name, **arguments), lengths)


def last_step(recording: Recording, name: str, result: object) -> int:
    """That of a function which has returned `result`."""
    if not any(traced._recording is recording for traced in traced_among(result)):
        raise TypeError(f"`{name}` must return an array that it computes from its arguments, not {result!r}")
    [checked] = lift(result)
    for guard in recording.guards:
        checked = apply("select", Traced(recording, guard, ()), np.nan, checked)
    return checked._step
