"""Dates as people and programs write them, as days since 1970."""

import datetime
import math
import re
from collections.abc import Collection, Sequence

import numpy as np

from jaxfleet._core import Floats, Mask, quoted
from jaxfleet.tables._grid import Row, as_text
from jaxfleet.tables._header import Header
from jaxfleet.tables._table import Table

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
_MONTHS = (
    "jan ene gen jän",
    "feb fév fev",
    "mar mär mrz maa",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
_MONTH_OF = {word: month for month, words in enumerate(_MONTHS, 1) for word in words.split()}
_CLOCK = re.compile(
    r"(?:[T,]\s*|(?<!\.)\s+)(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?P<zone>Z|UTC|ME?S?Z|MSK|[A-Z]{1,4}T)?\s?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$",
    re.I,
)
# The hours by which each zone is ahead of UTC. CST and BST are taken as in America and Britain.
_ZONES = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "Z UT UTC GMT WET",
    1: "CET MET MEZ BST WEST WAT",
    2: "CEST MEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS_AHEAD = {zone: hours for hours, zones in _ZONES.items() for zone in zones.split()}
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])\s?(\d\d?)\2\s?(\d{4}|\d\d)")
_WEEKDAY = r"(?:[^\W\d]{2,9}\.?,?\s+)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_NAME, _YEAR = r"(?P<month>[^\W\d]{3,10})\.?", r"(?:,?[-/ ]\s*|(?<!\d))(?P<year>\d{4}|\d\d)"
_NAMED = [
    re.compile(f"{_WEEKDAY}{_DAY}[-/ ]?{_NAME}{_YEAR}"),
    re.compile(f"{_WEEKDAY}{_NAME}[-/ ]{_DAY}{_YEAR}"),
    re.compile(rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}"),
]
COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:(\d\d)(\d\d)(\d\d)?)?")
"""A date, and perhaps a time of day, in digits alone."""
# As Java and C write it: Mon Jan 17 14:30:00 UTC 2022.
_YEAR_AFTER_CLOCK = re.compile(r"(\D+ \d\d?) (\d\d?:\d\d(?::\d\d)?(?: \S+)?) (\d{4})")
_ZONE_IN_WORDS = re.compile(r" \([^()]*\)$")  # JavaScript's, behind the offset
_SHORT = re.compile(r"(\d\d)([-/.])(\d\d)\2(\d\d)(?!\d)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_SERIAL = re.compile(r"[2-6]\d{4}(\.\d+)?")  # a spreadsheet's count of days, from 1954 to 2091
_LONG_PAST, _FAR_AHEAD = (datetime.date(y, 1, 1).toordinal() - _EPOCH for y in (1905, 2099))
_TEN_YEARS, _FEWEST_CONVERTED = 3652, 3
_NEXT_CENTURY = 70  # A year of two digits below this is after 2000.


def _day(year: str, month: int | str, day: str) -> float:
    century = 0 if len(year) == 4 else 2000 if int(year) < _NEXT_CENTURY else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan


def _time_of_day(clock: re.Match[str]) -> float:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second > 60:
        return math.nan
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    return 60 * (60 * hour + minute - (_minutes_ahead(clock) or 0)) + second


def _minutes_ahead(clock: re.Match[str]) -> float | None:
    """Of UTC: 0 for a time with no zone, and ``None`` for a zone that is not known."""
    if clock["sign"]:
        return int(f"{clock['sign']}1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    hours = _HOURS_AHEAD.get((clock["zone"] or "UTC").upper())
    return None if hours is None else 60 * hours


def _unknown_zone(text: str) -> str:
    """The name of a date's zone, if that is not known."""
    clock = _CLOCK.search(text[:80]) if text.endswith(("T", "t")) else None
    return clock["zone"].upper() if clock and _minutes_ahead(clock) is None else ""


def check_zones(table: Table, names: Sequence[str]) -> None:
    """A zone that is not known does no harm if all the times are in it. Otherwise name its rows."""
    zones = {name: table.cells.each(table.places[name], _unknown_zone, object) for name in names}
    if len({zone for name in names for zone in set(zones[name][table.filled(name)])}) > 1:
        remedy = "write its offset, such as +05:30, or give all times in one zone"
        for name in names:
            table.complain_of_cells(zones[name] != "", name, f"has an unknown zone; {remedy}")


def share_of_day(text: str) -> float:
    """Of a time of day, such as ``14:30`` or ``2:30 PM``; NaN for any other text."""
    clock = _CLOCK.fullmatch(f" {text[:80].strip()}")
    return _time_of_day(clock) / 86400 if clock and ":" in text else math.nan


def readings_of(text: str) -> tuple[float, float]:
    """The seconds since 1970 if the day comes first, and if the month does; NaN for no date."""
    if _SERIAL.fullmatch(text):
        return (round(86400 * (float(text) + _SPREADSHEET_EPOCH - _EPOCH)),) * 2
    if found := _YEAR_AFTER_CLOCK.fullmatch(text[:80]):
        text = "{0} {2} {1}".format(*found.groups())
    if text.endswith(")"):
        text = _ZONE_IN_WORDS.sub("", text[:160])
    if (compact := COMPACT.fullmatch(text)) and compact[2]:
        text = "{} {}:{}:{}".format(*compact.groups("00"))
    clock, days = _CLOCK.search(text[:80]), (math.nan, math.nan)
    date, seconds = (text[: clock.start()], _time_of_day(clock)) if clock else (text[:80], 0)
    if (found := _YEAR_FIRST.fullmatch(date)) and (found[2] or len(date) == 8):
        days = (_day(found[1], found[3], found[4]),) * 2
    elif found := _YEAR_LAST.fullmatch(date):
        days = _day(found[4], found[3], found[1]), _day(found[4], found[1], found[3])
    elif found := next(filter(None, (form.fullmatch(date) for form in _NAMED)), None):
        name = found["month"].lower()
        month = _MONTH_OF.get(name[:4]) or _MONTH_OF.get(name[:3], 0)
        days = (_day(found["year"], month, found["day"]),) * 2
    return 86400 * days[0] + seconds, 86400 * days[1] + seconds


def is_written_date(text: str) -> bool:
    """Whether a text is a date, and could not as well be a plain number."""
    return not re.fullmatch(r"\d*\.?\d*", text) and not all(map(math.isnan, readings_of(text)))


def first_texts(head: Sequence[Row], header: Header, name: str) -> list[str]:
    """A column's filled cells among a table's first rows."""
    place = header.places.get(name, math.inf)
    rows = (row for number, row in head if number > header.number and place < len(row))
    return list(filter(None, (as_text(row[int(place)]) for row in rows)))


def holds_dates(head: Sequence[Row], header: Header, name: str) -> bool:
    """Whether most of those cells are dates."""
    texts = first_texts(head, header, name)
    return 2 * sum(map(is_written_date, texts)) > len(texts)


def _year_may_be_first(texts: Sequence[str], days: Floats) -> bool:
    """Whether dates such as 20-01-13 would lie closer together than these ``days``, if it were."""
    found = [_SHORT.match(text) for text in texts if text]
    others = [_day(one[1], one[3], one[4]) if one else math.nan for one in found]
    known = days[~np.isnan(days)]
    return bool(len(known) and np.ptp(others) < np.ptp(known) - 1)


def _readings(texts: Sequence[str]) -> Floats:
    """By text, its two readings in days. NumPy reads a whole column of ISO dates much faster."""
    try:
        if all(map(_ISO.fullmatch, texts)):
            return (
                np.array(texts, "datetime64[ms]").astype(np.int64)[:, None].repeat(2, 1) / 86400e3
            )
    except ValueError:
        pass
    return np.array(list(map(readings_of, texts))).reshape(-1, 2) / 86400


def _check_half_converted(table: Table, name: str, texts: Sequence[str]) -> None:
    """A spreadsheet of another country makes dates of the cells that it can read the wrong way."""
    converted = [text for text in texts if _ISO.fullmatch(text)]
    if len(converted) < _FEWEST_CONVERTED or any(int(text[8:10]) > 12 for text in converted):
        return
    left = [found for text in texts if (found := _YEAR_LAST.match(text))]
    if len(left) >= _FEWEST_CONVERTED and all(max(int(one[1]), int(one[3])) > 12 for one in left):
        reason = (
            "is a date whose day and month a spreadsheet has swapped: all that it made dates of "
            "have a day up to 12, and all that it left as text have one above. Export the table "
            "again, or import this column as text"
        )
        first = table.cells.each(
            table.places[name], lambda text: bool(_ISO.fullmatch(text))
        ).argmax()
        table.complain_of_cells(first, name, reason)


def _placeholders(days: Floats) -> Mask:
    """Which dates are what programs write for none. 1970-01-01 is one among much later dates."""
    at_epoch = abs(days) < 1
    alone = (days > _TEN_YEARS).any() and not (~at_epoch & (days < _TEN_YEARS)).any()
    return (days <= _LONG_PAST) | (days >= _FAR_AHEAD) | (at_epoch & alone)


def read_dates(
    table: Table,
    names: Sequence[str],
    day_first: bool | None,
    open_ended: Collection[str] = (),
    ask: str = "",
) -> list[Floats]:
    """The dates in some columns, in days; NaN where a cell is empty or wrong.

    One order of day and month holds for all of them. A placeholder such as 9999-12-31 is wrong,
    except in the ``open_ended`` columns, where it stands for an empty cell. Where the order is
    unclear and no setting can give it, ``ask`` is the remedy.
    """
    by_flags = table.dialect.place == "flags"
    ask = ask or (
        "give --day-first or --month-first" if by_flags else "give day_first=True or False"
    )
    check_zones(table, names)
    places = [table.places[name] for name in names]
    texts = [list(map(as_text, table.cells.distinct[place])) for place in places]
    both = [
        _readings(column)[table.cells.codes[p]] for column, p in zip(texts, places, strict=True)
    ]
    alone = sum((~np.isnan(readings) & np.isnan(readings[:, ::-1])).sum(0) for readings in both)
    side = int(np.argmax(alone)) if day_first is None else int(not day_first)
    for name, readings, written in zip(names, both, texts, strict=True):
        if day_first is None and _year_may_be_first(written, readings[:, side]):
            remedy = f"write the years with four digits, or if they come last, {ask}"
            first_row = np.flatnonzero(table.filled(name))[:1]
            table.complain_of_cells(first_row, name, f"may have the year first; {remedy}")
        elif day_first is None and not np.any(alone):
            swappable = np.flatnonzero(abs(readings[:, 0] - readings[:, 1]) > 0)[:1]
            table.complain_of_cells(swappable, name, f"may have the day or the month first; {ask}")
        _check_half_converted(table, name, written)
        named = np.array(list(map(bool, table.texts[name])), bool)
        wrong = np.isnan(readings[:, side]) & named
        first = ("day", "month")[side]
        swapped, alike = ~np.isnan(readings[:, 1 - side]), "as the others are read; write all alike"
        table.complain_of_cells(
            wrong & swapped, name, f"is not a date with the {first} first, {alike}"
        )
        table.complain_of_cells(
            wrong & ~swapped, name, "is not a date; write one such as 2024-03-31"
        )
        placeholder = _placeholders(readings[:, side])
        if name not in open_ended:
            reason = "stands for no date; write the true one, or delete the row"
            table.complain_of_cells(placeholder, name, reason)
        readings[placeholder] = np.nan
    return [readings[:, side] for readings in both]


def one_date(value: object, day_first: bool | None) -> float:
    """A date that is given as a setting, in days. Raises ``ValueError`` with the remedy."""
    by_day, by_month = readings_of(str(value).strip())
    if day_first is None and abs(by_day - by_month) > 0:
        raise ValueError(
            f"{quoted(value)} may have the day or the month first; write it as 2024-03-31"
        )
    seconds = by_month if day_first is False or math.isnan(by_day) else by_day
    if math.isnan(seconds):
        raise ValueError(f"{quoted(value)} is not a date; write one such as 2024-03-31")
    return seconds / 86400
