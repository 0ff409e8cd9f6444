"""The ``Scheduler`` of a problem with people."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels, Mask, Tick, rounded_up
from jaxfleet.instance import Packing, Prices, Targets
from jaxfleet.model import chosen
from jaxfleet.problem import (
    Durations,
    GivenJob,
    GivenPlan,
    JointSearch,
    Loads,
    Options,
    Plan,
    ProblemData,
    given_jobs,
)
from jaxfleet.scheduling.people._batch import BatchSearch
from jaxfleet.scheduling.people._groups import CHAINS, Attempt
from jaxfleet.scheduling.people._loads import people_loads
from jaxfleet.scheduling.people._lower_bound import lower_bound
from jaxfleet.scheduling.people._ordering import JobOrdering
from jaxfleet.scheduling.people._partial_schedule import PartialSchedule
from jaxfleet.scheduling.people._reasons import in_the_way
from jaxfleet.scheduling.people._repair import has_room
from jaxfleet.scheduling.people._rosters import roster_from
from jaxfleet.scheduling.people._staffed import (
    Staffed,
    jobs_within_limits,
    marked_jobs,
    staffed_as_given,
    workforce_of,
)
from jaxfleet.scheduling.people._under_way import PeopleUnderWay
from jaxfleet.scheduling.people._vectors import WORD
from jaxfleet.staff import SLACK, Jobs, time_by_which


@dataclass(frozen=True)
class PeopleSettings:
    """How much is spent on the plans of a front, at effort 1.

    Attributes:
        deadline_work: The jobs that are placed to get them in time, and ``shortest_work`` to make
            their schedules short. A million take about a third of a second on two cores.
        most_tried: The plans that a small problem may have staffed. A batch counts as
            ``least_batch`` at least.
        highest_weight: That of a late hour, where a typical job's has 1; and ``mandatory_weight``.
        more_hours: Those of an open workshop that a later deadline is to add.
        all_components: Up to so many, chains may change the work of all. Beyond, they may change
            that of the subsystems which get work in some plan, up to ``most_components``, in a
            fleet with no more than ``most_operations``.
        placements: The jobs that the chains of a round place.
    """

    deadline_work: float = 1e6
    shortest_work: float = 1.5e6
    most_tried: int = 1500
    least_batch: int = 50
    highest_weight: float = 10
    mandatory_weight: float = 100
    more_hours: tuple[float, ...] = (1, 8)
    all_components: int = 64
    most_components: int = 96
    most_operations: int = 600
    placements: float = 2e6


_SETTINGS = PeopleSettings()


class PeopleScheduler:
    """Gives each job its people, its bay and its start."""

    def __init__(self, problem: ProblemData, options: Options) -> None:
        self.problem, self._options, workforce = problem, options, workforce_of(problem)
        self._place = workforce.place
        self._search = BatchSearch(self._place, workforce.after.nnz > 0, options.seed)
        self._worth = problem.actions.failure[:, :1] - problem.actions.failure

    @cached_property
    def _loads(self) -> Loads:
        return people_loads(self.problem, all_pools=False)

    def loads(self, all_pools: bool = False) -> Loads:
        return people_loads(self.problem, all_pools) if all_pools else self._loads

    def durations(self) -> Durations:
        problem = self.problem
        return Durations(
            problem.work.time.T,
            problem.operation_of,
            0 * problem.setup_time,  # Each job has its own.
            always=False,
            comparable=False,
            additive=False,
        )

    def lower_bounds(self, levels: Levels) -> Floats:
        bounds = [lower_bound(self._place, self.problem.jobs(plan)).time for plan in levels]
        return np.array(bounds) - SLACK

    def share_of_effort(self, looked_at: int, scheduled: int) -> float:
        return max(looked_at, _SETTINGS.least_batch) / _SETTINGS.most_tried

    def _weighed(self, levels: Levels) -> Jobs:
        """A plan's jobs. Those that are worth most for an hour should be the last to be late."""
        actions, components = self.problem.actions, np.flatnonzero(levels)
        jobs, highest = jobs_within_limits(self.problem, levels), _SETTINGS.highest_weight
        if not jobs:
            return jobs
        hands = np.maximum(self._place.crew_size[jobs.crew], 1)
        worth = chosen(self._worth, levels)[components] / (hands * jobs.time + SLACK)
        weight = np.clip(worth / (np.median(abs(worth)) + TINY), 1 / highest, highest)
        optional = actions.allowed[components, 0]
        return replace(jobs, weight=np.where(optional, weight, _SETTINGS.mandatory_weight))

    def by_deadline(
        self, levels: Levels, starts: Sequence[Staffed], effort: float, tick: Tick
    ) -> list[Staffed]:
        attempts = self._search.attempts(
            list(map(self._weighed, levels)),
            effort * self._options.effort * _SETTINGS.deadline_work,
            tick,
            deadline=self.problem.limits.most_time,
            lists=list(map(Staffed.list_for, starts, levels)),
        )
        return [
            Staffed(self.problem, plan, attempt.jobs, attempt.roster, attempt.late > 0)
            for plan, attempt in zip(levels, attempts, strict=True)
        ]

    def shortest(
        self, levels: Levels, starts: Sequence[Staffed] = (), effort: float = 1
    ) -> list[Staffed]:
        plans = [jobs_within_limits(self.problem, plan) for plan in levels]
        attempts = self._search.attempts(
            plans,
            effort * self._options.effort * _SETTINGS.shortest_work,
            partial(self._options.progress, "Scheduling"),
            goals=np.array([lower_bound(self._place, jobs, with_due=False).time for jobs in plans]),
            lists=list(map(Staffed.list_for, starts, levels)),
        )
        found = list(map(self._in_true_hours, levels, attempts))
        for number, old in enumerate(starts):
            if np.array_equal(old.levels, levels[number]) and old.in_time:
                new = found[number]
                found[number] = new if new.makespan < old.makespan and not new.clashes else old
        return found

    def _in_true_hours(self, levels: Levels, attempt: Attempt) -> Staffed:
        roster = attempt.roster
        if (
            not attempt.in_time
        ):  # The search pretends that everyone works on after their last shift.
            roster = roster_from(self._place, attempt.jobs, roster.start, roster.people)
        return Staffed(self.problem, levels, attempt.jobs, roster)

    def prepare(self, packing: Packing, dearest: Levels) -> None:
        self._search.prepare([jobs_within_limits(self.problem, plan) for plan in dearest])

    def repaired(
        self,
        tried: Sequence[Staffed],
        packing: Packing,
        targets: Targets,
        prices: Prices,
        tick: Tick,
    ) -> list[Staffed]:
        """Each loses its late jobs, which the search made those that are worth least."""
        return [one if one.in_time else one.without(one.components[one.late]) for one in tried]

    def usable(self, tried: Sequence[Staffed], repaired: Sequence[Staffed]) -> Floats:
        """The hours of the jobs that were in time."""
        used = self._loads.taken_by(np.array([one.levels for one in repaired]))
        return np.where(self._loads.adjustable, used, self._loads.most)

    def joint_search(self, tried: Sequence[Staffed]) -> JointSearch | None:
        worked = np.any([one.levels for one in tried], 0)
        operation, core = (
            self.problem.operation_of,
            np.any(self.problem.actions.allowed[:, 1:], axis=1),
        )
        if core.sum() > _SETTINGS.all_components:
            core &= np.isin(operation, operation[worked])
        if (
            core.sum() > _SETTINGS.most_components
            or self.problem.setup_time.size > _SETTINGS.most_operations
        ):
            return None
        chains = 4 * CHAINS
        return JointSearch(
            core=core,
            alone=False,
            chains=chains,
            group=CHAINS,
            steps=int(_SETTINGS.placements / chains / max(core.sum(), WORD)),
            most_rounds=16,
            idle_rounds=3,
            rival_orders=(8, 2),
            heat=0.06,
            proposals=16,
            work_share=0.7,
            order_share=0.5,
        )

    def ordering(self, level_of_mode: Indices) -> JobOrdering:
        return JobOrdering(self.problem, level_of_mode)

    def _variant(self, problem: ProblemData) -> Self:
        other = type(self)(problem, self._options)
        other._search.size = self._search.size  # noqa: SLF001 (They share their compiled code.)
        other._worth = self._worth  # noqa: SLF001
        return other

    def valuing(self, worth: Floats) -> Self:
        other = copy.copy(self)
        other._worth = worth  # noqa: SLF001
        return other

    def with_more_time(self) -> list[Self]:
        limits, staff = self.problem.limits, self._place.staff
        if (deadline := limits.max_time) is None:
            return []
        more, is_open = np.array(_SETTINGS.more_hours, float), staff.on.any(1)
        begins, ends = staff.edges[is_open], staff.closes[is_open]
        later = time_by_which(begins, ends, np.ones(len(begins)), deadline + 0 * more, more)
        deadlines = (deadline + rounded_up(time - deadline) for time in later[later < np.inf])
        return [self._variant(self.problem.limited(replace(limits, max_time=t))) for t in deadlines]

    def with_shift(self, trade: str, hours: float) -> Self:
        problem, place, loads = self.problem, self._place, self._loads
        if trade not in loads.of_trades:
            return self
        staff = place.staff.with_shift(trade, place.arrives.min(), hours)
        workforce = replace(workforce_of(problem), place=replace(place, staff=staff))
        other = self._variant(replace(problem, workforce=workforce).with_actions(problem.actions))
        # Its own pools may differ, and a planner needs the same loads for both.
        added = hours * (loads.of_trades[trade] | loads.of_units)
        vars(other)["_loads"] = loads._replace(most=loads.most + added)
        return other

    def as_given(
        self, levels: Levels, order: Sequence[str] | None, jobs: Sequence[GivenJob]
    ) -> Staffed | None:
        if any(levels[job.component] and (job.people or job.start >= 0) for job in jobs):
            return staffed_as_given(self.problem, levels, jobs)
        return None

    def timetable_of(self, plan: Plan) -> Staffed:
        return staffed_as_given(self.problem, plan.levels, given_jobs(self.problem, plan))

    def has_room(self, plan: Plan, components: Indices, work: Mask) -> Mask:
        """While the other units keep their people and times.

        Of levels that differ only in their time, the quickest stands for all.
        """
        time, row = self.problem.actions.time[components], self.problem.work.row[components]
        untried, found, staffed = work.copy(), np.zeros(len(work), bool), self.timetable_of(plan)
        while len(open_ones := np.flatnonzero(untried.any(1) & ~found)):
            quickest = np.where(untried, time, np.inf).argmin(1)
            found[open_ones] = self._fits_in(
                plan, staffed, components[open_ones], quickest[open_ones]
            )
            untried &= row != chosen(row, quickest)[:, None]
        return found

    def _fits_in(self, plan: Plan, staffed: Staffed, components: Indices, work: Indices) -> Mask:
        problem, with_all, roster = self.problem, plan.levels.copy(), staffed.roster
        with_all[components] = work
        jobs = marked_jobs(problem, with_all, given_jobs(problem, plan))
        now = roster.start[staffed.jobs.begun].max(initial=0) if plan.now is None else plan.now
        schedule = PartialSchedule(self._place, jobs, now, problem.limits.most_time)
        job_of = np.cumsum(with_all > 0) - 1
        for job in np.flatnonzero(~np.isin(staffed.components, components)).tolist():
            booking = roster.start[job], roster.people[job], roster.end[job]
            schedule.book(job_of[staffed.components[job]], *booking)
        return np.array([has_room(schedule, job) for job in job_of[components].tolist()])

    def obstacle(self, plan: Plan) -> str:
        return in_the_way(self.problem, plan)

    def under_way(self, issued: GivenPlan, now: float) -> PeopleUnderWay:
        return PeopleUnderWay(self.problem, issued, now)
