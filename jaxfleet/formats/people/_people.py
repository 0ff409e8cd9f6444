"""The people table: who has which trades, and when they work."""

import logging
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import cache
from math import inf

import numpy as np

from jaxfleet._core._names import listed, numbered, quoted, suggestion
from jaxfleet._core._sizes import MOST_DAYS, MOST_PEOPLE, MOST_PEOPLE_ROWS
from jaxfleet.formats.people._moments import (
    Days,
    days_of,
    hours_of,
    no_start,
    read_cells,
    time_of_day,
    warn_of_whole_days,
)
from jaxfleet.scheduling.people._clock import HOURS_A_DAY, Clock
from jaxfleet.scheduling.people._staff import Spell, Staff
from jaxfleet.tables._columns import Choice, Column, Text
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._reader import read_table
from jaxfleet.tables._source import Source
from jaxfleet.tables._table import Table

YES_OR_NO = {"yes": 1, "no": 0, "y": 1, "n": 0, "true": 1, "false": 0, "1": 1, "0": 0}
PEOPLE_COLUMNS: tuple[Column, ...] = (
    Text("person", continued_by=("days", "from"), lookalikes=("name", "employee", "worker")),
    Text("trade", default="", aliases=("trades",), lookalikes=("craft", "skill"), shared=True),
    Text("days", default="", aliases=("day",), lookalikes=("date", "weekdays", "shift")),
    Text("from", default="", lookalikes=("start", "begin", "starts", "start time")),
    Text("to", default="", lookalikes=("end", "until", "ends", "finish", "end time")),
    Choice("away", words=YES_OR_NO | {"x": 1}, default=0, lookalikes=("absent", "leave", "off")),
)
LAST_HOUR = MOST_DAYS * HOURS_A_DAY
"""Shifts are laid out so far."""


def names_in(text: str) -> list[str]:
    """Those that a cell lists, with ``;`` between them."""
    return [name for name in (part.strip() for part in text.split(";")) if name]


def read_people(source: Source, dialect: Dialect) -> Table:
    """The table, with its cells as they were written."""
    limit = MOST_PEOPLE_ROWS, "rows"
    return read_table(source, PEOPLE_COLUMNS, "people", dialect=dialect, most_rows=limit)


def staff_of(table: Table, clock: Clock) -> Staff | None:
    """The people of a table, or ``None`` if it has mistakes, which are noted in it."""
    person, names = numbered(table.texts["person"])
    if len(names) > MOST_PEOPLE:
        reason = f"there are over the limit of {MOST_PEOPLE:,} people; split the problem"
        table.complain(person.index(MOST_PEOPLE), "person", reason)
        return None
    pairs = [
        (p, one)
        for p, text in zip(person, table.texts["trade"], strict=True)
        for one in names_in(text)
        if p >= 0
    ]
    trade, trades = numbered([name for _, name in pairs])
    able = np.zeros((len(names), len(trades)), bool)
    able[[p for p, _ in pairs], trade] = True
    spells = list(_spells(table, person, clock))
    if table.mistakes:
        return None
    _check_each_person(table, person, names, able)
    if table.mistakes:
        return None
    staff = Staff.from_spells(names, trades, able, spells)
    if not (works := staff.on.any(0)).all():
        logging.getLogger("jaxfleet").warning(
            "%s: these have no hours in the %d days from the start: %s.",
            *(table.source, MOST_DAYS, listed(np.array(names, object)[~works])),
        )
    return staff


def _check_each_person(
    table: Table, person: list[int], names: tuple[str, ...], able: np.ndarray
) -> None:
    firsts = np.unique(person, return_index=True)[1]
    comes = np.isin(np.arange(len(names)), np.array(person)[table.numbers["away"] == 0])
    others = [name for name, there in zip(names, comes, strict=True) if there]

    def only_away(i: int) -> str:
        name = names[person[i]]
        remedy = f", or {suggestion(name, others)}" if others else ""
        return f"{quoted(name)} is only ever away; add a row with their hours{remedy}"

    table.complain(firsts[~comes], "person", only_away)
    reason = "has a ; which stands between two people on a work order; write the name without"
    table.complain_of_cells(firsts[[";" in name for name in names]], "person", reason)
    table.complain(
        firsts[comes & ~able.any(1)],
        "trade",
        lambda i: f"{quoted(names[person[i]])} has no trade; give one, or several with ; between",
    )


