"""What the twin's paths and lines need, and NumPy does slowly."""

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import kernel
from lsis_cli.kernels.elementary import times_exp
from lsis_cli.kernels.simd import WIDTH, at_most, broadcast, load, store


@kernel
def lognormal_rows(rows: Array, levels: Array, floors: Array) -> None:
    """In place, each row x becomes its floor + its level × exp(x), short of overflow."""
    for row in range(rows.shape[0]):
        for path in range(0, rows.shape[1], WIDTH):
            grown = times_exp(broadcast(levels[row]), at_most(load(rows, (row, path)), 200.0))
            store(rows, (row, path), floors[row] + grown)


@kernel
def target_crossings(
    ceilings: Array, cuts: Array, growths: Array, places: Array, target: float
) -> Array:
    """For each date and path, the place beyond which the coupons so far are short of `target`.

    At `places[m]`, coupon i is (`ceilings[i]` - `cuts[i, path]` × `growths[i, m]`)⁺. Between two
    places, their sum is taken to be straight.
    """
    dates, paths = cuts.shape
    crossings, totals = np.full((dates, paths), np.inf), np.empty(places.size)
    for path in range(paths):
        totals[:], short = 0.0, 0
        for date in range(dates):
            # A crossing only moves up, so the totals below it are done with.
            first, ceiling, cut = max(short - 1, 0), ceilings[date], cuts[date, path]
            rest, growth = totals[first:], growths[date, first:]
            for place in range(rest.size):
                rest[place] += max(ceiling - cut * growth[place], 0.0)
            while short < places.size and totals[short] >= target:
                short += 1
            if short == places.size:
                break
            if short == 0:
                crossings[date, path] = -np.inf
            else:
                back = (target - totals[short]) / (totals[short - 1] - totals[short])
                crossings[date, path] = places[short] - back * (places[short] - places[short - 1])
    return crossings


def load_twin_kernels() -> None:
    rows, ones = np.ones((1, WIDTH)), np.ones(1)
    lognormal_rows(rows, ones, ones)
    target_crossings(ones, rows, rows, rows[0], 1.0)
