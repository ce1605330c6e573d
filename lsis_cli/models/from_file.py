"""The keys that name a column of a market file."""

from typing import Literal

import numpy as np
from pydantic import PrivateAttr, ValidationInfo

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.fields import Settings
from lsis_cli.market.column import Column, Quantity, Unit, read_column
from lsis_cli.market.table import read_table


class FromFile(Settings):
    """A section whose numbers can come from a file, which is read as the section is validated."""

    file: str | None = None
    column: str | None = None
    time: str | None = None
    time_is: Literal["fixing", "payment"] = "fixing"
    unit: Unit | None = None
    sheet: str | None = None
    _quotes: Column = PrivateAttr()

    def _read(self, quantity: Quantity, info: ValidationInfo) -> None:
        if not self.file or not self.column:
            raise InputError("is required. Add it.", "column" if self.file else "file")
        assert info.context
        with under("file"):
            text = info.context.text(self.file, self.sheet)
        table = read_table(text, self.file, self.column, self.time)
        self._quotes = read_column(table, self.file, quantity, self.unit)

    def _labels(self, rates: range, accrual: float) -> Array:
        """The times by which the file labels these rates' rows."""
        return (np.array(rates) + (self.time_is == "payment")) * accrual
