"""The steps of one function, as the library's program."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# A constant with more entries is handed over as an array, and not as text.
MOST_ENTRIES_AS_TEXT = 64

Step = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Trace:
    """A program as JSON, with the objects that its steps refer to by their places."""

    program: str
    objects: list[object]


class Recording:
    """A step may hold a `value`, which is a constant, or an `object`. Neither is in the program as it is."""

    def __init__(self, stand_in: int | None = None) -> None:
        self.steps: list[Step] = []
        # What `len` says of a length that is not known. A function of each row alone may as well see one row.
        self.stand_in = stand_in
        # The steps of conditions under which the result is undefined.
        self.guards: list[int] = []
        # The shape of each step whose every entry comes from the operands' entries at the same place.
        self.elementwise: dict[int, tuple[int | None, ...]] = {}

    def add(self, op: str, of: Sequence[int] = (), **arguments: object) -> int:
        self.steps.append({"op": op, "of": list(of), **arguments})
        return len(self.steps) - 1

    def leading_to(self, result: int) -> list[int]:
        """In order, with `result` last."""
        needed = {result}
        for place in range(result, -1, -1):
            if place in needed:
                needed.update(self.steps[place]["of"])
        return sorted(needed)

    def _needed_steps(self, result: int) -> list[Step]:
        renumbered = {old: new for new, old in enumerate(self.leading_to(result))}
        return [self.steps[old] | {"of": [renumbered[of] for of in self.steps[old]["of"]]} for old in renumbered]

    def program(self, name: str, result: int, parameters: Sequence[object] = ()) -> dict[str, Any]:
        """As plain data, which a model file can hold."""
        steps = self._needed_steps(result)
        if any("object" in step for step in steps):
            raise TypeError(f"`{name}` goes into the model file, which cannot hold a krigrad.primitive or a posterior")
        return {"name": name, "parameters": list(parameters), "steps": [as_text(step) for step in steps]}

    def trace(self, name: str, result: int, parameters: Sequence[object] = ()) -> Trace:
        """For this process alone."""
        objects: list[object] = []
        steps = []
        for step in self._needed_steps(result):
            if "value" in step and step["value"].size > MOST_ENTRIES_AS_TEXT:
                step = {"op": "ask", "of": [], "name": "object:", "object": step["value"]}
            if "object" in step:
                objects.append(step.pop("object"))
                step["integers"] = [len(objects) - 1]
            steps.append(as_text(step))
        return Trace(json.dumps({"name": name, "parameters": list(parameters), "steps": steps}), objects)


def as_text(step: Step) -> Step:
    if "value" not in step:
        return step
    value = step["value"]
    return {"op": "constant", "of": [], "integers": list(value.shape), "numbers": np.ravel(value).tolist()}
