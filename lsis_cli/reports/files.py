"""A result's four files."""

from collections.abc import Callable
from pathlib import Path

from lsis_cli.errors import InputError, RunError
from lsis_cli.experiments.job import Job
from lsis_cli.experiments.result import Result
from lsis_cli.experiments.storage import require_writable, write_atomically
from lsis_cli.reports.latex import to_latex
from lsis_cli.reports.markdown import to_markdown
from lsis_cli.reports.spreadsheet import to_csv
from lsis_cli.reports.tables import report_of

FORMATS: dict[str, tuple[str, Callable[[Result], str]]] = {
    "json": (".json", Result.to_json),
    "csv": (".csv", to_csv),
    "markdown": (".md", lambda result: to_markdown(report_of(result))),
    "latex": (".tex", lambda result: to_latex(report_of(result))),
}


def check_destination(out: Path, job: Job) -> None:
    """Find out now, not after the simulation, whether the files can be written."""
    require_writable(out)
    inputs = {path.resolve() for path in job.experiment.inputs if path.exists()}
    for suffix, _ in FORMATS.values():
        path = out / (job.name + suffix)
        if path.is_dir() or path.resolve() in inputs:
            kind = "a folder" if path.is_dir() else "one of the config's own files"
            raise InputError(f"The result would replace {path}, {kind}. Choose another --out.")


def write_result(result: Result, out: Path, name: str) -> None:
    for suffix, render in FORMATS.values():
        path = out / (name + suffix)
        try:
            write_atomically(path, render(result))
        except OSError as error:
            raise RunError(
                f"Cannot write {path}: {error.strerror}. "
                "Once that is mended, --resume goes on from the finished cases."
            ) from None
