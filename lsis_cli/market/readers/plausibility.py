"""Checks on figures that were read without fault, yet may not be what their owner meant."""

import re

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.errors import quoted
from lsis_cli.market.quotes import BLACK_VOLATILITY, DISCOUNT, RATE, Quotes
from lsis_cli.market.readers.request import Request
from lsis_cli.market.readers.unit import RATES_AS_DISCOUNTS

_WINDOW = 7
_RATIO = 5
"""Half of the factor that a slipped decimal point gives."""
_SMALLEST_SLIP_IN_A_RATE = 0.004
_ZERO_RATES = (-0.2, 0.65)
"""The range, continuously compounded, outside which no market's first pillar lies."""


def check_plausibility(quotes: Quotes, request: Request) -> None:
    values, places = quotes.values, np.array(quotes.places)
    if request.quantity == DISCOUNT:
        later = quotes.times > 0.01
        values, places = -np.log(values[later]) / quotes.times[later], places[later]
        if len(values) and not _ZERO_RATES[0] <= values[0] <= _ZERO_RATES[1]:
            request.refuse(
                places[0],
                f"{quotes.values[later][0]:g} as a discount factor means a rate of "
                f"{values[0]:.0%}. {RATES_AS_DISCOUNTS}",
                "quote",
            )
    smallest = _SMALLEST_SLIP_IN_A_RATE if request.quantity in (RATE, DISCOUNT) else 0
    if len(slips := places[far_from_neighbours(values, smallest)]):
        request.doubt(
            ", ".join(slips[:5]) + " and more" * (len(slips) > 5),
            f"under {quoted(quotes.header)}, the value is far from its neighbours. Is it mistyped?",
        )
    says_normal = re.search(r"(?<!log)(?<!log.)normal|bachelier", quotes.header.lower())
    if says_normal and request.quantity == BLACK_VOLATILITY:
        request.doubt("", f"has {quoted(quotes.header)} read as Black's. Is `quote: normal` meant?")


def far_from_neighbours(values: Array, smallest_gap: float) -> Array:
    """Marks each value that is many times the median around it, or a small part of it.

    A steep curve is not marked, because the values around it are then far apart as well.
    """
    width = min(_WINDOW, len(values))
    if width < 3:
        return np.zeros(len(values), bool)
    starts = np.clip(np.arange(len(values)) - width // 2, 0, len(values) - width)
    around = values[starts[:, None] + np.arange(width)]
    usual = np.median(around, axis=1)
    spread = np.median(abs(around - usual[:, None]), axis=1)
    low, high = np.sort(abs(np.stack([values, usual])), axis=0)
    return (high > _RATIO * low) & (abs(values - usual) > np.maximum(smallest_gap, 4 * spread))
