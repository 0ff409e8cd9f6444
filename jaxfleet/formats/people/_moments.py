"""Moments, days and times of day as a planner writes them. A fault is a ``ValueError``."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from jaxfleet._core import quoted
from jaxfleet.staff import HOURS_A_DAY, Clock
from jaxfleet.tables import (
    NOTHING,
    Number,
    Table,
    as_cell,
    as_text,
    clock_hours,
    factor,
    is_written_date,
    one_date,
    readings,
    readings_of,
    share_of_day,
    split_suffix,
)

T = TypeVar("T")

LATEST_HOUR = 1e9
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS_OF_DAYS = {"daily": range(7), "every day": range(7), "weekdays": range(5), "weekend": (5, 6)}
_TO = r"\s*(?:\.\.+|\u2013|\u2014)\s*|\s+(?:to|-)\s+"
_ZONE = re.compile(
    r"(?P<time>.*:\d\d(?:\.\d+)?(?:\s*[ap]\.?m\.?)?)\s*"
    r"(?:(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?"
    r"|(?P<name>(?![ap]m$)[a-z]{1,5}))",
    re.I,
)
_DAY_AND_MONTH = re.compile(r"(?<![\d/.:-])\d\d?([-/.])\d\d?\1(?:\d{4}|\d\d)(?!\d)")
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


def moment_of(value: Any, day_first: bool | None = None) -> datetime:
    """A date, perhaps with a time of day and an offset."""
    if isinstance(value, datetime):
        moment = datetime.combine(value.date(), value.timetz())
    else:
        text, zone = _without_zone(as_text(as_cell(value)))
        if not is_written_date(text):
            raise ValueError(f"{quoted(text)} is not a date; write one such as 2027-01-04T06:00")
        seconds = round(86400 * one_date(text, day_first))
        moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=seconds)
    if not _EARLIEST_YEAR < moment.year < _LATEST_YEAR:
        raise ValueError(f"{quoted(value)} is too far from the present; check its year")
    return moment


def _without_zone(text: str) -> tuple[str, tzinfo | None]:
    if not (found := _ZONE.fullmatch(text[:80])):
        return text, None
    if found["sign"]:
        offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        return found["time"], timezone(-offset if found["sign"] == "-" else offset)
    if found["name"].upper() not in ("Z", "UTC", "GMT"):
        remedy = "write an offset such as +01:00, or nothing for the workshop's own clock"
        raise ValueError(f"in {quoted(text)}, {found['name']} may be several zones; {remedy}")
    return found["time"], UTC


def day_first_in(table: Table, texts: Iterable[str]) -> bool | None:
    """Whether some texts of a table have the day first, as the user says or as they show."""
    if table.dialect.day_first is not None:
        return table.dialect.day_first
    dates = {found[0] for text in set(texts) for found in _DAY_AND_MONTH.finditer(text)}
    fits = {tuple(not math.isnan(seconds) for seconds in readings_of(text)) for text in dates}
    shown = {by_day for by_day, by_month in fits if by_day != by_month}
    return shown.pop() if len(shown) == 1 else None


def is_moment(value: Any) -> bool:
    """Whether a value is a date, and no number of hours."""
    return isinstance(value, date) or (isinstance(value, str) and is_written_date(value.strip()))


def hours_of(
    value: Any,
    clock: Clock,
    *,
    closes: bool = False,
    by_flag: bool = False,
    day_first: bool | None = None,
) -> float:
    """Hours from the start, given as such or by date. A date alone that ``closes`` is its end."""
    text = as_text(as_cell(value))
    if is_moment(value):
        if lacking := no_start(clock, by_flag):
            raise ValueError(f"{quoted(text)} {lacking}")
        moment = moment_of(value, day_first)
        if moment.tzinfo and not clock.zone:
            how = "give --timezone" if by_flag else "write timezone under [workshop], or give it,"
            raise ValueError(
                f"{quoted(text)} has an offset, and the workshop's start has none; {how} such as "
                "Europe/Berlin"
            )
        return clock.hours(moment + timedelta(days=closes and is_whole_day(text)))
    if (hours := clock_hours(text)) is not None:
        return hours
    number, measure = split_suffix(text)
    if not (in_hours := factor(measure or "h", "h")):
        raise ValueError(f"{quoted(text)} is not in hours; write hours")
    mark = "." if "," not in number else None
    hours = Number("hours", most=LATEST_HOUR).read(number, readings(number), mark) * in_hours
    if clock.start and abs(hours - (clock.start - _SPREADSHEET_EPOCH).days) < _NEAR_DAYS:
        raise ValueError(f"{text} looks like a spreadsheet's number for a date; format it as one")
    return hours


def is_whole_day(text: str) -> bool:
    """Whether a text is a date with no time of day."""
    return is_moment(text) and not re.search(r"\d:\d|[ T]\d\d?\.\d\d$", text)


def refuse_unclear_midnights(table: Table, column: str) -> None:
    """A date alone is the end of that day, but a workbook gives the midnight before it so too."""
    if table.in_a_workbook and column in table.places:
        whole = table.cells.each(table.places[column], is_whole_day)
        if (table.cells.each(table.places[column], is_moment) & ~whole).any():
            reason = (
                "stands among times, and may be the beginning or the end of that day; write 23:59 "
                "on the last day that is meant"
            )
            table.complain_of_cells(whole & ~table.faulty[column], column, reason)


def time_of_day(text: str) -> float:
    """The hours since midnight, up to 24."""
    if re.fullmatch(r"24:00(:00)?|1900-01-01([ T]00:00(:00)?)?", text):  # as a workbook has it
        return HOURS_A_DAY
    # A spreadsheet keeps a time of day as one on its first date.
    text = re.sub(r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]", "", text)
    words = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
    short = r"(\d\d?)\s*(?:h|([ap])\.?m?\.?)?|(?!0[.,])(\d\d?)[.,h]?([0-5]\d)"
    if found := re.fullmatch(short, text, re.I):
        text = f"{found[1] or found[3]}:{found[4] or '00'}" + (f" {found[2]}m" if found[2] else "")
    share = share_of_day(words.get(text.lower(), text))
    if math.isnan(share) or share > 1 or _ZONE.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a time of day; write one such as 06:30")
    return round(share * 86400) / 3600


def weekday_of(text: str) -> int | None:
    """The number of a day's name, whole or cut short, with 0 for Monday."""
    word = text.strip(" .").casefold()
    return next((i for i, day in enumerate(_WEEKDAYS) if word[1:] and day.startswith(word)), None)


