"""A bound under all the limits, by Lagrangian relaxation.

Put a price on each capacity, and add it to the costs. A plan within the capacities is charged no
more than their whole worth. So if no plan of some capability has a priced cost below C, none within
the capacities has a cost below C less that worth. This holds for any prices that are not negative.
"""

from dataclasses import replace

import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.planning._front import Front
from jaxfleet.planning.exact._near import Bounder
from jaxfleet.planning.priced._capacities import Capacities
from jaxfleet.problem._data import ProblemData

_ROUNDING = 1e-11  # of a priced cost, which may be much larger than the cost that is left of it
_BEYOND = 1 + 1e-6  # A bound says nothing beyond its last cost, so that is put a little further.


def tightened(problem: ProblemData, capacities: Capacities) -> ProblemData | None:
    """Without the work that exceeds a capacity whatever else is done; ``None`` if all plans do."""
    actions, taken = problem.actions, capacities.use.tocoo()
    room = capacities.most - capacities.least.sum(0)
    own = capacities.least[taken.row // actions.allowed.shape[1], taken.col] if taken.nnz else 0
    allowed = actions.allowed.copy()
    allowed.ravel()[taken.row[taken.data - own > room[taken.col]]] = False
    if (room < 0).any() or not allowed.any(1).all():
        return None
    return problem.with_actions(replace(actions, allowed=allowed))


def priced_bound(
    problem: ProblemData,
    capacities: Capacities,
    bounder: Bounder,
    prices: Floats,
    plans: Front,
    budget: float,
) -> tuple[Front, Levels] | None:
    """A staircase that no plan within the limits rises above, and a plan that the prices favour.

    Args:
        problem: The problem.
        capacities: Its capacities.
        bounder: What bounds it without them.
        prices: Of the budget, and of each capacity.
        plans: The staircase is to be tight near these.
        budget: No plan that matters costs more.

    Returns:
        ``None`` if it is proven that no plan is within the limits.
    """
    actions, in_money = problem.actions, prices[1:] / prices[0]
    worth = float(in_money @ capacities.most)
    cost = actions.cost + (capacities.use @ in_money).reshape(actions.cost.shape)
    priced = problem.with_actions(replace(actions, cost=cost))
    most = (budget + worth) * (1 + _ROUNDING)
    if priced.actions.mandatory_cost > most:
        return None
    near = replace(plans, cost=np.minimum(plans.cost + worth, most) * _BEYOND)
    found = bounder.near(priced, most * _BEYOND, near)
    assert found.proof is not None
    stairs = found.proof.stairs[found.proof.stairs.cost <= most]
    middle = np.searchsorted(found.front.cost, np.median(near.cost), "right")
    favoured = found.front.levels(np.array([max(middle - 1, 0)]))[0]
    return replace(stairs, cost=stairs.cost * (1 - _ROUNDING) - worth), favoured
