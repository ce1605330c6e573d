"""Keeps, of a matrix with strikes across, the columns that one strike needs."""

from decimal import Decimal
from typing import Literal

from lsis_cli.market.readers.cells import is_absent
from lsis_cli.market.readers.numbers import figure
from lsis_cli.market.readers.series import Series
from lsis_cli.market.readers.unit import POWERS_OF_TEN


def needed_for(strike: float | Literal["ATM"], columns: list[Series]) -> list[Series]:
    """The ATM column, or each row's quotes on either side of `strike`. In doubt, all of them."""
    if strike == "ATM":
        return [series for series in columns if series.header.upper() == "ATM"] or columns
    strikes = {
        index: found.size.scaleb(POWERS_OF_TEN[found.sign or "decimal"])
        for index, series in enumerate(columns)
        if (found := figure(series.header))
    }
    wanted, needed = Decimal(repr(strike)), set()
    for row in range(len(columns[0].entries)):
        quoted = [index for index in strikes if not is_absent(columns[index].entries[row].value)]
        below = [index for index in quoted if strikes[index] <= wanted]
        above = [index for index in quoted if strikes[index] >= wanted]
        if below and above:
            needed |= {max(below, key=strikes.__getitem__), min(above, key=strikes.__getitem__)}
        elif quoted:
            return columns
    return [columns[index] for index in sorted(needed)] or columns
