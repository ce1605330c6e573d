"""Whole paths of the Libor Market Model. `lmm_step` has the scheme and its symbols.

`normals` is (steps × factors, paths), with paths a multiple of `WIDTH`. In each step the rates from
`first_live` on move. A period discounts by its spread over 1 + τL.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import kernel
from lsis_cli.kernels.lmm_step import correct, grow, load_shocks, set_state
from lsis_cli.kernels.simd import WIDTH, aligned_rows, broadcast, load, store


class Dynamics(NamedTuple):
    """A model on a grid, as the kernels read it."""

    packed: Array
    slabs: NDArray[np.int64]
    first_live: NDArray[np.int64]
    forwards: Array
    accruals: Array
    bases: Array
    spreads: Array
    first_discount: float
    displacement: float
    factors: int
    corrected: bool


def pack(loadings: Array) -> tuple[Array, NDArray[np.int64]]:
    """The loadings s, as (steps, rates, factors), in the form that the kernels read.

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
    model: Dynamics, normals: Array, fixed: int, curve_steps: NDArray[np.int64]
) -> tuple[Array, Array, Array]:
    """Each path's first `fixed` fixings, their discounts, and its curves after `curve_steps`."""
    steps, rates, paths = model.slabs.size, model.forwards.size, normals.shape[1]
    accruals, bases, displacement = model.accruals, model.bases, model.displacement
    fixings, discounts = np.empty((fixed, paths)), np.empty((fixed + 1, paths))
    curves = np.empty((curve_steps.size, rates, paths))
    state, shares = aligned_rows(rates), aligned_rows(rates)
    exponents, shocks = aligned_rows(rates), aligned_rows(3 * model.packed.shape[1])
    for path in range(0, paths, WIDTH):
        for rate in range(rates):
            start = accruals[rate] * (model.forwards[rate] + displacement)
            store(state, (rate, 0), broadcast(start))
            store(shares, (rate, 0), broadcast(start / (bases[rate] + start)))
        curve = 0
        for step in range(steps + 1):
            while curve < curve_steps.size and curve_steps[curve] == step:
                for rate in range(rates):
                    forward = load(state, (rate, 0)) * (1.0 / accruals[rate]) - displacement
                    store(curves, (curve, rate, path), forward)
                curve += 1
            if step < steps and model.factors:
                load_shocks(normals, step, model.factors, path, shocks)
                slab, first = model.packed[model.slabs[step]], model.first_live[step]
                if model.corrected:
                    correct(slab, first, shocks, shares, exponents)
                grow(slab, first, shocks, shares, exponents, bases, state)
        # A rate that has fixed no longer moves, so the last state holds every fixing.
        discount = broadcast(model.first_discount)
        store(discounts, (0, path), discount)
        for rate in range(fixed):
            fixing = load(state, (rate, 0))
            discount = discount * (model.spreads[rate] / (bases[rate] + fixing))
            store(fixings, (rate, path), fixing * (1.0 / accruals[rate]) - displacement)
            store(discounts, (rate + 1, path), discount)
    return fixings, discounts, curves


@kernel
def advance(
    model: Dynamics, normals: Array, start: int, stop: int, curve: Array, discounts: Array
) -> None:
    """Take the steps from `start` to `stop`, in place, on each path's forwards and discounts."""
    rates, accruals, bases = model.forwards.size, model.accruals, model.bases
    state, shares = aligned_rows(rates), aligned_rows(rates)
    exponents, shocks = aligned_rows(rates), aligned_rows(3 * model.packed.shape[1])
    moving = model.first_live[start]
    for path in range(0, normals.shape[1], WIDTH):
        for rate in range(moving, rates):
            value = accruals[rate] * (load(curve, (rate, path)) + model.displacement)
            set_state(rate, value, bases, state, shares)
        for step in range(start, stop):
            load_shocks(normals, step, model.factors, path, shocks)
            slab, first = model.packed[model.slabs[step]], model.first_live[step]
            if model.corrected:
                correct(slab, first, shocks, shares, exponents)
            grow(slab, first, shocks, shares, exponents, bases, state)
        discount = load(discounts, (moving, path))
        for rate in range(moving, rates):
            value = load(state, (rate, 0))
            discount = discount * (model.spreads[rate] / (bases[rate] + value))
            store(curve, (rate, path), value * (1.0 / accruals[rate]) - model.displacement)
            store(discounts, (rate + 1, path), discount)
