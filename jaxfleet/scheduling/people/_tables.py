"""A workplace and its jobs as the whole numbers that the dispatcher reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, inf, log10
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.scheduling.people._vectors import COUNTS_A_WORD, NEVER, WORD, packed_counts
from jaxfleet.staff import Jobs, Links, Staff, Workplace, first_crew

_MOST_POOLS = 16  # They only sift the window; whether a job has its people is settled later.
# A narrower window is faster. But it fills up with jobs that wait, and then leaves people idle.
_WIDEST_WINDOW, _NARROWEST_WINDOW = 256, 64
_FEWEST_PERIODS, _USUAL_TRADES = 2048, 4  # Tables have room for so many; the second, in a crew.
_PERIODS_A_JOB = 32  # Passing so many changes of shift takes as long as placing a job.
# A time within this share of a tick of a whole number of ticks is that number.
_EXACT = 1e-6
_WITH_ROUNDING = 1.01  # Jobs take no more than this multiple of their time once they are in ticks.
_JUST_AFTER = 1e-6  # of the horizon: no job that is in time can start then


class Rules(NamedTuple):
    """What a compiled dispatcher must heed. It leaves out the code for the rest."""

    window: int
    shifts: bool
    versatile: bool
    links: bool
    bays: bool
    room: bool


class ShopTables(NamedTuple):
    """The workplace. People are numbered from the least versatile."""

    people: Any  # their number
    trades: Any  # the most that one crew has
    edges: Any  # by period, and NEVER after the last
    on: Any  # by period, a set of people
    pools: tuple[Any, ...]  # sets of people, in fours
    need: tuple[Any, ...]  # by crew, what it needs of each four, a byte each
    size: Any  # by crew
    able: Any  # by crew and each of its trades, the scarcest first: who has it
    wanted: Any  # the same: how many
    spare: Any  # the same: who has none of the trades that follow
    known: Any  # by crew, some people who can fill it
    holder: Any  # by bay, the unit that is in it at first, or -1
    held_until: Any  # by bay; NEVER for those that only fill up the list


class LinkTables(NamedTuple):
    """By plan: job ``j`` is linked with ``job[first[j]:first[j + 1]]``."""

    first: Any
    job: Any


class JobTables(NamedTuple):
    """By plan and job, but for ``count`` by plan, and ``most`` of those."""

    most: Any
    count: Any
    time: Any
    unbroken: Any
    crew: Any
    unit: Any
    unit_jobs: Any
    room: Any
    earliest: Any
    due: Any
    weight: Any
    earlier: LinkTables
    later: LinkTables


class Size(NamedTuple):
    """The room that tables have for each plan's jobs and links, and the dispatcher's window."""

    jobs: int
    links: int
    window: int

    @classmethod
    def of(cls, place: Workplace, jobs: Jobs) -> Size:
        """Just enough for these jobs, but rounded up so that similar ones share their code."""
        window = _WIDEST_WINDOW
        if place.bays and place.has_few_bays:
            # The jobs of the units in the bays, and as many again to choose the next unit from.
            a_unit = (np.bincount(jobs.unit) ** 2).sum() / max(len(jobs), 1)
            window = min(window, max(_NARROWEST_WINDOW, round(2 * place.bays * a_unit)))
        room = _rounded(len(jobs))
        links = _rounded(len(jobs.links)) if len(jobs.links) else 0
        return cls(room, links, min(window + -window % WORD, room))

    def with_room_for(self, place: Workplace, plans: Sequence[Jobs], linked: bool) -> Size:
        """This size if it holds the plans, or else one with powers of two."""
        largest = Size.of(place, max(plans, key=len))
        most_links = max(len(jobs.links) for jobs in plans)
        if largest.jobs <= self.jobs and most_links <= self.links:
            return self
        jobs, links, window = (
            2 ** (count - 1).bit_length()
            for count in (largest.jobs, max(most_links, 2 * largest.jobs), largest.window)
        )
        return Size(max(jobs, self.jobs), max(links, self.links) * linked, window)


@dataclass(frozen=True, eq=False)
class Encoding:
    """Turns some plans into tables of one shape, for one compiled dispatcher.

    Times are rounded up to ticks and shifts inwards, so a schedule in ticks holds in hours. All
    jobs are due by the ``deadline``.
    """

    place: Workplace
    plans: Sequence[Jobs]
    size: Size
    deadline: float = inf

    @cached_property
    def _work(self) -> float:
        return max(float(jobs.time.sum()) for jobs in self.plans)

    @cached_property
    def horizon(self) -> float:
        """A time after which no job need end, and none may."""
        staff = self.place.staff
        # All that is left can be done in a long period in which nobody is off who comes later.
        comes_later = np.logical_or.accumulate(staff.on[::-1])[::-1]
        ends = (np.maximum(staff.edges, self.place.arrives.max()) + self._work) * _WITH_ROUNDING
        enough = (staff.on == comes_later).all(1) & (ends <= staff.closes)
        last_shift = inf if staff.on[-1].any() else staff.edges[-1]
        return float(min(self.deadline, ends[enough][0], last_shift))

    @cached_property
    def staff(self) -> Staff:
        """The staff, all at work just after the horizon, so that a search sees how late it is."""
        staff = self.place.staff
        if staff.on.all():
            return staff
        kept, last = staff.edges <= self.horizon, self.horizon + _JUST_AFTER * (1 + self.horizon)
        everyone = np.ones((1, len(staff.names)), bool)
        edges, on = np.append(staff.edges[kept], last), np.vstack([staff.on[kept], everyone])
        return replace(staff, edges=edges, on=on)

    @cached_property
    def job_effort(self) -> int:
        """What placing a job takes, as a multiple of what it does where shifts rarely change."""
        edges, time = self.staff.edges, np.mean([jobs.time.mean() for jobs in self.plans if jobs])
        passed = np.searchsorted(edges, edges + time) - np.arange(len(edges))
        return 1 + int(np.median(passed)) // _PERIODS_A_JOB

    @cached_property
    def ticks_an_hour(self) -> float:
        """Nine times a power of ten, which keeps minutes and decimals exact."""
        last = max(self.staff.edges[-1], self.place.arrives.max()) + self._work
        return 9 * 10.0 ** min(floor(log10(NEVER / 2 / 9 / max(last, 1e-9))), 15)

    def ticks(self, hours: ArrayLike, *, up: bool) -> NDArray[np.int32]:
        """Hours as ticks, rounded up or down."""
        exact = (
            np.minimum(np.asarray(hours, float), NEVER / self.ticks_an_hour) * self.ticks_an_hour
        )
        return (np.ceil(exact - _EXACT) if up else np.floor(exact + _EXACT)).astype(np.int32)

    @cached_property
    def persons(self) -> Indices:
        """The staff's number of each person of the tables."""
        return np.argsort(self.place.staff.able.sum(1), kind="stable")

    def sets(self, flags: Mask) -> NDArray[np.uint32]:
        """Flags by person, on the last axis, as sets."""
        padding = [(0, 0)] * (flags.ndim - 1) + [(0, -len(self.persons) % WORD)]
        flags = np.ascontiguousarray(np.pad(flags[..., self.persons], padding))
        return np.packbits(flags, -1, "little").view("<u4")

    def flags(self, sets: NDArray[np.uint32]) -> Mask:
        """Sets as flags by person."""
        bits = np.unpackbits(np.ascontiguousarray(sets, "<u4").view(np.uint8), -1, None, "little")
        return bits[..., np.argsort(self.persons)].astype(bool)

    @cached_property
    def rules(self) -> Rules:
        """What this workplace needs heeded."""
        place, staff = self.place, self.place.staff
        return Rules(
            window=self.size.window,
            shifts=not staff.on.all(),
            versatile=bool((staff.able.sum(1) > 1).any()),
            links=self.size.links > 0,
            bays=place.has_few_bays,
            room=bool((place.room < len(staff.names)).any()),
        )

    @cached_property
    def shop(self) -> ShopTables:
        """The workplace."""
        place, pools = self.place, self.place.pools
        filled = -min(len(pools.members), _MOST_POOLS) % COUNTS_A_WORD
        members = np.pad(self.sets(pools.members[:_MOST_POOLS]), ((0, filled), (0, 0)))
        bays = place.bays if place.bays and place.has_few_bays else 1
        holder = np.full(bays + -bays % WORD, -1, np.int32)
        holder[: min(len(place.in_bays), bays)] = place.in_bays[:bays]

        def of_crews(table: NDArray[Any]) -> NDArray[Any]:
            """With rows to spare, so that workplaces with a few crews more share their code."""
            return np.pad(table, [(0, -len(table) % WORD)] + [(0, 0)] * (table.ndim - 1))

        able, wanted, spare = map(of_crews, self._trades())
        return ShopTables(
            np.int32(len(self.persons)),
            np.int32(max(len(set(crew)) for crew in place.crews)),
            *self._periods(),
            tuple(members.reshape(-1, COUNTS_A_WORD, members.shape[1])),
            packed_counts(of_crews(pools.need[:, :_MOST_POOLS])),
            of_crews(place.crew_size.astype(np.int32)),
            able,
            wanted,
            spare,
            of_crews(self.sets(self._known_crews())),
            holder,
            np.where(np.arange(len(holder)) < bays, self.arrivals[holder] * (holder >= 0), NEVER),
        )

    def _periods(self) -> tuple[NDArray[np.int32], NDArray[np.uint32]]:
        staff = self.staff
        down, up = self.ticks(staff.edges, up=False), self.ticks(staff.edges, up=True)
        edges = np.union1d(down, up)
        # A tick that holds an edge is worked by those who work on all sides of it.
        on = self.sets(staff.on)[np.searchsorted(up, edges, "right") - 1]
        inside = down < up
        np.bitwise_and.at(on, np.searchsorted(edges, down[inside]), self.sets(staff.on[inside]))
        # Calendars of different lengths share their code too.
        more = max(_FEWEST_PERIODS, 2 ** len(edges).bit_length()) - len(edges)
        edges = np.pad(edges, (0, more), constant_values=NEVER).astype(np.int32)
        return edges, np.pad(on, ((0, more), (0, 0)))

    def _trades(self) -> tuple[NDArray[np.uint32], NDArray[np.int32], NDArray[np.uint32]]:
        staff, crews = self.place.staff, self.place.crews
        has, supply = self.sets(staff.able.T), staff.able.sum(0)
        shape = len(crews), max(_USUAL_TRADES, *(len(set(crew)) for crew in crews))
        able, wanted = np.zeros((*shape, has.shape[1]), np.uint32), np.zeros(shape, np.int32)
        for number, crew in enumerate(crews):
            by_scarcity = sorted(Counter(crew).items(), key=lambda one: supply[one[0]] / one[1])
            for entry, (trade, count) in enumerate(by_scarcity):
                able[number, entry], wanted[number, entry] = has[trade], count
        from_here = np.bitwise_or.accumulate(able[:, ::-1], 1)[:, ::-1]
        return able, wanted, ~np.pad(from_here[:, 1:], ((0, 0), (0, 1), (0, 0)))

    def _known_crews(self) -> Mask:
        """Choosing trade by trade can miss a crew that exists, so one is kept in reserve."""
        place = self.place
        known = np.zeros((len(place.crews), len(self.persons)), bool)
        if self.rules.versatile:
            longest = np.zeros(len(known))
            for jobs in self.plans:
                np.maximum.at(longest, jobs.crew[~jobs.pause], jobs.time[~jobs.pause])
            for number, crew in enumerate(place.crews):
                known[number, list(first_crew(self.staff, crew, longest[number]) or ())] = True
        return known

    @cached_property
    def arrivals(self) -> NDArray[np.int32]:
        """By unit, the first tick at which its jobs may start."""
        return self.ticks(self.place.arrives, up=True)

    @cached_property
    def dues(self) -> NDArray[np.int32]:
        """By unit, the last tick at which they may end."""
        deadline = self.deadline if self.place.staff.on.all() else self.horizon
        return self.ticks(np.minimum(self.place.due, deadline), up=False)

    def jobs(self, plans: Sequence[Jobs]) -> JobTables:
        """The tables of some plans."""
        place, size = self.place, self.size

        def table(values: list[Any], kind: type = np.int32) -> NDArray[Any]:
            rows: NDArray[Any] = np.zeros((len(plans), size.jobs), kind)
            for row, entries in zip(rows, values, strict=True):
                row[: len(entries)] = entries
            return rows

        def by_unit(values: NDArray[Any]) -> NDArray[np.int32]:
            return table([values[jobs.unit] for jobs in plans])

        time = table([self.ticks(jobs.time, up=True) for jobs in plans])
        count = np.array([len(jobs) for jobs in plans], np.int32)
        return JobTables(
            most=count.max(),
            count=count,
            time=time,
            unbroken=time * table([~jobs.pause for jobs in plans]),
            crew=table([jobs.crew for jobs in plans]),
            unit=table([jobs.unit for jobs in plans]),
            unit_jobs=table([np.bincount(jobs.unit)[jobs.unit] for jobs in plans]),
            room=by_unit(np.minimum(place.room, NEVER)),
            earliest=by_unit(self.arrivals),
            due=by_unit(self.dues),
            weight=table([jobs.weights for jobs in plans], np.float32),
            earlier=_link_tables([jobs.links[:, ::-1] for jobs in plans], size),
            later=_link_tables([jobs.links for jobs in plans], size),
        )

    def hours(self, ticks: NDArray[np.int32]) -> Floats:
        """Ticks as hours."""
        return np.where(ticks < NEVER, ticks / self.ticks_an_hour, inf)


def _rounded(count: int) -> int:
    """Up to a multiple of a word, or of an eighth of its own power of two."""
    step = max(WORD, 2 ** (count.bit_length() - 3))
    return max(count + -count % step, WORD)


def _link_tables(plans: list[Links], size: Size) -> LinkTables:
    first = np.zeros((len(plans), size.jobs + 1), np.int32)
    job = np.zeros((len(plans), size.links + 1), np.int32)
    for number, links in enumerate(plans):
        first[number, 1:] = np.cumsum(np.bincount(links[:, 0], minlength=size.jobs))
        job[number, : len(links)] = links[np.argsort(links[:, 0], kind="stable"), 1]
    return LinkTables(first, job)
