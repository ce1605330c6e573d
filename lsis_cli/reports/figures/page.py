"""Panels laid out on a page, and the page as a file."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Callable
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsis_cli.reports.layout import one_line

_MOST_TICKS = 24


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]


def page_of(title: str, panels: list[Panel]) -> Figure:
    columns = min(math.ceil(math.sqrt(len(panels))), 4)
    if columns == 3 and len(panels) % 2 == 0:  # Panels often come in pairs.
        columns = len(panels) // 2 if len(panels) > 6 else 2
    rows = math.ceil(len(panels) / columns)
    size = (max(3.8 * columns, 5.5 + 1.5 * columns), max(2.8 * rows, 3.6) + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(plain_text(title), wrap=True)
    legend: dict[str, Artist] = {}
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        panel.draw(axes)
        axes.set_title(textwrap.fill(plain_text(panel.title)[:120], 40), size=9)
        lines = {str(line.get_label()): line for line in axes.get_lines()}
        legend |= {label: line for label, line in lines.items() if not _is_unnamed(label)}
    if legend:
        figure.legend(
            legend.values(),
            [plain_text(label)[:60] for label in legend],
            loc="outside lower center",
            ncols=max(columns + 1, 3),
            frameon=False,
        )
    return figure


def _is_unnamed(label: str) -> bool:
    """Matplotlib's own labels. A user's may start with an underscore too."""
    return bool(re.fullmatch(r"_child\d+|_nolegend_", label))


def name_ticks(axes: Axes, across: list[str], down: list[str] | None = None) -> None:
    """Label the places 0, 1, 2 and so on, or as many of them as can be read."""
    for axis, labels, angle in ((axes.xaxis, across, 90), (axes.yaxis, down, 0)):
        if labels:
            places = range(0, len(labels), math.ceil(len(labels) / _MOST_TICKS))
            texts = [plain_text(labels[place])[:24] for place in places]
            axis.set_ticks(places, texts, rotation=angle, size=7)


def heat_map(
    axes: Axes, cells: dict[tuple[str, str], float], down: list[str], across: list[str], unit: str
) -> None:
    """Figures of either sign, on a scale that is white at zero."""
    grid = [[cells.get((row, column), math.nan) for column in across] for row in down]
    reach = max(map(abs, cells.values())) or 1
    axes.set_facecolor("lightgrey")
    image = axes.imshow(grid, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    axes.figure.colorbar(image, ax=axes, label=unit)
    axes.grid(False)
    name_ticks(axes, across, down)


def saved(figure: Figure, kind: str, lacking: set[str]) -> bytes:
    """Adds to `lacking` each character that the font has no glyph for."""
    file = io.BytesIO()
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        figure.savefig(file, format=kind, dpi=100)
    for warning in caught or ():
        if glyph := re.match(r"Glyph (\d+)", str(warning.message)):
            lacking.add(chr(int(glyph[1])))
    return file.getvalue()


def plain_text(text: str) -> str:
    return one_line(text).replace("$", r"\$")
