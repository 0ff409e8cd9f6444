"""A roster that things have overtaken, repaired with as few moves as can be found.

A job that has begun stays, and so does any other that still keeps to every rule. The rest try in
turn: the nearest gap; another time for all their unit's jobs; and the place of another unit.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from jaxfleet._core import Indices, Mask
from jaxfleet.scheduling.people._partial_schedule import Booking, PartialSchedule
from jaxfleet.staff import SLACK, Jobs, Workplace, matched

_MOST_ARRIVALS = 12  # times at which a whole unit is tried
_RIVALS = 4  # So many of the next units to come are asked to make way, and of the least important.
_RIVALS_AT_ONCE = (2, 4, 8, 16)
# How often in all a unit is asked to, times the number of jobs. Each try takes longer with more.
_WORK, _FEWEST_TRIES = 20_000, 24


def repaired_schedule(
    place: Workplace,
    jobs: Jobs,
    wanted: Sequence[Booking],
    now: float,
    deadline: float,
    sound: Mask,
) -> PartialSchedule:
    """A schedule with the jobs that could be placed. Those of the highest ``weight`` go first.

    Bookings that are ``sound`` are known to keep to the rules among themselves.
    """
    schedule = PartialSchedule(place, jobs, now, deadline)
    by_start = np.argsort([one.start for one in wanted], kind="stable")
    for job in by_start[np.argsort(~jobs.begun[by_start], kind="stable")].tolist():
        start, people, end = wanted[job]
        if jobs.begun[job] and people is None:  # Nobody is named, so whoever was free did it.
            crew = place.crews[jobs.crew[job]]
            anyone = matched(place.staff.able, crew, range(len(place.staff.names)))
            found = schedule.team_at(job, start, None)
            people = found[0] if found else anyone
        if jobs.begun[job] or sound[job]:
            schedule.book(job, start, people, end)
    repairer = _Repairer(schedule, wanted)
    repairer.keep(schedule, by_start[~schedule.booked[by_start]])
    for units_jobs in repairer.by_unit(~schedule.booked):
        schedule = repairer.with_jobs(schedule, units_jobs)
    return schedule


def has_room(schedule: PartialSchedule, job: int) -> bool:
    """Whether one more job fits on a schedule, if only its own unit's jobs may move."""
    repairer = _Repairer(schedule, [Booking()] * len(schedule.jobs))
    booked = repairer.placed(schedule, [job]).booked
    return bool(booked[job] and booked[schedule.booked].all())


