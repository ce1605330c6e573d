"""The work that is timed, and how it is timed."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any, TypeVar

from benchmarks.common import CONFIGS
from lsis_cli import load
from lsis_cli.models.lmm.simulator import RateSimulator
from lsis_cli.montecarlo.method import PathCounts
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.pricing.product import Product

Name = TypeVar("Name")

CONFIG = CONFIGS / "three_factor.yaml"
PRODUCTS: dict[str, dict[str, Any]] = {
    "caplet 5y": {"type": "caplet", "fixing": 5, "strike": 0.04},
    "cap 5y": {"type": "cap", "first_fixing": 0.25, "last_fixing": 5, "strike": 0.04},
    "swaption 5y into 10y": {"type": "swaption", "expiry": 5, "end": 10, "strike": 0.045},
}


def problem_for(case: Mapping[str, Any], paths: int, **overrides: Any) -> Problem:
    """`case` on the three-factor model. `overrides` are keys of the model."""
    settings = {"cases": [case], **{f"model.{key}": value for key, value in overrides.items()}}
    return with_paths(load(CONFIG, settings).cases[0].problem(), paths)


def trade_for(case: Mapping[str, Any], **overrides: Any) -> Problem:
    """The same, at one step a period."""
    return problem_for(case, 2**18, steps_per_period=1, **overrides)


def with_paths(problem: Problem, paths: float) -> Problem:
    return replace(problem, paths=PathCounts(main=int(paths)))


def parts_of(problem: Problem) -> tuple[Product, RateSimulator]:
    product = problem.integrand
    assert isinstance(product, Product) and isinstance(product.simulator, RateSimulator)
    return product, product.simulator


def rate_steps(simulator: RateSimulator) -> int:
    """How many times a path advances one live rate by one time step."""
    return int(simulator.loadings.any(axis=2).sum())


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(measures: Mapping[Name, Callable[[], float]], turns: int = 15) -> dict[Name, float]:
    """Each measure's mean. Taking turns spreads the machine's noise over all of them alike."""
    for measure in measures.values():
        measure()  # Compile and fill the caches.
    readings = [{name: measure() for name, measure in measures.items()} for _ in range(turns)]
    return {name: fmean(reading[name] for reading in readings) for name in measures}
