"""A partial schedule: the jobs that are booked so far, and where another one would fit.

It works on the host, since the jobs to be placed are few and each must heed all that is booked.
"""

from __future__ import annotations

import copy
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.scheduling.people._rosters import bays_of, stays, visits_of
from jaxfleet.staff import SLACK, Jobs, Roster, Workplace, matched

Team: TypeAlias = tuple[int, ...]

_TOLERANCE = 1e-8  # hours; a work order's times have twelve digits


class Booking(NamedTuple):
    """When a job starts and ends, and who does it. What is not known is NaN, or ``None``."""

    start: float = np.nan
    people: Team | None = None
    end: float = np.nan


class PartialSchedule:
    """A job that is not booked starts and ends at NaN. Jobs wait only for those of their own unit.

    No job is placed before ``now``, or so that it ends after the ``deadline``.
    """

    def __init__(self, place: Workplace, jobs: Jobs, now: float = 0, deadline: float = inf) -> None:
        self.place, self.jobs, self._now, self._deadline = place, jobs, now, deadline
        self.start, self.end = np.full((2, len(jobs)), np.nan)
        self.people: list[Team] = [()] * len(jobs)
        self._taken = np.zeros((len(jobs), len(place.staff.names)), bool)
        self._visit = jobs.unit.copy()

    def copy(self) -> PartialSchedule:
        """A schedule on which other bookings can be tried."""
        other = copy.copy(self)
        for name in ("start", "end", "people", "_taken", "_visit"):
            setattr(other, name, getattr(self, name).copy())
        return other

    @property
    def booked(self) -> Mask:
        """By job."""
        return ~np.isnan(self.start)

    def booking(self, job: int) -> Booking:
        """That of a job that is booked."""
        return Booking(float(self.start[job]), self.people[job], float(self.end[job]))

    def roster(self) -> Roster:
        """That of a schedule on which all the jobs are booked."""
        visits = visits_of(self.place, self.jobs, self.start, self.end)
        bays = bays_of(visits, self.start, self.end)
        return Roster(self.start, self.end, tuple(self.people), bays)

    def end_of(self, job: int, start: float, team: Team) -> float:
        """When the job would end, if these people began it then."""
        return float(self.place.staff.end_of(team, np.array([start]), self.jobs.time[[job]])[0])

    def book(self, job: int, start: float, team: Team | None, end: float = np.nan) -> None:
        """Book a job, whatever it clashes with.

        By default it ends when its people get through. One that is started ends no sooner.
        """
        team = team or ()
        if self.jobs.done[job] and np.isnan(end):  # It has ended, whatever its people's hours say.
            end = self.end_of(job, start, team)
            end = end if end <= self._now else start + self.jobs.time[job]
        elif np.isnan(end) or (self.jobs.begun[job] and not self.jobs.done[job]):
            end = np.fmax(end, self.end_of(job, start, team))
        in_order = matched(self.place.staff.able, self.place.crews[self.jobs.crew[job]], team)
        self._visit[job] = self._visit_for(job)
        self.start[job], self.end[job] = start, end
        self.people[job] = in_order if in_order and len(in_order) == len(team) else team
        self._taken[job, list(team)] = True

    def unbook(self, jobs: Indices | Mask | list[int]) -> None:
        """Take some jobs off the schedule."""
        self.start[jobs], self.end[jobs], self._taken[jobs] = np.nan, np.nan, False

    def ready(self, job: int) -> float:
        """When the job's unit is there, and the booked jobs that it waits for have ended."""
        earlier = self.end[self.jobs.links[self.jobs.links[:, 1] == job, 0]]
        since = max(self._now, self.place.arrives[self.jobs.unit[job]])
        return float(earlier[earlier < inf].max(initial=since))

    def _latest_end(self, job: int) -> float:
        later = self.jobs.links[self.jobs.links[:, 0] == job, 1]
        due = min(self._deadline, self.place.due[self.jobs.unit[job]])
        return float(np.nanmin(self.start[later[~self.jobs.begun[later]]], initial=due))

    def times_from(self, first: float) -> Floats:
        """That time, and each later one at which a job ends or a shift changes."""
        times = np.union1d(self.end[self.end < inf], self.place.staff.edges)
        return np.append(first, times[times > first])

    def stays(self) -> tuple[Indices, Floats, Floats]:
        """The visits that have booked jobs, and when each begins and ends."""
        booked = self.booked
        return stays(self._visit[booked], self.start[booked], self.end[booked])

    def fits(self, job: int, start: float, team: Team | None) -> Booking | None:
        """The job at this time with these people, or with any, if that keeps to every rule."""
        if not start >= self.ready(job) - _TOLERANCE:
            return None
        if (found := self.team_at(job, start, team)) is None:
            return None
        team, end = found
        in_time = end <= self._latest_end(job) + SLACK
        return Booking(start, team, end) if in_time and self.has_bay(job, start, end) else None

    def gap(
        self, job: int, near: float = 0, team: Team | None = None, since: float = 0
    ) -> Booking | None:
        """The place nearest to a time at which the job fits, with these people if they are free."""
        times = self.times_from(first := max(self.ready(job), since))
        times = np.union1d(times, max(near, first))
        times = times[times + self.jobs.time[job] <= self._latest_end(job) + SLACK]
        times = times[self._look_free(job, times)]
        for time in times[np.argsort(abs(times - near), kind="stable")].tolist():
            if found := (team and self.fits(job, time, team)) or self.fits(job, time, None):
                return found
        return None

    def _look_free(self, job: int, times: Floats) -> Mask:
        """At which of many times enough people are idle and a bay is vacant: a quick filter."""
        place, staff, (jobs, people) = self.place, self.place.staff, np.nonzero(self._taken)
        # A booking rules its people out for a run of the times, which are sorted.
        first = np.searchsorted(times, self.start[jobs] - self.jobs.time[job] + _TOLERANCE, "right")
        last = np.maximum(np.searchsorted(times, self.end[jobs] - _TOLERANCE), first)
        shape = len(times) + 1, len(staff.names)
        begin, cease = (
            np.bincount(row * shape[1] + people, minlength=np.prod(shape)) for row in (first, last)
        )
        busy = (begin - cease).reshape(shape).cumsum(0)[:-1] > 0
        idle = staff.on[staff.period_at(times + SLACK)] & ~busy
        need = place.pools.need[self.jobs.crew[job]]
        free = np.ones(len(times), bool)
        for pool in np.flatnonzero(need).tolist():
            free &= idle[:, place.pools.members[pool]].sum(1) >= need[pool]
        if place.bays is None:
            return free
        visits, *ends = self.stays()
        others = visits != self._visit_for(job)
        come, gone = (np.searchsorted(np.sort(x[others]), times + _TOLERANCE) for x in ends)
        return free & (come - gone < place.bays)

    def during(self, start: float, end: float) -> Mask:
        """Which jobs are under way at some time between these."""
        return (self.start < max(end - _TOLERANCE, start)) & (self.end > start + _TOLERANCE)

    def load(self, start: float, end: float) -> Indices:
        """By person, the number of those jobs that they have."""
        return self._taken[self.during(start, end)].sum(0)

    def team_at(self, job: int, start: float, team: Team | None) -> tuple[Team, float] | None:
        """These people, or else some others, if they can do the job from then on; and its end."""
        staff, jobs, time = self.place.staff, self.jobs, self.jobs.time[job]
        crew = self.place.crews[jobs.crew[job]]
        first = staff.period_at(start + SLACK)
        stays_on = staff.staying(first, start + time)
        idle = (self.load(start, start + time) == 0) & (
            staff.on[first] if jobs.pause[job] else stays_on
        )
        if team is None:
            by_merit = np.lexsort((staff.able.sum(1), ~stays_on))
            team = matched(staff.able, crew, by_merit[idle[by_merit]].tolist())
        if team is None or not idle[list(team)].all():
            return None
        if (end := self.end_of(job, start, team)) == inf:
            return None
        during = self.during(start, end)
        on_unit = np.flatnonzero(during & (jobs.unit == jobs.unit[job]))
        there = _most_at_once(self.start[on_unit], self.end[on_unit], self._taken[on_unit].sum(1))
        fits = there + len(team) <= self.place.room[jobs.unit[job]]
        return (team, end) if fits and not self._taken[during][:, list(team)].any() else None

    def _visit_for(self, job: int) -> int:
        """Its unit's number; or another, if its work was done and its bay has been needed."""
        unit, jobs = int(self.jobs.unit[job]), self.jobs
        if jobs.begun[job] or not (of_unit := self.booked & (jobs.unit == unit)).any():
            return unit
        if (not_done := of_unit & ~jobs.done).any():
            return int(self._visit[not_done][0])
        left = self.end[of_unit].max()
        has_left = left < self._now and not self._has_room(unit, left, self._now)
        return unit + len(self.place.room) * bool(has_left)

    def has_bay(self, job: int, start: float, end: float) -> bool:
        """Whether the job's unit would have a bay for its whole stay, from ``now`` on."""
        visit = self._visit_for(job)
        of_visit = self.booked & (self._visit == visit)
        comes = max(self.start[of_visit].min(initial=start), self._now)
        return self._has_room(visit, comes, self.end[of_visit].max(initial=end))

    def _has_room(self, visit: int, start: float, end: float) -> bool:
        if self.place.bays is None:
            return True
        visits, comes, goes = self.stays()
        others = (comes < max(end - _TOLERANCE, start)) & (goes > start + _TOLERANCE)
        others &= visits != visit
        return _most_at_once(comes[others], goes[others], np.ones(others.sum())) < self.place.bays


def _most_at_once(start: Floats, end: Floats, size: Floats) -> float:
    there = (start <= start[:, None]) & (end > start[:, None] + _TOLERANCE)
    return float((there @ size).max(initial=0))
