"""The work of `run`, `price` and `check`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich.console import Console

from lsis_cli.cli.console import FAILED, errors, say, warn
from lsis_cli.config.document import parse_yaml
from lsis_cli.config.experiment import Experiment
from lsis_cli.config.loading import load
from lsis_cli.errors import InputError, RunError, quoted
from lsis_cli.experiments.checkpoint import Checkpoint
from lsis_cli.experiments.executors import start_workers
from lsis_cli.experiments.job import Job as Job
from lsis_cli.experiments.result import Result
from lsis_cli.experiments.runner import run_job
from lsis_cli.montecarlo.integrand import dimension_of, evaluate
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.reports.files import FORMATS, check_destination, write_result
from lsis_cli.reports.tables import report_of, report_of_experiment
from lsis_cli.reports.terminal import show


def load_all(configs: list[Path], settings: list[str] | None) -> list[Experiment]:
    overrides = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, as in paths.main=1e6, not {quoted(setting)}.")
        overrides[key] = value if key.lower() == "title" else parse_yaml(value, f"--set {key}").data
    experiments = [load(path, overrides) for path in configs]
    for experiment in experiments:
        for doubt in experiment.warnings:
            warn(f"{experiment.source}: {doubt}")
    return experiments


def preview(experiment: Experiment, allow_code: bool) -> None:
    if experiment.runs_code and allow_code:
        for case in experiment.cases:
            product = case.product()
            try:
                evaluate(product, Stream(case.settings.seed).normals(dimension_of(product), 100))
            except RunError as error:
                raise InputError(str(error)) from None
    elif experiment.runs_code:
        say(f"{experiment.name} has a python payoff, which is tried only under --allow-code.")
    show(report_of_experiment(experiment), Console())


def execute(
    jobs: list[Job],
    out: Path,
    output: str,
    workers: int | None,
    scheduler: str | None,
    resume: bool,
    allow_code: bool,
) -> None:
    """Everything that can be refused is refused before the first path is simulated."""
    names = [job.name for job in jobs]
    for job in jobs:
        if names.count(job.name) > 1:
            raise InputError(f"Two configs would both write {job.name}.json. Rename one.")
        job.check(allow_code)
        check_destination(out, job)
    checkpoints = [Checkpoint(out, job) for job in jobs]
    finished = [checkpoint.finished_cases() if resume else {} for checkpoint in checkpoints]
    succeeded = True
    with start_workers(workers, scheduler) as pool:
        for job, checkpoint, cases in zip(jobs, checkpoints, finished, strict=True):
            with _progress_bar(job) as progress:
                result = run_job(job, pool, checkpoint, cases, progress)
            try:
                write_result(result, out, job.name)
                checkpoint.remove()
            finally:
                _print(result, output)
            say(f"Wrote {out / job.name}.json, .csv, .md and .tex")
            succeeded &= result.succeeded
    if not succeeded:
        raise typer.Exit(FAILED)


def _print(result: Result, output: str) -> None:
    report = report_of(result)
    if output == "table":
        show(report, Console())
    else:
        sys.stdout.write(FORMATS[output][1](result))
    sys.stdout.flush()
    for warning in report.warnings:
        warn(warning)


@contextmanager
def _progress_bar(job: Job) -> Iterator[Callable[[float], None]]:
    if not errors.is_terminal:
        yield lambda cases_done: None
        return
    from rich import progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=errors,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(job.name, total=len(job.experiment.cases))
        yield lambda cases_done: bar.update(task, completed=cases_done)
