"""What the batched planner is given: the choices, and what each plan is after."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxfleet._core._arrays import Floats
from jaxfleet._core._folds import at_row, highest
from jaxfleet.model._steps import Steps
from jaxfleet.planning.prices._tables import Stock, Table, totals

MONEY = 0
"""Money is the first resource, and every component's first slot."""
QUIET = 0.003
"""The noise of a first run, which only breaks ties."""

_NOISIEST = 0.3


def noises(restarts: int) -> Floats:
    """The noise of each of so many runs for one goal."""
    return np.geomspace(QUIET, _NOISIEST, restarts)


class Menu(NamedTuple):
    """The choices for the components, which are in ``table_order``.

    The last axis has length 1 where all plans of a batch share a table.

    Attributes:
        base: The level that each component falls back to.
        amount: What a level takes beyond the base level, which may be less than nothing.
        resource: What it takes that of.
    """

    allowed: Bool[Any, "level component #plan"]
    survival: Float[Any, "level component #plan"]
    failure: Float[Any, "level component #plan"]
    base: Int[Any, "component #plan"]
    amount: Float[Any, "slot level component #plan"]
    resource: Int[Any, "slot component"]

    def taken(self, levels: Array) -> Float[Array, "slot component plan"]:
        """What the components take at ``levels[component, plan]``."""
        return at_row(self.amount.swapaxes(0, 1), levels)

    def use(self, levels: Array, resources: int) -> Float[Array, "resource plan"]:
        """What the plans take in all."""
        return totals(self.taken(levels), self.resource, resources)

    def within(self, available: Float[Array, "resource plan"]) -> "Menu":
        """Without the levels that take too much of something, whatever else is done."""
        most_saved = highest(-self.amount.swapaxes(0, 1))
        room = available + totals(most_saved, self.resource, len(available))
        too_much = highest(self.amount - self.at_slots(jnp.maximum(room, 0))[:, None]) > 0
        return self._replace(allowed=self.allowed & ~too_much)

    def at_slots(self, by_resource: Array) -> Array:
        """A figure of each slot's resource."""
        return by_resource.at[self.resource].get(
            mode="promise_in_bounds", wrap_negative_indices=False
        )


class Goals(NamedTuple):
    """Each plan is to be capable enough with the least of one resource, or else the most capable.

    Attributes:
        available: Beyond what the base levels take. It is finite.
        least_log_odds: Of the capability. It is infinite where the most capable plan is wanted.
        saved: The resource to take the least of.
        noise: By about this share, a restart misjudges each component's and each unit's worth.
        key: Of its random numbers.
    """

    available: Float[Any, "resource plan"]
    least_log_odds: Float[Any, " plan"]
    saved: Int[Any, " plan"]
    noise: Float[Any, " plan"]
    key: UInt32[Any, "2 plan"]

    @property
    def is_saved(self) -> Bool[Array, "resource plan"]:
        """Which resource that is."""
        return jnp.arange(len(self.available))[:, None] == self.saved


class Prices(NamedTuple):
    """What a unit of each resource is worth: ``relative * exp(log_scale)`` of log-capability.

    The scale keeps the relative prices near 1 however small the risk is.

    Attributes:
        weight: What it is worth, in the same scale, to take 1 off a unit's hazard if it goes.
        saving: Whether they are those of a plan that is just capable enough.
    """

    relative: Float[Any, "resource plan"]
    log_scale: Float[Any, " plan"]
    weight: Float[Any, "unit plan"]
    saving: Bool[Any, " plan"]


class Shelf(NamedTuple):
    """The resources of a menu, in steps in which its sums are exact.

    Attributes:
        available: What the base levels leave.
        plenty: More than any plan takes beyond them.
        unit: What an amount of 1 is counted as.
    """

    available: Float[Any, " resource"]
    plenty: Float[Any, " resource"]
    unit: Float[Any, " resource"]


def menu_of(
    table: Table, stock: Stock, budget: Array, base: Array | None = None
) -> tuple[Menu, Shelf]:
    """The menu of one fleet, with money put before the stock's resources.

    The planner takes it that the ``base`` levels fit. By default they are the cheapest.
    """
    allowed = table.cost < jnp.inf
    base = table.cost.argmin(0).astype(jnp.int32) if base is None else base
    resource = jnp.vstack([jnp.full_like(base, MONEY), stock.resource + 1])
    amount = jnp.where(allowed, jnp.vstack([table.cost[None], stock.amount]), 0)
    available = jnp.append(budget, stock.available)
    plenty = 1.5 * totals(amount.max(1), resource, len(available))
    # A limit far beyond every plan would only make the steps coarse.
    limited = Stock(resource, amount, jnp.where(available > plenty, jnp.inf, available))
    unit, (_, amount, available) = Steps.of(limited.available).unit, limited.in_steps()
    taken = at_row(amount.swapaxes(0, 1), base)
    left = jnp.minimum(available, plenty * unit) - totals(taken, resource, len(available))
    columns = allowed, table.survival, table.failure, base, (amount - taken[:, None]) * allowed
    return Menu._make([*(column[..., None] for column in columns), resource]), Shelf(
        left, plenty * unit, unit
    )
