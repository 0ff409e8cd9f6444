"""What a user says about how their files are written, and how messages point to that."""

import codecs
import json
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from jaxfleet._core import Mistake, heading_key, listed, quoted, suggestion, warn_about

_MOST_COLUMNS_NAMED = 40
_ARGUMENTS: tuple[Literal["where", "without"], ...] = ("where", "without")


class Rule(NamedTuple):
    """Read only the rows ``where`` a column has one of some values, or those ``without``."""

    argument: Literal["where", "without"]
    heading: str
    values: tuple[str, ...]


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
        rules: Which rows to read.
        day_first: Whether a date such as 03/04/2024 has the day first, where no other shows it.
        measures: The unit of the ``work``'s times and that of the ``age``, where they are known.
    """

    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    place: Literal["problem file", "flags"] | None = None
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    day_first: bool | None = None
    measures: Mapping[str, str] = field(default_factory=dict)

    def _how(self, flags: str, section: str, key: str, value: object) -> str:
        """How to say something: with some flags, or under a key in a file or in Python."""
        if self.place == "flags":
            return f"give {flags}"
        written = json.dumps(value, ensure_ascii=False)
        if self.place is None:
            return f"give {section}={{{json.dumps(key, ensure_ascii=False)}: {written}}}"
        key = key if key.isascii() and key.isidentifier() else json.dumps(key, ensure_ascii=False)
        return f"write {key} = {written} under [{section}]"

    def to_map(self, name: str, heading: str) -> str:
        """How to have a heading read as one of our columns."""
        return self._how(f"--column {shlex.quote(f'{name}={heading}')}", "columns", name, heading)

    def to_ignore(self, heading: str) -> str:
        """How to have a heading passed over."""
        return self._how(f"--ignore {shlex.quote(heading)}", "columns", "ignore", [heading])

    def to_leave_out(self, heading: str, values: list[str]) -> str:
        """How to have the rows with some values left out."""
        flags = " ".join(f"--without {shlex.quote(f'{heading}={value}')}" for value in values)
        return self._how(flags, "without", heading, values)

    def to_word(self, state: str) -> str:
        """How to have a word of the user's stand for a state."""
        return self._how(f"--status {state}=WORD", "status", state, "WORD")

    def settles(self, heading: str) -> bool:
        """Whether the user has said to ignore a heading, or which rows under it to read."""
        chosen = (heading_key(rule.heading) for rule in self.rules if rule.argument == "where")
        return self.ignores(heading) or heading_key(heading[:200]) in chosen

    def selects_by(self, heading: str) -> bool:
        """Whether the user keeps rows, or leaves them out, by what they have under a heading."""
        return any(heading_key(rule.heading) == heading_key(heading[:200]) for rule in self.rules)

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
        unused = [h for h in headings if not (self.ignores(h) or self.selects_by(h))]
        return f"columns not used: {listed(unused, _MOST_COLUMNS_NAMED)}." if unused else ""

    def warn_of_unused(self, source: str, headings: Iterable[str]) -> None:
        """Give that warning."""
        if text := self.unused_in_words(headings):
            warn_about(source, text)


def word_lists(
    name: str, table: Any, keys: Sequence[str] | None, mistakes: list[Mistake]
) -> dict[str, tuple[str, ...]]:
    """A setting whose values are each a text or a list of texts. With no ``keys``, any will do."""
    from jaxfleet.tables._grid import as_cell, as_text

    if not isinstance(table, Mapping | None):
        such_as = f"keys such as {keys[0]}" if keys else "a heading as each key"
        mistakes.append(Mistake(f"write it as a table, with {such_as}", name))
        return {}
    lists = {}
    for key, value in (table or {}).items():
        values = value if isinstance(value, list | tuple | set) else [value]
        words = tuple(as_text(as_cell(word)) for word in values)
        if keys and key not in keys:
            swapped = any(word in keys for word in words)
            remedy = "put our name first, and yours after it" if swapped else ""
            reason = f"{quoted(key)} is unknown; {remedy or suggestion(str(key), keys)}"
            mistakes.append(Mistake(reason, name))
        elif (keys and not all(words)) or any(isinstance(v, Mapping | list) for v in values):
            mistakes.append(Mistake(f"{key} needs a text in quotes, or a list of them", name))
        else:
            lists[str(key)] = words
    return lists


def dialect_from(
    given: Mapping[str, Any],
    columns: Sequence[str],
    states: Sequence[str],
    place: Literal["problem file", "flags"] | None,
) -> tuple[Dialect, list[Mistake]]:
    """The dialect of some settings, without those that are wrong, and a mistake for each of these.

    ``columns`` and ``states`` are our names that the user may map their own to.
    """
    from jaxfleet.tables._columns import word_key

    mistakes: list[Mistake] = []
    headings = word_lists("columns", given.get("columns"), [*columns, "ignore"], mistakes)
    words = word_lists("status", given.get("status"), states, mistakes)
    meanings = {word_key(state): state for state in states}
    for state, theirs in words.items():
        for word in theirs:
            if (other := meanings.setdefault(word_key(word), state)) != state:
                reason = f"{quoted(word)} means both {other} and {state}; keep one"
                mistakes.append(Mistake(reason, "status"))
    rules = tuple(
        Rule(argument, *rule)
        for argument in _ARGUMENTS
        for rule in word_lists(argument, given.get(argument), None, mistakes).items()
    )
    if (day_first := given.get("day_first")) not in (None, True, False):
        reason = f"{quoted(day_first)} is neither true nor false; write one, with no quotes"
        mistakes.append(Mistake(reason, "day_first"))
    decimal, encoding = given.get("decimal"), given.get("encoding")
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
    ignored = headings.pop("ignore", ())
    return Dialect(headings, ignored, decimal, encoding, place, words, rules, day_first), mistakes
