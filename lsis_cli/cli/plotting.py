"""The work of `plot`."""

import importlib.util
from pathlib import Path

from lsis_cli.cli.console import say
from lsis_cli.errors import RunError, missing_extra
from lsis_cli.experiments.result import read_result
from lsis_cli.experiments.storage import require_writable, write_atomically


def plot_result(path: Path, out: Path, kind: str) -> None:
    result = read_result(path)
    if not importlib.util.find_spec("matplotlib"):
        raise missing_extra("lsis plot", "plot")
    from lsis_cli.reports.figures import figures_of

    require_writable(out)
    figure = None
    for name, content in figures_of(result, kind):
        figure = out / f"{path.stem}-{name}.{kind}"
        try:
            write_atomically(figure, content)
        except OSError as error:
            raise RunError(f"Cannot write {figure}: {error.strerror}.") from None
        print(figure)
    if figure is None:
        say(f"{path} has nothing to draw: each of its cases failed, or has no sampling error.")
