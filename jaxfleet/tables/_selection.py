"""The rows that the user asks to keep or to leave out, by what they have in a column."""

import re
from collections.abc import Sequence

import numpy as np

from jaxfleet._core import Mistake, heading_key, is_misspelling, quoted, suggestion, warn_about
from jaxfleet.tables._cells import Cells
from jaxfleet.tables._columns import word_key
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._grid import as_text
from jaxfleet.tables._header import Header
from jaxfleet.tables._table import Table


def select_rows(header: Header, cells: Cells) -> dict[str, list[str]]:
    """Drop the rows that the dialect leaves out, and return what its headings held before.

    A row stays if it has one of the values under each heading of ``where``, and none of
    ``without``. A table that lacks a heading is not held to it.
    """
    places = {heading_key(heading): place for place, heading in enumerate(header.headings)}
    kept, offered = np.ones(len(cells), bool), {}
    for argument, heading, values in header.dialect.rules:
        if (place := places.get(heading_key(heading))) is not None:
            offered[heading] = list(map(as_text, cells.distinct[place]))
            words = set(map(word_key, values))
            has_one = np.array([word_key(text) in words for text in offered[heading]], bool)
            kept &= has_one[cells.codes[place]] == (argument == "where")
    if not kept.all():
        cells.keep(kept)
    return offered


def selection_mistakes(dialect: Dialect, tables: Sequence[Table]) -> list[Mistake]:
    """A heading that no table has, a value that is misspelt, and a ``where`` that no row meets."""
    mistakes = []
    for argument, heading, values in dialect.rules:
        held = [table.offered[heading] for table in tables if heading in table.offered]
        offered = [text for texts in held for text in texts]
        absent = [value for value in values if word_key(value) not in map(word_key, offered)]
        if not held:
            theirs = [h for t in tables for h in (*t.headings.values(), *t.unused.values())]
            reason = f"no column is headed {quoted(heading)}; {suggestion(heading, theirs)}"
            mistakes.append(Mistake(reason, argument))
        for value in absent if held else ():
            reason = f"no row has {quoted(value)} under {quoted(heading)}"
            others = set(map(word_key, offered)) - set(map(word_key, values))
            is_slip = not re.search(r"\d", value) and any(
                is_misspelling(word_key(value), other) for other in others
            )
            if is_slip or (argument == "where" and len(absent) == len(values)):
                mistakes.append(Mistake(f"{reason}; {suggestion(value, offered)}", argument))
            else:
                warn_about(argument, f"{reason}.")
    return mistakes
