"""The one reader of tables: CSV, TSV, xlsx, ods, data frames and lists of dicts.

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
are not known beforehand, such as units by stations, take the rows from ``read_grid``, choose the
header, and call ``Table(grid, rows, columns, places)``.
"""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfleet._core._errors import MOST_LISTED, InputError, Mistake
from jaxfleet._core._names import listed
from jaxfleet.tables._columns import Ambiguous, Column, Number, Text
from jaxfleet.tables._grid import HEAD, Cell, Grid, Row, as_text
from jaxfleet.tables._header import Dialect, Header, find_header
from jaxfleet.tables._numbers import CURRENCIES, Readings, marks_shown, readings
from jaxfleet.tables._source import Source, evenness, read_grid

_PLAIN = Dialect()


class Table:
    """The values of a table's columns, and what was found wrong with them.

    Attributes:
        source: The file, sheet or argument.
        rows: Each row's number as the user knows it.
        headings: The user's heading for each column that the table has.
        unused: The headings of its other columns.
        numbers: The values of each ``Number`` and ``Choice`` column; NaN where a cell is wrong.
        texts: The values of each ``Text`` column; empty where a cell is wrong.
        faulty: For each column, which of its cells are wrong.
        mistakes: What is wrong so far.
    """

    def __init__(
        self,
        grid: Grid,
        rows: Iterable[Row],
        columns: Sequence[Column],
        places: Mapping[str, int],
        *,
        headings: Sequence[str] = (),
        dialect: Dialect = _PLAIN,
    ) -> None:
        """Read ``rows``, in which each column that is present has its cell at ``places[name]``."""
        self.source, self._dialect = grid.source, dialect
        self.headings = {name: headings[i] if headings else name for name, i in places.items()}
        used = set(places.values())
        self.unused = [heading for i, heading in enumerate(headings) if heading and i not in used]
        self.mistakes: list[Mistake] = []
        self.numbers: dict[str, NDArray[np.float64]] = {}
        self.texts: dict[str, list[str]] = {}
        self.faulty: dict[str, NDArray[np.bool_]] = {}
        self.rows: list[int] = []

        # Each column's distinct cells are numbered, so that each is stored and parsed only once.
        distinct: dict[str, dict[Cell, int]] = {name: {} for name in places}
        codes: dict[str, list[int]] = {name: [] for name in places}
        lanes = [(place, distinct[name], codes[name].append) for name, place in places.items()]
        for number, cells in rows:
            self.rows.append(number)
            width = len(cells)
            for place, seen, append in lanes:
                append(seen.setdefault(cells[place] if place < width else "", len(seen)))

        numeric = (distinct.get(c.name, ()) for c in columns if isinstance(c, Number))
        # Plain tuples: the garbage collector would walk named ones, again and again.
        meanings = {c: tuple(readings(c.strip())) for c in chain(*numeric) if isinstance(c, str)}
        marks = _decimal_marks(map(Readings._make, meanings.values()), grid, dialect.decimal)
        for column in columns:
            read: Callable[[Cell], Any]
            if isinstance(column, Number):
                read = partial(_read_number, column, meanings, marks)
                self._check_currency(column.name, distinct.get(column.name, ()))
            elif isinstance(column, Text):
                read = partial(column.read, escaped=grid.form == "text")
            else:
                read = column.read
            self._fill(column, read, distinct.get(column.name), codes.pop(column.name, None))

    def __len__(self) -> int:
        return len(self.rows)

    def _fill(
        self,
        column: Column,
        read: Callable[[Cell], Any],
        cells: Iterable[Cell] | None,
        codes: list[int] | None,
    ) -> None:
        blank = "" if isinstance(column, Text) else math.nan
        values = [blank if column.default is None else column.default] if cells is None else []
        faults: dict[int, str] = {}
        for code, cell in enumerate(cells or ()):
            try:
                values.append(read(cell))
            except (ValueError, OverflowError) as error:
                values.append(blank)
                faults[code] = str(error)
                if isinstance(error, Ambiguous) and self._dialect.adjustable:
                    faults[code] += (
                        ', or set decimal = "." or "," under [files] in the problem file'
                    )
        which = np.zeros(len(self), np.intp) if codes is None else np.array(codes, np.intp)
        if isinstance(column, Text):
            self.texts[column.name] = np.array(values, object)[which].tolist()
        else:
            self.numbers[column.name] = np.array(values, np.float64)[which]
        self.faulty[column.name] = np.isin(which, list(faults))
        self.complain(self.faulty[column.name], column.name, lambda i: faults[int(which[i])])

    def _check_currency(self, name: str, cells: Iterable[Cell]) -> None:
        text = "".join(cell for cell in cells if isinstance(cell, str))
        if len(signs := [sign for sign in CURRENCIES if sign in text]) > 1:
            message = f"the column mixes {listed(signs)}; convert it to one currency"
            self.mistakes.append(Mistake(message, self.source, None, self.headings[name]))

    def complain(
        self, where: ArrayLike, column: str | None, message: str | Callable[[int], str]
    ) -> None:
        """Note a mistake in some rows, given as a mask or as indices from 0."""
        chosen = np.atleast_1d(where)
        indices = (np.flatnonzero(chosen) if chosen.dtype == bool else chosen).tolist()
        heading = None if column is None else self.headings.get(column, column)
        for i in indices[:MOST_LISTED]:
            text = message if isinstance(message, str) else message(i)
            self.mistakes.append(Mistake(text, self.source, self.rows[i], heading))
        if rest := indices[MOST_LISTED:]:
            text = f"and {len(rest):,} more like these, down to row {self.rows[rest[-1]]}"
            self.mistakes.append(Mistake(text, self.source, self.rows[rest[0]], heading))

    def sorted_mistakes(self) -> list[Mistake]:
        """The mistakes from the top of the table down."""
        return sorted(self.mistakes, key=lambda mistake: mistake.row or 0)

    def raise_mistakes(self) -> None:
        """Raise ``InputError`` with every mistake, if there is any."""
        if self.mistakes:
            raise InputError(*self.sorted_mistakes())


