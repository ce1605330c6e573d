"""A short name for each case, as a desk would say it: 2Y×5Y payer 3.5%."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from lsis_cli.config.overrides import Override, value_at
from lsis_cli.config.settings import CaseSettings
from lsis_cli.config.spelling import UNSET, meaning, plain_number, spelled
from lsis_cli.errors import InputError

_LONGEST_NAME = 200
_LONGEST_VALUE = 30
_STARTS = ("expiry", "first_exercise", "fixing", "first_fixing", "start")
_RATES = ("strike", "spread", "coupon")
_KINDS = ("type", "side", "function", "underlying")
_TERMS = {*_STARTS, *_RATES, *_KINDS, "last_fixing", "maturity", "end", "tenor"}
_FEATURES = {"cancellable": "cancellable", "knock_out": "knock-out"}
_ALWAYS_TOLD = ("model.", "parameters.", "notional")
"""A case that sets one of these is not the trade that its terms alone would name."""

Typed = dict[str, str]


class Label(NamedTuple):
    name: str
    typed: Typed
    """The case's keys and its payoff's terms, as they were typed."""


def split_name(row: tuple[Override, ...]) -> tuple[str | None, tuple[Override, ...]]:
    """A row's own name, if it has one, and the keys that bear on its price."""
    name = None
    for own in (override for override in row if override.path[0] == "name"):
        if own.is_from_list or len(own.path) > 1 or isinstance(own.value, dict):
            cause = "should be one piece of text. In a grid, the keys that vary are added to it."
            raise InputError(cause, *own.origin)
        name = "" if own.value is None else str(own.value).strip()
        if len(name) > _LONGEST_NAME:
            raise InputError(f"is past the limit of {_LONGEST_NAME} characters.", *own.origin)
    return name or None, tuple(override for override in row if override.path[0] != "name")


def typed_values(
    settings: CaseSettings,
    parameters: dict[str, Any],
    row: tuple[Override, ...],
    base: dict[str, Any],
    earlier: Any,
) -> Typed:
    """A result's config holds numbers, so its rerun takes the texts that were typed `earlier`."""
    written = {override.name: override.value for override in row}
    payoff = written.get("payoff", base.get("payoff"))
    terms = {key: value for key, value in settings.payoff if key in _TERMS and value is not None}
    terms |= {key: True for key in _FEATURES if getattr(settings.payoff, key, None)}
    return {
        key: spelled(value, written.get(key), value_at(payoff, (key,)), value_at(earlier, (key,)))
        for key, value in (terms | parameters).items()
    }


def names_of(own_names: Sequence[str | None], typed: Sequence[Typed]) -> list[str]:
    """Cases that would share a name also get the keys in which they differ, or else a number."""
    alike: dict[str, list[int]] = {}
    for index, (name, values) in enumerate(zip(own_names, typed, strict=True)):
        alike.setdefault(name or _trade(values), []).append(index)
    names = [""] * len(typed)
    for name, indices in alike.items():
        keys = dict.fromkeys(key for index in indices for key in typed[index])
        varying = {key for key in keys if len({typed[i].get(key) for i in indices}) > 1} - {"truth"}
        for index in indices:
            told = [
                f"{key.removeprefix('model.').removeprefix('parameters.')}={text}"
                for key, text in typed[index].items()
                if len(text) <= _LONGEST_VALUE
                and (key in varying or (not own_names[index] and _is_news(key, typed[index])))
            ]
            names[index] = " ".join([name, *told])
    while len(counts := Counter(names)) < len(names):
        names = [name + f" #{row}" * (counts[name] > 1) for row, name in enumerate(names, 1)]
    return names


def _is_news(key: str, typed: Typed) -> bool:
    """A volatility that is read at the trade's own strike is none."""
    repeats_strike = key.endswith(".strike") and typed[key] == typed.get("strike")
    return key.startswith(_ALWAYS_TOLD) and not repeats_strike


def _trade(terms: Typed) -> str:
    if "function" in terms:
        return terms["function"].rpartition(":")[2]
    kind = terms["type"]
    if "side" in terms:
        kind = kind.replace("swaption", "{}") if "swaption" in kind else f"{{}} {kind}"
        kind = kind.replace("bermudan-", "Bermudan ").format(terms["side"])
    rates = (
        f"stepped {key}" if "{" in terms[key] else terms[key] for key in _RATES if key in terms
    )
    given = {key for key, text in terms.items() if text != UNSET}
    features = (word for key, word in _FEATURES.items() if key in given)
    on = f"on {terms['underlying']}" if "underlying" in given else ""
    return " ".join(filter(None, [_span(terms), *features, kind, *rates, on]))


def _span(terms: Typed) -> str:
    """A start and a length are 2Y×5Y. A first and a last date are 6M-54M."""
    start = next((terms[key] for key in _STARTS if key in terms), "0")
    if "last_fixing" in terms:
        return _between(start, terms["last_fixing"])
    length, end = terms.get("tenor") or terms.get("maturity"), terms.get("end")
    if end and not length:
        first, last = meaning(start), meaning(end)
        if isinstance(first, str) or isinstance(last, str):
            return _between(start, end) if first else _time(end)
        months = round(12 * (last - first), 6)
        is_months = months % 1 == 0 and (months < 12 or months % 3)
        length = f"{months:g}M" if is_months else plain_number(last - first, 6)
    if not length:
        return _time(start)
    is_spot = meaning(start) == 0 and "expiry" not in terms
    return _time(length) if is_spot else f"{_time(start)}×{_time(length)}"


def _between(first: str, last: str) -> str:
    joint = " to " if "-" in first + last else "-"
    return f"{_time(first)}{joint}{_time(last)}"


def _time(text: str) -> str:
    """A bare number is so many years."""
    try:
        return f"{plain_number(float(text), 6)}Y"
    except ValueError:
        return text
