"""People and times for a plan that differs little from a work order."""

from dataclasses import replace
from math import inf

import numpy as np

from jaxfleet._core import Floats, Levels
from jaxfleet.problem import GivenPlan, ProblemData
from jaxfleet.scheduling.people._partial_schedule import Booking
from jaxfleet.scheduling.people._repair import repaired_schedule
from jaxfleet.scheduling.people._staffed import Staffed, bookings_of, marked_jobs, workforce_of
from jaxfleet.staff import SLACK, Spell, Staff


class PeopleUnderWay:
    """Keeps the people and the starts of a work order, as far as the rules let it."""

    def __init__(self, problem: ProblemData, issued: GivenPlan, now: float) -> None:
        self._problem, self._issued, self._now = problem, issued, now
        self.frozen = issued.begun | problem.waited_for(issued.levels, issued.begun)

    def timed(self, levels: Levels, weight: Floats, before: Staffed | None = None) -> Staffed:
        problem, components = self._problem, np.flatnonzero(levels)
        jobs = replace(marked_jobs(problem, levels, self._issued.jobs), weight=weight[components])
        wanted, sound = bookings_of(jobs, components, self._issued.jobs), np.zeros(len(jobs), bool)
        if before:
            sound, roster = (before.levels == levels)[components], before.roster
            places = np.searchsorted(before.components, components[sound]).tolist()
            for job, was in zip(np.flatnonzero(sound).tolist(), places, strict=True):
                wanted[job] = Booking(roster.start[was], roster.people[was], roster.end[was])
        place, deadline = workforce_of(problem).place, problem.limits.most_time
        schedule = repaired_schedule(place, jobs, wanted, self._now, deadline, sound)
        kept = levels.copy()
        kept[components[~schedule.booked]] = 0
        bookings = list(map(schedule.booking, np.flatnonzero(schedule.booked).tolist()))
        return Staffed.booked(
            problem, kept, marked_jobs(problem, kept, self._issued.jobs), bookings
        )

    def overdue(self, timetable: Staffed) -> dict[int, float]:
        jobs, end = timetable.jobs, timetable.roster.end
        late = jobs.begun & ~jobs.done & (end < self._now - SLACK)
        return dict(zip(timetable.components[late].tolist(), end[late].tolist(), strict=True))

    def remaining(self, timetable: Staffed) -> ProblemData:
        """The people, the units and the bays of the work that has begun wait for its end."""
        workforce, roster = workforce_of(self._problem), timetable.roster
        staff, arrives = workforce.place.staff, np.maximum(workforce.place.arrives, self._now)
        free = np.full(len(staff.names), self._now)
        for job in np.flatnonzero(timetable.jobs.begun & (roster.end < inf)).tolist():
            people, unit = list(roster.people[job]), timetable.jobs.unit[job]
            free[people] = np.maximum(free[people], roster.end[job])
            arrives[unit] = max(arrives[unit], roster.end[job])
        under_way = timetable.jobs.begun & (roster.end > self._now)
        in_bays = tuple(np.unique(timetable.jobs.unit[under_way]).tolist())
        away = [Spell(person, 0, until, away=True) for person, until in enumerate(free.tolist())]
        staff = Staff.from_spells(staff.names, staff.trades, staff.able, [*staff.spells(), *away])
        place = replace(workforce.place, staff=staff, arrives=arrives, in_bays=in_bays)
        return replace(self._problem, workforce=replace(workforce, place=place))
