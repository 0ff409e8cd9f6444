"""Moments, days and times of day as a planner writes them. A fault is a ``ValueError``."""

import logging
import math
import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from functools import cache
from itertools import compress
from typing import Any, NamedTuple, TypeVar

from jaxfleet._core._names import listed, quoted
from jaxfleet.scheduling.people._clock import HOURS_A_DAY, Clock
from jaxfleet.tables._columns import NOTHING, Number
from jaxfleet.tables._dates import is_written_date, one_date, share_of_day
from jaxfleet.tables._grid import as_cell, as_text
from jaxfleet.tables._measures import clock_hours, split_suffix
from jaxfleet.tables._numbers import readings
from jaxfleet.tables._table import Table

T = TypeVar("T")

LATEST_HOUR = 1e9
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS_OF_DAYS = {"daily": range(7), "every day": range(7), "weekdays": range(5), "weekend": (5, 6)}
_TO = r"\s*(?:\.\.+|\u2013|\u2014)\s*|\s+(?:to|-)\s+"
_SPREADSHEET_EPOCH, _NEAR_DAYS = datetime(1899, 12, 30), 1000
_EARLIEST_YEAR, _LATEST_YEAR = 1970, 2200


class Days(NamedTuple):
    """Days of every week, with 0 for Monday; and stretches of dates, with both their ends."""

    weekly: frozenset[int]
    dated: tuple[tuple[date, date], ...]


def no_start(clock: Clock, by_flag: bool) -> str | None:
    """What to say of a day or a date, if the clock cannot place it."""
    how = "give --start" if by_flag else "write start under [workshop], or give start=,"
    return None if clock.start else f"needs the workshop's start; {how} such as 2027-01-04T06:00"


def moment_of(value: Any) -> datetime:
    """A date, perhaps with a time of day. A zone is passed over, as times are on the wall clock."""
    if isinstance(value, datetime):
        moment = datetime.combine(value.date(), value.time())
    else:
        text = re.sub(r"(:\d\d)\s*(Z|[+-]\d\d:?\d\d)$", r"\1", as_text(as_cell(value)))
        if not is_written_date(text):
            raise ValueError(f"{quoted(text)} is not a date; write one such as 2027-01-04T06:00")
        moment = datetime(1970, 1, 1) + timedelta(seconds=round(86400 * one_date(text, None)))
    if not _EARLIEST_YEAR < moment.year < _LATEST_YEAR:
        raise ValueError(f"{quoted(value)} is too far from the present; check its year")
    return moment


def is_moment(value: Any) -> bool:
    """Whether a value is a date, and no number of hours."""
    return isinstance(value, date) or (isinstance(value, str) and is_written_date(value.strip()))


def hours_of(value: Any, clock: Clock, *, closes: bool = False, by_flag: bool = False) -> float:
    """Hours from the start, given as such or by date. A date alone that ``closes`` is its end."""
    text = as_text(as_cell(value))
    if is_moment(value):
        if lacking := no_start(clock, by_flag):
            raise ValueError(f"{quoted(text)} {lacking}")
        return clock.hours(moment_of(value)) + HOURS_A_DAY * (closes and _is_whole_day(text))
    if (hours := clock_hours(text)) is not None:
        return hours
    number, measure = split_suffix(text)
    if measure not in (None, "h"):
        raise ValueError(f"{quoted(text)} is not in hours; nothing is converted, so write hours")
    mark = "." if "," not in number else None
    hours = Number("hours", most=LATEST_HOUR).read(number, readings(number), mark)
    if clock.start and abs(hours - (clock.start - _SPREADSHEET_EPOCH).days) < _NEAR_DAYS:
        raise ValueError(f"{text} looks like a spreadsheet's number for a date; format it as one")
    return hours


def _is_whole_day(text: str) -> bool:
    return is_moment(text) and not re.search(r"\d:\d|[ T]\d\d?\.\d\d$", text)


