"""Histories of events, and the stretches of running between them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Mask


class Event(IntEnum):
    """In the order in which they are taken to happen at one time. From ``SEEN`` on, no work."""

    FAILED = 0
    SERVICED = 1
    REPLACED = 2
    SEEN = 3
    ENDED = 4
    RETIRED = 5


class Work(IntEnum):
    """What multiplies the age: 0, or one of the two factors."""

    RENEWAL = 0
    REPAIR = 1
    SERVICE = 2


class Histories(NamedTuple):
    """Failures and work in any order, and when each history's record begins and ends.

    Attributes:
        history: Each event's, numbered from 0. Likewise its ``time`` and its ``event``.
        group: Each history's, and likewise its ``start``, its ``end``, and the time ``since`` which
            its failures count.
        unit_age: NaN for a history that starts with a new part. Otherwise the part's age is
            unknown, and this is how long its place has been in use; infinite if that is unknown.
    """

    history: Indices
    time: Floats
    event: Indices
    group: Indices
    start: Floats
    end: Floats
    since: Floats
    unit_age: Floats


class Stretches(NamedTuple):
    """By history and time. Each begins after some ``work``, and ends in an event or with the log.

    Attributes:
        unwatched: How much of its ``length`` comes before failures were logged.
        end: Since the history began.
        fails: Whether it ends in a failure, and ``planned`` in other work.
        unit_age: As in ``Histories`` for a history's first stretch, and NaN for the others.
        parts: How many alike it stands for.
        unseen: For a failure that was only found at the end, the time in which it may have come.
    """

    history: Indices
    group: Indices
    work: Indices
    length: Floats
    unwatched: Floats
    end: Floats
    fails: Mask
    planned: Mask
    unit_age: Floats
    parts: Floats
    unseen: Floats

    @property
    def weight(self) -> Floats:
        """How many parts were watched in it. A failure with no running before it tells nothing."""
        return self.parts * (self.length > self.unwatched)

    @property
    def age_unknown(self) -> Mask:
        """Which begin with a part of unknown age."""
        return ~np.isnan(self.unit_age)

    def where(self, chosen: Mask | Indices) -> "Stretches":
        """Some of them."""
        return Stretches._make(column[chosen] for column in self)


def stretches_of(histories: Histories, renewed_on_failure: bool) -> Stretches:
    """Those of the histories that have begun by their end."""
    history, time, event = histories[:3]
    within = (histories.start[history] <= time) & (time <= histories.end[history])
    recorded = (event < Event.SEEN) & within
    begun = np.flatnonzero(histories.start <= histories.end)
    history = np.append(history[recorded], begun)
    time = np.append(time[recorded], histories.end[begun])
    event = np.append(event[recorded], np.full(len(begun), Event.SEEN))
    order = np.lexsort((event, time, history))
    history, time, event = history[order], time[order], event[order]

    # All that happens to a part at one time is one moment. The record's end is one of its own.
    is_new = (np.diff(history, prepend=-1) != 0) | (np.diff(time, prepend=0) != 0)
    moment = np.cumsum(is_new | (event == Event.SEEN)) - 1
    failed, serviced, replaced = (np.bincount(moment, event == one) > 0 for one in list(Event)[:3])
    renewed = replaced | (failed & renewed_on_failure)
    # A repair and a service at one time each multiply the age, so they stay two stretches.
    kept = (np.diff(moment, prepend=-1) != 0) | ~renewed[moment]
    history, time, event, moment = history[kept], time[kept], event[kept], moment[kept]
    after = np.where(event == Event.FAILED, Work.REPAIR, Work.SERVICE)
    after[renewed[moment]] = Work.RENEWAL

    first = np.diff(history, prepend=-1) != 0
    origin, since = histories.start[history], histories.since[history]
    start = np.where(first, origin, np.roll(time, 1))
    unit_age = np.where(first, histories.unit_age[history], np.nan)
    # A part of unknown age is of unknown age at any later time too, until something is logged.
    delay = np.where(~np.isnan(unit_age) & (start < since) & (since < time), since - start, 0)
    length = time - start - delay
    return Stretches(
        history,
        histories.group[history],
        np.where(first, Work.RENEWAL, np.roll(after, 1)),
        length,
        np.where(delay > 0, 0, np.clip(since - start, 0, length)),
        time - origin,
        event == Event.FAILED,
        (serviced | replaced)[moment] & ~failed[moment],
        unit_age + delay,
        np.ones(len(time)),
        np.zeros(len(time)),
    )
