"""Signs that an error bar cannot be trusted, each in plain words and with a remedy."""

import math

from lsis_cli.montecarlo.method import Method
from lsis_cli.montecarlo.plan import Plan
from lsis_cli.montecarlo.sampling.simulation import Tally

_ENOUGH_PAYING = 100
"""With fewer paying paths, the standard error is itself uncertain by a tenth or more."""
_NO_SPREAD = 1e-8
"""Of the mean. A drift that is fitted to a constant payoff gives its paths a spread of 1e-10."""


def diagnose(plan: Plan, tally: Tally) -> list[str]:
    warnings, remedy = [], _remedy(plan.method)
    if not tally.paying_paths:
        warnings.append(
            "No path paid, so there is no error bar: the price is zero, or too small for this "
            f"method to see. Check the strike, and any barrier. {remedy}"
        )
    elif tally.paying_paths < min(_ENOUGH_PAYING, tally.paths):
        warnings.append(
            f"Only {tally.paying_paths} of {tally.paths:,} paths paid, too few for a true error "
            f"bar. {remedy}"
        )
    elif not tally.error().stderr or (plan.method and _is_constant(tally)):
        warnings.append(
            "No spread was seen, so the error bar allows for no outcome too rare to "
            "have been drawn. If there is one, use more paths."
        )
    elif tally.largest.max() > 10 * plan.rare_jump and (shape := tally.heavy_tail()) is not None:
        warnings.append(
            f"Payoff times weight has a heavy tail (Pareto k = {shape:.2f}), so the price may be "
            f"off by more than its error bar. {remedy}"
        )
    if not plan.fit.converged:
        warnings.append(
            "The fit did not converge. The price is still unbiased, but its error may be larger "
            f"than need be. {_remedy_for_the_fit(plan.method)}"
        )
    if plan.fit.misses_a_region:
        warnings.append(
            "The payoff also pays where the fitted density almost never goes, so the price may "
            f"leave that part out. {_remedy_for_a_region(plan.method)}"
        )
    return warnings


def _is_constant(tally: Tally) -> bool:
    return tally.random_stderr() * math.sqrt(tally.paths) < _NO_SPREAD * abs(tally.mean())


def _remedy(method: Method | None) -> str:
    if method is None:
        return "Raise paths.main, which widens the search too, and compare a few seeds."
    if method.density == "original":
        return "Use importance sampling, such as auto, or more paths."
    if method.drift is not None:
        return "Use another drift, a fitted one, or more paths."
    if not method.is_gaussian:
        return "Use a family with heavier tails, auto, or more paths."
    return "Use auto, or more knots or paths."


def _remedy_for_the_fit(method: Method | None) -> str:
    if method is None:
        return "Use more presimulated paths."
    if not method.is_gaussian:
        return (
            "Use more presimulated paths, or a first θ nearer the best, with entries of order one."
        )
    if method.fit == "least-squares":
        return "Use more presimulated paths, or fewer knots."
    return "Use fit: least-squares."


def _remedy_for_a_region(method: Method | None) -> str:
    if method is None or method.density == "mixture":
        return (
            "Raise paths.main, which widens the search, or split the payoff into parts and add "
            "their prices."
        )
    return "Use density: mixture, or auto."
