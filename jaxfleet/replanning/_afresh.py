"""The rest of the break as a problem of its own, for when a few changes are not enough."""

from dataclasses import fields, replace

import numpy as np

from jaxfleet._core import TINY, Levels, Mask
from jaxfleet.model import ActionTable, chosen
from jaxfleet.problem import ProblemData

_WEIGHT_OF_MONEY = 0.5  # The dearest job's price counts as this much of a change.


def rest_of_break(problem: ProblemData, levels: Levels, frozen: Mask) -> ProblemData:
    """The problem in which the ``frozen`` components get no work, and are as theirs left them.

    That work still counts in the cost and the resources.
    """

    def settled(column: np.ndarray) -> np.ndarray:
        column = column.copy()
        column[frozen, 0] = chosen(column, levels)[frozen]
        return column

    columns = {f.name: settled(getattr(problem.actions, f.name)) for f in fields(ActionTable)}
    columns["allowed"][frozen] = np.arange(columns["allowed"].shape[1]) == 0
    rest = replace(_with_spent_taken_off(problem), min_level=problem.min_level * ~frozen)
    return rest.with_actions(ActionTable(**columns))


def _with_spent_taken_off(problem: ProblemData) -> ProblemData:
    """The problem with no spent jobs, and with the budget and the resources that they leave."""
    limits, fleet = problem.limits, problem.fleet
    if limits.budget is not None:
        limits = replace(limits, budget=max(limits.budget - problem.spent_cost, 0))
    if problem.resources:
        fleet = fleet.replace(available=np.maximum(problem.available - problem.spent_use, 0))
    return replace(problem, limits=limits, fleet=fleet, spent=())


def fewest_changes(problem: ProblemData, issued: Levels) -> ProblemData:
    """The problem with no budget, in which each change costs 1, and money counts a little."""
    actions = problem.actions
    changed = np.arange(actions.cost.shape[1]) != issued[:, None]
    cost = changed + _WEIGHT_OF_MONEY * actions.cost / (actions.cost.max() + TINY)
    at_any_cost = problem.limited(replace(problem.limits, budget=None))
    return at_any_cost.with_actions(replace(actions, cost=cost))
