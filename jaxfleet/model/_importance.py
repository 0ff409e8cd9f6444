"""What holds a fleet back, read off the gradients of its capability."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet.model._capability import component_chances, outcome
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._ugf import Chance


class Importance(NamedTuple):
    """How the capability of one plan depends on each part of the fleet.

    Attributes:
        birnbaum: Its derivative in each component's survival: the chance that this component
            decides the mission.
        improvement: What it would gain if that component could not fail.
        age: Its derivative in each component's age before maintenance.
        duration: Its derivative in the mission's length.
    """

    birnbaum: Float[Array, " component"]
    improvement: Float[Array, " component"]
    age: Float[Array, " component"]
    duration: Float[Array, ""]


@jax.jit
def importance(fleet: Fleet, levels: ArrayLike) -> Importance:
    """Birnbaum importance, and the sensitivities to age and mission length, for one plan."""
    fleet = jax.tree.map(jnp.asarray, fleet)
    survival, failure = component_chances(fleet, levels)

    def improved(by: Array) -> Array:
        return outcome(fleet, Chance(survival + by, failure - by)).survival

    def slope(leaf: str) -> Array:
        """Each component depends on its own age alone, so one forward pass gives every slope."""
        value = getattr(fleet, leaf)

        def survives(changed: Array) -> Array:
            return component_chances(fleet.replace(**{leaf: changed}), levels).survival

        return jax.jvp(survives, (value,), (jnp.ones_like(value),))[1]

    birnbaum = jax.grad(improved)(jnp.zeros_like(survival))
    by_age, by_duration = birnbaum * slope("age"), birnbaum * slope("duration")
    return Importance(birnbaum, birnbaum * failure, by_age, by_duration.sum())
