"""Making plans fit in a given order, by dropping the work that delays most for what it is worth.

The makespan's gradient marks one critical path. Averaged over slightly changed times, it says how
many of the paths that are nearly critical go through each operation. At the two ends of the order
they pass through stations with time to spare, whose work is often cheap to give up.
"""

from functools import partial

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxfleet._core._arrays import TINY, Floats, Indices
from jaxfleet.planning.priced._solver import Solver
from jaxfleet.scheduling._makespan import makespan

_DRAWS, _PLANS_AT_ONCE = 16, 8  # Together they fill the vector registers.
_NOISE = 0.15  # what the changes add up to along a path, as a share of the overrun
_MOST_STEPS = 40


@partial(jax.jit, static_argnums=1)
def _critical(
    times: Float[Array, "unit station draw"], bays: tuple[int, ...]
) -> tuple[Array, Array]:
    length, pull = jax.vjp(partial(makespan, bays=bays), times)
    return length, pull(1 + 0 * length)[0]


def trimmed(solver: Solver, plans: Indices, orders: Indices, prices: Floats) -> Indices:
    """Each plan with less work, until it fits in its order or nothing more helps."""
    some = np.arange(len(plans) + -len(plans) % _PLANS_AT_ONCE).clip(max=len(plans) - 1)
    batches = some.reshape(-1, _PLANS_AT_ONCE)
    return np.vstack([_batch(solver, plans[b], orders[b], prices[b]) for b in batches])[
        : len(plans)
    ]


def _batch(solver: Solver, plans: Indices, orders: Indices, prices: Floats) -> Indices:
    problem, modes = solver.problem, solver.modes
    priced = 1 + len(solver.capacities.resources)
    use = modes.use[:, :priced]
    merits = [
        solver.worth.values(p) - use @ own[:priced] for p, own in zip(plans, prices, strict=True)
    ]
    place, station = (
        orders.argsort(1)[:, problem.unit_of[modes.leading]],
        problem.station_of[modes.leading],
    )
    each, most = np.arange(len(plans))[:, None], solver.most(solver.top)[:priced]
    shape = *problem.setup_time.shape, len(plans), _DRAWS
    noise = np.random.default_rng(0).standard_normal(shape) * (np.arange(_DRAWS) > 0)
    noise *= _NOISE / sum(problem.setup_time.shape) ** 0.5
    overrun, stuck = np.zeros(len(plans)), np.zeros(len(plans), bool)
    for step in range(_MOST_STEPS):
        times = np.zeros(shape[:3])
        times[place, station, each] = modes.time[plans]
        drawn = (
            np.maximum(times[..., None] + noise * overrun[:, None], TINY) * (times > 0)[..., None]
        )
        length, path = map(np.asarray, _critical(drawn.reshape(*shape[:2], -1), problem.bays))
        overrun = np.maximum(length[::_DRAWS] - problem.limits.most_time, 0)
        if not len(late := np.flatnonzero((overrun > 0) & ~stuck)):
            break
        share = path.reshape(shape).mean(-1)[place, station, each]
        for i in late if step else ():
            now = plans[i][modes.group]
            saved = share[i][modes.group] * np.minimum(modes.time[now] - modes.time, overrun[i])
            helps = np.flatnonzero(saved > 0)
            change = (use[helps] - use[now[helps]]).tocoo()
            slack = most - use[plans[i]].sum(0)
            helps = np.delete(helps, change.row[change.data > np.maximum(slack, 0)[change.col]])
            if not len(helps):
                stuck[i] = True
                continue
            mode = helps[((merits[i][now[helps]] - merits[i][helps]) / saved[helps]).argmin()]
            plans[i, modes.group[mode]] = mode
    return plans
