"""The columns that need format 3. In Python they imply it, and a file has to say it."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import heading_key, quoted
from jaxfleet.formats.problem._fleet_table import AGE_ERRORS, fleet_columns
from jaxfleet.formats.problem._resources import LEAD_TIME, resource_columns
from jaxfleet.formats.problem._unit_types import LIMIT_COLUMNS, component_columns
from jaxfleet.tables._columns import Column
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._grid import Grid
from jaxfleet.tables._header import bare_key, find_header
from jaxfleet.tables._reader import peek
from jaxfleet.tables._table import Table

# Each table's columns, and the new ones among them. Without a limit, run and last_done say nothing.
_TABLES: dict[str, tuple[Sequence[Column], Sequence[Column]]] = {
    "components": (component_columns(3), LIMIT_COLUMNS),
    "fleet": (fleet_columns(1, {}, 3), AGE_ERRORS),
    "resources": (resource_columns(3), [LEAD_TIME]),
}


def implies_format_3(
    arguments: Mapping[str, Any], dialect: Dialect
) -> tuple[bool, dict[str, Grid]]:
    """Whether any table has such a column; and the tables that were opened to see, to be read on.

    One that cannot be opened is left for its own reader to report. An iterator would then be
    spent, so it is not looked at.
    """
    implied, opened = False, {}
    for name, (columns, new) in _TABLES.items():
        if (source := arguments.get(name)) is not None and not isinstance(source, Iterator | Grid):
            with suppress(InputError):
                opened[name], head = peek(source, columns, name, dialect)
                places = find_header(head, columns, dialect).places
                implied |= any(column.name in places for column in new)
    return implied, opened


def note_unread_limits(table: Table, format: int) -> None:
    """In an earlier format, say that limits and lead times are not read."""
    names = {heading_key(column.name): column.name for column in (*LIMIT_COLUMNS, LEAD_TIME)}
    for heading in table.unused.values():
        if (name := names.get(bare_key(heading))) and not table.dialect.ignores(heading):
            reason = f"the column {quoted(heading)} is read only under format = 3"
            # Format 2 has always refused this heading, as one that may mean replace_at.
            if format == 2 and name == "life_limit" and "replace_at" not in table.headings:
                remedy = "write that, or rename it to replace_at if it is only today's practice"
                table.mistakes.append(Mistake(f"{reason}; {remedy}", table.source, None, heading))
            else:
                logging.getLogger("jaxfleet").warning("%s: %s.", table.source, reason)
