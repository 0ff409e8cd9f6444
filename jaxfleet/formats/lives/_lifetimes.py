"""The table of service records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, InputError, Mistake, numbered
from jaxfleet.fitting import Records, breaches, checked_records
from jaxfleet.formats.lives._age_measures import Measured, measured, one_measure
from jaxfleet.formats.lives._lifetime_columns import bearings, repeated_failures, wrong_way_round
from jaxfleet.formats.lives._near_twins import near_twins
from jaxfleet.tables import (
    Choice,
    Column,
    Dialect,
    Grid,
    Header,
    Number,
    Row,
    Source,
    Table,
    Text,
    as_text,
    find_header,
    holds_dates,
    one_date,
    peek,
    read_dates,
    read_table,
    selection_mistakes,
    word_key,
)

_FAILED, _YES = ("failed", "failure", "fail", "f"), ("1", "yes", "y", "true")
_RUNNING = ("running", "working", "censored", "suspended", "suspension", "s", "c")
_NO = ("0", "no", "n", "false")

_EVENT = Choice(
    "event",
    words=dict.fromkeys((*_YES, *_FAILED), 1) | dict.fromkeys((*_NO, *_RUNNING), 0),
    remedy=" (1 for a failure, 0 for a part still working)",
    aliases=("failed",),
    lookalikes=("status", "failure"),
)
_CENSORED = Choice(
    "censored",
    words=dict.fromkeys((*_YES, *_RUNNING), 0) | dict.fromkeys((*_NO, *_FAILED), 1),
    remedy=" (1 for a part still working, 0 for a failure)",
    aliases=("is censored", "right censored", "censored flag", "suspended", "still working"),
)
_OTHERS = (
    Number("time", timed=True, lookalikes=("age", "life", "lifetime", "hours", "duration")),
    Number("entry", default=0, timed=True, lookalikes=("entry age", "entry time", "truncation")),
    Number("count", default=1, whole=True, lookalikes=("quantity", "qty", "frequency")),
    Text("group", default="", continued_by=("event", "censored"), aliases=("subsystem",)),
)
_WORKING = Number(
    "working",
    default=np.nan,
    timed=True,
    aliases=("last inspected", "last inspection", "last seen working", "last ok", "last good"),
)
# In place of time and event, the two ends of the interval that holds each failure.
_ENDS = (
    Number("start", default=0, timed=True, aliases=("from", "lower", "left", "begin")),
    Number("end", default=np.nan, timed=True, aliases=("to", "upper", "right")),
)
# In place of time.
_DATES = (
    Text(
        "installed",
        aliases=(
            "installation",
            "install date",
            "installation date",
            "date installed",
            "fitted",
            "in service",
        ),
    ),
    Text(
        "removed",
        default="",
        aliases=("removal", "removal date", "date removed", "failure date", "date failed"),
    ),
)
_EVERY: list[Column] = [*_OTHERS, _EVENT, _CENSORED, _WORKING, *_ENDS, *_DATES]
COLUMN_NAMES = [column.name for column in _EVERY]


class Dating(NamedTuple):
    """For records of dates: the day on which those with no removal were still working."""

    until: str | None = None
    day_first: bool | None = None


def _by_ends(grid: Grid, dialect: Dialect) -> tuple[Table, Floats]:
    """An interval with no end is a part that still worked at its start."""
    table = read_table(grid, [*_ENDS, *_OTHERS[1:]], "lifetimes", dialect=dialect, keep_unused=True)
    start, end = (table.numbers[column.name] for column in _ENDS)
    table.numbers |= {"time": np.where(np.isnan(end), start, end), "working": start}
    for name, end_name in (("time", "end"), ("working", "start")):
        table.headings[name] = table.headings[end_name]
        table.measures |= {name: table.measures[end_name]} if end_name in table.measures else {}
    return table, 1.0 * ~np.isnan(end)


def _ages_from_dates(table: Table, failed: Floats, dating: Dating) -> None:
    """In days since the installation."""
    names = [name for name in ("installed", "removed", "entry", "working") if name in table.places]
    dates = read_dates(table, names, dating.day_first, open_ended=names[1:])
    days = dict(zip(names, dates, strict=True))
    end = days.get("removed", np.full(len(table), np.nan))
    wrong = {
        mistake.row for mistake in table.mistakes if mistake.column == table.headings.get("removed")
    }
    unended = np.isnan(end) & ~np.array([row in wrong for row in table.rows], bool)
    if dating.until is not None:
        remedy = "write the day on which it failed"
        table.complain(unended & (failed == 1), "removed", f"the cell has no date; {remedy}")
        try:
            end = np.where(unended, one_date(dating.until, dating.day_first), end)
        except ValueError as error:
            raise InputError(Mistake(str(error), "--until")) from None
    else:
        remedy = "write the day when it was last seen working, or give that for all as --until"
        table.complain(unended, "removed", f"the cell has no date; {remedy}")
    early = end < days["installed"]
    remedy = "is before the installation; correct one of the dates"
    table.complain(early & ~unended, "removed", f"this {remedy}")
    table.complain(early & unended, "installed", f"--until {remedy}")
    table.numbers["time"] = np.where(early, np.nan, end - days["installed"])
    table.numbers["entry"] = np.nan_to_num(days.get("entry", np.nan) - days["installed"]).clip(0)
    table.numbers["working"] = days.get("working", np.nan) - days["installed"]
    table.headings["time"] = table.headings.get("removed", "removed")


def _by_event(grid: Grid, head: list[Row], header: Header, dating: Dating) -> tuple[Table, Floats]:
    dialect, places = header.dialect, header.places
    flags = [flag for flag in (_EVENT, _CENSORED) if flag.name in places] or [_EVENT]
    if len(flags) > 1:  # The second only confirms the first, and may be left empty.
        flags[1] = replace(_CENSORED, default=np.nan, aliases=())
    columns: list[Column] = [*_OTHERS, _WORKING]
    dated = "installed" in places and "time" not in places
    if not dated and holds_dates(head, header, "time") and holds_dates(head, header, "entry"):
        theirs = {
            "installed": (header.headings[places["entry"]],),
            "removed": (header.headings[places["time"]],),
        }
        rest = {k: v for k, v in dialect.headings.items() if k not in ("entry", "time")}
        dialect, dated = replace(dialect, headings=rest | theirs), True
    if dated:
        others = (Text(c.name, default="", aliases=c.aliases) for c in (_OTHERS[1], _WORKING))
        columns = [*_DATES, *others, *_OTHERS[2:]]
    elif dating != Dating():
        remedy = "leave out --until and the order of day and month"
        raise InputError(Mistake(f"it has no dates of installation; {remedy}", grid.source))
    table = read_table(grid, [*columns, *flags], "lifetimes", dialect=dialect, keep_unused=True)
    failed = table.numbers[flag := flags[0].name]
    says_yes = any(
        word_key(as_text(c)) in _YES + _NO for c in table.cells.distinct[table.places[flag]]
    )
    if says_yes and (reason := wrong_way_round(table, flag)):
        table.mistakes.append(
            Mistake(reason, table.source, header.number or None, table.headings[flag])
        )
    table.complain(
        abs(failed - table.numbers[flags[-1].name]) == 1,
        "censored",
        "this contradicts the event; a part that failed has the event 1, and is not censored",
    )
    if dated:
        _ages_from_dates(table, failed, dating)
    return table, failed


def read_lifetimes(
    source: Source, dialect: Dialect, dating: Dating | None = None, lives: Sequence[Measured] = ()
) -> tuple[Records, list[str]]:
    """The records of a table, and the headings that were not used.

    Without groups, the records form one group whose name is empty. Other ``lives``, such as a
    prior's, must be in the records' unit.

    Raises:
        InputError: With every mistake in the table, and each unread column that may matter.
    """
    grid, head = peek(source, _EVERY, "lifetimes", dialect)
    header = find_header(head, _EVERY, dialect)
    flagged = {"event", "censored"} & header.places.keys()
    ends = {"start", "end"} <= header.places.keys()
    if ends and "time" not in header.places and flagged:
        reason = (
            "these may be the ages at entry and at the end, or the ends of the interval in which a "
            "part failed. Name the second with --column time=HEADING, and the first with --column "
            "entry=HEADING or --column working=HEADING"
        )
        raise InputError(Mistake(reason, grid.source, header.number or None))
    if ends and "time" not in header.places:
        if holds_dates(head, header, "start") or dating not in (None, Dating()):
            remedy = "dates go under installed and removed, beside an event"
            raise InputError(Mistake(f"start and end are ages; {remedy}", grid.source))
        table, failed = _by_ends(grid, dialect)
    else:
        table, failed = _by_event(grid, head, header, dating or Dating())
    time, entry, count, working = (
        table.numbers[name] for name in ("time", "entry", "count", "working")
    )
    if "installed" in table.places:
        one_measure([measured(table, "installed", dated=True), *lives])
    else:
        one_measure([*(measured(table, name) for name in ("time", "entry", "working")), *lives])
    for column, broken, remedy in breaches(time, failed, entry, count, working):
        table.complain(broken, column, partial(_breach, table.numbers[column], remedy))
    numbers, names = numbered(table.texts["group"])
    if names:
        nameless = (np.array(numbers) < 0) & ~table.faulty["group"]
        table.complain(nameless, "group", "the cell is empty; other rows name a group, so name one")
    for number, reason in near_twins(names):
        table.complain(numbers.index(number), "group", reason)
    table.mistakes += selection_mistakes(dialect, [table])
    unused = {place: text for place, text in table.unused.items() if not dialect.settles(text)}
    reported = {mistake.column for mistake in table.mistakes}
    for place, heading in unused.items():
        reason = next(bearings(table, place, heading), "")
        reason = reason or repeated_failures(table, place, heading, failed) or ""
        if reason and heading not in reported:
            table.mistakes.append(Mistake(reason, table.source, header.number or None, heading))
    table.raise_mistakes()
    group = [names[number] if names else "" for number in numbers]
    return checked_records(time, failed, entry, count, group, working), list(unused.values())


def _breach(values: Floats, remedy: str, row: int) -> str:
    return f"{values[row]:.15g} {remedy}"
