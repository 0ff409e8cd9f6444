"""What named actions do, and the resources that any work takes, as pure JAX functions.

A named action has no fractions: a level is rounded up. One that has no row is no work.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet.model._action_index import NO_RESOURCE, NO_ROW, SPARE, TRADE, ActionIndex
from jaxfleet.model._fleet import FROM_THE_AGE, Fleet


class Uses(NamedTuple):
    """The few resources that each piece of work takes. An empty slot has none of the first."""

    resource: Int[Array, "... slot"]
    amount: Float[Array, "... slot"]


def _index(fleet: Fleet) -> ActionIndex | None:
    """The fleet's index, if any component has named actions."""
    return fleet.index if fleet.index is not None and fleet.index.names else None


def _rows(fleet: Fleet, index: ActionIndex, levels: Array) -> Array:
    width = index.rows.shape[2]
    whole = levels if jnp.issubdtype(levels.dtype, jnp.integer) else jnp.ceil(levels)
    level = jnp.where((whole > 0) & (whole < width), whole, 0).astype(jnp.int32)
    status = (2 * index.kind_of).astype(np.int32) + (jnp.asarray(fleet.failed) > 0.5)
    return jnp.asarray(index.rows.ravel(), jnp.int32)[status * width + level]


def named_or(
    fleet: Fleet,
    levels: Array,
    leaf: str,
    idle: Array | float,
    paper: Callable[[], Array],
    times: Array | float = 1.0,
) -> Array:
    """By component, a figure of its named action, or else the ``paper``'s.

    The first is ``times`` the action's entry in a leaf, or times ``idle`` for no work.
    """
    if (index := _index(fleet)) is None:
        return paper()
    row = _rows(fleet, index, levels)
    from_table = times * jnp.where(row == NO_ROW, idle, jnp.asarray(getattr(fleet, leaf))[row])
    return from_table if index.named.all() else jnp.where(index.named, from_table, paper())


def worked(fleet: Fleet, levels: Array) -> Bool[Array, "... component"]:
    """Which components get any work."""
    if (index := _index(fleet)) is None:
        return levels > 0
    return jnp.where(index.named, _rows(fleet, index, levels) != NO_ROW, levels > 0)


def exists(fleet: Fleet, levels: Array) -> Bool[Array, "... component"]:
    """Which whole levels a component has in its present status."""
    top = fleet.levels if fleet.index is None else fleet.index.top
    return (levels == 0) | (worked(fleet, levels) & (levels <= top))


def given_survival(fleet: Fleet, levels: Array) -> Float[Array, "... component"]:
    """An action's own survival, or the part's if its age stays; elsewhere ``FROM_THE_AGE``."""
    none = partial(jnp.full, levels.shape, FROM_THE_AGE)
    of_action = named_or(fleet, levels, "action_survival", FROM_THE_AGE, none)
    stays = named_or(fleet, levels, "action_age_factor", 1.0, lambda: 1.0 * (levels <= 0)) == 1
    return jnp.where(stays & (of_action < 0) & (fleet.failed <= 0.5), fleet.survival, of_action)


def uses(fleet: Fleet, levels: Array, time: Array) -> Uses:
    """What the work at whole ``levels[..., component]`` takes, given its ``time``."""
    index = fleet.index
    if index is None or not index.resources:
        return Uses(jnp.zeros((*time.shape, 0), jnp.int32), jnp.zeros((*time.shape, 0), time.dtype))
    slot = np.arange(index.resource.shape[1])
    of_component = np.full((len(index.top), len(slot)), NO_RESOURCE, np.int32)
    of_component[:, [SPARE, TRADE]] = np.where(
        index.named[:, None], NO_RESOURCE, index.component_resource
    )
    resource = jnp.broadcast_to(of_component, (*time.shape, len(slot)))
    amount = ((levels == index.paper_levels)[..., None] & (slot == SPARE)).astype(time.dtype)
    if index.names:
        row = _rows(fleet, index, levels)
        named = (row != NO_ROW)[..., None]
        resource = jnp.where(named, jnp.asarray(index.resource, jnp.int32)[row], resource)
        amount = jnp.where(named, jnp.asarray(index.amount, time.dtype)[row], amount)
    amount = jnp.where(slot == TRADE, time[..., None], amount)
    if (index.amount < 0).any():
        amount = jnp.where(amount < 0, -amount * time[..., None], amount)
    return Uses(jnp.maximum(resource, 0), jnp.where(resource == NO_RESOURCE, 0, amount))


def total_use(taken: Uses, resources: int) -> Float[Array, " resource"]:
    """How much of each resource all of some work takes."""
    return jnp.zeros(resources, taken.amount.dtype).at[taken.resource].add(taken.amount)
