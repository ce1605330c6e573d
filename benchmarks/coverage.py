"""`make coverage-study`: how often each method's 95% interval holds a price that is known."""

import functools
import itertools
import os
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

from benchmarks import trade_coverage as trades
from benchmarks.common import publish, table
from lsis_cli import load
from lsis_cli.montecarlo.engine import estimate_with
from lsis_cli.montecarlo.method import Auto, Method, PathCounts
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.tolerance import Tolerance
from lsis_cli.montecarlo.workers import Workers, tune_process
from lsis_cli.pricing.methods import fit_product
from lsis_cli.pricing.price import price_to

SEEDS = 300
PATHS = 32_768

_ASSET = {"type": "black-scholes", "spot": 100, "rate": 0.05, "volatility": 0.2}
_RATES = {
    "type": "lmm",
    "accrual": 0.25,
    "steps_per_period": 2,
    "forwards": 0.04,
    "volatility": {"type": "linear", "level": 0.15, "factors": 2, "maturity_slope": 0.1},
}
CASES: dict[str, dict[str, Any]] = {
    "call, in the money": {"model": _ASSET, "payoff": {"type": "call", "expiry": 1, "strike": 90}},
    "call, far out": {"model": _ASSET, "payoff": {"type": "call", "expiry": 0.25, "strike": 300}},
    "caplet, far out": {"model": _RATES, "payoff": {"type": "caplet", "fixing": 1, "strike": 0.08}},
    "digital": {
        "model": _RATES,
        "payoff": {"type": "digital-caplet", "fixing": 0.25, "strike": 0.042},
    },
    "straddle": {"model": _RATES, "payoff": {"type": "straddle", "fixing": 1, "strike": 0.04}},
    "cap": {
        "model": _RATES,
        "payoff": {"type": "cap", "first_fixing": 0.25, "last_fixing": 1, "strike": 0.04},
    },
}
METHODS: dict[str, Method | Auto | Tolerance] = {
    "crude": Method(density="original"),
    "antithetic": Method(density="original", sampling="antithetic"),
    "Sobol bridge": Method(density="original", sampling="sobol-bridge"),
    "LSIS": Method(),
    "LSIS, shift-scale": Method(density="shift-scale"),
    "LSIS, mixture": Method(density="mixture"),
    "GHS": Method(fit="saddle-point"),
    "Robbins-Monro": Method(fit="robbins-monro"),
    "LSIS+": Method(sampling="stratified"),
    "sobol": Method(sampling="sobol"),
    "auto": Auto(),
    "price, rtol 1e-4": Tolerance(rtol=1e-4),
}


@functools.cache
def problem_and_truth(case: str) -> tuple[Problem, float]:
    """The closed form. In the LMM, `auto`'s error is below the time-step bias, so there the truth
    is a far longer run on a seed of its own, which must itself be near the closed form."""
    row = load({**CASES[case], "knots": 2, "paths": {"main": PATHS}}).cases[0]
    problem, truth = row.problem(), row.product().closed_form()
    assert truth is not None
    if CASES[case]["model"] is _ASSET:
        return problem, truth
    long = replace(problem, paths=PathCounts(main=256 * PATHS), stream=Stream(SEEDS))
    discretised = estimate_with(long, Auto(), Workers(), fit=fit_product).price
    if abs(discretised / truth - 1) > 1e-4:
        raise SystemExit(f"The {case} is {discretised}, but its closed form is {truth}.")
    return problem, discretised


def coverage(case: str, method: str, seeds: range) -> tuple[int, int]:
    """How many runs gave an interval, and how many of those held the truth."""
    (problem, truth), how = problem_and_truth(case), METHODS[method]
    given = held = 0
    for seed in seeds:
        seeded = replace(problem, stream=Stream(seed))
        if isinstance(how, Tolerance):
            estimate = price_to(seeded, how, Workers()).estimate
        else:
            estimate = estimate_with(seeded, how, Workers(), fit=fit_product)
        if estimate.ci95:
            given += 1
            held += estimate.ci95[0] <= truth <= estimate.ci95[1]
    return given, held


def _cell(case: str, method: str) -> str:
    given, held = coverage(case, method, range(SEEDS))
    return f"{held / given:.1%}" if given else "no interval"


def _share(pool: ProcessPoolExecutor, holds: Callable[..., bool], *case: str) -> str:
    held = pool.map(functools.partial(holds, *case), range(SEEDS), chunksize=50)
    return f"{sum(held) / SEEDS:.1%}"


def _trade_tables(pool: ProcessPoolExecutor) -> list[str]:
    coupons = [
        [method, *(_share(pool, trades.coupon_holds, name, method) for name in trades.COUPONS)]
        for method in trades.COUPON_METHODS
    ]
    greeks = [_share(pool, trades.greek_holds, name) for name in trades.GREEKS]
    return [
        table(["method", *trades.COUPONS], coupons),
        table(["method", *trades.GREEKS], [["price --greeks", *greeks]]),
    ]


def _time_step_table(pool: ProcessPoolExecutor) -> str:
    terms = itertools.product((1, 5, 10, 20), (0.2, 0.4, 0.6), (False, True), (1, 2))
    runs = [(*term, 100 * number + seed) for number, (*term, seed) in enumerate(terms)]
    counts = Counter(
        zip(
            (run[0] for run in runs),
            pool.map(trades.caplet_outcome, *zip(*runs, strict=True)),
            strict=True,
        )
    )
    outcomes = ["held", "said it missed", "missed in silence"]
    rows = [
        [f"{years}Y", *(str(counts[years, each]) for each in outcomes)] for years in (1, 5, 10, 20)
    ]
    return table(["caplets at 20% to 60%, rtol 1e-4", *outcomes], rows)


def main() -> None:
    with ProcessPoolExecutor(os.cpu_count(), initializer=tune_process) as pool:
        cells = {name: pool.map(functools.partial(_cell, method=name), CASES) for name in METHODS}
        rows = [[name, *row] for name, row in cells.items()]
        more = [*_trade_tables(pool), _time_step_table(pool)]
    publish(
        "choosing.md",
        "coverage-study",
        f"Each percentage is of {SEEDS:,} seeds. "
        f"In the first table, all but `price` use {PATHS:,} paths.",
        table(["method", *CASES], rows),
        *more,
    )


if __name__ == "__main__":
    main()
