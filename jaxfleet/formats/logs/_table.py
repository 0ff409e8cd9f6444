"""One table of a log, with each row checked alone."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core import MOST_EVENTS, Floats, InputError, Mistake, name_key
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._other_columns import DOUBTS, check_units, heading_of_dates
from jaxfleet.formats.problem import POSITION
from jaxfleet.tables import (
    COMPACT,
    Choice,
    Column,
    Dialect,
    Number,
    Source,
    Table,
    Text,
    as_text,
    check_zones,
    find_header,
    first_texts,
    holds_dates,
    peek,
    read_dates,
    read_table,
    share_of_day,
)

REPAIR_WORDS = ("repaired", "repair", "corrective")
_WORDS = {
    Event.REPLACED: "replaced replace replacement renewed installed installation install new",
    Event.FAILED: " ".join(("failed failure fail breakdown", *REPAIR_WORDS)),
    Event.SERVICED: "serviced service servicing preventive pm",
    Event.SEEN: "seen reading running inspected inspection",
    Event.ENDED: "end ended censored",
    Event.RETIRED: "retired sold scrapped disposed decommissioned",
}
EVENT_WORDS = {word: event for event, words in _WORDS.items() for word in words.split()}
NAMES = ("unit", "type", "subsystem", "component")
_PART = Text("subsystem", default="", nullable=True, shared=True)
_NAMED: tuple[Column, ...] = (
    Text(
        "unit",
        continued_by=("time", "date"),
        grouped=True,
        lookalikes=("vehicle", "asset", "machine", "machine id"),
    ),
    Text("type", default="", lookalikes=("unit type",), shared=True),
    replace(_PART, lookalikes=("system", "assembly", "part", "comp")),
    replace(_PART, name="component", lookalikes=("side",)),
    replace(POSITION, shared=True),
    replace(POSITION, name="count", positive=False, lookalikes=(), shared=True),
    Number("wear", default=math.nan, lookalikes=("tread", "tread depth", "thickness"), shared=True),
)
_TIME = Number("time", timed=True, aliases=("meter", "meter reading", "hours", "odometer", "km"))
_DATE = Text(
    "date", default="", nullable=True, aliases=("datetime", "date time", "timestamp"), shared=True
)
_EVENT = Choice(
    "event", words=EVENT_WORDS, tallied=True, aliases=("event type",), lookalikes=("kind", "action")
)
_OF_DATES = re.compile(r"^(?!.*(to ?date|meter|hours|hrs|\bkm|mile|cycle)).*date(\b|time)")
COLUMN_NAMES = [column.name for column in (*_NAMED, _TIME, _DATE, _EVENT)]


class LogTable(NamedTuple):
    """``time`` is in days if it is ``dated``. Beside a meter, a ``date`` may be NaN."""

    table: Table
    time: Floats
    date: Floats
    event: Floats
    dated: bool
    dates_are_guessed: bool = False

    @property
    def only_reads_wear(self) -> bool:
        """Whether it is a table of readings, which says nothing of failures or of work."""
        table = self.table
        if "wear" not in table.places or (self.event != Event.SEEN).any():
            return False
        return bool((table.filled("wear") | table.filled("subsystem")).all())


def read_log_table(
    source: Source,
    dialect: Dialect,
    words: Mapping[str, Event],
    holds: Event | None,
) -> LogTable:
    """``words`` are the user's own for events; ``holds`` is the event of all its rows, if any."""
    every = [*_NAMED, _TIME, _DATE, *[_EVENT] * (holds is None)]
    grid, head = peek(source, every, "log", dialect, with_body=True)
    header = find_header(head if grid.form in ("text", "sheet") else head[:1], every, dialect)
    places, by_flags = header.places, dialect.place == "flags"
    if holds is None and "event" not in places and "wear" in places:
        holds = Event.SEEN
    if holds is None and "event" not in places and {"unit", "time", "date"} & places.keys():
        name = f"--holds {grid.source}=failed" if by_flags else "holds"
        remedy = f"add it{dialect.how_to_map('event')}; or if all its rows are one event, "
        remedy += f"say so, as with {name}"
        raise InputError(
            Mistake(f"no column says which event a row is; {remedy}", grid.source, None, "event")
        )

    # With dates alone, they are the time. Beside them, a column "time" may be the time of day.
    times = first_texts(head, header, "time")
    of_day = {"time", "date"} <= places.keys() and not np.isnan([*map(share_of_day, times)]).any()
    dated = (
        of_day or ("date" in places and "time" not in places) or holds_dates(head, header, "time")
    )
    if times and not dated:
        heading = name_key(header.headings[places["time"]])
        dated = all(map(COMPACT.fullmatch, times)) or bool(_OF_DATES.search(heading))
    of_dates = None if dated or "date" in places else heading_of_dates(head, header)
    if of_dates:
        dialect = replace(dialect, headings={**dialect.headings, "date": (of_dates,)})
    name = "time" if "time" in places and not of_day else "date"
    columns: list[Column] = [*_NAMED, _TIME, _DATE]
    if dated:
        columns = [
            *_NAMED,
            Text(name, aliases=(_TIME if name == "time" else _DATE).aliases),
            *[Text("time", default="", aliases=_TIME.aliases)] * of_day,
        ]
    if holds is None:
        how = "--event failed=WORD or --event replaced=WORD" if by_flags else "events"
        columns.append(
            replace(
                _EVENT,
                words=EVENT_WORDS | dict(words),
                remedy=f", or say what it means, as with {how}",
            )
        )
    table = read_table(
        grid,
        columns,
        "log",
        dialect=dialect,
        most_rows=(MOST_EVENTS, "events"),
        may_be_empty=True,
        doubts=DOUBTS,
        keep_unused=True,
    )
    check_units(table)
    event = table.numbers["event"] if holds is None else np.full(len(table), float(holds))
    no_parts = (table.numbers["count"] == 0) & (event < Event.SEEN)
    table.complain(no_parts, "count", "no component had this event; correct it, or delete the row")
    none = np.full(len(table), np.nan)
    if dated:
        (days,) = read_dates(table, [name], dialect.day_first)
        return LogTable(table, days + (_times_of_day(table) if of_day else 0), none, event, True)
    date = read_dates(table, ["date"], dialect.day_first)[0] if "date" in table.places else none
    return LogTable(table, table.numbers["time"], date, event, False, bool(of_dates))


def _times_of_day(table: Table) -> Floats:
    """In days. An empty cell is midnight."""
    shares = table.cells.each(table.places["time"], lambda cell: share_of_day(as_text(cell)), float)
    check_zones(table, ["time"])
    wrong = np.isnan(shares) & table.filled("time")
    table.complain_of_cells(wrong, "time", "is not a time of day; write one such as 14:30")
    return np.nan_to_num(shares)
