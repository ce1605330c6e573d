"""The Libor Market Model's time stepping under the spot measure.

The state of rate i is X_i = h (L_i + δ). With s_i its loadings over one step and Z the step's
normals, log-Euler multiplies it by exp(s_i · S_i - |s_i|² / 2), where

    S_i = Z + Σ_{j <= i} s_j X_j / (1 - hδ + X_j)

is one running sum per factor. Predictor-corrector averages that exponent with the one that the
predicted rates give.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline, kernel
from lsis_cli.kernels.elementary import exp2
from lsis_cli.kernels.simd import WIDTH, aligned_rows, at_most, broadcast, load, store

CEILING = 1e100
"""Lognormal rates explode. Above this no drift or discounted cash flow can tell the difference."""

_LOG2_E = math.log2(math.e)


def pack(loadings: Array) -> Array:
    """The loadings s, as (periods, rates, factors), in the form that `evolve` reads.

    Factors go three at a time, so that their running sums stay in registers; each three are
    followed by their part of -|s|² / 2. The answer is (periods, triples, rates, 4).
    """
    periods, rates, factors = loadings.shape
    triples = -(-factors // 3)
    padded = np.zeros((periods, rates, 3 * triples))
    padded[..., :factors] = loadings
    grouped = padded.reshape(periods, rates, triples, 3).swapaxes(1, 2)
    convexities = -0.5 * np.sum(grouped**2, axis=3, keepdims=True)
    return np.ascontiguousarray(np.concatenate([grouped, convexities], axis=3))


@kernel
def evolve(
    normals: Array,
    packed: Array,
    forwards: Array,
    accrual: float,
    displacement: float,
    steps_per_period: int,
    corrected: bool,
    curve_periods: NDArray[np.int64],
) -> tuple[Array, Array, Array]:
    """Return each path's fixings, discounts, and curves at `curve_periods` (in rising order).

    `normals` is (steps × factors, paths), with paths a multiple of `WIDTH`.
    """
    periods, rates, paths = packed.shape[0], forwards.size, normals.shape[1]
    factors = normals.shape[0] // max(periods * steps_per_period, 1)
    fixings, discounts = np.empty((periods + 1, paths)), np.empty((periods + 2, paths))
    curves = np.empty((curve_periods.size, rates, paths))
    state, predicted = aligned_rows(rates), aligned_rows(rates)
    exponents, shocks = aligned_rows(rates), aligned_rows(3 * packed.shape[1])
    base, per_accrual = 1.0 - accrual * displacement, 1.0 / accrual
    for path in range(0, paths, WIDTH):
        for rate in range(rates):
            store(state, (rate, 0), broadcast(accrual * (forwards[rate] + displacement)))
        discount = broadcast(1.0)
        store(discounts, (0, path), discount)
        curve = 0
        for period in range(periods + 1):
            fixing = load(state, (period, 0))
            discount /= base + fixing
            store(fixings, (period, path), fixing * per_accrual - displacement)
            store(discounts, (period + 1, path), discount)
            if curve < curve_periods.size and curve_periods[curve] == period:
                for rate in range(rates):
                    forward = load(state, (rate, 0)) * per_accrual - displacement
                    store(curves, (curve, rate, path), forward)
                curve += 1
            if period == periods:
                break
            for step in range(period * steps_per_period, (period + 1) * steps_per_period):
                for factor in range(factors):
                    store(shocks, (factor, 0), load(normals, (step * factors + factor, path)))
                _sum_exponents(packed, period, base, shocks, state, exponents, False)
                if corrected:
                    _grow(state, exponents, _LOG2_E, period, predicted)
                    _sum_exponents(packed, period, base, shocks, predicted, exponents, True)
                _grow(state, exponents, _LOG2_E / 2 if corrected else _LOG2_E, period, state)
    return fixings, discounts, curves


@inline
def _sum_exponents(
    packed: Array,
    period: int,
    base: float,
    shocks: Array,
    state: Array,
    exponents: Array,
    adding: bool,
) -> None:
    """Set each live rate's exponent or, if `adding`, add to it."""
    now = np.uint64(period)  # Unsigned indices need no test for counting from the end.
    for triple in range(packed.shape[1]):
        first, second = load(shocks, (3 * triple, 0)), load(shocks, (3 * triple + 1, 0))
        third = load(shocks, (3 * triple + 2, 0))
        for live in range(period + 1, state.shape[0]):
            rate = np.uint64(live)
            current = load(state, (rate, 0))
            term = current / (base + current)
            a, b = packed[now, triple, rate, 0], packed[now, triple, rate, 1]
            c, convexity = packed[now, triple, rate, 2], packed[now, triple, rate, 3]
            first, second, third = first + a * term, second + b * term, third + c * term
            exponent = convexity + a * first + b * second + c * third
            if adding or triple:
                exponent += load(exponents, (rate, 0))
            store(exponents, (rate, 0), exponent)


@inline
def _grow(state: Array, exponents: Array, scale: float, period: int, grown: Array) -> None:
    for rate in range(period + 1, state.shape[0]):
        product = load(state, (rate, 0)) * exp2(scale * load(exponents, (rate, 0)))
        store(grown, (rate, 0), at_most(product, CEILING))
