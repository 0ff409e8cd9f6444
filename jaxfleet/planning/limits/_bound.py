"""A bound under all the limits, by Lagrangian relaxation.

Put a price on each capacity, and add it to the costs. A plan within the capacities is charged no
more than their whole worth. So if no plan of some capability has a priced cost below C, none within
the capacities has a cost below C less that worth. This holds for any prices that are not negative.
"""

from dataclasses import replace

import numpy as np

from jaxfleet._core._arrays import Floats, Mask
from jaxfleet.planning._front import Front
from jaxfleet.planning.limits._capacities import Capacities
from jaxfleet.planning.proof._near import Bounder
from jaxfleet.problem._data import ProblemData

_ROUNDING = 1e-11  # of a priced cost, which may be much larger than the cost that is left of it
_BEYOND = 1 + 1e-6  # A bound says nothing beyond its last cost, so that is put a little further.


def tightened(problem: ProblemData, capacities: Capacities) -> ProblemData | None:
    """Without the work that exceeds a capacity whatever else is done; ``None`` if all plans do."""
    actions, taken = problem.actions, capacities.use.tocoo()
    room = capacities.most - capacities.least.sum(0)
    least_taken = (
        capacities.least[taken.row // actions.allowed.shape[1], taken.col] if taken.nnz else 0
    )
    allowed = actions.allowed.copy()
    allowed.ravel()[taken.row[taken.data - least_taken > room[taken.col]]] = False
    if (room < 0).any() or not allowed.any(1).all():
        return None
    if (allowed == actions.allowed).all():
        return problem
    return problem.with_actions(replace(actions, allowed=allowed))


def overdrawn_at(problem: ProblemData, capacities: Capacities, prices: Floats) -> Mask:
    """For each row of prices, whether every plan is charged more than all there is is worth."""
    actions, budget = problem.actions, problem.limits.most_cost

    def overdrawn(multipliers: Floats) -> bool:
        charge = (capacities.use @ multipliers[1:]).reshape(actions.cost.shape)
        worth = multipliers[1:] @ capacities.most
        if budget < np.inf:
            charge, worth = charge + multipliers[0] * actions.cost, worth + multipliers[0] * budget
        return np.where(actions.allowed, charge, np.inf).min(1).sum() > worth * (1 + _ROUNDING)

    return np.array([overdrawn(multipliers) for multipliers in prices], bool)


def priced_bound(
    problem: ProblemData,
    capacities: Capacities,
    bounder: Bounder,
    prices: Floats,
    plans: Front,
) -> Front:
    """A step function that no plan within the limits rises above. There must be such a plan.

    Args:
        problem: The problem.
        capacities: Its capacities.
        bounder: What bounds it without them.
        prices: Of the budget, and of each capacity.
        plans: The step function is to be tight near these. Beyond the dearest it says nothing.
    """
    actions, in_money = problem.actions, prices[1:] / prices[0]
    worth = float(in_money @ capacities.most)
    cost = actions.cost + (capacities.use @ in_money).reshape(actions.cost.shape)
    priced = problem.with_actions(replace(actions, cost=cost))
    near = replace(plans, cost=(plans.cost + worth) * _BEYOND)
    most = max(near.cost.max(), priced.actions.mandatory_cost) * _BEYOND
    step_bound = bounder.near(priced, most * _BEYOND, near)
    step_bound = step_bound[step_bound.cost < most]
    return Front(
        np.append(step_bound.cost, most) * (1 - _ROUNDING) - worth,
        np.append(step_bound.capability, 1),
        np.append(step_bound.risk, 0),
        step_bound.levels,
    )