def days_of(text: str, day_first: bool | None = None) -> Days:
    """Such as ``Mon-Fri``, ``Mon; Wed``, ``2027-01-05`` or ``2027-01-05 to 2027-01-08``."""
    weekly, dated = set[int](), []
    in_words = re.search(r"\d{4}", text) and re.search(r"[^\W\d]{3}", text)
    separators = ";" if in_words and not re.search(r"\d{4}-", text) else "[;,]"
    for part in filter(None, (part.strip() for part in re.split(separators, text))):
        ends = re.split(_TO, part) if re.search(r"\d", part) else re.split(f"{_TO}|-", part)
        first, last = weekday_of(ends[0]), weekday_of(ends[-1])
        if part.casefold() in _SETS_OF_DAYS:
            weekly.update(_SETS_OF_DAYS[part.casefold()])
        elif len(ends) <= 2 and first is not None and last is not None:
            weekly.update((first + step) % 7 for step in range((last - first) % 7 + 1))
        elif len(ends) <= 2 and all(map(is_written_date, ends)):
            dates = [moment_of(end, day_first).date() for end in ends]
            dated.append((dates[0], dates[-1]))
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
        refuse_unclear_midnights(table, column)
    order = day_first_in(table, chain.from_iterable(table.texts.values()))
    hours = cache(partial(hours_of, clock=clock, closes=closes, by_flag=by_flag, day_first=order))
    return read_cells(table, column, lambda _, text: hours(text))
