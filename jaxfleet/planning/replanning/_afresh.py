"""The rest of the break as a problem of its own, for when a few changes are not enough."""

from dataclasses import fields, replace
from math import inf

import numpy as np

from jaxfleet._core._arrays import TINY, Levels, Mask
from jaxfleet.model._actions import ActionTable, chosen
from jaxfleet.planning.replanning._timing import Timed
from jaxfleet.planning.staffing._staffed import Staffed, workforce_of
from jaxfleet.problem._data import ProblemData
from jaxfleet.scheduling.people._staff import Spell, Staff

_WEIGHT_OF_MONEY = 0.5  # The dearest job's price counts as this much of a change.


def rest_of_break(problem: ProblemData, timed: Timed, frozen: Mask, now: float) -> ProblemData:
    """The problem in which the ``frozen`` components get no work, and are as theirs left them.

    That work still counts in the cost and the resources. Its people and its units wait for its end.
    """

    def settled(column: np.ndarray) -> np.ndarray:
        column = column.copy()
        column[frozen, 0] = chosen(column, timed.levels)[frozen]
        return column

    columns = {f.name: settled(getattr(problem.actions, f.name)) for f in fields(ActionTable)}
    columns["allowed"][frozen] = np.arange(columns["allowed"].shape[1]) == 0
    if isinstance(staffed := timed.schedule, Staffed):
        workforce, roster = workforce_of(problem), staffed.roster
        staff, arrives = workforce.place.staff, np.maximum(workforce.place.arrives, now)
        free = np.full(len(staff.names), now)
        for job in np.flatnonzero(staffed.jobs.begun & (roster.end < inf)).tolist():
            people, unit = list(roster.people[job]), staffed.jobs.unit[job]
            free[people] = np.maximum(free[people], roster.end[job])
            arrives[unit] = max(arrives[unit], roster.end[job])
        spells = [Spell(person, 0, until, away=True) for person, until in enumerate(free.tolist())]
        for person in range(len(free)):
            spells += [Spell(person, *shift) for shift in zip(*staff.shifts([person]), strict=True)]
        staff = Staff.from_spells(staff.names, staff.trades, staff.able, spells)
        place = replace(workforce.place, staff=staff, arrives=arrives)
        problem = replace(problem, workforce=replace(workforce, place=place))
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
