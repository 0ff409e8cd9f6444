"""Times at the stations for a plan that differs little from a work order."""

import numpy as np

from jaxfleet._core import Floats, Levels
from jaxfleet.problem import GivenPlan, ProblemData, checked_order
from jaxfleet.scheduling.stations._sequenced import Sequenced
from jaxfleet.scheduling.stations._timetable import Schedule

_SAME_TIME = 1e-8


class StationsUnderWay:
    """Keeps a work order's order of the units. An operation starts as issued, or else later."""

    def __init__(self, problem: ProblemData, issued: GivenPlan, now: float) -> None:
        self._problem, self._now = problem, now
        self._order = np.array(checked_order(problem, issued.order))
        shape = problem.setup_time.shape
        self._start, self._bay = np.full(shape, np.nan), np.zeros(shape, np.int32)
        for place, (start, bay) in issued.operations.items():
            self._start[place], self._bay[place] = start, bay
        # Set-up alone is not marked, and has begun if its time has come.
        self._begun = (problem.by_station(issued.levels[None])[0] == 0) & (self._start < now)
        for job in (job for job in issued.jobs if job.status):
            self._begun[problem.unit_of[job.component], problem.station_of[job.component]] = True
        self.frozen = self._begun[problem.unit_of, problem.station_of]

    def overdue(self, timetable: Sequenced) -> dict[int, float]:
        return {}

    def remaining(self, timetable: Sequenced) -> ProblemData:
        return self._problem

    def timed(self, levels: Levels, weight: Floats, before: Sequenced | None = None) -> Sequenced:
        """While it overruns, it closes the gaps, and then drops the least important late job."""
        problem, levels = self._problem, levels.copy()
        places = problem.unit_of, problem.station_of
        deadline, schedule = problem.limits.most_time, self._schedule(levels, as_issued=True)
        while schedule.makespan > deadline:
            schedule = self._schedule(levels, as_issued=False)
            late = (schedule.end > deadline) & (schedule.bay > 0) & ~self._begun
            in_the_way = (late.any(1)[:, None] | late.any(0)) & ~self._begun
            if not len(open_jobs := np.flatnonzero(in_the_way[places] & (levels > 0))):
                break
            levels[open_jobs[weight[open_jobs].argmin()]] = 0
            schedule = self._schedule(levels, as_issued=True)
        return Sequenced(problem, levels, schedule)

    def _schedule(self, levels: Levels, as_issued: bool) -> Schedule:
        (times,), bays = self._problem.station_times(levels[None]), self._problem.bays
        start, bay = np.zeros(times.shape), np.zeros(times.shape, np.int32)
        unit_free = np.full(len(times), self._now)
        bay_free = [np.full(min(count, len(times)), self._now) for count in bays]
        begun = self._begun & (times > 0)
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
