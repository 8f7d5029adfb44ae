"""Outputs that are not normal: the family, and what it needs of each row."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _criteria, _settings
from ._columns import is_gap
from ._criteria import Formula
from ._parts import Role, check_rows_are_apart
from ._study import Details
from ._tracing.parameters import Signature
from ._tracing.recording import Recording
from ._tracing.traced import ask, last_step, lift

FamilyLike = str | Formula | Callable[..., Any]

# Outputs and latent values on which most densities are finite.
TRIED = np.array([[0.0, -0.5], [1.0, 0.3], [1.0, 1.2], [0.0, 0.8], [1.0, 2.0], [1.0, -1.0]])


def is_normal(family: FamilyLike) -> bool:
    return isinstance(family, str) and family.lower() == "normal"


def describe(family: FamilyLike, inputs: int) -> dict[str, object]:
    """As the library takes it."""
    if isinstance(family, str | Formula):
        return _criteria.describe(family)
    if not callable(family) or Signature.of(family).arguments != 2:
        raise TypeError(
            "family takes a name, such as 'poisson', or a function of (y, f) that gives the log density, with any "
            f"parameters as defaults, such as df=krigrad.positive(5, 1, 100). It cannot be {family!r}"
        )
    signature = Signature.of(family)
    signature.warn_of_constants()
    recording = Recording(stand_in=1)
    y, f = (ask(recording, name, (None,)) for name in ("y", "f"))
    _, density = lift(f, family(y, f, **signature.traced(recording, inputs)))
    if density.ndim != 1:
        raise ValueError(f"the function in family must give a log density for each row, not {density!r}")

    def of_pairs(pairs: Any, **parameters: Any) -> Any:
        return family(pairs[:, 0], pairs[:, 1], **parameters)

    check_rows_are_apart(of_pairs, signature, Role("family", "y", 1, "one number"), TRIED, inputs)
    last = last_step(recording, signature.name, density)
    return {"recorded": recording.program(signature.name, last, signature.declared())}


def details(rows: int, trials: ArrayLike | None, exposure: ArrayLike | None, censored: ArrayLike | None) -> Details:
    if censored is not None and np.shape(censored) != (rows,):
        raise ValueError(f"censored needs 'left', 'right' or 'no' for each of the {rows} rows")
    return Details(
        _settings.for_each_row("trials", trials, rows),
        _settings.for_each_row("exposure", exposure, rows),
        None
        if censored is None
        else ["" if is_gap(side) else str(side) for side in np.asarray(censored, dtype=object)],
    )
