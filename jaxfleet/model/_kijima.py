"""What a level does to one component: its age, cost and time."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import shardable
from jaxfleet.life import as_floats, log_residual_share, one_minus_exp, power_at_zero
from jaxfleet.model._fleet import Fleet, paper_levels
from jaxfleet.model._lookup import component_sum, every_level, look_up, worth_tables
from jaxfleet.model._named import named_or


@jax.jit
@shardable(age=0, effort=0, exponent=0)
def kijima_age(age: ArrayLike, effort: ArrayLike, exponent: ArrayLike) -> Float[Array, "..."]:
    """The virtual age after a repair: age * (1 - effort^exponent), Kijima's model II.

    ``effort`` is the level over L: 0 leaves the age as it is, and 1 makes the component new.

    >>> float(kijima_age(100.0, 0.5, 2.0))
    75.0
    """
    age, effort, exponent = as_floats(age, effort, exponent)
    worked = effort > 0
    kept = one_minus_exp(exponent * jnp.log(jnp.where(worked, effort, 1)))
    kept = jnp.where(worked, kept, 1 - power_at_zero(effort, exponent))
    return age * jnp.where(effort > 1, 0, kept)


def checked_levels(fleet: Fleet, levels: ArrayLike, name: str = "levels") -> Array:
    """The levels as an array whose last axis is the components. Shapes are known when tracing.

    Whole levels are brought into range: one below 0 is no work, and one above the highest is no
    work for a component with named actions, and a replacement for any other.
    """
    levels = jnp.asarray(levels)
    components = int(fleet.structure.unit_starts[-1])
    if levels.shape[-1:] != (components,):
        raise ValueError(
            f"{name} must have one entry for each of the {components} components on their last "
            f"axis, not shape {levels.shape}"
        )
    if not jnp.issubdtype(levels.dtype, jnp.integer):
        return levels
    named = False if fleet.index is None else fleet.index.named
    if_above = np.where(named, 0, paper_levels(fleet)).astype(levels.dtype)
    return jnp.where(levels > fleet.levels, if_above, jnp.maximum(levels, 0))


def _paper_age(fleet: Fleet, levels: Array) -> Array:
    (levels, age), top = as_floats(levels, fleet.age), paper_levels(fleet)
    from_age = age / fleet.scale * jnp.exp(-log_residual_share(age, fleet.shape, fleet.scale))
    exponent = jnp.where(fleet.age_exponent < 0, from_age, fleet.age_exponent)
    # XLA divides by a constant through its reciprocal, and L times that need not round to 1.
    effort = jnp.where(levels == top, 1 + (levels - top) / top, levels / top)
    return kijima_age(age, effort, exponent)


def _paper_cost(fleet: Fleet, levels: Array) -> Array:
    (levels, _), top = as_floats(levels, fleet.replace_cost), paper_levels(fleet)
    restore = jnp.where(levels < top, fleet.failed * fleet.restore_cost, 0)
    once = jnp.where(levels > 0, fleet.fixed_cost + restore, 0)
    return once + fleet.replace_cost * (levels / top)


def _paper_time(fleet: Fleet, levels: Array) -> Array:
    (levels, _), top = as_floats(levels, fleet.repair_time), paper_levels(fleet)
    restore = jnp.where(levels > 0, fleet.failed * fleet.restore_time, 0)
    repair = fleet.repair_time * (levels / max(top - 1, 1)) + restore
    return jnp.where(levels < top, repair, fleet.replace_time)


@jax.jit
@shardable(levels=1)
def age_after(fleet: Fleet, levels: ArrayLike) -> Float[Array, "... component"]:
    """Each component's virtual age after maintenance at ``levels[..., component]``."""
    levels = checked_levels(fleet, levels)
    return named_or(
        fleet, levels, "action_age_factor", 1.0, partial(_paper_age, fleet, levels), fleet.age
    )


@jax.jit
@shardable(levels=1)
def component_cost(fleet: Fleet, levels: ArrayLike) -> Float[Array, "... component"]:
    """The cost of each component's maintenance at ``levels[..., component]``."""
    levels = checked_levels(fleet, levels)
    return named_or(fleet, levels, "action_cost", 0.0, partial(_paper_cost, fleet, levels))


@jax.jit
@shardable(levels=1)
def component_time(fleet: Fleet, levels: ArrayLike) -> Float[Array, "... component"]:
    """The workshop time of each component's maintenance at ``levels[..., component]``."""
    levels = checked_levels(fleet, levels)
    return named_or(fleet, levels, "action_time", 0.0, partial(_paper_time, fleet, levels))


@jax.jit
@shardable(levels=1)
def cost(fleet: Fleet, levels: ArrayLike) -> Float[Array, "..."]:
    """The cost of maintaining the fleet at ``levels[..., component]``, whole or fractional."""
    levels = checked_levels(fleet, levels)
    if (plans := worth_tables(fleet, levels)) is None:
        return component_cost(fleet, levels).sum(-1)
    costs = partial(look_up, component_cost(fleet, every_level(fleet)).T)
    return component_sum(fleet.structure, costs, plans).reshape(levels.shape[:-1])
