"""How many of each trade a schedule of stations has at work at once."""

import numpy as np

from jaxfleet._core import Levels
from jaxfleet.model import TRADE, chosen
from jaxfleet.problem import ProblemData
from jaxfleet.scheduling.stations._timetable import Schedule

_ROUNDING = 1e-9  # Jobs that overlap by less than this share of the makespan follow each other.


def peaks(problem: ProblemData, levels: Levels, schedule: Schedule) -> dict[str, int]:
    """For each trade that has work. An operation's jobs follow each other, after its set-up."""
    if not problem.is_trade.any():
        return {}
    actions = problem.actions
    time, trade = chosen(actions.time, levels), chosen(actions.resource[..., TRADE], levels)
    jobs = np.flatnonzero(chosen(actions.amount[..., TRADE], levels))
    subsystem = np.cumsum(problem.position == 1) - 1
    so_far = np.cumsum(time)
    last_of_subsystem = np.append(problem.structure.subsystem_starts[1:], len(time)) - 1
    left_in_operation = so_far[last_of_subsystem[subsystem[jobs]]] - so_far[jobs]
    end = schedule.end[problem.unit_of[jobs], problem.station_of[jobs]] - left_in_operation
    start = end - time[jobs] + np.minimum(_ROUNDING * schedule.makespan, time[jobs] / 2)

    trades, steps = np.tile(trade[jobs], 2), np.repeat([1, -1], len(jobs))
    order = np.lexsort((np.append(start, end), trades))
    most = np.zeros(len(problem.resources), int)
    np.maximum.at(most, trades[order], np.cumsum(steps[order]))
    return {problem.resources[one]: int(most[one]) for one in np.flatnonzero(most)}
