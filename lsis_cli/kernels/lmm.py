"""Whole paths of the Libor Market Model. `lmm_step` has the scheme and its symbols.

`normals` is (steps × drivers, paths), with paths a multiple of `WIDTH`. A step's drivers are the
rates' factors, and then z's normal if the variance is stochastic. In each step the rates from
`first_live` on move. A period discounts by its spread over 1 + τL.

Steps are taken in the precision of the packed loadings, whatever that of the normals. Discounting
and all results are in doubles.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline, kernel
from lsis_cli.kernels.lmm_step import correct, grow, load_shocks, scale_shocks, set_state
from lsis_cli.kernels.simd import (
    WIDTH,
    Lanes,
    aligned_rows,
    broadcast,
    by_precision,
    in_precision_of,
    load,
    prefetch,
    store,
)


class Dynamics(NamedTuple):
    """A model on a grid, as the kernels read it."""

    packed: Array
    tables: NDArray[np.int64]
    first_live: NDArray[np.int64]
    forwards: Array
    accruals: Array
    bases: Array
    spreads: Array
    first_discount: float
    displacements: Array
    factors: int
    corrected: bool
    variance: Array | None = None
    """The `step_terms` of z. With None, the kernels are compiled without it."""


def pack(loadings: Array, precision: DTypeLike = float) -> tuple[Array, NDArray[np.int64]]:
    """The loadings s, as (steps, rates, factors), in the form that the kernels read.

    Factors go three at a time, so that their running sums stay in registers; each three are
    followed by their part of -|s|² / 2. That is (tables, triples, rates, 4), and each step's table:
    steps that repeat the one before share its table, which then stays in the cache.
    """
    is_new = np.ones(len(loadings), bool)
    is_new[1:] = (loadings[1:] != loadings[:-1]).any(axis=(1, 2))
    tables, (_, rates, factors) = np.count_nonzero(is_new), loadings.shape
    triples = -(-factors // 3)
    padded = np.zeros((tables, rates, 3 * triples))
    padded[..., :factors] = loadings[is_new]
    grouped = padded.reshape(tables, rates, triples, 3).swapaxes(1, 2)
    convexities = -0.5 * np.sum(grouped**2, axis=3, keepdims=True)
    packed = np.ascontiguousarray(np.concatenate([grouped, convexities], axis=3), precision)
    return packed, np.cumsum(is_new, dtype=np.int64) - 1


@kernel
def evolve(
    model: Dynamics, normals: Array, fixed: int, curve_steps: NDArray[np.int64]
) -> tuple[Array, Array, Array]:
    """Each path's first `fixed` fixings, their discounts, and its curves after `curve_steps`."""
    steps, rates, paths = model.tables.size, model.forwards.size, normals.shape[1]
    accruals, bases, displacements = model.accruals, model.bases, model.displacements
    fixings, discounts = np.empty((fixed, paths)), np.empty((fixed + 1, paths))
    curves = np.empty((curve_steps.size, rates, paths))
    state, shares, exponents, shocks, variance = _scratch(model)
    drivers, repairs = normals.shape[0] // max(steps, 1), _repairs(model)
    for path in range(0, paths, WIDTH):
        for rate in range(rates):
            start = accruals[rate] * (model.forwards[rate] + displacements[rate])
            store(state, (rate, 0), broadcast(start))
            store(shares, (rate, 0), broadcast(start / (bases[rate] + start)))
        store(variance, (0, 0), broadcast(1.0))
        curve = 0
        for step in range(steps + 1):
            while curve < curve_steps.size and curve_steps[curve] == step:
                for rate in range(rates):
                    value = _in_doubles(state, rate, repairs)
                    forward = value * (1.0 / accruals[rate]) - displacements[rate]
                    store(curves, (curve, rate, path), forward)
                curve += 1
            if step < steps and model.factors:
                load_shocks(normals, step, drivers, path, shocks)
                level = scale_shocks(model.variance, step, model.factors, shocks, variance)
                table, first = model.packed[model.tables[step]], model.first_live[step]
                if model.corrected:
                    correct(table, first, level, shocks, shares, exponents)
                grow(table, first, level, shocks, shares, exponents, bases, state)
        # A rate that has fixed no longer moves, so the last state holds every fixing.
        discount = broadcast(model.first_discount)
        store(discounts, (0, path), discount)
        for rate in range(fixed):
            fixing = _in_doubles(state, rate, repairs)
            discount = discount * (model.spreads[rate] / (bases[rate] + fixing))
            store(fixings, (rate, path), fixing * (1.0 / accruals[rate]) - displacements[rate])
            store(discounts, (rate + 1, path), discount)
    return fixings, discounts, curves


