"""How a native call is run: its threads, its progress and its warnings."""

import inspect
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

from joblib import cpu_count

SECONDS_BETWEEN_LINES = 0.2


class KrigradWarning(UserWarning):
    """Something about a fit or a prediction that its user should know.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     gp = kg.GaussianProcessRegressor().fit([[0.0], [1.0], [2.0], [3.0]], [5.0, 5.0, 5.0, 5.0])
    >>> caught[0].category is kg.KrigradWarning
    True
    """


@dataclass(frozen=True)
class Host:
    threads: int
    progress: Callable[[str], None] | None = None
    delegate: Callable[[list[str]], list[str]] | None = None


CORES = cpu_count()


def count_threads(n_jobs: int | None = None) -> int:
    """With None, every core, unless the environment has a limit, as in the workers of joblib and Dask."""
    if n_jobs is None:
        limit = os.environ.get("RAYON_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS") or ""
        return int(limit) if limit.isdigit() and int(limit) > 0 else CORES
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs takes None or a whole number other than 0, not {n_jobs!r}")
    return int(n_jobs) if n_jobs > 0 else max(1, CORES + 1 + int(n_jobs))


def default_host() -> Host:
    return Host(count_threads())


@contextmanager
def progress_line(verbose: object) -> Iterator[Callable[[str], None] | None]:
    """A function that rewrites one line on standard error, or None."""
    if not verbose:
        yield None
        return
    start = time.monotonic()
    last_shown = -SECONDS_BETWEEN_LINES

    def show(line: str) -> None:
        nonlocal last_shown
        seconds = time.monotonic() - start
        if seconds - last_shown >= SECONDS_BETWEEN_LINES:
            last_shown = seconds
            print(f"\rkrigrad {seconds:.1f} s: {line}".ljust(79), end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(f"\rkrigrad: {time.monotonic() - start:.1f} s".ljust(79), file=sys.stderr)


def warn(sentences: Iterable[str]) -> None:
    """Each warning points at the first caller outside this package."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("krigrad."):
        frame = frame.f_back
        level += 1
    for sentence in sentences:
        warnings.warn(sentence, KrigradWarning, stacklevel=level)
