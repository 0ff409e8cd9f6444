"""The header of a people table that is a rota, with the days across."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from jaxfleet.formats.people._moments import day_first_in, moment_of, weekday_of
from jaxfleet.staff import Clock
from jaxfleet.tables import Table, is_written_date

_WEEKDAY_AND_REST = re.compile(r"(?:([^\W\d]{2,9})\.?,?\s+)?(.*)", re.S)
_FEWEST_IN_A_ROW = 3


def _parts(heading: str, year: int) -> tuple[int | None, str]:
    """A heading's day of the week, and its date with a year. It may lack either."""
    found = _WEEKDAY_AND_REST.fullmatch(heading)
    weekday = weekday_of(found[1]) if found and found[1] else None
    rest = found[2] if found and weekday is not None else heading
    if re.fullmatch(r"\d\d?[/.]\d\d?\.?", rest):
        rest = f"{rest.rstrip('.')}{'/' if '/' in rest else '.'}{year}"
    return weekday, rest if is_written_date(rest) else f"{rest} {year}"


def is_day(heading: str) -> bool:
    """Whether a heading is a day of the week or a date, with or without its year."""
    return weekday_of(heading) is not None or is_written_date(_parts(heading, 2000)[1])


def days_of_headings(table: Table, headings: Sequence[str], clock: Clock) -> dict[str, str]:
    """Each of those headings as a cell under ``days``.

    The order of day and month is the one that another date shows, that fits the days of the week,
    or that makes the dates follow each other.
    """
    dated = [heading for heading in headings if weekday_of(heading) is None]
    days = {
        heading: _parts(heading, 2000)[1] if heading in dated else heading for heading in headings
    }
    if not dated or clock.start is None:
        return days
    today, readings = clock.start.date(), []

    def nearest(heading: str, day_first: bool) -> date:
        weekday, years = _parts(heading, today.year)[0], range(today.year - 1, today.year + 2)
        dates = (moment_of(_parts(heading, year)[1], day_first).date() for year in years)
        day = min(dates, key=lambda day: abs(day - today))
        if weekday not in (None, day.weekday()):
            raise ValueError(heading)
        return day

    shown = day_first_in(table, days.values())
    for day_first in (True, False) if shown is None else (shown,):
        with suppress(ValueError):
            readings.append(tuple(nearest(heading, day_first) for heading in dated))
    if len(set(readings)) > 1 and len(dated) >= _FEWEST_IN_A_ROW:
        readings = [one for one in readings if all(0 < (b - a).days < 7 for a, b in pairwise(one))]
    if len(set(readings)) != 1:
        reason = "it is not clear which dates the headings are; write them as 2027-01-04"
        table.complain(0, dated[0], reason)
        return {}
    return days | {heading: str(day) for heading, day in zip(dated, readings[0], strict=True)}
