"""The policies that plan anew at every break: for the next mission alone, or looking ahead.

Both are the quick planner. Looking ahead only gives it another table of costs.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Float32, Int32

from jaxfleet._core import at_row, highest, where_highest
from jaxfleet.campaigns._later_cost import Outlook, later_cost, value_at
from jaxfleet.campaigns._simulator import Policy
from jaxfleet.campaigns._world import Break, Layout, World, instance_before
from jaxfleet.instance import FIRST_RESOURCE, Instance, Request, Visits, granted, request_for
from jaxfleet.model import (
    Chance,
    Fleet,
    MissionOutcome,
    component_chances,
    every_level,
    is_down,
    lacking_parts,
    outcome,
    unit_of,
    working_units,
)
from jaxfleet.solve.quick import Goal, quick_levels

# A plan that looks ahead may be over the budget. Then the next mission is planned alone, and the
# weight of the added costs is bisected: so many plans in all.
_TRIES = 4


class Foresight(NamedTuple):
    """The policy's data.

    Attributes:
        trust: The weight of the later costs: 1 to look ahead, and 0 not to.
        first: The levels of the first break, or -1 to plan it as the others.
    """

    trust: Float32[Any, ""]
    outlook: Outlook
    first: Int32[Any, " component"]


def added_costs(
    fleet: Fleet, failure: Array, number: Any, world: World, foresight: Foresight
) -> Float[Array, "level component"]:
    """What each level costs beside its work, beyond the least.

    That is its later cost, and its share of the price of a unit that stays home. Work that brings a
    unit back is charged for the running of the unit's other parts.
    """
    (trust, outlook, _), structure, kind = foresight, fleet.structure, world.kind_of
    value, unit = outlook.value[number], unit_of(structure)
    later = later_cost(fleet, failure, value, outlook, kind)
    down = is_down(fleet, every_level(fleet))
    at_home = outlook.discount * value_at(value, outlook.step, kind, 0, fleet.age)
    running = jnp.where(down[0], 0, jnp.maximum(later[0] - at_home, 0))
    running = jax.ops.segment_sum(running, unit, len(structure.unit_types))
    lacking = lacking_parts(structure, down[0])
    repairs = jax.ops.segment_sum(lacking, unit[structure.subsystem_starts], len(running))
    decisive = down[0] & (lacking > 0).repeat(np.array([s.size for s in structure.subsystems]))
    if_it_goes = (trust * running - outlook.home_price) / jnp.maximum(repairs, 1)
    added = trust * later + ~down * decisive * if_it_goes[unit]
    return added - added.min(0)


def idle_at_home(fleet: Fleet, levels: Array, least: Array) -> Array:
    """With only the ``least`` work on the units that would stay home all the same."""
    goes = working_units(fleet.structure, is_down(fleet, levels))
    return jnp.where(goes[unit_of(fleet.structure)] | (least > 0), levels, 0)


def _replan(fleet: Fleet, now: Break, world: World, foresight: Foresight) -> Request:
    """The planner sees only loads that add up, so the visits may cost its plan some of its work.

    It then plans again as if no two jobs shared a visit, and the better plan stands.
    """
    instance, visits = instance_before(fleet, now, world)
    added = added_costs(fleet, instance.failure, now.number, world, foresight)
    goal = Goal(now.budget, Chance(now.min_capability, world.missions.most_risk[now.number]))
    counted, counted_cost = goal.in_steps(instance.cost)
    given = (now.number == 0) & (foresight.first[0] >= 0)

    def chance(levels: Array) -> Chance:
        sides = (at_row(side, levels) for side in (instance.survival, instance.failure))
        return outcome(fleet.structure, Chance(*sides))

    def attempt(limited: Instance, state: Any) -> Any:
        tries, _, (low, high), best = state
        weight = jnp.where(tries == 0, high, jnp.where(tries == 1, 0, (low + high) / 2))
        weighted_goal = goal._replace(budget=jnp.where(weight > 0, jnp.inf, now.budget))
        weighted = limited.with_cost(instance.cost + weight * added)
        levels = quick_levels(weighted, weighted_goal, restarts=1)
        levels = idle_at_home(fleet, levels, now.min_level)
        affordable = at_row(counted_cost, levels).sum() <= counted.budget
        capable = goal.capable(chance(levels))
        good = (weight == 0) | (affordable & (capable | (now.budget == jnp.inf)))
        done = jnp.where(tries == 0, good, (tries == 1) & ~capable)
        weights = jnp.where(good, weight, low), jnp.where(good, high, weight)
        return tries + 1, done, weights, jnp.where(good, levels, best)

    def planned(limited: Instance) -> Array:
        weight = jnp.maximum(foresight.trust, foresight.outlook.home_price > 0)
        start = jnp.int32(0), given, (0 * weight, weight), foresight.first
        return jax.lax.while_loop(
            lambda state: (state[0] < _TRIES) & ~state[1], partial(attempt, limited), start
        )[3]

    def within_visits(visits: Visits) -> Array:
        unshared = visits.unshared(instance).use

        def one_round(state: Any) -> Any:
            rounds, _, best, best_merit = state
            asked = planned(replace(instance, use=jnp.where(rounds == 0, instance.use, unshared)))
            kept = granted(instance, request_for(asked, instance), visits)
            kept = idle_at_home(fleet, kept, now.min_level)
            cost, reached = at_row(instance.cost + added, kept).sum(), chance(kept)
            merit = goal.merit(0 * cost, reached, -cost, -reached.failure)
            better = (rounds == 0) | (merit > best_merit)
            done = given | (rounds > 0) | (kept == asked).all()
            return rounds + 1, done, jnp.where(better, kept, best), merit

        start = jnp.int32(0), jnp.bool(False), foresight.first, jnp.int32(0)
        return jax.lax.while_loop(lambda state: ~state[1], one_round, start)[2]

    levels = planned(instance) if visits is None else within_visits(visits)
    request, ordered = request_for(levels, instance), FIRST_RESOURCE + world.stores.reordered
    if not len(ordered):
        return request
    short = ~goal.capable(chance(levels))
    return request._replace(deferred=_deferred(instance, added, ordered, levels, short))


def _deferred(
    instance: Instance, added: Array, ordered: Array, levels: Array, short: Array
) -> Array:
    """The levels that a plan leaves out for want of spares that can be ordered, and else 0.

    They are those that pay for themselves, and if the plan is ``short`` of min_capability, the one
    job on a working part that would take off the most risk.
    """
    left = instance.capacity - instance.totals(instance.taken(levels))
    on_the_shelf = jnp.full_like(left, jnp.inf).at[ordered].set(jnp.maximum(left[ordered], 0))
    lacks = (instance.use > instance.at_slots(on_the_shelf)[:, None]).any(0) & (levels == 0)
    lacks &= instance.allowed
    saving = jnp.where(lacks, added[0] - added - instance.cost, 0)
    gain = jnp.where(lacks & (instance.survival[0] > 0), instance.failure[0] - instance.failure, 0)
    best = short & (jnp.arange(len(levels)) == highest(gain).argmax())
    return where_highest(jnp.where(best, gain, saving))


def _importance_by_kind(
    fleet: Fleet, levels: Array, events: MissionOutcome, world: World, layout: Layout
) -> Array:
    """By kind, the sums of the Birnbaum importance, and of that times the chance of failing."""
    parts = component_chances(fleet, levels)
    slopes = jax.grad(lambda chances: outcome(fleet.structure, chances).survival)(parts)
    birnbaum = jnp.maximum(slopes.survival - slopes.failure, 0)
    both = jnp.column_stack([birnbaum, birnbaum * parts.failure])
    return jax.ops.segment_sum(both, world.kind_of, layout.kinds)


REPLANNING = Policy(_replan, _importance_by_kind)
