"""A table's body, column by column. A distinct cell is stored and looked at only once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import Indices, Mask
from jaxfleet.tables._grid import Cell, Row, as_cell, as_text


def _factorised(column: NDArray) -> tuple[list[Cell], Indices]:
    if column.dtype.kind == "M":
        column = np.where(np.isnat(column), "", column.astype("datetime64[ms]").astype(str))
    if column.dtype.kind in "iuf" and not np.isnan(column).any():
        distinct, codes = np.unique(column, return_inverse=True)
        return distinct.tolist(), codes
    values = list(column) if column.dtype.kind == "m" else column.tolist()
    cells = values if set(map(type, values)) == {str} else list(map(as_cell, values))
    code = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return list(code), np.fromiter(map(code.__getitem__, cells), np.int64, len(cells))


class Cells:
    """The cells of some rows at some places.

    Attributes:
        rows: Each row's number as the user knows it.
        widths: Each row's number of cells.
        distinct: By place, the different cells.
        codes: By place, each row's index into those.
    """

    def __init__(self, rows: Iterable[Row], places: Iterable[int]) -> None:
        lanes: list[tuple[int, dict[Cell, int], list[int]]] = [(p, {}, []) for p in set(places)]
        numbers, widths = [], []
        for number, cells in rows:
            numbers.append(number)
            widths.append(width := len(cells))
            for place, seen, codes in lanes:
                codes.append(seen.setdefault(cells[place] if place < width else "", len(seen)))
        self.rows, self.widths = np.array(numbers, np.int64), np.array(widths, np.int64)
        self.distinct = {place: list(seen) for place, seen, _ in lanes}
        self.codes = {place: np.array(codes, np.int64) for place, _, codes in lanes}

    @classmethod
    def of_columns(cls, columns: Sequence[NDArray], places: Iterable[int]) -> Self:
        """The same from a data frame's columns, without the rows that are empty at all places."""
        cells, size = cls((), ()), len(columns[0])
        cells.rows, cells.widths = np.arange(1, size + 1), np.full(size, len(columns))
        for place in {*places}:
            cells.distinct[place], cells.codes[place] = _factorised(columns[place])
        filled = np.any([cells.filled(place) for place in cells.codes], 0)
        return cells if filled.all() else cells.keep(filled)

    def __len__(self) -> int:
        return len(self.rows)

    def each(self, place: int, figure: Callable[[str], Any], kind: type = bool) -> NDArray:
        """A function of each row's text at one place."""
        figures = [figure(as_text(cell)) for cell in self.distinct[place]]
        return np.array(figures, kind)[self.codes[place]]

    def filled(self, place: int | None) -> Mask:
        """Which rows have anything at a place; none, where there is no place."""
        if place is None:
            return np.zeros(len(self), bool)
        if str not in set(map(type, self.distinct[place])):
            return np.ones(len(self), bool)
        figures = [not isinstance(c, str) or bool(c.strip()) for c in self.distinct[place]]
        return np.array(figures, bool)[self.codes[place]]

    def text(self, place: int, index: int) -> str:
        """The text of one cell, by the index of its row."""
        return as_text(self.distinct[place][self.codes[place][index]])

    def take_from(self, place: int, source: Indices) -> None:
        """Give each row the cell that another has at one place."""
        self._set(place, self.codes[place][source])

    def keep(self, kept: Mask) -> Self:
        """Drop the other rows."""
        self.rows, self.widths = self.rows[kept], self.widths[kept]
        for place, codes in self.codes.items():
            self._set(place, codes[kept])
        return self

    def _set(self, place: int, codes: Indices) -> None:
        used, self.codes[place] = np.unique(codes, return_inverse=True)
        self.distinct[place] = [self.distinct[place][code] for code in used.tolist()]
