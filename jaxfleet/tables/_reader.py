"""The one reader of tables: CSV, TSV, workbooks, web pages, data frames and lists of dicts.

Declare the columns, read, add what only the caller can find wrong, and raise it all at once::

    columns = [
        Number("time", positive=True),                       # no default: needed
        Choice("event", words={"failed": 1, "running": 0}),  # words that stand for numbers
        Number("count", default=1, whole=True),
        Text("group", default=""),
    ]
    table = read_table(source, columns, "lifetimes")
    time = table.numbers["time"]            # float64, NaN where a cell is wrong; also for a Choice
    group = table.texts["group"]            # a list of str
    table.complain(time > 99, "time", lambda i: f"{time[i]:g} is too long; ...")
    table.raise_mistakes()

``read_table`` itself raises only where the rows cannot be read at all. For a table whose headings
are not known beforehand, such as units by stations, ``peek`` at its first rows.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from jaxfleet._core import InputError, Mask, Mistake, listed, looked_up, warn_about
from jaxfleet.tables._cells import Cells
from jaxfleet.tables._columns import Column, Number, Text
from jaxfleet.tables._conversion import convert_measures
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._grid import HEAD, Cell, Grid, Row, as_text, is_remark
from jaxfleet.tables._header import Header, find_header
from jaxfleet.tables._selection import select_rows
from jaxfleet.tables._shifts import check_shifts
from jaxfleet.tables._source import Source, evenness, read_grid
from jaxfleet.tables._table import Table
from jaxfleet.tables._totals import is_average_name, is_summary_name, odd_totals, says_total
from jaxfleet.tables._unread import OF_ANY_TABLE, Doubt, check_unread, is_remarks

_PLAIN = Dialect()
_MOST_TITLE_CELLS = 3
_PAGE_NUMBER = re.compile(r"[- ]*(page|seite|página) ((of|von|de|sur|/) )?[- ]*", re.I)


def peek(
    source: Source, columns: Sequence[Column], name: str, dialect: Dialect, with_body: bool = False
) -> tuple[Grid, list[Row]]:
    """The sheet, or the split of a text, that fits some columns; and its first rows.

    Of a table held in Python, those are only its header, unless it is wanted ``with_body``.
    """

    def fit(head: list[Row]) -> float:
        return len(find_header(head, columns, dialect).places) or evenness(head) / (HEAD + 1)

    grid = read_grid(source, name, fit=fit, encoding=dialect.encoding)
    rows = iter(grid.rows)
    head = list(islice(rows, HEAD if grid.form in ("text", "sheet") or with_body else 1))
    return replace(grid, rows=chain(head, rows)), head


def read_table(
    source: Source,
    columns: Sequence[Column],
    name: str,
    *,
    dialect: Dialect = _PLAIN,
    most_rows: tuple[int, str] | None = None,
    may_be_empty: bool = False,
    known: Mapping[str, Sequence[str]] | None = None,
    doubts: Sequence[Doubt] = OF_ANY_TABLE,
    keep_unused: bool = False,
) -> Table:
    """Read the given columns of a table, without its totals, and pass over its other columns.

    Args:
        source: A path, or a table held in Python.
        columns: The columns to read.
        name: What the table is, for messages and as the name of its sheet.
        dialect: What the user has said about their files.
        most_rows: A limit on the rows, and the word for what it limits.
        may_be_empty: Whether a header with no rows is a table.
        known: The names that some columns should hold. A row with another may be a total.
        doubts: What its other columns may say that would matter.
        keep_unused: Whether the table's ``cells`` are to have remarks and ignored columns too.
    """
    grid, head = peek(source, columns, name, dialect)
    if not head:
        needed = listed(column.name for column in columns if column.default is None)
        reason = f"the {name} table is empty; it needs a header ({needed}) and rows"
        raise InputError(Mistake(reason, grid.source))
    header = find_header(head, columns, dialect)
    places, size = header.places, len(header.cells)
    amounts = [
        places[c.name]
        for c in columns
        if isinstance(c, Number) and c.name in places and not c.whole
    ]
    others = [
        place
        for place, heading in enumerate(header.headings)
        if keep_unused or place in (0, size - 1) or _may_matter(heading, header.dialect)
    ]
    if grid.separator == ",":
        others = [*others, *(place + 1 for place in amounts)]
    overfull: list[int] = []
    titles = {_title_key(cells) for number, cells in head if number < header.number}
    cells = _cells(grid, header, titles, [*places.values(), *others], most_rows, overfull)
    nameless = cells.rows[~cells.filled(places.get(columns[0].name))]
    for column in columns:
        if isinstance(column, Text) and column.continued_by and column.name in places:
            _continue_names(cells, column, places)
    had_rows, offered = len(cells) > 0, select_rows(header, cells)

    def table_of(cells: Cells) -> Table:
        return Table(grid, cells, columns, places, headings=header.headings, dialect=header.dialect)

    table = table_of(cells)
    totals, stale = _totals(table, columns, known or {})
    if (totals | stale).any():
        note_totals(grid.source, "row", cells.rows[totals].tolist())
        reason = "this looks like a total, but is not the sum of the rows beside it; delete the row"
        mistakes = [Mistake(reason, grid.source, row) for row in cells.rows[stale].tolist()]
        table = table_of(cells.keep(~(totals | stale)))
        table.mistakes += mistakes
    table.offered, table.continued = offered, np.isin(cells.rows, nameless)
    table.mistakes += (in_header := header.mistakes(grid))
    needed_names = {column.name for column in columns if column.default is None}
    if grid.form == "text":
        open_end = size - 1 not in (places.get(name) for name in needed_names)
        check_shifts(table, size, np.isin(cells.rows, overfull), grid.separator, amounts, open_end)
    convert_measures(table, [column for column in columns if isinstance(column, Number)])
    if not in_header:
        check_unread(table, doubts)
    if had_rows and not len(table) and offered and not may_be_empty:
        reason = f"no row is left by what is selected under {listed(offered)}; leave fewer out"
        table.mistakes.append(Mistake(reason, grid.source))
    elif not len(table) and not may_be_empty:
        reason = f"the {name} table has no rows; add them under its header"
        table.mistakes.append(Mistake(reason, grid.source))
    if not needed_names <= places.keys() or not len(table):
        table.raise_mistakes()
    return table


def note_totals(source: str, what: str, which: Collection[object]) -> None:
    """Tell the user of the rows or the columns that are left out as totals."""
    if which:
        warn_about(source, f"taken for a total, and not used: {what} {listed(which)}.")


def _may_matter(heading: str, dialect: Dialect) -> bool:
    """Whether the cells under a heading are worth a look, if it is none of our columns."""
    if dialect.selects_by(heading):
        return True
    return bool(heading) and not (dialect.ignores(heading) or is_remarks(heading))


def _cells(
    grid: Grid,
    header: Header,
    titles: Collection[str],
    places: list[int],
    most_rows: tuple[int, str] | None,
    overfull: list[int],
) -> Cells:
    if grid.columns and not (most_rows and len(grid.columns[0]) > most_rows[0]):
        cells = Cells.of_columns(grid.columns, places)
        # Remarks and repeated headers are known by their whole rows.
        if not any(is_remark([cell]) or cell == header.cells[0] for cell in cells.distinct[0]):
            return cells
    body = _body(grid.rows, header, titles, overfull)
    return Cells(_limited(body, grid, *most_rows) if most_rows else body, places)


def _title_key(cells: Sequence[Cell]) -> str:
    """What a report's title keeps from page to page; nothing for a row that is too full for one."""
    texts = [text for text in map(as_text, cells) if text]
    return re.sub(r"[\d\s]+", " ", " ".join(texts)) if len(texts) <= _MOST_TITLE_CELLS else ""


