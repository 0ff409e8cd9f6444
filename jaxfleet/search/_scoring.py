"""How a search scores its sparrows."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int8

from jaxfleet._core import InputError, Mistake, Snapshot
from jaxfleet.model import (
    Chance,
    Components,
    Uses,
    component_sum,
    fleet_chance,
    look_up,
    pick,
    total_use,
    unit_failures,
)
from jaxfleet.scheduling.stations import makespan
from jaxfleet.search._data import (
    PRODUCT_ROUNDING,
    SUM_ROUNDING,
    SearchData,
    SearchSpec,
    Sparrows,
    Stores,
    Workshop,
)

_SMALLEST = 1e-35  # near the end of float32's range
_OVERDRAWN = 1e4  # more log-odds than any plan has or lacks


def objective_count(data: SearchData, objective: Snapshot | None) -> int:
    """How many objectives the search has."""
    if objective is None:
        return 2
    shape = jax.eval_shape(objective, data.fleet, data.lowest.astype(np.int32)).shape
    if len(shape) != 1 or shape[0] < 2:
        reason = f"it returned shape {shape}; return two or more numbers to minimise, for one plan"
        raise InputError(Mistake(reason, "objective"))
    return shape[0]


def _unpacked(packed: Array, top: int, components: Components, levels: Array) -> Array:
    idle, base, step, last = (pick(packed[:, entry], components) for entry in range(4))
    whole = levels.astype(jnp.int32)
    return jnp.where(whole == 0, idle, jnp.where(whole == top, last, base + step * whole))


def _overtime(
    workshop: Workshop, bays: tuple[int, ...], levels: Int8[Array, "component plan"]
) -> Float32[Array, " plan"]:
    """By how much, as a fraction, each plan overruns with its units in the order listed."""
    times = look_up(workshop.time, np.arange(len(levels))[:, None], levels)
    work = jax.ops.segment_sum(times, workshop.operation, len(workshop.setup))
    busy = jax.ops.segment_max(levels, workshop.operation, len(workshop.setup)) > 0
    operations = work + (busy | workshop.always) * workshop.setup[:, None]
    length = makespan(operations.reshape(-1, len(bays), levels.shape[1]), bays)
    over = length - workshop.limit * (1 + SUM_ROUNDING)
    return jnp.maximum(over, 0) / (workshop.limit + _SMALLEST)


def _overdraft(stores: Stores, levels: Int8[Array, "plan component"]) -> Float32[Array, " plan"]:
    """By how much, in shares of what there is, each plan exceeds the resources."""

    def of_one(plan: Array) -> Array:
        taken = Uses(*(column[np.arange(len(plan)), plan] for column in stores[:2]))
        return total_use(taken, len(stores.limit))

    return jnp.maximum(jax.vmap(of_one)(levels) - stores.limit * (1 + SUM_ROUNDING), 0).sum(1)


def scored(spec: SearchSpec, data: SearchData, levels: Int8[Array, "plan component"]) -> Sparrows:
    """The objectives, all minimised, and the violation of each plan.

    The paper's objectives are cost and risk. ``mssa`` takes minus the log-odds of success for the
    risk: it orders plans alike, and float32 resolves it near both ends.
    """
    structure, costs = spec.structure, partial(look_up, data.cost)
    if spec.even_costs:
        costs = partial(_unpacked, data.cost, structure.levels)
    cost = component_sum(structure, costs, levels.T) * data.quantum
    lost = unit_failures(structure, data.failure, levels.T)
    chance = fleet_chance(structure, Chance(1 - lost, lost))
    log_odds = jnp.log(chance.survival + _SMALLEST) - jnp.log(chance.failure + _SMALLEST)
    # Where the capability underflows, fewer expected losses still show the way up.
    log_odds -= jnp.where(chance.survival < _SMALLEST, lost.sum(0), 0)
    violation = jnp.maximum(cost - (1 + PRODUCT_ROUNDING), 0)
    violation += jnp.maximum(data.least_log_odds - log_odds, 0)
    if data.stores:
        overdraft = _overdraft(data.stores, levels)
        violation += overdraft
        # In a band of cost, any plan within the resources goes before one that is not.
        log_odds -= jnp.where(overdraft > 0, _OVERDRAWN * (1 + overdraft), 0)
    if (objective := data.objective) is None:
        loss = -log_odds if spec.method == "mssa" else chance.failure
        return Sparrows(levels, jnp.stack([cost, loss], 1), violation)
    of_plans = jax.vmap(lambda plan: jnp.asarray(objective(data.fleet, plan), jnp.float32))
    objectives = of_plans(look_up(data.ladder, np.arange(levels.shape[1]), levels))
    if data.workshop and spec.bays:
        violation += _overtime(data.workshop, spec.bays, levels.T)
    return Sparrows(levels, objectives, jnp.where(jnp.isnan(objectives).any(1), jnp.inf, violation))
