"""Changes to a config's data: those of a case, and those of `--set`."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from lsis_cli import limits
from lsis_cli.config.settings import PAYOFF_FIELDS, CaseSettings, Config
from lsis_cli.errors import InputError, Key, quoted, suggestion, under
from lsis_cli.fields import lower_case_keys
from lsis_cli.payoffs.catalogue import PAYOFFS

Path = tuple[str, ...]

# The keys of these sections are the user's own names, and keep their letter case.
_NAMED = {("methods",), ("files",), ("payoff", "parameters")}


class Override(NamedTuple):
    path: Path
    value: Any
    origin: Key
    """Where it was written."""

    @property
    def name(self) -> str:
        """As a case would write it."""
        is_field = self.path[0] == "payoff" and len(self.path) > 1
        return ".".join(self.path[is_field:])


def with_lower_case_keys(data: Any, path: Path = ()) -> Any:
    if not isinstance(data, dict) or path[:2] == ("payoff", "parameters"):
        return data
    folded = {}
    for key, value in (data if path in _NAMED else lower_case_keys(data)).items():
        with under(key):
            folded[key] = with_lower_case_keys(value, (*path, key))
    return folded


def path_of(key: str, data: dict[str, Any], root: type[CaseSettings] = CaseSettings) -> Path:
    """The path from the root that `key`, a payoff's field or a dotted path, stands for."""
    parts = key.strip().split(".")
    if len(parts) > limits.NESTING:
        raise InputError(f"is nested past the limit of {limits.NESTING} levels.")
    if parts[0].lower() in PAYOFF_FIELDS:
        parts.insert(0, "payoff")
    elif parts[0].lower() not in root.model_fields:
        hint = suggestion(parts[0], [*root.model_fields, *PAYOFF_FIELDS])
        raise InputError(f"is not a known key. {hint}")
    path: Path = ()
    for part in parts:
        if path in _NAMED:
            section = value_at(data, path)
            names = section if isinstance(section, dict) and part not in section else ()
            path += (next((name for name in names if name.lower() == part.lower()), part),)
        else:
            path += (part.lower(),)
    return path


def value_at(data: Any, path: Path) -> Any:
    for part in path:
        if isinstance(data, list):
            data = {str(index): item for index, item in enumerate(data)}
        data = data.get(part) if isinstance(data, dict) else None
    return data


def replaced(data: Any, path: Path, value: Any) -> Any:
    """A copy of `data` with `value` at `path`."""
    if not path:
        return value
    part, rest = path[0], path[1:]
    if isinstance(data, list) and part in map(str, range(len(data))):
        return [
            replaced(item, rest, value) if str(i) == part else item for i, item in enumerate(data)
        ]
    if isinstance(data, str) and data.lower() == "auto":
        data = {"type": "auto"}
    if not isinstance(data, dict | None):
        raise InputError(f"cannot be set: {quoted(data)} has no {quoted(part)}. Set it whole.")
    return {**(data or {}), part: replaced((data or {}).get(part), rest, value)}


def with_setting(data: dict[str, Any], key: str, value: Any) -> tuple[dict[str, Any], Path]:
    """Apply one `--set`. It also takes the place of the same key in any case."""
    path = path_of(key, data, Config)
    value = with_lower_case_keys(value, path)
    cases = data.get("cases")
    if path[0] != "cases" and isinstance(cases, list):
        names = {".".join(path).lower(), Override(path, value, ()).name.lower()}
        cases = [
            {name: value if name.lower() in names else item for name, item in case.items()}
            if isinstance(case, dict)
            else case
            for case in cases
        ]
        data = {**data, "cases": cases}
    return replaced(data, path, value), path


def expand(cases: list[dict[str, Any]], data: dict[str, Any]) -> list[tuple[Override, ...]]:
    """Each row's overrides. Lists make a grid, in which the last key varies fastest."""
    rows: list[tuple[Override, ...]] = []
    for index, case in enumerate(cases):
        axes: dict[Path, list[Override]] = {}
        for key, value in case.items():
            with under("cases", index, key):
                for axis in _axes(path_of(key, data), value, ("cases", index, key)):
                    if axes.setdefault(axis[0].path, axis) is not axis:
                        raise InputError("is given twice. Keep one.")
        if len(rows) + math.prod(map(len, axes.values())) > limits.CASES:
            raise InputError(
                f"the grid is past the limit of {limits.CASES:,} rows.", "cases", index
            )
        rows.extend(itertools.product(*axes.values()))
    return rows


def _axes(path: Path, value: Any, origin: Key) -> Iterator[list[Override]]:
    """Keys and values without a `type` change only those keys; anything else replaces the whole."""
    value = with_lower_case_keys(value, path)
    is_whole = not isinstance(value, dict) or path == ("methods",) or not value
    if is_whole or ("type" in value and path != ("payoff",)):
        if value == []:
            raise InputError("is an empty list, which would make no rows. Give it a value.")
        choices = value if isinstance(value, list) else [value]
        yield [Override(path, with_lower_case_keys(choice, path), origin) for choice in choices]
    else:
        for key, item in value.items():
            yield from _axes((*path, key), item, (*origin, key))


def with_overrides(data: dict[str, Any], overrides: tuple[Override, ...]) -> dict[str, Any]:
    for override in overrides:
        with under(*override.path):
            data = replaced(data, override.path, override.value)
    own = {override.path[:2] for override in overrides}
    payoff = data.get("payoff")
    if ("payoff", "type") in own and isinstance(payoff, dict):
        # A case of another type leaves behind the config's fields that it has no use for.
        kind = PAYOFFS.get(str(payoff["type"]).strip().lower())
        unused = PAYOFF_FIELDS - kind.model_fields.keys() if kind else set()
        kept = {k: v for k, v in payoff.items() if k not in unused or ("payoff", k) in own}
        return {**data, "payoff": kept}
    return data
