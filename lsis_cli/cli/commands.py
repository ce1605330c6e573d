"""The commands and their options. Each imports its work when called, so `--help` stays quick."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lsis_cli import limits
from lsis_cli.cli.console import exit_codes
from lsis_cli.version import __version__

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


class CheckFormat(StrEnum):
    table = "table"
    json = "json"


class Picture(StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


# typer would list an argument with its Python type, so each command's text describes its own.
Configs = Annotated[list[Path], typer.Argument(metavar="CONFIG", hidden=True)]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the result files.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in paths.main=1e6."),
]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="Local threads.", show_default="all cores")
]
OutputFormat = Annotated[Format, typer.Option("--format", help="What standard output shows.")]
Full = Annotated[bool, typer.Option("--full", help="Print every table, as the files have them.")]
Results = Annotated[list[Path], typer.Argument(metavar="RESULT.json", hidden=True)]
Beside = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder.", show_default="the result's")
]
Resume = Annotated[bool, typer.Option("--resume", help="Keep finished cases and repeats.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster, as in tcp://host:8786.")
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Let the Python that a config names run.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lsis {__version__}")
        raise typer.Exit


@app.callback()
def lsis(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monte Carlo option prices, made cheap by Least Squares Importance Sampling."""


@app.command()
def run(
    configs: Configs,
    out: Out = Path("results"),
    settings: Settings = None,
    workers: WorkerCount = None,
    output: OutputFormat = Format.table,
    full: Full = False,
    resume: Resume = False,
    scheduler: Scheduler = None,
    allow_code: AllowCode = False,
) -> None:
    """Compare methods with crude Monte Carlo, and write the tables.

    Each CONFIG is a YAML config, or a JSON result to rerun.
    """
    from lsis_cli.cli import jobs

    with exit_codes():
        work = [jobs.Job(experiment) for experiment in jobs.load_all(configs, settings)]
        jobs.execute(work, out, output, workers, scheduler, resume, allow_code, full)


@app.command()
def price(
    configs: Configs,
    rtol: Annotated[
        str | None,
        typer.Option(
            metavar="X",
            help="The 95% half-interval, relative to the price.",
            show_default=f"{limits.DEFAULT_RTOL:g}, unless --atol is given",
        ),
    ] = None,
    atol: Annotated[
        str | None, typer.Option(metavar="X", help="The 95% half-interval, in units of price.")
    ] = None,
    max_paths: Annotated[
        str, typer.Option(metavar="N", help="The budget of paths for each case.")
    ] = str(limits.DEFAULT_BUDGET),
    bias: Annotated[
        bool, typer.Option("--bias", help="Measure the bias of a fixed steps_per_period.")
    ] = False,
    greeks: Annotated[
        bool, typer.Option("--greeks", help="Add every delta and vega, and the risk by quote.")
    ] = False,
    greeks_rtol: Annotated[
        str | None,
        typer.Option(
            metavar="X",
            help="Each Greek's 95% half-interval, relative to the largest of its kind.",
            show_default=str(limits.DEFAULT_GREEKS_RTOL),
        ),
    ] = None,
    total: Annotated[
        bool, typer.Option("--total", help="Add the sum of the cases, with its own error bar.")
    ] = False,
    out: Out = Path("results"),
    settings: Settings = None,
    workers: WorkerCount = None,
    output: OutputFormat = Format.table,
    full: Full = False,
    resume: Resume = False,
    scheduler: Scheduler = None,
    allow_code: AllowCode = False,
) -> None:
    """Price each case to a tolerance, with the method auto.

    Each CONFIG is a YAML config, or a JSON result to rerun.
    """
    from lsis_cli.cli import jobs
    from lsis_cli.experiments.job import greeks_tolerance
    from lsis_cli.fields import validated
    from lsis_cli.montecarlo.tolerance import Tolerance

    with exit_codes():
        experiments = jobs.load_all(configs, settings)
        tolerance = validated(Tolerance, rtol=rtol, atol=atol, max_paths=max_paths)
        risk = greeks_tolerance(greeks, greeks_rtol)
        work = [
            jobs.Job(
                experiment,
                jobs.tolerance_for(experiment, tolerance, bool(rtol or atol)),
                bias,
                risk,
                total,
            )
            for experiment in experiments
        ]
        jobs.execute(work, out, output, workers, scheduler, resume, allow_code, full)


@app.command()
def check(
    configs: Configs,
    settings: Settings = None,
    allow_code: AllowCode = False,
    output: Annotated[
        CheckFormat, typer.Option("--format", help="What standard output shows.")
    ] = CheckFormat.table,
) -> None:
    """Validate configs, and show what they were read as, without simulating.

    Each CONFIG is a YAML config, or a JSON result.
    """
    from lsis_cli.cli import jobs

    with exit_codes():
        for experiment in jobs.load_all(configs, settings):
            jobs.preview(experiment, allow_code, output)


@app.command()
def plot(
    results: Results,
    out: Beside = None,
    kind: Annotated[Picture, typer.Option("--format", help="The kind of file.")] = Picture.png,
) -> None:
    """Draw a result's sampling, curves, calibrations, Greeks and chances of exercise."""
    from lsis_cli.cli.results import plot_result

    with exit_codes():
        for path in results:
            plot_result(path, out or path.parent, kind.value)


@app.command()
def report(results: Results, out: Beside = None) -> None:
    """Write RESULT.html: the tables, figures, warnings, config and versions, in one file."""
    from lsis_cli.cli.results import report_result

    with exit_codes():
        for path in results:
            report_result(path, out or path.parent)


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="A.json", hidden=True)],
    second: Annotated[Path, typer.Argument(metavar="B.json", hidden=True)],
) -> None:
    """Show what differs in two results' configs, and their figures side by side.

    Exits with 1 if a price differs by over five joint standard errors, or failed, or if the two
    have no price in common.
    """
    from lsis_cli.cli.results import compare_results

    with exit_codes():
        compare_results(first, second)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", hidden=True)] = Path()) -> None:
    """Write the example configs to DIR/configs, overwriting nothing.

    DIR is the current folder by default.
    """
    from lsis_cli.cli.examples import write_examples

    with exit_codes():
        write_examples(folder / "configs")


@app.command()
def schema() -> None:
    """Print the config's JSON schema, for editors."""
    import json

    from lsis_cli.config.settings import json_schema

    print(json.dumps(json_schema(), indent=1))