def warn_of_whole_days(table: Table, column: str) -> None:
    """A spreadsheet gives midnight as a date alone, which here is the end of that day."""
    texts = table.texts[column]
    rows = list(compress(table.rows, map(_is_whole_day, texts)))
    if rows and (len(rows) < sum(map(is_moment, texts)) or table.in_a_workbook):
        logging.getLogger("jaxfleet").warning(
            "%s: in %s, a date with no time of day is read as the end of that day: row %s.",
            *(table.source, quoted(table.headings[column]), listed(rows, 5)),
        )


def time_of_day(text: str) -> float:
    """The hours since midnight, up to 24."""
    # A spreadsheet keeps a time of day as one on its first date.
    text = re.sub(r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]", "", text)
    if found := re.fullmatch(r"(\d\d?)\s*(?:h|([ap])\.?m\.?)?|(\d\d?)[.,h]?([0-5]\d)", text, re.I):
        text = f"{found[1] or found[3]}:{found[4] or '00'}" + (f" {found[2]}m" if found[2] else "")
    if re.fullmatch(r"24:00(:00)?", text):
        return HOURS_A_DAY
    if math.isnan(share := share_of_day(text)) or share > 1:
        raise ValueError(f"{quoted(text)} is not a time of day; write one such as 06:30")
    return round(share * 86400) / 3600


def _weekday(text: str) -> int | None:
    word = text.strip(" .").casefold()
    return next((i for i, day in enumerate(_WEEKDAYS) if word[1:] and day.startswith(word)), None)


def days_of(text: str) -> Days:
    """Such as ``Mon-Fri``, ``Mon; Wed``, ``2027-01-05`` or ``2027-01-05 to 2027-01-08``."""
    weekly, dated = set[int](), []
    separators = ";" if re.search(r"\d{4}", text) and not re.search(r"\d{4}-", text) else "[;,]"
    for part in filter(None, (part.strip() for part in re.split(separators, text))):
        ends = re.split(_TO, part) if re.search(r"\d", part) else re.split(f"{_TO}|-", part)
        first, last = _weekday(ends[0]), _weekday(ends[-1])
        if part.casefold() in _SETS_OF_DAYS:
            weekly.update(_SETS_OF_DAYS[part.casefold()])
        elif len(ends) <= 2 and first is not None and last is not None:
            weekly.update((first + step) % 7 for step in range((last - first) % 7 + 1))
        elif len(ends) <= 2 and all(map(is_written_date, ends)):
            dated.append((moment_of(ends[0]).date(), moment_of(ends[-1]).date()))
            if dated[-1][1] < dated[-1][0]:
                raise ValueError(
                    f"{quoted(part)} ends before it begins; put the earlier date first"
                )
        else:
            forms = "Mon-Fri, or Mon; Wed, or a date such as 2027-01-05"
            raise ValueError(f"{quoted(part)} names no day; write {forms}")
    return Days(frozenset(weekly), tuple(dated))


def read_cells(
    table: Table, column: str, read: Callable[[int, str], T], names: Iterable[str] = ()
) -> list[T | None]:
    """What ``read`` makes of each row's number and text; ``None`` if that is empty or wrong.

    A word for nothing, such as NA, is empty unless it is one of the ``names``.
    """
    nothing = NOTHING - {name.lower() for name in names}
    values: list[T | None] = []
    faults: dict[int, str] = {}
    for row, text in enumerate(table.texts[column]):
        try:
            values.append(None if text.lower() in nothing else read(row, text))
        except (ValueError, OverflowError) as error:
            values.append(None)
            faults[row] = str(error)
    table.complain(list(faults), column, faults.__getitem__)
    table.faulty[column][list(faults)] = True
    return values


def read_hours(table: Table, column: str, clock: Clock, closes: bool = False) -> list[float | None]:
    """A column of hours from the start, or of dates and times."""
    by_flag = table.dialect.place == "flags"
    if closes:
        warn_of_whole_days(table, column)
    hours = cache(lambda text: hours_of(text, clock, closes=closes, by_flag=by_flag))
    return read_cells(table, column, lambda _, text: hours(text))
