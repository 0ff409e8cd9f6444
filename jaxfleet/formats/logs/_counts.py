"""Rows that say how many of a subsystem's components had an event, and not which.

Unless it is all of them, they are taken to be those that have waited longest for one. So the
positions take their turns in a circle.
"""

import logging

import numpy as np

from jaxfleet._core._arrays import Indices, Mask
from jaxfleet._core._errors import InputError
from jaxfleet._core._sizes import MOST_EVENTS
from jaxfleet.fitting._events import Event
from jaxfleet.formats.logs._rows import Rows, combined, highest_by, repeated


def _sums_before(amounts: Indices, restarts: Mask) -> Indices:
    """The sum of the amounts before each, since the last restart."""
    before = np.cumsum(amounts) - amounts
    return before - before[restarts][np.cumsum(restarts) - 1]


def _turns(rows: Rows, counted: Indices, place: Indices) -> tuple[Indices, Indices]:
    """For rows in order: how many turns came before each, and how many are taken at its time.

    A failure and its replacement are of the same components, and so take the same turns.
    """
    new_place = np.diff(place[counted], prepend=-1) != 0
    new_time = new_place | (np.diff(rows.time[counted], prepend=0) != 0)
    new_event = new_time | (np.diff(rows.event[counted], prepend=0) != 0)
    within, moment = _sums_before(rows.count[counted], new_event), np.cumsum(new_time) - 1
    at_once = highest_by(moment, within + rows.count[counted], moment[-1] + 1, none=0)
    return _sums_before(at_once, new_place[new_time])[moment] + within, at_once[moment]


def spell_out_counts(
    rows: Rows, slot: Indices, position: Indices, size: Indices
) -> tuple[Indices, Indices]:
    """Give a row to each component that a row counts, and return the new positions and sizes.

    By row, ``slot`` is its subsystem within its type, and ``size`` that one's known size, or 0.
    """
    rows.complain(
        (position > 0) & (rows.count > 1),
        "count",
        lambda i: f"the row is for one position, so {rows.count[i]} is not possible; write 1",
    )
    is_counted = (rows.count > 0) & (position == 0) & (rows.event < Event.SEEN)
    if not is_counted.any():
        return position, size
    if rows.count[is_counted].sum() > MOST_EVENTS:
        raise InputError(f"the counts add up to over {MOST_EVENTS:,} events; lower them")
    if not rows.position.any():
        rows.complain(
            is_counted & (size > 0) & (rows.count > size),
            "count",
            lambda i: f"the subsystem has {size[i]}; correct this, or the count in the problem",
        )
    place = combined(rows.of["unit"], slot)
    order = np.lexsort((rows.event, rows.time, place))
    counted = order[is_counted[order]]
    first_turn, at_once = np.zeros((2, len(rows)), np.int64)
    first_turn[counted], at_once[counted] = _turns(rows, counted, place)
    sizes = np.maximum(size, highest_by(slot, at_once, int(slot.max()) + 1, none=0)[slot])
    if (only_some := is_counted & (at_once < sizes) & (rows.event == Event.FAILED)).any():
        logging.getLogger("jaxfleet").warning(
            "Where only some of a subsystem's components failed, they are taken to be the oldest, "
            "which overstates the shape: %s. Give their positions if you have them.",
            rows.listed(np.flatnonzero(only_some)),
        )
    row, nth = repeated(np.where(is_counted, rows.count, 1))
    in_turn = (first_turn[row] + nth) % sizes[row].clip(1) + 1
    rows.take(row)
    return np.where(is_counted[row], in_turn, position[row]), sizes[row]
