"""Times for a plan that differs little from a work order: with people, or at stations."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.planning.staffing._staffed import Staffed, bookings_of, marked_jobs, workforce_of
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._given_plan import GivenPlan, checked_order
from jaxfleet.scheduling._timetable import Schedule
from jaxfleet.scheduling.people._board import Booking
from jaxfleet.scheduling.people._mending import mended

_SAME_TIME = 1e-8


class Timed(NamedTuple):
    """A plan without the work for which no time was found, and its schedule."""

    levels: Levels
    schedule: Staffed | Schedule


class ForPeople:
    """Keeps the people and the starts of a work order, as far as the rules let it."""

    def __init__(self, problem: ProblemData, issued: GivenPlan, now: float) -> None:
        self._problem, self._issued, self._now = problem, issued, now

    def timed(self, levels: Levels, weight: Floats, before: Timed | None = None) -> Timed:
        """``weight`` is each component's. A job that is as it was ``before`` stays where it was."""
        problem, components = self._problem, np.flatnonzero(levels)
        jobs = replace(marked_jobs(problem, levels, self._issued.jobs), weight=weight[components])
        wanted, sound = bookings_of(jobs, components, self._issued.jobs), np.zeros(len(jobs), bool)
        if before and isinstance(earlier := before.schedule, Staffed):
            sound, roster = (before.levels == levels)[components], earlier.roster
            places = np.searchsorted(earlier.components, components[sound]).tolist()
            for job, was in zip(np.flatnonzero(sound).tolist(), places, strict=True):
                wanted[job] = Booking(roster.start[was], roster.people[was], roster.end[was])
        place, deadline = workforce_of(problem).place, problem.limits.most_time
        board = mended(place, jobs, wanted, self._now, deadline, sound)
        kept = levels.copy()
        kept[components[~board.booked]] = 0
        bookings = list(map(board.booking, np.flatnonzero(board.booked).tolist()))
        jobs = marked_jobs(problem, kept, self._issued.jobs)
        return Timed(kept, Staffed.booked(problem, kept, jobs, bookings))


class AtStations:
    """Keeps a work order's order of the units. An operation starts as issued, or else later.

    Attributes:
        begun: By unit and station, whether the operation has begun, and so cannot change.
    """

    def __init__(self, problem: ProblemData, issued: GivenPlan, now: float) -> None:
        self._problem, self._now = problem, now
        self._order = np.array(checked_order(problem, issued.order))
        shape = problem.setup_time.shape
        self._start, self._bay = np.full(shape, np.nan), np.zeros(shape, np.int32)
        for place, (start, bay) in issued.operations.items():
            self._start[place], self._bay[place] = start, bay
        # Set-up alone is not marked, and has begun if its time has come.
        self.begun = (problem.by_station(issued.levels[None])[0] == 0) & (self._start < now)
        for job in (job for job in issued.jobs if job.status):
            self.begun[problem.unit_of[job.component], problem.station_of[job.component]] = True

    def timed(self, levels: Levels, weight: Floats, before: Timed | None = None) -> Timed:
        """While it overruns, it closes the gaps, and then drops the least important late job."""
        problem, levels = self._problem, levels.copy()
        places = problem.unit_of, problem.station_of
        deadline, schedule = problem.limits.most_time, self._schedule(levels, as_issued=True)
        while schedule.makespan > deadline:
            schedule = self._schedule(levels, as_issued=False)
            late = (schedule.end > deadline) & (schedule.bay > 0) & ~self.begun
            in_the_way = (late.any(1)[:, None] | late.any(0)) & ~self.begun
            if not len(open_jobs := np.flatnonzero(in_the_way[places] & (levels > 0))):
                break
            levels[open_jobs[weight[open_jobs].argmin()]] = 0
            schedule = self._schedule(levels, as_issued=True)
        return Timed(levels, schedule)

    def _schedule(self, levels: Levels, as_issued: bool) -> Schedule:
        (times,), bays = self._problem.station_times(levels[None]), self._problem.bays
        start, bay = np.zeros(times.shape), np.zeros(times.shape, np.int32)
        unit_free = np.full(len(times), self._now)
        bay_free = [np.full(min(count, len(times)), self._now) for count in bays]
        begun = self.begun & (times > 0)
        for unit, station in np.argwhere(begun).tolist():
            start[unit, station] = first = np.nan_to_num(self._start[unit, station])
            its_bay = np.clip(self._bay[unit, station] - 1, 0, len(bay_free[station]) - 1)
            bay[unit, station], last = its_bay + 1, first + times[unit, station]
            unit_free[unit] = max(unit_free[unit], last)
            bay_free[station][its_bay] = max(bay_free[station][its_bay], last)
        for place, station in np.argwhere(((times > 0) & ~begun)[self._order]).tolist():
            unit, free = self._order[place], bay_free[station]
            issued, its_bay = self._start[unit, station], self._bay[unit, station] - 1
            first = max(unit_free[unit], free.min())
            first = issued if as_issued and issued >= first - _SAME_TIME else first
            if not (0 <= its_bay < len(free) and free[its_bay] <= first + _SAME_TIME):
                its_bay = free.argmin()
            start[unit, station], bay[unit, station] = first, its_bay + 1
            unit_free[unit] = free[its_bay] = first + times[unit, station]
        end = start + times
        return Schedule(float(end.max()), 0.0, self._order, start, end, bay, "given")
