"""A roster as people read it: by date and clock, and each person's days."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, name_key
from jaxfleet.staff import SLACK, WEEKDAYS, Clock, Staff
from jaxfleet.tables import OutputCell, Sheet, tidy

BY_THE_CLOCK = ("date", "from", "to")


class Booking(NamedTuple):
    """A job, with some cells that say what it is."""

    what: Sequence[OutputCell]
    people: Sequence[str]
    bay: int
    start: float
    end: float


def by_the_clock(clock: Clock, start: float, end: float) -> tuple[str, str, str]:
    """The start's date, and the two times of day. An end on another day has its date."""
    first, last = clock.moment(start), clock.moment(end)
    if first is None or last is None:
        return "", "", ""
    until = f"{last:%H:%M}" if last.date() == first.date() else clock.in_words(end)
    return f"{WEEKDAYS[first.weekday()]} {first:%Y-%m-%d}", f"{first:%H:%M}", until


class Spells:
    """Cuts jobs into the stretches in which their people work on them."""

    def __init__(self, staff: Staff) -> None:
        @cache
        def shifts(people: tuple[str, ...]) -> tuple[Floats, Floats]:
            return staff.shifts([staff.number_of[name_key(name)] for name in people])

        self._shifts = shifts

    def of(self, people: Sequence[str], start: float, end: float) -> list[tuple[float, float]]:
        """Those of one job. Work that takes no time has one of no length."""
        begins, ends = self._shifts(tuple(people))
        spells = slice(np.searchsorted(ends, start + SLACK), np.searchsorted(begins, end - SLACK))
        pairs = zip(
            np.maximum(begins[spells], start).tolist(),
            np.minimum(ends[spells], end).tolist(),
            strict=True,
        )
        return list(pairs) or [(start, end)]


def personal_sheets(
    staff: Staff, clock: Clock, headings: Sequence[str], bookings: Sequence[Booking]
) -> Iterator[Sheet]:
    """For each person who has work, a row for each stretch of it, in the order of time."""
    spells = Spells(staff)
    rows: dict[str, list[list[OutputCell]]] = {name_key(name): [] for name in staff.names}
    for what, people, bay, start, end in sorted(bookings, key=lambda job: (job.start, job.end)):
        stretches = spells.of(people, start, end)
        for number, (first, last) in enumerate(stretches, 1):
            when = by_the_clock(clock, first, last) if clock.start else (tidy(first), tidy(last))
            note = f"part {number} of {len(stretches)}" * (len(stretches) > 1)
            for person in people:
                others = "; ".join(other for other in people if other != person)
                rows[name_key(person)].append([*when, *what, bay, others, note])
    columns = *(BY_THE_CLOCK if clock.start else ("start", "end")), *headings, "bay", "with", "note"
    for name, persons_rows in zip(staff.names, rows.values(), strict=True):
        if persons_rows:
            yield Sheet(name, columns, persons_rows)
