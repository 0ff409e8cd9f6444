"""What each level takes of the resources, and what there is, for planners that are traced."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int

from jaxfleet.model._named import Uses, total_use
from jaxfleet.model._steps import Steps


class Stock(NamedTuple):
    """Its components are in the order of the table that it goes with."""

    resource: Int[Array, "level component slot"]
    amount: Float[Array, "level component slot"]
    available: Float[Array, " resource"]

    def taken(self, levels: Array) -> Uses:
        """By one plan."""
        return Uses(*(column[levels, jnp.arange(len(levels))] for column in self[:2]))

    def in_steps(self) -> "Stock":
        """The same stock, counted so that sums up to what there is are exact."""
        steps = Steps.of(self.available)
        amount = steps.at(self.resource).counted(self.amount)
        return Stock(self.resource, amount, steps.counted_limit())

    def slack(self, levels: Array) -> Array:
        """What one plan leaves."""
        return self.available - total_use(self.taken(levels), len(self.available))


def with_more(
    stock: Stock | None,
    amount: Float[Array, "level component"],
    available: Array,
    which: ArrayLike = 0,
) -> Stock:
    """With more resources. Each component takes some of one of them, and ``which`` says which."""
    if stock is None:
        none = jnp.zeros((*amount.shape, 0), amount.dtype)
        stock = Stock(none.astype(jnp.int32), none, none[0, 0])
    resource = jnp.broadcast_to(len(stock.available) + jnp.asarray(which, jnp.int32), amount.shape)
    return Stock(
        jnp.concatenate([stock.resource, resource[..., None]], 2),
        jnp.concatenate([stock.amount, amount[..., None]], 2),
        jnp.append(stock.available, available),
    )


def net_change(new: Uses, old: Uses) -> tuple[Uses, Array]:
    """By slot of both: a resource, how much more of it is taken, and in how many slots it is."""
    resource = jnp.concatenate(
        [new.resource, jnp.broadcast_to(old.resource, new.resource.shape)], -1
    )
    amount = jnp.concatenate([new.amount, -jnp.broadcast_to(old.amount, new.amount.shape)], -1)
    same = resource[..., None] == resource[..., None, :]
    return Uses(resource, (same * amount[..., None, :]).sum(-1)), same.sum(-1)


def fits(change: Uses, slack: Array) -> Array:
    """Whether a net change takes no more of anything than is left."""
    return (change.amount <= jnp.maximum(slack[change.resource], 0)).all(-1)
