"""Which row of a table is its header, and which of its headings are our columns."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from jaxfleet._core import Mistake, heading_key, is_misspelling, listed, quoted
from jaxfleet.tables._columns import Column
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._grid import Cell, Copy, Grid, Row, as_text
from jaxfleet.tables._measures import is_measure_label, known_measure


class Header:
    """One row, taken as the header of a table with the given columns.

    Attributes:
        number: The row's number; of the last row, where the header takes two.
        repeats: The header's rows as they are written, for a report that has them on each page.
        places: Where each column that is present stands.
    """

    def __init__(self, row: Row, columns: Sequence[Column], dialect: Dialect) -> None:
        self.number, self.cells = row
        self.repeats = [self.cells]
        self.headings = headings_of(self.cells)
        if "format" in self.headings and set(self.headings) <= {c.name for c in columns}:
            # We wrote this table, so what the user says of their own exports does not hold for it.
            dialect = Dialect(place=dialect.place, day_first=dialect.day_first)
        self._columns, self.dialect = columns, dialect
        ignored = {heading_key(heading) for heading in dialect.ignored}
        self._exact: dict[str, list[int]] = {}
        # Without a unit of measure in brackets: "Age (h)".
        self._bare: dict[str, list[int]] = {}
        for place, heading in enumerate(self.headings):
            if heading and (key := heading_key(heading[:200])) not in ignored:
                self._exact.setdefault(key, []).append(place)
                self._bare.setdefault(bare_key(heading), []).append(place)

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
        unused = {
            self.headings[place]: key
            for key, places in self._bare.items()
            for place in places
            if place not in taken
        }

        def add(message: str, heading: str) -> None:
            mistakes.append(Mistake(message, grid.source, self.number or None, heading))

        for column in (c for c in self._columns if not c.advisory):
            name, found = column.name, self._found.get(column.name, [])
            lookalikes = {heading_key(word) for word in column.lookalikes if not found}
            near = [
                heading
                for heading, key in unused.items()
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
                    hint = self.dialect.how_to_map(name, heading)
                    add(f"the heading looks like {name!r}; {remedy}{hint}", heading)
            elif not found and (column.default is None or (theirs and not column.shared)):
                wanted = " or ".join(map(quoted, theirs or [name]))
                has, hint = listed(filter(None, self.headings)), self.dialect.how_to_map(name)
                add(f"no column is headed {wanted}, only {has}; add it{hint}", name)
        return mistakes


def headings_of(cells: Sequence[Cell]) -> list[str]:
    """A row's cells as headings."""
    return ["" if isinstance(cell, Copy) else as_text(cell) for cell in cells]


def with_measures(upper: Sequence[Cell], lower: Sequence[Cell]) -> list[str] | None:
    """The headings with their units of measure, if those are all that the row under them holds."""
    pairs = list(zip_longest(headings_of(upper), headings_of(lower), fillvalue=""))
    labels = [below for above, below in pairs if below not in ("", above)]
    measures = sum(map(is_measure_label, labels))
    # Beside units of measure there may be other words, but never a number.
    has_number = any(re.match(r"\d", text) and not is_measure_label(text) for text in labels)
    if 2 * measures < len(labels) or not measures or has_number:
        return None
    return [
        f"{above} ({below.strip('()[]')})"
        if above and known_measure(below.strip("()[]"))
        else above
        for above, below in pairs
    ]


def bare_key(heading: str) -> str:
    """A heading's key without a unit of measure in brackets."""
    return heading_key(re.sub(r"[(\[][^(\[]*[)\]]$", "", heading[:200]))


def find_header(head: Sequence[Row], columns: Sequence[Column], dialect: Dialect) -> Header:
    """The first of some rows that names the most columns, or the widest if none names any."""
    best: tuple[tuple[int, int], Header] | None = None
    needed = {column.name for column in columns if column.default is None}
    for index, row in enumerate(head):
        header = Header(row, columns, dialect)
        for lower in head[index + 1 : index + 3] if header.places else ():
            if not (cells := _joined(header, Header(lower, columns, dialect))):
                break
            repeats = [*header.repeats, lower[1]]
            header = Header((lower[0], cells), columns, dialect)
            header.repeats = repeats
        if len(header.places) > 1 and needed and needed <= header.places.keys():
            return header
        rank = len(header.places), 0 if header.places else sum(map(bool, header.headings))
        if best is None or rank > best[0]:
            best = rank, header
    return best[1] if best else Header((0, []), columns, dialect)


def _joined(upper: Header, lower: Header) -> list[str] | None:
    """The headings of two rows that are one header: the lower has units, or a group's columns."""
    if not upper.number:
        return None  # A table held in Python has just one.
    pairs = list(zip_longest(upper.headings, lower.headings, fillvalue=""))
    if "unit" in upper.places and known_measure(pairs[upper.places["unit"]][1]):
        return None  # A unit may be called D or H.
    if not lower.places.keys() - upper.places.keys():
        return with_measures(upper.cells, lower.cells)
    if any(pairs[place][1] not in ("", pairs[place][0]) for place in upper.places.values()):
        return None
    if any(re.match(r"\d", below) for _, below in pairs):
        return None
    return [below or above for above, below in pairs]
