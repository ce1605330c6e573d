"""One time step of the Libor Market Model under the spot measure, for one vector of paths.

The state of rate i is X_i = τ_i (L_i + δ_i), and its share is w_i = X_i / (b_i + X_i), with the
base b_i = 1 - τ_i δ_i. With s_i its loadings over the step and Z the step's normals, log-Euler
multiplies X_i by exp(y_i), where

    y_i = s_i · S_i - |s_i|² / 2,    S_i = Z + Σ_{live j <= i} s_j w_j

and S is one running sum per factor. Predictor-corrector first averages each share with that of the
rate which this predicts. A `table` holds the step's loadings, as `lmm.pack` lays them out.

With stochastic variance, every loading is multiplied by the root of the step's `level` ℓ, the mean
of z over it. The `shocks` are then √ℓ Z, and the shares and |s_i|² are multiplied by ℓ. Without it
the level is a constant 1, and the compiler removes those products.
"""

from collections.abc import Callable

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline
from lsis_cli.kernels.elementary import NEAR_ZERO, times_exp, times_exp_near_zero
from lsis_cli.kernels.simd import (
    WIDTH,
    Lanes,
    at_least,
    at_most,
    broadcast,
    by_precision,
    lanes_below,
    load,
    prefetch,
    square_root,
    store,
)
from lsis_cli.kernels.variance import step_variance

_CEILING, _CEILING_SINGLE = 1e100, 1e20
"""Lognormal rates explode. Above this no drift or discounted cash flow can tell the difference."""

Sums = tuple[Lanes, Lanes, Lanes]


@inline
def set_state(
    rate: int | np.uint64, value: Lanes, bases: Array, state: Array, shares: Array
) -> None:
    store(state, (rate, 0), value)
    store(shares, (rate, 0), value / (bases[rate] + value))


@inline
def load_shocks(normals: Array, step: int, drivers: int, path: int, shocks: Array) -> None:
    """`drivers` counts a step's normals: the rates' factors, and then z's if there is one."""
    for driver in range(drivers):
        store(shocks, (driver, 0), load(normals, (step * drivers + driver, path)))
        # Rows lie too far apart for the processor to foresee the next step's.
        for lane in range(0, WIDTH + 1, by_precision(normals, 8, 16)):
            prefetch(normals, ((step + 1) * drivers + driver, path + lane))


@inline
def scale_shocks(
    terms: Array | None, step: int, factors: int, shocks: Array, variance: Array
) -> Lanes:
    """Step z, which is the one row of `variance`, and return the step's level.

    z's normal may stay in the last triple of shocks, where its loadings are zero.
    """
    if terms is None:
        return broadcast(shocks.dtype.type(1))
    after, level = step_variance(terms, step, load(variance, (0, 0)), load(shocks, (factors, 0)))
    store(variance, (0, 0), after)
    root = square_root(level)
    for factor in range(factors):
        store(shocks, (factor, 0), root * load(shocks, (factor, 0)))
    return level


@inline
def correct(
    table: Array, first_live: int, level: Lanes, shocks: Array, shares: Array, exponents: Array
) -> None:
    """Average each share with that of its predicted rate. `exponents` keeps the prediction's.

    That rate serves only the drift, so its exp(y) is Padé's N / D, with N and D = 12 ± 6y + y².
    This errs by y⁵ / 720, and stays positive and bounded. Its share is then
    w N / (w N + (1 - w) D), with one division for both.
    """
    last = _sum_all_but_last(table, first_live, level, shocks, shares, exponents)
    sums = _shocks_of(shocks, last)
    for live in range(first_live, shares.shape[0]):
        rate = np.uint64(live)  # Unsigned indices need no test for counting from the end.
        share = load(shares, (rate, 0))
        exponent, sums = _exponent(table, last, rate, level, share, sums, exponents)
        below = exponent * (exponent + (12.0 * share - 6.0)) + 12.0
        store(shares, (rate, 0), share + 6.0 * (exponent * (share - share * share) / below))


@inline
def grow(
    table: Array,
    first_live: int,
    level: Lanes,
    shocks: Array,
    shares: Array,
    exponents: Array,
    bases: Array,
    state: Array,
) -> None:
    """Take the step, and leave the shares ready for the next."""
    last = _sum_all_but_last(table, first_live, level, shocks, shares, exponents)
    sums, largest = _shocks_of(shocks, last), broadcast(state.dtype.type(0))
    for live in range(first_live, state.shape[0]):
        rate = np.uint64(live)
        share = load(shares, (rate, 0))
        exponent, sums = _exponent(table, last, rate, level, share, sums, exponents)
        largest = at_least(largest, exponent * exponent)
    # No path's bits depend on the branch, so none depend on the other paths in its vector.
    if lanes_below(largest, NEAR_ZERO**2) == (1 << WIDTH) - 1:
        _multiply(times_exp_near_zero, first_live, exponents, bases, state, shares)
    else:
        _multiply(times_exp, first_live, exponents, bases, state, shares)


@inline
def _multiply(
    times: Callable[[Lanes, Lanes], Lanes],
    first_live: int,
    exponents: Array,
    bases: Array,
    state: Array,
    shares: Array,
) -> None:
    ceiling = by_precision(state, _CEILING, _CEILING_SINGLE)
    for live in range(first_live, state.shape[0]):
        rate = np.uint64(live)
        grown = times(load(state, (rate, 0)), load(exponents, (rate, 0)))
        set_state(rate, at_most(grown, ceiling), bases, state, shares)


@inline
def _sum_all_but_last(
    table: Array, first_live: int, level: Lanes, shocks: Array, shares: Array, exponents: Array
) -> int:
    """Returns the last triple of factors, which the caller sums while it uses the exponents."""
    last = table.shape[0] - 1
    for triple in range(last):
        sums = _shocks_of(shocks, triple)
        for live in range(first_live, shares.shape[0]):
            rate = np.uint64(live)
            share = load(shares, (rate, 0))
            _, sums = _exponent(table, triple, rate, level, share, sums, exponents)
    return last


@inline
def _shocks_of(shocks: Array, triple: int) -> Sums:
    first = 3 * triple
    return load(shocks, (first, 0)), load(shocks, (first + 1, 0)), load(shocks, (first + 2, 0))


@inline
def _exponent(
    table: Array,
    triple: int,
    rate: np.uint64,
    level: Lanes,
    share: Lanes,
    sums: Sums,
    exponents: Array,
) -> tuple[Lanes, Sums]:
    """Add one triple's part to a rate's exponent, and the rate's part to the running sums."""
    own = np.uint64(triple)
    a, b, c = table[own, rate, 0], table[own, rate, 1], table[own, rate, 2]
    share = share * level
    first, second, third = sums[0] + a * share, sums[1] + b * share, sums[2] + c * share
    exponent = table[own, rate, 3] * level + a * first + b * second + c * third
    if triple:
        exponent += load(exponents, (rate, 0))
    store(exponents, (rate, 0), exponent)
    return exponent, (first, second, third)
