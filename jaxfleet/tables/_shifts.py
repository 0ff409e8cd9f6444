"""Rows that a separator inside a value has split, so that all their later cells have shifted."""

import re
from collections.abc import Collection

import numpy as np

from jaxfleet._core import Mask, quoted
from jaxfleet.tables._table import Table

_BEFORE_COMMA = re.compile(r"[^\w.]?[1-9]\d{0,2}")
_THOUSANDS = re.compile(r"\d{3}(\.\d+)?( ?[^\W\d]+)?")
_REMEDY = "put quotes round any value with {!r} in it"


def check_shifts(
    table: Table,
    size: int,
    overfull: Mask,
    separator: str,
    amounts: Collection[int],
    open_end: bool,
) -> None:
    """Note the split rows of a text.

    Args:
        table: The table. Its ``cells`` have the last place, and that after each of the amounts.
        size: The header's number of cells.
        overfull: The rows that have something beyond those.
        separator: What stands between the cells.
        amounts: The places of the numbers that may run to thousands, or have decimals.
        open_end: Whether the last column may be empty.
    """
    widths, split = table.cells.widths, overfull.copy()
    if separator == "," and len(table):
        # After 1,234 in a row that ends in an empty cell, only that empty cell sticks out.
        split |= widths > max(size, int(np.bincount(widths).argmax()))
        if open_end and (widths > size).any():
            halves = [_halves(table, place, decimals=True) for place in amounts]
            suspect = np.any([np.zeros(len(table), bool), *halves], 0)
            # A row that cannot have been split shows how many separators this program adds.
            split |= suspect & (widths > widths[~suspect].max(initial=size))
        for place in amounts if not split.any() else ():
            _check_neighbour(table, place, size)
    table.complain(
        split,
        None,
        lambda i: (
            f"the row has {widths[i]} cells and the header has {size}; "
            f"{_REMEDY.format(separator)}, or add the missing heading"
        ),
    )
    # Some programs leave out a row's empty last cells, but then they do so in every row.
    # Even there, a number may have slipped into the column before its own.
    short = widths < size
    numeric = [place for name, place in table.places.items() if name in table.numbers]
    may_have_slipped = np.isin(widths, numeric) & np.isin(widths - 1, numeric)
    if 0 < 2 * short.sum() < len(table):
        table.complain(
            short & (may_have_slipped | (~short & ~table.cells.filled(size - 1)).any()),
            None,
            lambda i: (
                f"the row has {widths[i]} cells and the others have {size}, so it is not clear "
                f"which is missing; add a {separator!r} for each empty cell"
            ),
        )


def _halves(table: Table, place: int, decimals: bool = False) -> Mask:
    """The rows whose cells at a place and after it look like the two halves of one number."""
    cells = table.cells
    halves = cells.each(place, _BEFORE_COMMA.fullmatch) & cells.each(
        place + 1, _THOUSANDS.fullmatch
    )
    if decimals and place + 1 not in table.places.values():
        halves |= cells.each(place, str.isdecimal) & cells.each(place + 1, str.isdecimal)
    return halves


def _check_neighbour(table: Table, place: int, size: int) -> None:
    """Where rows leave out their empty end, half a number can land in a column that is not read."""
    cells, heading = table.cells, table.unused.get(place + 1, "")
    if place + 1 in table.places.values() or place + 1 >= size or table.dialect.ignores(heading):
        return
    digits = cells.each(place + 1, lambda text: text[:1].isdecimal())
    if not digits.any() or ((halves := _halves(table, place)) != digits).any():
        return
    if cells.each(place, lambda text: bool(re.match(r"\d{4}", text))).any():
        return
    name = next(name for name, its_place in table.places.items() if its_place == place)

    def message(i: int) -> str:
        number = quoted(f"{cells.text(place, i)},{cells.text(place + 1, i)}")
        other = f", or {table.dialect.to_ignore(heading)}" * bool(heading)
        return f"{number} seems to be one number in two cells; {_REMEDY.format(',')}{other}"

    table.complain(halves, name, message)
