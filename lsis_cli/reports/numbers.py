"""Numbers with their uncertainty in the last digits, as in 11.4(1)."""

import math
from decimal import Decimal
from typing import Any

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
    if value is None:
        return MISSING
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def rough(value: float | None) -> str:
    """Two significant digits: all that a timing deserves."""
    if value is None or not math.isfinite(value):
        return MISSING
    return plain(float(f"{value:.2g}"), 6)


def parameter(value: Any, most: int | None = 4) -> str:
    """A config's value, as a config would write it, with at `most` so many items of a list."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {parameter(item, most)}" for k, item in value.items()) + "}"
    if isinstance(value, list):
        shown = [parameter(item, most) for item in value[:most]]
        return "[" + ", ".join(shown) + (", ...]" if len(shown) < len(value) else "]")
    if isinstance(value, bool):
        return str(value).lower()
    return plain(value) if isinstance(value, float) else str(value)