def _body(
    rows: Iterable[Row], header: Header, titles: Collection[str], overfull: list[int]
) -> Iterator[Row]:
    """The rows that hold data. Those with something beyond the header's last cell are noted.

    A report has the ``titles`` above its header again on each page, and may number its pages.
    """
    size = len(header.cells)
    titles = {title for title in titles if len(title.split()) > 1}  # One word may be a name.
    for number, cells in rows:
        if number <= header.number or cells in header.repeats or is_remark(cells):
            continue
        may_be_title = size > 1 and (len(cells) < size or "" in cells[:2])
        if may_be_title and ((key := _title_key(cells)) in titles or _PAGE_NUMBER.fullmatch(key)):
            continue
        if len(cells) > size and any(map(as_text, cells[size:])):
            overfull.append(number)
        yield number, cells


def _limited(rows: Iterator[Row], grid: Grid, most: int, what: str) -> Iterator[Row]:
    yield from islice(rows, most)
    for number, _ in rows:
        reason = f"the table is over the limit of {most:,} {what}; split the problem"
        raise InputError(Mistake(reason, grid.source, number))


def _continue_names(cells: Cells, column: Text, places: Mapping[str, int]) -> None:
    """Fill in a name that stands only on the first of its rows."""
    place = places[column.name]
    named, codes = cells.filled(place), cells.codes[place]
    # Where a name is repeated on the next row, an empty cell is more likely a slip.
    if named.all() or (named[1:] & (codes[1:] == codes[:-1])).any():
        return
    runs = codes[named][np.diff(codes[named], prepend=-1) != 0]
    if column.grouped and len(np.unique(runs)) < len(runs):
        return
    goes_on = np.any([cells.filled(places.get(name)) for name in column.continued_by], 0)
    index = np.arange(len(cells))
    above = np.maximum.accumulate(np.where(named, index, 0))
    cells.take_from(place, np.where(goes_on, above, index))
    # In an outline, the name has a row of its own above them.
    alone = ~np.any([cells.filled(other) for other in places.values() if other != place], 0)
    cells.keep(~(named & alone & np.append((goes_on & ~named)[1:], False)))


