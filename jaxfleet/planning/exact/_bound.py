"""A bound on the front of a pool whose states are too many to merge.

Suppose that each unit's plan could be chosen after seeing which of the earlier units will fail.
That can only help, and its best risk obeys a recursion over the units on a grid of cost:

    R(e, j, b) = min over unit e's points (c, r) of  r R(e-1, j, b-c) + (1-r) R(e-1, j-1, b-c)

for the risk of more than j failures among e units that share a budget b. Costs are rounded down to
the grid, which can only help too. So no real plan has less risk for its cost.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfleet._core._arrays import TINY, Floats, Indices
from jaxfleet.planning.exact._fronts import Fronts, upper_hull
from jaxfleet.planning.exact._prune import pruned

_WORK = 4.2e9  # units times counts times cells, at effort 1
_POINTS = 4096
_BLOCK = 8
_MOST_CELLS = 1 << 16
_MOST_NUMBERS = 1 << 25
_PHASES = 16


@partial(jax.jit, static_argnums=5, donate_argnums=0)
def _add_unit(
    risk: Float[Array, "count cell"],
    rows: Int[Array, " 2"],
    blocks: Int[Array, ""],
    shift: Int[Array, " point"],
    weight: Float[Array, "2 point"],
    cells: int,
) -> Float[Array, "count cell"]:
    """One step of the recursion, in place, for the rows from ``rows[1]`` down to ``rows[0]``.

    The left half of each row stands for an overspent budget, and holds a risk of 1. One row at a
    time stays in the processor's cache while all the unit's points pass over it.
    """

    def update_row(step: Array, risk: Array) -> Array:
        row = rows[1] - step

        def try_block(block: Array, best: Array) -> Array:
            for point in (block * _BLOCK + i for i in range(_BLOCK)):
                same, previous = (
                    jax.lax.dynamic_slice(
                        risk, (r, cells - shift[point]), (1, cells), allow_negative_indices=False
                    )
                    for r in (row, row - 1)
                )
                mixed = weight[0, point] * same + weight[1, point] * previous
                best = jnp.where(mixed < best, mixed, best)
            return best

        best = jax.lax.fori_loop(0, blocks, try_block, jnp.ones((1, cells)))
        return jax.lax.dynamic_update_slice(risk, best, (row, cells))

    return jax.lax.fori_loop(0, rows[1] - rows[0] + 1, update_row, risk)


def _cover(cost: Floats, value: Floats, most: int, tolerance: float) -> tuple[Indices, Indices]:
    """A front cut into at most ``most`` runs: each run's first and last point.

    A run will stand as its first cost with its last chance. It may reach as far as keeps that
    within ``tolerance`` of the front's hull: many points deep under the hull become one, and the
    bound, which a price on cost all but decides, loses little.
    """
    corners = upper_hull(np.zeros(len(cost), np.int64), cost, value)
    while True:
        allowed = np.interp(cost + tolerance, cost[corners], value[corners])
        reach = np.maximum(np.searchsorted(value, allowed, "right"), np.arange(len(cost)) + 1)
        cuts, following = [0], reach.tolist()
        while cuts[-1] < len(cost):
            cuts.append(following[cuts[-1]])
        if len(cuts) <= most + 1:
            return np.array(cuts[:-1]), np.array(cuts[1:]) - 1
        tolerance *= 1.5


def _phase(cost: Floats, survival: Floats, width: float, prices: Floats) -> float:
    """How far below 0 to start one unit's grid, so that rounding down favours it least."""
    best = (survival - prices[:, None] * cost).argmax(1)
    phases = np.append(-cost[best] % width, np.arange(_PHASES) / _PHASES * width) + 1e-9 * width
    rounded = np.floor((cost + phases[:, None]) / width) * width - phases[:, None]
    gains = (survival / (prices[:, None, None] + 1e-100) - rounded).max(2)
    return float(phases[(gains - gains.min(1, keepdims=True)).sum(0).argmin()])


def pool_bound(
    units: Fronts,
    required: int,
    budget: float,
    prices: Floats,
    effort: float,
    tick: Callable[[float], None],
) -> Fronts:
    """A front that no plan of the pool within the budget beats.

    Args:
        units: A front for each unit that none of its plans beats.
        required: How many of the units must survive.
        budget: The highest cost that matters.
        prices: Survival per unit of cost, at budgets where the bound should be tight. Any will do.
        effort: Scales the number of cells.
        tick: Told the fraction that is done.
    """
    size = len(units.sizes)
    # Count failures or survivors, whichever needs fewer rows; row 0 is the count that is too low.
    by_failures = size - required + 1 <= required
    counts = min(size - required + 1, required)
    row_work = _WORK * effort / (size * counts)
    cells = min(row_work, _MOST_NUMBERS / counts, _MOST_CELLS * max(1, effort))
    cells = int(2 ** (np.floor(4 * np.log2(max(cells, 8))) / 4)) // 8 * 8
    most_points = int(np.clip(4 * row_work / cells, 192, _POINTS))
    phased = cells > 4 * size
    width = max(budget, TINY * 1e100) / (cells - 2 - phased * size)

    start = np.full((counts + 1, 2 * cells), float(not by_failures))
    start[0], start[:, :cells] = float(by_failures), 1
    risk, lead = jax.device_put(start), 0.0
    for done in range(size):
        unit = units[units.firsts[done] : units.lasts[done] + 1]
        survival, failure = unit.within[:, 0], unit.beyond[:, 0]
        value = np.maximum.accumulate(-failure if failure[-1] < 0.5 else survival)
        firsts, lasts = _cover(unit.cost, value, most_points, width / 16)
        cost = unit.cost[firsts]
        phase = _phase(cost, survival[lasts], width, prices) if phased else 0.0
        shift = np.floor((cost + phase) / width * (1 - 1e-15)).astype(np.int64)
        useful = np.flatnonzero((np.diff(shift, append=-1) != 0) & (shift < cells))
        points = useful[np.minimum(np.arange(_POINTS), len(useful) - 1)]
        weight = np.stack([survival, failure] if by_failures else [failure, survival])
        # Other rows cannot reach the last one in the units to come, or are still certain.
        rows = np.array([max(1, counts - (size - 1 - done)), min(counts, done + 1)])
        blocks = -(-len(useful) // _BLOCK)
        risk.block_until_ready()
        risk = _add_unit(risk, rows, blocks, shift[points], weight[:, lasts[points]], cells)
        lead += phase
        tick(done / size)

    # Each step adds a few roundings of relative size 2**-53 to a sum of positive terms.
    beyond = np.asarray(risk)[-1, cells:, None] * (1 - 16 * (size + 1) * 2.0**-53)
    cost = np.maximum(np.arange(cells) * width * (1 - 1e-12) - lead, 0)
    nothing = np.zeros(cells, np.int64)
    return pruned(Fronts(nothing, cost, 1 - beyond, beyond, nothing)[cost <= budget])