class _Repairer:
    def __init__(self, schedule: PartialSchedule, wanted: Sequence[Booking]) -> None:
        self._jobs, self._place = jobs, place = schedule.jobs, schedule.place
        self._weight = jobs.weights
        self._tries = max(_WORK // max(len(jobs), 1), _FEWEST_TRIES)

        def with_right_people(job: int, one: Booking) -> Booking:
            if one.people is None:
                return one
            crew, people = place.crews[jobs.crew[job]], set(one.people)
            right = len(people) == len(crew) and matched(place.staff.able, crew, people) is not None
            return one if right else one._replace(people=None)

        self._wanted = [with_right_people(job, one) for job, one in enumerate(wanted)]

    def keep(self, schedule: PartialSchedule, kept: Indices) -> None:
        """Book those of some jobs that still fit as they are wanted."""
        for job in kept.tolist():
            start, people, _ = self._wanted[job]
            if people is not None and (found := schedule.fits(job, start, people)):
                schedule.book(job, *found)

    def by_unit(self, which: Mask) -> list[list[int]]:
        """Some jobs, unit by unit from the most important; none before one that it waits for."""
        jobs, in_order = self._jobs, np.concatenate(self._jobs.layers)
        chosen = in_order[which[in_order]]
        importance = np.bincount(jobs.unit[chosen], self._weight[chosen], len(self._place.room))
        units = np.unique(jobs.unit[chosen])
        by_importance = units[np.argsort(-importance[units], kind="stable")]
        return [chosen[jobs.unit[chosen] == unit].tolist() for unit in by_importance]

    def _lost(self, schedule: PartialSchedule, among: Mask) -> float:
        return float(self._weight[among & ~schedule.booked].sum())

    def _movable(self, schedule: PartialSchedule, units: Sequence[int]) -> Mask:
        return np.isin(self._jobs.unit, units) & schedule.booked & ~self._jobs.begun

    def with_jobs(self, schedule: PartialSchedule, units_jobs: list[int]) -> PartialSchedule:
        """The schedule with some more jobs of one unit, as far as room can be found or made."""
        at_stake = schedule.booked | np.isin(np.arange(len(self._jobs)), units_jobs)
        best = self.placed(schedule, units_jobs)
        for rivals in self._rivals(schedule, units_jobs) if self._lost(best, at_stake) else ():
            if self._tries <= 0 or best.booked[units_jobs].all():
                break
            self._tries -= len(rivals)
            tried, theirs = schedule.copy(), self._movable(schedule, rivals)
            tried.unbook(theirs)
            tried = self.placed(tried, units_jobs)
            if tried.booked[units_jobs].sum() > best.booked[units_jobs].sum():
                self.keep(tried, np.flatnonzero(theirs))
                for again in self.by_unit(theirs & ~tried.booked):
                    tried = self.placed(tried, again)
                best = min(best, tried, key=lambda one: self._lost(one, at_stake))
        return best

    def _rivals(self, schedule: PartialSchedule, units_jobs: list[int]) -> list[list[int]]:
        """Other units whose jobs could make way: some by themselves, and then ever more at once."""
        jobs, at_stake = self._jobs, self._weight[units_jobs].sum()
        others = np.flatnonzero(
            schedule.booked & ~jobs.begun & (jobs.unit != jobs.unit[units_jobs[0]])
        )
        next_to_come = list(dict.fromkeys(jobs.unit[others[np.argsort(schedule.start[others])]]))
        need = self._place.pools.need[jobs.crew] > 0
        competing = np.unique(jobs.unit[others[(need[others] & need[units_jobs].any(0)).any(1)]])
        importance = np.bincount(jobs.unit[others], self._weight[others], len(self._place.room))
        least_important = competing[np.argsort(importance[competing], kind="stable")].tolist()
        # A unit that has begun needs its own bay, which the next to come would take.
        is_in = (jobs.begun & (jobs.unit == jobs.unit[units_jobs[0]])).any()
        alone = dict.fromkeys(next_to_come[: _RIVALS * is_in] + least_important[:_RIVALS])
        several = [
            least_important[:count]
            for count in _RIVALS_AT_ONCE
            if count < 2 * len(least_important)
            and importance[least_important[:count]].sum() < at_stake
        ]
        return [*([unit] for unit in alone), *several]

    def placed(self, schedule: PartialSchedule, units_jobs: list[int]) -> PartialSchedule:
        """With some jobs of one unit in the nearest gaps, or else with all its jobs moved."""
        of_unit = self._jobs.unit == self._jobs.unit[units_jobs[0]]
        at_stake = self._movable(schedule, [self._jobs.unit[units_jobs[0]]])
        at_stake[units_jobs], best = True, schedule.copy()
        for job in units_jobs:
            start, people, _ = self._wanted[job]
            beside_its_unit = np.nanmax(best.start[of_unit], initial=0)
            if found := best.gap(job, beside_its_unit if np.isnan(start) else start, people):
                best.book(job, *found)
        (together,), since = self.by_unit(at_stake), 0.0
        for _ in range(_MOST_ARRIVALS):
            if not self._lost(best, at_stake):
                break
            tried = schedule.copy()
            tried.unbook(together)
            vacancies = tried.stays()[2]
            for job in together:
                if found := tried.gap(job, team=self._wanted[job].people, since=since):
                    tried.book(job, *found)
            best = min(best, tried, key=lambda one: self._lost(one, at_stake))
            first = np.nanmin(tried.start[together], initial=inf)
            if (since := vacancies[vacancies > first + SLACK].min(initial=inf)) == inf:
                break
        return best
