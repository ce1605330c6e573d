"""Dates and strikes as a term sheet gives them.

Each is typed as the number that it becomes when its payoff is resolved. Until then it may be text:
an ISO date, or a strike such as "ATM+50bp".
"""

import functools
import re
from datetime import date
from typing import Annotated, Any

from pydantic import (
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from lsis_cli.errors import InputError, quoted
from lsis_cli.fields import Day, Number, Rate, Time, number_and_unit
from lsis_cli.market.quotes import RATE

_AS_IT_IS = PlainSerializer(lambda term: term)
_AT_THE_MONEY = re.compile(r"atm\s*(?:([-+])\s*(.+))?")


def _text_or(read: Any) -> WrapValidator:
    def validate(value: object, as_number: ValidatorFunctionWrapHandler) -> object:
        return read(value) or as_number(value)

    return WrapValidator(validate, json_schema_input_type=float | str)


def _iso_date(value: object) -> str | None:
    return str(_days().validate_python(value)) if re.match(r"\s*\d{4}-\d", str(value)) else None


@functools.cache
def _days() -> TypeAdapter[date]:
    return TypeAdapter(Day)


def _rate_strike(value: object) -> str | None:
    if not (match := _AT_THE_MONEY.fullmatch(str(value).strip().lower())):
        return None
    if not match[1]:
        return "ATM"
    size, unit = number_and_unit(match[2])
    if abs(size) > (1 if unit else RATE.surely_decimal):
        raise InputError(f"{quoted(value)} needs a unit, as in ATM+50bp.")
    return f"ATM{match[1]}{''.join(match[2].split())}"


def _spot_strike(value: object) -> str | None:
    if str(value).strip().lower() == "atm":
        return "ATM"
    size, unit = number_and_unit(value)
    return f"{size * 100:.12g}%" if unit and size >= 0 else None


def struck_rate(strike: str, money: float) -> float:
    return money + number_and_unit(strike.removeprefix("ATM") or 0)[0]


def struck_spot(strike: str, spot: float) -> float:
    return spot * (1 if strike == "ATM" else number_and_unit(strike)[0])


ON_GRID = object()
"""Marks a field that must be a boundary of the payoff's schedule."""

When = Annotated[Time, _text_or(_iso_date), _AS_IT_IS]
Date = Annotated[When, ON_GRID]
OptionalDate = Annotated[When | None, ON_GRID]
Length = Annotated[Time, Field(ge=1e-3)]
Strike = Annotated[Rate, _text_or(_rate_strike), _AS_IT_IS]
SpotStrike = Annotated[Number, Field(ge=0, le=1e100), _text_or(_spot_strike), _AS_IT_IS]
"""A price, a percentage of the spot, or ATM for the spot itself."""
