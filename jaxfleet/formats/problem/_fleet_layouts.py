"""Reading a fleet table in whichever layout it has: ages, meters, or one row for each unit."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from jaxfleet._core import MOST_COMPONENTS, InputError, Mistake, name_key, numbered
from jaxfleet.formats.problem._fleet_table import (
    METERS,
    fleet_columns,
    fleet_doubts,
    refuse_later_format,
)
from jaxfleet.formats.problem._wide_fleet import component_headings, read_wide
from jaxfleet.tables import (
    Dialect,
    Source,
    Table,
    check_ages,
    find_header,
    note_totals,
    outer_totals,
    peek,
    read_table,
    with_dimension,
)

_LIMIT = MOST_COMPONENTS, "components"


def read_fleet(
    source: Source,
    dialect: Dialect,
    levels: int,
    parts: Table | None,
) -> Table:
    """The fleet table with a row for each component, each checked alone.

    ``parts`` is the components table.
    """
    columns = fleet_columns(levels, dialect)
    subsystems = list(dict.fromkeys(parts.texts["subsystem"])) if parts else []
    known = {"subsystem": subsystems} if parts else None
    grid, head = peek(source, columns, "fleet", dialect)
    header = find_header(head, columns, dialect)
    by_meters = [*(column for column in columns if column.name != "age"), *METERS]
    meters = (
        find_header(head, by_meters, dialect).places.keys() if "age" not in header.places else ()
    )
    read = partial(
        read_table, dialect=dialect, most_rows=_LIMIT, known=known, doubts=fleet_doubts(dialect)
    )
    if (
        parts
        and "subsystem" not in header.places
        and (wide := component_headings(header, subsystems))
    ):
        _refuse_wide_counters(grid.source, header.headings, parts)
        table = read_wide(grid, columns, dialect, wide, parts)
    elif all(meter.name in meters for meter in METERS):
        table = read(grid, by_meters, "fleet")
        _subtract_meters(table)
    else:
        table = read(grid, columns, "fleet")
    refuse_later_format(table, "fleet table")
    if "subsystem" in table.headings and not table.mistakes:
        _drop_summed_units(table)
    if parts:
        of_ages = [(table, name) for name in with_dimension((*columns, *METERS), "age")]
        check_ages([(parts, "scale"), (parts, "life_limit"), *of_ages])
    least, most = table.numbers["min_level"], table.numbers["max_level"]
    table.complain(
        least > most,
        "min_level",
        lambda i: f"{least[i]:g} is above the max_level of {most[i]:g}; change one of them",
    )
    return table


def _refuse_wide_counters(source: str, headings: Sequence[str], parts: Table) -> None:
    """``run`` and ``last_done`` are one component's, and have no place in a row for a unit."""
    by_meter, by_date = (
        np.isfinite(parts.numbers[name]).any() for name in ("life_limit", "interval_days")
    )
    if by_date or (by_meter and any("run" in name_key(text).split() for text in headings)):
        column = "last_done" if by_date else "run"
        reason = "each component has its own, so give the table a row for each component"
        raise InputError(Mistake(reason, source, None, column))


def _drop_summed_units(table: Table) -> None:
    """Leave out a unit whose rows are the totals of each subsystem."""
    unit, names = numbered(table.texts["unit"])
    subsystem = np.array(numbered(table.texts["subsystem"])[0])
    place = subsystem * (MOST_COMPONENTS + 1) + np.nan_to_num(table.numbers["position"], nan=1)
    places, part = np.unique(place, return_inverse=True)
    if not 2 < len(names) <= MOST_COMPONENTS / len(places):
        return
    ages = np.full((len(names), len(places)), np.nan)
    ages[unit, part] = table.numbers["age"]
    if (totals := outer_totals(ages, names)[unit]).any():
        note_totals(table.source, "row", table.cells.rows[totals].tolist())
        table.keep(~totals)


def _subtract_meters(table: Table) -> None:
    now, then = (table.numbers[meter.name] for meter in METERS)
    table.numbers["age"] = now - then
    table.complain(
        then > now,
        "meter_at_install",
        lambda i: (
            f"{then[i]:.15g} is above the meter's reading now, {now[i]:.15g}; correct one of them, "
            "or give a column of ages if the meter was changed"
        ),
    )
