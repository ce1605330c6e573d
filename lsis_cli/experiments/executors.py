"""Where blocks run: on local threads, or on a Dask cluster."""

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from lsis_cli import limits
from lsis_cli.errors import InputError, RunError, missing_extra, quoted
from lsis_cli.montecarlo.workers import Workers, tune_process
from lsis_cli.version import __version__

_TASK_SECONDS = 1.0
"""Dask spends some milliseconds on each task."""
_CONNECT_SECONDS = 4
_WORKER_SECONDS = 15


@contextmanager
def start_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` threads, one for each core by default; or the cluster of a `scheduler`."""
    if count is None:
        count = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not 1 <= count <= limits.WORKERS:
        raise InputError(f"workers must be from 1 to {limits.WORKERS}, not {count}.")
    with tune_process():
        if scheduler is not None:
            with _connect(scheduler) as client:
                threads = _await_threads(client, scheduler)
                yield Workers(_Cluster(client), threads, _TASK_SECONDS)
        elif count == 1:
            yield Workers()
        else:
            with ThreadPoolExecutor(count, "lsis") as pool:
                yield Workers(pool, count)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    host, _, port = address.rpartition(":")
    if not host.rpartition("/")[2] or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(f"{quoted(address)} is no scheduler's address. Write tcp://host:8786.")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has one for each way of not connecting.
        raise RunError(
            f"Cannot reach a Dask scheduler at {address} ({error}). "
            "Check the address, and that `dask scheduler` is running there."
        ) from None


def _await_threads(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise RunError(f"{address} has no workers. Start some: dask worker {address}") from None
    return sum(client.nthreads().values())


class _Cluster(Executor):
    """Dask's own executor, with every worker made ready, however late it joins."""

    def __init__(self, client: Any) -> None:
        self._executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # Inside a partial, Dask does not search the arguments for tasks of its own.
        task = functools.partial(function, *args, **kwargs)
        return self._executor.submit(functools.partial(_on_worker, __version__, task))


def _on_worker(version: str, task: Callable[[], Any]) -> Any:
    if version != __version__:
        raise RunError(f"A worker has lsis {__version__}, not {version}. Install the same on all.")
    _tune_once()
    return task()


_tune_once = functools.cache(tune_process)
