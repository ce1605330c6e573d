"""The second part of `make coverage-study`: structured coupons, Greeks and time steps."""

import functools
from dataclasses import replace
from typing import Any

from scipy import stats

from benchmarks.common import CONFIGS
from lsis_cli import load
from lsis_cli.montecarlo.engine import estimate_with, fit_plainly
from lsis_cli.montecarlo.method import Auto, Method, PathCounts
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.tolerance import Tolerance
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.greeks.record import Greek
from lsis_cli.pricing.greeks.run import greeks_to
from lsis_cli.pricing.methods import fit_product, product_in
from lsis_cli.pricing.price import price_to

_LONG_SEED = 10**6
_RATES = {
    "type": "lmm",
    "accrual": 0.5,
    "steps_per_period": 1,
    "forwards": 0.04,
    "volatility": {"type": "loadings", "rows": [[0.2, 0.12 - 0.04 * k] for k in range(8)]},
}
_STRIP = {"first_fixing": 0.5, "last_fixing": 3}
COUPONS: dict[str, dict[str, Any]] = {
    "range accrual": {"type": "range-accrual", "low": 0.03, "high": 0.05, "coupon": 0.06},
    "flexi cap": {"type": "flexi-cap", "strike": 0.04, "max_exercises": 2},
    "TARN": {"type": "tarn", "strike": 0.1, "leverage": 2, "target": 0.04, "funded": True},
    "knock-out cap": {"type": "cap", "strike": 0.035, "knock_out": {"above": 0.055}},
    "CMS cap": {"type": "cap", "strike": 0.04, "underlying": "1Y"},
    "CMS spread floor": {"type": "floor", "strike": 0, "underlying": "18M-6M"},
    "CMS range accrual": {
        "type": "range-accrual",
        "low": 0.03,
        "high": 0.05,
        "coupon": 0.06,
        "underlying": "1Y",
    },
}
COUPON_METHODS: dict[str, tuple[Method | Auto, int]] = {
    "auto, 65,536 paths": (Auto(), 65_536),
    "bridge and twin, 2,048 paths": (
        Method(density="original", sampling="sobol-bridge", control="twin"),
        2048,
    ),
}
GREEKS = {
    "a caplet's delta": ("caplet", "delta"),
    "a digital's delta": ("digital-caplet", "delta"),
    "a caplet's vega": ("caplet", "vega"),
}


def _seeded(problem: Problem, seed: int, paths: int) -> Problem:
    return replace(problem, stream=Stream(seed), paths=PathCounts(presimulation=1000, main=paths))


@functools.cache
def _coupon_and_truth(name: str) -> tuple[Problem, float]:
    problem = load({"model": _RATES, "payoff": _STRIP | COUPONS[name]}).cases[0].problem()
    return problem, estimate_with(
        _seeded(problem, _LONG_SEED, 2**23), Auto(), Workers(), fit=fit_product
    ).price


def coupon_holds(name: str, method: str, seed: int) -> bool:
    (problem, truth), (how, paths) = _coupon_and_truth(name), COUPON_METHODS[method]
    found = estimate_with(_seeded(problem, seed, paths), how, Workers(), fit=fit_product)
    return abs(found.price - truth) <= found.half_width


def _greek(problem: Problem, kind: str, seed: int) -> Greek:
    problem = _seeded(problem, seed, 8192)
    plan = fit_plainly(problem, Auto(), Workers()).plan
    greeks = greeks_to(product_in(problem), problem, plan, [], 0.01, 2**26, Workers())
    return getattr(greeks, kind)[-1]


@functools.cache
def _greek_and_truth(name: str) -> tuple[Problem, float]:
    """The slope of the closed form. A rate that fixes in one step has nearly no time-step bias."""
    payoff, kind = GREEKS[name]

    def case(forward: float = 0.0, volatility: float = 0.0) -> Any:
        model = _RATES | {
            "accrual": 0.25,
            "steps_per_period": 4,
            "forwards": [0.04, 0.04 + forward],
        }
        model["volatility"] = 0.2 + volatility
        return load(
            {"model": model, "payoff": {"type": payoff, "fixing": 0.25, "strike": 0.042}}
        ).cases[0]

    up, down = (
        (case(forward=step / 100) if kind == "delta" else case(volatility=step))
        .product()
        .closed_form()
        for step in (1e-5, -1e-5)
    )
    return case().problem(), (up - down) / 2e-5 * 0.01


def greek_error(name: str, seed: int) -> float:
    """In standard errors."""
    problem, truth = _greek_and_truth(name)
    found = _greek(problem, GREEKS[name][1], seed)
    return (found.value - truth) / found.stderr


def greek_holds(name: str, seed: int) -> bool:
    """A Greek has a standard error, and Student's interval for 32 scrambles is made of that."""
    return bool(abs(greek_error(name, seed)) <= stats.t.ppf(0.975, 31))


def caplet_outcome(fixing: float, volatility: float, in_python: bool, seed: int) -> str:
    """What `price` makes of a caplet at a tolerance of 1e-4, without sight of its closed form."""
    model = {"type": "lmm", "accrual": 0.5, "forwards": 0.04, "volatility": volatility}
    caplet = {"type": "caplet", "fixing": fixing, "strike": 0.04}
    own = {
        "type": "python",
        "function": f"{CONFIGS.parent / 'benchmarks' / 'caplet.py'}:caplet",
        "last_fixing": fixing,
        "parameters": {"fixing": fixing, "strike": 0.04},
    }
    truth = load({"model": model, "payoff": caplet}).cases[0].product().closed_form()
    problem = (
        load({"model": model, "payoff": own if in_python else caplet, "seed": seed})
        .cases[0]
        .problem()
    )
    found = price_to(problem, Tolerance(rtol=1e-4, max_paths=2**22), Workers())
    if not found.tolerance_met:
        return "said it missed"
    assert truth
    return (
        "held"
        if abs(found.estimate.price - truth) <= found.estimate.half_width
        else "missed in silence"
    )
