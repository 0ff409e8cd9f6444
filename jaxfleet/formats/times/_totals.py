"""The rows and the columns of a table of times that are totals."""

from itertools import compress

import numpy as np

from jaxfleet._core._names import heading_key, quoted
from jaxfleet.formats.times._times import Times
from jaxfleet.tables._table import Table
from jaxfleet.tables._totals import named_totals

_DOUBT = "though it looks like a total; if it is one, delete it"


def without_totals(table: Table, headed: bool) -> tuple[list[str], list[int]]:
    """Drop such rows from the table's cells; return notes, and the places of the true stations."""
    values, notes = np.column_stack(list(table.numbers.values())), []
    rows = np.zeros(len(table), bool)
    if "unit" in table.places:
        rows, might = named_totals(values, table.texts["unit"])
        notes += [f"Row {n} is taken for a total, and not used." for n in table.cells.rows[rows]]
        notes += [f"Row {n} is read as a unit, {_DOUBT}." for n in table.cells.rows[might]]
        table.cells.keep(~rows)
    stations = {table.places[name]: table.headings[name] for name in table.numbers}
    if not headed or rows.all():
        return notes, list(stations)
    said = [heading_key(heading) for heading in table.dialect.headings.get("time", ())]
    found = named_totals(values[~rows].T, list(stations.values()))
    for (place, heading), total, might in zip(list(stations.items()), *found, strict=True):
        if total and heading_key(heading) not in said:
            del stations[place]
            remedy = f"if it is a station, rename it{table.dialect.how_to_map('time', heading)}"
            notes.append(f"The column {quoted(heading)} is taken for a total; {remedy}.")
        elif might and heading_key(heading) not in said:
            notes.append(f"The column {quoted(heading)} is read as a station, {_DOUBT}.")
    return notes, list(stations)


def without_named_totals(given: Times) -> Times:
    """The times without the units and the stations that are totals of the others."""
    times, names, notes = given.times, [], list(given.notes)
    for along in (given.units, given.stations):
        totals, might = named_totals(times, along)
        totals &= not totals.all()
        notes += [
            f"{quoted(n)} is taken for a total, and not used." for n in compress(along, totals)
        ]
        notes += [f"{quoted(name)} is used, {_DOUBT}." for name in compress(along, might)]
        names.append(list(compress(along, ~totals)))
        times = times[~totals].T
    return Times(times, names[0], names[1], notes)
