"""Jobs, the place where they are done, and a roster that says by whom and when."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from jaxfleet._core import Floats, Indices, Mask, listed, quoted
from jaxfleet.staff._crews import Crew, Pools, pools_of
from jaxfleet.staff._staff import Staff

Links: TypeAlias = Indices
"""Rows of two jobs, of which the first must end before the second starts."""


@dataclass(frozen=True, eq=False)
class Workplace:
    """What all the plans of a problem have in common.

    Attributes:
        staff: The people.
        crews: The crews that jobs ask for.
        bays: How many units can be in the workshop at once, or None for all.
        room: By unit, how many people can be on it at once; infinite for any number.
        arrives: By unit, the time before which none of its jobs starts.
        due: By unit, the time by which its jobs must end; infinite for none.
        in_bays: The units that have a bay already, and hold it at least until they ``arrive``.
    """

    staff: Staff
    crews: tuple[Crew, ...]
    bays: int | None
    room: Floats
    arrives: Floats
    due: Floats
    in_bays: tuple[int, ...] = ()

    @cached_property
    def pools(self) -> Pools:
        """The sets of people for whom the crews compete."""
        return pools_of(self.staff.able, self.crews)

    @property
    def has_few_bays(self) -> bool:
        """Whether the bays are fewer than the units."""
        return self.bays is not None and self.bays < len(self.room)

    def pool_name(self, pool: int) -> str:
        """The trades of a pool's people, without those that only some of them have as well."""
        able, inside = self.staff.able, np.flatnonzero(self.pools.trades[pool]).tolist()
        whole = [trade for trade in inside if (able[:, trade] == self.pools.members[pool]).all()]
        return listed((quoted(self.staff.trades[trade]) for trade in whole[:1] or inside), 6)

    @cached_property
    def crew_size(self) -> Indices:
        """By crew, its number of people."""
        return np.array([len(crew) for crew in self.crews], np.int64)


@dataclass(frozen=True, eq=False)
class Jobs:
    """The jobs of one plan.

    Attributes:
        time: By job, the hours for which each of its people works on it.
        crew: By job, its place among the workplace's crews.
        pause: By job, whether it may rest while its people are off.
        unit: By job, its unit.
        links: Which jobs wait for which. They form no circle.
        weight: By job, what an hour of it weighs if it is late; by default 1.
        marks: Which jobs have begun, and which of those are done; by default none.
    """

    time: Floats
    crew: Indices
    pause: Mask
    unit: Indices
    links: Links
    weight: Floats | None = None
    marks: tuple[Mask, Mask] | None = None

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def weights(self) -> Floats:
        """By job, its ``weight``, or 1."""
        return np.ones(len(self)) if self.weight is None else self.weight

    @cached_property
    def begun(self) -> Mask:
        """By job, whether it is started or done."""
        return np.zeros(len(self), bool) if self.marks is None else self.marks[0]

    @cached_property
    def done(self) -> Mask:
        """By job, whether it is done."""
        return np.zeros(len(self), bool) if self.marks is None else self.marks[1]

    @cached_property
    def wait_across_units(self) -> bool:
        """Whether any job waits for one of another unit."""
        return bool((self.unit[self.links[:, 0]] != self.unit[self.links[:, 1]]).any())

    @cached_property
    def layers(self) -> list[Indices]:
        """The jobs in sets, of which each waits only for those before it."""
        return layers_of(len(self), self.links)


@dataclass(frozen=True, eq=False)
class Roster:
    """By job: its start, its end, its people in the order of their trades, and its bay from 1."""

    start: Floats
    end: Floats
    people: tuple[tuple[int, ...], ...]
    bay: Indices

    @property
    def makespan(self) -> float:
        """When the last job ends."""
        return float(self.end.max(initial=0))

    def ends_to_show(self, jobs: Jobs) -> Floats:
        """The ends, with its bare time for a job that its people never finish."""
        return np.where(self.end < np.inf, self.end, self.start + jobs.time)


def layers_of(count: int, links: Links) -> list[Indices]:
    """Jobs in sets that wait only for earlier sets. Those in or behind a circle are left out."""
    if not len(links):
        return [np.arange(count)]
    waiting = np.bincount(links[:, 1], minlength=count)
    followers: list[list[int]] = [[] for _ in range(count)]
    for first, second in links.tolist():
        followers[first].append(second)
    layers, layer, left = [], np.flatnonzero(waiting == 0).tolist(), waiting.tolist()
    while layer:
        layers.append(np.array(layer, np.int64))
        layer = []
        for job in layers[-1].tolist():
            for follower in followers[job]:
                left[follower] -= 1
                if not left[follower]:
                    layer.append(follower)
    return layers


def depths_of(layers: list[Indices]) -> Indices:
    """By job, the number of its layer."""
    numbers = np.repeat(np.arange(len(layers)), list(map(len, layers)))
    return numbers[np.argsort(np.concatenate(layers))]


def circle_in(count: int, links: Links) -> list[int]:
    """Some jobs of which each waits for the next, and the last for the first; or none."""
    stuck = np.ones(count, bool)
    for layer in layers_of(count, links):
        stuck[layer] = False
    waits_for = {second: first for first, second in links[stuck[links[:, 0]]].tolist()}
    if not waits_for:
        return []
    seen: dict[int, int] = {}
    job = min(waits_for)
    while job not in seen:
        seen[job] = len(seen)
        job = waits_for[job]
    return list(seen)[seen[job] :]
