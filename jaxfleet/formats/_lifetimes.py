"""The table of service records."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import numbered
from jaxfleet.fitting._records import Records, breaches, checked_records
from jaxfleet.formats._lifetime_columns import bearings, interval_fault
from jaxfleet.tables._columns import Choice, Column, Number, Text
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._header import find_header
from jaxfleet.tables._reader import peek, read_table
from jaxfleet.tables._source import Source
from jaxfleet.tables._table import check_one_measure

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
COLUMN_NAMES = [column.name for column in (*_OTHERS, _EVENT, _CENSORED)]


def read_lifetimes(source: Source, dialect: Dialect) -> tuple[Records, list[str]]:
    """The records of a table, and the headings that were not used.

    Without groups, the records form one group whose name is empty.

    Raises:
        InputError: With every mistake in the table, and each unread column that may matter.
    """
    every: list[Column] = [*_OTHERS, _EVENT, _CENSORED]
    grid, head = peek(source, every, "lifetimes", dialect)
    header = find_header(head, every, dialect)
    if "time" not in header.places and (reason := interval_fault(header.headings)):
        raise InputError(Mistake(reason, grid.source, header.number or None))
    flags = [flag for flag in (_EVENT, _CENSORED) if flag.name in header.places] or [_EVENT]
    if len(flags) > 1:  # The second only confirms the first, and may be left empty.
        flags[1] = replace(_CENSORED, default=np.nan, aliases=())
    table = read_table(grid, [*_OTHERS, *flags], "lifetimes", dialect=dialect, keep_unused=True)
    time, entry, count = (table.numbers[name] for name in ("time", "entry", "count"))
    failed = table.numbers[flags[0].name]
    table.complain(
        abs(failed - table.numbers[flags[-1].name]) == 1,
        "censored",
        "this contradicts the event; a part that failed has the event 1, and is not censored",
    )
    check_one_measure([(table, "time"), (table, "entry")])
    for column, broken, remedy in breaches(time, failed, entry, count):
        table.complain(broken, column, partial(_breach, table.numbers[column], remedy))
    numbers, names = numbered(table.texts["group"])
    if names:
        nameless = (np.array(numbers) < 0) & ~table.faulty["group"]
        table.complain(nameless, "group", "the cell is empty; other rows name a group, so name one")
    unused = {place: text for place, text in table.unused.items() if not dialect.ignores(text)}
    reported = {mistake.column for mistake in table.mistakes}
    for place, heading in unused.items():
        if heading not in reported and (reason := next(bearings(table, place, heading), None)):
            table.mistakes.append(Mistake(reason, table.source, header.number or None, heading))
    table.raise_mistakes()
    group = [names[number] if names else "" for number in numbers]
    return checked_records(time, failed, entry, count, group), list(unused.values())


def _breach(values: Floats, remedy: str, row: int) -> str:
    return f"{values[row]:.15g} {remedy}"
