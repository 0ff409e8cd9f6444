"""``quick_plan``: greedy paths, a price for each unit, and the best use of what is left over."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Int

from jaxfleet._core._arrays import Indices
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, Structure, kinds_of, reordered
from jaxfleet.model._kijima import component_cost, component_time
from jaxfleet.model._lookup import every_level
from jaxfleet.model._named import exists, uses
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance, rows, unit_chances
from jaxfleet.planning.quick._bracket import bracket
from jaxfleet.planning.quick._goal import Goal
from jaxfleet.planning.quick._paths import Paths, Table
from jaxfleet.planning.quick._polish import polished
from jaxfleet.planning.quick._rationing import rationed
from jaxfleet.planning.quick._stock import Stock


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
            ``problem.min_level``, which is no part of its fleet.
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
def _quick_plan(fleet: Fleet, goal: Goal, min_level: Array, max_level: Array) -> Array:
    fleet, goal = jax.lax.stop_gradient((fleet, goal))
    order = table_order(fleet.structure)
    table, stock = tabulated(reordered(fleet, order), min_level[order], max_level[order])
    return priced_levels(fleet.structure, table, stock, goal)


def table_order(structure: Structure) -> Indices:
    """The components in the order of the planner's table: one kind of subsystem after another."""
    return np.concatenate([kind.components.ravel() for kind in kinds_of(structure)])


def tabulated(fleet: Fleet, min_level: Array, max_level: Array) -> tuple[Table, Stock | None]:
    """A fleet's table, and its stock if it has resources."""
    every = every_level(fleet)
    possible = exists(fleet, every) & (every <= jnp.maximum(max_level, 0))
    highest = jnp.where(possible, every, 0).max(0)
    allowed = possible & (every >= jnp.minimum(min_level, highest))
    cost = jnp.where(allowed, component_cost(fleet, every), np.inf)
    table = Table(cost, *(side.T for side in component_chances(fleet, every)))
    if fleet.available is None:
        return table, None
    return table, Stock(*uses(fleet, every, component_time(fleet, every)), fleet.available)


def priced_levels(structure: Structure, table: Table, stock: Stock | None, goal: Goal) -> Array:
    """The levels that prices find, in component order, from tables in ``table_order``."""
    kinds, place = kinds_of(structure), np.argsort(table_order(structure))

    def outcome(parts: Chance) -> Chance:
        return fleet_chance(structure, unit_chances(structure, lambda i: rows(parts)(place[i])))

    def plan(cost: Array, goal: Goal) -> Array:
        goal, extra = goal.beyond_mandatory(cost)
        paths = Paths(structure, kinds, own := table._replace(cost=extra))
        return polished(outcome, own, jax.vmap(paths.levels)(bracket(structure, paths, goal)), goal)

    goal, cost = goal.in_steps(table.cost)
    if stock is None:
        return plan(cost, goal)[place]
    goal, extra = goal.beyond_mandatory(cost)
    return rationed(plan, outcome, table._replace(cost=extra), stock, goal)[place]
