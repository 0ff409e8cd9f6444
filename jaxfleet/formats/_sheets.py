"""Tables as the sheets of a workbook, laid out for printing."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

from jaxfleet.tables._writer import HEADING_STYLE, Cell

_TEXTS = (
    *("unit", "station", "component", "action", "spare", "trade", "note", "for units"),
    *("job", "people", "with", "date", "from", "to", "status", "why", "subsystem"),
    *("order", "what", "due", "limit", "renewed", "change", "before", "after"),
)
_FOR_THE_READER = ("issued", "issued_end")  # columns that only tell which others were edited
_WRAPPED = ("for units", "people", "with", "before", "after", "note")
_LAST_PRINTED = "why"  # With the figures after it, a work order would be too small to read.
_WIDEST, _WIDEST_NOTE = 45, 18  # characters of a column
_A_LINE = 15  # points
_LONGEST_TITLE = 115  # A page's header holds 255 characters, and an & takes two.
_LONGEST_TAB = 26  # A tab holds 31 characters, and may need a number.


class Sheet(NamedTuple):
    """A table to write."""

    name: str
    headings: Sequence[str]
    rows: list[list[Cell]]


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
        if heading in ("time", "cost", "start", "end", "saving"):
            style["num_format"] = "#,##0.00#"
        if heading in ("chance", "worth"):
            style["num_format"] = "0.00%"
        cells = [row[column] for row in rows]
        lengths = [
            len(f"{cell:,.3f}" if isinstance(cell, float) else str(cell or "")) for cell in cells
        ]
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
    sheet.set_header(f"&L{title[:_LONGEST_TITLE].replace('&', '&&')}&R&A, page &P of &N")
    return sheet
