"""What a user says about how their files are written, and how messages point to that."""

import codecs
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from jaxfleet._core._errors import Mistake
from jaxfleet._core._names import heading_key, listed, quoted
from jaxfleet._core._warnings import warn_about

_MOST_COLUMNS_NAMED = 40


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how their files are written.

    Attributes:
        headings: For a column of ours, the headings that it has in their files.
        ignored: Headings to pass over.
        decimal: The decimal mark, for a table whose numbers do not show it.
        encoding: The code page, for a file that is not Unicode.
        place: Where the user says such things, so that messages may name it.
        words: For a state of ours, such as ``failed`` or ``done``, their own words for it.
    """

    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    place: Literal["problem file", "flags"] | None = None
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def how_to_map(self, name: str, heading: str | None = None) -> str:
        """The end of a message: how to have a heading read as one of our columns, or ignored."""
        if self.place == "flags":
            ignore = f", or --ignore {shlex.quote(heading)}" if heading else ""
            pair = shlex.quote(f"{name}={heading or 'HEADING'}")
            return f" (or give --column {pair}{ignore})"
        return " (or map or ignore a heading under [columns] in the problem file)" * bool(
            self.place
        )

    @property
    def how_to_set_decimal(self) -> str:
        """The end of a message: how to say which mark is the decimal one."""
        if self.place == "flags":
            return ", or name the decimal mark with --decimal . or --decimal ,"
        return ', or set decimal = "." or "," under [files] in the problem file' * bool(self.place)

    def ignores(self, heading: str) -> bool:
        """Whether the user has said to pass this heading over."""
        return heading_key(heading[:200]) in map(heading_key, self.ignored)

    def unused_in_words(self, headings: Iterable[str]) -> str:
        """The warning of those unread columns that the user has not said to ignore, if any."""
        unused = [heading for heading in headings if not self.ignores(heading)]
        return f"columns not used: {listed(unused, _MOST_COLUMNS_NAMED)}." if unused else ""

    def warn_of_unused(self, source: str, headings: Iterable[str]) -> None:
        """Give that warning."""
        if text := self.unused_in_words(headings):
            warn_about(source, text)


def checked_dialect(
    headings: Mapping[str, tuple[str, ...]],
    ignored: tuple[str, ...],
    decimal: Any,
    encoding: Any,
    place: Literal["problem file", "flags"] | None,
) -> tuple[Dialect, list[Mistake]]:
    """A dialect without the settings that are wrong, and a mistake under the name of each."""
    mistakes = []
    if decimal not in (None, ".", ","):
        mistakes.append(
            Mistake(f'{quoted(decimal)} is not a decimal mark; write "." or ","', "decimal")
        )
        decimal = None
    try:
        if encoding is not None:
            "".encode(codecs.lookup(encoding).name)
    except (LookupError, TypeError, ValueError):
        reason = f'{quoted(encoding)} is unknown; write one such as "cp1252"'
        mistakes.append(Mistake(reason, "encoding"))
        encoding = None
    return Dialect(headings, ignored, decimal, encoding, place), mistakes
