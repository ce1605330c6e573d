"""Where coupons that fall along a line stop adding up to a target."""

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import kernel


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
