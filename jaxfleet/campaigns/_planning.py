"""The policies that plan anew at every break: for the next mission alone, or looking ahead.

Both are the batched planner, for the least total that their outlook counts.
"""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet._core import at_row, highest, where_highest
from jaxfleet.campaigns._outlook import Outlook, costs_at
from jaxfleet.campaigns._simulator import Policy
from jaxfleet.campaigns._world import Break, Layout, World, instance_before
from jaxfleet.instance import FIRST_RESOURCE, Instance, Request, Visits, granted, request_for
from jaxfleet.model import (
    Chance,
    Fleet,
    MissionOutcome,
    birnbaum_importance,
    component_chances,
    is_down,
    outcome,
    unit_of,
    working_units,
)
from jaxfleet.solve.prices import least_log_odds, planned_within


def _idle_at_home(fleet: Fleet, levels: Array, least: Array) -> Array:
    """With only the ``least`` work on the units that would stay home all the same."""
    goes = working_units(fleet.structure, is_down(fleet, levels))
    return jnp.where(goes[unit_of(fleet.structure)] | (least > 0), levels, 0)


def _planned(fleet: Fleet, now: Break, world: World, outlook: Outlook) -> Request:
    """The planner sees only loads that add up, so the visits may cost its plan some of its work.

    It then plans again as if no two jobs shared a visit, and the better plan stands.
    """
    instance, visits = instance_before(fleet, now, world)
    costs, lost_cost = costs_at(fleet, instance, now, world, outlook), world.lost_cost
    least = least_log_odds(Chance(now.min_capability, world.missions.most_risk[now.number]))

    def planned(limited: Instance) -> Array:
        total = limited.for_total(*costs[:2], budget=world.missions.budget is not None)
        return _idle_at_home(fleet, planned_within(total, least, lost_cost, 1), now.min_level)

    def merit(levels: Array) -> tuple[Array, Array]:
        """Whether a plan is capable enough; and if so minus its total, else minus its risk."""
        sides = at_row(instance.survival, levels), at_row(instance.failure, levels)
        capability, risk = outcome(fleet.structure, Chance(*sides))
        goes = working_units(fleet.structure, is_down(fleet, levels))[unit_of(fleet.structure)]
        total = at_row(jnp.where(goes, *costs[:2]), levels).sum() + lost_cost * risk
        capable = capability >= now.min_capability
        return capable, jnp.where(capable, -total, -risk)

    def within_visits(visits: Visits) -> Array:
        unshared = visits.unshared(instance).use

        def one_round(state: Any) -> Any:
            rounds, _, best, before = state
            asked = planned(replace(instance, use=jnp.where(rounds == 0, instance.use, unshared)))
            kept = granted(instance, request_for(asked, instance), visits)
            capable, score = after = merit(kept := _idle_at_home(fleet, kept, now.min_level))
            better = (capable > before[0]) | ((capable == before[0]) & (score > before[1]))
            done = (rounds > 0) | (kept == asked).all()
            return rounds + 1, done, jnp.where(better, kept, best), after

        start = (
            jnp.int32(0),
            jnp.bool(False),
            outlook.first,
            (jnp.bool(False), jnp.float32(-np.inf)),
        )
        return jax.lax.while_loop(lambda state: ~state[1], one_round, start)[2]

    levels = planned(instance) if visits is None else within_visits(visits)
    levels = jnp.where((now.number == 0) & (outlook.first >= 0), outlook.first, levels)
    request, ordered = request_for(levels, instance), FIRST_RESOURCE + world.stores.reordered
    if not len(ordered):
        return request
    deferred = _deferred(instance, costs.gain, ordered, levels, short=~merit(levels)[0])
    return request._replace(deferred=deferred)


def _deferred(
    instance: Instance, gain: Array, ordered: Array, levels: Array, short: Array
) -> Array:
    """The levels that a plan leaves out for want of spares that can be ordered, and else 0.

    They are those with a ``gain``, and if the plan is ``short`` of min_capability, the one job on a
    working part that would take off the most risk.
    """
    left = instance.capacity - instance.totals(instance.taken(levels))
    on_the_shelf = jnp.full_like(left, jnp.inf).at[ordered].set(jnp.maximum(left[ordered], 0))
    lacks = (instance.use > instance.at_slots(on_the_shelf)[:, None]).any(0) & (levels == 0)
    lacks &= instance.allowed
    safer = jnp.where(lacks & (instance.survival[0] > 0), instance.failure[0] - instance.failure, 0)
    best = short & (jnp.arange(len(levels)) == highest(safer).argmax())
    return where_highest(jnp.where(best, safer, lacks * gain))


def _importance_by_kind(
    fleet: Fleet, levels: Array, events: MissionOutcome, world: World, layout: Layout
) -> Array:
    """By kind, the sums of the Birnbaum importance, and of that times the chance of failing."""
    birnbaum = jnp.maximum(
        birnbaum_importance(fleet.structure, component_chances(fleet, levels)), 0
    )
    both = jnp.column_stack([birnbaum, birnbaum * events.failure_chance])
    return jax.ops.segment_sum(both, world.kind_of, layout.kinds)


PLANNING = Policy(_planned, _importance_by_kind)
"""Its data are an ``Outlook``."""
