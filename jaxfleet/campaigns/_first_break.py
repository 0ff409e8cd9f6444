"""The first break of looking ahead, by the full planner, with its schedule."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxfleet._core import InputError, listed
from jaxfleet.campaigns._outlook import Costs, Outlook, costs_at
from jaxfleet.campaigns._world import World, break_before, instance_before
from jaxfleet.model import Fleet
from jaxfleet.planning import least_total_plan
from jaxfleet.problem import Options, Plan, ProblemData


@jax.jit
def _first_costs(fleet: Fleet, world: World, outlook: Outlook) -> Costs:
    now = break_before(world, jnp.int32(0))
    return costs_at(fleet, instance_before(fleet, now, world)[0], now, world, outlook)


def first_plan(problem: ProblemData, world: World, outlook: Outlook, options: Options) -> Plan:
    """A plan that breaks no limit but perhaps min_capability, for the first mission's ``problem``.

    Raises:
        InputError: If no schedule is found for the mandatory work.
    """
    with jax.enable_x64(False):
        costs = np.array(_first_costs(problem.fleet, world, outlook)[:2], float)
    costs -= np.where(problem.instance.allowed, costs, np.inf).min((0, 1))
    plan = least_total_plan(problem, problem.instance.for_total(*costs), options)
    if overdrawn := [limit for limit in plan.broken_limits if limit != "min_capability"]:
        raise InputError(
            f"no plan was found for the first break that keeps to {listed(overdrawn)}; "
            "jaxfleet plan says what would do"
        )
    return plan
