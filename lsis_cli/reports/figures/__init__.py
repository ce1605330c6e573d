"""A result's figures."""

import logging
from collections.abc import Iterator

from lsis_cli.experiments.result import Result
from lsis_cli.reports.figures.market import market_panels
from lsis_cli.reports.figures.page import page_of, saved
from lsis_cli.reports.figures.risk import risk_panels
from lsis_cli.reports.figures.sampling import sampling_panels

_MOST_PANELS = 20


def figures_of(result: Result, kind: str = "png") -> Iterator[tuple[str, bytes]]:
    """Each figure that the result has the makings of: its name, and its file of that `kind`."""
    figures = sampling_panels(result) | market_panels(result) | risk_panels(result)
    title, lacking = str(result.config.get("title", "")), set[str]()
    for name, panels in figures.items():
        for page, first in enumerate(range(0, len(panels), _MOST_PANELS), 1):
            figure = page_of(title, panels[first : first + _MOST_PANELS])
            yield (name if page == 1 else f"{name}-{page}"), saved(figure, kind, lacking)
    if lacking:
        logging.getLogger(__name__).warning(
            "The figures' font lacks %s, drawn as boxes. Set font.family in a matplotlibrc file.",
            " ".join(sorted(lacking)),
        )
