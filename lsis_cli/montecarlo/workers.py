"""Runs a function over many items on any `concurrent.futures` executor, in order."""

import functools
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from lsis_cli.errors import RunError
from lsis_cli.interrupts import raise_if_interrupted

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class WorkersError(RunError):
    """The workers can run nothing more, so the job stops. It is no fault of one case."""


@dataclass
class Workers:
    """`count` workers behind `executor`; with none, the calling thread does the work.

    Items travel in tasks of up to `task_seconds`. That changes no result.
    """

    executor: Executor | None = None
    count: int = 1
    task_seconds: float = 0.02

    @property
    def local(self) -> "Workers":
        """For work whose data would take longer to send than to use."""
        return self if isinstance(self.executor, ThreadPoolExecutor) else Workers()

    def map(
        self, function: Callable[[Item], Outcome], items: Iterable[Item], one_by_one: bool = False
    ) -> Iterator[Outcome]:
        """Items that are each worth keeping as soon as they are done go `one_by_one`."""
        if self.executor is None:
            for item in items:
                raise_if_interrupted()
                yield function(item)
            return
        waiting, batch_size, finished = iter(items), 1, 0
        tasks: deque[Future[tuple[list[Outcome], float]]] = deque()
        try:
            while True:
                while len(tasks) < 3 * self.count and (
                    batch := list(itertools.islice(waiting, batch_size))
                ):
                    tasks.append(self._submit(functools.partial(_run_batch, function, batch)))
                if not tasks:
                    return
                raise_if_interrupted()
                if (done := self._wait(tasks[0])) is None:
                    continue
                tasks.popleft()
                outcomes, seconds = done
                ideal = int(len(outcomes) * self.task_seconds / max(seconds, 1e-6))
                # Tasks stay a small part of the work so far, so that all workers end together.
                finished += len(outcomes)
                batch_size = 1 if one_by_one else max(min(ideal, finished // (4 * self.count)), 1)
                yield from outcomes
        finally:
            for task in tasks:
                task.cancel()

    def _submit(self, task: Callable[[], Outcome]) -> Future[Outcome]:
        assert self.executor
        return self.executor.submit(task)

    def _wait(self, task: Future[Outcome]) -> Outcome | None:
        """The task's outcome; or None, to be asked again once any new workers have tasks."""
        return task.result()


def _run_batch(
    function: Callable[[Item], Outcome], batch: list[Item]
) -> tuple[list[Outcome], float]:
    start = time.perf_counter()
    return [function(item) for item in batch], time.perf_counter() - start


def tune_process() -> AbstractContextManager[object]:
    """Ready this process for blocks. As a context manager, it restores BLAS's threads on exit."""
    # Freeing one large array stops glibc from returning every block's memory to the system.
    np.empty(30_000_000, np.uint8)
    # The workers already fill the cores, and one BLAS thread always sums in the same order.
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
