"""The people and the times on a work order, which a foreman may have changed."""

import math
import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from jaxfleet._core import Floats, Mask, amount, listed, quoted, warn_about
from jaxfleet.formats.people import (
    LATEST_HOUR,
    by_the_clock,
    day_first_in,
    days_of,
    moment_of,
    names_in,
    no_start,
    read_cells,
    read_hours,
    time_of_day,
)
from jaxfleet.problem import GivenJob, ProblemData, people_named
from jaxfleet.scheduling.people import workforce_of
from jaxfleet.staff import WEEKDAYS, Clock
from jaxfleet.tables import Column, Number, Table, Text

BOOKING_COLUMNS: tuple[Column, ...] = (
    Text("people", default="", aliases=("person", "who")),
    Text("date", default=""),
    Text("from", default=""),
    Text("start", default=""),
    Text("to", default=""),
    Number("end", default=math.nan, advisory=True),
    Number("issued_end", default=math.nan, most=LATEST_HOUR),
    Number("issued", default=math.nan, most=LATEST_HOUR),
)
_HALF_A_MINUTE = 0.51 / 60  # in hours: the clock's times are rounded to the minute
_SAME = 1e-7
_EARLIEST_YEAR = 1970


def with_bookings(
    table: Table, problem: ProblemData, jobs: Sequence[GivenJob], works: Mask, to_replan: bool
) -> list[GivenJob]:
    """The ``jobs`` of the rows that have work, with their people and times.

    Mistakes are noted in the table. In one that is read ``to_replan``, a job that has begun needs
    its start, and any other may name somebody who has since left.
    """
    rows = np.flatnonzero(works)
    begun = np.isin(np.arange(len(table)), rows[[bool(job.status) for job in jobs]])
    if not {"people", "date", "issued"} & table.headings.keys():
        if "start" in table.headings:
            warn_about(table.source, "it has no column for people, so its times are not kept.")
        table.require("people", np.flatnonzero(begun & to_replan), "since the work has begun")
        return list(jobs)
    names, strangers = workforce_of(problem).place.staff.names, dict[str, None]()

    def people_in(row: int, text: str) -> tuple[int, ...]:
        try:
            return people_named(problem, names_in(text, names))
        except ValueError as error:
            if begun[row]:
                remedy = "Whoever did the work needs a row among the people, if only as away"
                raise ValueError(f"{error}. {remedy}".replace("?.", "?")) from None
            if not to_replan:
                raise
            strangers[text] = None
            return ()

    people = read_cells(table, "people", people_in, names)
    start = _starts(table, problem.clock, works, begun & to_replan)
    if strangers:
        reason = f"not among the people, so others do their jobs: {listed(strangers)}."
        warn_about(table.source, reason)
    end = _ends(table, problem.clock, start, begun)
    return [
        job._replace(people=people[i] or None, start=float(start[i]), end=float(end[i]))
        for job, i in zip(jobs, rows.tolist(), strict=True)
    ]


def _midnight(text: str, clock: Clock, day_first: bool | None = None) -> float:
    """The wall hours to the beginning of a date, which may have its day of the week before it."""
    if lacking := no_start(clock, by_flag=False):
        raise ValueError(f"{quoted(text)} {lacking}")
    found = re.fullmatch(r"([^\W\d]{2,9})\.?,?\s+(\d{4}-.*)", text)
    date = moment_of(found[2] if found else text, day_first).date()
    if found and date.weekday() not in days_of(found[1]).weekly:
        day = WEEKDAYS[date.weekday()]
        raise ValueError(f"{date} is a {day}, not a {found[1]}; correct the date or the weekday")
    return clock.midnight(date)


