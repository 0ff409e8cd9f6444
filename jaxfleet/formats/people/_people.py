"""The people table: who has which trades, and when they work."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core import (
    MOST_DAYS,
    MOST_PEOPLE,
    MOST_PEOPLE_ROWS,
    Mask,
    listed,
    looked_up,
    name_key,
    numbered,
    quoted,
    suggestion,
    warn_about,
)
from jaxfleet.formats.people._calendar import Period, spells_of
from jaxfleet.formats.people._moments import refuse_unclear_midnights
from jaxfleet.formats.people._periods import away_words, periods_by_row
from jaxfleet.formats.people._rota import is_day
from jaxfleet.formats.people._shift_cells import AWAY_WORDS, SPAN
from jaxfleet.staff import Clock, Staff
from jaxfleet.tables import (
    CANCELLED,
    NO,
    YES_OR_NO,
    Choice,
    Column,
    Dialect,
    Doubt,
    Header,
    Row,
    Source,
    Table,
    Text,
    as_text,
    find_header,
    is_several,
    is_written_date,
    peek,
    read_table,
    state_doubts,
)

PEOPLE_COLUMNS: tuple[Column, ...] = (
    Text(
        "person", continued_by=("days", "from", "shift"), lookalikes=("name", "employee", "worker")
    ),
    Text("trade", default="", aliases=("trades",), lookalikes=("craft", "skill"), shared=True),
    Text("days", default="", aliases=("day",), lookalikes=("date", "weekdays", "weekday")),
    Text("from", default="", lookalikes=("start", "begin", "starts", "start time")),
    Text("to", default="", lookalikes=("end", "until", "ends", "finish", "end time")),
    *(
        Text(name, default="")
        for name in ("shift", "break_from", "break_to", "valid_from", "valid_to")
    ),
    Choice(
        "away",
        words=YES_OR_NO | {"x": 1},
        default=0,
        lookalikes=("absent", "leave", "off"),
        opposite=r"(is )?(avail|present|work|active|on duty|at work)",
    ),
)
PEOPLE_STATES = ("away", "present")
_EVERYBODY = ("everybody", "everyone", "all")
_TIME_OF_DAY = re.compile(
    r"(\d{4}-\d\d-\d\d[ T])?\d\d?(:\d\d(:\d\d)?( ?[ap]m)?| ?[ap]m)", re.I
).fullmatch
_BREAK = "break|lunch|pause|meal"
# Dates that say nothing of when a person works.
_NOT_OF_RECORDS = (
    r"^(?!.*(birth|dob|creat|updat|modif|export|print|request|appli|post|approv|hir|join))"
)


def _works(table: Table) -> Mask:
    return table.numbers["away"] == 0


def _has_no_hours(table: Table) -> Mask:
    names = [name for name in table.texts if name in ("from", "to", "shift") or is_day(name)]
    return _works(table) & ~np.any([table.has_value(name) for name in names], 0)


def _is_shift(text: str) -> bool:
    return bool(SPAN.search(text) and re.search(r"\d:\d|\d ?[ap]m", text, re.I))


_DOUBTS = (
    Doubt("an absence", cell=AWAY_WORDS.__contains__, column="away", rows=_works),
    Doubt("an absence", r"^(is )?(avail|present|work)", NO.__contains__, "away", rows=_works),
    Doubt("an absence", cell=AWAY_WORDS.__contains__, remedy="write yes under away", rows=_works),
    Doubt(
        "an absence",
        r"leave|absen|holiday|vacation|sick|\boff\b",
        remedy="give it a row with yes under away",
        rows=_works,
    ),
    Doubt("a break", _BREAK, remedy="map its times to break_from and break_to"),
    Doubt("the hours of work", cell=_is_shift, as_written=True, remedy="map it to shift"),
    Doubt(
        "a time of work",
        _NOT_OF_RECORDS,
        _TIME_OF_DAY,
        as_written=True,
        remedy="map it to from or to",
    ),
    Doubt(
        "the hours of work",
        r"shift|hour|time|rota|roster|sched|calendar|pattern|\bdays?\b",
        remedy="give them under days, from and to",
        rows=_has_no_hours,
    ),
    Doubt(
        "the first or the last date on which the row holds",
        _NOT_OF_RECORDS,
        is_written_date,
        as_written=True,
        remedy="map it to valid_from or valid_to",
    ),
    Doubt(
        "a share of the hours, or several people",
        r"\bfte\b|%|percent|efficien|capacity|max units|\bcount|headcount|quantity|qty",
        is_several,
        remedy="give each person's own hours",
    ),
    Doubt(
        "the week of a rota",
        r"^(rota |cycle )?week( no| number| type)?$|rotation|parity",
        remedy="write the dates under days",
    ),
    Doubt(
        "the zone of its times",
        r"time ?zone|^tz$|utc offset",
        remedy="write the times by the workshop's clock",
    ),
    *state_doubts(
        "a row that does not hold",
        f"{CANCELLED}|terminated|resigned|suspended|pending|requested",
        "accepted|confirmed|published|granted|submitted|scheduled|assigned|employed|employee|staff"
        "|permanent|temporary|temp|contract|contractor|agency|full time|part time|available"
        "|working",
    ),
)


def names_in(text: str, known: Sequence[str] | None = None) -> list[str]:
    """Those that a cell lists, with ``;`` between them, or commas but within a ``known`` name."""
    names = [name for name in (part.strip() for part in text.split(";")) if name]
    if known is None or "," not in text:
        return names
    whole = zip(names, looked_up(names, known), strict=True)
    return [
        one for name, i in whole for one in names_in(name if i >= 0 else name.replace(",", ";"))
    ]


def read_people(source: Source, dialect: Dialect) -> Table:
    """The table, with its cells as they were written. A rota has a column for each of its days."""
    *columns, away = PEOPLE_COLUMNS
    assert isinstance(away, Choice)
    words = {**away.words, **away_words(dialect)}
    columns.append(replace(away, words=words, remedy=f", or {dialect.to_word('away')}"))
    grid, head = peek(source, columns, "people", dialect, with_body=True)
    header = find_header(head if grid.form in ("text", "sheet") else head[:1], columns, dialect)
    unread = [
        heading
        for place, heading in enumerate(header.headings)
        if heading and place not in header.places.values() and not dialect.ignores(heading)
    ]
    columns += [
        Text(day, default="", advisory=True) for day in dict.fromkeys(filter(is_day, unread))
    ]
    if not header.places.keys() & {"from", "to", "shift"}:
        of_shifts = [h for h in unread if not is_day(h) and _holds_shifts(head, header, h)]
        if len(of_shifts) == 1:
            dialect = replace(dialect, headings={**dialect.headings, "shift": (*of_shifts,)})
    limit = MOST_PEOPLE_ROWS, "rows"
    return read_table(grid, columns, "people", dialect=dialect, most_rows=limit, doubts=_DOUBTS)


def _holds_shifts(head: Sequence[Row], header: Header, heading: str) -> bool:
    place = header.headings.index(heading)
    texts = [as_text(row[place]) for number, row in head if number > header.number and row[place:]]
    return any(SPAN.fullmatch(text) and _is_shift(text) for text in texts)


def staff_of(table: Table, clock: Clock) -> Staff | None:
    """The people of a table, or ``None`` if it has mistakes, which are noted in it."""
    by_row = periods_by_row(table, clock)
    refuse_unclear_midnights(table, "to")
    only_away = np.array([bool(row) and all(p.away for p in row) for row in by_row], bool)
    for_all = only_away & np.isin(list(map(name_key, table.texts["person"])), _EVERYBODY)
    person, names = numbered(np.where(for_all, "", table.texts["person"]).tolist())
    if len(names) > MOST_PEOPLE:
        reason = f"there are over the limit of {MOST_PEOPLE:,} people; split the problem"
        table.complain(person.index(MOST_PEOPLE), "person", reason)
        return None
    _refuse_nameless(table, only_away)
    pairs = [
        (p, one)
        for p, text in dict.fromkeys(zip(person, table.texts["trade"], strict=True))
        for one in names_in(text)
        if p >= 0
    ]
    trade, trades = numbered([name for _, name in pairs])
    able = np.zeros((len(names), len(trades)), bool)
    able[[p for p, _ in pairs], trade] = True
    if not table.mistakes:
        _check_each_person(table, np.array(person), names, able)
    if table.mistakes:
        return None

    periods: list[list[Period]] = [[] for _ in range(len(names) + 1)]  # The last are everybody's.
    for who, its_periods in zip(person, by_row, strict=True):
        periods[who] += its_periods
    spells = [
        s for who in range(len(names)) for s in spells_of(who, periods[who] + periods[-1], clock)
    ]
    staff = Staff.from_spells(names, trades, able, spells)
    is_past = [
        all(p.span.ends <= 0 if p.midnights is None else not p.midnights for p in row)
        for row in by_row
    ]
    if (past := only_away & is_past).any():
        rows = listed(np.array(table.rows)[past], 5)
        reason = f"an absence that is not in the {MOST_DAYS} days from the start changes nothing"
        warn_about(table.source, f"{reason}: row {rows}.")
    if not (works := staff.on.any(0)).all():
        idle = listed(np.array(names, object)[~works])
        warn_about(
            table.source, f"these have no hours in the {MOST_DAYS} days from the start: {idle}."
        )
    return staff


def _refuse_nameless(table: Table, only_away: Mask) -> None:
    """A row with no name goes on with the person above, if it is plainly more of their hours."""
    nameless, trades = table.continued, table.texts["trade"]
    above = np.maximum.accumulate(np.where(nameless, 0, np.arange(len(table))))
    other_trade = [
        name_key(trades[i]) not in ("", name_key(trades[a])) for i, a in enumerate(above)
    ]
    reason = "the row has no name; write whose it is, or everybody for an absence of all"
    table.complain(nameless & (only_away | other_trade), "person", reason)


def _check_each_person(
    table: Table, person: np.ndarray, names: tuple[str, ...], able: np.ndarray
) -> None:
    firsts = np.unique(person, return_index=True)[1][int(-1 in person) :]
    comes = np.isin(np.arange(len(names)), person[_works(table)])
    others = [name for name, there in zip(names, comes, strict=True) if there]

    def only_away(i: int) -> str:
        name = names[person[i]]
        remedy = f", or {suggestion(name, others)}" if others else ""
        return f"{quoted(name)} is only ever away; add a row with their hours{remedy}"

    table.complain(firsts[~comes], "person", only_away)
    reason = "has a ; which stands between two people on a work order; write the name without"
    table.complain_of_cells(firsts[[";" in name for name in names]], "person", reason)
    table.complain(
        firsts[comes & ~able.any(1)],
        "trade",
        lambda i: f"{quoted(names[person[i]])} has no trade; give one, or several with ; between",
    )
