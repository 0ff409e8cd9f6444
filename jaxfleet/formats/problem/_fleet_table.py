"""The fleet table's columns, and the checks that need no other table."""

import math
import re
from collections.abc import Mapping

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._sizes import MOST_COMPONENTS
from jaxfleet.formats._versions import format_mistake
from jaxfleet.tables._columns import Choice, Column, Number, Text, word_key
from jaxfleet.tables._header import Dialect
from jaxfleet.tables._table import Source, Table, read_table

_OPPOSITES = (
    ("working", "failed"),
    ("works", "fail"),
    ("yes", "no"),
    ("y", "n"),
    ("1", "0"),
    ("true", "false"),
    ("up", "down"),
    ("ok", "not ok"),
    ("good", "bad"),
    ("healthy", "faulty"),
    ("functional", "broken"),
    ("functioning", "defective"),
    ("running", "not working"),
    ("operating", "failure"),
    ("operational", "inoperative"),
    ("serviceable", "unserviceable"),
    ("in service", "out of service"),
)
# 1 for a failed component.
STATUS_WORDS = {word: failed for pair in _OPPOSITES for failed, word in enumerate(pair)}

POSITION = Number(
    "position",
    default=math.nan,
    positive=True,
    whole=True,
    most=MOST_COMPONENTS,
    lookalikes=("pos",),
)
# The tables that we write have this column. As text, it lets an export have one of its own.
FORMAT_COLUMN = Text("format", default="")


def check_format(table: Table, kind: str) -> None:
    """Refuse a table that a later release wrote."""
    numbers = [int(text) for text in set(table.texts["format"]) if re.fullmatch("[0-9]{1,3}", text)]
    if reason := format_mistake(kind, min(numbers, default=0) or 1):
        raise InputError(Mistake(reason, table.source))


def fleet_columns(levels: int, status_words: Mapping[str, int]) -> tuple[Column, ...]:
    """The columns of a fleet table, given the user's own words for a status."""
    theirs = {word_key(word): failed for word, failed in status_words.items()}
    # Whoever writes 1 for failed does not mean what we do by 0 either.
    reversed_ = any(STATUS_WORDS.get(word, failed) != failed for word, failed in theirs.items())
    ours = {"working": 0, "failed": 1} if reversed_ else STATUS_WORDS
    return (
        Text("unit", lookalikes=("vehicle", "asset")),
        Text("type", default="", lookalikes=("unit type",)),
        Text("subsystem", lookalikes=("system", "station")),
        POSITION,
        Number("age", lookalikes=("hours", "virtual age")),
        Choice(
            "status",
            words=ours | theirs,
            default=0,
            remedy=", or list the word under [status] in the problem file",
            lookalikes=("state", "condition", "failed", "working", "is failed", "is working"),
        ),
        Number("min_level", default=0, whole=True, most=levels, lookalikes=("minimum level",)),
        Number("max_level", default=levels, whole=True, most=levels, lookalikes=("maximum level",)),
        FORMAT_COLUMN,
    )


def read_fleet(
    source: Source, dialect: Dialect, levels: int, status_words: Mapping[str, int]
) -> Table:
    """The fleet table, with each row checked alone."""
    columns, limit = fleet_columns(levels, status_words), (MOST_COMPONENTS, "components")
    table = read_table(source, columns, "fleet", dialect=dialect, most_rows=limit)
    check_format(table, "fleet table")
    least, most = table.numbers["min_level"], table.numbers["max_level"]
    table.complain(
        least > most,
        "min_level",
        lambda i: f"{least[i]:g} is above the max_level of {most[i]:g}; change one of them",
    )
    return table
