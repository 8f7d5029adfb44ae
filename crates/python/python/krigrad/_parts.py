"""A transform, a noise, a trend or a mean that is a function, as a program for the model file.

Such a function treats each row by itself, so one record serves any number of rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._tracing.derivatives import value_of_constants
from ._tracing.parameters import Signature
from ._tracing.recording import Recording
from ._tracing.traced import Traced, ask, constant, last_step, lift

# It is tried on so many rows, together and in two parts.
ROWS_TRIED = 12


@dataclass(frozen=True)
class Role:
    setting: str
    argument: str
    axes: int
    result: str


TRANSFORM = Role("y_transform", "y", 1, "one number")
NOISE = Role("noise", "x", 1, "one factor")
TREND = Role("trend", "x", 2, "a row of terms")
MEAN = Role("mean", "x", 1, "one number")


def record(function: Callable[..., Any], role: Role, rows: NDArray[np.float64], inputs: int) -> dict[str, Any]:
    """`rows` are the outputs or the inputs of the table."""
    signature = Signature.of(function)
    if signature.arguments != 1:
        raise TypeError(
            f"{role.setting} takes a function of {role.argument}, "
            "and then of parameters such as rate=krigrad.positive(1, 0.1, 10)"
        )
    signature.warn_of_constants()
    recording = Recording(stand_in=1)
    argument = ask(recording, "rows", (None, *rows.shape[1:]))
    result = for_each_row(function, role, argument, signature.traced(recording, inputs))
    check_rows_are_apart(function, signature, role, rows[:: -(-len(rows) // ROWS_TRIED)], inputs)
    return recording.program(signature.name, last_step(recording, signature.name, result), signature.declared())


def for_each_row(function: Callable[..., Any], role: Role, argument: Traced, parameters: dict[str, Traced]) -> Traced:
    _, result = lift(argument, function(argument, **parameters))
    if result.ndim == role.axes - 1:
        # One number for all rows, or one term.
        result = result[..., None]
    if result.ndim != role.axes:
        raise ValueError(f"the function in {role.setting} must give {role.result} for each row, not {result!r}")
    return result


def check_rows_are_apart(
    function: Callable[..., Any], signature: Signature, role: Role, rows: NDArray[np.float64], inputs: int
) -> None:
    """Holds its record, on all the `rows` and on two parts of them, against the function at their true number."""

    def evaluate(some: NDArray[np.float64], stand_in: int | None) -> Any:
        recording = Recording(stand_in)
        argument = constant(recording, some)
        if stand_in:
            argument = Traced(recording, recording.add("stop_gradient", [argument._step]), (None, *some.shape[1:]))
        result = for_each_row(function, role, argument, signature.at_starts(recording, inputs))
        values = value_of_constants(result)
        if len(values) not in (1, len(some)):
            raise ValueError(f"the function in {role.setting} must give {role.result} for each row, not {values.shape}")
        return np.broadcast_to(values, (len(some), *values.shape[1:]))

    in_parts = np.concatenate([evaluate(part, 1) for part in np.array_split(rows, 2)])
    expected = evaluate(rows, None)
    if in_parts.shape != expected.shape or not np.allclose(in_parts, expected, rtol=1e-9, atol=0, equal_nan=True):
        raise ValueError(
            f"`{signature.name}` in {role.setting} must treat each row by itself, as new rows come without the others. "
            "Compute any mean or scale of the table beforehand"
        )
