"""Estimates to a tolerance.

A run that stops when its own error bar looks small stops most readily when that bar is too small.
So earlier runs choose the size, and the answer comes from a fresh run of that size.
"""

import itertools
import math
import time
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from lsis_cli import limits
from lsis_cli.errors import InputError
from lsis_cli.fields import Count, Number, Settings
from lsis_cli.montecarlo.auto import plan_auto
from lsis_cli.montecarlo.engine import exact_estimate, run_plan, warm_up
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.method import Auto
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.workers import Workers

_FIRST_PATHS = 8192
_MOST_GROWTH = 8
_MARGIN = 1.5
"""The final run aims this far inside the tolerance, so that it is seldom repeated."""


class Tolerance(Settings):
    """The 95% half-interval must be within `rtol` of the price, or within `atol`."""

    rtol: Annotated[Number, Field(gt=0)] | None = None
    atol: Annotated[Number, Field(gt=0)] | None = None
    max_paths: Annotated[Count, Field(ge=1024, le=limits.PATHS)] = limits.DEFAULT_BUDGET
    """For the sizing runs and the final run together."""

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if self.rtol is None and self.atol is None:
            raise InputError("is required, or else atol. Give one, such as 1e-4.", "rtol")
        return self

    def excess(self, estimate: Estimate) -> float:
        """The half-interval over what is allowed: at most 1 when the tolerance is met."""
        allowed = max(self.atol or 0, (self.rtol or 0) * abs(estimate.price))
        if not estimate.half_width:
            return 0
        return estimate.half_width / allowed if allowed else math.inf


def estimate_to(problem: Problem, tolerance: Tolerance, workers: Workers) -> Estimate:
    """`fit_seconds` covers the sizing runs too. Check the answer with `tolerance.excess`."""
    if not dimension_of(problem.integrand):
        return exact_estimate(problem.integrand)
    warm_up(problem.integrand, uses_sobol=True)
    started, budget = time.perf_counter(), tolerance.max_paths
    effort = problem.paths.model_copy(update={"main": min(problem.paths.main, budget)})
    plan = plan_auto(replace(problem, paths=effort), Auto().scrambles, workers)
    paths, is_final = min(_FIRST_PATHS, budget // 2), False
    for attempt in itertools.count():
        fit_seconds = time.perf_counter() - started
        estimate = run_plan(problem, plan, f"attempt {attempt}", paths, workers)
        budget -= estimate.paths
        excess = tolerance.excess(estimate)
        if is_final and (excess <= 1 or budget < paths or estimate.stderr is None):
            break
        # Sobol's error falls at least as fast as 1 / √paths, so this growth is enough.
        growth = 1 if estimate.stderr is None else max(min(_MARGIN * excess, 1e6) ** 2, 1)
        is_final = growth <= _MOST_GROWTH
        paths = math.ceil(paths * min(growth, _MOST_GROWTH))
        if paths > (budget if is_final else budget // 2):
            paths, is_final = budget, True
    return estimate.model_copy(update={"fit_seconds": fit_seconds})
