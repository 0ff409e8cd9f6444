"""The tables of a web page. Many systems export one, and call the file .xls."""

import re
from html.parser import HTMLParser

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._sizes import MOST_CELLS, MOST_COLUMNS
from jaxfleet.tables._grid import Cell, Grid, is_filled
from jaxfleet.tables._merged import Merge, unmerged

_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|body|style|div|table)\b", re.I
)


def is_html(text: str) -> bool:
    """Whether a text is a web page, or a piece of one."""
    return bool(_PAGE.match(text))


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[Cell]] = []
        self.merges: list[Merge] = []
        self.covered: dict[int, int] = {}  # by place, the last row that a cell above reaches to
        self.open: int | None = None


class _Tables(HTMLParser):
    def __init__(self, source: str) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._nested: list[_Table] = []
        self._source, self._cells = source, 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self._nested.append(self.tables[-1])
        elif self._nested and tag == "tr":
            self._nested[-1].rows.append([])
            self._nested[-1].open = None
        elif self._nested and tag in ("td", "th"):
            self._add_cell(self._nested[-1], dict(attrs))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def _add_cell(self, table: _Table, attributes: dict[str, str | None]) -> None:
        table.rows = table.rows or [[]]
        row, number, before = table.rows[-1], len(table.rows), len(table.rows[-1])
        while table.covered.get(len(row), 0) >= number:
            row.append("")
        down, across = (_span(attributes.get(name)) for name in ("rowspan", "colspan"))
        table.open = len(row)
        row += [""] * across
        if down * across > 1:
            table.merges.append(Merge(number, number + down - 1, table.open, len(row) - 1))
            table.covered |= dict.fromkeys(range(table.open, len(row)), number + down - 1)
        self._cells += len(row) - before
        if self._cells > MOST_CELLS:
            reason = f"the page is over the limit of {MOST_CELLS:,} cells; leave some out"
            raise InputError(Mistake(reason, self._source))

    def handle_endtag(self, tag: str) -> None:
        if self._nested and tag in ("td", "th", "table"):
            (self._nested.pop() if tag == "table" else self._nested[-1]).open = None

    def handle_data(self, data: str) -> None:
        if self._nested and (table := self._nested[-1]).open is not None:
            table.rows[-1][table.open] = f"{table.rows[-1][table.open]}{data}"

    def close(self) -> None:
        super().close()
        if self._nested:
            reason = "this is a web page (HTML) that is cut short within a table; export it again"
            raise InputError(Mistake(reason, self._source))


def _span(text: str | None) -> int:
    return (
        min(max(int(text), 1), MOST_COLUMNS)
        if re.fullmatch("[0-9]{1,9}", text or "") and text
        else 1
    )


def html_grids(text: str, source: str) -> dict[str, Grid]:
    """Each table of the page, under its number."""
    parser = _Tables(source)
    parser.feed(text)
    parser.close()
    if not parser.tables:
        reason = "this is a web page (HTML) with no table in it; save the sheet as xlsx or CSV"
        raise InputError(Mistake(reason, source))
    grids = {}
    for index, table in enumerate(parser.tables, 1):
        tidy = ([" ".join(str(cell).split()) for cell in row] for row in table.rows)
        rows = (row for row in enumerate(tidy, 1) if is_filled(row[1]))
        grids[f"table {index}"] = Grid(source, unmerged(rows, table.merges), "sheet")
    return grids
