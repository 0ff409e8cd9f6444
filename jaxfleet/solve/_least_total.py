"""The plan of least total cost: the same steps, on an instance that has the total as its cost."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import jax
import numpy as np

from jaxfleet._core import Floats, selected
from jaxfleet.instance import MONEY, Instance, Prices, Targets, additive
from jaxfleet.problem import totals_of
from jaxfleet.scheduling import Timetable
from jaxfleet.solve._task import Task
from jaxfleet.solve._what_ifs import tried_all
from jaxfleet.solve.bounds import Prover
from jaxfleet.solve.fronts import SAME, Solution, scored
from jaxfleet.solve.prices import Passes
from jaxfleet.solve.repair import Tries

_PHASE = "Finding the least total"


@dataclass(frozen=True)
class Recommending:
    """When to stop, as shares of the total at effort 1.

    Attributes:
        tolerance: A plan is left as it is repaired, if that adds less than this.
        close: No further bound is tried once the plan is proven this close.
    """

    tolerance: float = 0.002
    close: float = 0.005


_SETTINGS = Recommending()


class LeastTotal:
    """The search for it. The task's candidates hold whatever is found.

    Attributes:
        task: With the total as its cost.
        floor: No plan within the limits has a lower cost there, lost missions included.
        is_small: Whether every plan could be tried.
    """

    def __init__(self, task: Task, known: Solution | None = None) -> None:
        """The plans of a ``known`` front are its first candidates. With none, nothing is proven."""
        self.task, self._known, limits = task, known, task.limits
        least = limits.least_log_odds if limits.min_capability else -np.inf
        capacity = task.instance.capacity
        self._targets = Targets.within(capacity, least_log_odds=least, lost_cost=task.lost_cost)
        self.floor, self.is_small, self._prover = 0.0, False, cast("Prover | None", None)
        task.found.add(known.timetables if known else ())

    @property
    def has_plan(self) -> bool:
        """Whether any candidate is within the capacities, capable enough or not."""
        return self.task.found.best(selected(self._targets, 0)) is not None

    @property
    def least_log_odds(self) -> float:
        """Those that the limits ask for."""
        return float(self._targets.least_log_odds[0])

    @property
    def best(self) -> int:
        """The number of the best candidate."""
        return int(self.task.found.ranked(selected(self._targets, 0))[0])

    def cost_of(self, plan: int) -> float:
        """That of a candidate, with its lost missions."""
        plans = self.task.found.plans
        return float(plans.cost[plan] + self.task.lost_cost * plans.risk[plan])

    def _is_within(self, share: float) -> bool:
        cost, totals = self.cost_of(self.best), totals_of(self.task.problem)
        return cost - self.floor <= share * (totals.least + cost) + totals.for_ties

    @property
    def is_free(self) -> bool:
        """Whether it is as good as it could be with no limits at all."""
        least = self._with_no_limits.mandatory_cost * (1 + SAME)
        if not self.has_plan or self.cost_of(self.best) > least:
            return False
        return bool(self.task.limits.capable(self.task.found.plans.capability[self.best]))

    @cached_property
    def _with_no_limits(self) -> Instance:
        return additive(self.task.untimed)

    def search(self) -> None:
        """Plan, schedule and repair."""
        task = self.task
        task.options.progress(_PHASE, 0)
        self._try_the_best_work()
        if self.is_free:
            return
        if not self._known or self._known.solver != "prices":
            schedulers = [task.scheduler] * task.problem.timed
            self.is_small = tried_all(task, self._targets, np.zeros(1, int), schedulers)
        if not self.is_small:
            self._by_prices()
        elif self.has_plan:
            self.floor = min([self.cost_of(self.best), *self._undecided()])

    def _try_the_best_work(self) -> None:
        """Each component's, which no limit may stand in the way of."""
        task, instance = self.task, self.task.untimed
        self.floor, levels = (
            self._with_no_limits.mandatory_cost,
            self._with_no_limits.cheapest[None],
        )
        levels = np.where(instance.stays_home(levels), instance.cheapest, levels)
        if (task.instance.takes(levels) > task.instance.capacity).any():
            return
        if task.problem.timed:
            task.found.add(task.scheduler.by_deadline(levels, (), 1, lambda _: None))
        else:
            task.found.add_plans(levels, 0)

    def _undecided(self) -> Floats:
        """The costs of the plans that may yet fit."""
        task = self.task
        levels = np.array(task.decider.undecided, np.int32).reshape(-1, len(task.problem.unit_of))
        plans = scored(task.untimed, levels)
        return plans.cost + task.lost_cost * plans.risk

    def _by_prices(self) -> None:
        task, options, found = self.task, self.task.options, self.task.found
        planner = task.planner(task.problem.actions.strongest[None])
        task.passes = passes = Passes(planner, task.instance.capacity, task.limits, options)
        if self._known and (tight := task.instance.at_any_cost):
            self._prover = Prover(tight, passes, task.limits, options)
        passes.around_the_least_total(task.lost_cost, _PHASE)
        known = found.plans.levels(found.ranked(selected(self._targets, 0))[:1])
        if not len((plan := passes.improved(self._targets, known, _PHASE)).levels):
            return None
        if not task.problem.timed:
            return task.found.add_plans(plan.levels, 0)
        task.scheduler = task.scheduler.valuing(self._worth(plan.prices))
        total = totals_of(task.problem).least + float(task.untimed.costs(plan.levels)[0])
        tries = Tries(self._targets, np.zeros(1, int), plan)
        task.repair.fit_one(tries, _PHASE, _SETTINGS.tolerance * total / options.effort)

    def _worth(self, prices: Prices) -> Floats:
        """By component and level, about what the work saves, with its risk at its price."""
        cost, failure = self._with_no_limits.use[MONEY].T, self.task.untimed.failure.T
        return cost[:, :1] - cost + (failure[:, :1] - failure) / prices.relative[0, MONEY]

    def bound(self) -> float:
        """A total that no plan within the limits falls below."""
        task, close = self.task, _SETTINGS.close / self.task.options.effort
        if self._prover:
            with jax.enable_x64(True):
                best = task.found.plans[np.array([self.best])]
                for floor in self._prover.least_totals(best, task.lost_cost):
                    self.floor = max(self.floor, floor)
                    if self._is_within(close):
                        break
        return totals_of(task.problem).least + self.floor - totals_of(task.problem).for_ties

    def timetable(self) -> Timetable:
        """A short one of the best plan."""
        task, best = self.task, self.best
        starts = [task.found.timetables[best]] if task.problem.timed else ()
        return task.scheduler.shortest(task.found.plans.levels(np.array([best])), starts)[0]
