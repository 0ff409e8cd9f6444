"""What each level costs, gives and takes, for planners that are traced."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int

from jaxfleet._core._arrays import Indices
from jaxfleet.model._action_index import NO_RESOURCE, NO_ROW, ActionIndex
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, Structure, kinds_of
from jaxfleet.model._kijima import component_cost, component_time
from jaxfleet.model._lookup import every_level
from jaxfleet.model._named import exists, uses
from jaxfleet.model._steps import Steps


class Table(NamedTuple):
    """A level that is not allowed costs ``inf``."""

    cost: Float[Array, "level component"]
    survival: Float[Array, "level component"]
    failure: Float[Array, "level component"]


class Stock(NamedTuple):
    """Each component has a slot for each resource that any of its levels takes.

    A slot that is left over has the first resource, and takes none of it.
    """

    resource: Int[Array, "slot component"]
    amount: Float[Array, "slot level component"]
    available: Float[Array, " resource"]

    def in_steps(self) -> "Stock":
        """The same stock, counted so that sums up to what there is are exact."""
        steps = Steps.of(self.available)
        amount = steps.at(self.resource[:, None]).counted(self.amount)
        return Stock(self.resource, amount, steps.counted_limit())

    def slack(self, levels: Array) -> Array:
        """What one plan leaves."""
        taken = jnp.take_along_axis(self.amount, levels[None, None], 1)[:, 0]
        return self.available - totals(taken, self.resource, len(self.available))


def totals(amounts: Array, resource: ArrayLike, count: int) -> Array:
    """By resource, the sums of ``amounts[slot, component, ...]``."""
    return jax.ops.segment_sum(
        amounts.reshape(-1, *amounts.shape[2:]),
        jnp.ravel(resource),
        count,
        mode="promise_in_bounds",
    )


def with_more(
    stock: Stock | None,
    amount: Float[Array, "level component"],
    available: Array,
    which: ArrayLike = 0,
) -> Stock:
    """With more resources. Each component takes some of one of them, and ``which`` says which."""
    if stock is None:
        none = jnp.zeros((0, *amount.shape), amount.dtype)
        stock = Stock(none[:, 0].astype(jnp.int32), none, none[:, 0, 0])
    resource = jnp.broadcast_to(
        len(stock.available) + jnp.asarray(which, jnp.int32), amount.shape[1:]
    )
    return Stock(
        jnp.concatenate([stock.resource, resource[None]]),
        jnp.concatenate([stock.amount, amount[None]]),
        jnp.append(stock.available, available),
    )


def table_order(structure: Structure) -> Indices:
    """The components in the order of the planners' tables: one kind of subsystem after another."""
    return np.concatenate([kind.components.ravel() for kind in kinds_of(structure)])


def tabulated(
    fleet: Fleet, min_level: Array, max_level: Array, setup: Array | None = None
) -> tuple[Table, Stock | None]:
    """A fleet's table, and its stock if it has resources. Any ``setup`` takes its trades' time."""
    every = every_level(fleet)
    possible = exists(fleet, every) & (every <= jnp.maximum(max_level, 0))
    highest = jnp.where(possible, every, 0).max(0)
    allowed = possible & (every >= jnp.minimum(min_level, highest))
    cost = jnp.where(allowed, component_cost(fleet, every), np.inf)
    table = Table(cost, *(side.T for side in component_chances(fleet, every)))
    if fleet.available is None or fleet.index is None:
        return table, None
    time = component_time(fleet, every)
    time = time if setup is None else time + (every > 0) * setup
    slots, taken = resource_slots(fleet.index), uses(fleet, every, time)
    amount = jnp.where(taken.resource == slots[:, None, :, None], taken.amount, 0).sum(-1)
    return table, Stock(jnp.asarray(slots.clip(0), jnp.int32), amount * allowed, fleet.available)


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
