"""The sheets of an xlsx or ods workbook."""

import io
from collections.abc import Iterator
from typing import Any

from jaxfleet._errors import InputError, Mistake
from jaxfleet.io._grid import Grid, Row, as_cell, is_filled
from jaxfleet.io._names import heading_key


def is_workbook(data: bytes) -> bool:
    """Whether a file is a workbook, of any age. Its name is no guide: exports call text .xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """A workbook that is within the limits."""

    def __init__(self, data: bytes, source: str) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

        from jaxfleet.io._survey import damaged, survey

        self.source = source
        self._survey = survey(data, source)
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except CalamineError as error:
            raise damaged(source, error) from None
        sheets = self._book.sheets_metadata
        self.sheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def find(self, name: str) -> str | None:
        """The sheet with this name, in any spelling."""
        return next((s for s in self.sheets if heading_key(s) == heading_key(name)), None)

    def grid(self, sheet: str) -> Grid:
        """The cells of one sheet."""
        source = f"{self.source}, sheet {sheet}"
        return Grid(source, self._rows(sheet, source), "sheet")

    def _rows(self, sheet: str, source: str) -> Iterator[Row]:
        from python_calamine import CalamineError

        from jaxfleet.io._survey import damaged

        found = self._survey[sheet]
        if found.refusal:
            raise InputError(Mistake(found.refusal, source))
        try:
            cells = self._book.get_sheet_by_name(sheet)
        except CalamineError as error:
            raise damaged(source, error) from None
        if cells.start is None:
            return
        # The library starts at the first row, but at the first column that is filled.
        margin: list[Any] = [""] * cells.start[1]
        for number, values in enumerate(cells.iter_rows(), 1):
            if values.count("") == len(values) and number not in found.faults:
                continue
            row = margin + [as_cell(value) for value in values]
            for column, fault in found.faults.get(number, ()):
                row += [""] * (column - len(row))
                row[column - 1] = fault
            if is_filled(row):
                yield number, row
