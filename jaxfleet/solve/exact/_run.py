"""What every method of the exact planner starts from, and how its fronts become an outcome."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxfleet._core import Indices, Levels, Progress, Tick
from jaxfleet.instance import Instance
from jaxfleet.problem import Limits
from jaxfleet.solve.exact._allocate import Allocator
from jaxfleet.solve.exact._fronts import Fronts, leaves, ranges
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._prune import MAX_FRONTS, RESOLUTION, pruned
from jaxfleet.solve.fronts import Front, Proof, Solution, spread


class ExactRun:
    """One run of the exact program. Costs in its fronts are beyond the mandatory work.

    Attributes:
        count: How many plans to return; ``None`` for all.
        slack: What the budget leaves after the mandatory work.
        components: Each component's front.
        pools: Those that require any unit. The others' components get their cheapest level.
        allocator: The search for the fleet's plans, once it has begun.
    """

    def __init__(
        self,
        instance: Instance,
        limits: Limits,
        count: int | None,
        effort: float,
        progress: Progress,
    ) -> None:
        self.limits, self.count, self.effort, self.progress = limits, count, effort, progress
        self._instance, self.structure = instance, (structure := instance.structure)
        self.slack = max(limits.most_cost - instance.mandatory_cost, 0.0)
        self.pointers = BackPointers(*instance.allowed.shape)
        every = np.arange(instance.allowed.shape[1])
        batches = np.split(every, every[MAX_FRONTS::MAX_FRONTS])
        self.components = Fronts.chain([pruned(leaves(instance, b, self.slack)) for b in batches])
        self.pools = [pool for pool in structure.pools if pool.required]
        units, starts = np.concatenate([pool.units for pool in self.pools]), structure.unit_starts
        self._needed = np.isin(every, ranges(starts[units], np.diff(starts)[units]))
        self._best = self.components[self.components.lasts[self._needed]]
        self.allocator: Allocator | None = None

    def ticker(self, phase: str) -> Tick:
        """A function to tell the fraction of a phase that is done."""
        return partial(self.progress, phase)

    @property
    def top(self) -> float:
        """The most that a plan may cost and can use."""
        return min(self.slack, float(self._best.cost.sum()))

    def allocated(self, parts: Fronts, required: int) -> Allocator:
        """Find the fleet's plans by prices, where ``required`` of these parts must survive."""
        self.allocator = allocator = Allocator(parts, required, self.pointers)
        tick = self.ticker("Sharing out the budget")
        allocator.explore(self.slack, self.limits, self.effort, tick)
        return allocator

    def affordable(self, points: Fronts) -> Fronts:
        """The points within the budget."""
        return points[points.cost <= self.slack]

    def wanted(self, incumbent: Fronts) -> Fronts:
        """The plans that would be returned; the most capable, if none is capable enough."""
        feasible = incumbent[self.limits.capable(self._front(incumbent).capability)]
        if not len(feasible):
            return incumbent[-1:]
        front = self._front(feasible)
        return feasible[np.searchsorted(front.cost, spread(front, self.count).cost)]

    def strongest(self, incumbent: Fronts) -> Fronts:
        """The last plan, if it gives every needed component its best; else none.

        Where no component is then sure to survive or to fail, any other plan is less capable.
        """
        unsure = (self._best.within > 0).all() and (self._best.beyond > 0).all()
        last = incumbent[-1:]
        return last[unsure & (last.cost >= self._best.cost.sum() * (1 - 1e-12))]

    def _front(self, points: Fronts) -> Front:
        def levels(plans: Indices) -> Levels:
            chosen = self.pointers.levels(points.name[plans])
            return np.where(self._needed, chosen, self._instance.cheapest)

        return Front(self._instance.mandatory_cost + points.cost, *points.chances, levels)

    def _lowered(self, front: Front) -> Front:
        """At each merge on the way up, a point may have given way to one dearer by RESOLUTION."""
        merges = len(self.structure.unit_types) + int(np.diff(self.structure.unit_starts).max()) + 4
        return replace(front, cost=front.cost * (1 - merges * RESOLUTION))

    def rounded_down(self, bound: Fronts) -> Front:
        """A bound as a proof has it: in whole costs, less what the merges may have rounded."""
        return self._lowered(self._front(bound))

    def whole(self, front: Fronts) -> Solution:
        """The outcome of a complete front."""
        return self.outcome(front, front, front, complete=True)

    def outcome(
        self, incumbent: Fronts, bound: Fronts, optimal: Fronts, *, complete: bool
    ) -> Solution:
        """``optimal`` are plans of the true front; ``complete`` if they are enough to return."""
        front, proven = (self._front(points).undominated() for points in (incumbent, optimal))
        proof = Proof(self.rounded_down(bound), self._lowered(proven), complete)
        if complete and bound is not optimal:
            proof = proof.capped()
        chosen = spread((proven if complete else front).within(self.limits), self.count)
        return Solution(front, chosen, proof)
