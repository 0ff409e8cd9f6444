"""Both stages, step by step. The searches and the time limit's code are loaded only if needed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core._progress import steady
from jaxfleet.planning._evaluate import finished, scheduled, scored
from jaxfleet.planning._front import StageOne
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import candidates, shortlist, spread
from jaxfleet.planning._shortfall import capability_shortfall, evident_shortfall, time_shortfall
from jaxfleet.planning.exact._planner import exact_front
from jaxfleet.planning.search._state import Checkpoint
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Interrupted, Plan, Result, Shortfall, Status


def plan_exactly(problem: ProblemData, options: Options) -> Result:
    """Find plans and their proof, then schedule them."""
    options = options.having(progress=steady(options.progress))
    if shortfall := evident_shortfall(problem, options):
        return _result(problem, shortfall, options)
    found = exact_front(problem, problem.limits, options.count, options.effort, options.progress)
    return _unless_interrupted(_stage_two(problem, found, options, refit=True))


def plan_by_search(
    problems: Sequence[ProblemData], options: Options, checkpoint: Checkpoint
) -> list[Result]:
    """Search for all the fronts in one batch, then choose and schedule plans along each."""
    from jaxfleet.planning.search._search import search

    shortfalls = {problem: evident_shortfall(problem, options) for problem in problems}
    possible = [problem for problem in problems if not shortfalls[problem]]
    searching = options.having(progress=steady(options.progress))
    fronts, interrupted = search(possible, searching, checkpoint)
    # The paper drops the plans that overrun, and a user's own search has kept to the time.
    refit = not options.evenly

    def result(problem: ProblemData) -> Result:
        if shortfall := shortfalls[problem]:
            return _result(problem, shortfall, options)
        front, ensemble = fronts[problem]
        chosen = spread(front.within(problem.limits), options.count, options.evenly)
        own = options.having(progress=steady(options.progress))
        found = StageOne(front, chosen, None, interrupted)
        return replace(_stage_two(problem, found, own, refit), ensemble=ensemble)

    if interrupted:
        raise Interrupted(result([problem for problem, (front, _) in fronts.items() if front][-1]))
    return [_unless_interrupted(result(problem)) for problem in problems]


def _stage_two(problem: ProblemData, found: StageOne, options: Options, refit: bool) -> Result:
    """Schedule the chosen plans; ``refit`` replaces those that overrun."""
    if not found.chosen:
        shortfall = capability_shortfall(problem, found, options)
        if set(shortfall.nearest.broken_limits) - {"max_time"}:
            return _result(problem, shortfall, options, found)
        only = scored(problem, shortfall.nearest.levels[None])
        found = found._replace(front=only, chosen=only)

    levels = found.chosen.all_levels()
    try:
        schedules = scheduled(problem, levels, options, hasty=found.interrupted)
    except KeyboardInterrupt:
        found, schedules = (
            found._replace(interrupted=True),
            scheduled(problem, levels, options, hasty=True),
        )
    plans = finished(problem, levels, schedules, found.proof)
    if any("max_time" in plan.broken_limits for plan in plans):
        return _in_time(problem, found, plans, options, refit and not found.interrupted)
    outcome = _feasible(plans) or capability_shortfall(problem, found, options)
    return _result(problem, outcome, options, found)


def _in_time(
    problem: ProblemData, found: StageOne, plans: list[Plan], options: Options, refit: bool
) -> Result:
    """Where some plans overrun ``max_time``: others that fit, or else just those that do."""
    from jaxfleet.planning.timing._fit import fitted_in_time

    nearest = quickest = min(plans, key=lambda plan: plan.makespan)
    if refit:
        fitting, orders, interrupted = fitted_in_time(problem, found.front, plans, options)
        found = found._replace(interrupted=interrupted)
        if fitting:
            feasible = fitting.within(problem.limits)
            levels = spread(feasible or fitting, options.count if feasible else 1).all_levels()
            schedules = scheduled(problem, levels, options, orders(levels))
            plans = finished(problem, levels, schedules, found.proof)
            nearest = plans[-1]
    outcome = _feasible(plans) or time_shortfall(problem, nearest, quickest.makespan)
    off_front = found._replace(proof=found.proof and replace(found.proof, complete=False))
    return _result(problem, outcome, options, off_front)


def _feasible(plans: list[Plan]) -> list[Plan]:
    return [plan for plan in plans if not plan.broken_limits]


def _result(
    problem: ProblemData,
    outcome: list[Plan] | Shortfall,
    options: Options,
    found: StageOne | None = None,
) -> Result:
    proof, interrupted = (found.proof, found.interrupted) if found else (None, False)
    bound = np.column_stack([proof.stairs.cost, proof.heights]) if proof else np.zeros((0, 2))
    if isinstance(outcome, Shortfall):
        return Result(options.method, "infeasible", (), (), bound, outcome, None, interrupted)
    status: Status = "heuristic"
    if proof:
        status = "optimal" if proof.complete else "bounded"
    among = range(len(outcome)) if options.evenly else candidates(outcome, problem.limits)
    chosen = shortlist(outcome, among, options.bands)
    return Result(options.method, status, tuple(outcome), chosen, bound, None, None, interrupted)


def _unless_interrupted(result: Result) -> Result:
    if result.interrupted:
        raise Interrupted(result)
    return result
