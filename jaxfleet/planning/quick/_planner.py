"""``quick_plan``: the batched planner under resources, and greedy paths under a budget alone.

There the paths are several times as quick, and their plans as good.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Int

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._meshes import shardable
from jaxfleet.model._fleet import Fleet, Structure, kinds_of, reordered
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance, rows, unit_chances
from jaxfleet.planning.prices._granting import Supply, granted, request_for
from jaxfleet.planning.prices._planner import planned_within
from jaxfleet.planning.prices._tables import Stock, Table, table_order, tabulated
from jaxfleet.planning.quick._bracket import bracket
from jaxfleet.planning.quick._goal import Goal
from jaxfleet.planning.quick._paths import Paths
from jaxfleet.planning.quick._polish import polished

# Cells of the action table times restarts. Small problems are the lumpy ones, and can afford them.
_RESTART_WORK, _MOST_RESTARTS = 10_000, 16


def quick_plan(
    fleet: Fleet,
    *,
    budget: ArrayLike | None = None,
    min_capability: ArrayLike | None = None,
    min_level: ArrayLike | None = None,
    max_level: ArrayLike | None = None,
) -> Int[Array, " component"]:
    """The levels of a good plan, with no proof. It works under ``jit``, ``vmap`` and ``scan``.

    It looks for the cheapest plan that meets ``min_capability`` within the budget. Where it finds
    none, or none is asked for, it gives the most capable plan within the budget, and where the
    mandatory work alone is over the budget, that work. So check the plan if a limit may be missed.
    The plan keeps within ``fleet.available`` of each resource, unless the mandatory work does not.

    Args:
        fleet: The fleet before maintenance.
        budget: The most that the plan may cost.
        min_capability: The least capability that it should have.
        min_level: The lowest level, of all components or of each. A problem has its own as
            ``problem.min_level``, which is not part of its fleet.
        max_level: The highest level.

    Raises:
        InputError: For a limit of the wrong shape, or out of range. Traced values are not checked.
    """
    bounds = 0 if min_level is None else min_level, fleet.levels if max_level is None else max_level
    _check(fleet, budget, min_capability, *bounds)
    least = np.nan if min_capability is None else min_capability
    # The risk is taken before rounding to float32; and any kind of number shares one compilation.
    limits = np.inf if budget is None else budget, least, 1 - least
    most, *sides = (jnp.asarray(limit, jnp.result_type(float)) for limit in limits)
    each = (jnp.broadcast_to(jnp.asarray(b, jnp.int32), np.shape(fleet.age)) for b in bounds)
    return _quick_plan(fleet, Goal(most, Chance(*sides)), *each)


def _check(fleet: Fleet, *limits: Any) -> None:
    each = (), (int(fleet.structure.unit_starts[-1]),)
    rules = {
        "budget": (np.inf, each[:1]),
        "min_capability": (1, each[:1]),
        "min_level": (fleet.levels, each),
        "max_level": (fleet.levels, each),
    }
    known = {}
    for (name, (most, shapes)), limit in zip(rules.items(), limits, strict=True):
        if np.shape(limit) not in shapes:
            wanted = f"one number, or {each[1][0]}" if shapes[1:] else "one number"
            reason = f"it has shape {np.shape(limit)}; give {wanted}, and use jax.vmap for a batch"
            raise InputError(Mistake(reason, name))
        if limit is not None and not isinstance(limit, jax.core.Tracer):
            known[name] = values = np.ravel(limit)
            if len(wrong := values[~((values >= 0) & (values <= most))]):
                raise InputError(Mistake(f"{wrong[0]} is not between 0 and {most}", name))
    if (crossed := np.flatnonzero(known.get("min_level", 0) > known.get("max_level", np.inf))).size:
        raise InputError(Mistake(f"it is above max_level for component {crossed[0]}", "min_level"))


@jax.jit
@shardable()
def _quick_plan(fleet: Fleet, goal: Goal, min_level: Array, max_level: Array) -> Array:
    fleet, goal = jax.lax.stop_gradient((fleet, goal))
    order = table_order(fleet.structure)
    table, stock = tabulated(reordered(fleet, order), min_level[order], max_level[order])
    restarts = int(np.clip(_RESTART_WORK // table.cost.size, 1, _MOST_RESTARTS))
    levels = quick_levels(fleet.structure, table, stock, goal, restarts)[order]
    supply = Supply(table.cost, goal.budget, stock)
    return granted(supply, request_for(levels, table))[np.argsort(order)]


def quick_levels(
    structure: Structure, table: Table, stock: Stock | None, goal: Goal, restarts: int
) -> Array:
    """A plan's levels in component order, from tables in ``table_order``.

    Under a stock it is the best of some ``restarts``, and has still to be ``granted``.
    """
    place = np.argsort(table_order(structure))
    if stock is not None:
        found = planned_within(structure, table, stock, goal.budget, goal.least_log_odds, restarts)
        return found[place]

    def outcome(parts: Chance) -> Chance:
        return fleet_chance(structure, unit_chances(structure, lambda i: rows(parts)(place[i])))

    goal, cost = goal.in_steps(table.cost)
    goal, extra = goal.beyond_mandatory(cost)
    paths = Paths(structure, kinds_of(structure), table := table._replace(cost=extra))
    plans = jax.vmap(paths.levels)(bracket(structure, paths, goal))
    return polished(outcome, table, plans, goal)[place]
