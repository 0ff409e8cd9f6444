"""The people of a workshop: their trades, and when they work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Mask, name_key

SLACK = 1e-9
"""Times that differ by less than this many hours are the same time."""


class Spell(NamedTuple):
    """Hours from the start in which a person works, or is away whatever other spells say."""

    person: int
    begins: float
    ends: float
    away: bool = False


@dataclass(frozen=True, eq=False)
class Staff:
    """People, and the periods into which the starts and ends of their shifts cut the time.

    Attributes:
        names: By person.
        trades: By trade.
        able: By person and trade, whether the person has it.
        edges: When each period begins. The first does at 0, and the last never ends.
        on: By period and person, whether the person works.
    """

    names: tuple[str, ...]
    trades: tuple[str, ...]
    able: Mask
    edges: Floats
    on: Mask

    @classmethod
    def from_spells(
        cls, names: Sequence[str], trades: Sequence[str], able: Mask, spells: Sequence[Spell]
    ) -> Staff:
        """The staff who work in these spells."""
        times = np.maximum([(spell.begins, spell.ends) for spell in spells], 0.0).reshape(-1, 2)
        edges = np.union1d(times[times < inf], [0.0])
        on = np.zeros((len(edges), len(names)), bool)
        periods = np.searchsorted(edges, times).tolist()
        for away in (False, True):
            for spell, (first, last) in zip(spells, periods, strict=True):
                if spell.away == away:
                    on[first:last, spell.person] = not away
        changes = np.append(True, (on[1:] != on[:-1]).any(1))
        return cls(tuple(names), tuple(trades), able, edges[changes], on[changes])

    @cached_property
    def number_of(self) -> dict[str, int]:
        """Each person's number, under the key of their name."""
        return {name_key(name): number for number, name in enumerate(self.names)}

    @cached_property
    def closes(self) -> Floats:
        """When each period ends."""
        return np.append(self.edges[1:], inf)

    def period_at(self, time: Any) -> Any:
        """The period that a time is in, or that of each of some times."""
        return np.searchsorted(self.edges, time, "right") - 1

    def staying(self, first: int, end: float) -> Mask:
        """Who works in a period, and on without a break until a time."""
        last = max(first + 1, int(np.searchsorted(self.edges, end - SLACK)))
        return np.all(self.on[first:last], axis=0)

    def _lengths(self, first: float, last: float) -> Floats:
        """By period, how much of it lies between two times."""
        return np.maximum(np.minimum(self.closes, last) - np.maximum(self.edges, first), 0)

    def hours_until(self, time: float) -> Floats:
        """By person, the hours of work from the start to a time, which may be infinite."""
        lengths = self._lengths(0, time)
        endless = self.on[-1] & (time == inf)
        return np.where(endless, inf, np.where(lengths < inf, lengths, 0) @ self.on)

    def hours_at(self, rate: Floats | Indices, first: float, last: float) -> float:
        """The hours from one time to another, at a rate by period."""
        lengths = self._lengths(first, last)
        return float(lengths[rate > 0] @ rate[rate > 0])

    def open_hours(self, first: float, last: float) -> float:
        """Those from one time to another in which anyone works."""
        return self.hours_at(np.minimum(self.on.sum(1), 1), first, last)

    def shifts(self, people: Sequence[int]) -> tuple[Floats, Floats]:
        """The starts and ends of the stretches in which all of these people work."""
        together = np.concatenate([[False], self.on[:, list(people)].all(1), [False]])
        changes = np.append(self.edges, inf)[together[1:] != together[:-1]]
        return changes[::2], changes[1::2]

    def spells(self) -> list[Spell]:
        """Those in which each person works."""
        shifts = (zip(*self.shifts([person]), strict=True) for person in range(len(self.names)))
        return [Spell(person, *shift) for person, own in enumerate(shifts) for shift in own]

    def with_shift(self, trade: str, since: float, hours: float) -> Staff:
        """With one more person of a trade, for the first hours in which others of it work."""
        has_it = np.array(self.trades) == trade
        on = self.on[:, self.able[:, has_it].any(1)].any(1)
        begins, ends, person = self.edges[on], self.closes[on], len(self.names)
        (until,) = time_by_which(
            begins, ends, np.ones(len(begins)), np.array([since]), np.array([hours])
        )
        shifts = zip(np.maximum(begins, since), np.minimum(ends, until), strict=True)
        spells = [Spell(person, first, last) for first, last in shifts if first < last]
        names, able = (*self.names, f"one more {trade}"), np.vstack([self.able, has_it])
        return Staff.from_spells(names, self.trades, able, [*self.spells(), *spells])

    def end_of(self, people: Sequence[int], start: Floats, time: Floats) -> Floats:
        """When these people have worked together for ``time`` since ``start``; or infinity."""
        begins, ends = self.shifts(people)
        return time_by_which(begins, ends, np.ones(len(begins)), start, time)


def time_by_which(
    begins: Floats, ends: Floats, rate: Floats, start: Floats, work: Floats
) -> Floats:
    """When so much work is done since ``start``, at a positive rate in each stretch and 0 between.

    It is infinite if the stretches are too few.
    """
    if not len(begins):
        return np.where(work > 0, inf, start)
    done = np.append(0, np.cumsum(rate * (ends - begins)))
    first = np.maximum(np.searchsorted(begins, start, "right") - 1, 0)
    goal = done[first] + rate[first] * (np.clip(start, begins[first], ends[first]) - begins[first])
    goal = goal + work
    last = np.clip(np.searchsorted(done, goal - SLACK) - 1, first, len(begins) - 1)
    end = begins[last] + (goal - done[last]) / rate[last]
    # A job within one stretch ends at its start plus its time, to the last digit.
    end = np.where((last == first) & (start >= begins[first]), start + work / rate[last], end)
    return np.where(work > 0, np.where(goal - SLACK > done[-1], inf, end), start)
