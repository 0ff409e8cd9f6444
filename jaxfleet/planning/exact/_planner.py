"""The exact planner: components to subsystems to units to pools to the fleet.

Two sets of fronts go up together. *Found* points are real plans. *Hoped* points are at least as
good as every plan. They are one and the same until some merge has to thin its states.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet._core._progress import Progress
from jaxfleet.planning._front import Front, Proof
from jaxfleet.planning._selection import progress_along
from jaxfleet.planning.exact._allocate import Allocator
from jaxfleet.planning.exact._bound import pool_bound
from jaxfleet.planning.exact._fronts import Fronts, Lineage, leaves
from jaxfleet.planning.exact._knapsack import tightened
from jaxfleet.planning.exact._merge import Merger, Node, TooManyStatesError
from jaxfleet.planning.exact._prune import MAX_FRONTS, RESOLUTION, envelope, pruned, thinned
from jaxfleet.problem._data import ProblemData

_MERGE_WORK = 2e9  # pairs times columns in one tier's merges, at effort 1
_POOL_POINTS = 8192


class _Tier(NamedTuple):
    found: Fronts
    hoped: Fronts

    @property
    def complete(self) -> bool:
        return self.found is self.hoped


class _Planner:
    def __init__(
        self, problem: ProblemData, slack: float, effort: float, progress: Progress
    ) -> None:
        self.problem, self.effort, self.progress = problem, effort, progress
        self.slack = slack
        self.lineage = Lineage(*problem.actions.allowed.shape)

    def ticker(self, phase: str) -> Callable[[float], None]:
        return lambda done: self.progress(phase, done)

    def components(self) -> _Tier:
        actions, count = self.problem.actions, len(self.problem.unit_of)
        batches = np.split(np.arange(count), range(MAX_FRONTS, count, MAX_FRONTS))
        fronts = Fronts.chain([pruned(leaves(actions, batch, self.slack)) for batch in batches])
        return _Tier(fronts, fronts)

    def share(self, parts: _Tier, nodes: Sequence[Node]) -> float:
        """The effort for some of a tier's nodes: pools share it by their size."""
        return self.effort * sum(len(node.members) for node in nodes) / len(parts.found.sizes)

    def merged(self, parts: _Tier, nodes: Sequence[Node], phase: str, thin: bool = True) -> _Tier:
        work, tick = _MERGE_WORK * self.share(parts, nodes), self.ticker(phase)
        plans = Merger(self.slack, work, thinned if thin else None, self.lineage, tick)
        found = plans.merge(parts.found, nodes)
        if parts.complete and plans.complete:
            return _Tier(found, found)
        hopes = Merger(self.slack, work, envelope if thin else None, None, tick)
        return _Tier(found, hopes.merge(parts.hoped, nodes))

    def units(self) -> _Tier:
        structure, starts = self.problem.structure, self.problem.structure.subsystem_starts
        members = np.split(np.arange(structure.unit_starts[-1]), starts[1:])
        nodes = list(map(Node, members, (required for _, required in structure.subsystems)))
        subsystems = self.merged(self.components(), nodes, "Merging components")
        firsts = np.searchsorted(starts, structure.unit_starts[1:-1])
        nodes = [
            Node(members, len(members)) for members in np.split(np.arange(len(starts)), firsts)
        ]
        return self.merged(subsystems, nodes, "Merging subsystems")

    def pool(self, units: _Tier, node: Node) -> _Tier:
        if not node.required:
            idle = units.found.name[units.found.firsts[node.members]]
            zero, name = np.zeros((1, 1)), self.lineage.join_all(idle[None])
            sure = Fronts(np.zeros(1, np.int64), zero[0], zero + 1, zero, name)
            return _Tier(sure, sure)
        try:
            return self.merged(units, [node], "Merging units", thin=False)
        except TooManyStatesError:
            return self.large_pool(units, node)

    def large_pool(self, units: _Tier, node: Node) -> _Tier:
        allocator = Allocator(units.found.select(node.members), node.required, self.lineage)
        hoped = units.hoped.select(node.members)
        top = min(self.slack, float(hoped.cost[hoped.lasts].sum()))
        budgets = self.explore(allocator)
        prices = allocator.prices(np.quantile(budgets, [0.1, 0.3, 0.5, 0.7, 0.9]))
        tick = self.ticker("Proving the bound")
        found = allocator.front[allocator.front.cost <= self.slack]
        bound = pool_bound(hoped, node.required, top, prices, self.share(units, [node]), tick)
        return _Tier(found, tightened(bound, hoped, node.required, top))

    def explore(self, allocator: Allocator) -> Floats:
        """Spend budgets over the whole range, then where the front matters; return the latter."""
        limits, tick = self.problem.limits, self.ticker("Sharing out the budget")
        top = min(self.slack * (1 - 1e-12), allocator.dearest * (1 + 1e-9))

        def crossing() -> int:
            reaches = limits.capable(allocator.front.within[:, 0])
            return max(int(reaches.argmax() if reaches.any() else len(reaches)) - 1, 0)

        allocator.spend(np.linspace(0, top, 64), tick)
        front = allocator.front[crossing() :]
        along = progress_along(front.cost, front.within[:, 0])
        count = int(np.clip(192 * self.effort**0.5, 16, 2048))
        budgets = np.interp(np.linspace(0, 1, count), along, front.cost)
        allocator.spend(budgets, tick)
        if limits.min_capability:
            ends = allocator.front.cost[crossing() :][:2]
            allocator.spend(np.linspace(ends[0], ends[-1], 32), tick)
        return budgets

    def fleet(self) -> _Tier:
        units = self.units()
        nodes = [Node(np.array(p.units), p.required) for p in self.problem.structure.pools]
        pools = [self.pool(units, node) for node in nodes]
        if len(pools) == 1:
            return pools[0]
        found = hoped = Fronts.chain([pool.found for pool in pools])
        if not all(pool.complete for pool in pools):
            most = max(2, int(_POOL_POINTS * self.effort**0.5))
            hoped = envelope(Fronts.chain([pool.hoped for pool in pools]), most)
        series = Node(np.arange(len(pools)), len(pools))
        return self.merged(_Tier(found, hoped), [series], "Merging types")


def exact_front(
    problem: ProblemData, effort: float, progress: Progress, *, at_any_cost: bool = False
) -> tuple[Front, Proof]:
    """The best plans within the budget, and the proof of how good they are."""
    mandatory = problem.actions.mandatory_cost
    planner = _Planner(problem, np.inf if at_any_cost else problem.slack, effort, progress)
    with jax.enable_x64(True):
        fleet = planner.fleet()

    def front(points: Fronts) -> Front:
        risk = points.beyond[:, 0]
        return Front(
            mandatory + points.cost,
            np.where(risk < 0.5, 1 - risk, points.within[:, 0]),
            risk,
            lambda plans: planner.lineage.levels(points.name[plans]),
        )

    found, hoped = front(fleet.found), front(fleet.hoped)
    # At each merge on the way up, a point may have given way to one dearer by RESOLUTION.
    merges = (
        len(problem.structure.unit_types) + int(np.diff(problem.structure.unit_starts).max()) + 4
    )
    lowered = hoped.cost * (1 - merges * RESOLUTION)
    proof = Proof(lowered, hoped.capability, hoped.risk, fleet.complete)
    return found.undominated(), proof
