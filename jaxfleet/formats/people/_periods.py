"""The rows of a people table as periods of work and of absence."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache, partial
from itertools import chain
from math import inf

from jaxfleet._core import quoted
from jaxfleet.formats.people._calendar import Period, midnights_of
from jaxfleet.formats.people._moments import (
    day_first_in,
    days_of,
    hours_of,
    is_moment,
    is_whole_day,
    moment_of,
    no_start,
)
from jaxfleet.formats.people._rota import days_of_headings, is_day
from jaxfleet.formats.people._shift_cells import (
    AWAY_WORDS,
    PRESENT_WORDS,
    SPAN,
    WHOLE_DAY,
    Span,
    shift_of,
    span_of,
)
from jaxfleet.staff import HOURS_A_DAY, Clock
from jaxfleet.tables import NO, NOTHING, YES, Dialect, Table, word_key

_ALWAYS = "always"
_A_WORKING_WEEK = 5  # days
_TIMES = ("days", "from", "to", "shift", "break_from", "break_to", "valid_from", "valid_to")


def away_words(dialect: Dialect) -> dict[str, bool]:
    """For each word of ours and of the user's, whether it says that a person is away."""
    words = dict.fromkeys(PRESENT_WORDS, False) | dict.fromkeys(AWAY_WORDS, True)
    for state in ("present", "away"):
        words |= dict.fromkeys(map(word_key, dialect.words.get(state, ())), state == "away")
    return words


class _Fault(ValueError):
    """What is wrong with a row, and in which column."""


