"""The limits of a quick plan."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfleet.model._ugf import Chance
from jaxfleet.planning.quick._choice import ordinal

# Limits are kept by this many of the last digits, so that a plan made in float32 keeps them in
# float64 too. A large pool's chances magnify the rounding of its units'. Sums of whole costs,
# or of eighths of an hour, are exact, and need no margin.
_PARTS = 8
_COST_DIGITS, _ODDS_DIGITS = 32, 4096
_ON_THE_LIMIT = 1e-11  # In float64 this outweighs them, and a plan may lie exactly on a limit.


def safely_within(limit: Array, amounts: Array) -> Array:
    """The most that a sum of some amounts may come to, for its true value to be within a limit."""
    digits = jnp.finfo(amounts.dtype)

    def exact(parts: int) -> Array:
        return (parts * amounts == jnp.round(parts * amounts)).all() & (
            parts * limit < 2.0**digits.nmant
        )

    rounding = jnp.where(exact(1) | exact(_PARTS), 0, _COST_DIGITS * digits.eps)
    return limit * (1 + _ON_THE_LIMIT - rounding)


class Goal(NamedTuple):
    """The cheapest plan that is capable enough, or else the most capable within the budget.

    With no ``min_capability``, ``least`` is NaN, which no plan meets.
    """

    budget: Array
    least: Chance

    def beyond_mandatory(self, cost: Float[Array, "level component"]) -> tuple["Goal", Array]:
        """The goal and the costs, both less the mandatory work, which is thus always affordable."""
        slack = jnp.maximum(safely_within(self.budget, cost) - cost.min(0).sum(), 0)
        return self._replace(budget=slack), cost - cost.min(0)

    def affordable(self, cost: Array) -> Array:
        return (cost <= self.budget) & (cost < jnp.inf)

    def capable(self, chance: Chance) -> Array:
        margin = 1 + _ON_THE_LIMIT - _ODDS_DIGITS * jnp.finfo(chance.survival.dtype).eps
        return chance.survival * self.least.failure * margin >= self.least.survival * chance.failure

    def far_enough(self, cost: Array, chance: Chance) -> Array:
        """Whether spending more would be of no use."""
        return self.capable(chance) | ~self.affordable(cost)

    def merit(self, cost: Array, chance: Chance, saving: Array, gain: Array) -> Array:
        """A key by which better plans are higher.

        Those that meet the goal come first, by ``saving``. Other affordable ones follow, by
        ``gain``, which is any figure that rises with the capability. Last are the rest, by saving.
        """
        affordable = self.affordable(cost)
        rank = jnp.where(affordable, self.capable(chance), -1).astype(jnp.int32)
        return (rank << 29) + (ordinal(jnp.where(rank == 0, gain, saving)) >> 3)
