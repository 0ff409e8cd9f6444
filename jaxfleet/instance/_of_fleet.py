"""The instance of a fleet that may be traced."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfleet._core import Indices, highest, where_highest
from jaxfleet.instance._instance import FIRST_RESOURCE, MONEY, Instance
from jaxfleet.model import (
    NO_RESOURCE,
    NO_ROW,
    ActionIndex,
    Fleet,
    component_chances,
    component_cost,
    component_time,
    every_level,
    exists,
    uses,
)


def instance_of(fleet: Fleet, min_level: Array, max_level: Array, budget: Array) -> Instance:
    """With the budget and the fleet's resources as its capacities."""
    every = every_level(fleet)
    possible = exists(fleet, every) & (every <= jnp.maximum(max_level, 0))
    allowed = possible & (every >= jnp.minimum(min_level, jnp.where(possible, every, 0).max(0)))
    cost = jnp.where(allowed, component_cost(fleet, every), 0)
    survival, failure = (side.T for side in component_chances(fleet, every))
    of_money = jnp.full((1, cost.shape[1]), MONEY, jnp.int32)
    capacity = jnp.asarray(budget, cost.dtype)[None]
    instance = Instance(fleet.structure, allowed, survival, failure, cost[None], of_money, capacity)
    if fleet.available is None or fleet.index is None:
        return instance
    slots, taken = resource_slots(fleet.index), uses(fleet, every, component_time(fleet, every))
    use = jnp.where(taken.resource == slots[:, None, :, None], taken.amount, 0).sum(-1)
    drawn_on = slots.clip(0).astype(np.int32)
    return instance.with_capacities(drawn_on, use * allowed, jnp.asarray(fleet.available))


def least_work(instance: Instance) -> Int[Array, " component"]:
    """No work where that is allowed, and else the cheapest level that the stock has room for.

    The cheapest level alone would not do: where costs include those to come, it may be a job.
    """
    counted, cost = instance.in_steps()[0], instance.cost
    beyond = counted.use - counted.at_slots(counted.capacity)[:, None]
    fitting = jnp.where((beyond[FIRST_RESOURCE:] <= 0).all(0), cost, jnp.inf)
    cost = jnp.where(highest(-fitting) > -jnp.inf, fitting, cost)
    return jnp.where(cost[0] < jnp.inf, 0, where_highest(-cost))


def resource_slots(index: ActionIndex) -> Indices:
    """By slot and component, the resources that it may take in either status."""
    none = np.full((1, index.resource.shape[1]), NO_RESOURCE)
    rows = np.where(index.rows == NO_ROW, len(index.resource), index.rows)
    of_kinds = _distinct(np.vstack([index.resource, none])[rows].reshape(len(rows), -1))
    of_paper_levels = np.where(index.named[:, None], NO_RESOURCE, index.component_resource)
    return _distinct(np.hstack([of_kinds[index.kind_of], of_paper_levels])).T


def _distinct(resources: Indices) -> Indices:
    """Each row's resources once, in as few columns as the fullest row needs."""
    falling = -np.sort(-resources, 1)
    falling[:, 1:][falling[:, 1:] == falling[:, :-1]] = NO_RESOURCE
    return -np.sort(-falling, 1)[:, : (falling != NO_RESOURCE).sum(1).max()]
