"""Variance ratios from elsewhere, to show beside ours. Nothing that prices ever sees them."""

import csv
from collections.abc import Sequence
from typing import Any, NamedTuple

from lsis_cli import limits
from lsis_cli.config.overrides import Path, path_of, value_at
from lsis_cli.config.settings import CaseSettings
from lsis_cli.config.spelling import meaning
from lsis_cli.doubts import doubt
from lsis_cli.errors import InputError, Key, quoted
from lsis_cli.fields import number_and_unit
from lsis_cli.montecarlo.estimate import Record

_REQUIRED = ("method", "variance_ratio")
_FIGURES = (*_REQUIRED, "uncertainty")


class PublishedRatio(Record):
    variance_ratio: float
    uncertainty: float | None = None


class Published(NamedTuple):
    source: str
    """What the file's comments say of it, or else its name."""
    ratios: tuple[dict[str, PublishedRatio], ...]
    """For each case, by method."""


class _Row(NamedTuple):
    line: int
    ratio: PublishedRatio


class PublishedFile:
    """A CSV with a column for each key that identifies a case, a method and its ratio."""

    def __init__(self, name: str, text: str, config: dict[str, Any]) -> None:
        self._name = name
        lines = list(enumerate(text.splitlines(), 1))
        if len(lines) > limits.ROWS:
            raise InputError(f"{name} is past the limit of {limits.ROWS:,} rows.")
        comments = [line.lstrip("#").strip() for _, line in lines if line.startswith("#")]
        self._source = " ".join(comments)[:500] or name
        table = [(n, self._cells(n, line)) for n, line in lines if not line.startswith("#")]
        table = [(number, cells) for number, cells in table if any(cells)]
        if len(table) < 2:
            raise InputError(f"{name} needs a header, and at least one row under it.")
        header = [cell.lower() if cell.lower() in _FIGURES else cell for cell in table[0][1]]
        self._keys = self._key_columns(table[0][0], header, config)
        self._rows: dict[tuple[float | str, ...], _Row] = {}
        for number, cells in table[1:]:
            if len(cells) > len(header):
                cause = f"there are {len(cells)} cells under {len(header)} headers."
                raise self._fault(number, f"{cause} Put quotes round a cell that has a comma.")
            self._add(number, dict(zip(header, cells + [""] * len(header), strict=False)))

    def beside(
        self, cases: Sequence[tuple[str | None, CaseSettings]], changed: Sequence[Key] | None
    ) -> Published:
        """The ratios of each named case. `changed` is what `--set` changed, or None if unknown."""
        ratios, matches = [], {row.line: 0 for row in self._rows.values()}
        for name, settings in cases:
            values = settings.model_dump(include={path[0] for path in self._keys.values()})
            values["name"] = name
            key = [meaning(value_at(values, path)) for path in self._keys.values()]
            rows = {m: row for m in settings.methods if (row := self._rows.get((*key, m.strip())))}
            ratios.append({method: row.ratio for method, row in rows.items()})
            for row in rows.values():
                matches[row.line] += 1
        if changed is not None and not any(map(self._bears_on_rows, changed)):
            if idle := [line for line, count in matches.items() if not count]:
                doubt(f"{self._lines(idle)}: no case has such keys and such a method.")
            if shared := [line for line, count in matches.items() if count > 1]:
                doubt(f"{self._lines(shared)}: several cases match. Add a column to tell which.")
        return Published(self._source, tuple(ratios))

    def _bears_on_rows(self, changed: Key) -> bool:
        paths = [("cases",), ("methods",), ("payoff", "type"), *self._keys.values()]
        return any(path[: len(changed)] == changed[: len(path)] for path in paths)

    def _lines(self, numbers: list[int]) -> str:
        more = f" and {len(numbers) - 5} more" * (len(numbers) > 5)
        listed = ", ".join(map(str, numbers[:5]))
        return f"{self._name}, line{'s' * (len(numbers) > 1)} {listed}{more}"

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._lines([line])}: {cause}")

    def _cells(self, number: int, line: str) -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
        except csv.Error as error:
            raise self._fault(number, f"this is not CSV: {error}.") from None

    def _key_columns(self, line: int, header: list[str], config: dict[str, Any]) -> dict[str, Path]:
        if missing := next((name for name in _REQUIRED if name not in header), None):
            example = ",".join(["strike", *_FIGURES])
            raise self._fault(line, f"there is no column {missing}. A header is like {example}.")
        if len(header) > limits.COLUMNS:
            raise self._fault(line, f"it is past the limit of {limits.COLUMNS} columns.")
        keys: dict[str, Path] = {}
        for name in header:
            if header.count(name) > 1:
                raise self._fault(line, f"the column {quoted(name)} is given twice. Keep one.")
            try:
                keys |= {} if name in _FIGURES else {name: path_of(name, config)}
            except InputError as error:
                raise self._fault(line, f"the column {quoted(name)} {error}") from None
        return keys

    def _add(self, line: int, cells: dict[str, str]) -> None:
        if not cells["method"]:
            raise self._fault(line, "the method is empty. Give its label in the config.")
        ratio = self._figure(line, cells, "variance_ratio")
        error = self._figure(line, cells, "uncertainty") if cells.get("uncertainty") else None
        key = (*(meaning(cells[name]) for name in self._keys), cells["method"])
        if key in self._rows:
            cause = f"it has the keys and the method of line {self._rows[key].line}."
            raise self._fault(line, f"{cause} Keep one, or add a column that tells them apart.")
        self._rows[key] = _Row(line, PublishedRatio(variance_ratio=ratio, uncertainty=error))

    def _figure(self, line: int, cells: dict[str, str], column: str) -> float:
        try:
            size, unit = number_and_unit(cells[column])
        except InputError:
            size, unit = -1, None
        if unit or size < 0 or (size == 0 and column in _REQUIRED):
            cause = f"{column} should be a plain positive number, not {quoted(cells[column])}."
            raise self._fault(line, cause)
        return size
