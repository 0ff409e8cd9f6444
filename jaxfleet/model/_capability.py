"""The fleet's chance of completing its mission, as a pure function of the fleet and its levels."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import shardable
from jaxfleet.life import mission_hazard, one_minus_exp
from jaxfleet.model._due import NO_LIFE, has_limits, is_down, renews, running_time
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._kijima import age_after, checked_levels
from jaxfleet.model._lookup import every_level, looked_up_outcome, worth_tables
from jaxfleet.model._named import given_survival
from jaxfleet.model._own_life import life_after, settled
from jaxfleet.model._ugf import LOGARITHMIC, Chance
from jaxfleet.model._wiring import fleet_chance, outcome, rows, unit_chances


def fixed_survival(fleet: Fleet, levels: Array) -> Array:
    """Any survival that does not come from the age: 0 for what is down. Else negative."""
    survival = given_survival(fleet, levels)
    if has_limits(fleet):
        survival = jnp.where((survival < 0) & (fleet.scale == NO_LIFE), 1.0, survival)
    return jnp.where(is_down(fleet, levels), 0, survival)


def _hazard(fleet: Fleet, levels: ArrayLike) -> tuple[Array, Array]:
    """Each component's hazard over the mission, and its fixed survival. Components are first."""
    levels = checked_levels(fleet, levels)
    age, shape, scale = life_after(settled(fleet), age_after(fleet, levels), renews(fleet, levels))
    hazard = mission_hazard(age, running_time(fleet), shape, scale)
    hazard = hazard * jnp.where(jnp.isnan(scale), scale, 1)  # A prognosis may have diverged.
    given = fixed_survival(fleet, levels).astype(hazard.dtype)
    return jnp.moveaxis(hazard, -1, 0), jnp.moveaxis(jnp.broadcast_to(given, hazard.shape), -1, 0)


def component_chances(fleet: Fleet, levels: ArrayLike) -> Chance:
    """Each component's chance of lasting the mission, with the components on the first axis."""
    hazard, given = _hazard(fleet, levels)
    return Chance(
        jnp.where(given < 0, jnp.exp(-hazard), given),
        jnp.where(given < 0, one_minus_exp(-hazard), 1 - given),
    )


def _outcome_of(fleet: Fleet, levels: ArrayLike) -> Chance:
    levels = checked_levels(fleet, levels)
    if (plans := worth_tables(fleet, levels)) is None:
        return outcome(fleet.structure, component_chances(fleet, levels))
    chance = looked_up_outcome(fleet.structure, component_chances(fleet, every_level(fleet)), plans)
    return Chance(*(side.reshape(levels.shape[:-1]) for side in chance))


@jax.jit
@shardable(levels=1)
def unit_survival(fleet: Fleet, levels: ArrayLike) -> Float[Array, "... unit"]:
    """Each unit's chance of completing the mission after maintenance at ``levels``."""
    units = unit_chances(fleet.structure, rows(component_chances(fleet, levels)))
    return jnp.moveaxis(units.survival, 0, -1)


@jax.jit
@shardable(levels=1)
def capability(fleet: Fleet, levels: ArrayLike) -> Float[Array, "..."]:
    """The chance that enough units complete the mission after maintenance.

    Args:
        fleet: The fleet before maintenance.
        levels: ``levels[..., component]`` from 0 to L, whole or fractional. Leading axes are a
            batch of plans.
    """
    return _outcome_of(fleet, levels).survival


@jax.jit
@shardable(levels=1)
def risk(fleet: Fleet, levels: ArrayLike) -> Float[Array, "..."]:
    """``1 - capability``, with its full relative accuracy however small it is."""
    return _outcome_of(fleet, levels).failure


@jax.jit
@shardable(levels=1)
def log_capability(fleet: Fleet, levels: ArrayLike) -> Float[Array, "..."]:
    """The logarithm of the capability, computed in logarithms throughout.

    It and its gradient stay useful where the capability itself underflows to 0.
    """
    hazard, given = _hazard(fleet, levels)
    down, known = given == 0, ~(given <= 0)
    hazard = jnp.where(known, -jnp.log(jnp.where(known, given, 1)), hazard)
    # Below this, the second derivative of the logarithm of the failure probability overflows.
    real = ~(hazard <= 10 * float(jnp.finfo(hazard.dtype).tiny) ** 0.5)
    failure = jnp.where(real, jnp.log(one_minus_exp(-jnp.where(real, hazard, 1))), -jnp.inf)
    components = Chance(jnp.where(down, -jnp.inf, -hazard), jnp.where(down, 0, failure))
    units = unit_chances(fleet.structure, rows(components), LOGARITHMIC)
    return fleet_chance(fleet.structure, units, LOGARITHMIC).survival
