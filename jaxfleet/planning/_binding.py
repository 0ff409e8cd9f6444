"""The limits that hold the most capable plan back."""

import numpy as np

from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import StageOne, gain_over
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import BindingLimit

_LAST_STRETCH = 0.1  # A front is jagged, so its slope is taken over this share of its cost.


def binding_limits(problem: ProblemData, found: StageOne) -> tuple[BindingLimit, ...]:
    """From the greatest gain down. If only the budget binds, the front's slope is its price."""
    if found.binding is not None:
        return tuple(sorted(found.binding, key=lambda limit: -limit.gain))
    if problem.limits.budget is None:
        return ()
    front, utmost = found.front, scored(problem, problem.actions.strongest[None])
    best = front[np.array([-1])]
    if problem.limits.affordable(utmost.cost[0]) or (left := gain_over(utmost, best)[0]) <= 0:
        return ()
    start = best.cost[0] - _LAST_STRETCH * (best.cost[0] - front.cost[0])
    other = front[np.searchsorted(front.cost, [start], "right") - 1] if len(front) > 1 else utmost
    slope = gain_over(other, best)[0] / (other.cost[0] - best.cost[0])
    return (BindingLimit("budget", None, 1.0, float(min(slope, left)), estimated=True),)
