"""The values of a table's columns, and what is wrong with them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core import (
    MOST_LISTED,
    Floats,
    Indices,
    InputError,
    Mask,
    Mistake,
    counted,
    listed,
    quoted,
    warn_about,
)
from jaxfleet.tables._cells import Cells
from jaxfleet.tables._columns import NOTHING, Ambiguous, Choice, Column, Number, Text, word_key
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._grid import Cell, Duration, Grid, as_text
from jaxfleet.tables._measures import CLOCK, PLAIN, clock_hours, split_suffix
from jaxfleet.tables._numbers import CURRENCIES, Readings, marks_shown, readings, with_plain_numbers

_PLAIN = Dialect()
_NO_NUMBER = (None, None)


class Table:
    """Some columns of a table, as read.

    Attributes:
        source: The file, sheet or argument.
        rows: Each row's number as the user knows it.
        cells: The cells as they were written, and ``places`` has where each column is among them.
        headings: The user's heading for each column that the table has.
        unused: The place and heading of its other columns.
        numbers: The values of each ``Number`` and ``Choice`` column; NaN where a cell is wrong.
        texts: The values of each ``Text`` column; empty where a cell is wrong.
        measures: The unit of measure of each ``Number`` column whose cells or heading show one.
        row_measures: For each column whose cells show any, that of each row; empty for no number.
        continued: The rows whose first column was empty, and goes on with the name above.
        durations: The columns that Python gave as lengths of time, which are read as hours.
        offered: What the columns by which rows were selected held before that.
        faulty: For each column, which of its cells are wrong.
        mistakes: What is wrong so far.
    """

    def __init__(
        self,
        grid: Grid,
        cells: Cells,
        columns: Sequence[Column],
        places: Mapping[str, int],
        *,
        headings: Sequence[str] = (),
        dialect: Dialect = _PLAIN,
    ) -> None:
        self.source, self.cells, self.places, self.dialect = grid.source, cells, places, dialect
        self.columns = {column.name: column for column in columns}
        self.rows: list[int] = cells.rows.tolist()
        self.in_a_workbook = grid.form == "sheet"
        self.headings = {name: headings[i] if headings else name for name, i in places.items()}
        used = set(places.values())
        self.unused = {
            i: heading for i, heading in enumerate(headings) if heading and i not in used
        }
        self.mistakes: list[Mistake] = []
        self.numbers: dict[str, Floats] = {}
        self.texts: dict[str, list[str]] = {}
        self.measures: dict[str, str] = {}
        self.row_measures: dict[str, np.ndarray] = {}
        self.continued = np.zeros(len(cells), bool)
        self.durations: set[str] = set()
        self.offered: dict[str, list[str]] = {}
        self.faulty: dict[str, Mask] = {}

        numeric = [column for column in columns if isinstance(column, Number)]
        self._distinct = {name: cells.distinct[place] for name, place in places.items()}
        for name in (column.name for column in numeric if column.name in places):
            self._distinct[name] = with_plain_numbers(self._distinct[name])
        meanings = {column.name: self._meanings(column) for column in numeric}
        shown = (
            m for column in numeric if not column.advisory for m in meanings[column.name].values()
        )
        marks = _decimal_marks(map(Readings._make, shown), grid, dialect.decimal)
        for column in columns:
            if isinstance(column, Number):
                self._fill(column, partial(_read_number, column, meanings[column.name], marks))
            elif isinstance(column, Text):
                self._fill(column, partial(column.read, escaped=grid.form == "text"))
            else:
                self._fill(column, column.under(self.headings.get(column.name, "")).read)

    def __len__(self) -> int:
        return len(self.rows)

    def _meanings(self, column: Number) -> dict[str, tuple[float | None, ...]]:
        """Each text's ``Readings``, as plain tuples: the garbage collector walks named ones."""
        if column.name not in self.places:
            return {}
        cells = self._distinct[column.name]
        meanings = {cell: tuple(readings(cell.strip())) for cell in cells if isinstance(cell, str)}
        heading = self.headings[column.name]
        if column.timed and Duration in map(type, meanings):
            self.durations.add(column.name)
            warn_about(self.source, f"the durations in {quoted(heading)} are read as hours.")
        written = "" if column.advisory else "".join(meanings)
        if len(signs := [sign for sign in CURRENCIES if sign in written]) > 1:
            reason = f"the column mixes {listed(signs)}; convert it to one currency"
            self.mistakes.append(Mistake(reason, self.source, None, heading))
        suffixes: dict[Cell, str] = {}
        for text in [text for text, meaning in meanings.items() if meaning == _NO_NUMBER]:
            number, measure = split_suffix(text.strip())
            if column.timed and (hours := clock_hours(text.strip())) is not None:
                meanings[text], suffixes[text] = (hours, hours), CLOCK
            elif measure and (meaning := tuple(readings(number))) != _NO_NUMBER:
                meanings[text], suffixes[text] = meaning, measure
        if suffixes:
            # 0 is the same in any unit.
            is_amount = (any(meanings.get(cell, [cell])) for cell in cells)  # type: ignore[arg-type]
            shown = [
                suffixes.get(c, PLAIN) * some for c, some in zip(cells, is_amount, strict=True)
            ]
            codes = self.cells.codes[self.places[column.name]]
            self.row_measures[column.name] = np.array(shown)[codes]
        return meanings

    def _fill(self, column: Column, read: Callable[[Cell], Any]) -> None:
        blank = "" if isinstance(column, Text) else math.nan
        values = [blank if column.default is None else column.default]
        which = np.zeros(len(self), int)
        faults: dict[int, str] = {}
        if (place := self.places.get(column.name)) is not None:
            distinct, which = self._distinct[column.name], self.cells.codes[place]
            values = list(distinct)
            for code in column.doubtful(distinct):
                try:
                    values[code] = read(distinct[code])
                except (ValueError, OverflowError) as error:
                    values[code] = blank
                    ambiguous = isinstance(error, Ambiguous)
                    faults[code] = str(error) + self.dialect.how_to_set_decimal * ambiguous
        if isinstance(column, Text):
            self.texts[column.name] = np.array(values, object)[which].tolist()
        else:
            self.numbers[column.name] = np.array(values, np.float64)[which]
        self.faulty[column.name] = np.isin(which, [] if column.advisory else list(faults))
        if isinstance(column, Choice) and column.tallied and faults:
            self._complain_once_each(column.name, faults, which)
        else:
            self.complain(self.faulty[column.name], column.name, lambda i: faults[int(which[i])])

    def _complain_once_each(self, name: str, faults: Mapping[int, str], which: Indices) -> None:
        """At the first row of each wrong word, however it is spelt."""
        keys = np.array([word_key(as_text(cell)) for cell in self._distinct[name]], object)
        rows = np.flatnonzero(self.faulty[name])
        words = np.unique(keys, return_inverse=True)[1][which[rows]]
        _, firsts, counts = np.unique(words, return_index=True, return_counts=True)
        count_at = dict(zip(rows[firsts].tolist(), counts.tolist(), strict=True))
        self.complain(
            sorted(count_at),
            name,
            lambda i: f"in {counted(count_at[i], 'row')}, {faults[int(which[i])]}",
        )

    def filled(self, name: str) -> Mask:
        """Which rows have anything in a column."""
        return self.cells.filled(self.places.get(name))

    def has_value(self, name: str) -> Mask:
        """Which rows have anything in a column but a word for nothing, such as N/A."""
        if (place := self.places.get(name)) is None:
            return np.zeros(len(self), bool)
        cells = self.cells.distinct[place]
        some = [not isinstance(c, str) or c.strip().lower() not in NOTHING for c in cells]
        return np.array(some, bool)[self.cells.codes[place]]

    def refuse_empty(self, name: str, matters: Mask | bool, remedy: str) -> None:
        """Note the cells that would take a generous default, in a column that other rows fill."""
        if self.filled(name).any():
            what = name.replace("_", " ")
            reason = f"there is no {what}, though other rows have one; fill it in, or {remedy}"
            self.complain(~self.has_value(name) & matters, name, reason)

    def as_columns(self) -> dict[str, list[Any]]:
        """The values of the columns that the table has, with ``None`` for an empty cell."""
        values = self.texts | {name: self._with_measures(name) for name in self.numbers}
        return {
            name: [
                value if filled and (isinstance(value, str) or math.isfinite(value)) else None
                for value, filled in zip(values[name], self.filled(name), strict=True)
            ]
            for name in values
            if name in self.places
        }

    def _with_measures(self, name: str) -> list[Any]:
        """A column's numbers, as text where they have a unit of measure.

        Ages and lives are known to be in one unit, and a fit puts plain numbers among them.
        """
        numbers, column = self.numbers[name].tolist(), self.columns[name]
        if not isinstance(column, Number) or (column.dimension == "age" and not column.mixed):
            return numbers
        shown = self.row_measures.get(name) if column.mixed else None
        measures = [self.measures.get(name)] * len(numbers) if shown is None else shown.tolist()
        return [
            f"{number:.15g} {measure}"
            if measure and measure != PLAIN and math.isfinite(number)
            else number
            for number, measure in zip(numbers, measures, strict=True)
        ]

    def keep(self, kept: Mask) -> None:
        """Drop the other rows."""
        self.rows = self.cells.keep(kept).rows.tolist()
        self.numbers = {name: values[kept] for name, values in self.numbers.items()}
        self.texts = {name: list(compress(texts, kept)) for name, texts in self.texts.items()}
        self.row_measures = {name: shown[kept] for name, shown in self.row_measures.items()}
        self.faulty = {name: wrong[kept] for name, wrong in self.faulty.items()}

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

    def complain_of_repeats(self, number: ArrayLike, column: str, remedy: str) -> None:
        """Note each row that has the ``number`` of an earlier one. A negative one is nobody's."""
        numbers = np.asarray(number, np.int64)
        _, firsts, kind = np.unique(numbers, return_index=True, return_inverse=True)
        first, names = firsts[kind], self.texts[column]
        self.complain(
            (numbers >= 0) & (first != np.arange(len(numbers))),
            column,
            lambda i: f"row {self.rows[first[i]]} has {quoted(names[i])} already; {remedy}",
        )

    def require(self, column: str, rows: Indices, other: str) -> None:
        """Note that some rows need a value in a column that others may leave out."""
        if column in self.headings:
            remedy = f"fill in the {column.replace('_', ' ')}, {other}"
            self.complain(np.unique(rows), column, f"the cell is empty; {remedy}")
        elif len(rows):
            hint = self.dialect.how_to_map(column)
            reason = f"no column is headed {column!r}, which this row needs; add it{hint}, {other}"
            self.mistakes.append(Mistake(reason, self.source, self.rows[rows.min()], column))

    def complain_of_cells(self, where: ArrayLike, column: str, reason: str) -> None:
        """The same, with each cell's text before the reason."""
        place = self.places[column]
        self.complain(where, column, lambda i: f"{quoted(self.cells.text(place, i))} {reason}")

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
    # In Python, and between commas or spaces, a point is a decimal point unless shown otherwise.
    usual = grid.form in ("frame", "records") or grid.separator in (",", " ")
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
