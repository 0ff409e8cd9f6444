"""The first break of looking ahead, by the full planner, with its schedule."""

from dataclasses import replace

import jax
import numpy as np

from jaxfleet.campaigns._replanning import Foresight, added_costs, idle_at_home
from jaxfleet.campaigns._world import World
from jaxfleet.model._fleet import Fleet
from jaxfleet.planning._evaluate import finished, order_of, scheduled
from jaxfleet.planning._options import Options
from jaxfleet.planning._plan import cheapest_plan
from jaxfleet.planning.staffing._staffed import Staffed
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Plan

_WEIGHTS = (1, 0.5, 0.25)  # of the added costs, until the plan is within the budget


@jax.jit
def _added_costs(fleet: Fleet, failure: jax.Array, world: World, foresight: Foresight) -> jax.Array:
    order = np.arange(len(fleet.age))
    return added_costs(fleet, order, failure.T, 0, world, foresight).T


def first_plan(problem: ProblemData, world: World, foresight: Foresight, options: Options) -> Plan:
    """``problem`` is that of the first mission."""
    actions, at_any_cost = problem.actions, replace(problem.limits, budget=None)
    with jax.enable_x64(False):
        added = np.asarray(_added_costs(problem.fleet, actions.failure, world, foresight), float)
    for weight in _WEIGHTS if added.any() else ():
        dearer = replace(actions, cost=actions.cost + weight * added)
        plan = _finished(
            problem,
            cheapest_plan(problem.limited(at_any_cost).with_actions(dearer), options),
            options,
        )
        if "budget" not in plan.broken_limits:
            return plan
        if "min_capability" in plan.broken_limits:
            break
    return _finished(problem, cheapest_plan(problem, options), options)


def _finished(problem: ProblemData, plan: Plan, options: Options) -> Plan:
    """With its true figures, and no work that would be wasted."""
    levels = np.asarray(jax.jit(idle_at_home)(problem.fleet, plan.levels, problem.min_level))[None]
    order = order_of(problem, plan)
    if isinstance(order, Staffed):
        order = order.without(np.flatnonzero(levels[0] != plan.levels))
    return finished(problem, levels, scheduled(problem, levels, options, [order]))[0]
