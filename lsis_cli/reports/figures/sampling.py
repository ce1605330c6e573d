"""How each case was sampled: its densities, its drifts, and how its error fell."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from lsis_cli.arrays import Array
from lsis_cli.config.loading import load_stored
from lsis_cli.experiments.result import CaseResult, Result, distinct_names
from lsis_cli.montecarlo.integrand import dimension_of, evaluate
from lsis_cli.pricing.product import Product
from lsis_cli.reports.figures.page import Panel
from lsis_cli.reports.labels import label_of

_LINE_STYLES = ("-", "--", ":", "-.")


def sampling_panels(result: Result) -> dict[str, list[Panel]]:
    lines = _one_dimensional(result)
    panels: dict[str, list[Panel]] = {"densities": [], "drift": [], "convergence": []}
    for index, case in enumerate(result.cases):
        name, has_error = label_of(case).name, any(e.stderr for _, e in case.estimates)
        if index in lines and has_error:
            panels["densities"].append(Panel(name, partial(_densities, case, lines[index])))
        if index not in lines and _drifts(case):
            panels["drift"].append(Panel(name, partial(_drift, case)))
        if has_error:
            panels["convergence"].append(Panel(name, partial(_convergence, case)))
    return panels


def _one_dimensional(result: Result) -> dict[int, Product]:
    """Loading a config repeats its calibration, so that is done only where it may be of use."""
    hopeful = [index for index, case in enumerate(result.cases) if _may_be_a_line(case)]
    # Drawing the optimal density would run a user's payoff.
    if not hopeful or (experiment := load_stored(result.config, result.format)).runs_code:
        return {}
    products = {i: case.product() for i, case in enumerate(experiment.cases) if i in hopeful}
    return {i: p for i, p in products.items() if dimension_of(p) == 1 and not p.exercise_dates}


def _may_be_a_line(case: CaseResult) -> bool:
    parts = (part for estimate in case.methods.values() for part in estimate.density.components)
    return case.knots == 1 and all(np.size(part.drift) == 1 for part in parts)


def _densities(case: CaseResult, product: Product, axes: Axes) -> None:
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


def _drift(case: CaseResult, axes: Axes) -> None:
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


def _convergence(case: CaseResult, axes: Axes) -> None:
    for index, (label, estimate) in enumerate(case.estimates):
        if points := [(paths, stderr) for paths, stderr in estimate.convergence if stderr > 0]:
            axes.loglog(*zip(*points, strict=True), marker=".", color=f"C{index}", label=label)
    axes.set(xlabel="paths", ylabel="standard error")
