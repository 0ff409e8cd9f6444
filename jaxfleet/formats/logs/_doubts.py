"""Warnings of logs that can be fitted, but may well mean something else."""

import logging
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jaxfleet._core._arrays import Mask
from jaxfleet._core._names import listed, numbered
from jaxfleet.fitting._events import Event, Histories, Stretches
from jaxfleet.formats.logs._places import Part

_LATE = 3  # A meter's log begins late if what lies before it is this many times its span.
_warn = logging.getLogger("jaxfleet").warning


def named(parts: Iterable[Part]) -> str:
    """A few of them, for a message."""
    return listed(dict.fromkeys(f"{part.unit} {part.subsystem}" for part in parts), 5)


def warn_of_unlogged(parts: list[Part], has_rows: Mask) -> None:
    """Of the components that other units of the type have, and that have no row of their own."""
    if not has_rows.all() and not any(part.type for part in parts):
        _warn(
            "With no row of their own, these are taken to have run without a failure: %s. "
            "If a unit has no such part, give the log a column type.",
            named(parts[i] for i in np.flatnonzero(~has_rows)),
        )
    of_type, of_unit = defaultdict(set), defaultdict(set)
    for part in parts:
        of_type[part.type].add((part.subsystem, part.position))
        of_unit[part.unit, part.type].add((part.subsystem, part.position))
    if absent := [
        Part(unit, kind, min(of_type[kind] - own)[0], "", 0)
        for (unit, kind), own in of_unit.items()
        if own != of_type[kind]
    ]:
        _warn(
            "With no row, these are left out of the fit: %s. If they ran without a failure, add a "
            "row seen with no subsystem for their units.",
            named(absent),
        )


def warn_of_times(
    histories: Histories, parts: list[Part], stretches: Stretches, since: float, until: float | None
) -> None:
    """Of events that do not count, and of running that the log may lack."""
    time, later = histories.time, histories.time > (np.inf if until is None else until)
    watched = (histories.event == Event.FAILED) & (time > since) & ~later
    if at_once := watched.sum() - stretches.fails.sum():
        _warn("Failures at the very start of a history have no age, and are left out: %d.", at_once)
    if later.any():
        _warn("Events after the end of the log are left out: %d.", later.sum())
    if not histories.dated and since == -np.inf and time.min() > _LATE * np.ptp(time) > 0:
        _warn(
            "Every part is taken to have run from 0 to %s without a failure. If nothing was logged "
            "until then, say since when; if the times are dates, map their column as the date.",
            f"{time.min():,.12g}",
        )
    if until is None:
        unit = np.array(numbered([part.unit for part in parts])[0])
        last, latest = np.full(len(parts), -np.inf), np.full(unit.max() + 1, -np.inf)
        np.maximum.at(last, histories.history, time)
        np.maximum.at(latest, unit, last)
        if len(early := np.flatnonzero(last < latest[unit])):
            _warn(
                "These histories, and so their ages, end before their unit's last event: %s. Add "
                "a last row seen with no subsystem for each unit, or say until when the log runs.",
                named(parts[i] for i in early),
            )
