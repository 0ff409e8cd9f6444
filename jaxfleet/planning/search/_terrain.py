"""What a search is given, and how it scores its sparrows.

The tuples here hold NumPy arrays on the host, and JAX arrays inside the search.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int8, Int32
from numpy.typing import NDArray

from jaxfleet._errors import InputError, Mistake
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._lookup import look_up, total_cost, unit_failures
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance
from jaxfleet.planning._limits import ceiling
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Objective
from jaxfleet.scheduling._makespan import makespan

_SMALLEST = 1e-35


class Blueprint(NamedTuple):
    """Everything that the compiled search depends on. The rest is traced, as its ``Terrain``."""

    structure: Structure
    method: str
    population: int
    archive: int
    objective: Objective | None
    bays: tuple[int, ...] | None  # given where the search itself must keep to a time limit


class Workshop(NamedTuple):
    """What a plan's station times and their limit are made from."""

    time: Float32[Any, "component level"]
    stay: Int32[Any, " component"]
    setup: Float32[Any, " stay"]
    always: Bool[Any, ""]
    limit: Float32[Any, ""]


class Terrain(NamedTuple):
    """One problem's numbers.

    Costs are whole multiples of a small quantum, so that their sums do not depend on the order of
    adding. In ``objectives``, cost is the fraction of the way from the cheapest plan to the budget.
    """

    tariff: Int32[Any, "component 4"]
    failure: Float32[Any, "component level"]
    lowest: Int8[Any, " component"]
    highest: Int8[Any, " component"]
    cheapest: Int8[Any, " component"]
    quantum: Float32[Any, ""]
    least_log_odds: Float32[Any, ""]
    threshold: Float32[Any, ""]
    fleet: Fleet | None
    workshop: Workshop | None


class Sparrows(NamedTuple):
    """Scored plans. An empty place has an infinite violation."""

    levels: Int8[Any, "plan component"]
    objectives: Float32[Any, "plan objective"]
    violation: Float32[Any, " plan"]


class Flock(NamedTuple):
    """The state of a search: the plans to score next, and the best so far."""

    levels: Int8[Any, "plan component"]
    archive: Sparrows


def cost_range(menu: Menu) -> tuple[float, float]:
    """The cost of the mandatory work, and the most that a plan can usefully cost."""
    dearest = np.where(menu.allowed, menu.tables.cost, 0).max(1).sum()
    return float(menu.cost(menu.cheapest)), float(min(ceiling(menu.problem.budget), dearest))


def _tariff(menu: Menu) -> tuple[NDArray[np.int32], float]:
    """The tariff of ``total_cost`` in quanta, rounded down, and the quantum."""
    (floor, most), top = cost_range(menu), menu.structure.levels
    first = np.maximum(menu.problem.min_level, 1)
    extra, slope = menu.extra_cost, menu.problem.fleet.replace_cost / top
    costs = extra[:, 0], extra[menu.components, first], slope, extra[:, top]
    # What costs twice the budget may as well cost no more, and then leaves the quantum small.
    shares = np.clip(np.array(costs) / max(most - floor, 1e-200), 0, 2)
    quantum = max((shares.max(0) + top * shares[2]).sum(), 1) / 2**30
    idle, least_repair, step, replaced = (shares / quantum).astype(np.int32)
    return np.column_stack([idle, least_repair - step * first, step, replaced]), quantum


def survey(menu: Menu, blueprint: Blueprint, threshold: float) -> Terrain:
    """A problem as the search sees it, in NumPy arrays."""
    problem, (tariff, quantum) = menu.problem, _tariff(menu)
    least = problem.min_capability or 0.0
    least_log_odds = np.log((least + _SMALLEST) / (1 - least + 1e-16)) - 1e-6 if least else -1e30
    fleet = workshop = None
    if blueprint.objective:
        fleet = jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), problem.fleet)
    if blueprint.bays:
        workshop = Workshop(
            menu.tables.time,
            (problem._unit_of * len(problem.stations) + problem._station_of).astype(np.int32),
            problem._setup_time.ravel(),
            np.bool_(not problem._skip_idle_stations),
            np.float32(min(ceiling(problem.max_time), 1e30)),
        )
    terrain = Terrain(
        tariff,
        menu.tables.failure,
        problem.min_level.astype(np.int8),
        problem.max_level.astype(np.int8),
        menu.cheapest.astype(np.int8),
        np.float32(quantum),
        np.float32(least_log_odds),
        np.float32(threshold),
        fleet,
        workshop,
    )
    return jax.tree.map(lambda a: a.astype(np.float32) if a.dtype == np.float64 else a, terrain)


def objective_count(blueprint: Blueprint, terrain: Terrain) -> int:
    """How many objectives the search has."""
    if (objective := blueprint.objective) is None:
        return 2
    levels = jax.ShapeDtypeStruct(terrain.lowest.shape, np.int32)
    shape = jax.eval_shape(lambda *a: jnp.asarray(objective(*a)), terrain.fleet, levels).shape
    if len(shape) != 1 or shape[0] < 2:
        reason = f"it returned shape {shape}; return two or more numbers to minimise, for one plan"
        raise InputError(Mistake(reason, "objective"))
    return shape[0]


def _overtime(workshop: Workshop, bays: tuple[int, ...], levels: Array) -> Array:
    """By how much, as a fraction, each plan overruns with its units in the order listed."""
    times = look_up(workshop.time, np.arange(len(levels))[:, None], levels)
    work = jax.ops.segment_sum(times, workshop.stay, len(workshop.setup))
    busy = jax.ops.segment_max(levels, workshop.stay, len(workshop.setup)) > 0
    stays = work + (busy | workshop.always) * workshop.setup[:, None]
    length = makespan(stays.reshape(-1, len(bays), levels.shape[1]), bays)
    return jnp.maximum(length - workshop.limit * (1 + 1e-6), 0) / (workshop.limit + _SMALLEST)


def scored(blueprint: Blueprint, terrain: Terrain, levels: Array) -> Sparrows:
    """The objectives, all minimised, and the violation of ``levels[plan, component]``.

    The paper's objectives are cost and risk. ``mssa`` takes minus the log-odds of success for the
    risk: it orders plans alike, and float32 resolves it near both ends.
    """
    cost = total_cost(blueprint.structure, terrain.tariff, levels.T) * terrain.quantum
    lost = unit_failures(blueprint.structure, terrain.failure, levels.T)
    chance = fleet_chance(blueprint.structure, Chance(1 - lost, lost))
    log_odds = jnp.log(chance.survival + _SMALLEST) - jnp.log(chance.failure + _SMALLEST)
    # Where the capability underflows, fewer expected losses still show the way up.
    log_odds -= jnp.where(chance.survival < _SMALLEST, lost.sum(0), 0)
    violation = jnp.maximum(cost - (1 + 2e-7), 0) + jnp.maximum(
        terrain.least_log_odds - log_odds, 0
    )
    if (objective := blueprint.objective) is None:
        loss = -log_odds if blueprint.method == "mssa" else chance.failure
        return Sparrows(levels, jnp.stack([cost, loss], 1), violation)
    own = jax.vmap(lambda plan: jnp.asarray(objective(terrain.fleet, plan), jnp.float32))
    objectives = own(levels.astype(jnp.int32))
    if terrain.workshop and blueprint.bays:
        violation += _overtime(terrain.workshop, blueprint.bays, levels.T)
    return Sparrows(levels, objectives, jnp.where(jnp.isnan(objectives).any(1), jnp.inf, violation))


def pick(array: Array, rows: Array | np.ndarray) -> Array:
    """``array[rows]``, for rows that are known to be in range."""
    return array.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)
