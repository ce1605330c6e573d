"""Options under Black and Scholes, and defaults in Glasserman and Li's (2005) Gaussian copula.

Unless one says otherwise, the spot is 100, the volatility 20%, the rate zero and the expiry a year.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from benchmarks.problems import Expectation
from lsis_cli.arrays import Array

_VOLATILITY = 0.2


def _spots(z: Array) -> Array:
    """At the end of each step."""
    moves = _VOLATILITY * z / math.sqrt(len(z)) - _VOLATILITY**2 / 2 / len(z)
    return 100 * np.exp(np.cumsum(moves, axis=0))


def _final_spot(z: Array) -> Array:
    return _spots(z.sum(axis=0, keepdims=True) / math.sqrt(len(z)))[0]


def _strangle(low: float, high: float, steps: int) -> Expectation:
    def pays(z: Array) -> Array:
        spot = _final_spot(z)
        return np.maximum(low - spot, 0) + np.maximum(spot - high, 0)

    return Expectation(pays, steps)


def _digital(steps: int, *edges: float) -> Expectation:
    """It pays between the first edge and the second, between the third and the fourth, or above
    the third if there is no fourth."""
    return Expectation(lambda z: np.searchsorted(edges, _final_spot(z)) % 2, steps)


def _best_of(strike: float, volatilities: ArrayLike) -> Expectation:
    """A call on the highest of several assets, with a correlation of 0.3."""
    column = np.asarray(volatilities, float)[:, None]
    root = column * np.linalg.cholesky(0.3 + 0.7 * np.eye(len(column)))

    def pays(z: Array) -> Array:
        return np.maximum(100 * np.exp(np.max(root @ z - column**2 / 2, axis=0)) - strike, 0)

    return Expectation(pays, len(column))


def _down_and_in(strike: float) -> Expectation:
    """A three-month call from a spot of 95, at 15% and a rate of 5%, with a barrier at 85."""
    steps, expiry, rate, volatility = 50, 0.25, 0.05, 0.15
    step = expiry / steps

    def pays(z: Array) -> Array:
        logs = np.cumsum((rate - volatility**2 / 2) * step + volatility * step**0.5 * z, axis=0)
        call = math.exp(-rate * expiry) * np.maximum(95 * np.exp(logs[-1]) - strike, 0)
        return call * (logs.min(axis=0) <= math.log(85 / 95))

    return Expectation(pays, steps)


def _double_one_touch(z: Array) -> ArrayLike:
    spots = _spots(z)
    return (spots.min(axis=0) <= 45) | (spots.max(axis=0) >= 230)


def _defaults(limit: int, names: int, *loadings: float) -> Expectation:
    """The chance of over `limit` defaults. Each loading is a sector with a factor of its own, and
    `names` obligors that default 1% of the time. The factors come first."""
    sectors, column = len(loadings), np.array(loadings)[:, None]

    def pays(z: Array) -> ArrayLike:
        thresholds = (-ndtri(0.01) - column * z[:sectors]) / np.sqrt(1 - column**2)
        own = z[sectors:].reshape(sectors, names, -1)
        return np.sum(own > thresholds[:, None], axis=(0, 1)) > limit

    return Expectation(pays, sectors * (1 + names))


PROBLEMS = {
    "strangle-60/180-d16": _strangle(60, 180, 16),
    "strangle-45/200-d1": _strangle(45, 200, 1),
    "strangle-45/200-d16": _strangle(45, 200, 16),
    "strangle-35/250-d16": _strangle(35, 250, 16),
    "strangle-50/250-d16": _strangle(50, 250, 16),
    "double-digital-45/240-d1": _digital(1, 0, 45, 240),
    "double-digital-45/240-d16": _digital(16, 0, 45, 240),
    "double-digital-55/220-d16": _digital(16, 0, 55, 220),
    "range-110/110.1-d16": _digital(16, 110, 110.1),
    "range-200/200.5-d16": _digital(16, 200, 200.5),
    "two-ranges-50/200-d16": _digital(16, 50, 50.2, 200, 202),
    "best-of-5-K200": _best_of(200, [_VOLATILITY] * 5),
    "best-of-5-K280": _best_of(280, [_VOLATILITY] * 5),
    "best-of-10-K200": _best_of(200, [_VOLATILITY] * 10),
    "best-of-10-K280": _best_of(280, [_VOLATILITY] * 10),
    "best-of-5-K280-uneven": _best_of(280, np.linspace(0.18, 0.22, 5)),
    "down-in-call-85/96": _down_and_in(96),
    "down-in-call-85/105": _down_and_in(105),
    "double-one-touch-45/230": Expectation(_double_one_touch, 32),
    "credit-1f-d61": _defaults(25, 60, 0.5),
    "credit-1f-d101": _defaults(40, 100, 0.5),
    "credit-2f-d62": _defaults(24, 30, 0.7, 0.65),
    "credit-2f-d102": _defaults(40, 50, 0.7, 0.65),
}
