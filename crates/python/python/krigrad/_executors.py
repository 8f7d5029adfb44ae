"""Jobs on a `concurrent.futures.Executor`, or on Dask."""

import inspect
from collections.abc import Callable
from typing import Any

from . import _native
from ._host import Host, count_threads
from ._study import Study


def identity(value: object) -> object:
    return value


def run_job(studies: list[Study], n_jobs: int | None, job: str) -> str:
    return _native.run_job(Host(count_threads(n_jobs)), [study.open() for study in studies], job)


class Delegate:
    """Has an executor do the jobs of some studies."""

    def __init__(
        self, executor: Any, studies: list[Study], n_jobs: int | None, progress: Callable[[str], None] | None
    ) -> None:
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor takes a concurrent.futures.Executor or a Dask client, not {executor!r}")
        self._executor = executor
        self._studies: Any = studies
        self._n_jobs = n_jobs
        self._progress = progress
        self._is_sent = False

    def _send(self) -> None:
        """On Dask the studies are a task's result: each worker fetches them once, and they outlive any worker."""
        client = getattr(self._executor, "_client", self._executor)
        if not self._is_sent and hasattr(client, "scatter") and "pure" in inspect.signature(client.submit).parameters:
            self._studies = client.submit(identity, self._studies, pure=False)
        self._is_sent = True

    def __call__(self, jobs: list[str]) -> list[str]:
        self._send()
        futures = [self._executor.submit(run_job, self._studies, self._n_jobs, job) for job in jobs]
        answers = []
        try:
            for future in futures:
                answers.append(future.result())
                if self._progress:
                    self._progress(f"{len(answers)} of {len(jobs)} jobs")
        except BaseException:
            for future in futures:
                future.cancel()
            raise
        return answers


def host_for(executor: Any, studies: list[Study], n_jobs: int | None, progress: Callable[[str], None] | None) -> Host:
    """With no executor, all the work is done in this process."""
    delegate = None if executor is None else Delegate(executor, studies, n_jobs, progress)
    return Host(count_threads(n_jobs), progress, delegate)
