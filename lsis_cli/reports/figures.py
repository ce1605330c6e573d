"""A result's figures, each with one panel for each case."""

import io
import logging
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsis_cli.arrays import Array
from lsis_cli.config.loading import load_stored
from lsis_cli.experiments.result import CaseResult, Result, distinct_names
from lsis_cli.montecarlo.integrand import dimension_of, evaluate
from lsis_cli.pricing.product import Product
from lsis_cli.reports.layout import one_line
from lsis_cli.reports.tables import describe

_MOST_PANELS = 20
_LINE_STYLES = ("-", "--", ":", "-.")


def figures_of(result: Result, kind: str = "png") -> Iterator[tuple[str, bytes]]:
    """Each figure that the result has the makings of: its name, and its file of that `kind`."""
    cases = dict(enumerate(result.cases))
    experiment = load_stored(result.config, result.format)
    # Drawing the optimal density would run a user's payoff.
    products = (
        {} if experiment.runs_code else {i: c.product() for i, c in enumerate(experiment.cases)}
    )
    lines = {i: product for i, product in products.items() if dimension_of(product) == 1}
    drifts = [i for i, case in cases.items() if i not in lines and _drifts(case)]
    errors = [i for i, case in cases.items() if any(e.stderr for _, e in case.estimates)]
    kinds: dict[str, tuple[list[int], Callable[[Axes, int], None]]] = {
        "densities": (
            [i for i in lines if i in errors],
            lambda axes, i: _densities(axes, cases[i], lines[i]),
        ),
        "drift": (drifts, lambda axes, i: _drift(axes, cases[i])),
        "convergence": (errors, lambda axes, i: _convergence(axes, cases[i])),
    }
    lacking: set[str] = set()
    for name, (indices, draw) in kinds.items():
        for page, first in enumerate(range(0, len(indices), _MOST_PANELS), 1):
            figure = _page(result, indices[first : first + _MOST_PANELS], draw)
            yield (name if page == 1 else f"{name}-{page}"), _saved(figure, kind, lacking)
    if lacking:
        logging.getLogger(__name__).warning(
            "The figures' font lacks %s, drawn as boxes. Set font.family in a matplotlibrc file.",
            " ".join(sorted(lacking)),
        )


def _page(result: Result, indices: list[int], draw: Callable[[Axes, int], None]) -> Figure:
    columns = min(math.ceil(math.sqrt(len(indices))), 4)
    rows = math.ceil(len(indices) / columns)
    size = (max(3.6 * columns, 7), max(2.7 * rows, 4) + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(_plain(str(result.config.get("title", ""))), wrap=True)
    legend: dict[str, Artist] = {}
    for place, index in enumerate(indices, 1):
        axes = figure.add_subplot(rows, columns, place)
        draw(axes, index)
        axes.set_title(
            textwrap.fill(_plain(describe(result.cases[index].parameters))[:120], 40), size=9
        )
        axes.grid(alpha=0.25)
        legend |= {str(line.get_label()): line for line in axes.get_lines()}
    labels = [_plain(label)[:60] for label in legend]
    figure.legend(
        legend.values(),
        labels,
        loc="outside lower center",
        ncols=max(columns + 1, 3),
        frameon=False,
    )
    return figure


def _saved(figure: Figure, kind: str, lacking: set[str]) -> bytes:
    """Adds to `lacking` each character that the font has no glyph for."""
    file = io.BytesIO()
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        figure.savefig(file, format=kind, dpi=100)
    for warning in caught or ():
        if glyph := re.match(r"Glyph (\d+)", str(warning.message)):
            lacking.add(chr(int(glyph[1])))
    return file.getvalue()


def _plain(text: str) -> str:
    return one_line(text).replace("$", r"\$")


def _densities(axes: Axes, case: CaseResult, product: Product) -> None:
    """The paper's Figure 1. The optimal density, |G| times the original, would give no variance."""
    fitted = {
        label: e.density.components for label, e in case.methods.items() if e.density.components
    }
    means = [0.0, *(part.drift[0][0] for parts in fitted.values() for part in parts)]
    normals = np.linspace(min(means) - 3.5, max(means) + 3.5, 801)
    original = _gaussian(normals, 0, 1)
    optimal = np.abs(evaluate(product, normals[None, :])) * original
    axes.plot(normals, original, color="grey", label="original")
    if optimal.any():
        axes.plot(normals, optimal / np.trapezoid(optimal, normals), color="black", label="optimal")
    names = distinct_names(case.methods, ["crude", "original", "optimal"])
    for index, (label, parts) in enumerate(fitted.items()):
        heights = sum(
            part.share * _gaussian(normals, part.drift[0][0], part.width) for part in parts
        )
        axes.plot(normals, heights, _LINE_STYLES[1 + index % 3], label=names[label])
    axes.set(xlabel="Z", ylabel="density")


def _gaussian(points: Array, mean: float, width: float) -> Array:
    return np.exp(-0.5 * ((points - mean) / width) ** 2) / (width * math.sqrt(2 * math.pi))


def _drifts(case: CaseResult) -> dict[str, list[list[list[float]]]]:
    """Each distinct fit's drifts, under the labels of the methods that share it."""
    drifts = {
        label: [part.drift for part in e.density.components] for label, e in case.methods.items()
    }
    return {
        " and ".join(label for label, other in drifts.items() if other == drift): drift
        for drift in drifts.values()
        if drift
    }


def _drift(axes: Axes, case: CaseResult) -> None:
    labels = list(case.methods)
    for label, components in _drifts(case).items():
        style = _LINE_STYLES[next(i for i, name in enumerate(labels) if label.startswith(name)) % 4]
        for by_factor in components:
            for factor, drift in enumerate(by_factor[:5], 1):
                axes.plot(
                    range(1, len(drift) + 1),
                    drift,
                    style,
                    color=f"C{factor - 1}",
                    marker="." if len(drift) < 12 else None,
                    label=f"{label}, factor {factor}",
                )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="time step", ylabel="drift")


def _convergence(axes: Axes, case: CaseResult) -> None:
    for index, (label, estimate) in enumerate(case.estimates):
        if points := [(paths, stderr) for paths, stderr in estimate.convergence if stderr > 0]:
            axes.loglog(*zip(*points, strict=True), marker=".", color=f"C{index}", label=label)
    axes.set(xlabel="paths", ylabel="standard error")
