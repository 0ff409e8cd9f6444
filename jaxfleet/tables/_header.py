"""Which row of a table is its header, and which of its headings are our columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jaxfleet._core._errors import Mistake
from jaxfleet._core._names import heading_key, is_misspelling, listed, quoted
from jaxfleet.tables._columns import Column
from jaxfleet.tables._grid import Grid, Row, as_text

_MAP_IT = " (or map or ignore a heading under [columns] in the problem file)"


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how their files are written.

    Attributes:
        headings: For a column of ours, the headings that it has in their files.
        ignored: Headings to pass over.
        decimal: The decimal mark, for a table whose numbers do not show it.
        encoding: The code page, for a file that is not Unicode.
        adjustable: Whether the user has a place to say such things, so that messages may name it.
    """

    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    adjustable: bool = False


class Header:
    """One row, taken as the header of a table with the given columns."""

    def __init__(self, row: Row, columns: Sequence[Column], dialect: Dialect) -> None:
        self.number, self.cells = row
        self.headings = [as_text(cell) for cell in self.cells]
        if "format" in self.headings and set(self.headings) <= {c.name for c in columns}:
            # We wrote this table, so what the user says of their own exports does not hold for it.
            dialect = Dialect()
        self._columns, self.dialect = columns, dialect
        ignored = {heading_key(heading) for heading in dialect.ignored}
        self._exact: dict[str, list[int]] = {}
        # Without a unit of measure in brackets: "Age (h)".
        self._bare: dict[str, list[int]] = {}
        for place, heading in enumerate(self.headings):
            if heading and (key := heading_key(heading[:200])) not in ignored:
                self._exact.setdefault(key, []).append(place)
                self._bare.setdefault(_bare_key(heading), []).append(place)

        self._found: dict[str, list[int]] = {}
        for column in columns:
            theirs = map(heading_key, dialect.headings.get(column.name, ()))
            if places := [place for key in theirs for place in self._exact.get(key, ())]:
                self._found[column.name] = sorted(set(places))
        taken = {place for places in self._found.values() for place in places}
        for column in columns:
            keys = [heading_key(name) for name in (column.name, *column.aliases)]
            matches = (
                known[key] for known in (self._exact, self._bare) for key in keys if key in known
            )
            places = next(matches, [])
            if places := [place for place in places if place not in taken]:
                self._found.setdefault(column.name, places)
        self.places = {name: places[0] for name, places in self._found.items()}

    def mistakes(self, grid: Grid) -> list[Mistake]:
        """The columns that are missing, doubled or misspelt."""
        mistakes = []
        taken = {place for places in self._found.values() for place in places}
        spare = {
            self.headings[place]: key
            for key, places in self._bare.items()
            for place in places
            if place not in taken
        }

        hint = _MAP_IT if self.dialect.adjustable else ""

        def add(message: str, heading: str) -> None:
            mistakes.append(Mistake(message, grid.source, self.number or None, heading))

        for column in self._columns:
            name, found = column.name, self._found.get(column.name, [])
            lookalikes = {heading_key(word) for word in column.lookalikes if not found}
            near = [
                heading
                for heading, key in spare.items()
                if key in lookalikes or is_misspelling(key, heading_key(name))
            ]
            theirs = self.dialect.headings.get(name)
            if len(found) > 1:
                both = listed(quoted(self.headings[place]) for place in found)
                add(f"{len(found)} columns give the {name} ({both}); keep one", name)
            # Each dict has keys of its own, so one may misspell what the others have right.
            elif near and (not found or (grid.form == "records" and not theirs)):
                remedy = f"rename it to {name}, or to something else if it is not that"
                for heading in near:
                    add(f"the heading looks like {name!r}; {remedy}{hint}", heading)
            # A mapped column is meant to be there, but a type may be named in one table alone.
            elif not found and (column.default is None or (theirs and name != "type")):
                wanted = " or ".join(map(quoted, theirs or [name]))
                has = listed(filter(None, self.headings))
                add(f"no column is headed {wanted}, only {has}; add it{hint}", name)
        return mistakes


def _bare_key(heading: str) -> str:
    return heading_key(re.sub(r"[(\[][^(\[]*[)\]]$", "", heading[:200]))


def find_header(head: Sequence[Row], columns: Sequence[Column], dialect: Dialect) -> Header:
    """The first of some rows that names the most columns, or the widest if none names any."""
    best: tuple[tuple[int, int], Header] | None = None
    needed = {column.name for column in columns if column.default is None}
    for row in head:
        header = Header(row, columns, dialect)
        if len(header.places) > 1 and needed and needed <= header.places.keys():
            return header
        rank = len(header.places), 0 if header.places else sum(map(bool, header.headings))
        if best is None or rank > best[0]:
            best = rank, header
    return best[1] if best else Header((0, []), columns, dialect)
