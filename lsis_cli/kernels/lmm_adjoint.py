"""The reverse sweep: from a value's adjoints in what a path shows, to those in every input.

The symbols are those of `lmm_step`. Each rate carries A_i, the adjoint in log X_i, from the last
step to the first. A step's exponents pass it on through the drift's running sum, taken backwards:

    R_j = Σ_{i >= j} s_i A_i,    the adjoint in w_j is s_j · R_j,    and that in Z is the whole R.

Scaling rate i's loadings by λ has the adjoint A_i (y_i - |s_i|² / 2) + w_i (s_i · R_i). With
stochastic variance s stands for √ℓ s, so the sum of those over the rates is the adjoint in log √ℓ.
"""

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline, kernel
from lsis_cli.kernels.lmm import Dynamics
from lsis_cli.kernels.lmm_step import correct, grow, load_shocks, scale_shocks, set_state
from lsis_cli.kernels.simd import WIDTH, Lanes, aligned_rows, broadcast, load, square_root, store
from lsis_cli.kernels.variance import level_between, unstep_variance

Triple = tuple[Array, Array, Array]


@kernel
def sweep_back(
    model: Dynamics,
    normals: Array,
    curve_steps: NDArray[np.int64],
    observed: Triple,
    adjoints: Triple,
    sums: Array,
    by_terms: Array,
    by_normal: Array,
) -> None:
    """`adjoints` are those of each path's value in its `observed` fixings, discounts and curves.

    Paths come in equal runs, and add to their run's `sums`, (runs, kinds, rates, WIDTH). The kinds
    are the adjoints in a forward, in the log of a spread, and in the log of a rate's loadings: for
    all steps together, or one kind for each step. `by_normal` is filled too, unless it is empty.
    With stochastic variance, they also add to `by_terms`, (runs, steps × 3, WIDTH): the adjoints in
    its `step_terms`. The sweep is in double precision only.
    """
    steps, rates, paths = model.tables.size, model.forwards.size, normals.shape[1]
    stepped, run, bases = steps * (model.factors > 0), paths // sums.shape[0], model.bases
    live = model.first_live[0] if stepped else rates
    double, drivers = sums.dtype, normals.shape[0] // max(steps, 1)
    state, shares = aligned_rows(rates, double), aligned_rows(rates, double)
    carried, pulled = aligned_rows(rates, double), aligned_rows(rates, double)
    seeds, shocks = aligned_rows(rates, double), aligned_rows(3 * model.packed.shape[1] + 1, double)
    # z on the way out, and its adjoint on the way back; and z at the start of each step.
    variance, variances = aligned_rows(1, double), aligned_rows(stepped + 1, double)
    # For each step: the shares before it, its exponents, and those of its prediction.
    tape = aligned_rows(3 * stepped * rates, double).reshape((stepped, 3, rates, WIDTH))
    convexities = np.zeros((model.packed.shape[0], rates))
    for triple in range(model.packed.shape[1]):
        convexities += model.packed[:, triple, :, 3]
    for path in range(0, paths, WIDTH):
        totals, of_terms = sums[path // run], by_terms[path // run]
        for rate in range(rates):
            start = model.accruals[rate] * (model.forwards[rate] + model.displacements[rate])
            set_state(rate, broadcast(start), bases, state, shares)
            store(carried, (rate, 0), broadcast(0.0))
        store(variance, (0, 0), broadcast(1.0))
        store(variances, (0, 0), broadcast(1.0))
        for step in range(stepped):
            load_shocks(normals, step, drivers, path, shocks)
            level = scale_shocks(model.variance, step, model.factors, shocks, variance)
            store(variances, (step + 1, 0), load(variance, (0, 0)))
            table, first = model.packed[model.tables[step]], model.first_live[step]
            kept = tape[step, 0]
            for rate in range(first, rates):
                store(kept, (rate, 0), load(shares, (rate, 0)))
            if model.corrected:
                correct(table, first, level, shocks, shares, tape[step, 2])
            grow(table, first, level, shocks, shares, tape[step, 1], bases, state)

        _seed_fixings(model, observed, adjoints, live, path, carried, totals[1])
        store(variance, (0, 0), broadcast(0.0))
        curve = curve_steps.size - 1
        for done in range(steps, -1, -1):
            while curve >= 0 and curve_steps[curve] == done:
                for rate in range(rates):
                    adjoint = load(adjoints[2], (curve, rate, path))
                    if rate >= live:
                        adjoint *= (
                            load(observed[2], (curve, rate, path)) + model.displacements[rate]
                        )
                    _add(carried, rate, adjoint)
                curve -= 1
            if not 0 < done <= stepped:
                continue
            step = done - 1
            table, first = model.packed[model.tables[step]], model.first_live[step]
            before, convexity = tape[step, 0], convexities[model.tables[step]]
            scales = totals[min(2 + step, totals.shape[0] - 1)]
            for factor in range(shocks.shape[0]):
                store(shocks, (factor, 0), broadcast(0.0))
            level = _level(model.variance, step, variances)
            _pull(table, first, carried, pulled, shocks)
            by_root, exponents, sources = broadcast(0.0), tape[step, 1], carried
            if model.corrected:
                by_root = _uncorrect(
                    tape[step], convexity, first, level, pulled, carried, seeds, scales
                )
                _pull(table, first, seeds, pulled, shocks)
                exponents, sources = tape[step, 2], seeds
            by_root += _unstep(
                before, exponents, convexity, first, level, sources, pulled, carried, scales
            )
            normal = load(normals, ((step + 1) * drivers - 1, path))
            _unscale_shocks(
                model.variance,
                step,
                model.factors,
                normal,
                by_root,
                variances,
                shocks,
                variance,
                of_terms,
            )
            for driver in range(drivers * (by_normal.size > 0)):
                store(by_normal, (step * drivers + driver, path), load(shocks, (driver, 0)))
        for rate in range(rates):
            start = model.forwards[rate] + model.displacements[rate] if rate >= live else 1.0
            _add(totals[0], rate, load(carried, (rate, 0)) * (1.0 / start))


@inline
def _level(terms: Array | None, step: int, variances: Array) -> Lanes:
    if terms is None:
        return broadcast(1.0)
    return level_between(load(variances, (step, 0)), load(variances, (step + 1, 0)))


@inline
def _unscale_shocks(
    terms: Array | None,
    step: int,
    factors: int,
    normal: Lanes,
    by_root: Lanes,
    variances: Array,
    shocks: Array,
    by_variance: Array,
    by_terms: Array,
) -> None:
    """Undo `scale_shocks`. `by_root` is the adjoint in log √ℓ, and `normal` is z's own."""
    if terms is None:
        return
    level = _level(terms, step, variances)
    root = square_root(level)
    for factor in range(factors):
        store(shocks, (factor, 0), root * load(shocks, (factor, 0)))
    before, by_after = load(variances, (step, 0)), load(by_variance, (0, 0))
    by_before, by_normal, by_mean, by_square = unstep_variance(
        terms, step, before, normal, by_after, 0.5 * by_root / level
    )
    store(by_variance, (0, 0), by_before)
    store(shocks, (factors, 0), by_normal)
    _add(by_terms, 3 * step, by_mean * (1.0 - before))
    _add(by_terms, 3 * step + 1, by_square * before)
    _add(by_terms, 3 * step + 2, by_square)


@inline
def _add(rows: Array, row: int | np.uint64, value: Lanes) -> None:
    store(rows, (row, 0), load(rows, (row, 0)) + value)


@inline
def _seed_fixings(
    model: Dynamics,
    observed: Triple,
    adjoints: Triple,
    live: int,
    path: int,
    carried: Array,
    by_spread: Array,
) -> None:
    """A fixing also moves every later discount. A rate that never moved carries a plain adjoint."""
    later = broadcast(0.0)
    for rate in range(observed[0].shape[0] - 1, -1, -1):
        later += load(adjoints[1], (rate + 1, path)) * load(observed[1], (rate + 1, path))
        fixing, accrual = load(observed[0], (rate, path)), model.accruals[rate]
        adjoint = load(adjoints[0], (rate, path)) - later * accrual / (1.0 + accrual * fixing)
        if rate >= live:
            adjoint *= fixing + model.displacements[rate]
        store(carried, (rate, 0), adjoint)
        _add(by_spread, rate, later)


@inline
def _pull(table: Array, first_live: int, seeds: Array, pulled: Array, shocks: Array) -> None:
    """From the adjoints in the exponents to those in the shares, and add those in the normals."""
    for triple in range(table.shape[0]):
        own = np.uint64(triple)
        first = second = third = broadcast(0.0)
        for live in range(seeds.shape[0] - 1, first_live - 1, -1):
            rate = np.uint64(live)
            seed = load(seeds, (rate, 0))
            a, b, c = table[own, rate, 0], table[own, rate, 1], table[own, rate, 2]
            first, second, third = first + a * seed, second + b * seed, third + c * seed
            adjoint = a * first + b * second + c * third
            if triple:
                adjoint += load(pulled, (rate, 0))
            store(pulled, (rate, 0), adjoint)
        _add(shocks, 3 * triple, first)
        _add(shocks, 3 * triple + 1, second)
        _add(shocks, 3 * triple + 2, third)


@inline
def _unstep(
    shares: Array,
    exponents: Array,
    convexities: Array,
    first_live: int,
    level: Lanes,
    seeds: Array,
    pulled: Array,
    carried: Array,
    scales: Array,
) -> Lanes:
    """Undo exponents that were made from the shares as they stood before the step.

    Like `_uncorrect`, it returns the sum of what it adds to the `scales`.
    """
    total = broadcast(0.0)
    for live in range(first_live, carried.shape[0]):
        rate = np.uint64(live)
        share = load(shares, (rate, 0))
        through_share = share * load(pulled, (rate, 0)) * level
        own = load(seeds, (rate, 0)) * (load(exponents, (rate, 0)) + convexities[rate] * level)
        _add(scales, rate, own + through_share)
        total += own + through_share
        _add(carried, rate, through_share * (1.0 - share))
    return total


@inline
def _uncorrect(
    tape: Array,
    convexities: Array,
    first_live: int,
    level: Lanes,
    pulled: Array,
    carried: Array,
    seeds: Array,
    scales: Array,
) -> Lanes:
    """Undo exponents that were made from averaged shares, and seed those of the prediction."""
    shares, exponents, predictions = tape[0], tape[1], tape[2]
    total = broadcast(0.0)
    for live in range(first_live, carried.shape[0]):
        rate = np.uint64(live)
        share, prediction = load(shares, (rate, 0)), load(predictions, (rate, 0))
        even = prediction * prediction + 12.0
        above, below = even + 6.0 * prediction, even - 6.0 * prediction  # `correct`'s N and D.
        inverse = 1.0 / (share * above + (1.0 - share) * below)
        half = 0.5 * share * load(pulled, (rate, 0)) * level
        adjoint = load(carried, (rate, 0))
        own = adjoint * (load(exponents, (rate, 0)) + convexities[rate] * level)
        by_scale = own + half * (1.0 + above * inverse)
        _add(scales, rate, by_scale)
        total += by_scale
        half *= 1.0 - share
        squared = inverse * inverse
        store(carried, (rate, 0), adjoint + half * (1.0 + above * below * squared))
        store(seeds, (rate, 0), half * squared * (144.0 - 12.0 * prediction * prediction))
    return total
