"""A config's values as text: as they were typed, and as they are compared."""

import contextlib
from typing import Any

from lsis_cli.errors import InputError
from lsis_cli.fields import number_and_unit, years

UNSET = "None"
"""How a key that a case sets to null is spelled, in stored results too."""


def meaning(value: Any) -> float | str:
    """The same for every way to write one value: 18M and 1.5, or 5% and 0.05."""
    if type(value) not in (int, float):
        for read in (lambda text: number_and_unit(text)[0], years):
            with contextlib.suppress(InputError):
                return meaning(read(value))
        return "" if value is None else "".join(str(value).lower().split())
    return value if isinstance(value, int) else float(f"{value:.12g}")


def spelled(value: Any, *typed: Any) -> str:
    """`value`, as the first text among `typed` that means it."""
    if type(value) in (int, float):
        for text in typed:
            if isinstance(text, str) and meaning(text) == meaning(value):
                return text.strip()
    return parameter(value)


def plain_number(value: float, digits: int = 8) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def parameter(value: Any, most: int | None = 4) -> str:
    """A config's value, as a config would write it, with at `most` so many items of a list."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {parameter(item, most)}" for k, item in value.items()) + "}"
    if isinstance(value, list):
        shown = [parameter(item, most) for item in value[:most]]
        return "[" + ", ".join(shown) + (", ...]" if len(shown) < len(value) else "]")
    if value is None:
        return UNSET
    if isinstance(value, bool):
        return str(value).lower()
    return plain_number(value) if isinstance(value, float) else str(value)
