"""Tables as the sheets of a workbook, laid out for printing."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, compress, count
from typing import Any, NamedTuple

from jaxfleet._core import InputError, quoted
from jaxfleet.tables._writer import HEADING_STYLE, OutputCell

_TEXTS = (
    *("unit", "station", "component", "action", "spare", "trade", "note", "for units"),
    *("job", "people", "with", "date", "from", "to", "status", "why", "subsystem"),
    *("order", "what", "due", "limit", "renewed", "change", "before", "after", "warning"),
)
_FOR_THE_READER = ("issued", "issued_end")  # columns that only tell which others were edited
_WRAPPED = ("for units", "people", "with", "before", "after", "note", "warning")
_LAST_PRINTED = "why"  # With the figures after it, a work order would be too small to read.
_WIDEST, _WIDEST_NOTE = 45, 18  # characters of a column
_A_LINE = 15  # points
_LONGEST_TITLE = 230  # A page's header holds 255 characters, with its codes.
_LONGEST_CELL = 32_767
_LONGEST_TAB = 26  # A tab holds 31 characters, and may need a number.


class Sheet(NamedTuple):
    """A table to write."""

    name: str
    headings: Sequence[str]
    rows: list[list[OutputCell]]


def workbook(sheets: Sequence[Sheet], title: str, hints: Iterable[tuple[str, str]] = ()) -> bytes:
    """The sheets under a title. The first shows ``hints`` in the columns of those headings."""
    import xlsxwriter

    file, tabs = io.BytesIO(), {"history"}  # Excel keeps this name for itself.
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        first, *_ = [_add_sheet(book, sheet, _tab(sheet.name, tabs), title) for sheet in sheets]
        for heading, hint in hints:
            if heading in sheets[0].headings:
                column, rule = sheets[0].headings.index(heading), {"validate": "any"}
                rule["input_message"] = hint
                first.data_validation(1, column, len(sheets[0].rows), column, rule)
    return file.getvalue()


def _tab(name: str, taken: set[str]) -> str:
    """A name that a tab can have, and that none has yet. It is added to those ``taken``."""
    stem = (
        re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", "_", name)[:_LONGEST_TAB].strip("' ")
        or "_"
    )
    tabs = (f"{stem} {number}" if number > 1 else stem for number in count(1))
    tab = next(tab for tab in tabs if tab.casefold() not in taken)
    taken.add(tab.casefold())
    return tab


def _add_sheet(book: Any, table: Sheet, tab: str, title: str) -> Any:
    """With a rule above each row whose first cell is new."""
    sheet, rows = book.add_worksheet(tab), table.rows
    lines = [1] * len(rows)
    for column, heading in enumerate(table.headings):
        numeric = heading not in _TEXTS
        style: dict[str, Any] = {"align": "right", "indent": 1} if numeric else {"num_format": "@"}
        if heading in ("time", "cost", "start", "end", "saving", "saves"):
            style["num_format"] = "#,##0.00#"
        if heading in ("chance", "worth"):
            style["num_format"] = "0.00%"
        cells = [row[column] for row in rows]
        lengths = [
            len(f"{cell:,.3f}" if isinstance(cell, float) else str(cell or "")) for cell in cells
        ]
        if max(lengths, default=0) > _LONGEST_CELL:
            raise InputError(
                f"the {heading} {quoted(cells[lengths.index(max(lengths))])} is longer than the "
                f"{_LONGEST_CELL:,} characters that a workbook's cell holds; shorten it"
            )
        width = min(max([len(heading), *lengths]), _WIDEST_NOTE if heading == "note" else _WIDEST)
        if heading in _WRAPPED:
            style["text_wrap"] = True
            lines = [
                max(most, math.ceil(length / width))
                for most, length in zip(lines, lengths, strict=True)
            ]
        plain, ruled = book.add_format(style), book.add_format(style | {"top": 1})
        hidden = {"hidden": heading in _FOR_THE_READER}
        sheet.set_column(column, column, width + 3, plain, hidden)
        sheet.write_string(0, column, heading, book.add_format(style | HEADING_STYLE))
        for row, cell in enumerate(cells):
            look = ruled if row and rows[row][0] != rows[row - 1][0] else plain
            # The general write() would turn a name such as =1+1 into a formula.
            if cell is None or cell == "":
                sheet.write_blank(row + 1, column, None, look)
            elif isinstance(cell, str):
                sheet.write_string(row + 1, column, cell, look)
            else:
                sheet.write_number(row + 1, column, cell, look)
    for row, height in enumerate(lines, 1):
        if height > 1:
            sheet.set_row(row, _A_LINE * height)
    if _LAST_PRINTED in table.headings:
        sheet.print_area(0, 0, len(rows), table.headings.index(_LAST_PRINTED))
    sheet.set_margins(left=0.4, right=0.4)
    sheet.ignore_errors({"number_stored_as_text": f"A1:AZ{len(rows) + 1}"})
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_header(f"&L{_as_page_header(title)}&R&A, page &P of &N")
    return sheet


def _as_page_header(title: str) -> str:
    """As much of a title as fits, written so that no part of it is taken for a code.

    XlsxWriter takes ``&G`` for a picture even after another ``&``, so bold goes on and off between.
    """
    pieces = [
        "&&" + "&B&B" * title.startswith(("G", "["), place + 1) if letter == "&" else letter
        for place, letter in enumerate(title)
    ]
    lengths = accumulate(len(piece.encode("utf-16-le")) // 2 for piece in pieces)
    return "".join(compress(pieces, (length <= _LONGEST_TITLE for length in lengths)))
