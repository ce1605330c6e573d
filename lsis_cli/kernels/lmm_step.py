"""One time step of the Libor Market Model under the spot measure, for one vector of paths.

The state of rate i is X_i = τ_i (L_i + δ), and its share is w_i = X_i / (b_i + X_i), with the base
b_i = 1 - τ_i δ. With s_i its loadings over the step and Z the step's normals, log-Euler multiplies
X_i by exp(y_i), where

    y_i = s_i · S_i - |s_i|² / 2,    S_i = Z + Σ_{live j <= i} s_j w_j

and S is one running sum per factor. Predictor-corrector first averages each share with that of the
rate which this predicts. A `slab` holds the step's loadings, as `lmm.pack` lays them out.
"""

import math

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline
from lsis_cli.kernels.elementary import exp2
from lsis_cli.kernels.simd import WIDTH, Lanes, at_most, load, prefetch, store

CEILING = 1e100
"""Lognormal rates explode. Above this no drift or discounted cash flow can tell the difference."""

_LOG2_E = math.log2(math.e)

Sums = tuple[Lanes, Lanes, Lanes]


@inline
def set_state(
    rate: int | np.uint64, value: Lanes, bases: Array, state: Array, shares: Array
) -> None:
    store(state, (rate, 0), value)
    store(shares, (rate, 0), value / (bases[rate] + value))


@inline
def load_shocks(normals: Array, step: int, factors: int, path: int, shocks: Array) -> None:
    for factor in range(factors):
        store(shocks, (factor, 0), load(normals, (step * factors + factor, path)))
        # Rows lie too far apart for the processor to foresee the next step's.
        for lane in range(0, WIDTH + 1, 8):
            prefetch(normals, ((step + 1) * factors + factor, path + lane))


@inline
def predicted_growth(exponent: Lanes) -> tuple[Lanes, Lanes]:
    """exp(y) as Padé's N / D, which errs by y⁵ / 720 and stays positive and bounded.

    A predicted rate serves only the drift, so this keeps the scheme's order and nearly its bias,
    and its division merges with that of the share.
    """
    square = exponent * exponent + 12.0
    return square + 6.0 * exponent, square - 6.0 * exponent


@inline
def correct(slab: Array, first_live: int, shocks: Array, shares: Array, exponents: Array) -> None:
    """Average each share with that of its predicted rate. `exponents` keeps the prediction's."""
    last = _sum_all_but_last(slab, first_live, shocks, shares, exponents)
    sums = _shocks_of(shocks, last)
    for live in range(first_live, shares.shape[0]):
        rate = np.uint64(live)  # Unsigned indices need no test for counting from the end.
        share = load(shares, (rate, 0))
        exponent, sums = _exponent(slab, last, rate, share, sums, exponents)
        above, below = predicted_growth(exponent)
        grown = share * above
        store(shares, (rate, 0), 0.5 * (share + grown / (grown + (1.0 - share) * below)))


@inline
def grow(
    slab: Array,
    first_live: int,
    shocks: Array,
    shares: Array,
    exponents: Array,
    bases: Array,
    state: Array,
) -> None:
    """Take the step, and leave the shares ready for the next."""
    last = _sum_all_but_last(slab, first_live, shocks, shares, exponents)
    sums = _shocks_of(shocks, last)
    for live in range(first_live, state.shape[0]):
        rate = np.uint64(live)
        _, sums = _exponent(slab, last, rate, load(shares, (rate, 0)), sums, exponents)
    for live in range(first_live, state.shape[0]):
        rate = np.uint64(live)
        grown = load(state, (rate, 0)) * exp2(_LOG2_E * load(exponents, (rate, 0)))
        set_state(rate, at_most(grown, CEILING), bases, state, shares)


@inline
def _sum_all_but_last(
    slab: Array, first_live: int, shocks: Array, shares: Array, exponents: Array
) -> int:
    """Returns the last triple of factors, which the caller sums while it uses the exponents."""
    last = slab.shape[0] - 1
    for triple in range(last):
        sums = _shocks_of(shocks, triple)
        for live in range(first_live, shares.shape[0]):
            rate = np.uint64(live)
            share = load(shares, (rate, 0))
            _, sums = _exponent(slab, triple, rate, share, sums, exponents)
    return last


@inline
def _shocks_of(shocks: Array, triple: int) -> Sums:
    first = 3 * triple
    return load(shocks, (first, 0)), load(shocks, (first + 1, 0)), load(shocks, (first + 2, 0))


@inline
def _exponent(
    slab: Array, triple: int, rate: np.uint64, share: Lanes, sums: Sums, exponents: Array
) -> tuple[Lanes, Sums]:
    """Add one triple's part to a rate's exponent, and the rate's part to the running sums."""
    own = np.uint64(triple)
    a, b, c = slab[own, rate, 0], slab[own, rate, 1], slab[own, rate, 2]
    first, second, third = sums[0] + a * share, sums[1] + b * share, sums[2] + c * share
    exponent = slab[own, rate, 3] + a * first + b * second + c * third
    if triple:
        exponent += load(exponents, (rate, 0))
    store(exponents, (rate, 0), exponent)
    return exponent, (first, second, third)
