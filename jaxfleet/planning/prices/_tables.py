"""What each level costs, gives and takes, for planners that are traced."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int

from jaxfleet._core._arrays import Indices
from jaxfleet._core._folds import highest, where_highest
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
    amount: Float[Array, "slot level component"],
    available: Array,
    which: ArrayLike = 0,
) -> Stock:
    """With more resources in more slots. ``which`` says which of them is in each slot."""
    if stock is None:
        stock = Stock(amount[:0, 0].astype(jnp.int32), amount[:0], amount[:0, 0, 0])
    resource = len(stock.available) + jnp.asarray(which, jnp.int32)
    return Stock(
        jnp.concatenate([stock.resource, jnp.broadcast_to(resource, amount[:, 0].shape)]),
        jnp.concatenate([stock.amount, amount]),
        jnp.append(stock.available, available),
    )


def least_work(
    cost: Float[Array, "level component"], stock: Stock | None
) -> Int[Array, " component"]:
    """No work where that is allowed, and else the cheapest level that the stock has room for.

    The cheapest level alone would not do: where costs include those to come, it may be a job.
    """
    if stock is not None:
        counted = stock.in_steps()
        beyond = counted.amount - counted.available[counted.resource][:, None]
        fitting = jnp.where((beyond <= 0).all(0), cost, jnp.inf)
        cost = jnp.where(highest(-fitting) > -jnp.inf, fitting, cost)
    return jnp.where(cost[0] < jnp.inf, 0, where_highest(-cost))


def table_order(structure: Structure) -> Indices:
    """The components in the order of the planners' tables: one kind of subsystem after another."""
    return np.concatenate([kind.components.ravel() for kind in kinds_of(structure)])


def tabulated(fleet: Fleet, min_level: Array, max_level: Array) -> tuple[Table, Stock | None]:
    """A fleet's table, and its stock if it has resources."""
    every = every_level(fleet)
    possible = exists(fleet, every) & (every <= jnp.maximum(max_level, 0))
    highest = jnp.where(possible, every, 0).max(0)
    allowed = possible & (every >= jnp.minimum(min_level, highest))
    cost = jnp.where(allowed, component_cost(fleet, every), np.inf)
    table = Table(cost, *(side.T for side in component_chances(fleet, every)))
    if fleet.available is None or fleet.index is None:
        return table, None
    slots, taken = resource_slots(fleet.index), uses(fleet, every, component_time(fleet, every))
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
