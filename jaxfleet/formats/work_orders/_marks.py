"""What a work order says of the work so far: each job's status, and the times at stations."""

import math
import re
from numbers import Real

import numpy as np

from jaxfleet._core import Indices, InputError, Mask, Mistake, quoted
from jaxfleet.explain import FOR_WORK
from jaxfleet.formats.people import LATEST_HOUR, hours_of, is_moment, read_hours
from jaxfleet.formats.problem import JOB_STATUS
from jaxfleet.problem import DONE, FAILED_SINCE, STARTED, ProblemData
from jaxfleet.staff import Clock
from jaxfleet.tables import (
    CANCELLED,
    DONE as DONE_WORDS,
    Choice,
    Column,
    Dialect,
    Doubt,
    Number,
    Table,
    Text,
    one_of,
    state_doubts,
    word_key,
)

WHY = Text("why", default="", advisory=True)
OPERATION_COLUMNS: tuple[Column, ...] = (
    Text("start", default=""),
    Number("bay", default=0, whole=True, most=10**6),
)
_MARKS = ("", DONE, STARTED, FAILED_SINCE)
# With the codes of Maximo and SAP.
_WORDS = {
    "open": "open, planned, not started, to do, -, scheduled, approved, appr, wappr, wsch, wmatl, "
    "crtd, rel",
    DONE: "done, finished, complete, completed, closed, comp, close, teco, clsd",
    STARTED: "started, in progress, under way, underway, begun, inprg",
    FAILED_SINCE: FAILED_SINCE,
}
_OF_A_JOB = "the state of a job"
_MARKED = "|".join([*_WORDS[STARTED].split(", "), DONE_WORDS, CANCELLED, "not done"])
STATUS_DOUBTS = (
    *(
        doubt._replace(column=JOB_STATUS)
        for doubt in state_doubts(_OF_A_JOB, _MARKED, "open|planned")
    ),
    Doubt(_OF_A_JOB, cell=one_of(CANCELLED)),
    Doubt(_OF_A_JOB, r"%|percent|progress|actual", column=JOB_STATUS),
)


def status_column(dialect: Dialect) -> Choice:
    """The column ``status``, with the user's own words beside ours."""
    ours = {word: mark for mark, words in enumerate(_WORDS.values()) for word in words.split(", ")}
    theirs = {word: mark for mark, key in enumerate(_WORDS) for word in dialect.words.get(key, ())}
    remedy = (
        ". For work that will not be done, delete the row; for a word of your own, list it under "
        "[status] in the problem file"
    )
    return Choice(
        JOB_STATUS, aliases=("status",), words=ours | theirs, default=0, remedy=remedy, shared=True
    )


def statuses(table: Table, works: Mask, names_a_part: Mask) -> list[str]:
    """Each row's: done, started, failed since or empty."""
    marks = np.nan_to_num(table.numbers[JOB_STATUS]).astype(int)
    table.complain(
        (marks > 0) & names_a_part & ~works & ~(table.faulty["level"] | table.faulty["action"]),
        JOB_STATUS,
        "the row has a status, but no work; write the action that was done, or empty the status",
    )
    return np.array(_MARKS)[marks * works].tolist()


def spent_rows(
    table: Table, problem: ProblemData, component: Indices, level: Indices, status: list[str]
) -> Mask:
    """The rows whose parts have failed since their jobs were done.

    A row says so itself, or the fleet table has a part as failed that worked when its job was done.
    """
    marks, failed = np.array(status, str), np.asarray(problem.fleet.failed)[component] > 0
    table.complain(
        (marks == FAILED_SINCE) & ~failed,
        JOB_STATUS,
        "the fleet table has this part as working; mark it failed there",
    )
    had_worked = np.isin([word_key(why) for why in table.texts["why"]], FOR_WORK[1:])
    if index := problem.fleet.index:
        cell = component, level.clip(0, problem.fleet.levels)
        had_worked |= index.exists(np.zeros(len(index.top)))[cell] & ~problem.exists[cell]
    return (marks == FAILED_SINCE) | ((marks == DONE) & failed & had_worked)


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
