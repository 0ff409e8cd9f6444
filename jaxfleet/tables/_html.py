"""The tables of a web page. Many systems export one, and call the file .xls."""

import re
from typing import TYPE_CHECKING

from jaxfleet._core import MOST_CELLS, MOST_COLUMNS, InputError, Mistake
from jaxfleet.tables._grid import Cell, Grid, Row, is_filled
from jaxfleet.tables._merged import Merge, unmerged

if TYPE_CHECKING:
    from selectolax.lexbor import LexborNode

_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|body|style|div|table)\b", re.I
)


def is_html(text: str) -> bool:
    """Whether a text is a web page, or a piece of one."""
    return bool(_PAGE.match(text))


def html_grids(text: str, source: str) -> dict[str, Grid]:
    """Each table of the page, under its number."""
    from selectolax.lexbor import LexborHTMLParser

    page = LexborHTMLParser(text)
    if not (tables := page.css("table")):
        reason = "this is a web page (HTML) with no table in it; save the sheet as xlsx or CSV"
        raise InputError(Mistake(reason, source))
    # The parser closes whatever is left open, and says nothing.
    if text.lower().count("</table") < len(tables):
        reason = "this is a web page (HTML) that is cut short within a table; export it again"
        raise InputError(Mistake(reason, source))
    for line_break in page.css("br, p, div"):
        line_break.insert_before(" ")
    for table in tables:
        table.decompose(recursive=False)  # Its text is no part of a cell that holds it.
    grids: dict[str, Grid] = {}
    room = MOST_CELLS
    for index, table in enumerate(tables, 1):
        rows: list[Row] = []
        merges: list[Merge] = []
        covered: dict[int, int] = {}  # by place, the last row that a cell above reaches to
        for number, line in enumerate(table.css("tr"), 1):
            row: list[Cell] = []
            for cell in line.css("td, th"):
                while covered.get(len(row), 0) >= number:
                    row.append("")
                left, bottom = len(row), number + _span(cell, "rowspan") - 1
                row += [" ".join(cell.text().split()), *[""] * (_span(cell, "colspan") - 1)]
                if bottom > number or len(row) > left + 1:
                    merges.append(Merge(number, bottom, left, len(row) - 1))
                    covered |= dict.fromkeys(range(left, len(row)), bottom)
                if len(row) > room:
                    reason = f"the page is over the limit of {MOST_CELLS:,} cells; leave some out"
                    raise InputError(Mistake(reason, source))
            room -= len(row)
            if is_filled(row):
                rows.append((number, row))
        grids[f"table {index}"] = Grid(source, unmerged(rows, merges), "sheet")
    return grids


def _span(cell: "LexborNode", name: str) -> int:
    text = cell.attributes.get(name) or ""
    return min(max(int(text[:9]), 1), MOST_COLUMNS) if text.isdecimal() else 1
