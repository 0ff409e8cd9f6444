"""Merged cells. A merged value holds for all its cells, though a file stores it only once."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jaxfleet.tables._grid import Cell, Copy, Row, as_text


class Merge(NamedTuple):
    """The first and last row of some merged cells from 1, and their first and last place from 0."""

    top: int
    bottom: int
    left: int
    right: int


def unmerged(rows: Iterable[Row], merges: Iterable[Merge]) -> Iterator[Row]:
    """The filled rows, with each merged value in all its cells."""
    waiting = sorted(merges, reverse=True)
    active: list[tuple[Merge, Cell]] = []
    width = 0
    for number, cells in rows:
        width = max(width, len(cells))
        active = [(merge, value) for merge, value in active if merge.bottom >= number]
        while waiting and waiting[-1].top <= number:
            merge = waiting.pop()
            if merge.top == number and merge.left < len(cells) and cells[merge.left] != "":
                active.append((merge, cells[merge.left]))
        # A title, a remark or a banner is merged across the table, and is no value of its columns.
        alone = len(active) == 1 and active[0][0].top == number and _is_one_text(cells)
        if active and not alone:
            cells = [*cells, *[""] * (width - len(cells))]
            for merge, value in active:
                beside = Copy(value) if isinstance(value, str) else value
                for place in range(merge.left, min(merge.right + 1, width)):
                    cells[place] = value if place == merge.left else beside
        yield number, cells


def _is_one_text(cells: Iterable[Cell]) -> bool:
    filled = [cell for cell in cells if as_text(cell)]
    return len(filled) == 1 and isinstance(filled[0], str)
