"""A quick plan within the resources.

Each resource gets a price, which is added to the costs, and its worth to the budget. A few rounds
raise the prices of what is overdrawn and lower the others. Single changes then mend what is still
overdrawn, and use what is left.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxfleet.model._named import Uses, total_use
from jaxfleet.model._ugf import Chance
from jaxfleet.planning.quick._choice import picked
from jaxfleet.planning.quick._goal import Goal, safely_within
from jaxfleet.planning.quick._paths import Table
from jaxfleet.planning.quick._stock import Stock, fits, net_change, with_more

_ROUNDS = 8
_FIRST_PRICE = 0.3  # of what the work that takes a resource costs for each unit of it
# A price's logarithm moves by a step that grows while it goes one way, and shrinks when it turns.
_FIRST_STEP, _FASTER, _SLOWER = 1.0, 1.25, 0.5
_SPARK = 1e-4  # A failed part is weighed as if it had this survival, or nothing else would count.
_SMALLEST = 1e-30


def rationed(
    plan: Callable[[Array, Goal], Array],
    outcome: Callable[[Chance], Chance],
    table: Table,
    stock: Stock,
    goal: Goal,
) -> Int[Array, " component"]:
    """The levels of a plan within the budget and the stock, unless the mandatory work is not.

    Args:
        plan: The planner without resources, for a table of costs and a goal.
        outcome: Capability and risk, from the components' chances.
        table: Its costs are beyond the mandatory work, as is the goal's budget.
        stock: The resources.
        goal: The limits.
    """
    allowed = table.cost < jnp.inf
    cost = jnp.where(allowed, table.cost, 0)
    stock = stock._replace(amount=stock.amount * allowed[..., None])
    stock = stock._replace(available=safely_within(stock.available, stock.amount))
    stock = with_more(stock, cost, goal.budget)
    count = len(stock.available)
    everything = total_use(Uses(*stock[:2]), count)
    stock = stock._replace(available=jnp.minimum(stock.available, 2 * everything))
    paid = total_use(Uses(stock.resource, (stock.amount > 0) * cost[..., None]), count)
    pieces = total_use(Uses(stock.resource, 1.0 * (stock.amount > 0)), count)
    # Work that is free is priced as if it cost a little.
    paid += pieces * jnp.where(cost.max() > 0, 1e-3 * cost.max(), 1)
    first = (_FIRST_PRICE * paid / (everything + _SMALLEST)).at[-1].set(1)

    def chances(levels: Array) -> Chance:
        return Chance(picked(table.survival, levels), picked(table.failure, levels))

    def one_round(state: Any) -> Any:
        done, _, _, prices, steps = state
        # The first round has no prices, so that resources which do not bind change nothing.
        own = jnp.where(done > 0, prices, 0).at[-1].set(prices[-1])
        priced = jnp.where(allowed, (own[stock.resource] * stock.amount).sum(2), jnp.inf)
        levels = plan(priced, goal._replace(budget=own @ stock.available))
        short = stock.slack(levels) < 0
        turned = jnp.where(short == (steps > 0), _FASTER, -_SLOWER)
        steps = jnp.where(done > 0, steps * turned, jnp.where(short, 1, -1) * _FIRST_STEP)
        # Once the plan is capable enough, cost is what is to be saved, and keeps its price.
        saving = goal.capable(outcome(chances(levels))) & ~short[-1]
        moves = steps.at[-1].multiply(~saving) * (done > 0)
        return done + 1, (done == 0) & ~short.any(), levels, prices * jnp.exp(moves), steps

    start = jnp.int32(0), jnp.bool_(False), jnp.zeros(len(cost.T), jnp.int32), first, 0 * first
    _, free, levels, prices, _ = jax.lax.while_loop(
        lambda state: (state[0] < _ROUNDS) & ~state[1], one_round, start
    )

    def change(state: Any) -> Any:
        done, _, levels = state
        merit = _merits(outcome, chances(levels), table, stock, prices, goal, levels)
        level, part = jnp.unravel_index(merit.argmax(), merit.shape)
        stop = merit[level, part] == -jnp.inf
        return (
            done + 1,
            stop,
            levels.at[part].set(jnp.where(stop, levels[part], level).astype(jnp.int32)),
        )

    state = jnp.int32(0), free, levels
    return jax.lax.while_loop(lambda state: (state[0] < cost.size) & ~state[1], change, state)[2]


def _merits(
    outcome: Callable[[Chance], Chance],
    parts: Chance,
    table: Table,
    stock: Stock,
    prices: Array,
    goal: Goal,
    levels: Array,
) -> Float[Array, "level component"]:
    """How good each single change is; minus infinity for one that is no step forward."""
    chance, spark = outcome(parts), _SPARK * (parts.survival < _SPARK)
    slopes = jax.grad(lambda own: outcome(own).survival)(
        Chance(parts.survival + spark, parts.failure - spark)
    )
    birnbaum = jnp.maximum(slopes.survival - slopes.failure, 0) + _SMALLEST
    gain = birnbaum * (parts.failure - table.failure)

    change, repeats = net_change(Uses(*stock[:2]), stock.taken(levels))
    (resource, net), weight = change, prices[change.resource] / repeats
    slack = stock.slack(levels)
    relief = (
        weight * (jnp.minimum(slack[resource] - net, 0) - jnp.minimum(slack[resource], 0))
    ).sum(2)
    room = fits(change, slack)
    charge, saving = (weight * net).sum(2), picked(table.cost, levels) - table.cost

    still = goal.capable(Chance(chance.survival + gain, chance.failure - gain))
    mending = jnp.where(relief > 0, gain / jnp.maximum(relief, _SMALLEST), -jnp.inf)
    trimming = jnp.where(room & still & (saving > 0), saving, -jnp.inf)
    filling = jnp.where(room & (gain > 0), gain / jnp.maximum(charge, _SMALLEST), -jnp.inf)
    merit = jnp.where(
        (slack < 0).any(), mending, jnp.where(goal.capable(chance), trimming, filling)
    )
    return jnp.where(table.cost < jnp.inf, merit, -jnp.inf)
