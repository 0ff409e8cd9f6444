"""One break and one mission, as a pure JAX function of the fleet, a plan and the luck."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float

from jaxfleet._core import shardable
from jaxfleet.life import age_at_hazard, mission_hazard
from jaxfleet.model._capability import component_chances
from jaxfleet.model._due import is_down, renews, running_time
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._kijima import age_after, checked_levels, component_cost, component_time
from jaxfleet.model._named import Uses, total_use, uses, worked
from jaxfleet.model._own_life import life_after, settled
from jaxfleet.model._steps import Steps
from jaxfleet.model._transition import after_running, after_work


class MissionOutcome(NamedTuple):
    """The outcome of a break and of the mission after it.

    Attributes:
        fleet: The fleet as it comes home, with its ages, failures and remaining resources.
        work_cost: The cost of each component's maintenance.
        failure_cost: The cost of each component's failure; 0 where it did not fail.
        failures: Which components failed in this mission.
        went: Which units could work at its start, and ``finished`` which still do.
        success: Whether enough units finished.
        failure_chance: Each component's chance of failing in it; 0 for one that did not run.
        log_probability: The logarithm of the chance that just these components failed.
    """

    fleet: Fleet
    work_cost: Float[Array, " component"]
    failure_cost: Float[Array, " component"]
    failures: Bool[Array, " component"]
    went: Bool[Array, " unit"]
    finished: Bool[Array, " unit"]
    success: Bool[Array, ""]
    failure_chance: Float[Array, " component"]
    log_probability: Float[Array, ""]


def unit_of(structure: Structure) -> np.ndarray:
    """Each component's unit."""
    return np.arange(len(structure.unit_types)).repeat(np.diff(structure.unit_starts))


def _counts(flags: Array, starts: np.ndarray) -> Array:
    """How many are set, in each run of flags that begins at one of the ``starts``."""
    running = jnp.append(0, jnp.cumsum(flags, dtype=jnp.int32))
    return jnp.diff(running[np.append(starts, len(flags))])


def lacking_parts(structure: Structure, down: Bool[Array, " component"]) -> Array:
    """By subsystem, how many more of its components would have to work."""
    return jnp.maximum(_counts(down, structure.subsystem_starts) - structure.spare_parts, 0)


def working_units(structure: Structure, down: Bool[Array, " component"]) -> Bool[Array, " unit"]:
    """Which units work, while some components are down."""
    firsts = np.searchsorted(structure.subsystem_starts, structure.unit_starts[:-1])
    return _counts(lacking_parts(structure, down) > 0, firsts) == 0


def _left_over(available: Array, taken: Uses) -> Array:
    """What some work leaves of each resource. Rounding does not pile up from break to break."""
    plain = available - total_use(taken, len(available))
    steps, amount = jax.lax.stop_gradient((Steps.of(available), taken.amount))
    counted = taken._replace(amount=steps.at(taken.resource).counted(amount))
    exact = (steps.counted_limit() - total_use(counted, len(available))) / steps.unit
    limited = available < jnp.inf
    # The value is the exact one, and the derivatives are those of the plain difference.
    slope = jnp.where(limited, plain, 0)
    return exact + (slope - jax.lax.stop_gradient(slope))


@jax.jit
@shardable()
def run_mission(fleet: Fleet, levels: ArrayLike, draws: ArrayLike) -> MissionOutcome:
    """Maintain the fleet at whole ``levels``, and send it on its mission.

    A unit that cannot work stays home, and its components neither age nor fail. In one that goes,
    each working component runs until it fails or the mission ends. A failed one keeps its age at
    failure. One that is due and not renewed is down, and stays due. A ``survival`` comes home as
    the part's own life.

    Whether a component fails has no gradient, so ``jax.grad`` of a simulated cost alone is wrong:
    it sees what work costs, and not the failures that work prevents. The rest is the cost times the
    gradient of ``log_probability``. ``expected_cost`` adds the two.

    Args:
        fleet: The fleet before maintenance.
        levels: One plan. No limit is checked.
        draws: For each component, a number that is uniform between 0 and 1. It fails if that is
            below its chance of failing, and the sooner the lower it is.
    """
    levels, structure = checked_levels(fleet, levels), fleet.structure
    draws = checked_levels(fleet, draws, "draws")
    age, running = age_after(fleet, levels), running_time(fleet)
    down = is_down(fleet, levels)
    went = working_units(structure, down)
    runs = went[unit_of(structure)] & ~down
    survival, failure = component_chances(fleet, levels)
    failures = runs & (draws < failure)
    # Each logarithm gets a harmless argument where it is not the one chosen.
    unlikely = failure < 0.5
    log_survival = jnp.where(
        unlikely,
        jnp.log1p(-jnp.where(unlikely, failure, 0)),
        jnp.log(jnp.where(unlikely | failures | ~runs, 1, survival)),
    )
    log_chances = jnp.where(failures, jnp.log(jnp.where(failures, failure, 1)), log_survival)

    # Under an action's survival, failures are spread over the mission as the life would have them.
    known, renewed = settled(fleet), renews(fleet, levels)
    life = life_after(known, age, renewed)
    hazard = mission_hazard(life.age, running, life.shape, life.scale)
    # Given a failure, this share is uniform whatever the fleet's numbers, so it has no gradient.
    share = jax.lax.stop_gradient(draws / jnp.where(failures, failure, 1))
    borne = -jnp.log1p(jnp.where(failures, share, 0) * jnp.expm1(-hazard))
    lasted = jnp.clip(age_at_hazard(life.age, borne, life.shape, life.scale) - life.age, 0, running)
    ready = after_work(known, age, worked(fleet, levels), renewed)
    home = after_running(ready, jnp.where(failures, lasted, runs * running), failures)
    if fleet.available is not None:
        taken = uses(fleet, levels, component_time(fleet, levels))
        left = _left_over(jnp.asarray(fleet.available, age.dtype), taken)
        home = dataclasses.replace(home, available=left)

    finished = working_units(structure, down | failures)
    members = np.concatenate([pool.units for pool in structure.pools])
    firsts = np.cumsum([0, *(len(pool.units) for pool in structure.pools[:-1])])
    enough = _counts(finished[members], firsts) >= np.array([p.required for p in structure.pools])
    return MissionOutcome(
        home,
        component_cost(fleet, levels),
        failures * fleet.failure_cost,
        failures,
        went,
        finished,
        enough.all(),
        failure_chance=jnp.where(runs, failure, 0),
        log_probability=jnp.where(runs, log_chances, 0).sum(),
    )
