"""From a person's shifts and absences to their spells. A night belongs to the day it starts on."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from jaxfleet._core import MOST_DAYS
from jaxfleet.formats.people._moments import Days
from jaxfleet.formats.people._shift_cells import WHOLE_DAY, Span
from jaxfleet.staff import HOURS_A_DAY, Clock, Spell

LAST_HOUR = MOST_DAYS * HOURS_A_DAY
"""Shifts are laid out so far."""
_LONGEST_BREAK = 2  # Hours of work that are no further apart than this are one shift.


class Period(NamedTuple):
    """A span on each day that begins at one of some ``midnights``; with none, hours from the start.

    An absence that is ``exact`` is never moved to the day of a night shift.
    """

    midnights: Sequence[float] | None
    span: Span
    away: bool
    exact: bool = False


def midnights_of(days: Days, valid: tuple[date, date], clock: Clock) -> list[float]:
    """The starts of those days, in wall hours. A night of the day before the start runs into it."""
    assert clock.start is not None
    eve = clock.start.date() - timedelta(1)
    first, last = max(valid[0], eve), min(valid[1], eve + timedelta(MOST_DAYS + 1))

    def between(begin: date, end: date) -> Iterator[date]:
        return (begin + timedelta(number) for number in range((end - begin).days + 1))

    dates = {day for begin, end in days.dated for day in between(max(begin, first), min(end, last))}
    if days.weekly:
        dates.update(day for day in between(first, last) if day.weekday() in days.weekly)
    return sorted(map(clock.midnight, dates))


def spells_of(person: int, periods: Sequence[Period], clock: Clock) -> list[Spell]:
    """Those of one person."""

    def on_days(span: Span, midnights: Sequence[float]) -> list[Span]:
        return [
            Span(clock.elapsed(m + span.begins), clock.elapsed(m + span.ends)) for m in midnights
        ]

    work: list[Span] = []
    for midnights, span in _joined(period for period in periods if not period.away):
        if midnights is None:
            work.append(span)
        else:
            work += [
                Span(min(a, LAST_HOUR), min(b, LAST_HOUR)) for a, b in on_days(span, midnights)
            ]
    absences: list[Span] = []
    shifts = _Shifts(work if any(period.away for period in periods) else [])
    for midnights, span, _, exact in (period for period in periods if period.away):
        if midnights is None or exact:
            absences += [span] if midnights is None else on_days(span, midnights)
        elif span == WHOLE_DAY:
            absences += [Span(*map(shifts.after, day)) for day in on_days(span, midnights)]
        else:
            next_days = [midnight + HOURS_A_DAY for midnight in midnights]
            readings = on_days(span, midnights), on_days(span, next_days)
            absences += shifts.breaks(on_days(WHOLE_DAY, midnights), *readings)
    return [Spell(person, *span) for span in work] + [Spell(person, *s, True) for s in absences]


def _joined(periods: Iterable[Period]) -> Iterator[tuple[Sequence[float] | None, Span]]:
    """With the spans that overlap on the same days as one, since each is laid out for months."""
    by_days: dict[int, list[Period]] = {}
    for period in periods:
        by_days.setdefault(id(period.midnights), []).append(period)
    for alike in by_days.values():
        for span in _merged([period.span for period in alike], gap=0):
            yield alike[0].midnights, span


def _merged(spans: Iterable[Span], gap: float) -> list[Span]:
    """In order, with those joined that are no further apart than a gap."""
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.begins <= joined[-1].ends + gap:
            joined[-1] = Span(joined[-1].begins, max(joined[-1].ends, span.ends))
        else:
            joined.append(span)
    return joined


class _Shifts:
    """A person's hours, joined across short breaks. Those that last over a day are left out."""

    def __init__(self, work: Sequence[Span]) -> None:
        joined = _merged(work, _LONGEST_BREAK)
        self._shifts = [span for span in joined if span.ends - span.begins <= HOURS_A_DAY]
        self._ends = [span.ends for span in self._shifts]

    def _during(self, span: Span) -> list[Span]:
        first = bisect_right(self._ends, span.begins)
        return [shift for shift in self._shifts[first : first + 2] if shift.begins < span.ends]

    def after(self, time: float) -> float:
        """That time, or the end of the shift that is under way then."""
        return max([time, *(shift.ends for shift in self._during(Span(time, time)))])

    def breaks(self, days: list[Span], same_day: list[Span], next_day: list[Span]) -> list[Span]:
        """A break on some days, at its time on each day or on the next: in that day's own shift.

        If more of its times fall into shifts as they stand, it was written with the days on which
        they fall, as Tue-Sat is for the nights of Mon-Fri.
        """

        def is_in_own_shift(span: Span, day: Span) -> bool:
            return any(day.begins <= shift.begins < day.ends for shift in self._during(span))

        moved = [
            later if is_in_own_shift(later, day) and not is_in_own_shift(span, day) else span
            for day, span, later in zip(days, same_day, next_day, strict=True)
        ]
        in_own = sum(map(is_in_own_shift, moved, days))
        return moved if in_own >= sum(bool(self._during(span)) for span in same_day) else same_day
