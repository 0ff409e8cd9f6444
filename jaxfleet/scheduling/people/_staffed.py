"""A plan with the people who do its jobs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxfleet._core import MOST_JOBS, MOST_LINKS, Floats, Indices, InputError, Levels, Mask
from jaxfleet.problem import DONE, GivenJob, Job, ProblemData, Workforce
from jaxfleet.scheduling.people._clashes import Inspection
from jaxfleet.scheduling.people._partial_schedule import Booking
from jaxfleet.scheduling.people._placing import completed
from jaxfleet.scheduling.people._rosters import bays_of, stays
from jaxfleet.staff import Jobs, Roster

_GOLDEN = 0.6180339887  # Its multiples spread new units evenly over the time.


@dataclass(frozen=True, eq=False)
class Staffed:
    """The ``Timetable`` of a problem with people. Its jobs are in component order.

    Attributes:
        late: By job, whether it ends after it is due, if the search that made the roster has said.
    """

    problem: ProblemData
    levels: Levels
    jobs: Jobs
    roster: Roster
    late: Mask | None = None
    lower_bound: float = 0.0

    @classmethod
    def booked(
        cls, problem: ProblemData, levels: Levels, jobs: Jobs, bookings: Sequence[Booking]
    ) -> Staffed:
        """The plan with these bookings, which are completed where they lack people or a start."""
        return cls(problem, levels, jobs, completed(workforce_of(problem).place, jobs, bookings))

    @cached_property
    def components(self) -> Indices:
        """Each job's."""
        return np.flatnonzero(self.levels)

    @cached_property
    def _ends(self) -> Floats:
        return self.roster.ends_to_show(self.jobs)

    @property
    def makespan(self) -> float:
        """When the last job ends."""
        return float(self._ends.max(initial=0))

    @property
    def in_time(self) -> bool:
        if self.late is not None:
            return not self.late.any()
        return self.makespan <= self.problem.limits.most_time and not self.clashes

    @cached_property
    def clashes(self) -> tuple[str, ...]:
        """What is wrong with the roster, apart from ``max_time``."""
        problem, workforce = self.problem, workforce_of(self.problem)
        return Inspection(
            workforce.place,
            self.jobs,
            self.roster,
            problem.clock,
            lambda job: problem.job_name(self.components[job]),
            problem.units,
        ).clashes()

    @property
    def never_finished(self) -> Mask:
        """By job, whether its people's hours run out first, or it waits for such a job."""
        never, (first, second) = self.roster.end == np.inf, self.jobs.links.T
        for _ in self.jobs.layers:
            never[second[never[first] & ~self.jobs.begun[second]]] = True
        return never

    @property
    def order(self) -> Indices:
        """The units in the order in which they come in, and then those that get no work."""
        busy = stays(self.jobs.unit, self.roster.start, self._ends)[0]
        return np.append(busy, np.setdiff1d(np.arange(len(self.problem.units)), busy))

    def details(self) -> dict[str, Any]:
        return {"operations": (), "jobs": self._named_jobs()}

    def _named_jobs(self) -> tuple[Job, ...]:
        """The jobs as a plan has them."""
        problem = self.problem
        roster = self.roster
        names = workforce_of(self.problem).place.staff.names
        times = zip(roster.bay.tolist(), roster.start.tolist(), self._ends.tolist(), strict=True)
        return tuple(
            Job(
                problem.units[problem.unit_of[component]],
                problem.stations[problem.station_of[component]],
                int(problem.position[component]),
                problem.level_names(component)[self.levels[component]],
                tuple(names[person] for person in people),
                *its_times,
            )
            for component, people, its_times in zip(
                self.components.tolist(), roster.people, times, strict=True
            )
        )

    def without(self, components: Indices) -> Staffed:
        """With no work on some components. What is left keeps its people and its times."""
        levels, kept = self.levels.copy(), np.flatnonzero(~np.isin(self.components, components))
        levels[components] = 0
        jobs, start, end = self.problem.jobs(levels), self.roster.start[kept], self.roster.end[kept]
        people = tuple(self.roster.people[job] for job in kept)
        roster = Roster(start, end, people, bays_of(jobs.unit, start, end))
        return Staffed(
            self.problem, levels, jobs, roster, None if self.late is None else self.late[kept]
        )

    def list_for(self, levels: Levels) -> Indices | None:
        """An order for the jobs of a similar plan. A new job goes in with its unit."""
        problem, new = self.problem, np.flatnonzero(levels)
        if not len(self.components):
            return None
        units = np.arange(len(problem.units))
        comes = np.quantile(self.roster.start, (units * _GOLDEN) % 1)
        busy, their_starts, _ = stays(self.jobs.unit, self.roster.start, self._ends)
        comes[busy] = their_starts
        start = comes[problem.unit_of]
        start[self.components] = self.roster.start
        return np.lexsort((comes[problem.unit_of[new]], start[new]))


def workforce_of(problem: ProblemData) -> Workforce:
    """That of a problem with people."""
    assert problem.workforce is not None
    return problem.workforce


def jobs_within_limits(problem: ProblemData, levels: Levels) -> Jobs:
    """The jobs of a plan, if they are few enough to schedule."""
    jobs = problem.jobs(levels)
    for count, most, what in (
        (len(jobs), MOST_JOBS, "jobs"),
        (len(jobs.links), MOST_LINKS, "pairs of a job and one that it comes after"),
    ):
        if count > most:
            raise InputError(
                f"a plan has {count:,} {what}, over the limit of {most:,}; "
                "set a budget or a max_time, or split the fleet"
            )
    return jobs


def marked_jobs(problem: ProblemData, levels: Levels, given: Sequence[GivenJob]) -> Jobs:
    """The jobs of a plan, with the statuses that are given."""
    status = {job.component: job.status for job in given}
    statuses = np.array(
        [status.get(component, "") for component in np.flatnonzero(levels).tolist()], str
    )
    return replace(jobs_within_limits(problem, levels), marks=(statuses != "", statuses == DONE))


def bookings_of(jobs: Jobs, components: Indices, given: Sequence[GivenJob]) -> list[Booking]:
    """For each job, what is given of it."""
    of_component = {job.component: job for job in given}
    by_job = (of_component.get(c, GivenJob(c, None, np.nan)) for c in components.tolist())
    # Work that needs nobody is complete without people.
    return [
        Booking(job.start, job.people if crew else job.people or (), job.end if begun else np.nan)
        for job, crew, begun in zip(by_job, jobs.crew, jobs.begun, strict=True)
    ]


def staffed_as_given(problem: ProblemData, levels: Levels, given: Sequence[GivenJob]) -> Staffed:
    """The roster with the given people and starts. Jobs that lack either go into its gaps."""
    jobs = marked_jobs(problem, levels, given)
    return Staffed.booked(problem, levels, jobs, bookings_of(jobs, np.flatnonzero(levels), given))
