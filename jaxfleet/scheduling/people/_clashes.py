"""What is wrong with a roster, in a foreman's words."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from jaxfleet._core import Floats, Indices, amount, listed
from jaxfleet.scheduling.people._rosters import stays, visits_of
from jaxfleet.staff import Clock, Jobs, Roster, Workplace, matched

_TOLERANCE = 1e-7  # hours; a work order's times have twelve digits


@dataclass(frozen=True)
class Inspection:
    """A roster, and the names of its jobs and its units.

    The past is not checked: nothing of a job that is done, nor the start of one that has begun.
    """

    place: Workplace
    jobs: Jobs
    roster: Roster
    clock: Clock
    job_name: Callable[[Any], str]
    units: Sequence[str]

    def clashes(self) -> tuple[str, ...]:
        """A sentence for each rule that is broken."""
        checks = self._crews, self._shifts, self._overlaps, self._order, self._room, self._bays
        return tuple(clash for check in checks for clash in check())

    @cached_property
    def _end(self) -> Floats:
        return self.roster.ends_to_show(self.jobs)

    def _at(self, hours: float) -> str:
        return self.clock.in_words(float(hours))

    def _names(self, people: Sequence[int]) -> str:
        return listed(self.place.staff.names[person] for person in people) or "nobody"

    def _crews(self) -> Iterator[str]:
        staff = self.place.staff
        teams = list(zip(self.jobs.crew.tolist(), self.roster.people, strict=True))
        wrong = {
            (crew, people)
            for crew, people in set(teams)
            if len(people) != len(self.place.crews[crew])
            or matched(staff.able, self.place.crews[crew], set(people)) is None
        }
        for job, (crew, people) in enumerate(teams):
            if (crew, people) in wrong and not self.jobs.done[job]:
                needs = (
                    "; ".join(staff.trades[trade] for trade in self.place.crews[crew]) or "nobody"
                )
                yield f"{self.job_name(job)} needs {needs}, and has {self._names(people)}."

    def _assignments(self) -> tuple[Indices, Indices]:
        """A job and a person for each person on each job."""
        pairs = [(job, one) for job, people in enumerate(self.roster.people) for one in set(people)]
        job, person = np.array(pairs, np.int64).reshape(-1, 2).T
        return job, person

    def _shifts(self) -> Iterator[str]:
        staff = self.place.staff
        jobs = self.jobs
        start, end = self.roster.start, self.roster.end
        job, person = self._assignments()
        period = staff.period_at(start[job] + _TOLERANCE)
        off = ~staff.on[period, person] & ~jobs.begun[job]
        for one, who in zip(job[off], person[off], strict=True):
            when = f"{self._at(start[one])}, when {staff.names[who]} is off"
            yield f"{self.job_name(one)} starts at {when}."
        rests = ~jobs.pause & (end - start > jobs.time + _TOLERANCE) & (end < inf) & ~jobs.begun
        for one in np.setdiff1d(np.flatnonzero(rests), job[off]):
            people = self._names(self.roster.people[one])
            yield (
                f"{self.job_name(one)} may not pause, and its {amount(jobs.time[one])} h from "
                f"{self._at(start[one])} outlast the shift of {people}."
            )
        for one in np.flatnonzero(end == inf):
            people = self._names(self.roster.people[one])
            yield f"{self.job_name(one)} cannot be finished in the hours that are left to {people}."

    def _is_past(self, *pair: int) -> bool:
        return bool(self.jobs.begun[[*pair]].all() and self.jobs.done[[*pair]].any())

    def _overlaps(self) -> Iterator[str]:
        (job, person), start, end = self._assignments(), self.roster.start, self._end
        order = np.lexsort((end[job], start[job], person))
        busy_with: dict[int, list[int]] = {}
        for one, who in zip(job[order].tolist(), person[order].tolist(), strict=True):
            others = [
                other for other in busy_with.get(who, ()) if end[other] > start[one] + _TOLERANCE
            ]
            if in_the_way := [other for other in others if not self._is_past(other, one)]:
                yield (
                    f"{self.place.staff.names[who]} starts {self.job_name(one)} at "
                    f"{self._at(start[one])}, but is on {self.job_name(in_the_way[-1])} until "
                    f"{self._at(end[in_the_way[-1]])}."
                )
            busy_with[who] = [*others, one]

    def _order(self) -> Iterator[str]:
        place, jobs, start, end = self.place, self.jobs, self.roster.start, self._end
        links = jobs.links[~jobs.begun[jobs.links[:, 1]]]
        for first, second in links[end[links[:, 0]] > start[links[:, 1]] + _TOLERANCE]:
            yield (
                f"{self.job_name(second)} starts at {self._at(start[second])}, but comes after "
                f"{self.job_name(first)}, which ends at {self._at(end[first])}."
            )
        arrives, due = place.arrives[jobs.unit], place.due[jobs.unit]
        for job in np.flatnonzero((start < arrives - _TOLERANCE) & ~jobs.begun):
            when = f"its unit arrives at {self._at(arrives[job])}" if arrives[job] else "the start"
            yield f"{self.job_name(job)} starts at {self._at(start[job])}, before {when}."
        for job in np.flatnonzero((end > due + _TOLERANCE) & ~jobs.done):
            when = f"{self._at(end[job])}, and its unit is due at {self._at(due[job])}"
            yield f"{self.job_name(job)} ends at {when}."

    def _room(self) -> Iterator[str]:
        size = np.array([len(set(people)) for people in self.roster.people], np.int64)
        room, unit = self.place.room, self.jobs.unit
        for one in np.flatnonzero(np.bincount(unit, size, len(room)) > room).tolist():
            of_unit = np.flatnonzero(unit == one)
            crowding = _crowding(
                self.roster.start[of_unit], self._end[of_unit], size[of_unit], room[one]
            )
            for place, there in crowding:
                if not self.jobs.begun[job := of_unit[place]]:
                    yield (
                        f"With {self.job_name(job)}, {there} people are on {self.units[one]} at "
                        f"{self._at(self.roster.start[job])}; people_on_unit is {room[one]:.0f}."
                    )

    def _bays(self) -> Iterator[str]:
        if (bays := self.place.bays) is not None:
            visit = visits_of(self.place, self.jobs, self.roster.start, self._end)
            visits, comes, goes = stays(visit, self.roster.start, self._end)
            units, to_come = visits % len(self.units), ~np.isin(visits, visit[self.jobs.begun])
            crowding = _crowding(comes, goes, np.ones_like(units), bays)
            for one, there in (pair for pair in crowding if to_come[pair[0]]):
                others = units[:one][goes[:one] > comes[one] + _TOLERANCE].tolist()
                names = listed(self.units[unit] for unit in (*others, units[one]))
                when = self._at(comes[one])
                yield f"At {when}, {there} units are in the workshop: {names}. The bays are {bays}."


def _crowding(start: Floats, end: Floats, size: Indices, most: float) -> list[tuple[int, int]]:
    """Those of some stays whose start brings the number over the most, each with that number."""
    crowding, there = [], 0
    leaving: list[tuple[float, int]] = []
    for one in np.lexsort((end, start)).tolist():
        while leaving and leaving[0][0] <= start[one] + _TOLERANCE:
            there -= heapq.heappop(leaving)[1]
        heapq.heappush(leaving, (end[one], int(size[one])))
        there += int(size[one])
        if there > most and size[one]:
            crowding.append((one, there))
    return crowding
