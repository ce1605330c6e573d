"""Numbers with their uncertainty in the last digits, as in 11.4(1)."""

import math
from decimal import Decimal

from lsis_cli.config.spelling import plain_number

MISSING = "-"


def with_error(value: float | None, error: float | None, digits: int = 1) -> str:
    """`value`, to the place of the `digits` significant digits of `error` that follow it."""
    if value is None:
        return MISSING
    if error is None:
        return f"{plain(value)}(?)"
    if error <= 1e-14 * abs(value):
        return plain(value, 12)
    rounded_error = Decimal(f"{error:.{digits - 1}e}")
    place = rounded_error.adjusted() - digits + 1
    rounded = Decimal(value).quantize(Decimal(1).scaleb(place))
    magnitude = max(rounded.adjusted(), rounded_error.adjusted())
    exponent = 0 if -5 <= magnitude < 6 else magnitude
    last_digits = rounded_error.scaleb(-min(place, exponent))
    return f"{rounded.scaleb(-exponent):f}({last_digits:f}){f'e{exponent}' if exponent else ''}"


def plain(value: float | None, digits: int = 8) -> str:
    return MISSING if value is None else plain_number(value, digits)


def rough(value: float | None, digits: int = 2) -> str:
    """A significant digit or two: all that a timing deserves."""
    if value is None or not math.isfinite(value):
        return MISSING
    return plain(float(f"{value:.{digits}g}"), 6)


def count(number: int) -> str:
    """To three digits, as in 524k."""
    size = float(f"{number:.3g}")
    power = min(int(math.log10(max(size, 1))) // 3, 4)
    return f"{size / 1000**power:g}{' kMGT'[power]}".strip()
