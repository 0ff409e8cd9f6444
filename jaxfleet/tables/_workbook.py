"""The sheets of an xlsx or ods workbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat
from typing import Any

from jaxfleet._core._names import heading_key
from jaxfleet.tables._grid import Grid, Row, as_cell, is_filled
from jaxfleet.tables._survey import Survey, damaged


def is_workbook(data: bytes) -> bool:
    """Whether a file is a workbook, of any age. Its name is no guide: exports call text .xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """A workbook that is within the limits."""

    def __init__(self, data: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self._source, self._survey = source, Survey(data, source)
        with _reading(source):
            self._book = CalamineWorkbook.from_filelike(self._survey.unpacked())
        sheets = self._book.sheets_metadata
        self.sheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def find(self, name: str) -> str | None:
        """The sheet with this name, in any spelling."""
        return next((s for s in self.sheets if heading_key(s) == heading_key(name)), None)

    def grid(self, sheet: str) -> Grid:
        """The cells of one sheet."""
        source = f"{self._source}, sheet {sheet}"
        return Grid(source, self._rows(sheet, source), "sheet")

    def _rows(self, sheet: str, source: str) -> Iterator[Row]:
        faults = self._survey.faults(sheet)
        with _reading(source):
            cells = self._book.get_sheet_by_name(sheet)
            # The library starts at the first row, but at the first column that is filled.
            margin: list[Any] = [""] * (cells.start[1] if cells.start else 0)
            below = max(faults, default=0) - (cells.end[0] + 1 if cells.end else 0)
            rows = chain(cells.iter_rows() if cells.start else (), repeat([], below))
            for number, values in enumerate(rows, 1):
                if values.count("") == len(values) and number not in faults:
                    continue
                row = margin + [as_cell(value) for value in values]
                for column, fault in faults.get(number, {}).items():
                    row += [""] * (column - len(row))
                    if row[column - 1] == "":
                        row[column - 1] = fault
                if is_filled(row):
                    yield number, row


@contextmanager
def _reading(source: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        # A panic of the library's Rust code is not an Exception, and has no class to import.
        panic = type(error).__name__ == "PanicException"
        if panic or isinstance(error, CalamineError | OSError | OverflowError):
            raise damaged(source, error) from None
        raise
