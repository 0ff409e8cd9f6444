"""A roster that is mostly given: the jobs that are left open go into its gaps.

This is a loop on the host, since the open jobs are few and each must heed all that is fixed.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from jaxfleet._core._arrays import Floats, Mask
from jaxfleet.scheduling.people._crews import matched
from jaxfleet.scheduling.people._jobs import Jobs, Roster, Workplace
from jaxfleet.scheduling.people._rosters import roster_from, stays
from jaxfleet.scheduling.people._staff import SLACK

Team = tuple[int, ...]


def completed(place: Workplace, jobs: Jobs, start: Floats, people: Sequence[Team | None]) -> Roster:
    """The roster with the given starts and people. A start that is NaN, and ``None``, are open.

    Each open job goes into the first gap that holds it. If there is none, it clashes. Jobs may wait
    only for those of their own unit.
    """
    board = _Board(place, jobs)
    fixed = ~np.isnan(start) & np.array([team is not None for team in people], bool)
    for job in np.flatnonzero(fixed).tolist():
        board.book(job, start[job], people[job] or ())
    timed = np.flatnonzero(~fixed & ~np.isnan(start))
    for job in timed[np.argsort(start[timed], kind="stable")].tolist():
        board.book(job, *board.gap_for(job, [start[job]], people[job])[:2])
    in_order = np.concatenate(jobs.layers)
    untimed = in_order[np.isnan(start[in_order])]
    for unit in np.unique(jobs.unit[untimed]):
        board.book_unit(untimed[jobs.unit[untimed] == unit].tolist(), people)
    return roster_from(place, jobs, board.start, tuple(board.people))


class _Board:
    """The jobs that are booked so far. The others start and end at NaN."""

    def __init__(self, place: Workplace, jobs: Jobs) -> None:
        self._place, self._jobs = place, jobs
        self.start, self._end = np.full((2, len(jobs)), np.nan)
        self.people: list[Team] = [()] * len(jobs)
        self._taken = np.zeros((len(jobs), len(place.staff.names)), bool)

    def _end_of(self, job: int, start: float, team: Team) -> float:
        return float(self._place.staff.end_of(team, np.array([start]), self._jobs.time[[job]])[0])

    def book(self, job: int, start: float, team: Team) -> None:
        in_order = matched(self._place.staff.able, self._place.crews[self._jobs.crew[job]], team)
        self.start[job], self._end[job] = start, self._end_of(job, start, team)
        self.people[job] = in_order if in_order and len(in_order) == len(team) else team
        self._taken[job, list(team)] = True

    def book_unit(self, own: list[int], people: Sequence[Team | None]) -> None:
        """Some jobs of one unit. If it has no others, it comes in when it can stay for them all."""
        jobs, booked = self._jobs, ~np.isnan(self.start)
        unit = jobs.unit[own[0]]
        arrives, goes = (
            self._place.arrives[unit],
            stays(jobs.unit[booked], self.start[booked], self._end[booked])[2],
        )
        comes_afresh = not booked[jobs.unit == unit].any()
        vacancies = np.unique(goes[(goes > arrives) & (goes < inf) & comes_afresh])
        for comes in (arrives, *vacancies):
            if comes > np.nanmin(self.start[own], initial=inf) - SLACK or comes == arrives:
                self.start[own], self._end[own], self._taken[own] = np.nan, np.nan, False
                with_bay = True
                for job in own:
                    start, team, has_bay = self.gap_for(
                        job, self._times_for(job, comes), people[job]
                    )
                    self.book(job, start, team)
                    with_bay &= has_bay
                if with_bay:
                    return

    def _times_for(self, job: int, since: float) -> list[float]:
        """When it is ready, and each later time at which something changes."""
        earlier = self._end[self._jobs.links[self._jobs.links[:, 1] == job, 0]]
        ready = earlier[earlier < inf].max(initial=since)
        times = np.union1d(self._end[self._end < inf], self._place.staff.edges)
        return [ready, *times[times > ready].tolist()]

    def gap_for(self, job: int, times: list[float], team: Team | None) -> tuple[float, Team, bool]:
        """The first of some times, and people, that clash with nothing; and whether with a bay."""
        staff, jobs, without_bay = self._place.staff, self._jobs, None
        for time in times:
            if (found := self._team_at(job, time, team)) is not None:
                if self._has_bay(job, time, self._end_of(job, time, found)):
                    return time, found, True
                without_bay = without_bay or (time, found, False)
                # Later, a unit that has been in already would only hold its bay for longer.
                if time > np.nanmax(self._end[jobs.unit == jobs.unit[job]], initial=-inf) > -inf:
                    break
        if team is None:
            at_work = staff.on[np.searchsorted(staff.edges, times[0] + SLACK, "right") - 1]
            busy = self._taken[self._during(times[0], times[0] + jobs.time[job])].sum(0)
            team = matched(
                staff.able, self._place.crews[jobs.crew[job]], np.lexsort((busy, ~at_work)).tolist()
            )
        return without_bay or (times[0], team or (), True)

    def _during(self, start: float, end: float) -> Mask:
        return (self.start < max(end - SLACK, start)) & (self._end > start + SLACK)

    def _team_at(self, job: int, start: float, team: Team | None) -> Team | None:
        staff, jobs, time = self._place.staff, self._jobs, self._jobs.time[job]
        first = np.searchsorted(staff.edges, start + SLACK, "right") - 1
        stays_on = staff.on[
            first : max(first + 1, np.searchsorted(staff.edges, start + time - SLACK))
        ].all(0)
        idle = self._taken[self._during(start, start + time)].sum(0) == 0
        idle &= staff.on[first] if jobs.pause[job] else stays_on
        if team is None:
            by_merit = np.lexsort((staff.able.sum(1), ~stays_on))
            team = matched(
                staff.able, self._place.crews[jobs.crew[job]], by_merit[idle[by_merit]].tolist()
            )
        if (
            team is None
            or not idle[list(team)].all()
            or (end := self._end_of(job, start, team)) == inf
        ):
            return None
        during = self._during(start, end)
        on_unit = np.flatnonzero(during & (jobs.unit == jobs.unit[job]))
        there = _most_at_once(self.start[on_unit], self._end[on_unit], self._taken[on_unit].sum(1))
        fits = there + len(team) <= self._place.room[jobs.unit[job]]
        return team if fits and not self._taken[during][:, list(team)].any() else None

    def _has_bay(self, job: int, start: float, end: float) -> bool:
        if self._place.bays is None:
            return True
        booked, unit = ~np.isnan(self.start), self._jobs.unit
        units, comes, goes = stays(unit[booked], self.start[booked], self._end[booked])
        own = units == unit[job]
        start, end = comes[own].min(initial=start), goes[own].max(initial=end)
        others = ~own & (comes < max(end - SLACK, start)) & (goes > start + SLACK)
        return _most_at_once(comes[others], goes[others], np.ones(others.sum())) < self._place.bays


def _most_at_once(start: Floats, end: Floats, size: Floats) -> float:
    return float(
        (((start <= start[:, None]) & (end > start[:, None] + SLACK)) @ size).max(initial=0)
    )
