"""An example of a user's own payoff."""

import numpy as np


def knock_out_cap(paths, last, strike, barrier):
    """A cap that ends at the first fixing above the barrier."""
    dates = paths.dates(paths.tenor, last)
    rates = paths.fixing(dates)  # One row for each date, one column for each path.
    alive = np.maximum.accumulate(rates) < barrier
    return paths.coupons(dates, np.maximum(rates - strike, 0) * alive)
