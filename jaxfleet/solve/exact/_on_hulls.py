"""Any fleet, however large: plans at the corners of hulls, and a bound that is tight there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxfleet._core import Floats, Indices, Tick, share_of
from jaxfleet.model import Pool
from jaxfleet.problem import Limits
from jaxfleet.solve.exact._allocate import Allocator
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._hulls import Hulls, log_hull
from jaxfleet.solve.exact._knapsack import knapsack_bound, lower_of
from jaxfleet.solve.exact._pool_bound import pool_bound
from jaxfleet.solve.exact._run import ExactRun
from jaxfleet.solve.exact._tiers import pool_hulls, unit_hulls
from jaxfleet.solve.fronts import Solution


@dataclass(frozen=True)
class Hulling:
    """Which pools go together, and how many grids a bound gets.

    Attributes:
        many_pools: Among so many, those of up to ``small_pool`` units make a batch, as subsystems
            do.
        scale: One grid of cost serves the plans down to this share of its top, and ``most_scales``
            are laid.
        far: A dearest plan that costs this many times the next gets a grid of its own.
    """

    many_pools: int = 8
    small_pool: int = 12
    scale: float = 1 / 5
    most_scales: int = 4
    far: float = 1.5


_SETTINGS = Hulling()


def _hulls_of_parts(run: ExactRun, tight: bool) -> tuple[Hulls, int]:
    """The hulls of a single pool's units, or else of the pools; and how many must survive."""
    tick = run.ticker("Pricing the work")
    units = unit_hulls(run.structure, run.components, run.effort, run.pointers, tick)
    if len(run.pools) > 1:
        return _pools_in_series(run, units, tight), len(run.pools)
    return units.select(np.array(run.pools[0].units)), run.pools[0].required


def on_hulls(run: ExactRun, tight: bool = True) -> Solution:
    """Without ``tight``, the bound is only the one that comes with the prices."""
    parts, required = _hulls_of_parts(run, tight)
    allocator = run.allocated(parts.incumbent, required)
    incumbent = run.affordable(allocator.front)
    strongest = run.strongest(incumbent)
    bound = knapsack_bound(parts.relaxed, required, run.slack, incumbent)
    if tight and required < len(parts.alive):
        costs = run.wanted(incumbent).cost
        costs = costs[:-1] if len(strongest) else np.append(costs, run.top)
        tick = run.ticker("Bounding the risk")
        bound = tightened(bound, parts, required, allocator, costs, run.effort, tick)
    return run.outcome(incumbent, bound, strongest, complete=False)


def batched_and_alone(pools: Sequence[Pool]) -> tuple[Indices, Indices]:
    """The pools whose hulls are worked out as one batch, and those that get the recursion."""
    small = _SETTINGS.small_pool if len(pools) >= _SETTINGS.many_pools else 0
    batched = np.array([len(pool.units) <= max(pool.required, small) for pool in pools])
    return np.flatnonzero(batched), np.flatnonzero(~batched)


def _pools_in_series(run: ExactRun, units: Hulls, tight: bool) -> Hulls:
    """The hulls of several pools."""
    together, alone = batched_and_alone(run.pools)
    hulls, tick = [], run.ticker("Pricing the pools")
    if len(together):
        pools = [run.pools[index] for index in together]
        share = share_of(tick, 0, len(alone) + 1)
        hulls.append(pool_hulls(units, pools, run.effort, run.pointers, share))
    for index in alone:
        effort = tight * run.effort / len(alone) ** 0.5
        share = share_of(tick, len(hulls), len(alone) + bool(len(together)))
        hulls.append(_large_pool(run, units, run.pools[index], effort, share))
    return Hulls.chain(hulls, np.concatenate([together, alone]))


def _large_pool(run: ExactRun, fleet: Hulls, pool: Pool, bound_effort: float, tick: Tick) -> Hulls:
    units = fleet.select(np.array(pool.units))
    allocator = Allocator(units.incumbent, pool.required, run.pointers)
    allocator.explore(run.slack, Limits(), run.effort, lambda _: tick(0))
    front = run.affordable(allocator.front)
    bound = knapsack_bound(units.relaxed, pool.required, run.slack, front)
    if bound_effort:
        bound = tightened(bound, units, pool.required, allocator, front.cost, bound_effort, tick)
    return Hulls(front, log_hull(bound), np.zeros(1))


def tightened(
    bound: Fronts,
    units: Hulls,
    required: int,
    allocator: Allocator,
    costs: Floats,
    effort: float,
    tick: Tick,
) -> Fronts:
    """A pool's bound, lowered by the recursion at each scale of the ``costs`` that matter."""
    scales: list[Floats] = []
    costs = np.unique(costs[costs > 0])
    while len(costs) and len(scales) < _SETTINGS.most_scales:
        # The far end, well beyond the plans that matter, does not stretch their grid.
        apart = not scales and len(costs) > 1 and costs[-1] > _SETTINGS.far * costs[-2]
        first = len(costs) - 1 if apart else np.searchsorted(costs, _SETTINGS.scale * costs[-1])
        scales.append(costs[first:])
        costs = costs[:first]
    for done, scale in enumerate(scales):
        # What is too little to bring another unit back goes to work of a much lower price.
        prices = allocator.prices(scale[[0, -1]] * (1 - 1e-9) + [0, units.alive.sum()])
        share = share_of(tick, done, len(scales))
        bound = lower_of(
            bound, pool_bound(units.relaxed, required, scale[-1], prices, effort, share)
        )
    return bound
