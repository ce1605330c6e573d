"""Runs a job's cases in order."""

import logging
from collections.abc import Callable, Mapping

from lsis_cli.experiments.checkpoint import Checkpoint
from lsis_cli.experiments.job import Job
from lsis_cli.experiments.result import CaseResult, Result
from lsis_cli.interrupts import raise_if_interrupted
from lsis_cli.montecarlo.workers import Workers


def run_job(
    job: Job,
    workers: Workers,
    checkpoint: Checkpoint | None = None,
    finished: Mapping[int, CaseResult] | None = None,
    progress: Callable[[float], None] = lambda cases_done: None,
) -> Result:
    cases, finished = job.experiment.cases, finished or {}
    if finished:
        logging.getLogger(__name__).info(
            "Resuming %s: %d of %d cases are finished.", job.name, len(finished), len(cases)
        )
    results: list[CaseResult] = []
    for index, case in enumerate(cases):
        if (result := finished.get(index)) is None:
            previous = results[-1] if results else None
            result = job.run_case(
                case, previous, workers, lambda part: progress(len(results) + part)
            )
            raise_if_interrupted()
            if checkpoint and not result.error:
                checkpoint.save(index, result)
        results.append(result)
        progress(len(results))
    return job.result(results, workers.count)
