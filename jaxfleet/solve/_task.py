"""Step one: a problem, tabulated for the solvers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from jaxfleet._core import Floats, Indices, Levels
from jaxfleet.instance import MONEY, Instance, Packing
from jaxfleet.problem import Options, ProblemData, with_loads
from jaxfleet.scheduling import scheduler_for
from jaxfleet.solve._decider import Decider
from jaxfleet.solve.bounds import Prover
from jaxfleet.solve.fronts import Candidates
from jaxfleet.solve.prices import Passes, PricePlanner
from jaxfleet.solve.repair import RepairLoop


class Task:
    """One problem on its way through planning. What a step builds is kept for those that follow.

    Attributes:
        untimed: The instance with the budget and the resources as its capacities.
        lost_cost: What the risk counts for in its cost.
        found: The plans so far that are known to fit.
        passes: The batched planner's front within the loads, once that has run.
        prover: What bounds those plans. It compiles while they are scheduled.
    """

    def __init__(
        self, problem: ProblemData, options: Options, untimed: Instance | None = None
    ) -> None:
        self.problem, self.limits, self.options = problem, problem.limits, options
        self.scheduler, self.lost_cost = scheduler_for(problem, options), 0.0
        self.untimed = untimed or problem.instance
        self.found, self._binding = Candidates(self.untimed), np.zeros(0, int)
        self.decider = Decider(options.effort)
        self.passes: Passes | None = None
        self.prover: Prover | None = None
        self._planner: PricePlanner | None = None

    def for_total(self, instance: Instance) -> "Task":
        """The same problem with a total as its cost. It runs on this one's compiled kernels."""
        total = Task(self.problem, self.options, instance)
        total.scheduler, total.lost_cost = self.scheduler, self.problem.lost_cost
        total.limits, budget = replace(self.limits, budget=None), len(self.untimed.capacity)
        if self._planner:
            packed = self._planner.packing.capacities
            binding = np.append(packed + (packed >= budget), [budget] * self._has_budget)
            total._binding = np.sort(binding).astype(int)
        return total

    @property
    def _has_budget(self) -> bool:
        return bool(self.untimed.greatest[MONEY] > self.untimed.capacity[MONEY])

    @cached_property
    def instance(self) -> Instance:
        """With the loads of the workshop too, if time is a limit."""
        if not self.problem.timed:
            return self.untimed
        return with_loads(self.untimed, self.scheduler.loads())

    def lifted(self, capacity: Floats) -> Floats:
        """Some amounts of the budget and the resources, and then no end to the loads."""
        loads = len(self.instance.capacity) - len(capacity)
        return np.pad(capacity, (0, loads), constant_values=np.inf)

    def that_may_bind(self, dearest: Levels) -> Indices:
        """The budget, and the capacities that a solver must heed.

        The units' loads are many, and count only if one of the ``dearest`` plans passes one.
        """
        instance, first = self.instance, len(self.untimed.capacity)
        kept = instance.greatest > instance.capacity
        if self.problem.timed:
            loads = self.scheduler.loads()
            passed = (instance.takes(dearest) > instance.capacity)[:, first:].any(0)
            with_units = (loads.of_units & (passed | loads.adjustable)).any()
            adjustable = loads.adjustable | loads.of_units & bool(self.problem.workforce)
            kept[first:] |= adjustable & (instance.greatest[first:] > 0)
            kept[first:] &= ~loads.of_units | with_units
        return np.union1d(MONEY, np.flatnonzero(kept))

    def planner(self, dearest: Levels) -> PricePlanner:
        """The batched planner. It begins to compile when it is first asked for."""
        if self._planner is None:
            capacities = self._binding if len(self._binding) else self.that_may_bind(dearest)
            room = int(self._has_budget) if self.problem.has_total else None
            packing = Packing(self.instance, capacities, room)
            self._planner = PricePlanner(packing, self.options.seed)
        return self._planner

    @cached_property
    def repair(self) -> RepairLoop:
        """The loop that fits that planner's plans in the time."""
        assert self._planner is not None
        return RepairLoop(self._planner, self.found, self.scheduler, self.options)
