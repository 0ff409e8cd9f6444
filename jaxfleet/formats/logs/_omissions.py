"""The events, the running and the components that a log's fit would leave out."""

import logging
from collections import defaultdict

import numpy as np

from jaxfleet._core import Indices, Mask, quoted
from jaxfleet.fitting import Event, Histories
from jaxfleet.formats.logs._components import Components
from jaxfleet.formats.logs._places import Part
from jaxfleet.formats.logs._rows import Rows, highest_by

_warn = logging.getLogger("jaxfleet").warning


def _complain_of_parts(rows: Rows, unit: Indices, parts: list[Part], remedy: str) -> None:
    """At the first row of each unit that has no row for a part."""
    subsystem_of = dict(zip(unit.tolist(), (part.subsystem for part in parts), strict=True))
    rows.complain(
        rows.firsts("unit")[list(subsystem_of)],
        "unit",
        lambda i: f"no row is for this unit's {quoted(subsystem_of[rows.of['unit'][i]])}; {remedy}",
    )


def check_for_absent_parts(rows: Rows, found: Components, parts: list[Part]) -> None:
    """Note each unit that lacks a component which others of its type name only for its events.

    Where a component has closing rows, a unit with no such row does not have it.
    """
    read = {
        parts[i].subsystem for i in np.unique(found.history[rows.event[found.row] >= Event.SEEN])
    }
    of_type: dict[str, set[tuple[str, int]]] = defaultdict(set)
    of_unit: dict[tuple[int, str], set[tuple[str, int]]] = defaultdict(set)
    for unit, part in zip(found.unit.tolist(), parts, strict=True):
        place = set() if part.subsystem in read else {(part.subsystem, part.position)}
        of_type[part.type] |= place
        of_unit[unit, part.type] |= place
    absent = {
        unit: Part("", kind, min(of_type[kind] - has)[0], "", 0)
        for (unit, kind), has in of_unit.items()
        if has != of_type[kind]
    }
    remedy = (
        "if that ran without a failure, close the unit's record with a row seen with no subsystem, "
        "and if the unit has none, give the unit a type of its own"
    )
    _complain_of_parts(rows, np.array([*absent], int), [*absent.values()], remedy)


def check_omissions(rows: Rows, found: Components, parts: list[Part], histories: Histories) -> None:
    """Note the running that the fit would miss, and warn of the events that it has no use for."""
    unbegun = np.flatnonzero(np.isinf(histories.start))
    remedy = (
        "add its installation, as other parts have theirs, or if the unit has none, give the unit "
        "a type of its own"
    )
    _complain_of_parts(rows, found.unit[unbegun], [parts[i] for i in unbegun], remedy)

    at_end = rows.time[found.row] == histories.end[found.history]
    closed = np.bincount(found.history, at_end & (rows.event[found.row] >= Event.SEEN), len(parts))
    unit_end = highest_by(found.unit, histories.end, len(rows.names["unit"]))[found.unit]
    cut_short: Mask = (histories.end < unit_end) & (closed == 0)
    rows.complain(
        found.row[at_end & cut_short[found.history]],
        "time",
        lambda _: (
            "this part's record would end here, though its unit ran on; add a last row seen for "
            "the part, or one with no subsystem for the unit"
        ),
    )
    rows.raise_mistakes()

    history, time, event = histories[:3]
    new = np.isnan(histories.unit_age[history]) & (time > histories.since[history])
    if at_once := np.count_nonzero(
        (event == Event.FAILED) & new & (time == histories.start[history])
    ):
        _warn("Failures at the very start of a history have no age, and are left out: %d.", at_once)
    if later := np.count_nonzero(time > histories.end[history]):
        _warn("Events after the end of the log are left out: %d.", later)
