"""Both stages, step by step. The searches and the time limit's code are loaded only if needed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet.planning._evaluate import finished, scheduled, scored
from jaxfleet.planning._front import Front, Proof
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import shortlist, spread
from jaxfleet.planning._shortfall import capability_shortfall, evident_shortfall, time_shortfall
from jaxfleet.planning.exact._planner import exact_front
from jaxfleet.planning.search._state import Checkpoint
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Interrupted, Plan, Result, Shortfall, Status


def plan_exactly(problem: ProblemData, options: Options) -> Result:
    """Merge the front and its proof, then choose and schedule plans along it."""
    if shortfall := evident_shortfall(problem, options):
        return _result(shortfall, options)
    front, proof = exact_front(problem, options.effort, options.progress)
    return _unless_interrupted(_stage_two(problem, front, proof, options, refit=True))


def plan_by_search(
    problems: Sequence[ProblemData], options: Options, checkpoint: Checkpoint
) -> list[Result]:
    """Search for all the fronts in one batch, then choose and schedule plans along each."""
    from jaxfleet.planning.search._search import search

    shortfalls = {problem: evident_shortfall(problem, options) for problem in problems}
    fronts, interrupted = search([p for p in problems if not shortfalls[p]], options, checkpoint)
    # The paper drops the plans that overrun, and a user's own search has kept to the time.
    refit = options.method == "mssa" and not (options.objective or interrupted)

    def result(problem: ProblemData) -> Result:
        if shortfall := shortfalls[problem]:
            return _result(shortfall, options)
        front, ensemble = fronts[problem]
        return replace(_stage_two(problem, front, None, options, refit), ensemble=ensemble)

    if interrupted:
        under_way = [problem for problem, (front, _) in fronts.items() if front][-1]
        raise Interrupted(replace(result(under_way), interrupted=True))
    return [_unless_interrupted(result(problem)) for problem in problems]


def _stage_two(
    problem: ProblemData, front: Front, proof: Proof | None, options: Options, refit: bool
) -> Result:
    """Choose plans along a front and schedule them; ``refit`` replaces those that overrun."""
    if not front.within(problem.limits):
        shortfall = capability_shortfall(problem, front, proof, options)
        if set(shortfall.nearest.broken_limits) - {"max_time"}:
            return _result(shortfall, options, proof)
        front = scored(problem, shortfall.nearest.levels[None])

    levels = spread(front.within(problem.limits), options.count).all_levels()
    plans = finished(problem, levels, scheduled(problem, levels, options), proof)
    if any("max_time" in plan.broken_limits for plan in plans):
        return _in_time(problem, front, proof, plans, options, refit)
    outcome = _feasible(plans) or capability_shortfall(problem, front, proof, options)
    return _result(outcome, options, proof)


def _in_time(
    problem: ProblemData,
    front: Front,
    proof: Proof | None,
    plans: list[Plan],
    options: Options,
    refit: bool,
) -> Result:
    """Where some plans overrun ``max_time``: others that fit, or else just those that do."""
    from jaxfleet.planning.timing._fit import fitted_in_time

    nearest = quickest = min(plans, key=lambda plan: plan.makespan)
    interrupted = False
    if refit:
        fitting, orders, interrupted = fitted_in_time(problem, front, plans, options)
        if fitting:
            feasible = fitting.within(problem.limits)
            levels = spread(feasible or fitting, options.count if feasible else 1).all_levels()
            schedules = scheduled(problem, levels, options, orders(levels))
            plans = finished(problem, levels, schedules, proof)
            nearest = plans[-1]
    outcome = _feasible(plans) or time_shortfall(problem, nearest, quickest.makespan)
    return replace(_result(outcome, options, proof, on_front=False), interrupted=interrupted)


def _feasible(plans: list[Plan]) -> list[Plan]:
    return [plan for plan in plans if not plan.broken_limits]


def _result(
    outcome: list[Plan] | Shortfall,
    options: Options,
    proof: Proof | None = None,
    on_front: bool = True,
) -> Result:
    bound = np.column_stack([proof.cost, proof.heights]) if proof else np.zeros((0, 2))
    if isinstance(outcome, Shortfall):
        return Result(options.method, "infeasible", (), (), bound, outcome)
    status: Status = "heuristic"
    if proof:
        status = "optimal" if proof.complete and on_front else "bounded"
    return Result(options.method, status, tuple(outcome), shortlist(outcome, options.bands), bound)


def _unless_interrupted(result: Result) -> Result:
    if result.interrupted:
        raise Interrupted(result)
    return result
