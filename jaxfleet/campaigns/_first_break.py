"""The first break of looking ahead, by the full planner, with its schedule."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from jaxfleet._core import Floats, InputError, listed
from jaxfleet.campaigns._replanning import Foresight, added_costs, idle_at_home
from jaxfleet.campaigns._world import World, break_before, instance_before
from jaxfleet.explain import finished
from jaxfleet.instance import Request, granted
from jaxfleet.model import Fleet, chosen
from jaxfleet.planning import cheapest_plan
from jaxfleet.problem import Options, Plan, ProblemData
from jaxfleet.scheduling import scheduler_for

_WEIGHTS = (1, 0.5, 0.25)  # of the added costs, until the plan is within the limits
_TO_BREAK_TIES = 1e-9  # of the dearest job


@jax.jit
def _added_costs(fleet: Fleet, failure: jax.Array, world: World, foresight: Foresight) -> jax.Array:
    return added_costs(fleet, failure.T, 0, world, foresight).T


@jax.jit
def _cheapest_granted(fleet: Fleet, cost: jax.Array, world: World) -> jax.Array:
    """The cheapest level of each component, as far as the first break's limits grant them."""
    instance, visits = instance_before(fleet, break_before(world, jnp.int32(0)), world)
    return granted(instance, Request(-cost.T, cost[:, 0] - cost.min(1)), visits)


def _with_costs(problem: ProblemData, cost: Floats, world: World) -> ProblemData:
    """The problem with other costs and no budget.

    The planner takes the cheapest plan for the mandatory work, which it never goes below. So a job
    that is cheaper than no work, and for which there is no room, is made to gain nothing.
    """
    with jax.enable_x64(False):
        floor = chosen(cost, np.asarray(_cheapest_granted(problem.fleet, cost, world)))[:, None]
    cost = np.where(cost < floor, floor + _TO_BREAK_TIES * cost.max(), cost)
    at_any_cost = problem.limited(replace(problem.limits, budget=None))
    return at_any_cost.with_actions(replace(problem.actions, cost=cost))


def first_plan(problem: ProblemData, world: World, foresight: Foresight, options: Options) -> Plan:
    """A plan that breaks no limit but perhaps min_capability, for the first mission's ``problem``.

    Raises:
        InputError: If no schedule is found for the mandatory work.
    """
    actions = problem.actions
    with jax.enable_x64(False):
        added = np.asarray(_added_costs(problem.fleet, actions.failure, world, foresight), float)
    for weight in _WEIGHTS if added.any() else ():
        dearer = _with_costs(problem, actions.cost + weight * added, world)
        plan = _finished(problem, cheapest_plan(dearer, options), options)
        if not _overdrawn(plan):
            return plan
        if {"budget", "min_capability"} <= set(plan.broken_limits):
            break
    plan = _finished(problem, cheapest_plan(problem, options), options)
    if _overdrawn(plan):
        raise InputError(
            f"no plan was found for the first break that keeps to {listed(_overdrawn(plan))}; "
            "jaxfleet plan says what would do"
        )
    return plan


def _overdrawn(plan: Plan) -> list[str]:
    return [limit for limit in plan.broken_limits if limit != "min_capability"]


def _finished(problem: ProblemData, plan: Plan, options: Options) -> Plan:
    """With its true figures, and no work that would be wasted."""
    levels = np.asarray(jax.jit(idle_at_home)(problem.fleet, plan.levels, problem.min_level))[None]
    scheduler = scheduler_for(problem, options)
    start = scheduler.timetable_of(plan).without(np.flatnonzero(levels[0] != plan.levels))
    return finished(problem, scheduler.shortest(levels, [start]))[0]
