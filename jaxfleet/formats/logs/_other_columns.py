"""The columns of a log that may not mean what they seem to, or that are unused but would matter."""

import re
import shlex
from collections.abc import Sequence

import numpy as np

from jaxfleet._core._errors import Mistake
from jaxfleet._core._figures import counted
from jaxfleet._core._names import heading_key, listed, name_key, quoted
from jaxfleet.formats.logs._selection import Selection
from jaxfleet.tables._columns import NOTHING, word_key
from jaxfleet.tables._dates import is_written_date
from jaxfleet.tables._grid import Row, as_text
from jaxfleet.tables._header import Header
from jaxfleet.tables._measures import known_measure
from jaxfleet.tables._table import Table

# What an order is called whose work was never done, or is not done yet; and one whose work was.
_NOT_DONE = re.compile(
    r"cancell?ed|canc?|void(ed)?|deleted|rejected|aborted|abandoned|duplicate|draft|not done"
    r"|stornier?t|storno|annulée?|annule|cancelad[oa]|anulad[oa]|geannuleerd|annullato"
)
_DONE = re.compile(
    r"|done|closed?|comp(l|leted?)?|finished|invoiced|posted|ok|teco|clsd|resolved|fixed"
    r"|erledigt|abgeschlossen|terminée?|cerrad[oa]"
)
_STATE_HEADING = re.compile(r"\b(status|state|stage|stat|statut|estado|phase|outcome)\b")
_UNDONE_HEADING = re.compile(r"(is)?(cancell?ed|void(ed)?|deleted|rejected)(flag|at|on|date)?")
_NO = {"0", "no", "n", "false", *NOTHING}
_QUANTITY_HEADING = re.compile(
    r"\b(qty|quantity|quantit[eé]|cantidad|anzahl|menge|aantal|pcs|pieces|n|number of \w+)\b"
)
_NO_EVENT_DATE = re.compile(r"due|next|plan|sched|target|warrant|purchas|regist|built|service")
_CUT_SHORT = re.compile(r"\d([.,]\d+)?E\+\d\d", re.I)
_COUNTING_WORDS = ("ea", "each", "pc", "pcs", "piece", "pieces", "set", "stk")
_MOST_STATES = 12


def _words(heading: str) -> str:
    return name_key(re.sub(r"(?<=[a-z])(?=[A-Z])|\W", " ", heading))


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
        dated = {(row[unit], row[place]) for row in body if is_written_date(row[place])}
        filled = sum(is_written_date(row[place]) for row in body)
        units = len({row[unit] for row in body})
        varies = len(dated) > units or units == len(body)
        if 2 * filled > len(body) and varies and not _NO_EVENT_DATE.search(heading_key(heading)):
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
        table.complain_of_cells(wrong, "unit", "is no name; fill in the unit, or delete the row")


def check_unused(table: Table, selection: Selection) -> None:
    """Note each unused column that holds the state of an order, or a quantity."""
    for place, heading in table.unused.items():
        argument = selection.argument_for(heading)
        if not table.dialect.ignores(heading) and argument != "where":
            _check_states(table, place, heading, looked_at=argument is not None)
            _check_quantity(table, place, heading)


def _check_states(table: Table, place: int, heading: str, looked_at: bool) -> None:
    """Once the user has ``looked_at`` a column, only words that surely mean "not done" count."""
    cells = table.cells.distinct[place]
    if len(cells) > _MOST_STATES**2:
        return
    words = {as_text(cell): word_key(as_text(cell)) for cell in cells}
    doubtful = [text for text, word in words.items() if _NOT_DONE.fullmatch(word)]
    if _UNDONE_HEADING.fullmatch(heading_key(heading)):
        doubtful = [text for text, word in words.items() if word not in _NO]
    elif (
        _STATE_HEADING.search(_words(heading)) and not looked_at and 1 < len(words) <= _MOST_STATES
    ):
        doubtful = [text for text, word in words.items() if not _DONE.fullmatch(word)]
    for text in doubtful[:_MOST_STATES]:
        rows = np.flatnonzero(table.cells.each(place, text.__eq__))
        settles = f"without={{{heading!r}: {text!r}}}, or else ignore the column"
        if table.dialect.place == "flags":
            pair = shlex.quote(f"{heading}={text}")
            settles = f"--without {pair}, or else --ignore {shlex.quote(heading)}"
        reason = (
            f"{quoted(text)}, in {counted(len(rows), 'row')}, may be an order whose work was not "
            f"done; if so, give {settles}"
        )
        table.mistakes.append(Mistake(reason, table.source, table.rows[rows[0]], heading))


def _check_quantity(table: Table, place: int, heading: str) -> None:
    if "count" in table.places or not _QUANTITY_HEADING.search(_words(heading)):
        return
    other = table.cells.each(place, lambda text: word_key(text) not in {"0", "1", *NOTHING})
    for row in np.flatnonzero(other)[:1].tolist():
        reason = (
            f"{quoted(table.cells.text(place, row))} may be how many components had this event; "
            f"if so, rename the column to count{table.dialect.how_to_map('count', heading)}"
        )
        table.mistakes.append(Mistake(reason, table.source, table.rows[row], heading))
