"""The limits of a quick plan."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfleet.model import Chance, Steps

# A least capability is kept by this many of the last digits of its odds, so that a plan made in
# float32 has it in float64 too. A large pool's chances magnify the rounding of its units'.
_ODDS_DIGITS = 4096
_ON_THE_LIMIT = 1e-11  # In float64 this outweighs them, and a plan may lie exactly on the limit.


class Goal(NamedTuple):
    """The cheapest plan that is capable enough, or else the most capable within the budget.

    With no ``min_capability``, ``least`` is NaN, which no plan meets.
    """

    budget: Array
    least: Chance

    def in_steps(self, cost: Float[Array, "level component"]) -> tuple["Goal", Array]:
        """The goal and the costs, counted so that sums up to the budget are exact."""
        dearest = jnp.where(cost < jnp.inf, cost, 0).max(0).sum()
        # A budget far beyond every plan would only make the steps coarse.
        steps = Steps.of(jnp.where(self.budget > 2 * dearest, jnp.inf, self.budget))
        return self._replace(budget=steps.counted_limit()), steps.counted(cost)

    def affordable(self, cost: Array) -> Array:
        return (cost <= self.budget) & (cost < jnp.inf)

    def capable(self, chance: Chance) -> Array:
        margin = 1 + _ON_THE_LIMIT - _ODDS_DIGITS * jnp.finfo(chance.survival.dtype).eps
        return chance.survival * self.least.failure * margin >= self.least.survival * chance.failure

    @property
    def least_log_odds(self) -> Array:
        """Those of a plan that is surely capable enough; infinite where none is asked for."""
        least = jnp.log(self.least.survival) - jnp.log(self.least.failure)
        margin = _ODDS_DIGITS * jnp.finfo(least.dtype).eps - _ON_THE_LIMIT
        return jnp.where(jnp.isnan(least), jnp.inf, least + margin)

    def merit(self, cost: Array, chance: Chance, saving: Array, gain: Array) -> Array:
        """A key by which better plans are higher.

        Those that meet the goal come first, by ``saving``. Other affordable ones follow, by
        ``gain``, which is any figure that rises with the capability. Last are the rest, by saving.
        """
        affordable = self.affordable(cost)
        rank = jnp.where(affordable, self.capable(chance), -1).astype(jnp.int32)
        return (rank << 29) + (ordinal(jnp.where(rank == 0, gain, saving)) >> 3)


def ordinal(figure: Array) -> Array:
    """A 32-bit whole number that rises with a figure, as the bits of a positive float do."""
    size = jax.lax.bitcast_convert_type(abs(figure).astype(jnp.float32), jnp.int32)
    return jnp.where(figure < 0, -size, size)