def _totals(
    table: Table, columns: Sequence[Column], known: Mapping[str, Sequence[str]]
) -> tuple[Mask, Mask]:
    """The rows that are totals, and those that say so but do not add up."""
    cells, places = table.cells, table.places
    improper = np.any(list(table.faulty.values()), 0)
    for lacking in (~table.filled(column.name) for column in columns if column.usual):
        improper |= lacking & (lacking.sum() == 1)
    for name, names in known.items():
        improper |= table.filled(name) & (np.array(looked_up(table.texts[name], names)) < 0)
    numeric = [c for c in columns if isinstance(c, Number) and c.name in places]
    # A word among the numbers makes its row improper, so without such a row they need no look.
    plain = () if improper.any() else [places[column.name] for column in numeric]
    labels = [place for place in {0, *places.values()} if place not in plain]
    nothing = np.zeros(len(cells), bool)
    worded = np.any([nothing, *(cells.each(place, says_total) for place in labels)], 0)
    if not numeric or not (improper | worded).any():
        return nothing, nothing
    values = np.column_stack(
        [np.where(table.filled(c.name), table.numbers[c.name], np.nan) for c in numeric]
    )
    totals = odd_totals(values, improper, worded, np.array([c.whole for c in numeric]))
    for place in labels:
        codes = cells.codes[place]
        # A word that rows of data have too is a name, such as "total loss".
        is_name = np.isin(codes, codes[~totals & ~improper])
        totals &= improper | ~(is_name & cells.each(place, says_total))
        # With no sum to go by, as for an average or an uncomputed formula, the name must do.
        no_sum = np.isnan(values).all(1) | cells.each(place, is_average_name)
        totals |= improper & ~is_name & no_sum & cells.each(place, is_summary_name)
    # A word in a column that is not read, or in every row, says little.
    in_labels = [
        cells.each(p, says_total if p in places.values() else is_summary_name) for p in labels
    ]
    return totals, improper & np.any([nothing, *in_labels], 0) & ~totals & ~worded.all()
