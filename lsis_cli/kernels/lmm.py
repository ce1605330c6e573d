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


@kernel
def evolve(
    normals: Array,
    loadings: Array,
    convexities: Array,
    forwards: Array,
    accrual: float,
    displacement: float,
    steps_per_period: int,
    corrected: bool,
    curve_periods: NDArray[np.int64],
) -> tuple[Array, Array, Array]:
    """Return each path's fixings, discounts, and curves at `curve_periods` (in rising order).

    `normals` is (steps × factors, paths), with paths a multiple of `WIDTH`. `loadings` is s, as
    (periods, rates, factors), and `convexities` is -|s|² / 2.
    """
    periods, rates, factors = loadings.shape
    paths = normals.shape[1]
    fixings, discounts = np.empty((periods + 1, paths)), np.empty((periods + 2, paths))
    curves = np.empty((curve_periods.size, rates, paths))
    state, predicted = aligned_rows(rates), aligned_rows(rates)
    exponents, corrections = aligned_rows(rates), aligned_rows(rates)
    sums = aligned_rows(factors)
    base = 1.0 - accrual * displacement
    model = (loadings, convexities, base)
    for path in range(0, paths, WIDTH):
        for rate in range(rates):
            store(state, (rate, 0), broadcast(accrual * (forwards[rate] + displacement)))
        discount = broadcast(1.0)
        store(discounts, (0, path), discount)
        curve = 0
        for period in range(periods + 1):
            fixing = load(state, (period, 0))
            discount /= base + fixing
            store(fixings, (period, path), fixing / accrual - displacement)
            store(discounts, (period + 1, path), discount)
            if curve < curve_periods.size and curve_periods[curve] == period:
                for rate in range(rates):
                    forward = load(state, (rate, 0)) / accrual - displacement
                    store(curves, (curve, rate, path), forward)
                curve += 1
            if period == periods:
                break
            for step in range(period * steps_per_period, (period + 1) * steps_per_period):
                shock = (step * factors, path)
                _exponents(model, normals, shock, period, state, sums, exponents)
                if corrected:
                    _grow(state, exponents, period, predicted)
                    _exponents(model, normals, shock, period, predicted, sums, corrections)
                    for rate in range(period + 1, rates):
                        both = load(exponents, (rate, 0)) + load(corrections, (rate, 0))
                        store(exponents, (rate, 0), 0.5 * both)
                _grow(state, exponents, period, state)
    return fixings, discounts, curves


@inline
def _exponents(
    model: tuple[Array, Array, float],
    normals: Array,
    shock: tuple[int, int],
    period: int,
    state: Array,
    sums: Array,
    exponents: Array,
) -> None:
    """Each live rate's exponent, to base two, for the normals that start at `shock`."""
    loadings, convexities, base = model
    _, rates, factors = loadings.shape
    for factor in range(factors):
        store(sums, (factor, 0), load(normals, (shock[0] + factor, shock[1])))
    for rate in range(period + 1, rates):
        current = load(state, (rate, 0))
        term = current / (base + current)
        exponent = broadcast(convexities[period, rate])
        for factor in range(factors):
            loading = loadings[period, rate, factor]
            running = load(sums, (factor, 0)) + loading * term
            store(sums, (factor, 0), running)
            exponent += loading * running
        store(exponents, (rate, 0), exponent * _LOG2_E)


@inline
def _grow(state: Array, exponents: Array, period: int, grown: Array) -> None:
    for rate in range(period + 1, state.shape[0]):
        product = load(state, (rate, 0)) * exp2(load(exponents, (rate, 0)))
        store(grown, (rate, 0), at_most(product, CEILING))