def _decimal_marks(
    numbers: Iterable[Readings], grid: Grid, declared: str | None
) -> tuple[str | None, str | None]:
    """The decimal mark by which to read 1.234, and that by which to read 1,234."""
    shown = marks_shown(numbers)
    if len(shown) == 1:
        declared = next(iter(shown))
    # In Python, and between commas, a point is a decimal point unless something says otherwise.
    usual = grid.form in ("frame", "records") or grid.separator == ","
    return declared or ("." if usual else None), declared


def _read_number(
    column: Number,
    meanings: Mapping[str, tuple[float | None, ...]],
    marks: tuple[str | None, str | None],
    cell: Cell,
) -> float:
    if isinstance(cell, str):
        return column.read(cell, Readings._make(meanings[cell]), marks["," in cell])
    return column.read(cell, None, None)


def read_table(
    source: Source,
    columns: Sequence[Column],
    name: str,
    *,
    dialect: Dialect = _PLAIN,
    most_rows: tuple[int, str] | None = None,
    may_be_empty: bool = False,
) -> Table:
    """Read the given columns of a table, and pass over its others.

    Args:
        source: A path, or a table held in Python.
        columns: The columns to read.
        name: What the table is, for messages and as the name of its sheet.
        dialect: What the user has said about their files.
        most_rows: A limit on the rows, and the word for what it limits.
        may_be_empty: Whether a header with no rows is a table.
    """

    def fit(head: list[Row]) -> float:
        header = find_header(head, columns, dialect)
        return len(header.places) or evenness(head) / (HEAD + 1)

    grid = read_grid(source, name, fit=fit, encoding=dialect.encoding)
    rows = iter(grid.rows)
    head = list(islice(rows, HEAD if grid.form in ("text", "sheet") else 1))
    if not head:
        needed = listed(column.name for column in columns if column.default is None)
        reason = f"the {name} table is empty; it needs a header ({needed}) and rows"
        raise InputError(Mistake(reason, grid.source))
    header = find_header(head, columns, dialect)
    widths: list[int] = []
    body = _body(chain((row for row in head if row[0] > header.number), rows), header, widths)
    table = Table(
        grid,
        _limited(body, grid, *most_rows) if most_rows else body,
        columns,
        header.places,
        headings=header.headings,
        dialect=header.dialect,
    )
    table.mistakes += header.mistakes(grid)
    if grid.form == "text":
        _check_widths(table, np.array(widths, int), len(header.cells), grid.separator)
    if not len(table) and not may_be_empty:
        reason = f"the {name} table has no rows; add them under its header"
        table.mistakes.append(Mistake(reason, grid.source))
    needed_names = {column.name for column in columns if column.default is None}
    if not needed_names <= header.places.keys() or not len(table):
        table.raise_mistakes()
    return table


def _body(rows: Iterable[Row], header: Header, widths: list[int]) -> Iterator[Row]:
    """The rows that hold data. Each one's width is noted, as negative if it ends in empty cells."""
    size = len(header.cells)
    for number, cells in rows:
        # A report printed in pages repeats its header, and may rule lines or add # remarks.
        if cells == header.cells:
            continue
        first = cells[0]
        if isinstance(first, str) and first.startswith(("#", "--", "==")):
            rest = "".join(map(as_text, cells[1:]))
            if (first[0] == "#" and not rest) or re.fullmatch(r"[-=+ ]+", first + rest):
                continue
        padded = len(cells) > size and not any(map(as_text, cells[size:]))
        widths.append(-len(cells) if padded else len(cells))
        yield number, cells


def _limited(rows: Iterator[Row], grid: Grid, most: int, what: str) -> Iterator[Row]:
    yield from islice(rows, most)
    for number, _ in rows:
        reason = f"the table is over the limit of {most:,} {what}; split the problem"
        raise InputError(Mistake(reason, grid.source, number))


def _check_widths(table: Table, widths: NDArray[np.int64], size: int, separator: str) -> None:
    """Find rows that a separator inside a value has split: their later cells have all shifted."""
    cells = np.abs(widths)
    split = widths > size
    if separator == "," and len(cells):
        # After 1,5 in a row that ends in an empty cell, only that empty cell sticks out.
        split |= cells > max(size, np.bincount(cells).argmax())
    table.complain(
        split,
        None,
        lambda i: (
            f"the row has {cells[i]} cells and the header has {size}; "
            f"put quotes round any value with {separator!r} in it, or add the missing heading"
        ),
    )
    # Some programs leave out a row's empty last cells, so a short row is not refused.
    short = np.flatnonzero(cells < size)
    if 0 < 2 * len(short) < len(cells):
        logging.getLogger("jaxfleet").warning(
            "%s: some rows have fewer cells than the header, and their last cells are taken as "
            "empty. Check that none is missing earlier in row %s.",
            table.source,
            listed(table.rows[i] for i in short),
        )
