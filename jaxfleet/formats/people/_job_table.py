"""A table of jobs, which is scheduled by itself."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core import (
    MOST_JOBS,
    MOST_LINKS,
    MOST_PEOPLE,
    Floats,
    Indices,
    InputError,
    Mistake,
    numbered,
    quoted,
)
from jaxfleet.formats.people._crew_cells import (
    AFTER,
    CREW_DOUBTS,
    HEADCOUNT,
    PAUSE,
    SAY_NOBODY,
    Crews,
)
from jaxfleet.formats.people._moments import LATEST_HOUR
from jaxfleet.formats.people._people import PEOPLE_COLUMNS, read_people, staff_of
from jaxfleet.formats.people._waiting import STAY_COLUMNS, jobs_before, stays_of
from jaxfleet.staff import Clock, Jobs, Links, Workplace, circle_in
from jaxfleet.tables import (
    CANCELLED,
    DONE,
    NO,
    Column,
    Dialect,
    Doubt,
    Number,
    Source,
    Table,
    Text,
    is_number,
    is_several,
    is_written_date,
    read_table,
    selection_mistakes,
    state_doubts,
)

JOB_COLUMNS: tuple[Column, ...] = (
    Text("job", lookalikes=("task", "activity", "name", "id")),
    Text("unit", default="", lookalikes=("vehicle", "asset")),
    Number(
        "time", timed=True, dimension="work", most=LATEST_HOUR, lookalikes=("hours", "duration")
    ),
    Text("trade", default="", aliases=("trades",), lookalikes=("craft", "skill"), shared=True),
    HEADCOUNT,
    AFTER,
    PAUSE,
    *STAY_COLUMNS,
    Number("people_on_unit", default=math.inf, positive=True, whole=True, most=MOST_PEOPLE),
)
_DOUBTS = (
    *state_doubts(
        "a job that is not to be scheduled",
        f"{CANCELLED}|{DONE}|in progress|inprg|started|on hold|deferred",
        "open|new|planned|scheduled|released|rel|appr|wsch|ready|assigned|not started|to ?do",
    ),
    Doubt(
        "how much of a job is done",
        r"%|percent|progress|remaining|actual",
        remedy="give only the work that is left",
    ),
    Doubt(
        "a part of an outline, whose summary rows are no jobs",
        r"outline|\bwbs\b|parent|summary$|indent|^level$",
        lambda word: word not in ("1", *NO),
        remedy="delete those rows, and let the jobs wait for each other",
    ),
    Doubt(
        "a wait between two jobs",
        r"\b(lag|lead|delay|wait)\b",
        is_number,
        remedy="write it as a job for nobody",
    ),
    Doubt(
        "the jobs that wait for this one",
        r"success|^(before|blocks)$",
        remedy="name this job under their after",
    ),
    Doubt("the jobs that this one waits for", r"predec|depend|blocked by|prereq", column="after"),
    Doubt(
        "how often the job is done",
        r"qty|quantit|^count$|repeat",
        is_several,
        remedy="give each time a row",
    ),
    *CREW_DOUBTS,
    Doubt(
        "when a job may be done, or show that {time} counts days",
        r"^(?!.*(creat|updat|modif|export|print|request|report|raised|logged))",
        is_written_date,
        as_written=True,
        remedy="map it to arrives or due, and write {time} in hours",
    ),
)
# A job with such a name is no mere wait.
_WORK = re.compile(
    r"re(?!st|lease)|chang|fit|strip|install|inspect|test|servic|overhaul|weld|clean|lift|check",
    re.I,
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
        own = replace(_for(dialect, JOB_COLUMNS), measures={"work": "h"} if clock.start else {})
        table = read_table(jobs, JOB_COLUMNS, "jobs", dialect=own, most_rows=limit, doubts=_DOUBTS)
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
        arrives, due = stays_of(table, unit, len(room), clock)
        _check_trades(table, links)
    if table and roll and staff:
        crews = Crews(staff, roll.source)
        crew = crews.of(table)
        crews.check_shifts(table, crew, table.numbers["time"], pause)
        crews.check_room(table, crew, room[unit])
        if not table.mistakes:
            crews.check_trades(roll)
    tables = [one for one in (table, roll) if one is not None]
    mistakes = mistakes or selection_mistakes(dialect, tables)
    if mistakes := mistakes + [m for one in tables for m in one.sorted_mistakes()]:
        raise InputError(*mistakes)
    assert table and staff  # Each is missing only for a mistake.
    for one in tables:
        dialect.warn_of_unused(one.source, one.unused.values())
    place = Workplace(staff, crews.found, bays, room, arrives, due)
    work = Jobs(table.numbers["time"], crew, pause, unit, links)
    return JobTable(place, work, tuple(table.texts["job"]), tuple(table.texts["unit"]), table)


def _for(dialect: Dialect, columns: tuple[Column, ...]) -> Dialect:
    wanted = {column.name for column in columns}
    return replace(dialect, headings={n: h for n, h in dialect.headings.items() if n in wanted})


def _check_trades(table: Table, links: Links) -> None:
    """Only a wait, which another job comes after, may leave its trade out."""
    if "trade" not in table.headings:
        reason = (
            "no column is headed 'trade'; add it, with the trade of each person that a job needs"
        )
        table.mistakes.append(Mistake(reason, table.source))
    is_wait = np.isin(np.arange(len(table)), links[:, 0])
    is_wait &= [not _WORK.match(name) for name in table.texts["job"]]
    has_none = np.array([not text for text in table.texts["trade"]], bool)
    table.refuse_empty("trade", has_none & ~is_wait & (table.numbers["time"] > 0), SAY_NOBODY)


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
    before = jobs_before(table, distinct, "job")
    known = [(firsts[job], row) for row, job in before]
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
