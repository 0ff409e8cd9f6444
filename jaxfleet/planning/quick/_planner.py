"""``quick_plan``: greedy paths, a price for each unit, and the best use of what is left over."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Int

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._kijima import component_cost
from jaxfleet.model._lookup import every_level
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance
from jaxfleet.planning.quick._choice import bisected, chance_of
from jaxfleet.planning.quick._goal import Goal
from jaxfleet.planning.quick._paths import Paths, Table
from jaxfleet.planning.quick._pools import LOG_PRICES, Pools

_RUNGS = 24  # Prices at which each unit is planned, to see what its survival costs.
_HALVINGS = 14  # of a range that is finest near the prices in hand
_JITTER = 0.03  # Prices differ by up to this, so that equal subsystems do not all change at once.
_MOVES = 4  # Single changes at the end. After these, too little is left over to buy anything.
_REACH = np.array([0, -1, 1, -2, 2], np.int32)  # the stops that such a change may go


def quick_plan(
    fleet: Fleet,
    *,
    budget: ArrayLike | None = None,
    min_capability: ArrayLike | None = None,
    min_level: ArrayLike | None = None,
    max_level: ArrayLike | None = None,
) -> Int[Array, " component"]:
    """The levels of a good plan, with no proof, as a pure function for ``jit``, ``vmap`` and ``scan``.

    It looks for the cheapest plan that meets ``min_capability`` within the budget. Where it finds
    none, or none is asked for, it gives the most capable plan within the budget, and where the
    mandatory work alone is over the budget, that work. So check the plan if a limit may be missed.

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
    least = np.nan if min_capability is None else min_capability
    bounds = 0 if min_level is None else min_level, fleet.levels if max_level is None else max_level
    _check(fleet, budget, min_capability, *bounds)
    goal = Goal(np.inf if budget is None else budget, Chance(least, 1 - least))  # type: ignore[arg-type]
    return _quick_plan(fleet, goal, *map(jnp.asarray, bounds))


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
    every = every_level(fleet)
    highest = jnp.clip(max_level, 0, fleet.levels)
    allowed = (jnp.minimum(min_level, highest) <= every) & (every <= highest)
    cost = jnp.where(allowed, component_cost(fleet, every), np.inf)
    table = Table(cost, *(side.T for side in component_chances(fleet, every)))
    return priced_levels(fleet.structure, table, goal)


def priced_levels(structure: Structure, table: Table, goal: Goal) -> Array:
    """The levels that prices find, from any action table."""
    planner = _Planner(structure, Paths(structure, table), goal)
    plans = jax.vmap(planner.polished)(planner.bracket(planner.unit_prices()))
    cost, chance = jax.vmap(planner.outcome)(plans)
    log_odds = jnp.log(chance.survival) - jnp.log(chance.failure)
    return planner.paths.levels(plans[goal.best(cost, chance, log_odds)])


class _Planner:
    def __init__(self, structure: Structure, paths: Paths, goal: Goal) -> None:
        self.structure, self.paths, self.goal = structure, paths, goal
        self.units = len(structure.unit_types)

    def by_unit(self, figure: Array) -> Array:
        return jax.ops.segment_sum(figure.T, self.paths.unit, self.units).T

    def outcome(self, stops: Array) -> tuple[Array, Chance]:
        cost, value = self.paths.figures(stops)
        return cost.sum(), fleet_chance(self.structure, chance_of(self.by_unit(value)))

    def unit_prices(self) -> Array:
        """Their logarithms. Each unit's ladder runs from doing nothing to doing everything."""
        paths = self.paths
        lowest, highest = (jnp.log(p).clip(-LOG_PRICES, LOG_PRICES) for p in paths.price_range())
        lowest = jax.ops.segment_min(lowest, paths.unit, self.units)
        highest = jnp.maximum(jax.ops.segment_max(highest, paths.unit, self.units), lowest)
        ladder = jnp.exp(jnp.linspace(highest + _JITTER, lowest - _JITTER, _RUNGS - 1))
        ladder = jnp.vstack([jnp.full_like(lowest, np.inf), ladder])
        cost, value = map(self.by_unit, paths.figures(paths.stops_at(ladder[:, paths.unit])))
        return Pools(self.structure, cost, value).unit_prices(self.goal)

    def bracket(self, log_prices: Array) -> Array:
        """The plans on either side of the goal, when all prices are scaled alike."""
        unit, one = self.paths.unit, jnp.ones((), log_prices.dtype)
        own = log_prices[unit] + np.linspace(0, _JITTER, len(unit), dtype=one.dtype)

        def plan(shift: Array) -> Array:
            # From 1 to -1, this takes any price from nothing done to everything.
            return self.paths.stops_at(jnp.exp(own + 5 * LOG_PRICES * shift**3))

        ends = bisected(
            lambda x: self.goal.far_enough(*self.outcome(plan(x))), one, -one, _HALVINGS
        )
        return plan(jnp.stack(ends)[:, None])

    def polished(self, stops: Array) -> Array:
        """After a few best single moves. The capability is linear in one subsystem's survival."""
        paths = self.paths

        def move(_: Array, stops: Array) -> Array:
            near = jnp.clip(stops + _REACH[:, None], 0, paths.last)
            cost, value = paths.figures(near)
            units = self.by_unit(value[0])
            chance, pull = jax.vjp(partial(fleet_chance, self.structure), chance_of(units))
            (slope,) = pull(Chance(jnp.ones_like(units[0]), jnp.zeros_like(units[0])))
            weight = (slope.survival - slope.failure)[paths.unit]
            others = jnp.exp(units[paths.unit] - value[0])
            gain = (weight * others * (jnp.expm1(value) - jnp.expm1(value[0]))).ravel()
            after = Chance(chance.survival + gain, chance.failure - gain)
            best = self.goal.best(cost[0].sum() + (cost - cost[0]).ravel(), after, gain)
            return stops.at[best % len(stops)].set(near.ravel()[best])

        return jax.lax.fori_loop(0, _MOVES, move, stops)
