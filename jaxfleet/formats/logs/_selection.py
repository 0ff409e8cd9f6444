"""The rows of a log that the user asks to keep or to leave out, by what they have in a column."""

import logging
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfleet._core._arrays import Mask
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import heading_key, is_misspelling, quoted, suggestion
from jaxfleet.tables._cells import Cells
from jaxfleet.tables._columns import word_key
from jaxfleet.tables._grid import as_cell, as_text
from jaxfleet.tables._header import Header


def several(values: Any) -> list[str]:
    """An argument that is one value or a list of them, as texts."""
    each = values if isinstance(values, list | tuple | set) else [values]
    return [as_text(as_cell(value)) for value in each]


class Selection:
    """A row stays if it has one of the values under each heading of ``where``, and none of
    ``without``. A table that lacks a heading is not held to it.
    """

    def __init__(self, where: Mapping[str, Any] | None, without: Mapping[str, Any] | None) -> None:
        self._rules = [
            (argument, str(heading), several(values))
            for argument, rules in (("where", where), ("without", without))
            for heading, values in (rules or {}).items()
        ]
        self._any_kept = False
        self._headings: dict[str, None] = {}
        self._values: dict[str, dict[str, None]] = {}

    def kept(self, header: Header, cells: Cells) -> Mask:
        """Which rows of one table stay."""
        kept = np.ones(len(cells), bool)
        self._headings |= dict.fromkeys(filter(None, header.headings))
        places = {heading_key(heading): place for place, heading in enumerate(header.headings)}
        for argument, heading, values in self._rules:
            if (place := places.get(heading_key(heading))) is not None:
                seen = self._values.setdefault(heading, {})
                seen |= dict.fromkeys(map(as_text, cells.distinct[place]))
                words = set(map(word_key, values))
                has_one = cells.each(place, lambda text, words=words: word_key(text) in words)  # type: ignore[misc]
                kept &= has_one if argument == "where" else ~has_one
        self._any_kept |= bool(kept.any())
        return kept

    def argument_for(self, heading: str) -> str | None:
        """``where`` or ``without``, if one of them names this heading."""
        key = heading_key(heading)
        return next(
            (name for name, rules_heading, _ in self._rules if heading_key(rules_heading) == key),
            None,
        )

    def check_found(self) -> None:
        """Raise ``InputError`` for a heading that no table has, or if no row is left."""
        mistakes = []
        for argument, heading, values in self._rules:
            if heading not in self._values:
                remedy = suggestion(heading, self._headings)
                mistakes.append(
                    Mistake(f"no column is headed {quoted(heading)}; {remedy}", argument)
                )
                continue
            known = set(map(word_key, self._values[heading]))
            others = known - set(map(word_key, values))
            for value in (value for value in values if word_key(value) not in known):
                is_slip = not re.search(r"\d", value) and any(
                    is_misspelling(word_key(value), other) for other in others
                )
                reason = f"no row has {quoted(value)} under {quoted(heading)}"
                if is_slip or (argument == "where" and others == known):
                    remedy = suggestion(value, self._values[heading])
                    mistakes.append(Mistake(f"{reason}; {remedy}", argument))
                else:
                    logging.getLogger("jaxfleet").warning("%s: %s.", argument, reason)
        if self._rules and not self._any_kept and not mistakes:
            mistakes.append(Mistake("it leaves no row; leave fewer out", self._rules[-1][0]))
        if mistakes:
            raise InputError(*mistakes)
