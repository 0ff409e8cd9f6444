"""A table of times with a row for each unit and a column for each station."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from jaxfleet._core import (
    MOST_STATIONS,
    MOST_UNITS,
    Floats,
    InputError,
    Mistake,
    heading_key,
    listed,
    numbered,
    quoted,
)
from jaxfleet.formats.times._headings import UNIT_KINDS, header_and_body, is_number, roles
from jaxfleet.formats.times._times import Times, counted
from jaxfleet.formats.times._totals import without_totals
from jaxfleet.tables import (
    Cells,
    Dialect,
    Grid,
    Number,
    Table,
    Text,
    bare_key,
    check_one_measure,
    check_shifts,
    convert_measures,
    headings_of,
)

# A first column this many times as large as every time is more likely the units' numbers.
_FAR_LARGER = 20


def read_units(grid: Grid, dialect: Dialect) -> Times:
    """The times, without totals and the columns that are no stations."""
    header, body = header_and_body(grid, dialect)
    width = max((len(cells) for _, cells in [*body, header or (0, ())]), default=0)
    headings = headings_of(header[1]) if header else counted(width)
    size, headings = len(headings), headings + [""] * (width - len(headings))

    def refuse(reason: str, column: str | None = None) -> InputError:
        return InputError(Mistake(reason, grid.source, header[0] if header else None, column))

    if not body:
        raise refuse("there are no times; give a row for each unit and a column for each station")
    if bare_key(headings[0]) in ("station", "stations", "machine", "machines"):
        turn = "the rows seem to be stations; turn the table so that they are units"
        if "unit" not in dialect.headings:
            raise refuse(turn + dialect.how_to_map("unit", headings[0]), headings[0])
    for heading in (h for name in ("unit", "time") for h in dialect.headings.get(name, ())):
        if heading_key(heading) not in map(heading_key, headings):
            raise refuse(f"no column is headed {quoted(heading)}, only {listed(headings)}")
    if width > 2 * MOST_STATIONS and sum(map(is_number, body[0][1])) > 2 * MOST_STATIONS:
        raise refuse(f"the table is over the limit of {MOST_STATIONS} stations; split it")

    cells = Cells(body, range(width + 1))
    names, places = roles(cells, headings, dialect)
    if not places:
        raise refuse("no column holds times; give a column of numbers for each station")
    table = _table(grid, cells, headings, names, places, dialect)
    notes, stations = without_totals(table, bool(header))
    # A formula in a total need not have been computed, so what is left is read afresh.
    table = _table(grid, cells, headings, names, stations, dialect)
    if header and grid.form == "text" and size - 1 not in stations and size > 1:
        check_shifts(table, size, np.zeros(len(table), bool), grid.separator, stations, True)
    if len(table) > MOST_UNITS or len(stations) > MOST_STATIONS:
        limit = f"{MOST_UNITS:,} units" if len(table) > MOST_UNITS else f"{MOST_STATIONS} stations"
        raise refuse(f"the table is over the limit of {limit}; split it")
    if not len(table) or not stations:
        raise refuse(
            "there are only totals; give a row for each unit and a column for each station"
        )
    _check(table, headings)
    times = np.column_stack(list(table.numbers.values()))

    if header:
        notes += _unused(
            cells, {p: h for p, h in enumerate(headings) if p != names}, places, dialect
        )
    if names is None and (reason := _numbering(times, headings[stations[0]])):
        first = headings[stations[0]]
        if not header:
            raise refuse(f"{reason}; add a header, which calls it 'unit' or names its station")
        if heading_key(first) not in map(heading_key, dialect.headings.get("time", ())):
            hint = dialect.how_to_map("unit", first)
            raise refuse(f"{reason}; head it 'unit', or add such a column{hint}", first)
    if not header and _counts(times[0]):
        raise refuse(
            "the first row counts up by one; give a header that names the stations in words"
        )
    if set(table.measures.values()) - {"h"} and len(table.measures) < len(stations):
        raise refuse("only some stations show their unit of time; give it for all, or for none")
    units = counted(len(table)) if names is None else table.texts["unit"]
    return Times(times, units, [headings[place] for place in stations], notes)


def _unused(
    cells: Cells, headings: Mapping[int, str], read: Sequence[int], dialect: Dialect
) -> list[str]:
    """Notes on the columns that are not read, and how to have one of numbers read after all."""
    unused = {p: h for p, h in headings.items() if h and p not in read and not dialect.ignores(h)}
    return [f"Columns not used: {listed(unused.values())}."] * bool(unused) + [
        f"{quoted(h)} does not look like a station; if it is one, rename it"
        f"{dialect.how_to_map('time', h)}."
        for p, h in unused.items()
        if cells.each(p, is_number).any()
    ]


def _table(
    grid: Grid,
    cells: Cells,
    headings: Sequence[str],
    names: int | None,
    stations: Sequence[int],
    dialect: Dialect,
) -> Table:
    places = {f"time in column {place + 1}": place for place in stations}
    columns = [
        Number(name, default=math.nan, timed=True, subject=headings[place])
        for name, place in places.items()
    ]
    table = Table(
        grid,
        cells,
        [Text("unit", default="" if names is None else None), *columns],
        places if names is None else {"unit": names, **places},
        headings=[heading or str(place) for place, heading in enumerate(headings, 1)],
        dialect=dialect,
    )
    convert_measures(table, columns)
    return table


def _counts(values: Floats) -> bool:
    return len(values) > 4 and bool((np.diff(values) == 1).all())


def _numbering(times: Floats, heading: str) -> str | None:
    """Why the first column may hold the units' numbers, if it may."""
    first, rest = times[:, 0], times[:, 1:]
    if _counts(first):
        return "the first column counts up by one, so it may number the units"
    distinct = len(set(first)) == len(first) > 1 and (first % 1 == 0).all()
    if (
        distinct
        and heading_key(heading) in UNIT_KINDS.split("|")
        and first.min() > rest.max(initial=0)
    ):
        return "the first column is headed as units are, so it may number them"
    if distinct and rest.any() and first.min() > _FAR_LARGER * rest.max():
        return "the first column is far larger than the others, so it may number the units"
    return None


def _check(table: Table, headings: Sequence[str]) -> None:
    check_one_measure((table, name) for name in table.numbers)
    for name, values in table.numbers.items():
        heading = headings[table.places[name]]
        if not heading:
            reason = "the column has no heading; add one, or quote any value that holds a separator"
            table.complain(~np.isnan(values), name, reason)
            continue
        reason = "the time is missing; write 0 if the unit passes this station"
        table.complain(np.isnan(values) & ~table.faulty[name], name, reason)
        if table.faulty[name].all():
            reason = "no time here can be read; mend them, or delete the column"
            reason += table.dialect.how_to_map("unit", heading)
            table.mistakes.append(Mistake(reason, table.source, None, heading))
    units = table.texts["unit"]
    first: dict[int, int] = {}
    numbers = numbered(units)[0]
    repeats = [i for i, unit in enumerate(numbers) if unit >= 0 and first.setdefault(unit, i) != i]
    remedy = (
        "give each unit one row. If a row is one operation, head the columns unit, station and time"
    )
    table.complain(
        np.array(repeats, int),
        "unit",
        lambda i: f"{quoted(units[i])} is in row {table.rows[first[numbers[i]]]} too; {remedy}",
    )
    table.raise_mistakes()
