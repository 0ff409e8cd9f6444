"""Times to schedule: a table of units by stations, or a published instance."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import heading_key, listed, numbered, quoted
from jaxfleet._core._sizes import MOST_COLUMNS, MOST_STATIONS, MOST_UNITS
from jaxfleet.formats._flow_shop import chosen_instance, is_flow_shop, read_flow_shop
from jaxfleet.tables._columns import Number, Text
from jaxfleet.tables._grid import HEAD, Cell, Grid, Row, as_text
from jaxfleet.tables._numbers import readings
from jaxfleet.tables._source import read_grid
from jaxfleet.tables._table import Table
from jaxfleet.tables._text import Contents, decode, read_bytes
from jaxfleet.tables._workbook import is_workbook

_UNIT_HEADING = re.compile(r"(unit|job|vehicle|aircraft|asset)s?(name|id|no|number|num)?|name|id")
_TOTALS = ("total", "totals", "sum")


class Times(NamedTuple):
    """``times[unit, station]``, the names of both, and what the user should know of the reading."""

    times: NDArray[np.float64]
    units: Sequence[str]
    stations: Sequence[str]
    notes: Sequence[str] = ()


def read_times(path: str | PathLike[str], instance: str | None = None) -> Times:
    """The times in a file. ``instance`` chooses among several, by name or by number from 1."""
    data, source = read_bytes(path), str(path)
    text = "" if is_workbook(data) else decode(data, source)
    if is_flow_shop(text):
        times = read_flow_shop(text, source, instance)
        return Times(times, _counted(len(times)), _counted(times.shape[1]))
    chosen_instance([""], instance, source)
    if text and not re.search(r"[,;|\t]", text):
        lines = enumerate(re.finditer(r".*\n|.+", text), 1)
        rows = ((number, line[0].split(maxsplit=MOST_COLUMNS)) for number, line in lines)
        return _from_grid(Grid(source, (row for row in rows if row[1]), "text", ","))
    return _from_grid(read_grid(Contents(text.encode() or data, source), "times"))


def _counted(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    meanings = readings(cell.strip())
    return meanings.point is not None or meanings.comma is not None


def _filled(cells: Sequence[Cell]) -> int:
    return sum(bool(as_text(cell)) for cell in cells)


def _is_remark(cells: Sequence[Cell]) -> bool:
    first, rest = as_text(cells[0]), "".join(map(as_text, cells[1:]))
    return (first.startswith(("#", "```")) and not rest) or bool(
        re.fullmatch(r"[-=+ ]{3,}", first + rest)
    )


def _header_and_body(grid: Grid) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of times. Titles above them are passed over."""
    rows = list(islice((row for row in grid.rows if not _is_remark(row[1])), 2 * MOST_UNITS))
    widest = max((_filled(cells) for _, cells in rows[:HEAD]), default=0)
    for index, (number, cells) in enumerate(rows[:HEAD]):
        texts = [as_text(cell) for cell in cells]
        numbers = sum(map(_is_number, cells))
        named = any(_UNIT_HEADING.fullmatch(heading_key(text)) for text in texts)
        if 2 * _filled(cells) <= widest and numbers < _filled(cells) and not (named and widest < 3):
            continue
        body = rows[index + 1 :]
        if named or not numbers or not texts[0]:
            if not named and not numbers and body and not any(map(_is_number, body[0][1])):
                continue
            # A report printed in pages repeats its header.
            return (number, cells), [row for row in body if row[1] != cells]
        return None, rows[index:]
    return None, []


def _from_grid(grid: Grid) -> Times:
    header, body = _header_and_body(grid)
    width = max((len(cells) for _, cells in [*body, header or (0, ())]), default=0)
    headings = [as_text(cell) for cell in header[1]] if header else _counted(width)
    headings += [""] * (width - len(headings))
    keys = [heading_key(heading) for heading in headings]

    def refuse(reason: str, column: str | None = None) -> InputError:
        return InputError(Mistake(reason, grid.source, header[0] if header else None, column))

    def cells_at(place: int) -> Iterator[Cell]:
        return (cells[place] for _, cells in body if place < len(cells) and as_text(cells[place]))

    if not body:
        raise refuse("there are no times; give a row for each unit and a column for each station")
    if keys[0] in ("station", "stations", "machine", "machines"):
        raise refuse(
            "the rows seem to be stations; turn the table so that they are units", headings[0]
        )

    notes: list[str] = []
    used = [place for place in range(width) if any(True for _ in cells_at(place))]
    names = next((place for place in used if _UNIT_HEADING.fullmatch(keys[place])), None)
    if names is None:
        wordy = 2 * sum(map(_is_number, cells_at(used[0]))) < len(body)
        names = used[0] if wordy or not headings[used[0]] else None
    if names is not None and heading_key(as_text([*body[-1][1], *headings][names])) in _TOTALS:
        notes.append(f"Row {body.pop()[0]} is taken for a total, and not used.")

    # An unnamed first column beside the units' names is the index that a data frame writes.
    others = [place for place in used if place != names and (headings[place] or place != used[0])]
    places = [p for p in others if keys[p] not in _TOTALS and any(map(_is_number, cells_at(p)))]
    if unused := [headings[p] for p in range(width) if p != names and p not in places and keys[p]]:
        notes += [f"Columns not used: {listed(unused)}."] if header else []
    if not places:
        raise refuse("no column holds times; give a column of numbers for each station")
    if len(body) > MOST_UNITS or len(places) > MOST_STATIONS:
        limit = f"{MOST_UNITS:,} units" if len(body) > MOST_UNITS else f"{MOST_STATIONS} stations"
        raise refuse(f"the table is over the limit of {limit}; split it")

    columns = {f"time at {headings[place]} ({place + 1})": place for place in places}
    table = Table(
        grid,
        body,
        [Text("unit", default=None if names is not None else "")]
        + [Number(name, default=np.nan) for name in columns],
        columns if names is None else {"unit": names, **columns},
        headings=[heading or str(place) for place, heading in enumerate(headings, 1)],
    )
    _check(table, [name for name, place in columns.items() if not headings[place]])
    times = np.column_stack([table.numbers[name] for name in columns])
    units = _counted(len(body)) if names is None else table.texts["unit"]

    if names is None and _counts(times[:, 0]):
        reason = "the first column counts up by one, so it may number the units"
        if header:
            raise refuse(f"{reason}; head it 'unit', or add such a column", headings[places[0]])
        notes.append(f"Read as times, but {reason}; if so, add a header that calls it 'unit'.")
    if not header and _counts(times[0]):
        notes.append(
            "Read as times, but the first row counts up by one; name the stations in words."
        )
    return Times(times, units, [headings[place] for place in places], notes)


def _counts(values: NDArray[np.float64]) -> bool:
    return len(values) > 4 and bool((np.diff(values) == 1).all())


def _check(table: Table, unheaded: list[str]) -> None:
    for name, values in table.numbers.items():
        if name in unheaded:
            reason = "the column has no heading; add one, or quote any value that holds a separator"
            table.complain(~np.isnan(values), name, reason)
        else:
            reason = "the time is missing; write 0 if the unit passes this station"
            table.complain(np.isnan(values) & ~table.faulty[name], name, reason)
    units = table.texts["unit"]
    first: dict[int, int] = {}
    numbers = numbered(units)[0]
    repeats = [i for i, unit in enumerate(numbers) if unit >= 0 and first.setdefault(unit, i) != i]
    table.complain(
        np.array(repeats, int),
        "unit",
        lambda i: f"{quoted(units[i])} is in row {table.rows[first[numbers[i]]]} too; keep one",
    )
    table.raise_mistakes()
