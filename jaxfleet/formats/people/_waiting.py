"""What a job waits for: the work that it comes after, and its unit."""

import math
import re
from collections.abc import Sequence

import numpy as np

from jaxfleet._core import Floats, Indices, name_key, quoted, suggestion
from jaxfleet.formats.people._moments import read_hours
from jaxfleet.formats.people._people import names_in
from jaxfleet.staff import Clock
from jaxfleet.tables import NO_NAME, Column, Table, Text, word_key

STAY_COLUMNS: tuple[Column, ...] = (
    Text(
        "arrives", default="", lookalikes=("arrival", "from", "release", "available"), shared=True
    ),
    Text(
        "due", default="", lookalikes=("deadline", "due date", "leaves", "until", "to"), shared=True
    ),
)
# As programs for projects write a link: 3FS, 3FS+2 hrs, 3SS, 3-FS=P1D.
_LINK = re.compile(r"(?P<name>.+?)[ -]?(?P<kind>FS|SS|FF|SF)\s*(?P<lag>[-+=].*)?", re.I)


def jobs_before(table: Table, names: Sequence[str], what: str) -> list[tuple[int, int]]:
    """Pairs of a row and one of some ``names`` that it comes after. Mistakes are noted."""
    number = {key(name): i for key in (word_key, name_key) for i, name in enumerate(names)}
    pairs, faults = [], {}

    def number_of(name: str) -> int | None:
        return number.get(name_key(name), number.get(word_key(name)))

    for row, text in enumerate(table.texts["after"]):
        is_one = number.get(name_key(text)) is not None
        for name in [text] if is_one else names_in(text, names if "," in text else None):
            link = _LINK.fullmatch(name) if number_of(name) is None else None
            if (found := number_of(link["name"] if link else name)) is None:
                if names and name.lower() not in NO_NAME:
                    faults[row] = f"there is no {what} {quoted(name)}; {suggestion(name, names)}"
            elif link and link["kind"].upper() != "FS":
                faults[row] = (
                    f"{quoted(name)} is not from an end to a start; split the work so that it is"
                )
            elif link and re.search("[1-9]", link["lag"] or ""):
                faults[row] = (
                    f"{quoted(name)} has a lag; write that as a job for nobody, between the two"
                )
            else:
                pairs.append((row, found))
    table.complain(list(faults), "after", faults.__getitem__)
    return pairs


def stays_of(table: Table, unit: Indices, units: int, clock: Clock) -> tuple[Floats, Floats]:
    """By unit, when it arrives and when it is due, given each row's unit. One row is enough."""
    comes = np.array(read_hours(table, "arrives", clock), float)
    goes = np.array(read_hours(table, "due", clock, closes=True), float)
    if (early := goes < np.fmax(comes, 0)).any():
        reason = "is before the unit arrives, or before the start; change one"
        table.complain_of_cells(early, "due", reason)
    arrives, due = np.zeros(units), np.full(units, math.inf)
    for name, times, of_unit in (("arrives", comes.clip(0), arrives), ("due", goes, due)):
        given = ~np.isnan(times) & (unit >= 0)
        of_unit[unit[given]] = times[given]
        reason = "another row gives this unit another time; give a unit one"
        table.complain(given & (times != of_unit[unit]), name, reason)
    return arrives, due
