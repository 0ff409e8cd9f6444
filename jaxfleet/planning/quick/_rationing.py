"""A quick plan within the resources.

Each resource gets a price, which is added to the costs, and its worth to the budget. A few rounds
raise the prices of what is overdrawn and lower the others. Single changes then mend what is still
overdrawn, and use what is left. If that is not capable enough, a few changes for which there is no
room are forced in turn, and kept if the plan is better once it is mended again. If it leaves parts
failed, it is also built up once from no work.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfleet.model._named import Uses, total_use
from jaxfleet.model._ugf import Chance
from jaxfleet.planning.quick._choice import picked
from jaxfleet.planning.quick._goal import Goal
from jaxfleet.planning.quick._paths import Table
from jaxfleet.planning.quick._stock import Stock, fits, net_change, with_more

_ROUNDS, _FURTHER_TRIES = 8, 4
_NONE, _ONE_TO_FORCE = np.int32(-1), np.int32(-2)  # in place of the part whose change was forced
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
    stock = with_more(stock.in_steps(), cost, goal.budget)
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

    def leaves_failed(levels: Array) -> Array:
        return (chances(levels).survival == 0).any()

    def one_round(state: Any) -> Any:
        done, _, _, prices, steps = state
        # The first round has no prices, so that resources which do not bind change nothing.
        own = jnp.where(done > 0, prices, 0).at[-1].set(prices[-1])
        priced = jnp.where(allowed, (own[stock.resource] * stock.amount).sum(2), jnp.inf)
        levels = plan(priced, goal._replace(budget=(own * stock.available).sum()))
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
        done, _, levels, forced, tried = state
        merit, wish = _merits(outcome, chances(levels), table, stock, prices, goal, levels)
        forcing = (done == 0) & (forced == _ONE_TO_FORCE)
        merit = jnp.where(jnp.arange(len(levels)) == forced, -jnp.inf, merit)
        merit = jnp.where(forcing, jnp.where(tried, -jnp.inf, wish), merit)
        level, part = jnp.unravel_index(merit.argmax(), merit.shape)
        stop = merit[level, part] == -jnp.inf
        levels = levels.at[part].set(jnp.where(stop, levels[part], level).astype(jnp.int32))
        forced = jnp.where(forcing, part.astype(jnp.int32), forced)
        return done + 1, stop, levels, forced, tried.at[part].max(forcing)

    def descent(state: Any) -> Any:
        done, _, best, best_odds, tried = state
        # Prices cannot see that a unit is brought back only by all its repairs together.
        afresh = (done == 1) & leaves_failed(best)
        first = jnp.where(afresh, table.cost.argmin(0).astype(jnp.int32), best)
        forced = jnp.where((done == 0) | afresh, _NONE, _ONE_TO_FORCE)
        start = jnp.int32(0), free & ~afresh, first, forced, tried
        _, _, levels, _, tried = jax.lax.while_loop(
            lambda state: (state[0] < cost.size) & ~state[1], change, start
        )
        chance = outcome(chances(levels))
        odds = chance.survival / (chance.failure + _SMALLEST)
        better = (done == 0) | ((odds > best_odds) & (stock.slack(levels) >= 0).all())
        best, best_odds = jnp.where(better, levels, best), jnp.where(better, odds, best_odds)
        stop = (free & (afresh | ~leaves_failed(best))) | (better & goal.capable(chance))
        return done + 1, stop, best, best_odds, tried

    state = jnp.int32(0), jnp.bool_(False), levels, 0 * cost.max(), jnp.zeros(len(levels), bool)
    return jax.lax.while_loop(lambda s: (s[0] <= _FURTHER_TRIES) & ~s[1], descent, state)[2]


def _merits(
    outcome: Callable[[Chance], Chance],
    parts: Chance,
    table: Table,
    stock: Stock,
    prices: Array,
    goal: Goal,
    levels: Array,
) -> tuple[Float[Array, "level component"], Float[Array, "level component"]]:
    """How good each single change is, and how good it would be if there were room for it.

    One that is no step forward has minus infinity.
    """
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
    wish = jnp.where(gain > 0, gain / jnp.maximum(charge, _SMALLEST), -jnp.inf)
    filling = jnp.where(room, wish, -jnp.inf)
    merit = jnp.where(
        (slack < 0).any(), mending, jnp.where(goal.capable(chance), trimming, filling)
    )
    allowed = table.cost < jnp.inf
    return jnp.where(allowed, merit, -jnp.inf), jnp.where(allowed, wish, -jnp.inf)
