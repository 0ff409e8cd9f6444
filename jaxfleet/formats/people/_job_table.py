"""A table of jobs, which is scheduled by itself."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Indices
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import looked_up, numbered, quoted, suggestion
from jaxfleet._core._sizes import MOST_JOBS, MOST_LINKS, MOST_PEOPLE
from jaxfleet.formats.people._crew_cells import AFTER, PAUSE, Crews
from jaxfleet.formats.people._moments import LATEST_HOUR
from jaxfleet.formats.people._people import PEOPLE_COLUMNS, names_in, read_people, staff_of
from jaxfleet.scheduling.people._clock import Clock
from jaxfleet.scheduling.people._jobs import Jobs, Links, Workplace, circle_in
from jaxfleet.tables._columns import NOTHING, Column, Number, Text
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._reader import read_table
from jaxfleet.tables._source import Source
from jaxfleet.tables._table import Table

JOB_COLUMNS: tuple[Column, ...] = (
    Text("job", lookalikes=("task", "activity", "name", "id")),
    Text("unit", default="", lookalikes=("vehicle", "asset")),
    Number("time", timed=True, most=LATEST_HOUR, lookalikes=("hours", "duration")),
    Text("trade", default="", aliases=("trades",), lookalikes=("craft", "skill"), shared=True),
    AFTER,
    PAUSE,
    Number("people_on_unit", default=math.inf, positive=True, whole=True, most=MOST_PEOPLE),
)
COLUMN_NAMES = list(dict.fromkeys(column.name for column in (*JOB_COLUMNS, *PEOPLE_COLUMNS)))


class JobTable(NamedTuple):
    """What was read. ``table`` is that of the jobs, and ``units`` has each job's unit as named."""

    place: Workplace
    jobs: Jobs
    names: tuple[str, ...]
    units: tuple[str, ...]
    table: Table


def read_jobs(
    jobs: Source, people: Source, bays: int | None, clock: Clock, dialect: Dialect
) -> JobTable:
    """Both tables, checked against each other.

    Raises:
        InputError: With every mistake in them.
    """
    mistakes: list[Mistake] = []
    table = roll = None
    try:
        limit = MOST_JOBS, "jobs"
        table = read_table(
            jobs, JOB_COLUMNS, "jobs", dialect=_for(dialect, JOB_COLUMNS), most_rows=limit
        )
    except InputError as error:
        mistakes += error.mistakes
    try:
        roll = read_people(people, _for(dialect, PEOPLE_COLUMNS))
    except InputError as error:
        mistakes += error.mistakes
    staff = staff_of(roll, clock) if roll else None
    if table:
        unit, links = _units(table), _links(table)
        room, pause = _room(table, unit), table.numbers["pause"] != 0
        _check_form(table, clock)
    if table and roll and staff:
        crews = Crews(staff, roll.source)
        crew = crews.of(table)
        crews.check_shifts(table, crew, table.numbers["time"], pause)
        crews.check_room(table, crew, room[unit])
    tables = [one for one in (table, roll) if one is not None]
    if mistakes := mistakes + [m for one in tables for m in one.sorted_mistakes()]:
        raise InputError(*mistakes)
    assert table and staff  # Each is missing only for a mistake.
    crews.warn_of_idle_people()
    for one in tables:
        dialect.warn_of_unused(one.source, one.unused.values())
    never = np.full(len(room), math.inf)
    place = Workplace(staff, crews.found, bays, room, np.zeros(len(room)), never)
    work = Jobs(table.numbers["time"], crew, pause, unit, links)
    return JobTable(place, work, tuple(table.texts["job"]), tuple(table.texts["unit"]), table)


def _for(dialect: Dialect, columns: tuple[Column, ...]) -> Dialect:
    wanted = {column.name for column in columns}
    return replace(dialect, headings={n: h for n, h in dialect.headings.items() if n in wanted})


def _check_form(table: Table, clock: Clock) -> None:
    if "trade" not in table.headings:
        reason = (
            "no column is headed 'trade'; add it, with the trade of each person that a job needs"
        )
        table.mistakes.append(Mistake(reason, table.source))
    if clock.start and (measure := table.measures.get("time", "h")) != "h":
        reason = (
            f"the times are in {measure}, and shifts in hours; nothing is converted, so write hours"
        )
        table.mistakes.append(Mistake(reason, table.source, None, table.headings["time"]))


def _units(table: Table) -> Indices:
    """A job that names no unit is one by itself."""
    unit = np.array(numbered(table.texts["unit"])[0], np.int64)
    alone = unit < 0
    unit[alone] = unit.max() + 1 + np.arange(alone.sum())
    return unit


def _room(table: Table, unit: Indices) -> Floats:
    """By unit, how many people it has room for. One of its rows is enough to say so."""
    given = table.numbers["people_on_unit"]
    says = np.flatnonzero(np.isfinite(given))[::-1]
    first = np.zeros(unit.max() + 1, np.int64)
    first[unit[says]] = says
    room = np.full(len(first), math.inf)
    room[unit[says]] = given[says]
    table.complain(
        np.isfinite(given) & (given != room[unit]),
        "people_on_unit",
        lambda i: (
            f"row {table.rows[first[unit[i]]]} says {room[unit[i]]:.0f} for this unit; "
            "give a unit one number"
        ),
    )
    return room


def _links(table: Table) -> Links:
    names = table.texts["job"]
    number, distinct = numbered(names)
    firsts = {job: row for row, job in reversed(list(enumerate(number)))}
    table.complain_of_repeats(number, "job", "rename one")
    pairs = [
        (row, name) for row, text in enumerate(table.texts["after"]) for name in names_in(text)
    ]
    found = looked_up([name for _, name in pairs], distinct)
    unknown = {
        row: name
        for (row, name), job in zip(pairs, found, strict=True)
        if job < 0 and distinct and name.lower() not in NOTHING
    }

    def no_such_job(i: int) -> str:
        remedy = "put ; between two jobs" if "," in unknown[i] else suggestion(unknown[i], distinct)
        return f"there is no job {quoted(unknown[i])}; {remedy}"

    table.complain(list(unknown), "after", no_such_job)
    known = [(firsts[job], row) for (row, _), job in zip(pairs, found, strict=True) if job >= 0]
    links = np.unique(np.array(known, np.int64).reshape(-1, 2), axis=0)
    if len(links) > MOST_LINKS:
        reason = (
            f"the column names over the limit of {MOST_LINKS:,} jobs; name only the last of a chain"
        )
        table.complain(0, "after", reason)
    elif circle := circle_in(len(table), links):
        table.complain(circle[0], "after", circle_in_words([names[job] for job in circle]))
    return links


def circle_in_words(names: list[str]) -> str:
    """The mistake of jobs of which each waits for the next, and the last for the first."""
    if len(names) == 1:
        return f"{quoted(names[0])} waits for itself; take it out of this cell"
    shown = names if len(names) <= 8 else [*names[:6], f"{len(names) - 7:,} more", names[-1]]
    chain = ", which is after ".join([*shown[1:], shown[0]])
    return f"this is a circle: {shown[0]} is after {chain}; take one of these out of after"
