"""The Libor Market Model's time stepping under the spot measure.

The state of rate i is X_i = τ_i (L_i + δ). With s_i its loadings over one step and Z the step's
normals, log-Euler multiplies it by exp(s_i · S_i - |s_i|² / 2), where

    S_i = Z + Σ_{live j <= i} s_j X_j / (1 - τ_j δ + X_j)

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


def pack(loadings: Array) -> tuple[Array, NDArray[np.int64]]:
    """The loadings s, as (steps, rates, factors), in the form that `evolve` reads.

    Factors go three at a time, so that their running sums stay in registers; each three are
    followed by their part of -|s|² / 2. That is (slabs, triples, rates, 4), and each step's slab:
    steps that repeat the one before share its slab, which then stays in the cache.
    """
    is_new = np.ones(len(loadings), bool)
    is_new[1:] = (loadings[1:] != loadings[:-1]).any(axis=(1, 2))
    slabs, (_, rates, factors) = np.count_nonzero(is_new), loadings.shape
    triples = -(-factors // 3)
    padded = np.zeros((slabs, rates, 3 * triples))
    padded[..., :factors] = loadings[is_new]
    grouped = padded.reshape(slabs, rates, triples, 3).swapaxes(1, 2)
    convexities = -0.5 * np.sum(grouped**2, axis=3, keepdims=True)
    packed = np.ascontiguousarray(np.concatenate([grouped, convexities], axis=3))
    return packed, np.cumsum(is_new, dtype=np.int64) - 1


@kernel
def evolve(
    normals: Array,
    packed: Array,
    slabs: NDArray[np.int64],
    first_live: NDArray[np.int64],
    forwards: Array,
    accruals: Array,
    spreads: Array,
    first_discount: float,
    displacement: float,
    corrected: bool,
    fixed: int,
    curve_steps: NDArray[np.int64],
) -> tuple[Array, Array, Array]:
    """Each path's first `fixed` fixings, their discounts, and its curves after `curve_steps`.

    `normals` is (steps × factors, paths), with paths a multiple of `WIDTH`. In each step the rates
    from `first_live` on move. A period discounts by its spread over 1 + τL.
    """
    steps, rates, paths = slabs.size, forwards.size, normals.shape[1]
    factors = normals.shape[0] // max(steps, 1)
    fixings, discounts = np.empty((fixed, paths)), np.empty((fixed + 1, paths))
    curves = np.empty((curve_steps.size, rates, paths))
    state, predicted = aligned_rows(rates), aligned_rows(rates)
    exponents, shocks = aligned_rows(rates), aligned_rows(3 * packed.shape[1])
    bases, per_accrual = np.empty(rates), np.empty(rates)
    for rate in range(rates):
        bases[rate], per_accrual[rate] = 1.0 - accruals[rate] * displacement, 1.0 / accruals[rate]
    for path in range(0, paths, WIDTH):
        for rate in range(rates):
            store(state, (rate, 0), broadcast(accruals[rate] * (forwards[rate] + displacement)))
        curve = 0
        for step in range(steps + 1):
            while curve < curve_steps.size and curve_steps[curve] == step:
                for rate in range(rates):
                    forward = load(state, (rate, 0)) * per_accrual[rate] - displacement
                    store(curves, (curve, rate, path), forward)
                curve += 1
            if step == steps:
                break
            for factor in range(factors):
                store(shocks, (factor, 0), load(normals, (step * factors + factor, path)))
            slab, first = slabs[step], first_live[step]
            _sum_exponents(packed, slab, first, bases, shocks, state, exponents, False)
            if corrected:
                _grow(state, exponents, _LOG2_E, first, predicted)
                _sum_exponents(packed, slab, first, bases, shocks, predicted, exponents, True)
            _grow(state, exponents, _LOG2_E / 2 if corrected else _LOG2_E, first, state)
        # A rate that has fixed no longer moves, so the last state holds every fixing.
        discount = broadcast(first_discount)
        store(discounts, (0, path), discount)
        for rate in range(fixed):
            fixing = load(state, (rate, 0))
            discount = discount * spreads[rate] / (bases[rate] + fixing)
            store(fixings, (rate, path), fixing * per_accrual[rate] - displacement)
            store(discounts, (rate + 1, path), discount)
    return fixings, discounts, curves


@inline
def _sum_exponents(
    packed: Array,
    slab: int,
    first_live: int,
    bases: Array,
    shocks: Array,
    state: Array,
    exponents: Array,
    adding: bool,
) -> None:
    """Set each live rate's exponent or, if `adding`, add to it."""
    now = np.uint64(slab)  # Unsigned indices need no test for counting from the end.
    for triple in range(packed.shape[1]):
        first, second = load(shocks, (3 * triple, 0)), load(shocks, (3 * triple + 1, 0))
        third = load(shocks, (3 * triple + 2, 0))
        for live in range(first_live, state.shape[0]):
            rate = np.uint64(live)
            current = load(state, (rate, 0))
            term = current / (bases[rate] + current)
            a, b = packed[now, triple, rate, 0], packed[now, triple, rate, 1]
            c, convexity = packed[now, triple, rate, 2], packed[now, triple, rate, 3]
            first, second, third = first + a * term, second + b * term, third + c * term
            exponent = convexity + a * first + b * second + c * third
            if adding or triple:
                exponent += load(exponents, (rate, 0))
            store(exponents, (rate, 0), exponent)


@inline
def _grow(state: Array, exponents: Array, scale: float, first_live: int, grown: Array) -> None:
    for rate in range(first_live, state.shape[0]):
        product = load(state, (rate, 0)) * exp2(scale * load(exponents, (rate, 0)))
        store(grown, (rate, 0), at_most(product, CEILING))
