"""How the capability depends on each component, from the components' chances.

The capability is linear in each component's survival. So these slopes give the exact effect of any
one change, and they hold as well for chances that are means over several levels.
"""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfleet._core import Indices
from jaxfleet.instance._pivots import MOST_LOG_ODDS, pivots
from jaxfleet.model import Chance, Kind, Structure, at_least, kinds_of, reconciled

# A failed part is weighed as if it had this survival. Otherwise nothing would speak for the first
# of two repairs that are both needed.
SPARK = 1e-9
DOWN = -0.9 * float(np.log(SPARK))  # A unit with more hazard than this cannot go.
TINY_32 = 1e-30  # keeps a quotient or a logarithm finite in float32
LEAST_LEFT = 1e-6  # No change is taken to leave less than this share of a chance.
_ALL_OF_IT = 0.999  # of a subsystem's survival, in float32
_ACCURACY = 1e-4  # by a bound on the tails that is about a hundred times too careful


class Parts(NamedTuple):
    """Minus the logarithm of each unit's survival, and its slope in each component's."""

    hazard: Float[Array, "unit plan"]
    slope: Float[Array, "component plan"]


class Standing(NamedTuple):
    """A plan's log-odds of success, and the units' shares in it.

    Attributes:
        share: The share of the capability that is lost without the unit.
        weight: The same over ``exp(log_scale)``, which makes its mean 1.
        per_log_odds: What a unit of log-odds is in that scale.
    """

    log_odds: Float[Array, " plan"]
    share: Float[Array, "unit plan"]
    weight: Float[Array, "unit plan"]
    log_scale: Float[Array, " plan"]
    per_log_odds: Float[Array, " plan"]

    @property
    def per_gain(self) -> Array:
        """The capability that a gain of 1 in that scale adds."""
        return jnp.exp(self.log_scale + jax.nn.log_sigmoid(self.log_odds))


def blocks(structure: Structure) -> Iterator[tuple[Kind, slice]]:
    """Each kind of subsystem with its rows of a table, which hold one part after another."""
    first = 0
    for kind in kinds_of(structure):
        yield kind, slice(first, first := first + kind.components.size)


def units_of(structure: Structure, components: Indices) -> np.ndarray:
    """The unit of each of some components."""
    return np.searchsorted(structure.unit_starts, components, "right").astype(np.int32) - 1


def by_unit(structure: Structure, figures: Array, unit: np.ndarray) -> Array:
    """The sums of some figures, each of which belongs to a unit."""
    return jax.ops.segment_sum(figures, unit, len(structure.unit_types), mode="promise_in_bounds")


def weighed_parts(structure: Structure, chances: Chance) -> Parts:
    """From the chances by component, in ``kind_order``, and plan."""
    hazard = jnp.zeros((len(structure.unit_types), chances.survival.shape[1]), chances[0].dtype)
    slope = jnp.zeros_like(chances.survival)
    for (required, components), rows in blocks(structure):
        survival, failure = (side[rows].reshape(*components.shape, -1) for side in chances)
        parts = Chance(jnp.maximum(survival, SPARK), failure)
        whole, pull = jax.vjp(lambda p, k=required: reconciled(at_least(p, k)), parts)
        (slopes,) = pull(Chance(jnp.ones_like(whole.survival), jnp.zeros_like(whole.survival)))
        lasts = whole.survival + TINY_32
        birnbaum = jnp.maximum(slopes.survival - slopes.failure, 0)
        slope = slope.at[rows].set((birnbaum / lasts).reshape(-1, slope.shape[1]))
        of_subsystem = jnp.where(whole.failure < 0.5, -jnp.log1p(-whole.failure), -jnp.log(lasts))
        hazard += by_unit(structure, of_subsystem, units_of(structure, components[0]))
    return Parts(hazard, slope)


def stops_its_unit(
    survival: Array, now: Array, parts: Parts
) -> Bool[Array, "level component plan"]:
    """Which levels leave their subsystem no chance, if the others survive as they do ``now``."""
    return (survival == 0) & (parts.slope * jnp.maximum(now, SPARK) > _ALL_OF_IT)


def standing(structure: Structure, hazard: Float[Array, "unit plan"]) -> Standing:
    """Of the plans whose units have these hazards."""
    found = pivots(structure, hazard, _ACCURACY)
    log_share = jnp.minimum(found.log_slope - jnp.minimum(hazard, MOST_LOG_ODDS), 0)
    log_scale = jax.nn.logsumexp(log_share, 0) - float(np.log(len(hazard)))
    log_hazard = jax.nn.logsumexp(found.log_hazard, 0)
    total = jnp.maximum(jnp.exp(log_hazard), TINY_32)
    log_risk = log_hazard + jnp.log(-jnp.expm1(-total) / total)
    weight, per_log_odds = jnp.exp(log_share - log_scale), jnp.exp(log_risk - log_scale)
    return Standing(-total - log_risk, jnp.exp(log_share), weight, log_scale, per_log_odds)


def gain_of(rise: Array | float, share: Array, weight: Array) -> Array:
    """In the plan's scale, what it adds to raise a unit's survival by the share ``rise``."""
    growth = jnp.maximum(share * rise, LEAST_LEFT - 1)
    small = abs(growth) < LEAST_LEFT
    return weight * rise * jnp.where(small, 1, jnp.log1p(growth) / jnp.where(small, 1, growth))
