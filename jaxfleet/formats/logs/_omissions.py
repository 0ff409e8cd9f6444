"""Warnings of the events, the running and the components that a log's fit leaves out."""

import logging
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jaxfleet._core._arrays import Mask
from jaxfleet._core._names import listed, numbered
from jaxfleet.fitting._events import Event, Histories
from jaxfleet.formats.logs._places import Part
from jaxfleet.formats.logs._rows import highest_by

_warn = logging.getLogger("jaxfleet").warning


def _named(parts: Iterable[Part]) -> str:
    return listed(dict.fromkeys(f"{part.unit} {part.subsystem}" for part in parts), 5)


def _absent(parts: list[Part]) -> list[Part]:
    """For each unit that lacks components which others of its type have, the first of those."""
    of_type, of_unit = defaultdict(set), defaultdict(set)
    for part in parts:
        of_type[part.type].add((part.subsystem, part.position))
        of_unit[part.unit, part.type].add((part.subsystem, part.position))
    return [
        Part(unit, kind, min(of_type[kind] - has)[0], "", 0)
        for (unit, kind), has in of_unit.items()
        if has != of_type[kind]
    ]


def warn_of_omissions(
    histories: Histories, parts: list[Part], ends_with_unit: Mask, has_problem: bool
) -> None:
    """``ends_with_unit`` is by history: whether its end is not simply its own last row."""
    history, time, event = histories[:3]
    new = np.isnan(histories.unit_age[history]) & (time > histories.since[history])
    if at_once := np.count_nonzero(
        (event == Event.FAILED) & new & (time == histories.start[history])
    ):
        _warn("Failures at the very start of a history have no age, and are left out: %d.", at_once)
    if later := np.count_nonzero(time > histories.end[history]):
        _warn("Events after the end of the log are left out: %d.", later)
    left_out = [parts[i] for i in np.flatnonzero(np.isinf(histories.start))]
    if not ends_with_unit.all() and not has_problem:
        left_out += _absent(parts)
    if left_out:
        _warn(
            "With no row, these are left out of the fit: %s. If they ran without a failure, add "
            "rows with no subsystem for when their units' records begin and end.",
            _named(left_out),
        )
    if ends_with_unit.all():
        return
    unit = np.array(numbered([part.unit for part in parts])[0])
    at_an_event = highest_by(history, time, len(parts)) == histories.end
    early = histories.end < highest_by(unit, histories.end, unit.max() + 1)[unit]
    if len(cut_short := np.flatnonzero(early & at_an_event & ~ends_with_unit)):
        _warn(
            "These histories, and so their ages, end before their unit's last event: %s. Add "
            "a last row seen with no subsystem for each unit, or say until when the log runs.",
            _named(parts[i] for i in cut_short),
        )
