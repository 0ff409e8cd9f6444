"""The complete front of a small problem under all its limits, and what more of each would buy."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.planning._binding import SAME_ODDS, excess_of, limits_passed_by
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import Front, Orders, Proof, StageOne, odds
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import spread
from jaxfleet.planning.limits._capacities import Capacities
from jaxfleet.planning.limits._enumerate import Enumeration
from jaxfleet.planning.proof._merge import TooManyStatesError
from jaxfleet.planning.proof._prune import RESOLUTION
from jaxfleet.planning.staffing._reasons import is_ruled_out
from jaxfleet.planning.staffing._staffed import Staffed, scheduler_for
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import BindingLimit
from jaxfleet.scheduling._bounds import lower_bound
from jaxfleet.scheduling._exhaustive import FEW_UNITS
from jaxfleet.scheduling._schedule import schedule_many

_CHUNK = 2048  # plans that are scheduled before those that they beat are dropped
# At effort 1, the plans times orders times stations that may be tried: a few seconds. Even a plan
# that needs no order tried takes as long as this many.
_SCHEDULING_WORK, _A_LOOK = 1.5e8, 100
# With people: the plans that may be tried, those that a batch counts for at least, and the jobs
# that are placed in a batch.
_MOST_STAFFED, _A_BATCH, _STAFFING_WORK = 1500, 50, 5e5
_MOST_RIVALS = 50_000  # better plans that are over a limit; the levels of each are worked out


class _Scheduler:
    """Decides which plans fit in the time, or raises ``TooManyStatesError``.

    Attributes:
        undecided: Plans that were neither fitted nor ruled out.
    """

    def __init__(self, problem: ProblemData, options: Options) -> None:
        self._problem, self._seed = problem, options.seed
        self._work = _SCHEDULING_WORK * options.effort
        self._orders: dict[bytes, Any] = {}
        self.undecided: list[Levels] = []

    def makespans(self, levels: Levels, most: float) -> Floats:
        """Each plan's makespan; infinite where it is proven to be over ``most``."""
        problem, found = self._problem, np.full(len(levels), np.inf)
        if not len(levels):
            return found
        times = problem.station_times(levels)
        hopeful = np.flatnonzero(lower_bound(times, problem.bays) <= most)
        orders = math.factorial(min(len(problem.units), FEW_UNITS))
        self._work -= len(problem.stations) * (_A_LOOK * len(levels) + orders * len(hopeful))
        if self._work < 0:
            raise TooManyStatesError
        schedules = schedule_many(times[hopeful], problem.bays, seed=self._seed, target=most)
        for plan, schedule in zip(hopeful, schedules, strict=True):
            if schedule.lower_bound <= most < schedule.makespan:
                raise TooManyStatesError
            if schedule.makespan <= most:
                found[plan] = schedule.makespan
                self._orders.setdefault(levels[plan].tobytes(), schedule.order)
        return found

    def orders_of(self, levels: Levels) -> Orders:
        """The orders of plans that fit."""
        return [self._orders[row.tobytes()] for row in levels]

    def front(self, plans: Front) -> Front:
        """The front of those that fit. The most promising are tried first, and some at random."""
        most, merit = self._problem.limits.most_time, odds(plans.capability, plans.risk)
        left, kept = np.random.default_rng(0).permutation(len(plans)), np.zeros(0, np.int64)
        while len(left):
            best = left[plans[left].undominated_indices()]
            tried = np.union1d(best, left[: min(_CHUNK, 4 * len(kept) + len(plans) - len(left))])
            kept = np.append(kept, tried[self.makespans(plans.levels(tried), most) < np.inf])
            kept = kept[plans[kept].undominated_indices()]
            left = left[~np.isin(left, tried)]
            rival = np.searchsorted(plans.cost[kept], plans.cost[left], "right")
            left = left[merit[left] > np.append(-1, merit[kept])[rival]]
        return plans[kept]


