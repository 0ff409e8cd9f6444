"""A roster that is mostly given: the jobs that are left open go into its gaps."""

from collections.abc import Sequence
from math import inf

import numpy as np

from jaxfleet.scheduling.people._partial_schedule import Booking, PartialSchedule, Team
from jaxfleet.staff import SLACK, Jobs, Roster, Workplace, matched


def completed(place: Workplace, jobs: Jobs, given: Sequence[Booking]) -> Roster:
    """The roster with the given starts and people, whatever they clash with.

    Each job that lacks either goes into the first gap that holds it. If there is none, it clashes.
    """
    schedule, start = PartialSchedule(place, jobs), np.array([one.start for one in given], float)
    fixed = ~np.isnan(start) & np.array([one.people is not None for one in given], bool)
    for job in np.flatnonzero(fixed).tolist():
        schedule.book(job, *given[job])
    timed = np.flatnonzero(~fixed & ~np.isnan(start))
    for job in timed[np.argsort(start[timed], kind="stable")].tolist():
        schedule.book(job, *_first_gap(schedule, job, [start[job]], None)[:2])
    in_order = np.concatenate(jobs.layers)
    untimed = in_order[np.isnan(start[in_order])]
    for unit in np.unique(jobs.unit[untimed]):
        _book_unit(schedule, untimed[jobs.unit[untimed] == unit].tolist(), given)
    return schedule.roster()


def _book_unit(schedule: PartialSchedule, units_jobs: list[int], given: Sequence[Booking]) -> None:
    """Some jobs of one unit. If it has no others, it comes in when it can stay for them all."""
    unit = schedule.jobs.unit[units_jobs[0]]
    arrives, goes = schedule.place.arrives[unit], schedule.stays()[2]
    comes_afresh = not schedule.booked[schedule.jobs.unit == unit].any()
    vacancies = np.unique(goes[(goes > arrives) & (goes < inf) & comes_afresh])
    for comes in (arrives, *vacancies):
        if comes > np.nanmin(schedule.start[units_jobs], initial=inf) - SLACK or comes == arrives:
            schedule.unbook(units_jobs)
            with_bay = True
            for job in units_jobs:
                times = schedule.times_from(max(schedule.ready(job), comes)).tolist()
                start, team, has_bay = _first_gap(schedule, job, times, given[job].people)
                schedule.book(job, start, team)
                with_bay &= has_bay
            if with_bay:
                return


def _first_gap(
    schedule: PartialSchedule, job: int, times: list[float], team: Team | None
) -> tuple[float, Team, bool]:
    """The first of some times, and people, that clash with nothing; and whether with a bay."""
    staff, jobs, without_bay = schedule.place.staff, schedule.jobs, None
    for time in times:
        if (found := schedule.team_at(job, time, team)) is not None:
            people, end = found
            if schedule.has_bay(job, time, end):
                return time, people, True
            without_bay = without_bay or (time, people, False)
            # Later, a unit that has been in already would only hold its bay for longer.
            if time > np.nanmax(schedule.end[jobs.unit == jobs.unit[job]], initial=-inf) > -inf:
                break
    if team is None:
        at_work = staff.on[staff.period_at(times[0] + SLACK)]
        by_merit = np.lexsort((schedule.load(times[0], times[0] + jobs.time[job]), ~at_work))
        team = matched(staff.able, schedule.place.crews[jobs.crew[job]], by_merit.tolist())
    return without_bay or (times[0], team or (), True)
