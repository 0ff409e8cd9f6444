"""The policies that plan anew at every break: for the next mission alone, or looking ahead.

Both are the quick planner. Looking ahead only gives it another table of costs.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Float32, Int32

from jaxfleet._core._folds import highest, where_highest
from jaxfleet.campaigns._later_cost import Outlook, later_cost, value_at
from jaxfleet.campaigns._simulator import Policy
from jaxfleet.campaigns._world import Break, Layout, World, tables
from jaxfleet.model._capability import component_chances
from jaxfleet.model._due import is_down
from jaxfleet.model._fleet import Fleet, reordered
from jaxfleet.model._lookup import every_level
from jaxfleet.model._mission import MissionOutcome, lacking_parts, unit_of, working_units
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import outcome
from jaxfleet.planning.prices._granting import Request, Visits, granted, request_for
from jaxfleet.planning.prices._tables import Stock, Table, table_order
from jaxfleet.planning.quick._choice import picked
from jaxfleet.planning.quick._goal import Goal
from jaxfleet.planning.quick._planner import quick_levels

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
    fleet: Fleet, order: np.ndarray, failure: Array, number: Any, world: World, foresight: Foresight
) -> Float[Array, "level component"]:
    """For the components in some order, what each level costs beside its work, beyond the least.

    That is its later cost, and its share of the price of a unit that stays home. Work that brings a
    unit back is charged for the running of the unit's other parts.
    """
    (trust, outlook, _), structure, kind = foresight, fleet.structure, world.kind_of[order]
    ordered, value, unit = reordered(fleet, order), outlook.value[number], unit_of(structure)
    later = later_cost(ordered, failure, value, outlook, kind)
    down = is_down(fleet, every_level(fleet))
    at_home = outlook.discount * value_at(value, outlook.step, kind, 0, ordered.age)
    running = jnp.where(down[0, order], 0, jnp.maximum(later[0] - at_home, 0))
    running = jax.ops.segment_sum(running, unit[order], len(structure.unit_types))
    lacking = lacking_parts(structure, down[0])
    repairs = jax.ops.segment_sum(lacking, unit[structure.subsystem_starts], len(running))
    decisive = down[0] & (lacking > 0).repeat(np.array([s.size for s in structure.subsystems]))
    if_it_goes = (trust * running - outlook.home_price) / jnp.maximum(repairs, 1)
    added = trust * later + (~down * decisive * if_it_goes[unit])[:, order]
    return added - added.min(0)


def idle_at_home(fleet: Fleet, levels: Array, least: Array) -> Array:
    """With only the ``least`` work on the units that would stay home all the same."""
    goes = working_units(fleet.structure, is_down(fleet, levels))
    return jnp.where(goes[unit_of(fleet.structure)] | (least > 0), levels, 0)


def _replan(fleet: Fleet, now: Break, world: World, foresight: Foresight) -> Request:
    """The planner sees only loads that add up, so the visits may cost its plan some of its work.

    It then plans again as if no two jobs shared a visit, and the better plan stands.
    """
    structure, order = fleet.structure, table_order(fleet.structure)
    table, supply = tables(reordered(fleet, order), now, world, order)
    added = added_costs(fleet, order, table.failure, now.number, world, foresight)
    risk, place = world.missions.most_risk[now.number], np.argsort(order)
    goal = Goal(now.budget, Chance(now.min_capability, risk))
    counted, counted_cost = goal.in_steps(table.cost)
    given = (now.number == 0) & (foresight.first[0] >= 0)

    def chance(levels: Array) -> Chance:
        sides = (picked(side, levels[order])[place] for side in (table.survival, table.failure))
        return outcome(structure, Chance(*sides))

    def attempt(stock: Stock | None, state: Any) -> Any:
        tries, _, (low, high), best = state
        weight = jnp.where(tries == 0, high, jnp.where(tries == 1, 0, (low + high) / 2))
        weighted_goal = goal._replace(budget=jnp.where(weight > 0, jnp.inf, now.budget))
        weighted = table._replace(cost=table.cost + weight * added)
        levels = quick_levels(structure, weighted, stock, weighted_goal, restarts=1)
        levels = idle_at_home(fleet, levels, now.min_level)
        affordable = picked(counted_cost, levels[order]).sum() <= counted.budget
        capable = goal.capable(chance(levels))
        good = (weight == 0) | (affordable & (capable | (now.budget == jnp.inf)))
        done = jnp.where(tries == 0, good, (tries == 1) & ~capable)
        weights = jnp.where(good, weight, low), jnp.where(good, high, weight)
        return tries + 1, done, weights, jnp.where(good, levels, best)

    def planned(stock: Stock | None, done: Array) -> Array:
        weight = jnp.maximum(foresight.trust, foresight.outlook.home_price > 0)
        start = jnp.int32(0), done, (0 * weight, weight), foresight.first
        return jax.lax.while_loop(
            lambda state: (state[0] < _TRIES) & ~state[1], partial(attempt, stock), start
        )[3]

    def within_visits(stock: Stock, visits: Visits) -> Array:
        unshared = visits.unshared(stock).amount

        def one_round(state: Any) -> Any:
            rounds, _, best, best_merit = state
            amount = jnp.where(rounds == 0, stock.amount, unshared)
            asked = planned(stock._replace(amount=amount), given)
            kept = granted(supply, request_for(asked[order], table))[place]
            kept = idle_at_home(fleet, kept, now.min_level)
            cost, reached = picked(table.cost + added, kept[order]).sum(), chance(kept)
            merit = goal.merit(0 * cost, reached, -cost, -reached.failure)
            better = (rounds == 0) | (merit > best_merit)
            done = given | (rounds > 0) | (kept == asked).all()
            return rounds + 1, done, jnp.where(better, kept, best), merit

        start = jnp.int32(0), jnp.bool(False), foresight.first, jnp.int32(0)
        return jax.lax.while_loop(lambda state: ~state[1], one_round, start)[2]

    if supply.stock is None or supply.visits is None:
        levels = planned(supply.stock, given)
    else:
        levels = within_visits(supply.stock, supply.visits)
    request = request_for(levels, Table(*(column[:, place] for column in table)))
    if supply.stock is None or not len(world.stores.reordered):
        return request
    short = ~goal.capable(chance(levels))
    deferred = _deferred(table, added, supply.stock, world.stores.reordered, levels[order], short)
    return request._replace(deferred=deferred[place])


def _deferred(
    table: Table, added: Array, stock: Stock, ordered: Array, levels: Array, short: Array
) -> Array:
    """The levels that a plan leaves out for want of spares that can be ordered, and else 0.

    They are those that pay for themselves, and if the plan is ``short`` of min_capability, the one
    job on a working part that would take off the most risk.
    """
    left = stock.slack(levels)
    on_the_shelf = jnp.full_like(left, jnp.inf).at[ordered].set(jnp.maximum(left[ordered], 0))
    lacks = (stock.amount > on_the_shelf[stock.resource][:, None]).any(0) & (levels == 0)
    saving = jnp.where(lacks, added[0] - added - table.cost, 0)
    gain = jnp.where(lacks & (table.survival[0] > 0), table.failure[0] - table.failure, 0)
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
