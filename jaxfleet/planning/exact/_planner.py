"""The exact planner: which of its methods a fleet gets, and in what order.

A small fleet gets its complete front. For a larger pool, prices find the plans, and branch and bound
proves those that are returned. Beyond that, everything is done on hulls, and a bound gives the gap.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import jax
import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet._core._progress import Progress
from jaxfleet.planning._front import Front, Proof, StageOne
from jaxfleet.planning._selection import spread
from jaxfleet.planning.exact._allocate import Allocator
from jaxfleet.planning.exact._bound import pool_bound
from jaxfleet.planning.exact._branch import BranchAndBound
from jaxfleet.planning.exact._complete import Completer
from jaxfleet.planning.exact._fronts import Fronts, leaves, ranges
from jaxfleet.planning.exact._hulls import Hulls, log_hull
from jaxfleet.planning.exact._knapsack import knapsack_bound, lower_of
from jaxfleet.planning.exact._merge import Node, TooManyStatesError
from jaxfleet.planning.exact._pointers import BackPointers
from jaxfleet.planning.exact._prune import MAX_FRONTS, RESOLUTION, pruned
from jaxfleet.planning.exact._suffixes import Suffixes
from jaxfleet.planning.exact._tiers import pool_hulls, unit_hulls
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import Limits

# The share of a complete merge's work that is no more than proving the plans one by one would take.
_QUICK_MERGE = 0.02
# Branch and bound is tried on pools of so many units, or with so few numbers of failures that
# matter. Others leave it too many states.
_FEW_UNITS, _FEW_COLUMNS = 48, 4
# With more units, costs that are rounded down to a grid give away more than hulls do.
_MOST_UNITS = 150
# At effort 1, the bounds that it may look up for 60 plans: about two seconds.
_BRANCHING_WORK, _USUAL_PLANS = 2e7, 60
# Among this many pools or more, one of at most so many units is planned in a batch, as subsystems are.
_MANY_POOLS, _SMALL_POOL = 8, 12
# One grid of cost serves the plans down to this share of its top; at most so many are laid.
_SCALE, _MOST_SCALES = 1 / 5, 4
_FAR = 1.5  # A dearest plan that costs this many times the next gets a grid of its own.
_HASTY = 0.05  # The effort after Ctrl-C.


def exact_front(
    problem: ProblemData, limits: Limits, count: int | None, effort: float, progress: Progress
) -> StageOne:
    """Plan within ``limits``, with the effort spent on ``count`` plans; on all, for ``None``."""
    planner = _Planner(problem, limits, count, effort, progress)
    with jax.enable_x64(True):
        try:
            with suppress(TooManyStatesError):
                return planner.on_complete_fronts()
            return planner.on_hulls()
        except KeyboardInterrupt:
            return planner.so_far()._replace(interrupted=True)


class _Planner:
    def __init__(
        self,
        problem: ProblemData,
        limits: Limits,
        count: int | None,
        effort: float,
        progress: Progress,
    ) -> None:
        self.problem, self.limits, self.count = problem, limits, count
        self.effort, self.progress = effort, progress
        actions, self.structure = problem.actions, problem.structure
        self.mandatory = actions.mandatory_cost
        self.slack = max(limits.most_cost - self.mandatory, 0.0)
        self.pointers = BackPointers(*actions.allowed.shape)
        every = np.arange(len(actions.allowed))
        batches = np.split(every, every[MAX_FRONTS::MAX_FRONTS])
        self.components = Fronts.chain([pruned(leaves(actions, b, self.slack)) for b in batches])
        self.pools = [pool for pool in self.structure.pools if pool.required]
        units = np.concatenate([pool.units for pool in self.pools])
        starts = self.structure.unit_starts
        self.needed = np.isin(every, ranges(starts[units], np.diff(starts)[units]))
        self.allocator: Allocator | None = None

    def ticker(self, phase: str) -> Callable[[float], None]:
        return partial(self.progress, phase)

    def on_complete_fronts(self) -> StageOne:
        """Raises ``TooManyStatesError`` where the fronts of the units or the pools are too large."""
        tick = self.ticker("Merging fronts")
        completer = Completer(
            self.structure, self.components, self.slack, self.effort, self.pointers, tick
        )
        if len(self.pools) > 1:
            return self.whole(completer.fleet(self.pools))
        (pool,) = self.pools
        units, node = completer.units(pool), Node(np.array(pool.units), pool.required)
        few_columns = node.columns <= _FEW_COLUMNS
        provable = self.count is not None and (few_columns or len(pool.units) <= _FEW_UNITS)
        with suppress(TooManyStatesError):
            return self.whole(completer.pool(units, pool.required, _QUICK_MERGE if provable else 1))
        if len(pool.units) > _MOST_UNITS:
            if provable:
                return self.whole(completer.pool(units, pool.required))
            raise TooManyStatesError
        outcome = self.plan_by_plan(units, pool.required, self.count if provable else None)
        proven = outcome.proof is not None and outcome.proof.complete
        if provable and not proven and (few_columns or len(pool.units) <= _SMALL_POOL):
            with suppress(TooManyStatesError):
                return self.whole(completer.pool(units, pool.required))
        return outcome

    def plan_by_plan(self, units: Fronts, required: int, count: int | None) -> StageOne:
        """Find a pool's plans by prices, and search the boxes of ``count`` for better ones."""
        allocator = self.allocated(units, required)
        incumbent = self.affordable(allocator.front)
        feasible = incumbent[self.limits.capable(self.front(incumbent).capability)]
        wanted = feasible[self.places(feasible)] if len(feasible) else incumbent[-1:]
        budget, risk, kind = self.boxes(wanted, incumbent, len(feasible) < (count or 0))
        prices = allocator.prices(np.quantile(wanted.cost, np.linspace(0.1, 0.9, 5)))
        tick = self.ticker("Bounding the risk")
        top = float(budget.max(initial=0)) * (1 + 1e-9)
        suffixes = Suffixes(units, required, top, prices, self.effort, tick, count is None)
        bound = lower_of(suffixes.staircase(), knapsack_bound(units, required, self.slack, wanted))
        if count is None:
            return self.outcome(incumbent, bound, self.strongest(incumbent), False)
        work = _BRANCHING_WORK * self.effort * max(1, count / _USUAL_PLANS)
        search = BranchAndBound(units, required, suffixes, self.pointers, work)
        found, proven, exhausted = search.search(
            budget, risk, kind, self.ticker("Proving the plans")
        )
        # The cheapest plan needs no proof.
        proven = pruned(Fronts.union([incumbent[:1], proven, self.strongest(incumbent)]))
        incumbent = self.affordable(pruned(Fronts.union([incumbent, found])))
        return self.outcome(incumbent, bound, self.affordable(proven), exhausted)

    def boxes(
        self, wanted: Fronts, incumbent: Fronts, few: bool
    ) -> tuple[Floats, Floats, np.ndarray]:
        """The budget, the risk and the kind of the boxes in which the plans to return must lie."""
        cost, risk = wanted.cost, wanted.beyond[:, 0]
        top = cost[-1] if len(self.strongest(incumbent)) else min(self.slack, self.dearest)
        # With few plans, the boxes reach from each to the next, and so hold the whole front.
        budget, kind = (
            np.append(cost[1:] if few else cost[:-1], top),
            np.full(len(cost), int(not few)),
        )
        searched = (budget > 0) & (
            few | (np.arange(len(cost)) < len(cost) - len(self.strongest(incumbent)))
        )
        budget, risk, kind = budget[searched], risk[searched], kind[searched]
        if self.limits.min_capability and cost[0] > 0 and self.count != 1:
            most_risk = 1 - self.limits.least_capability
            return (
                np.append(cost[0], budget),
                np.append(most_risk, risk),
                np.append(-int(not few), kind),
            )
        return budget, risk, kind

    def on_hulls(self, proving: bool = True) -> StageOne:
        """Plans at the corners of hulls, with a bound that is tight where they are."""
        tick = self.ticker("Pricing the work")
        units = unit_hulls(self.structure, self.components, self.effort, self.pointers, tick)
        if len(self.pools) > 1:
            parts, required = self.pools_in_series(units, proving), len(self.pools)
        else:
            parts, required = units.select(np.array(self.pools[0].units)), self.pools[0].required
        allocator = self.allocated(parts.incumbent, required)
        incumbent = self.affordable(allocator.front)
        feasible = incumbent[self.limits.capable(self.front(incumbent).capability)]
        wanted = feasible[self.places(feasible)] if len(feasible) else incumbent[-1:]
        strongest = self.strongest(incumbent)
        bound = knapsack_bound(parts.relaxed, required, self.slack, incumbent)
        if required < len(parts.alive) and proving:
            costs = wanted.cost[: len(wanted) - len(strongest)]
            if not len(strongest):
                costs = np.append(costs, min(self.slack, self.dearest))
            bound = self.tightened(bound, parts, required, allocator, costs, self.effort, 0, 1)
        return self.outcome(incumbent, bound, strongest, False)

    def pools_in_series(self, units: Hulls, proving: bool) -> Hulls:
        """The hulls of several pools."""
        many = len(self.pools) >= _MANY_POOLS
        batched = [
            pool.required == len(pool.units) or (many and len(pool.units) <= _SMALL_POOL)
            for pool in self.pools
        ]
        small, large = np.flatnonzero(batched), np.flatnonzero(np.logical_not(batched))
        hulls, tick = [], self.ticker("Pricing the pools")
        if len(small):
            pools = [self.pools[index] for index in small]
            hulls.append(pool_hulls(units, pools, self.effort, self.pointers, tick))
        for done, pool in enumerate(self.pools[index] for index in large):
            own = units.select(np.array(pool.units))
            allocator = Allocator(own.incumbent, pool.required, self.pointers)
            allocator.explore(self.slack, Limits(), self.effort, lambda _: None)
            front = self.affordable(allocator.front)
            bound = knapsack_bound(own.relaxed, pool.required, self.slack, front)
            if proving:
                costs = np.append(front.cost, min(self.slack, front.cost[-1]))
                effort = self.effort / len(large) ** 0.5
                bound = self.tightened(
                    bound, own, pool.required, allocator, costs, effort, done, len(large)
                )
            hulls.append(Hulls(front, log_hull(bound), np.zeros(1)))
        return Hulls.chain(hulls, np.concatenate([small, large]))

    def tightened(
        self,
        bound: Fronts,
        units: Hulls,
        required: int,
        allocator: Allocator,
        costs: Floats,
        effort: float,
        done: int,
        pools: int,
    ) -> Fronts:
        """A pool's bound, lowered by the recursion at each scale of cost that has wanted plans."""
        scales, costs = [], np.unique(costs[costs > 0])
        while len(costs) and len(scales) < _MOST_SCALES:
            # The far end, well beyond the plans that matter, does not stretch their grid.
            apart = not scales and len(costs) > 1 and costs[-1] > _FAR * costs[-2]
            first = len(costs) - 1 if apart else np.searchsorted(costs, _SCALE * costs[-1])
            scales.append(costs[first:])
            costs = costs[:first]
        for number, scale in enumerate(scales):

            def tick(share: float, number: int = number) -> None:
                self.progress("Bounding the risk", (done + (number + share) / len(scales)) / pools)

            prices = allocator.prices(scale[[0, -1]] * (1 - 1e-9))
            finer = pool_bound(units.relaxed, required, scale[-1], prices, effort, tick)
            bound = lower_of(bound, finer)
        return bound

    def so_far(self) -> StageOne:
        """After Ctrl-C: the plans in hand. If there are none yet, prices find some in moments."""
        self.progress = lambda phase, done: None
        if self.allocator is None or not len(self.allocator.front):
            self.effort = min(self.effort, _HASTY)
            return self.on_hulls(proving=False)
        sure = Fronts.from_logs(np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
        return self.outcome(self.affordable(self.allocator.front), sure, sure[:0], False)

    def allocated(self, parts: Fronts, required: int) -> Allocator:
        self.allocator = allocator = Allocator(parts, required, self.pointers)
        allocator.explore(
            self.slack, self.limits, self.effort, self.ticker("Sharing out the budget")
        )
        return allocator

    def affordable(self, points: Fronts) -> Fronts:
        return points[points.cost <= self.slack]

    @property
    def dearest(self) -> float:
        """The cost, beyond the mandatory work, of the best that every needed component can get."""
        return float(self.components.cost[self.components.lasts[self.needed]].sum())

    def strongest(self, incumbent: Fronts) -> Fronts:
        """The last plan, if it gives every needed component its best; else none.

        Where no component is then sure to survive or to fail, any other plan is less capable.
        """
        best = self.components[self.components.lasts[self.needed]]
        unsure = (best.within > 0).all() and (best.beyond > 0).all()
        return incumbent[-1:][
            incumbent.cost[-1:] >= (self.dearest * (1 - 1e-12) if unsure else np.inf)
        ]

    def front(self, points: Fronts) -> Front:
        def levels(plans: np.ndarray) -> np.ndarray:
            levels = self.pointers.levels(points.name[plans])
            return np.where(self.needed, levels, self.problem.actions.cheapest)

        risk = points.beyond[:, 0]
        capability = np.where(risk < 0.5, 1 - risk, points.within[:, 0])
        return Front(self.mandatory + points.cost, capability, risk, levels)

    def places(self, points: Fronts) -> np.ndarray:
        """Which of some plans would be returned."""
        front = self.front(points)
        return np.searchsorted(front.cost, spread(front, self.count).cost)

    def whole(self, front: Fronts) -> StageOne:
        return self.outcome(front, front, front, True)

    def outcome(
        self, incumbent: Fronts, bound: Fronts, optimal: Fronts, complete: bool
    ) -> StageOne:
        """``optimal`` are plans on the true front, and ``complete`` if they are enough to return."""
        front, stairs, proven = (
            self.front(incumbent).undominated(),
            self.front(bound),
            self.front(optimal).undominated(),
        )
        # At each merge on the way up, a point may have given way to one dearer by RESOLUTION.
        merges = len(self.structure.unit_types) + int(np.diff(self.structure.unit_starts).max()) + 4
        lowered = 1 - merges * RESOLUTION
        proof = Proof(
            replace(stairs, cost=stairs.cost * lowered),
            replace(proven, cost=proven.cost * lowered),
            complete,
        )
        if complete and bound is not optimal:
            proof = proof.capped()
        return StageOne(
            front, spread((proven if complete else front).within(self.limits), self.count), proof
        )
