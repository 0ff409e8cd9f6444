"""Why a plan has each of its jobs, and why it leaves a part failed or due."""

import weakref
from collections.abc import Mapping

import numpy as np

from jaxfleet._core._arrays import Indices, Levels, Mask
from jaxfleet.model._actions import chosen
from jaxfleet.planning._evaluate import given_jobs, makespans_in, order_of
from jaxfleet.planning._units import left_down
from jaxfleet.planning._use import changes_that_fit
from jaxfleet.planning.staffing._staffed import as_given, marked_jobs, workforce_of
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import most_of
from jaxfleet.problem._result import Plan
from jaxfleet.scheduling.people._board import Board
from jaxfleet.scheduling.people._mending import has_room

FOR_WORK = ("failed", "due", "mandatory", "worn")
"""A job is there for the first of these that holds."""
RULED_OUT, NO_SPARE, NO_HOURS = "ruled out", "no spare", "no hours"
NOT_WORTH_IT, LEFT_OUT = "not worth it", "left out"
FOR_NO_WORK = (RULED_OUT, NO_SPARE, NO_HOURS, LEFT_OUT, NOT_WORTH_IT)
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
    actions = problem.actions
    left = np.where(among, most_of(problem.available) - problem.use(levels[None])[0], np.inf)
    resource, amount = actions.resource[components], actions.amount[components]
    # An empty slot has no resource, and reads the 0 at the end.
    fits = changes_that_fit(resource, amount, levels[components], np.append(left, 0))
    return fits & (actions.allowed & ~problem.down)[components]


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
    reasons = np.select(
        [
            ~(actions.allowed & ~problem.down)[down].any(1),
            lacks_spare(problem, plan.levels, down),
            ~possible.any(1),
        ],
        [RULED_OUT, NO_SPARE, NO_HOURS],
        NOT_WORTH_IT,
    ).astype(object)
    if problem.timed:
        has_room = _has_room(problem, plan, down, possible & (reasons == NOT_WORTH_IT)[:, None])
        reasons[(reasons == NOT_WORTH_IT) & ~has_room] = NO_HOURS
    if "min_capability" in plan.broken_limits:  # Nobody has found it not worth its price.
        price = np.where(possible, actions.cost[down], np.inf).min(1)
        reasons[(reasons == NOT_WORTH_IT) & problem.limits.affordable(plan.cost + price)] = LEFT_OUT
    return dict(zip(down.tolist(), reasons.tolist(), strict=True))


def _has_room(problem: ProblemData, plan: Plan, components: Indices, work: Mask) -> Mask:
    """For some components, whether the schedule has room for any of ``work[component, level]``.

    Of levels that differ only in their time, the quickest stands for all.
    """
    time, untried = problem.actions.time[components], work.copy()
    kind = problem.work.row[components] if problem.workforce else np.zeros(work.shape, int)
    has_room = np.zeros(len(components), bool)
    while len(open_ones := np.flatnonzero(untried.any(1) & ~has_room)):
        quickest = np.where(untried, time, np.inf).argmin(1)
        has_room[open_ones] = _fits_in(problem, plan, components[open_ones], quickest[open_ones])
        untried &= kind != chosen(kind, quickest)[:, None]
    return has_room


def _fits_in(problem: ProblemData, plan: Plan, components: Indices, work: Indices) -> Mask:
    """For some pieces of work, each by itself, whether the plan's schedule has room for it."""
    deadline = problem.limits.most_time
    if plan.jobs is None:
        levels = np.tile(plan.levels, (len(components), 1))
        levels[np.arange(len(components)), components] = work
        return makespans_in(problem, levels, [order_of(problem, plan)] * len(levels)) <= deadline
    given, with_all = given_jobs(problem, plan), plan.levels.copy()
    with_all[components] = work
    order, jobs = as_given(problem, plan.levels, given), marked_jobs(problem, with_all, given)
    job_of = np.cumsum(with_all > 0) - 1
    place, roster = workforce_of(problem).place, order.roster
    now = roster.start[order.jobs.begun].max(initial=0) if plan.now is None else plan.now
    board = Board(place, jobs, now, deadline)
    for job in np.flatnonzero(~np.isin(order.components, components)).tolist():
        board.book(
            job_of[order.components[job]], roster.start[job], roster.people[job], roster.end[job]
        )
    return np.array([has_room(board, job) for job in job_of[components].tolist()])
