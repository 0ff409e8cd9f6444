"""Each column of numbers in one unit of measure: converted where that is plain, else refused."""

from collections.abc import Iterable, Sequence

import numpy as np

from jaxfleet._core import Mistake, heading_key, heading_words, listed, quoted
from jaxfleet.tables._columns import NOTHING, Number
from jaxfleet.tables._grid import as_text
from jaxfleet.tables._measures import (
    CLOCK,
    PLAIN,
    are_rivals,
    factor,
    heading_measure,
    known_measure,
    named_measure,
)
from jaxfleet.tables._table import Table

_SETTINGS = {"work": "time_unit", "age": "age_unit"}
_MOST_SPELLINGS = 12  # in a column of units of measure


def convert_measures(table: Table, columns: Sequence[Number]) -> None:
    """Bring each column into the unit that is wanted of it, and note that in ``measures``."""
    columns = [column for column in columns if column.name in table.places and not column.advisory]
    wanted = {c.name: table.dialect.measures.get(c.dimension) for c in columns}
    wanted |= {c.name: "days" for c in columns if c.dimension == "days"}
    for column in columns:
        name, stated = column.name, _stated(column, table.headings[column.name])
        shown = table.row_measures.get(name)
        if shown is None and not (stated or column.mixed):
            continue
        if shown is None:
            shown = np.where(table.has_value(name) & (table.numbers[name] != 0), PLAIN, "")
        # Plain hours often stand among hours and minutes.
        plain = stated or ("h" if CLOCK in shown else PLAIN)
        shown = np.select([shown == PLAIN, shown == CLOCK], [plain, "h"], shown)
        table.row_measures[name] = shown
        if not column.mixed:
            _convert(table, name, wanted[name] or stated or _usual(shown))
    for place, heading in table.unused.items():
        if place in table.cells.distinct and not table.dialect.settles(heading):
            _check_column_of_measures(table, place, columns, wanted)


def _stated(column: Number, heading: str) -> str | None:
    """The unit of a heading: in brackets, or a word of it, as in ``Minutes`` or ``Current km``."""
    is_named = (
        (column.timed or column.dimension)
        and heading_key(heading) != heading_key(column.name)
        and not column.mixed
    )
    in_words = heading_words(heading).replace(heading_words(column.subject), "")
    return heading_measure(heading) or (named_measure(in_words) if is_named else None)


def _usual(shown: np.ndarray) -> str:
    """Hours, among minutes and seconds; else the commonest unit."""
    found, counts = np.unique(shown[shown != ""], return_counts=True)
    if len(found) > 1 and all(factor(measure, "h") for measure in found):
        return "h"
    return str(found[counts.argmax()]) if len(found) else PLAIN


def _convert(table: Table, name: str, target: str) -> None:
    shown = table.row_measures[name]
    found = [str(measure) for measure in np.unique(shown) if measure]
    # Miles and kilometres can be converted, but only the user knows which the other figures have.
    is_known = target == "h" or target == "days" or target in table.dialect.measures.values()
    is_known = is_known or target == heading_measure(table.headings[name])
    for measure in (measure for measure in found if measure != target):
        rows = shown == measure
        if is_known and (times := factor(measure, target)):
            table.numbers[name] = np.where(rows, table.numbers[name] * times, table.numbers[name])
        elif len(found) == 1 and PLAIN not in (measure, target):
            reason = f"the column is in {measure}, which does not convert to {target}; write those"
            table.mistakes.append(Mistake(reason, table.source, None, table.headings[name]))
        else:
            its_unit = "has no unit" if measure == PLAIN else f"is in {measure}"
            rest = "has plain numbers" if target == PLAIN else f"is in {target}"
            reason = f"{its_unit}, but the column {rest}; write all its numbers in one unit"
            table.complain_of_cells(rows, name, reason)
    if target != PLAIN:
        table.measures[name] = target


def _check_column_of_measures(
    table: Table, place: int, columns: Sequence[Number], wanted: dict[str, str | None]
) -> None:
    """Refuse an unread column of units of measure, unless it says what is taken for granted."""
    cells, heading = table.cells.distinct[place], table.unused[place]
    texts = [text for text in map(as_text, cells[:_MOST_SPELLINGS]) if text.lower() not in NOTHING]
    found = dict.fromkeys(map(known_measure, texts))
    # Lone letters are as often sizes or sides.
    says_so = max(map(len, texts), default=0) > 1 or {"unit", "uom"} & {
        *heading_words(heading).split()
    }
    if not (columns and found and says_so) or None in found:
        return
    measure, timed = str(next(iter(found))), [c.name for c in columns if c.timed or c.dimension]
    taken = {table.measures.get(name) or wanted[name] for name in timed}
    if len(found) > 1 or (measure not in taken and any(are_rivals(measure, t) for t in taken)):
        reason = (
            f"{listed(found)} may be the unit of the numbers beside it. If so, write it behind "
            f"each number; if not, {table.dialect.to_ignore(heading)}"
        )
        table.mistakes.append(Mistake(reason, table.source, None, heading))
    elif len(timed) == 1:
        table.measures.setdefault(timed[0], measure)


def check_one_measure(columns: Iterable[tuple[Table, str]], dimension: str = "") -> None:
    """Note columns whose numbers are set against each other, but are in different units."""
    shown = [(table, name) for table, name in columns if name in table.measures]
    for table, name in shown[1:]:
        first, other = shown[0]
        if (measure := table.measures[name]) != first.measures[other]:
            reason = (
                f"the column is in {measure}, but {quoted(first.headings[other])} is in "
                f"{first.measures[other]}; write both in one unit"
            )
            if dimension and factor(measure, first.measures[other]):
                reason += f", or set {_SETTINGS[dimension]} to that of the other figures"
            table.mistakes.append(Mistake(reason, table.source, None, table.headings[name]))


def check_ages(columns: Sequence[tuple[Table, str]]) -> None:
    """The same for ages and lives. Python's durations need a sign that hours are meant."""
    check_one_measure(columns, "age")
    in_hours = any(
        name in table.measures and name not in table.durations for table, name in columns
    )
    for table, name in columns:
        if name in table.durations and not (in_hours or "age" in table.dialect.measures):
            reason = "these are durations; set age_unit to h, or give numbers in the mission's unit"
            table.mistakes.append(Mistake(reason, table.source, None, table.headings[name]))
