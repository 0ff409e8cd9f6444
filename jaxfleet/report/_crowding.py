"""The warning that a schedule of stations needs far more people than the trades' hours suggest."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jaxfleet._core._figures import amount
from jaxfleet._core._names import quoted
from jaxfleet.model._action_index import TRADE
from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Plan

# Far more is at least so many times the people, and at least so many more of them.
_TIMES, _MORE = 2, 3


def crowding(problem: ProblemData, plans: Iterable[Plan]) -> str | None:
    """The warning, if any of the plans deserves it."""
    if problem.workforce or not problem.resources:
        return None
    worst: dict[int, tuple[int, int]] = {}
    for plan in plans:
        if not (length := problem.limits.max_time or plan.makespan):
            continue
        for trade, at_once in _most_at_once(problem, plan).items():
            if (hours := problem.available[trade]) < math.inf:
                people = max(math.ceil(hours / length - 1e-9), 1)
                if at_once >= max(_TIMES * people, people + _MORE):
                    worst[trade] = max(worst.get(trade, (0, 0)), (at_once, people))
    if not worst:
        return None
    trades = "; ".join(
        f"{at_once} of {quoted(problem.resources[trade])}, whose "
        f"{amount(problem.available[trade])} hours suggest {people}"
        for trade, (at_once, people) in sorted(worst.items())
    )
    return (
        f"The schedule needs more people at once than you seem to have: {trades}. It knows only "
        "each trade's total of hours. For one that named people can work, add a people table, "
        "with format = 3; see docs/people.md."
    )


def _most_at_once(problem: ProblemData, plan: Plan) -> dict[int, int]:
    """By trade. An operation's jobs are taken to be done one after another, after its set-up."""
    actions = problem.actions
    trade, time = (
        chosen(table[..., TRADE], plan.levels) for table in (actions.resource, actions.amount)
    )
    ends = {(one.unit, one.station): one.end for one in plan.operations}
    changes: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for component in np.flatnonzero(time)[::-1].tolist():
        place = (
            problem.units[problem.unit_of[component]],
            problem.stations[problem.station_of[component]],
        )
        end = ends.get(place, 0.0)
        ends[place] = end - time[component]
        changes[int(trade[component])] += [(round(ends[place], 9), 1), (round(end, 9), -1)]
    return {
        one: int(np.cumsum([step for _, step in sorted(steps)]).max())
        for one, steps in changes.items()
    }
