"""The expected later cost of the age that work leaves, by a recursion for one component alone.

Going back from the last mission, V(mission, status, age) is the least, over the levels, of the
work, the failure and a price on the chance of failing, and V of what follows. That price stands for
min_capability, which is what ties the components together.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Float32

from jaxfleet._core import Indices
from jaxfleet.campaigns._world import World
from jaxfleet.life import age_by_hazard
from jaxfleet.model import (
    FROM_THE_AGE,
    Fleet,
    Pool,
    Structure,
    Subsystem,
    age_after,
    alone,
    component_chances,
    component_cost,
    component_time,
    every_level,
    exists,
    gathered,
    is_down,
    running_time,
    uses,
)

AGES = 96  # points of the grid; between them V is a straight line
_LAST_HAZARD = 12.0  # No part outlives this cumulative hazard, so no grid goes beyond it.
_LEAST_SHAPE = 0.05  # With a lower one, that age would overflow.


class Outlook(NamedTuple):
    """V, and what else a level's later cost depends on.

    Attributes:
        value: V after each mission, by kind, status (1 is failed) and age on a grid of ``step``.
        discount: The weight of a working part's later costs, which end if its unit stays home.
        spare_price: What it costs later to have one less of each resource now.
        home_price: What a unit that stays home is charged for each mission.
    """

    value: Float32[Any, "mission kind 2 age"]
    step: Float32[Any, " kind"]
    discount: Float32[Any, ""]
    spare_price: Float32[Any, " resource"]
    home_price: Float32[Any, ""]


def value_at(value: Array, step: Array, kind: Array, failed: int, age: Array) -> Array:
    """One mission's V, between the points of its grid."""
    place = jnp.minimum(age / step[kind], AGES - 1)
    below = jnp.minimum(place.astype(jnp.int32), AGES - 2)
    cell = (2 * kind + failed) * AGES + below
    low = gathered(value, cell)
    return low + (place - below) * (gathered(value, cell + 1) - low)


def later_cost(
    fleet: Fleet, failure: Array, value: Array, outlook: Outlook, kind: Array
) -> Float[Array, "level component"]:
    """What each level is expected to cost beyond its work, given its chance of ``failure``."""
    every, running = every_level(fleet), running_time(fleet)
    age = age_after(fleet, every)
    down = is_down(fleet, every)
    # A part fails halfway through the mission, on average.
    if_failed = value_at(value, outlook.step, kind, 1, age + ~down * running / 2)
    if_failed += ~down * fleet.failure_cost
    if_not = outlook.discount * value_at(value, outlook.step, kind, 0, age + running)
    later = if_not + failure * (if_failed - if_not)
    if fleet.available is None:
        return later
    taken = uses(fleet, every, component_time(fleet, every))
    return later + (outlook.spare_price[taken.resource] * taken.amount).sum(-1)


def one_of_each_kind(world: World, firsts: Indices) -> tuple[Fleet, np.ndarray]:
    """A fleet of the components ``firsts``, and the step of each one's grid of ages."""
    count, fleet = len(firsts), world.fleet
    structure = Structure(((Subsystem(count, count),),), (0,), (Pool((0,), 1),), fleet.levels)
    # V knows only the age. That stands for what a part has run, and no date is counted.
    kinds = dataclasses.replace(
        alone(fleet, firsts), run=None, days_since=None, _structure=structure
    )
    # A supplied survival holds for the first mission alone, and V is of those after it.
    kinds = kinds.replace(survival=FROM_THE_AGE)
    oldest = np.zeros(count)
    np.maximum.at(oldest, world.kind_of, fleet.age)
    running = world.missions.duration.sum() * kinds.usage
    lifelong = age_by_hazard(_LAST_HAZARD, np.maximum(kinds.shape, _LEAST_SHAPE), kinds.scale)
    end = np.maximum(np.minimum(oldest + running, lifelong), 1e-3 * kinds.scale)
    return kinds, (end / (AGES - 1)).astype(np.float32)


@jax.jit
def values(
    kinds: Fleet,
    durations: Float32[Array, " mission"],
    prices: Float32[Array, "mission kind"],
    if_left_failed: Float32[Array, ""],
    stops_unit: Bool[Array, " kind"],
    outlook: Outlook,
) -> Float32[Array, "mission kind 2 age"]:
    """V after each mission.

    To leave a part down costs ``if_left_failed`` times its price, and the outlook's ``home_price``
    if that alone ``stops_unit``.
    """
    every, kind = every_level(kinds), jnp.arange(len(outlook.step))

    def before(value: Array, mission: tuple[Array, Array]) -> tuple[Array, Array]:
        def best(failed: Array, point: Array) -> Array:
            fleet = kinds.replace(age=point * outlook.step, failed=failed, duration=mission[0])
            failure = component_chances(fleet, every).failure.T
            down = is_down(fleet, every)
            charged = jnp.where(down, if_left_failed, failure) * mission[1]
            charged += (down & stops_unit) * outlook.home_price
            total = component_cost(fleet, every) + charged
            total += later_cost(fleet, failure, value, outlook, kind)
            return jnp.where(exists(fleet, every), total, jnp.inf).min(0)

        by_age = jax.vmap(best, (None, 0), 1)
        return jax.vmap(by_age, (0, None), 1)(jnp.arange(2.0), jnp.arange(AGES * 1.0)), value

    end = jnp.zeros((len(kind), 2, AGES), jnp.float32)
    return jax.lax.scan(before, end, (durations, prices), reverse=True)[1]