@contextmanager
def _under(column: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise error if isinstance(error, _Fault) else _Fault(str(error), column) from None


def _is_day_off(days: str, end: str, day_first: bool | None) -> bool:
    """Whether a shift from midnight to midnight may be how an export writes no shift at all."""
    weekly = days_of("daily" if days.lower() == _ALWAYS else days, day_first).weekly
    return bool(re.search(r"(?<![\d:])0?0(:?00){0,2}$", end)) and len(weekly) < _A_WORKING_WEEK


def periods_by_row(table: Table, clock: Clock) -> list[Sequence[Period]]:
    """Each row's. Mistakes are noted in the table."""
    reader = _Reader(table, clock)
    columns = [table.texts[name] for name in (*_TIMES, *reader.rota)]
    read, faults = cache(reader.periods), dict[str, dict[int, str]]()
    found: list[Sequence[Period]] = []
    for row, (away, *cells) in enumerate(zip(table.numbers["away"] > 0, *columns, strict=True)):
        try:
            found.append(read(bool(away), *cells))
        except _Fault as fault:
            found.append(())
            faults.setdefault(fault.args[1], {})[row] = fault.args[0]
    for column, reasons in faults.items():
        table.complain(list(reasons), column, reasons.__getitem__)
    return found


class _Reader:
    """Reads the cells of one row at a time, and raises ``_Fault`` for the first that is wrong."""

    def __init__(self, table: Table, clock: Clock) -> None:
        self._table, self._clock, self._words = table, clock, away_words(table.dialect)
        self._day_first = day_first_in(table, chain.from_iterable(table.texts[n] for n in _TIMES))
        self.rota = days_of_headings(table, [name for name in table.texts if is_day(name)], clock)
        timed = table.has_value("from") | table.has_value("to") | table.has_value("shift")
        works = table.numbers["away"] == 0
        self._others_have_hours = bool((timed & works).any())
        self._others_have_days = bool((table.has_value("days") & works).any())
        self._midnights = cache(self._midnights_of)

    def periods(self, away: bool, *texts: str) -> list[Period]:
        cells = ["" if text.lower() in NOTHING else text for text in texts]
        row, in_rota = dict(zip(_TIMES, cells, strict=False)), cells[len(_TIMES) :]
        if not (self.rota and not away) and not any(in_rota):
            return self._of_days(row, away)
        periods = self._of_days(row, away) if row["days"] else []
        for (heading, days), cell in zip(self.rota.items(), in_rota, strict=True):
            if not cell or word_key(cell) in (*NO, "-"):
                continue
            # A tick stands for the row's own hours.
            is_tick = word_key(cell) in (*YES, "x") and (row["from"] or row["shift"])
            hours = {} if is_tick else {"from": "", "to": "", "shift": cell}
            try:
                periods += self._of_days(row | hours | {"days": days}, away)
            except _Fault as fault:
                raise _Fault(fault.args[0], heading) from None
        return periods

    def _of_days(self, row: dict[str, str], away: bool) -> list[Period]:
        days, first, last, shift = (row[name] for name in _TIMES[:4])
        column = "shift"
        if not (shift or first) and (span := SPAN.search(days)) and ":" in span[0]:
            column, days, shift = "days", days[: span.start()].strip(" ,:"), days[span.start() :]
        if not (shift or last) and (SPAN.fullmatch(first) or self._words.get(word_key(first))):
            column, first, shift = "from", "", first
        if away and not days and is_whole_day(first) and is_whole_day(last):
            days, first, last = f"{first} to {last}", "", ""
        with _under(column):
            spans, says_away = shift_of(shift, self._words)
        away = away or bool(says_away)
        if not days and not spans:
            return self._from_the_start(row, away)
        if not days:
            raise _Fault("a shift needs its days; write them, such as Mon-Fri or daily", "days")
        midnights = self._midnights(days, row["valid_from"], row["valid_to"])
        if first or last or not spans:
            given = self._span(first, last, shift, away)
            if spans and (spans[0].begins, spans[-1].ends) != given:
                raise _Fault(f"{quoted(shift)} does not agree with from and to; keep one", column)
            spans = spans or [given]
        if spans == [WHOLE_DAY] and not away and _is_day_off(days, last or shift, self._day_first):
            reason = "00:00 to 00:00 may be a day off; write 24:00 for its end, or yes under away"
            raise _Fault(reason, "to" if last else column)
        periods = [Period(midnights, span, away) for span in spans]
        if not away and (row["break_from"] or row["break_to"]):
            periods.append(Period(midnights, self._break(row, spans), True, exact=True))
        return periods

    def _midnights_of(self, text: str, valid_from: str, valid_to: str) -> list[float]:
        with _under("days"):
            days = days_of("daily" if text.lower() == _ALWAYS else text, self._day_first)
            if lacking := no_start(self._clock, self._table.dialect.place == "flags"):
                raise ValueError(f"{quoted(text)} {lacking}")
        with _under("valid_from"):
            first = moment_of(valid_from, self._day_first).date() if valid_from else date.min
        with _under("valid_to"):
            is_open = not valid_to or "9999" in valid_to
            last = date.max if is_open else moment_of(valid_to, self._day_first).date()
        return midnights_of(days, (first, last), self._clock)

    def _span(self, first: str, last: str, shift: str, away: bool) -> Span:
        """From two times of day. Only an absence, or a table with no hours, may leave one out."""
        if not away and shift and not (first or last):
            remedy = f"write them, or for a day off {self._table.dialect.to_word('away')}"
            raise _Fault(f"the shift {quoted(shift)} has no hours; {remedy}", "shift")
        if not away and not (first and last) and self._others_have_hours:
            raise _Fault(
                "there is no time, though other rows have one; fill it in, write 00:00 to 24:00 "
                "for the whole day, or for a day off write yes under away",
                "to" if first else "from",
            )
        if not (first or last):
            return WHOLE_DAY
        with _under("from"):
            span_of(first or "00:00", "24:00")
        with _under("to"):
            return span_of(first or "00:00", last or "24:00")

    def _break(self, row: dict[str, str], spans: list[Span]) -> Span:
        with _under("break_to" if row["break_from"] else "break_from"):
            if not (row["break_from"] and row["break_to"]):
                raise ValueError("a break needs both its times; fill in this one")
            span = span_of(row["break_from"], row["break_to"])
            span = Span(*(time + HOURS_A_DAY * (span.begins < spans[0].begins) for time in span))
            if span.ends > spans[-1].ends:
                raise ValueError("the break is not within the shift; correct one of them")
        return span

    def _from_the_start(self, row: dict[str, str], away: bool) -> list[Period]:
        """A row with no days, whose times are dates or hours from the start."""
        first, last = row["from"], row["to"]
        if any(row[name] for name in _TIMES[4:]):
            raise _Fault("a break and dates of validity need the days; write them", "days")
        if not away and not (first or last) and (self._others_have_hours or self._others_have_days):
            reason = (
                "there are no hours, though other rows have some; fill them in, or write "
                f"{_ALWAYS} under from"
            )
            raise _Fault(reason, "from" if "from" in self._table.places else "days")
        if not away and is_moment(first) and not last and self._table.has_value("to").any():
            raise _Fault(
                f"there is no end, though other rows have one; fill it in, or write {_ALWAYS}", "to"
            )
        by_flag = self._table.dialect.place == "flags"
        hours = partial(hours_of, clock=self._clock, by_flag=by_flag, day_first=self._day_first)
        with _under("from"):
            begins = hours(first) if first and first.lower() != _ALWAYS else -inf
        with _under("to"):
            closing = re.sub(r"(?<=\d)[ T]23:59(:\d\d)?$", "", last)  # the end of that day
            ends = hours(closing, closes=True) if last and last.lower() != _ALWAYS else inf
            if ends <= begins or (
                re.fullmatch(r"\d\d?:\d\d(:\d\d)?", last) and ends <= HOURS_A_DAY
            ):
                wrong = "is not after from" if ends <= begins else "looks like a time of day"
                raise ValueError(
                    f"{quoted(last)} {wrong}. For times of day, name the days; without, write "
                    "both as hours from the start"
                )
        return [Period(None, Span(begins if begins > -inf else min(0, ends), ends), away)]
