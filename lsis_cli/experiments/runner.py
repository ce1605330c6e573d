"""Runs a job's cases: one at a time on all the workers, or side by side on one each."""

import functools
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from lsis_cli.config.experiment import Case
from lsis_cli.experiments.case import Request, run_case
from lsis_cli.experiments.checkpoint import Checkpoint
from lsis_cli.experiments.job import Job
from lsis_cli.experiments.result import CaseResult, Result
from lsis_cli.interrupts import raise_if_interrupted
from lsis_cli.montecarlo.workers import Workers

_CASES_A_WORKER = 4
"""With fewer, the last long case would leave the other workers idle for much of the time."""


def run_job(
    job: Job,
    workers: Workers,
    checkpoint: Checkpoint | None = None,
    finished: Mapping[int, CaseResult] | None = None,
    progress: Callable[[float], None] = lambda cases_done: None,
) -> Result:
    cases, results = job.experiment.cases, dict(finished or {})
    if results:
        logging.getLogger(__name__).info(
            "Resuming %s: %d of %d cases are finished.", job.name, len(results), len(cases)
        )
    waiting = [index for index in range(len(cases)) if index not in results]

    def in_turn() -> Iterator[CaseResult]:
        for index in waiting:
            previous, done = results.get(index - 1), len(results)
            tell = functools.partial(lambda done, part: progress(done + part), done)
            yield run_case(cases[index], index + 1, job.request, previous, workers, tell)

    # A comparison times its methods, and may start each fit from the case before.
    if job.tolerance and workers.executor and len(waiting) >= _CASES_A_WORKER * workers.count:
        numbered = ((_for_travel(cases[index], job.request), index + 1) for index in waiting)
        found = workers.map(functools.partial(_alone, job.request), numbered, one_by_one=True)
    else:
        found = in_turn()
    for index, result in zip(waiting, found, strict=True):
        raise_if_interrupted()
        if checkpoint and not result.error:
            checkpoint.save(index, result)
        results[index] = result
        progress(len(results))
    return job.result([results[index] for index in range(len(cases))], workers.count)


def _for_travel(case: Case, request: Request) -> Case:
    """Its quotes are moved here, once for all cases. If none are wanted, its files stay behind."""
    return (
        case if request.greeks_rtol and case.moves and case.moves.all else replace(case, moves=None)
    )


def _alone(request: Request, numbered: tuple[Case, int]) -> CaseResult:
    return run_case(*numbered, request, None, Workers(), lambda part: None)
