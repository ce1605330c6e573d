"""The keys that say where in a market file some quotes are."""

import csv
from datetime import date
from typing import Literal

import numpy as np

from lsis_cli.errors import InputError, under
from lsis_cli.fields import Day, Settings, tenor
from lsis_cli.market import column
from lsis_cli.market.files import Files
from lsis_cli.market.quotes import DateOrder, Quantity, Quotes, Reading, TimeUnit, Unit
from lsis_cli.market.table import Table, read_table


class Source(Settings):
    """A section whose numbers can come from a file. Nothing is read until they are asked for."""

    file: str | None = None
    column: str | None = None
    time: str | None = None
    time_is: Literal["fixing", "payment"] = "fixing"
    unit: Unit | None = None
    sheet: str | None = None
    as_of: Day | None = None
    where: dict[str, str] | None = None
    cells: str | None = None
    time_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    extrapolate: Literal["flat"] | None = None

    def quotes(self, files: Files, quantity: Quantity, today: date | None) -> Quotes:
        """One column, or one day's row."""
        return self._column(files, quantity, today, self.column, whole=True)

    def matrix(self, files: Files, quantity: Quantity, today: date | None) -> list[Quotes]:
        """Every column of values, or only `column`. A blank cell is an absent quote."""
        names = (
            [self.column] if self.column else next(csv.reader(self._text(files).split("\n")))[1:]
        )
        return [self._column(files, quantity, today, name, whole=False) for name in names]

    def history(self, files: Files, quantity: Quantity) -> dict[date, float]:
        """One value for each day."""
        past = self.quotes(files, quantity, date(1970, 1, 1))
        return {day: value for day, value in zip(past.dates, past.values, strict=True) if day}

    def _text(self, files: Files) -> str:
        if not self.file:
            raise InputError("is required. Add it.", "file")
        with under("file"):
            return files.text(self.file, self.sheet)

    def _column(
        self, files: Files, quantity: Quantity, today: date | None, name: str | None, whole: bool
    ) -> Quotes:
        text, file = self._text(files), str(self.file)
        if not name:
            raise InputError("is required. Add it.", "column")
        table = read_table(text, file, name, self.time)
        labels = {row.number: row.time for row in table.rows}
        days = {n: date.fromisoformat(t[:10]) for n, t in labels.items() if t[4:8:3] == "--"}
        rows = [
            row._replace(time=repr((days[row.number] - today).days / 365))
            if today and row.number in days
            else row
            for row in table.rows
            if whole or row.value
        ]
        table = Table(table.time_header, table.value_header, rows)
        read = column.read_column(table, file, column.Quantity(*quantity), self.unit)
        quotes = Quotes(
            file,
            table.value_header,
            tuple(labels[number] for number in read.rows),
            tuple(f"row {number}" for number in read.rows),
            np.array(read.times),
            read.values,
            tuple(days.get(number) for number in read.rows),
            tuple(tenor(labels[number]) for number in read.rows),
            Reading(self.sheet, table.time_header, "years", "decimal", "", None, "", ()),
        )
        files.reads.append(quotes)
        return quotes
