"""A table's body, column by column. A distinct cell is stored and looked at only once."""

from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core._arrays import Indices, Mask
from jaxfleet.tables._grid import Cell, Row, as_text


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
