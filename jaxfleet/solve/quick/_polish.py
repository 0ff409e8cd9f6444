"""The best use of what prices leave over: a few changes of one level each.

The capability is linear in each component's survival, so its slope prices every change exactly.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxfleet._core import loops
from jaxfleet.instance import Instance
from jaxfleet.model import Chance
from jaxfleet.solve.quick._choice import first_best, picked
from jaxfleet.solve.quick._goal import Goal

_MOVES = 3  # After these, too little is left over to buy anything.


def polished(
    outcome: Callable[[Chance], Chance],
    instance: Instance,
    plans: Int[Array, "plan component"],
    goal: Goal,
) -> Int[Array, " component"]:
    """The best of some plans after their moves. ``outcome`` takes the parts by kind."""
    costs, sides = instance.cost, (instance.survival, instance.failure)

    def move(levels: Array, _: None) -> tuple[Array, Array]:
        cost, survival, failure = (picked(column, levels) for column in (costs, *sides))
        chance, pull = jax.vjp(outcome, Chance(survival, failure))
        (slopes,) = pull(Chance(jnp.ones_like(chance.survival), jnp.zeros_like(chance.survival)))
        birnbaum, total = slopes.survival - slopes.failure, cost.sum()

        def after(extra: Array, gain: Array) -> tuple[Array, Chance]:
            return total + extra, Chance(chance.survival + gain, chance.failure - gain)

        def merit(to_cost: Array, to_failure: Array) -> Array:
            extra, gain = to_cost - cost, birnbaum * (failure - to_failure)
            return goal.merit(*after(extra, gain), -extra, gain)

        level = first_best(merit(costs, instance.failure))
        best = merit(picked(costs, level), picked(instance.failure, level))
        part = best.argmax()
        to = jnp.where(best[part] > merit(cost, failure)[part], level[part], levels[part])
        gain = birnbaum[part] * (failure[part] - instance.failure[to, part])
        spent, (capability, risk) = after(costs[to, part] - cost[part], gain)
        log_odds = jnp.log(jnp.maximum(capability, 0)) - jnp.log(jnp.maximum(risk, 0))
        return levels.at[part].set(to), goal.merit(
            spent, Chance(capability, risk), -spent, log_odds
        )

    moved, merits = jax.vmap(lambda plan: loops.scan(move, plan, length=_MOVES))(plans)
    return moved[merits[:, -1].argmax()]
