"""The sheets of an xls workbook, the format of Excel up to 2003.

Calamine would hold all its sheets at once as full rectangles, whatever our limits, and cannot tell
an empty text from a formula that was never computed.
"""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import xlrd

from jaxfleet.tables._columns import CELL_ERROR, UNCOMPUTED
from jaxfleet.tables._grid import Cell, Row, is_filled
from jaxfleet.tables._measures import clock_text
from jaxfleet.tables._merged import Merge, unmerged
from jaxfleet.tables._survey import damaged

_SECONDS_A_DAY = 86_400
# A count of hours, minutes or seconds that does not start again with each day, hour or minute.
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_TEXT = re.compile(r'"[^"]*"|[\\_*].')
_IN_BRACKETS = re.compile(r"\[[^\]]*\]")  # a colour, a condition or a locale


class Xls:
    """A workbook. Its format allows fewer cells than our limit."""

    def __init__(self, data: bytes, source: str) -> None:
        with _reading(source):
            self._book = xlrd.open_workbook(
                file_contents=data,
                logfile=io.StringIO(),
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
            )
        self.sheets: list[str] = self._book.sheet_names()
        # The xlwt library names no author, and stores an empty text as the value of every formula.
        self._uncomputed = self._book.user_name.strip() in ("", "None")

    def rows(self, name: str, source: str) -> Iterator[Row]:
        """The filled rows of one sheet."""
        with _reading(source):
            sheet = self._book.sheet_by_name(name)
            merges = [Merge(a + 1, b, c, d - 1) for a, b, c, d in sheet.merged_cells]
            rows = enumerate(([self._cell(cell) for cell in row] for row in sheet.get_rows()), 1)
            yield from unmerged((row for row in rows if is_filled(row[1])), merges)

    def _cell(self, cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return CELL_ERROR
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and self._uncomputed:
            return UNCOMPUTED
        if cell.ctype not in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
            return cell.value
        is_date = cell.ctype == xlrd.XL_CELL_DATE
        layout = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        if _shows_a_time(layout.format_str if layout else "", is_date):
            return clock_text(cell.value * _SECONDS_A_DAY)
        if is_date:
            return str(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        return cell.value


@lru_cache(maxsize=256)
def _shows_a_time(layout: str, is_date: bool) -> bool:
    """Whether a number's format is that of a length of time, or of a time with no date.

    The library takes a format that has nothing outside its brackets for that of a plain number.
    """
    codes = _TEXT.sub("", layout).lower()
    if _ELAPSED.search(codes):
        return True
    letters = set(_IN_BRACKETS.sub("", codes))
    return is_date and bool(letters & set("hs")) and not letters & set("yd")


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # On damaged bytes, the library fails in any way at all.
        locked = re.search("encrypted|Can't find workbook", str(error))
        why = (
            "it has a password, or is another kind of file"
            if locked
            else "it is a damaged xls file"
        )
        raise damaged(source, why) from None
