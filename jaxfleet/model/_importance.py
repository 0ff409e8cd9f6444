"""What holds a fleet back, read off the gradients of its capability."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet.model._capability import capability, component_chances, outcome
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
    survival, failure = component_chances(fleet, levels)

    def improved(by: Array) -> Array:
        return outcome(fleet, Chance(survival + by, failure - by)).survival

    birnbaum = jax.grad(improved)(jnp.zeros_like(survival))
    slopes = jax.grad(capability)(fleet, levels)
    return Importance(birnbaum, birnbaum * failure, slopes.age, slopes.duration)
