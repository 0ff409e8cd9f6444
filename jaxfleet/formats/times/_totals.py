"""The rows and the columns of a table of times that are totals."""

from itertools import compress

import numpy as np

from jaxfleet._core import InputError, Mistake, heading_key, quoted
from jaxfleet.formats.times._times import Times
from jaxfleet.tables import Table, named_totals

_DOUBT = "looks like a total; if it is one, delete it, and if not,"


def without_totals(table: Table, headed: bool) -> tuple[list[str], list[int]]:
    """Drop such rows from the table's cells; return notes, and the places of the true stations."""
    values, notes = np.column_stack(list(table.numbers.values())), []
    rows = np.zeros(len(table), bool)
    if "unit" in table.places:
        rows, might = named_totals(values, table.texts["unit"])
        notes += [f"Row {n} is taken for a total, and not used." for n in table.cells.rows[rows]]
        if might.any() and "unit" not in table.dialect.headings:
            remedy = table.dialect.to_map("unit", table.headings["unit"])
            row = table.rows[might.argmax()]
            raise InputError(Mistake(f"the row {_DOUBT} {remedy}", table.source, row))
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
            reason = f"the column {_DOUBT} {table.dialect.to_map('time', heading)}"
            raise InputError(Mistake(reason, table.source, None, heading))
    return notes, list(stations)


def without_named_totals(given: Times, table: Table) -> Times:
    """The times without the units and the stations that are totals of the others."""
    times, names, notes = given.times, [], list(given.notes)
    for column, along in (("unit", given.units), ("station", given.stations)):
        totals, might = named_totals(times, along)
        totals &= not totals.all()
        notes += [
            f"{quoted(n)} is taken for a total, and not used." for n in compress(along, totals)
        ]
        if might.any() and column not in table.dialect.headings:
            heading = table.headings[column]
            name = quoted(along[int(might.argmax())])
            reason = f"{name} {_DOUBT} {table.dialect.to_map(column, heading)}"
            raise InputError(Mistake(reason, table.source, None, heading))
        names.append(list(compress(along, ~totals)))
        times = times[~totals].T
    return Times(times, names[0], names[1], notes)
