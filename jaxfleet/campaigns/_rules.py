"""Policies that follow a rule: renew what has failed or is due, or do as a user's function says.

What a rule asks for is granted job by job, for as long as the budget and the resources last.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._snapshot import Snapshot, snapshot
from jaxfleet.campaigns._simulator import Policy
from jaxfleet.campaigns._world import Break, Layout, World, break_before, tables
from jaxfleet.model._due import is_down
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._kijima import age_after
from jaxfleet.model._lookup import every_level
from jaxfleet.model._mission import MissionOutcome
from jaxfleet.planning.prices._tables import Stock, Table, with_more

_REACHED = 1 - 1e-6  # An age that is a sum of missions may be a last digit short in float32.
_NOT_A_NUMBER = -1  # in place of a level


def _granted(
    table: Table,
    stock: Stock | None,
    budget: Array,
    wish: Float[Array, "level component"],
    urgency: Float[Array, " component"],
) -> Int[Array, " component"]:
    """From the most urgent component down, the level of the highest ``wish`` that still fits.

    A level that is not wished for has minus infinity. Mandatory work is always done.
    """
    allowed = table.cost < jnp.inf
    wish, least = jnp.where(allowed, wish, -jnp.inf), table.cost.argmin(0)
    stock = with_more(stock, jnp.where(allowed, table.cost, 0), budget).in_steps()
    asks = wish.max(0) > -jnp.inf
    everything = jnp.where(asks, wish.argmax(0), least)
    enough = (stock.slack(everything) >= 0).all()

    def grant(state: Any) -> Any:
        waiting, levels, slack = state
        part = waiting.argmax()
        resource, amount = stock.resource[:, part], stock.amount[:, :, part]
        change = amount - amount[:, least[part], None]
        fits = (change <= jnp.maximum(slack[resource], 0)[:, None]).all(0)
        possible = jnp.where(fits, wish[:, part], -jnp.inf)
        level = jnp.where(possible.max() > -jnp.inf, possible.argmax(), least[part])
        slack = slack.at[resource].add(-change[:, level])
        return waiting.at[part].set(-jnp.inf), levels.at[part].set(level), slack

    start = jnp.where(asks & ~enough, urgency, -jnp.inf), least, stock.slack(least)
    _, levels, _ = jax.lax.while_loop(lambda state: state[0].max() > -jnp.inf, grant, start)
    return jnp.where(enough, everything, levels).astype(jnp.int32)


def _renew(fleet: Fleet, now: Break, world: World, replace_at: Array) -> Array:
    """Parts that are failed or due first, and then those that are furthest past ``replace_at``.

    A failed part that cannot be renewed gets lesser work, unless it is due as well.
    """
    (table, stock), every = tables(fleet, now, world, slice(None)), every_level(fleet)
    kept = age_after(fleet.replace(age=fleet.scale), every) / fleet.scale
    # Of two levels that leave the same age, the cheaper.
    dearness = table.cost / (jnp.where(table.cost < jnp.inf, table.cost, 0).max(0) + 1e-30)
    wish = jnp.where((every > 0) & (table.cost < jnp.inf), -kept - 1e-4 * dearness, -jnp.inf)
    down, overdue = is_down(fleet, every), fleet.age / replace_at
    worn_out = (overdue >= _REACHED) & (wish == wish.max(0)) & (kept < 1)
    wish = jnp.where(jnp.where(down[0], ~down, worn_out), wish, -jnp.inf)
    return _granted(table, stock, now.budget, wish, jnp.where(down[0], jnp.inf, overdue))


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


def _as_told(fleet: Fleet, now: Break, world: World, snapshots: list[Snapshot]) -> Array:
    """A level that is not allowed is passed over, and work is granted in component order.

    A policy that scores the levels gets the best of those that are allowed and still fit.
    """
    told = next(one for one in snapshots if one.takes(fleet, now))(fleet, now)
    every = every_level(fleet)
    if told.shape == fleet.age.shape:
        wish, no_number = jnp.where(every == jnp.round(told), 0.0, -jnp.inf), jnp.isnan(told)
    elif told.shape == every.T.shape:
        wish, no_number = told.T.astype(jnp.float32), jnp.isnan(told).any(1)
    else:
        reason = (
            f"a policy returned shape {told.shape}; return one level for each component, or "
            f"logits of shape {every.T.shape}"
        )
        raise InputError(Mistake(reason, "policies"))
    granted = _granted(*tables(fleet, now, world, slice(None)), now.budget, wish, 0 * fleet.age)
    return jnp.where(no_number, _NOT_A_NUMBER, granted)


def _gave_no_number(
    fleet: Fleet, levels: Array, events: MissionOutcome, world: World, layout: Layout
) -> Array:
    return (levels == _NOT_A_NUMBER).any().astype(jnp.float32)


USERS_OWN = Policy(_as_told, _gave_no_number)
"""Its data are from ``snapshots_of``. It observes whether the function returned NaN."""
