"""Histories of events, and the stretches of running between them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Mask


class Event(IntEnum):
    """In the order in which they are taken to happen at one time."""

    FAILED = 0
    SERVICED = 1
    REPLACED = 2
    SEEN = 3


class Work(IntEnum):
    """What multiplies the age: 0, one of the two factors, or 1."""

    RENEWAL = 0
    REPAIR = 1
    SERVICE = 2
    NONE = 3


class Histories(NamedTuple):
    """Events in any order, none of them twice.

    Attributes:
        history: Each event's, numbered from 0; and so its ``time`` and its ``event``.
        group: Each history's.
        dated: Whether times are dates, so that a history begins at its first event and not at 0.
    """

    history: Indices
    time: Floats
    event: Indices
    group: Indices
    dated: bool


class Stretches(NamedTuple):
    """By history and time. Each ends in an event, and begins after some ``work``.

    Attributes:
        unwatched: How much of its ``length`` comes before failures were logged.
        end: Since the history began.
        fails: Whether it ends in a failure that counts.
    """

    history: Indices
    group: Indices
    work: Indices
    length: Floats
    unwatched: Floats
    end: Floats
    fails: Mask


def stretches_of(
    histories: Histories, since: float, until: float | None, renewed_on_failure: bool
) -> Stretches:
    """Each history's last stretch ends in no event but the end of the log."""
    history, time, event = histories[:3]
    if until is not None:
        logged = time <= until
        history, time, event = history[logged], time[logged], event[logged]
    last = np.full(len(histories.group), -np.inf)
    np.maximum.at(last, history, time if until is None else until)
    begun = np.flatnonzero(last > -np.inf)
    history, time = np.append(history, begun), np.append(time, last[begun])
    event = np.append(event, np.full(len(begun), Event.SEEN))
    order = np.lexsort((event, time, history))
    history, time, event = history[order], time[order], event[order]

    first = np.diff(history, prepend=-1) != 0
    origin = time[first][np.cumsum(first) - 1] if histories.dated else 0 * time
    start = np.where(first, origin, np.roll(time, 1))
    on_failure = Work.RENEWAL if renewed_on_failure else Work.REPAIR
    after = np.array([on_failure, Work.SERVICE, Work.RENEWAL, Work.NONE])[event]
    # Whatever is done at the time of a replacement is that replacement.
    moment = np.cumsum(first | (time > start))
    after[np.isin(moment, moment[event == Event.REPLACED])] = Work.RENEWAL
    length = time - start
    return Stretches(
        history,
        histories.group[history],
        np.where(first, Work.RENEWAL, np.roll(after, 1)),
        length,
        np.clip(since - start, 0, length),
        time - origin,
        (event == Event.FAILED) & (time > since) & (length > 0),
    )
