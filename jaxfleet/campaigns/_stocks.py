"""The stores from one break to the next: what is kept, delivered, and on order."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Float32, Int32

from jaxfleet.problem._data import ProblemData


class Stores(NamedTuple):
    """A resource that is no stock is there in full at every break.

    Attributes:
        reordered: The resources with a lead time. Each that is taken is ordered at once.
        arrival: By breaks from now and such resource, 1 where today's order is there, else 0.
    """

    is_stock: Bool[Any, " resource"]
    delivered: Float32[Any, " resource"]
    reordered: Int32[Any, " reordered"]
    arrival: Float32[Any, "wait reordered"]


def stores_of(problem: ProblemData) -> Stores:
    """Those of a problem. An order that takes longer than the campaign never arrives."""
    reordered = np.flatnonzero(~np.isnan(problem.lead_time))
    lead_time = problem.lead_time[reordered]
    waits = np.arange(1, min(lead_time.max(initial=1), len(problem.missions)) + 1)
    return Stores(
        ~np.isnan(problem.delivered) | ~np.isnan(problem.lead_time),
        np.nan_to_num(problem.delivered).astype(np.float32),
        reordered.astype(np.int32),
        (waits[:, None] == lead_time).astype(np.float32),
    )


def restocked(
    stores: Stores,
    before: Float[Array, " resource"],
    left: Float[Array, " resource"],
    taken: Float[Array, " resource"],
    on_order: Float[Array, "wait reordered"],
) -> tuple[Float[Array, " resource"], Float[Array, "wait reordered"]]:
    """What is available at the next break, and what is then still on order."""
    on_order += stores.arrival * taken[stores.reordered]
    stocks = (jnp.maximum(left, 0) + stores.delivered).at[stores.reordered].add(on_order[0])
    still_on_order = jnp.concatenate([on_order[1:], jnp.zeros_like(on_order[:1])])
    return jnp.where(stores.is_stock, stocks, before), still_on_order