def _starts(table: Table, clock: Clock, works: Mask, required: Mask) -> Floats:
    """A start stands twice, in hours and by the clock. The one that was changed holds."""
    hours = np.array(read_hours(table, "start", clock), float)
    if clock.start and "start" in table.headings:
        on_the_clock = [
            bool(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text)) for text in table.texts["start"]
        ]
        reason = "looks like a time of day; write that under from, or here the hours from the start"
        table.complain_of_cells(works & np.array(on_the_clock, bool), "start", reason)
    order = day_first_in(table, table.texts["date"])
    day = np.array(read_cells(table, "date", lambda _, text: _midnight(text, clock, order)), float)
    hour = np.array(read_cells(table, "from", lambda _, text: time_of_day(text)), float)
    sound = works & ~(table.faulty["date"] | table.faulty["from"] | table.faulty["start"])
    for name, given, other in (("date", day, hour), ("from", hour, day)):
        reason = "a start needs both date and from; fill in this one, or empty the other"
        table.complain(sound & np.isnan(given) & ~np.isnan(other), name, reason)
    on_clock, issued = np.array(list(map(clock.elapsed, day + hour))), table.numbers["issued"]

    def shows_on_the_clock(times: Floats) -> Mask:
        return abs(day + hour - np.array(list(map(clock.wall, times)))) <= _HALF_A_MINUTE

    # An empty cell was changed too, if the table has its column.
    hours_kept = abs(hours - issued) <= _SAME if "start" in table.headings else ~np.isnan(issued)
    clock_kept = shows_on_the_clock(issued)
    clock_kept |= ("date" not in table.headings) & ~np.isnan(issued)
    agree = shows_on_the_clock(hours)
    table.complain(
        sound & ~(hours_kept | clock_kept | agree | np.isnan(hours + on_clock)),
        "start",
        lambda i: (
            f"hour {amount(hours[i])} is {clock.in_words(hours[i])}, but date and from say "
            f"{clock.in_words(on_clock[i])}; make them agree, or empty the one that is out of date"
        ),
    )
    start = np.select(
        [hours_kept & clock_kept, hours_kept, clock_kept, np.isnan(hours)],
        [issued, on_clock, hours, on_clock],
        hours,
    )
    table.complain(
        sound & (start < 0),
        "date" if "date" in table.headings else "start",
        f"this is before the workshop's start, {clock.in_words(0)}; give a later time",
    )
    untimed = sound & required & np.isnan(start) & np.isnan(day) & np.isnan(hour)
    table.complain(untimed, "start", "the work has begun, so give the time at which it did")
    loose = sound & ~required & np.isnan(start) & (np.isnan(day) == np.isnan(hour))
    if loose.any() and not np.isnan(start[works]).all():
        rows = listed(np.array(table.rows)[loose], 5)
        warn_about(table.source, f"a job with no time is put into the first gap: row {rows}.")
    return start


def _until(text: str, clock: Clock, start: float) -> float:
    """A cell under ``to``. With no date, it is the first such time after the start."""
    found = re.fullmatch(r"(?:([^\W\d]{2,9})\.?,?\s+)?(\d{4}-\d\d-\d\d[ T])?(.+)", text)
    assert found is not None and clock.start is not None
    weekday, date, hour = found[1], found[2], time_of_day(found[3])
    # A spreadsheet keeps a time of day as one on its first date.
    if date and int(date[:4]) > _EARLIEST_YEAR:
        return clock.elapsed(_midnight(f"{weekday or ''} {date[:-1]}".strip(), clock) + hour)
    first = (clock.start + timedelta(hours=clock.wall(start))).date()
    days = (first + timedelta(n) for n in range(2 * len(WEEKDAYS)))
    named = (day for day in days if not weekday or day.weekday() in days_of(weekday).weekly)
    ends = (clock.elapsed(clock.midnight(day) + hour) for day in named)
    return next(end for end in ends if end >= start - _HALF_A_MINUTE)


def _ends(table: Table, clock: Clock, start: Floats, begun: Mask) -> Floats:
    """The end of each job that has begun, by whichever of its two forms was changed; else NaN."""
    hours, issued, issued_end = (table.numbers[name] for name in ("end", "issued", "issued_end"))

    def if_changed(row: int, text: str) -> float | None:
        if not (begun[row] and clock.start and start[row] >= 0):
            return None
        was = issued[row], issued_end[row]
        if not np.isnan(was).any() and text == by_the_clock(clock, *was)[2]:
            return None
        end = _until(text, clock, start[row])
        return None if abs(end - issued_end[row]) <= _HALF_A_MINUTE else end

    on_clock = np.array(read_cells(table, "to", if_changed), float)
    # An end that was not changed is out of date once its start has moved.
    stale = (abs(hours - issued_end) <= _SAME) & (abs(start - issued) > _SAME)
    by_hours = np.isnan(on_clock) | (abs(on_clock - hours) <= _HALF_A_MINUTE)
    end = np.where(by_hours, np.where(stale, on_clock, hours), on_clock)
    return np.where(begun & (end >= start), end, np.nan)
