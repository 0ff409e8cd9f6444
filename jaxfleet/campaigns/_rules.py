"""Policies that follow a rule: renew what has failed or is due, or do as a user's function says."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxfleet._core import InputError, Mistake, Snapshot, snapshot
from jaxfleet.campaigns._simulator import NOT_A_NUMBER, Policy
from jaxfleet.campaigns._world import Break, Layout, World, break_before, instance_before
from jaxfleet.instance import Request
from jaxfleet.model import Fleet, MissionOutcome, age_after, every_level, is_down

_REACHED = 1 - 1e-6  # An age that is a sum of missions may be a last digit short in float32.


def _renew(fleet: Fleet, now: Break, world: World, replace_at: Array) -> Request:
    """Parts that are failed or due first, and then those that are furthest past ``replace_at``.

    A failed part that cannot be renewed gets lesser work, unless it is due as well.
    """
    (instance, _), every = instance_before(fleet, now, world), every_level(fleet)
    kept = age_after(fleet.replace(age=fleet.scale), every) / fleet.scale
    # Of two levels that leave the same age, the cheaper.
    dearness = instance.cost / (jnp.where(instance.allowed, instance.cost, 0).max(0) + 1e-30)
    rank = jnp.where((every > 0) & (instance.allowed), -kept - 1e-4 * dearness, -jnp.inf)
    down, overdue = is_down(fleet, every), fleet.age / replace_at
    worn_out = (overdue >= _REACHED) & (rank == rank.max(0)) & (kept < 1)
    rank = jnp.where(jnp.where(down[0], ~down, worn_out), rank, -jnp.inf)
    return Request(rank, jnp.where(down[0], jnp.inf, overdue))


def _cost_by_kind(
    fleet: Fleet, levels: Array, events: MissionOutcome, world: World, layout: Layout
) -> Array:
    return jax.ops.segment_sum(events.work_cost + events.failure_cost, world.kind_of, layout.kinds)


FIXED_AGE = Policy(_renew, _cost_by_kind)
"""Its data are the ages at which to renew. With infinite ones, it runs to failure."""


def snapshots_of(
    function: Callable[[Fleet, Break], Any], world: World, layout: Layout
) -> list[Snapshot]:
    """A user's policy as it is now, for the fleet in each of the campaign's structures."""
    with jax.enable_x64(False):
        now = break_before(world, jnp.int32(0))
        fleets = (dataclasses.replace(world.fleet, _structure=s) for s in layout.structures)
        return [snapshot(function, fleet, now) for fleet in fleets]


def _as_told(fleet: Fleet, now: Break, world: World, snapshots: list[Snapshot]) -> Request:
    """A level that is not allowed is passed over, and work is granted in component order.

    A policy that scores the levels gets the best of those that are allowed and still fit.
    """
    told = next(one for one in snapshots if one.takes(fleet, now))(fleet, now)
    every = every_level(fleet)
    if told.shape == fleet.age.shape:
        rank, no_number = jnp.where(every == jnp.round(told), 0.0, -jnp.inf), jnp.isnan(told)
    elif told.shape == every.T.shape:
        rank, no_number = told.T.astype(jnp.float32), jnp.isnan(told).any(1)
    else:
        reason = (
            f"a policy returned shape {told.shape}; return one level for each component, or "
            f"logits of shape {every.T.shape}"
        )
        raise InputError(Mistake(reason, "policies"))
    return Request(jnp.where(no_number, jnp.nan, rank), jnp.zeros_like(fleet.age))


def _gave_no_number(
    fleet: Fleet, levels: Array, events: MissionOutcome, world: World, layout: Layout
) -> Array:
    return (levels == NOT_A_NUMBER).any().astype(jnp.float32)


USERS_OWN = Policy(_as_told, _gave_no_number)
"""Its data are from ``snapshots_of``. It observes whether the function returned NaN."""
