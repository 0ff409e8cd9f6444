"""A table of times with a row for each operation: a unit, a station and a time."""

import heapq
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jaxfleet._core import (
    MOST_STATIONS,
    MOST_UNITS,
    Indices,
    InputError,
    Mistake,
    listed,
    numbered,
    quoted,
)
from jaxfleet.formats.times._times import Times
from jaxfleet.formats.times._totals import without_named_totals
from jaxfleet.tables import Dialect, Grid, Number, Row, Text, as_text, find_header, read_table


def _spellings(*nouns: str) -> tuple[str, ...]:
    return tuple(f"{noun} {end}" for noun in nouns for end in ("", "id", "name", "no", "number"))


_STATIONS = "station", "stage", "machine", "workstation", "work center", "work centre", "subsystem"
_TIMES = "duration", "processing time", "process time", "proc time", "hours", "minutes", "p"
_TIMES_IN = tuple(f"{t} {m}" for t in ("time", "duration") for m in ("h", "hrs", "hours", "min"))
_UNITS = "unit", "job", "vehicle", "aircraft", "asset", "order", "work order", "truck", "bus"
_COLUMNS = (
    Text("unit", continued_by=("station",), aliases=_spellings(*_UNITS)),
    Text("station", aliases=_spellings(*_STATIONS, "operation", "process", "task")),
    Number(
        "time",
        timed=True,
        aliases=(*_TIMES, *_TIMES_IN, "operation time", "run time", "repair time"),
    ),
    Number("step", default=np.nan, aliases=("sequence", "seq", "step no")),
)


def has_operations(head: Sequence[Row], dialect: Dialect) -> bool:
    """Whether a table with these first rows has a row for each operation."""
    header = find_header(head, _COLUMNS, dialect)
    if "station" in dialect.headings or not {"unit", "station", "time"} <= header.places.keys():
        return "station" in dialect.headings
    # In a table with a row for each unit, two of the stations might be called so.
    units, stations = (
        [as_text(row[place]) for number, row in head if number > header.number and place < len(row)]
        for place in (header.places["unit"], header.places["station"])
    )
    unnumbered = any(name[:1].isalpha() for name in stations)
    return unnumbered or len(set(units)) < len(units) or len(header.cells) == len(header.places)


def read_operations(grid: Grid, dialect: Dialect) -> Times:
    """The times. A unit passes a station for which it has no row."""
    limit = MOST_UNITS * MOST_STATIONS, "operations"
    table = read_table(grid, _COLUMNS, "times", dialect=dialect, most_rows=limit)
    table.raise_mistakes()
    (unit_of, units), (station_of, stations) = (
        numbered(table.texts[n]) for n in ("unit", "station")
    )
    if len(units) > MOST_UNITS or len(stations) > MOST_STATIONS:
        reason = f"the table is over the limit of {MOST_UNITS:,} units or {MOST_STATIONS} stations"
        raise InputError(Mistake(f"{reason}; split it", grid.source))
    unit, station = np.array(unit_of), np.array(station_of)
    _, first, which = np.unique(unit * len(stations) + station, True, True)
    table.complain(
        first[which] != np.arange(len(table)),
        "station",
        lambda i: (
            f"{quoted(units[unit[i]])} is here in row {table.rows[first[which[i]]]} too; "
            "a unit visits a station once, so add the times, or name the second visit apart"
        ),
    )
    table.raise_mistakes()
    visits = np.lexsort((table.numbers["step"], unit))
    route = _route(unit[visits], station[visits], len(stations))
    if len(route) < len(stations):
        tangled = listed(name for s, name in enumerate(stations) if s not in route)
        reason = f"the units take the stations {tangled} in different orders; all must take one "
        reason += "route, so list each unit's rows in that order, or add a column headed step"
        raise InputError(Mistake(reason, grid.source, None, table.headings["station"]))
    times = np.zeros((len(units), len(stations)))
    times[unit, station] = table.numbers["time"]
    unused = [heading for heading in table.unused.values() if not dialect.ignores(heading)]
    notes = [f"Columns not used: {listed(unused)}."] if unused else []
    return without_named_totals(
        Times(times[:, route], units, [stations[s] for s in route], notes), table
    )


def _route(unit: Indices, station: Indices, stations: int) -> list[int]:
    """The stations in an order that every unit keeps, or as many as have one. Ties go by number."""
    visits = pairwise(zip(unit.tolist(), station.tolist(), strict=True))
    arcs = {(before, after) for (one, before), (other, after) in visits if one == other}
    waits = np.bincount([after for _, after in arcs], minlength=stations).tolist()
    route, ready = [], [s for s in range(stations) if not waits[s]]
    while ready:
        route.append(heapq.heappop(ready))
        for after in (after for before, after in arcs if before == route[-1]):
            waits[after] -= 1
            if not waits[after]:
                heapq.heappush(ready, after)
    return route
