"""The files that a config names, as text, so that a result can carry them along."""

import codecs
import csv
import io
import logging
import warnings
import zipfile
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from lsis_cli import limits
from lsis_cli.errors import InputError, missing_extra, quoted, suggestion
from lsis_cli.market.quotes import Quotes

WORKBOOKS = (".xlsx", ".xlsm")
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Files:
    """Finds a file among those `embedded` in the config, or else from `folder`."""

    def __init__(
        self,
        folder: Path,
        embedded: Mapping[str, str] | None = None,
        stored: Mapping[str, Any] | None = None,
    ) -> None:
        self._folder, self._embedded = folder, embedded or {}
        self.used: dict[str, str] = {}
        self.paths: set[Path] = set()
        self.stored: dict[str, Any] = {}
        self.reads: list[Quotes] = []

    def text(self, name: str, sheet: str | None = None) -> str:
        """The file's text. A workbook's sheet, the first by default, comes as CSV."""
        key = name if sheet is None else f"{name}#{sheet}"
        if key not in self.used:
            self.paths.add(self._folder / name)
            if key in self._embedded:
                self.used[key] = self._embedded[key]
            elif name.lower().endswith(WORKBOOKS):
                self.used[key] = _sheet_as_csv(self._folder / name, sheet)
            else:
                self.used[key] = read_text(self._folder / name)
        return self.used[key]


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else the Western code page, and unify line ends."""
    content = _read_bytes(path, limit)
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        logging.getLogger(__name__).warning(
            "%s is not UTF-8, so it is read as Windows-1252. Numbers are safe, but if titles or "
            "names look wrong, save it as UTF-8.",
            path,
        )
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text, or a table as .xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero beside each Latin letter.
    for half, encoding in ((content[1::2], "utf-16-le"), (content[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return encoding
    return "utf-8-sig"


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and its folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{quoted(str(path))} cannot be read: {reason}.") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 10**6} MB.")
    return content


def _sheet_as_csv(path: Path, sheet: str | None) -> str:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(f"Reading {path.name}", "excel") from None
    content = io.BytesIO(_read_bytes(path, limits.FILE_BYTES))
    try:
        unzipped = sum(part.file_size for part in zipfile.ZipFile(content).infolist())
        if unzipped > limits.UNZIPPED_BYTES:
            megabytes = limits.UNZIPPED_BYTES // 10**6
            raise InputError(f"{path} unzips to more than the limit of {megabytes} MB.")
        with warnings.catch_warnings(action="ignore"):  # Of styles, which play no part here.
            workbook = openpyxl.load_workbook(content, read_only=True, data_only=True)
            return _as_csv(path, _find_sheet(path, workbook.worksheets, sheet))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one exception for a damaged file.
        raise InputError(f"{path} is not a readable workbook ({error}). Save it again.") from None


def _find_sheet(path: Path, sheets: list[Any], name: str | None) -> Any:
    for sheet in sheets:
        if name is None or sheet.title.casefold() == name.casefold():
            return sheet
    titles = [sheet.title for sheet in sheets]
    raise InputError(f"{path} has no sheet {quoted(name)}. {suggestion(name, titles)}")


def _as_csv(path: Path, sheet: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    sheet.reset_dimensions()  # Some programs state the sheet's size wrongly.
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_cell_text(cell) for cell in row[: limits.COLUMNS]]
        if number > limits.ROWS or text.tell() > limits.FILE_BYTES:
            if any(cells):
                raise InputError(f"{path} is past the limit of {limits.ROWS:,} rows, or of size.")
            break
        writer.writerow(cells)
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    """A cell that Excel shows as a percentage keeps its sign, and so its certain unit."""
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        number = Decimal(repr(cell.value))
        is_literal = '"%"' in cell.number_format or "\\%" in cell.number_format
        return f"{number if is_literal else number.scaleb(2):f}%"
    return "" if cell.value is None else str(cell.value)