class _Staffer(_Scheduler):
    """The same for people. No search of theirs is exhaustive, so some plans may stay undecided."""

    def __init__(self, problem: ProblemData, options: Options) -> None:
        super().__init__(problem, options)
        self._scheduler = scheduler_for(problem, options)
        self._work = _MOST_STAFFED * options.effort

    def makespans(self, levels: Levels, most: float) -> Floats:
        """Each plan's makespan; infinite where no roster was found that ends by ``most``."""
        problem, found = self._problem, np.full(len(levels), np.inf)
        self._work -= max(len(levels), _A_BATCH)
        if self._work < 0:
            raise TooManyStatesError
        hopeful = [
            plan
            for plan, plan_levels in enumerate(levels)
            if not is_ruled_out(problem, plan_levels, most)
        ]
        plans = [problem.jobs(levels[plan]) for plan in hopeful]
        # Beyond max_time, it matters by how much.
        goals = np.full(len(plans), problem.limits.most_time)
        attempts = self._scheduler.attempts(
            plans, _STAFFING_WORK, lambda _: None, deadline=most, goals=goals
        )
        for plan, attempt in zip(hopeful, attempts, strict=True):
            if attempt.in_time:
                found[plan] = attempt.roster.makespan
                roster = Staffed(problem, levels[plan], attempt.jobs, attempt.roster)
                self._orders.setdefault(levels[plan].tobytes(), roster)
            else:
                self.undecided.append(levels[plan])
        return found


def _scheduler(problem: ProblemData, options: Options) -> _Scheduler:
    return (_Staffer if problem.workforce else _Scheduler)(problem, options)


def complete_front(
    problem: ProblemData, capacities: Capacities, options: Options
) -> StageOne | None:
    """``None`` for a problem that is not small."""
    with suppress(TooManyStatesError):
        return _complete_front(problem, capacities, options)
    return None


def _complete_front(problem: ProblemData, capacities: Capacities, options: Options) -> StageOne:
    plans = Enumeration(problem, capacities, options.effort, None).plans()
    # A merge checks the limits, and a fleet of one component has none.
    if len(problem.unit_of) == 1:
        plans = plans[np.flatnonzero(excess_of(problem, plans).max(1) <= 0)]
    scheduler = _scheduler(problem, options) if problem.timed else None
    step_bound = front = scheduler.front(plans) if scheduler else plans.undominated()
    if scheduler and scheduler.undecided:
        step_bound = front.joined(scored(problem, np.array(scheduler.undecided)))
    complete = np.array_equal([step_bound.cost, step_bound.risk], [front.cost, front.risk])
    # At each merge on the way up, a plan may have given way to one dearer by RESOLUTION.
    proven = replace(
        step_bound, cost=step_bound.cost * (1 - (len(problem.unit_of) + 4) * RESOLUTION)
    )
    chosen = spread(front.within(problem.limits), options.count)
    orders = scheduler.orders_of if scheduler else None
    proof = Proof(proven, proven, complete)
    return StageOne(front, chosen, proof, orders=orders, solver="enumeration")


def true_binding(
    problem: ProblemData, capacities: Capacities, best: Front, options: Options
) -> tuple[BindingLimit, ...] | None:
    """From the plans that are over one limit by an action or less; ``None`` if too many are."""
    actions = problem.actions
    more_time = max(1, (actions.time * actions.allowed).max() + problem.setup_time.max())
    most = np.maximum(capacities.span.max(0).toarray().ravel(), 1)
    reach = np.hstack(
        [
            max(1, actions.most_extra_cost.max()),
            np.where(capacities.bays, more_time * capacities.bays, most),
            more_time,
        ]
    )
    with suppress(TooManyStatesError):
        plans = Enumeration(problem, capacities, options.effort, reach * (1 + 1e-9)).plans()
        merit = odds(plans.capability, plans.risk)
        better = np.flatnonzero(merit > odds(best.capability, best.risk)[0] * (1 + SAME_ODDS))
        if len(better) > _MOST_RIVALS:
            return None
        plans, makespans = plans[better], None
        if problem.timed:
            most_time = problem.limits.most_time + more_time
            makespans = _scheduler(problem, options).makespans(plans.all_levels(), most_time)
        return limits_passed_by(problem, plans, best, makespans, estimated=bool(problem.workforce))
    return None
