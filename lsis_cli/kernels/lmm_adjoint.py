"""The reverse sweep: from a value's slopes in what a path shows, to its slopes in every input.

The symbols are those of `lmm_step`. Each rate carries A_i, the slope in log X_i, from the last step
to the first. A step's exponents pass it on through the drift's running sum, taken backwards:

    R_j = Σ_{i >= j} s_i A_i,    the slope in w_j is s_j · R_j,    and that in Z is the whole R.

Scaling rate i's loadings by λ has the slope A_i (y_i - |s_i|² / 2) + w_i (s_i · R_i).
"""

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline, kernel
from lsis_cli.kernels.lmm import Dynamics
from lsis_cli.kernels.lmm_step import correct, grow, load_shocks, predicted_growth, set_state
from lsis_cli.kernels.simd import WIDTH, Lanes, aligned_rows, broadcast, load, store

Triple = tuple[Array, Array, Array]


@kernel
def sweep_back(
    model: Dynamics,
    normals: Array,
    curve_steps: NDArray[np.int64],
    observed: Triple,
    slopes: Triple,
    sums: Array,
    by_normal: Array,
) -> None:
    """`slopes` are those of each path's value in its `observed` fixings, discounts and curves.

    Paths come in equal runs, and add to their run's `sums`, (runs, kinds, rates, WIDTH). The kinds
    are the slopes in a forward, in the log of a spread, and in the log of a rate's loadings: for
    all steps together, or one kind for each step. `by_normal` is filled too, unless it is empty.
    """
    steps, rates, paths = model.slabs.size, model.forwards.size, normals.shape[1]
    stepped, run, bases = steps * (model.factors > 0), paths // sums.shape[0], model.bases
    live = model.first_live[0] if stepped else rates
    state, shares, carried = aligned_rows(rates), aligned_rows(rates), aligned_rows(rates)
    pulled, seeds = aligned_rows(rates), aligned_rows(rates)
    shocks = aligned_rows(3 * model.packed.shape[1])
    # For each step: the shares before it, its exponents, and those of its prediction.
    tape = aligned_rows(3 * stepped * rates).reshape((stepped, 3, rates, WIDTH))
    convexities = np.zeros((model.packed.shape[0], rates))
    for triple in range(model.packed.shape[1]):
        convexities += model.packed[:, triple, :, 3]
    for path in range(0, paths, WIDTH):
        totals = sums[path // run]
        for rate in range(rates):
            start = model.accruals[rate] * (model.forwards[rate] + model.displacement)
            set_state(rate, broadcast(start), bases, state, shares)
            store(carried, (rate, 0), broadcast(0.0))
        for step in range(stepped):
            load_shocks(normals, step, model.factors, path, shocks)
            slab, first = model.packed[model.slabs[step]], model.first_live[step]
            kept = tape[step, 0]
            for rate in range(first, rates):
                store(kept, (rate, 0), load(shares, (rate, 0)))
            if model.corrected:
                correct(slab, first, shocks, shares, tape[step, 2])
            grow(slab, first, shocks, shares, tape[step, 1], bases, state)

        _seed_fixings(model, observed, slopes, live, path, carried, totals[1])
        curve = curve_steps.size - 1
        for done in range(steps, -1, -1):
            while curve >= 0 and curve_steps[curve] == done:
                for rate in range(rates):
                    slope = load(slopes[2], (curve, rate, path))
                    if rate >= live:
                        slope *= load(observed[2], (curve, rate, path)) + model.displacement
                    _add(carried, rate, slope)
                curve -= 1
            if not 0 < done <= stepped:
                continue
            step = done - 1
            slab, first = model.packed[model.slabs[step]], model.first_live[step]
            before, convexity = tape[step, 0], convexities[model.slabs[step]]
            scales = totals[min(2 + step, totals.shape[0] - 1)]
            for factor in range(shocks.shape[0]):
                store(shocks, (factor, 0), broadcast(0.0))
            _pull(slab, first, carried, pulled, shocks)
            if model.corrected:
                _uncorrect(tape[step], convexity, first, pulled, carried, seeds, scales)
                _pull(slab, first, seeds, pulled, shocks)
                _unstep(before, tape[step, 2], convexity, first, seeds, pulled, carried, scales)
            else:
                _unstep(before, tape[step, 1], convexity, first, carried, pulled, carried, scales)
            for factor in range(model.factors * (by_normal.size > 0)):
                store(by_normal, (step * model.factors + factor, path), load(shocks, (factor, 0)))
        for rate in range(rates):
            level = model.forwards[rate] + model.displacement if rate >= live else 1.0
            _add(totals[0], rate, load(carried, (rate, 0)) * (1.0 / level))


@inline
def _add(rows: Array, row: int | np.uint64, value: Lanes) -> None:
    store(rows, (row, 0), load(rows, (row, 0)) + value)


@inline
def _seed_fixings(
    model: Dynamics,
    observed: Triple,
    slopes: Triple,
    live: int,
    path: int,
    carried: Array,
    by_spread: Array,
) -> None:
    """A fixing also moves every later discount. A rate that never moved carries a plain slope."""
    later = broadcast(0.0)
    for rate in range(observed[0].shape[0] - 1, -1, -1):
        later += load(slopes[1], (rate + 1, path)) * load(observed[1], (rate + 1, path))
        fixing, accrual = load(observed[0], (rate, path)), model.accruals[rate]
        slope = load(slopes[0], (rate, path)) - later * accrual / (1.0 + accrual * fixing)
        if rate >= live:
            slope *= fixing + model.displacement
        store(carried, (rate, 0), slope)
        _add(by_spread, rate, later)


@inline
def _pull(slab: Array, first_live: int, seeds: Array, pulled: Array, shocks: Array) -> None:
    """From the slopes in the exponents to those in the shares, and add those in the normals."""
    for triple in range(slab.shape[0]):
        own = np.uint64(triple)
        first = second = third = broadcast(0.0)
        for live in range(seeds.shape[0] - 1, first_live - 1, -1):
            rate = np.uint64(live)
            seed = load(seeds, (rate, 0))
            a, b, c = slab[own, rate, 0], slab[own, rate, 1], slab[own, rate, 2]
            first, second, third = first + a * seed, second + b * seed, third + c * seed
            slope = a * first + b * second + c * third
            if triple:
                slope += load(pulled, (rate, 0))
            store(pulled, (rate, 0), slope)
        _add(shocks, 3 * triple, first)
        _add(shocks, 3 * triple + 1, second)
        _add(shocks, 3 * triple + 2, third)


@inline
def _unstep(
    shares: Array,
    exponents: Array,
    convexities: Array,
    first_live: int,
    seeds: Array,
    pulled: Array,
    carried: Array,
    scales: Array,
) -> None:
    """Undo exponents that were made from the shares as they stood before the step."""
    for live in range(first_live, carried.shape[0]):
        rate = np.uint64(live)
        share = load(shares, (rate, 0))
        through_share = share * load(pulled, (rate, 0))
        own = load(seeds, (rate, 0)) * (load(exponents, (rate, 0)) + convexities[rate])
        _add(scales, rate, own + through_share)
        _add(carried, rate, through_share * (1.0 - share))


@inline
def _uncorrect(
    tape: Array,
    convexities: Array,
    first_live: int,
    pulled: Array,
    carried: Array,
    seeds: Array,
    scales: Array,
) -> None:
    """Undo exponents that were made from averaged shares, and seed those of the prediction."""
    shares, exponents, predictions = tape[0], tape[1], tape[2]
    for live in range(first_live, carried.shape[0]):
        rate = np.uint64(live)
        share, prediction = load(shares, (rate, 0)), load(predictions, (rate, 0))
        above, below = predicted_growth(prediction)
        inverse = 1.0 / (share * above + (1.0 - share) * below)
        half, slope = 0.5 * share * load(pulled, (rate, 0)), load(carried, (rate, 0))
        own = slope * (load(exponents, (rate, 0)) + convexities[rate])
        _add(scales, rate, own + half * (1.0 + above * inverse))
        half *= 1.0 - share
        squared = inverse * inverse
        store(carried, (rate, 0), slope + half * (1.0 + above * below * squared))
        store(seeds, (rate, 0), half * squared * (144.0 - 12.0 * prediction * prediction))
