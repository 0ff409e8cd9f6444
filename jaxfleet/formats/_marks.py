"""What a work order says of the work so far: each job's status, and the times at stations."""

import logging
import math
import re
from numbers import Real

import numpy as np

from jaxfleet._core._arrays import Indices, Mask
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import listed, quoted
from jaxfleet.formats.people._moments import (
    LATEST_HOUR,
    hours_of,
    is_moment,
    read_cells,
    read_hours,
)
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._given_plan import DONE, STARTED
from jaxfleet.scheduling.people._clock import Clock
from jaxfleet.tables._columns import Column, Number, Text, word_key
from jaxfleet.tables._table import Table

STATUS = Text("status", default="")
WHY = Text("why", default="", advisory=True)
OPERATION_COLUMNS: tuple[Column, ...] = (
    Text("start", default=""),
    Number("bay", default=0, whole=True, most=10**6),
)
_STATUSES = {
    **dict.fromkeys(("done", "finished", "complete", "completed", "closed"), DONE),
    **dict.fromkeys(("started", "in progress", "under way", "underway", "begun"), STARTED),
    **dict.fromkeys(("open", "planned", "not started", "to do", "-"), ""),
}


def statuses(table: Table, works: Mask, names_a_part: Mask, strict: bool) -> list[str]:
    """Each row's: done, started or empty. Unless it is ``strict``, any other word is as none."""
    unknown: dict[str, None] = {}

    def status(_: int, text: str) -> str:
        if word_key(text) not in _STATUSES:
            if strict:
                raise ValueError(
                    f"{quoted(text)} is not a status; write done or started, or nothing"
                )
            unknown[quoted(text)] = None
        return _STATUSES.get(word_key(text), "")

    words = np.array([word or "" for word in read_cells(table, "status", status)], str)
    if unknown:
        logging.getLogger("jaxfleet").warning(
            "%s: a status other than done or started counts as none: %s.",
            *(table.source, listed(unknown, 5)),
        )
    if (idle := (words != "") & names_a_part & ~works).any():
        logging.getLogger("jaxfleet").warning(
            "%s: a status on a row with no work is not read; write its action too: row %s.",
            *(table.source, listed(np.array(table.rows)[idle], 5)),
        )
    return np.where(works, words, "").tolist()


def operations(
    table: Table, unit: Indices, station: Indices, begun: Mask
) -> dict[tuple[int, int], tuple[float, int]]:
    """The start and the bay of each unit at each station. ``begun`` rows must have a start."""
    start, found = read_hours(table, "start", Clock()), dict[tuple[int, int], tuple[float, int]]()
    for row in np.flatnonzero((unit >= 0) & (station >= 0)).tolist():
        if (hours := start[row]) is not None and not math.isnan(bay := table.numbers["bay"][row]):
            found.setdefault((int(unit[row]), int(station[row])), (hours, int(bay)))
    lacking = [i for i in np.flatnonzero(begun).tolist() if (unit[i], station[i]) not in found]
    lacking = [i for i in lacking if not table.faulty["start"][i]]
    table.require("start", np.array(lacking, int), "since the work has begun")
    return found


def checked_now(problem: ProblemData, now: object) -> float:
    """The time from the start of the break, given as such or as a date and time."""
    try:
        if isinstance(now, Real) and not isinstance(now, bool):
            hours = Number("now", most=LATEST_HOUR).checked(float(now))
        elif is_moment(now) and not problem.workforce:
            raise ValueError("with no people, give a number, in the unit of the work's times")
        elif not is_moment(now) and re.search(r"^[^\W\d]{2}", str(now)):
            raise ValueError(f"{quoted(now)} is not clear; write hours, or as 2027-01-06T07:00")
        elif (hours := hours_of(now, problem.clock)) < 0:
            raise ValueError(f"it is before the workshop's start, {problem.clock.in_words(0)}")
    except ValueError as error:
        raise InputError(Mistake(str(error), "now")) from None
    return hours
