"""The batched planner for one fleet inside a JAX program, where ``vmap`` makes the batch.

Left to itself, ``vmap`` would put the batch on the first axis of every array, where the planner is
several times as slow. So it is given a rule that adds the batch to the plans on the last axis.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfleet._core import _random
from jaxfleet.model._fleet import Structure
from jaxfleet.planning.prices._anneal import Cooling, annealed
from jaxfleet.planning.prices._exchange import Exchanges, Planned, exchanged
from jaxfleet.planning.prices._menu import MONEY, Goals, menu_of, noises
from jaxfleet.planning.prices._tables import Stock, Table, least_work

# A plan that is wanted in milliseconds gets about half the usual work, and is a little dearer.
_COOLING = Cooling(rounds=24, last_heat=0.005)
_EXCHANGES = Exchanges(passes=3, further_passes=6, core=32, core_a_resource=0.5, steps=0.6)


@functools.cache
def _batched(structure: Structure) -> Callable[..., Planned]:
    """The planner of a menu's slots, its other fields and some goals."""

    @jax.custom_batching.custom_vmap
    def planned(resource: Array, choices: Any, goals: Goals) -> Planned:
        menu = choices._replace(resource=resource)
        levels, prices = annealed(structure, menu, goals, _COOLING)
        return exchanged(structure, menu, goals, levels, prices, _EXCHANGES)

    @planned.def_vmap
    def side_by_side(size: int, mapped: Any, resource: Array, *by_plan: Any) -> tuple[Any, Any]:
        plans = by_plan[1].noise.shape[-1]

        def merged(is_mapped: bool, leaf: Array) -> Array:
            if not is_mapped and leaf.shape[-1] == 1:
                return leaf
            leaf = jnp.moveaxis(leaf, 0, -2) if is_mapped else leaf[..., None, :]
            return jnp.broadcast_to(leaf, (*leaf.shape[:-2], size, plans)).reshape(
                *leaf.shape[:-2], size * plans
            )

        choices, goals = jax.tree.map(merged, tuple(mapped[1:]), by_plan)
        goals = jax.tree.map(lambda x: jnp.broadcast_to(x, (*x.shape[:-1], size * plans)), goals)
        # The slots come from the fleet's structure, and so are the same throughout a batch.
        found = planned(resource[0] if mapped[0] else resource, choices, goals)
        apart = (jnp.moveaxis(x.reshape(*x.shape[:-1], size, plans), -2, 0) for x in found)
        return Planned(*apart), Planned(True, True, True)  # type: ignore[arg-type]

    return planned


def planned_within(
    structure: Structure,
    table: Table,
    stock: Stock,
    budget: Array,
    least_log_odds: Array,
    restarts: int,
) -> Int[Array, " component"]:
    """The cheapest plan found with those odds, or else the most capable; in the table's order.

    The search passes through plans that overdraw, and may end on one: see ``granted``.
    """
    menu, shelf = menu_of(table, stock, budget, least_work(table.cost, stock))
    available = shelf.available.at[MONEY].max(0)
    goals = Goals(
        jnp.broadcast_to(available[:, None], (len(available), restarts)),
        jnp.full(restarts, least_log_odds, available.dtype),
        jnp.full(restarts, MONEY, jnp.int32),
        jnp.asarray(noises(restarts), available.dtype),
        jnp.asarray(_random.keys(0, np.arange(restarts))),
    )
    levels, grade, score = _batched(structure)(menu.resource, menu._replace(resource=None), goals)
    return levels[:, jnp.where(grade == grade.max(), score, -jnp.inf).argmax()]