def _spells(table: Table, person: list[int], clock: Clock) -> Iterator[Spell]:
    by_flag, written = table.dialect.place == "flags", table.texts["days"]

    @cache
    def read_days(text: str) -> Days:
        days = days_of(text)
        if lacking := no_start(clock, by_flag):
            raise ValueError(f"{quoted(text)} {lacking}")
        return days

    @cache
    def read_time(text: str, on_days: bool, closes: bool) -> float:
        return (
            time_of_day(text) if on_days else hours_of(text, clock, closes=closes, by_flag=by_flag)
        )

    days = read_cells(table, "days", lambda _, text: read_days(text))
    on_days = [
        rows_days is not None or wrong
        for rows_days, wrong in zip(days, table.faulty["days"], strict=True)
    ]
    begins = read_cells(table, "from", lambda i, text: read_time(text, on_days[i], False))
    ends = read_cells(table, "to", lambda i, text: read_time(text, on_days[i], True))
    warn_of_whole_days(table, "to")
    backwards = [
        i
        for i, (first, last) in enumerate(zip(begins, ends, strict=True))
        if not on_days[i] and last is not None and last <= (-inf if first is None else first)
    ]
    reason = (
        "is not after from. For times of day, name the days; without, both are hours from the start"
    )
    if backwards:
        table.complain_of_cells(backwards, "to", reason)
    if by_the_clock := [
        table.rows[i]
        for i, text in enumerate(table.texts["to"])
        if not written[i]
        and text.count(":")
        and len(text) <= len("24:00:00")
        and (ends[i] or inf) <= HOURS_A_DAY
    ]:
        logging.getLogger("jaxfleet").warning(
            "%s: with no days, from and to are hours from the start, and no daily shift: row %s.",
            *(table.source, listed(by_the_clock, 5)),
        )
    _warn_of_past_absences(table, days, ends, clock)
    midnights = cache(lambda rows_days: _midnights(rows_days, clock))
    for who, rows_days, first, last, away in zip(
        person, days, begins, ends, table.numbers["away"], strict=True
    ):
        if rows_days is None:
            yield Spell(who, first or 0, inf if last is None else last, bool(away))
            continue
        first, last = first or 0, HOURS_A_DAY if last is None else last
        last += HOURS_A_DAY * (last <= first)
        for midnight in midnights(rows_days):
            if midnight + first < LAST_HOUR:
                yield Spell(who, midnight + first, min(midnight + last, LAST_HOUR), bool(away))


def _warn_of_past_absences(
    table: Table, days: list[Days | None], ends: list[float | None], clock: Clock
) -> None:
    """Such a row changes nothing, and most often has the wrong year."""

    def is_past(row: int) -> bool:
        if (its_days := days[row]) is None:
            return (end := ends[row]) is not None and end <= 0
        assert clock.start is not None
        eve = clock.start.date() - timedelta(1)  # A night shift runs into the next day.
        return not its_days.weekly and all(last < eve for _, last in its_days.dated)

    absences = np.flatnonzero(table.numbers["away"] > 0).tolist()
    if past := [table.rows[row] for row in absences if is_past(row)]:
        logging.getLogger("jaxfleet").warning(
            "%s: an absence that is over before the workshop's start changes nothing: row %s.",
            *(table.source, listed(past, 5)),
        )


def _midnights(days: Days, clock: Clock) -> list[float]:
    """The starts of those days. A night shift of the day before the start runs into it."""
    assert clock.start is not None
    dates = (clock.start.date() + timedelta(number) for number in range(-1, MOST_DAYS + 1))
    return [
        clock.hours(datetime.combine(date, time()))
        for date in dates
        if date.weekday() in days.weekly or any(first <= date <= last for first, last in days.dated)
    ]
