"""The columns of a log that may not mean what they seem to, or that are unused but would matter."""

import re
import shlex
from collections.abc import Sequence

import numpy as np

from jaxfleet._core._errors import Mistake
from jaxfleet._core._figures import counted
from jaxfleet._core._names import heading_key, listed, quoted
from jaxfleet.formats.logs._selection import Selection
from jaxfleet.tables._columns import NOTHING, word_key
from jaxfleet.tables._dates import is_written_date
from jaxfleet.tables._grid import Row, as_text
from jaxfleet.tables._header import Header
from jaxfleet.tables._measures import known_measure
from jaxfleet.tables._table import Table

# What an order is called whose work was never done, in any column.
_NEVER_DONE = re.compile(
    r"(cancell?ed|void(ed)?|deleted|rejected|aborted|abandoned|duplicate|draft|not done|no fault"
    r"|withdrawn|nff|stornier?t|storno|annulée?|annule|cancelad[oa]|anulad[oa]|geannuleerd|annullato)\b"
)
# In a column of states: what it is called when its work is not done yet, and when it is.
_NOT_DONE = re.compile(
    r"canc?$|open|plan|sched|pending|wait|request|approved|w?appr$|inprg|wmatl|wsch|in progress"
    r"|on hold|deferred|created|crtd|released|rel$|offen|geplant"
)
_DONE = re.compile(
    r"$|done|close|comp|finished|invoiced|paid|posted|ok$|teco|clsd|resolved|fixed|erledigt"
    r"|abgeschlossen|terminé|cerrad"
)
_STATE_HEADING = re.compile(r"status|statut|estado|outcome|(state|stage|stat|phase)$")
_UNDONE_HEADING = re.compile(r"(is)?(cancell?ed|void(ed)?|deleted|rejected)(flag|at|on|date)?")
_DONE_HEADING = re.compile(r"(is)?(completed?|done|closed|finished)(flag)?")
_NO = {"0", "no", "n", "false"}
_QUANTITY_HEADING = re.compile(
    r"qty|quantit|cantidad|anzahl|menge|aantal|^(pcs|pieces|n)$|^numberof"
)
_OF_THE_STORE = re.compile(r"onhand|stock|avail|order")
_NO_EVENT_DATE = re.compile(
    r"due|next|plan|sched|target|warrant|purchas|regist|built|inservice|install|modif|updat|invoic"
    r"|paid|export|print"
)
_CUT_SHORT = re.compile(r"\d([.,]\d+)?E\+\d\d", re.I)
_COUNTING_WORDS = ("ea", "each", "pc", "pcs", "piece", "pieces", "set", "stk")
_MOST_STATES = 12
_MOST_SEARCHED = 100_000  # different cells; a column with more holds numbers or remarks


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


def check_unused(table: Table, selection: Selection) -> None:
    """Note each unused column that holds the state of an order, or a quantity."""
    for place, heading in table.unused.items():
        argument = selection.argument_for(heading)
        if not table.dialect.ignores(heading) and argument != "where":
            _check_states(table, place, heading, looked_at=argument is not None)
            _check_quantity(table, place, heading)


def _check_states(table: Table, place: int, heading: str, looked_at: bool) -> None:
    """Refuse the words that say that work was not done, and the states that are not known.

    Once the user has ``looked_at`` a column, only words for work that was never done count.
    """
    cells, key = table.cells.distinct[place], heading_key(heading)
    if len(cells) > _MOST_SEARCHED:
        return
    words = {as_text(cell): word_key(as_text(cell)) for cell in cells}
    undone = [text for text, word in words.items() if _NEVER_DONE.match(word)]
    if _UNDONE_HEADING.fullmatch(key):
        undone = [text for text, word in words.items() if word not in _NO | NOTHING]
    elif _DONE_HEADING.fullmatch(key):
        undone = [text for text, word in words.items() if word in _NO]
    elif _STATE_HEADING.search(key) and not looked_at and len(words) <= _MOST_STATES:
        undone = [
            text
            for text, word in words.items()
            if _NEVER_DONE.search(word)
            or _NOT_DONE.match(word)
            or (len(words) > 1 and word not in NOTHING and not _DONE.match(word))
        ]

    def unclear_state(text: str) -> Mistake:
        rows = np.flatnonzero(table.cells.each(place, text.__eq__))
        settles = f"without={{{heading!r}: {text!r}}}, or else ignore the column"
        if table.dialect.place == "flags":
            pair = shlex.quote(f"{heading}={text}")
            settles = f"--without {pair}, or else --ignore {shlex.quote(heading)}"
        reason = (
            f"{quoted(text)}, in {counted(len(rows), 'row')}, may be an order whose work was not "
            f"done; if so, give {settles}"
        )
        return Mistake(reason, table.source, table.rows[rows[0]], heading)

    table.mistakes += map(unclear_state, undone[:_MOST_STATES])


def _check_quantity(table: Table, place: int, heading: str) -> None:
    key = heading_key(heading)
    if "count" in table.places or not _QUANTITY_HEADING.search(key) or _OF_THE_STORE.search(key):
        return
    other = table.cells.each(place, lambda text: word_key(text) not in {"0", "1", *NOTHING})
    for row in np.flatnonzero(other)[:1].tolist():
        reason = (
            f"{quoted(table.cells.text(place, row))} may be how many components had this event; "
            f"if so, rename the column to count{table.dialect.how_to_map('count', heading)}"
        )
        table.mistakes.append(Mistake(reason, table.source, table.rows[row], heading))