@kernel
def advance(
    model: Dynamics,
    normals: Array,
    start: int,
    stop: int,
    curve: Array,
    discounts: Array,
    variances: Array,
) -> None:
    """Take the steps from `start` to `stop`, in place, on each path's forwards, discounts and z."""
    rates, accruals, bases = model.forwards.size, model.accruals, model.bases
    state, shares, exponents, shocks, variance = _scratch(model)
    drivers, repairs = normals.shape[0] // model.tables.size, _repairs(model)
    moving, displacements = model.first_live[start], model.displacements
    for path in range(0, normals.shape[1], WIDTH):
        for rate in range(moving, rates):
            value = accruals[rate] * (load(curve, (rate, path)) + displacements[rate])
            value = by_precision(state, value, value * (1.0 / repairs[rate]))
            set_state(rate, in_precision_of(state, value), bases, state, shares)
            _prefetch_next(curve, rate, path)
            _prefetch_next(discounts, rate + 1, path)
        store(variance, (0, 0), load(variances, path))
        for step in range(start, stop):
            load_shocks(normals, step, drivers, path, shocks)
            level = scale_shocks(model.variance, step, model.factors, shocks, variance)
            table, first = model.packed[model.tables[step]], model.first_live[step]
            if model.corrected:
                correct(table, first, level, shocks, shares, exponents)
            grow(table, first, level, shocks, shares, exponents, bases, state)
        store(variances, path, load(variance, (0, 0)))
        discount = load(discounts, (moving, path))
        for rate in range(moving, rates):
            value = _in_doubles(state, rate, repairs)
            discount = discount * (model.spreads[rate] / (bases[rate] + value))
            store(curve, (rate, path), value * (1.0 / accruals[rate]) - displacements[rate])
            store(discounts, (rate + 1, path), discount)


@inline
def _prefetch_next(rows: Array, row: int, path: int) -> None:
    """The next vector of paths. The processor cannot follow so many rows at once."""
    for lane in range(WIDTH, 2 * WIDTH, 8):
        prefetch(rows, (row, path + lane))


@inline
def _scratch(model: Dynamics) -> tuple[Array, Array, Array, Array, Array]:
    """For the state, shares, exponents, shocks and z, in the precision of the loadings."""
    rates, precision = model.forwards.size, model.packed.dtype
    return (
        aligned_rows(rates, precision),
        aligned_rows(rates, precision),
        aligned_rows(rates, precision),
        aligned_rows(3 * model.packed.shape[1] + 1, precision),
        aligned_rows(1, precision),
    )


@inline
def _repairs(model: Dynamics) -> Array:
    """Each rate's start over its rounded value. Every path shares that error, so it is a bias."""
    repairs = np.empty(model.forwards.size)
    for rate in range(repairs.size):
        start = model.accruals[rate] * (model.forwards[rate] + model.displacements[rate])
        rounded = model.packed.dtype.type(start)
        repairs[rate] = start / rounded if rounded else 1.0
    return repairs


@inline
def _in_doubles(state: Array, rate: int, repairs: Array) -> Lanes:
    value = in_precision_of(repairs, load(state, (rate, 0)))
    return by_precision(state, value, value * repairs[rate])
