"""The columns of a log that may not mean what they seem to, or that are unused but would matter."""

import re
from collections.abc import Sequence

from jaxfleet._core import Mistake, heading_key, listed
from jaxfleet.tables import (
    CANCELLED,
    DONE,
    NO,
    NO_NAME,
    NOTHING,
    STATES,
    Doubt,
    Header,
    Row,
    Table,
    as_text,
    is_several,
    is_written_date,
    known_measure,
)

_NOT_DONE = "an order whose work was not done"
_NEVER_DONE = re.compile(rf"({CANCELLED}|not done|no fault|nff)\b")
# Only under a heading for states.
_NOT_YET_DONE = re.compile(
    r"canc?$|open|plan|sched|pending|wait|request|approved|w?appr$|inprg|wmatl|wsch|in progress"
    r"|on hold|deferred|created|crtd|released|rel$|offen|geplant"
)
_SURELY_DONE = re.compile(rf"{DONE}|invoiced|paid|posted|ok$|fixed")
DOUBTS = (
    Doubt(_NOT_DONE, cell=_NEVER_DONE.match, in_remarks=True),
    Doubt(_NOT_DONE, rf"^(is )?({CANCELLED})( flag| at| on| date)?$"),
    Doubt(_NOT_DONE, rf"^(is )?({DONE})( flag)?$", NO.__contains__),
    Doubt(_NOT_DONE, STATES, lambda word: _NEVER_DONE.search(word) or _NOT_YET_DONE.match(word)),
    Doubt(
        _NOT_DONE,
        STATES,
        lambda word: word not in NO_NAME and not _SURELY_DONE.match(word),
        vague=True,
    ),
    Doubt(
        "how many components had this event",
        r"^(?!.*(on hand|stock|avail|order))"
        r"(.*(qty|quantit|cantidad|anzahl|menge|aantal)|(pcs|pieces|n)$|number of)",
        is_several,
        "count",
    ),
)
_NO_EVENT_DATE = re.compile(
    r"due|next|plan|sched|target|warrant|purchas|regist|built|inservice|install|modif|updat|invoic"
    r"|paid|export|print"
)
_CUT_SHORT = re.compile(r"\d([.,]\d+)?E\+\d\d", re.I)
_COUNTING_WORDS = ("ea", "each", "pc", "pcs", "piece", "pieces", "set", "stk")


def heading_of_dates(head: Sequence[Row], header: Header) -> str | None:
    """That of the unused column which dates the events of a log that has a meter, if there is one.

    A column that gives each unit one date is about the unit, and not about its events.
    """
    body = [
        [*map(as_text, cells), *[""] * len(header.headings)]
        for n, cells in head
        if n > header.number
    ]
    unit = header.places.get("unit", 0)
    for place, heading in enumerate(header.headings):
        if not heading or place in header.places.values() or header.dialect.ignores(heading):
            continue
        dated = [(row[unit], row[place]) for row in body if is_written_date(row[place])]
        units = len({row[unit] for row in body})
        varies = len(set(dated)) > units or units == len(body)
        if (
            2 * len(dated) > len(body)
            and varies
            and not _NO_EVENT_DATE.search(heading_key(heading))
        ):
            return heading
    return None


def check_units(table: Table) -> None:
    """Note names under ``unit`` that cannot be those of units."""
    if (place := table.places.get("unit")) is None:
        return
    names = [text for text in map(as_text, table.cells.distinct[place]) if text]
    measures = (len(n) > 1 and (known_measure(n) or n.lower() in _COUNTING_WORDS) for n in names)
    if names and all(measures) and "unit" not in table.dialect.headings:
        reason = (
            f"it holds only {listed(names)}, which is a unit of measure; name the column of the "
            f"vehicles or machines{table.dialect.how_to_map('unit')}"
        )
        table.mistakes.append(Mistake(reason, table.source, None, table.headings["unit"]))
    for name in filter(_CUT_SHORT.fullmatch, names):
        first = table.cells.each(place, name.__eq__).argmax()
        reason = "is a number that a spreadsheet cut short, and may stand for several units"
        table.complain_of_cells(first, "unit", f"{reason}; export the column as text")
    if nothing := {name for name in names if name.lower() in NOTHING - {"na"}}:
        wrong = table.cells.each(place, nothing.__contains__)
        table.complain_of_cells(wrong, "unit", "is not a name; fill in the unit, or delete the row")
