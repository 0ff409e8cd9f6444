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

    Each open job goes into the first gap that holds it. If there is none, it clashes.
    """
    board = _Board(place, jobs)
    fixed = ~np.isnan(start) & np.array([team is not None for team in people], bool)
    for job in np.flatnonzero(fixed).tolist():
        board.book(job, start[job], people[job] or ())
    in_order = np.concatenate([np.zeros(0, np.int64), *jobs.layers])
    for job in sorted(in_order[~fixed[in_order]], key=lambda job: np.isnan(start[job])):
        board.book(job, *board.gap_for(job, start[job], people[job]))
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

    def gap_for(self, job: int, start: float, team: Team | None) -> tuple[float, Team]:
        """The first time and people that clash with nothing; or with nothing but the bays."""
        place, jobs = self._place, self._jobs
        earlier = self._end[jobs.links[jobs.links[:, 1] == job, 0]]
        ready = earlier[earlier < inf].max(initial=place.arrives[jobs.unit[job]])
        times = np.union1d(self._end[self._end < inf], place.staff.edges)
        times = np.append(ready, times[times > ready]) if np.isnan(start) else np.array([start])
        without_bay = None
        for time in times.tolist():
            if (found := self._team_at(job, time, team)) is not None:
                if self._has_bay(job, time, self._end_of(job, time, found)):
                    return time, found
                without_bay = without_bay or (time, found)
                # Later, a unit that has been in already would only hold its bay for longer.
                if time > np.nanmax(self._end[jobs.unit == jobs.unit[job]], initial=-inf) > -inf:
                    break
        anyone = matched(
            place.staff.able, place.crews[jobs.crew[job]], range(len(place.staff.names))
        )
        return without_bay or (float(times[0]), (anyone or ()) if team is None else team)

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
