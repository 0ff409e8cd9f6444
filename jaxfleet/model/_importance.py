"""What holds a fleet back, read off the gradients of its capability."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Real

from jaxfleet._core import shardable
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import outcome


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


class Slopes(NamedTuple):
    """The derivatives of components' survival in their age before maintenance, and the duration."""

    age: Float[Any, "component ..."]
    duration: Float[Any, "component ..."]


def survival_slopes(fleet: Fleet, levels: Real[Any, "... component"]) -> Slopes:
    """Each component depends on its own age alone, so one forward pass gives every slope."""

    def slope(leaf: str) -> Array:
        def survives(changed: Array) -> Array:
            return component_chances(fleet.replace(**{leaf: changed}), levels).survival

        value = jnp.asarray(getattr(fleet, leaf))
        return jax.jvp(survives, (value,), (jnp.ones_like(value),))[1]

    return Slopes(slope("age"), slope("duration"))


def birnbaum_importance(structure: Structure, components: Chance) -> Array:
    """The derivative of the capability in the survival of each component."""
    survival, failure = components

    def improved(by: Array) -> Array:
        return outcome(structure, Chance(survival + by, failure - by)).survival

    return jax.grad(improved)(jnp.zeros_like(survival))


def importance_from(birnbaum: Any, failure: Any, slopes: Slopes) -> Importance:
    """All that follows from the Birnbaum importance, in JAX's arrays or in NumPy's."""
    by_age, by_duration = (birnbaum * slope for slope in slopes)
    return Importance(birnbaum, birnbaum * failure, by_age, by_duration.sum())


@jax.jit
@shardable()
def importance(fleet: Fleet, levels: ArrayLike) -> Importance:
    """Birnbaum importance, and the sensitivities to age and mission length, for one plan."""
    chances = component_chances(fleet, levels)
    birnbaum = birnbaum_importance(fleet.structure, chances)
    return importance_from(birnbaum, chances.failure, survival_slopes(fleet, levels))
