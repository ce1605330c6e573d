"""Where blocks run: on local threads, or on a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from lsis_cli import limits
from lsis_cli.errors import InputError
from lsis_cli.experiments.cluster import cluster_at
from lsis_cli.montecarlo.workers import Workers, tune_process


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
            with cluster_at(scheduler) as cluster:
                yield cluster
        elif count == 1:
            yield Workers()
        else:
            pool = ThreadPoolExecutor(count, "lsis")
            try:
                yield Workers(pool, count)
                pool.shutdown()
            finally:
                # Ctrl-C does not wait for a thread that is compiling, or stuck in a user's code.
                pool.shutdown(wait=False, cancel_futures=True)
