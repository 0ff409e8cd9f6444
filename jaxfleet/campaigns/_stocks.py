"""The stores from one break to the next: what is kept, delivered, and on order."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Float32, Int32

from jaxfleet._core import highest, where_highest
from jaxfleet.instance import FIRST_RESOURCE, Instance, Request
from jaxfleet.model import Fleet, every_level, is_down
from jaxfleet.problem import ProblemData


class Stores(NamedTuple):
    """A resource that is no stock is there in full at every break.

    Attributes:
        lead_time: The breaks until what is taken is replaced; infinite where it never is.
        reordered: The resources with a lead time. Each that is taken or lacking is ordered at once.
        arrival: By breaks from now and such resource, 1 where today's order is there, else 0.
    """

    is_stock: Bool[Any, " resource"]
    delivered: Float32[Any, " resource"]
    lead_time: Float32[Any, " resource"]
    reordered: Int32[Any, " reordered"]
    arrival: Float32[Any, "wait reordered"]


class Orders(NamedTuple):
    """Of the resources with a lead time.

    Attributes:
        coming: By breaks from now, what will arrive.
        ahead: What was ordered for work that has not taken it yet, and so is not ordered again.
    """

    coming: Float[Any, "wait reordered"]
    ahead: Float[Any, " reordered"]


def no_orders(stores: Stores) -> Orders:
    """The orders before the first break."""
    return Orders(jnp.zeros_like(stores.arrival), jnp.zeros_like(stores.arrival[0]))


def stores_of(problem: ProblemData) -> Stores:
    """Those of a problem. An order that takes longer than the campaign never arrives."""
    reordered = np.flatnonzero(~np.isnan(problem.lead_time))
    lead_time = problem.lead_time[reordered]
    waits = np.arange(1, min(lead_time.max(initial=1), len(problem.missions)) + 1)
    return Stores(
        ~np.isnan(problem.delivered) | ~np.isnan(problem.lead_time),
        np.nan_to_num(problem.delivered).astype(np.float32),
        np.where(np.isnan(problem.lead_time), np.inf, problem.lead_time).astype(np.float32),
        reordered.astype(np.int32),
        (waits[:, None] == lead_time).astype(np.float32),
    )


def needed(
    fleet: Fleet, instance: Instance, request: Request, levels: Array, resources: int
) -> Float[Array, " resource"]:
    """What the work would take that waits after the granted ``levels``.

    That is any work that would mend a component which is still down, and the first choice of one
    that got no work, be it asked for or deferred.
    """
    every, allowed = every_level(fleet), instance.allowed
    rank = jnp.where(allowed, request.rank, -jnp.inf)
    first_choice = where_highest(rank)
    if request.deferred is not None:
        first_choice = jnp.where(first_choice > 0, first_choice, request.deferred)
    refused = (levels == 0) & (every == first_choice)
    mends = is_down(fleet, levels) & ~is_down(fleet, every) & allowed
    waiting = highest((instance.use * (refused | mends)).swapaxes(0, 1))
    return instance.totals(waiting)[FIRST_RESOURCE : FIRST_RESOURCE + resources]


def restocked(
    stores: Stores,
    before: Float[Array, " resource"],
    left: Float[Array, " resource"],
    taken: Float[Array, " resource"],
    lacking: Float[Array, " resource"],
    orders: Orders,
) -> tuple[Float[Array, " resource"], Orders]:
    """What is available at the next break, and the orders that are then open.

    The shelf and the orders together are kept at the first shelf, and what is ``lacking`` on top.
    """
    taken, lacking = taken[stores.reordered], lacking[stores.reordered]
    ordered = jnp.maximum(taken + (lacking - orders.ahead), 0)
    coming = orders.coming + stores.arrival * ordered
    stocks = (jnp.maximum(left, 0) + stores.delivered).at[stores.reordered].add(coming[0])
    still_coming = jnp.concatenate([coming[1:], jnp.zeros_like(coming[:1])])
    ahead = jnp.maximum(lacking, orders.ahead - taken)
    return jnp.where(stores.is_stock, stocks, before), Orders(still_coming, ahead)
