"""The sheets of an xlsx, ods or xls workbook."""

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat
from typing import Any

from jaxfleet._core import heading_key
from jaxfleet.tables._grid import Cell, Grid, Row, as_cell, is_filled
from jaxfleet.tables._measures import clock_text
from jaxfleet.tables._merged import unmerged
from jaxfleet.tables._survey import Survey, damaged

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# How ods stores a length of time. The library leaves it so from 24 hours up.
_ODS_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")


def is_workbook(data: bytes) -> bool:
    """Whether a file is a workbook, of any age. Its name is no guide: exports call text .xls."""
    return data.startswith((_ZIP, _COMPOUND))


class Workbook:
    """A workbook that is within the limits."""

    def __init__(self, data: bytes, source: str) -> None:
        from jaxfleet.tables._xls import Xls

        self._source = source
        self._book = _Zipped(data, source) if data.startswith(_ZIP) else Xls(data, source)
        self.sheets = self._book.sheets

    def find(self, name: str) -> str | None:
        """The sheet with this name, in any spelling."""
        return next((s for s in self.sheets if heading_key(s) == heading_key(name)), None)

    def grid(self, sheet: str) -> Grid:
        """The cells of one sheet."""
        source = f"{self._source}, sheet {sheet}"
        return Grid(source, self._book.rows(sheet, source), "sheet")


class _Zipped:
    """An xlsx or ods file."""

    def __init__(self, data: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self._survey = Survey(data, source)
        with _reading(source):
            self._book = CalamineWorkbook.from_filelike(self._survey.unpacked())
        sheets = self._book.sheets_metadata
        self.sheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def rows(self, name: str, source: str) -> Iterator[Row]:
        sheet = self._survey.sheet(name)
        yield from unmerged(self._rows(name, source, sheet.faults), sheet.merges)

    def _rows(self, name: str, source: str, faults: dict[int, dict[int, str]]) -> Iterator[Row]:
        with _reading(source):
            cells = self._book.get_sheet_by_name(name, load_merged_cells=False)
            # The library starts at the first row, but at the first column that is filled.
            margin: list[Any] = [""] * (cells.start[1] if cells.start else 0)
            below = max(faults, default=0) - (cells.end[0] + 1 if cells.end else 0)
            rows = chain(cells.iter_rows() if cells.start else (), repeat([], below))
            for number, values in enumerate(rows, 1):
                if values.count("") == len(values) and number not in faults:
                    continue
                row = margin + [_cell(value) for value in values]
                for column, fault in faults.get(number, {}).items():
                    row += [""] * (column - len(row))
                    row[column - 1] = fault
                if is_filled(row):
                    yield number, row


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.timedelta):
        return clock_text(value.total_seconds())
    if type(value) is str and value[:2] == "PT" and (found := _ODS_DURATION.fullmatch(value)):
        return clock_text(3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]))
    return as_cell(value)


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
