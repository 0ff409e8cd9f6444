"""Why a plan has each of its jobs, and why it leaves a part failed or due."""

import weakref
from collections.abc import Mapping

import numpy as np

from jaxfleet._core import Indices, Levels, Mask
from jaxfleet.explain._effects import effects_of, total_changes
from jaxfleet.explain._units import left_down
from jaxfleet.problem import Plan, ProblemData, most_of, totals_of
from jaxfleet.scheduling import scheduler_for
from jaxfleet.solve.fronts import SAME

FOR_WORK = ("failed", "due", "mandatory", "worn")
"""A job is there for the first of these that holds."""
RULED_OUT, NO_SPARE, NO_HOURS = "ruled out", "no spare", "no hours"
OVER_BUDGET, NOT_WORTH_IT, LEFT_OUT = "over budget", "not worth it", "left out"
FOR_NO_WORK = (RULED_OUT, NO_SPARE, NO_HOURS, OVER_BUDGET, LEFT_OUT, NOT_WORTH_IT)
"""A part stays down for the first of these that holds."""

# The terminal, the report and the work order all ask for a plan's reasons, which take up to a
# second to find. Plans cannot be hashed, so these are kept by identity while the plan lives.
_found: dict[int, tuple[ProblemData, Mapping[int, str]]] = {}


def why_worked(problem: ProblemData) -> Indices:
    """By component, the place in ``FOR_WORK`` of the reason for any work on it."""
    failed = np.asarray(problem.fleet.failed) > 0
    return np.argmax([failed, problem.due, problem.min_level > 0, np.ones_like(failed)], 0)


def _mending(problem: ProblemData, levels: Levels, components: Indices, among: Mask) -> Mask:
    """By component and level, whether that work mends it with what is left of some resources."""
    left = np.where(among, most_of(problem.available) - problem.use(levels[None])[0], np.inf)
    fits = problem.instance.changes_within(levels, np.append(np.inf, left)).T
    return (fits & problem.actions.allowed & ~problem.down)[components]


def lacks_spare(problem: ProblemData, levels: Levels, components: Indices) -> Mask:
    """For some components, whether a plan leaves too few spares for any work that mends them."""
    return _mending(problem, levels, components, ~problem.is_trade).sum(1) == 0


def why_left(problem: ProblemData, plan: Plan) -> Mapping[int, str]:
    """For each component that the plan leaves down, what stands in the way of mending it.

    It has no hours if that work would not fit in the time while the other units keep theirs.
    """
    key = id(plan)
    if key not in _found:
        weakref.finalize(plan, _found.pop, key, None)
    if key not in _found or _found[key][0] is not problem:
        _found[key] = problem, _reasons_left(problem, plan)
    return _found[key][1]


def _reasons_left(problem: ProblemData, plan: Plan) -> dict[int, str]:
    actions, down = problem.actions, left_down(problem, plan.levels)[0]
    possible = _mending(problem, plan.levels, down, np.ones_like(problem.is_trade))
    begun = np.isin(np.arange(len(plan.levels)), plan.done + plan.started)
    reasons = np.select(
        [
            ~(actions.allowed & ~problem.down)[down].any(1)
            | problem.waited_for(plan.levels, begun)[down],
            lacks_spare(problem, plan.levels, down),
            ~possible.any(1),
        ],
        [RULED_OUT, NO_SPARE, NO_HOURS],
        NOT_WORTH_IT,
    ).astype(object)
    if problem.timed and len(open_ones := np.flatnonzero(reasons == NOT_WORTH_IT)):
        has_room = scheduler_for(problem).has_room(plan, down[open_ones], possible[open_ones])
        reasons[open_ones[~has_room]] = NO_HOURS
    could, affordable = (
        reasons == NOT_WORTH_IT,
        problem.limits.affordable(plan.cost + actions.cost[down]),
    )
    if problem.has_total and could.any():
        changes = total_changes(problem, plan.levels, effects_of(problem, plan.levels))[down]
        pays = possible & (changes <= SAME * totals_of(problem).least)
        reasons[could & pays.any(1)] = OVER_BUDGET
        reasons[could & (pays & affordable).any(1)] = LEFT_OUT
    if "min_capability" in plan.broken_limits:  # Nobody has found it not worth its price.
        reasons[could & (possible & affordable).any(1)] = LEFT_OUT
    return dict(zip(down.tolist(), reasons.tolist(), strict=True))
