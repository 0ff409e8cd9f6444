"""The one unit of measure that the ages and lives of a fit are in."""

from collections.abc import Iterable
from typing import NamedTuple

from jaxfleet._core import InputError, Mistake, quoted
from jaxfleet.tables import Table, named_measure

DAYS = "days"


class Measured(NamedTuple):
    """A unit of measure in its usual spelling, if one is shown; and where that is."""

    measure: str | None
    source: str
    heading: str


def measured(table: Table, column: str, dated: bool = False) -> Measured:
    """What a column's cells or any word of its heading show. Dates give ages in days."""
    heading = table.headings.get(column, "")
    measure = DAYS if dated else table.measures.get(column) or named_measure(heading)
    return Measured(measure, table.source, heading)


def one_measure(columns: Iterable[Measured]) -> Measured | None:
    """The first column that shows a unit. Raises ``InputError`` for each that shows another."""
    shown = [column for column in columns if column.measure]
    mistakes = [
        Mistake(
            f"this is in {other.measure}, but {quoted(shown[0].heading)} of {shown[0].source} "
            f"gives ages in {shown[0].measure}; nothing is converted, so write both in one unit",
            other.source,
            column=other.heading,
        )
        for other in shown
        if other.measure != shown[0].measure
    ]
    if mistakes:
        raise InputError(*mistakes)
    return next(iter(shown), None)
