"""A Dask cluster on this machine against local threads, and what a task costs to hand out."""

import time

from benchmarks.common import table
from benchmarks.work import PRODUCTS, problem_for, with_paths
from lsis_cli.experiments.executors import start_workers
from lsis_cli.montecarlo.engine import estimate_with
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.method import Method
from lsis_cli.montecarlo.problem import Problem
from tests.loopback_cluster import loopback_cluster

_SECONDS = 15
_METHOD = Method(sampling="stratified")


def cluster_overhead() -> str:
    problem = problem_for(PRODUCTS["swaption 5y into 10y"], 2**21)
    problem = with_paths(problem, 2**21 * _SECONDS / _job(problem, None)[1])
    with loopback_cluster(2) as (address, _):
        _job(with_paths(problem, 2**16), address)
        # Threads, cluster, cluster, threads: a machine that slows or quickens favours neither.
        local, first = _job(problem, None)
        before = _usage(address)
        (remote, second), (_, third) = _job(problem, address), _job(problem, address)
        tasks, scheduler, client = (
            now - then for now, then in zip(_usage(address), before, strict=True)
        )
        _, fourth = _job(problem, None)
    if (local.price, local.stderr) != (remote.price, remote.stderr):
        raise SystemExit("The cluster and local threads differ.")
    threads, cluster = (first + fourth) / 2, (second + third) / 2
    rows = [
        ["two local threads, seconds", f"{threads:.1f}"],
        ["two Dask workers, seconds", f"{cluster:.1f}"],
        ["overhead", f"{cluster / threads - 1:.1%}"],
        ["a worker's time a task, ms", f"{2 * (second + third) / tasks * 1e3:.0f}"],
        ["scheduler's processor time a task, ms", f"{scheduler / tasks * 1e3:.1f}"],
        ["client's processor time a task, ms", f"{client / tasks * 1e3:.1f}"],
    ]
    return table(["measure", "value"], rows)


def _job(problem: Problem, scheduler: str | None) -> tuple[Estimate, float]:
    start = time.perf_counter()
    with start_workers(2, scheduler) as workers:
        estimate = estimate_with(problem, _METHOD, workers)
    return estimate, time.perf_counter() - start


def _usage(address: str) -> tuple[int, float, float]:
    """The tasks so far, and the processor time of the scheduler and of this process."""
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        tasks, seconds = client.run_on_scheduler(
            lambda dask_scheduler: (dask_scheduler.n_tasks, time.process_time())
        )
    return tasks, seconds, time.process_time()
