"""Reads a file's text with no model around it."""

import tempfile
from datetime import date
from pathlib import Path

from lsis_cli.doubts import collected_doubts
from lsis_cli.market.files import Files
from lsis_cli.market.quotes import RATE
from lsis_cli.market.source import Source

TODAY = date(2026, 6, 30)


def read(content, shape="quotes", quantity=RATE, today=TODAY, arguments=(), **keys):
    """Gives what was read, and the doubts. `content` is text, bytes, or a sheet's rows."""
    with tempfile.TemporaryDirectory() as name, collected_doubts() as doubts:
        path = Path(name) / "market.csv"
        if isinstance(content, list):
            save_workbook(content, path := path.with_suffix(".xlsx"))
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = (quantity,) if shape == "history" else (quantity, today, *arguments)
        source = Source(file=path.name, **keys)
        return getattr(source, shape)(Files(path.parent), *arguments), doubts


def save_workbook(rows, path):
    """A cell is a value, or a value and its number format."""
    import openpyxl

    workbook = openpyxl.Workbook()
    for number, row in enumerate(rows, 1):
        for column, content in enumerate(row, 1):
            value, shown_as = content if isinstance(content, tuple) else (content, None)
            cell = workbook.active.cell(number, column, value)
            cell.number_format = shown_as or cell.number_format
    workbook.save(path)
