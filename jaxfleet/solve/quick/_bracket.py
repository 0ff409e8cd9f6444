"""The two plans on the subsystems' paths that lie on either side of the goal."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfleet.model import Structure, fleet_chance
from jaxfleet.solve.quick._choice import bisected, chance_of
from jaxfleet.solve.quick._goal import Goal
from jaxfleet.solve.quick._paths import Paths
from jaxfleet.solve.quick._unit_prices import LOG_PRICES, Pools

_WIDEST = 5 * LOG_PRICES  # That range takes any unit's price from nothing done to everything.


@dataclass(frozen=True)
class Bracketing:
    """How finely the prices are searched.

    Attributes:
        rungs: The prices at which each unit is planned, to see what its survival costs.
        halvings: Of a range that is finest near the prices in hand.
        jitter: Prices differ by up to this, so that equal subsystems do not all change at once.
    """

    rungs: int = 20
    halvings: int = 14
    jitter: float = 0.03


_SETTINGS = Bracketing()


def bracket(structure: Structure, paths: Paths, goal: Goal) -> Int[Array, "2 subsystem"]:
    """Each unit gets a price from a coarse ladder, and then all prices are scaled alike."""
    units = len(structure.unit_types)
    total = partial(jax.ops.segment_sum, segment_ids=paths.unit, num_segments=units)
    lowest, highest = (jnp.log(p).clip(-LOG_PRICES, LOG_PRICES) for p in paths.price_range())
    lowest = jax.ops.segment_min(lowest, paths.unit, units)
    highest = jnp.maximum(jax.ops.segment_max(highest, paths.unit, units), lowest)
    ladder = jnp.exp(
        jnp.linspace(highest + _SETTINGS.jitter, lowest - _SETTINGS.jitter, _SETTINGS.rungs - 1)
    )
    ladder = jnp.vstack([jnp.full_like(lowest, np.inf), ladder])
    cost, value = (total(x.T).T for x in paths.figures(paths.stops_at(ladder[:, paths.unit])))
    jitter = np.linspace(0, _SETTINGS.jitter, len(paths.unit), dtype=cost.dtype)
    log_prices = Pools(structure, cost, value).unit_prices(goal)[paths.unit] + jitter

    def plan(shift: Array) -> Array:
        return paths.stops_at(jnp.exp(log_prices + _WIDEST * shift**3))

    def far_enough(shift: Array) -> Array:
        cost, value = paths.figures(plan(shift))
        return goal.far_enough(cost.sum(), fleet_chance(structure, chance_of(total(value))))

    one = jnp.ones((), cost.dtype)
    return plan(jnp.stack(bisected(far_enough, one, -one, _SETTINGS.halvings))[:, None])
