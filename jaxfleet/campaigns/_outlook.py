"""The total cost as a policy sees it at one break: with relative values up to the last mission."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Float32, Int32

from jaxfleet._core import Floats, at_row, highest, in_32_bits, where_highest
from jaxfleet.campaigns._spare_prices import spare_charges
from jaxfleet.campaigns._world import Break, World
from jaxfleet.instance import Instance
from jaxfleet.model import (
    Chance,
    Fleet,
    age_after,
    birnbaum_importance,
    component_cost,
    every_level,
    exists,
    is_down,
    renews,
)
from jaxfleet.problem import ProblemData
from jaxfleet.totals import Effect, RelativeValues, charges_for, value_now, values_up_to_the_end

_TO_BREAK_TIES = 1e-5  # of a job's cost, as in ``Totals``, but in float32


class Outlook(NamedTuple):
    """The data of a policy that plans.

    Attributes:
        ahead: 1 to count all of the total, and 0 to leave out failures and depreciation.
        rests: 1 to count what a part saves by not running, and 0 to take that for nothing.
        first: The levels of the first break, or -1 to plan it as the others.
    """

    ahead: Float32[Any, ""]
    rests: Float32[Any, ""]
    values: RelativeValues
    first: Int32[Any, " component"]


def outlook_of(problem: ProblemData, world: World, for_risk: Floats | float = 0) -> Outlook:
    """That of looking ahead, if a failure in a later mission costs so much more ``for_risk``."""
    durations = world.missions.duration.tolist()
    values = values_up_to_the_end(
        problem.at(problem.missions[0]).settled_fleet, problem.errors, durations, for_risk
    )
    return Outlook(
        np.float32(1),
        np.float32(0),
        in_32_bits(values),
        np.full(len(problem.unit_of), -1, np.int32),
    )


class Costs(NamedTuple):
    """By level and component: the total if its unit goes and if not, and what it gains in all."""

    if_it_goes: Float[Array, "level component"]
    at_home: Float[Array, "level component"]
    gain: Float[Array, "level component"]


def costs_at(fleet: Fleet, instance: Instance, now: Break, world: World, outlook: Outlook) -> Costs:
    """For the instance of one break."""
    every, structure, (grids, rate, tables) = every_level(fleet), fleet.structure, outlook.values
    down, work = is_down(fleet, every), component_cost(fleet, every)
    effect = Effect.of(fleet, age_after(fleet, every), instance.failure, renews(fleet, every))
    values = RelativeValues(grids, rate, jnp.asarray(tables)[now.number + 1])
    possible = jnp.where(exists(fleet, every), work, jnp.inf)
    charges = charges_for(fleet, possible, effect, down, values, points=1)
    saved = value_now(fleet, grids, jnp.asarray(tables)[now.number] - values.table)
    resting = charges.resting - outlook.rests * saved
    running = jnp.where(down, resting, charges.failures + charges.running)
    ties = _TO_BREAK_TIES * highest(work) * down
    sizes = np.diff(structure.unit_starts).repeat(np.diff(structure.unit_starts)).astype(np.float32)
    if_it_goes = work + outlook.ahead * (running + ties)
    at_home = work + outlook.ahead * (resting + ties) + world.down_cost / sizes
    best = where_highest(jnp.where(instance.allowed & ~down, -if_it_goes, -jnp.inf))
    chances = Chance(at_row(instance.survival, best), at_row(instance.failure, best))
    worth = world.lost_cost * birnbaum_importance(structure, chances)
    gain = if_it_goes[0] - if_it_goes + worth * (instance.failure[0] - instance.failure)
    gain = jnp.where(instance.allowed, gain, 0)
    if len(world.to_mend):
        in_series = (structure.spare_parts == 0).repeat([size for size, _ in structure.subsystems])
        waiting = outlook.ahead * (world.down_cost * in_series + worth * chances.survival)
        if_it_goes += spare_charges(instance, gain, waiting, now, world)
    return Costs(if_it_goes, at_home, gain)
