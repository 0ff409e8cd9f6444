"""Both stages, step by step. The searches and the batched planner are loaded only if needed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core._progress import steady
from jaxfleet.planning._binding import binding_limits
from jaxfleet.planning._evaluate import finished, scheduled, scored, without_unfinished
from jaxfleet.planning._front import Front, StageOne
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import best_of, candidates, shortlist, spread
from jaxfleet.planning._shortfall import evident_shortfall, shortfall_of, time_shortfall
from jaxfleet.planning.proof._planner import exact_front
from jaxfleet.planning.search._state import Checkpoint
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import OF_TIME
from jaxfleet.problem._result import Interrupted, Plan, Result, Shortfall, Status


def plan_exactly(problem: ProblemData, options: Options) -> Result:
    """Find plans and their proof, then schedule them."""
    options = options.having(progress=steady(options.progress))
    if shortfall := evident_shortfall(problem, options):
        return _result(problem, shortfall, options)
    found = stage_one(problem, options, prove=True)
    return _unless_interrupted(_stage_two(problem, found, options, refit=True))


def cheapest_plan(problem: ProblemData, options: Options) -> Plan:
    """The cheapest plan that is found within the limits, or else the nearest; with no proof."""
    if shortfall := evident_shortfall(problem, options):
        return shortfall.nearest
    found = stage_one(problem, options := options.having(plans=2), prove=False)
    if found.interrupted:
        raise KeyboardInterrupt
    # With nothing capable enough, the most capable plan has still to be fitted in the time.
    if not found.chosen and found.front:
        problem = problem.limited(replace(problem.limits, min_capability=None))
        found, options = found._replace(chosen=spread(found.front, 1)), options.having(plans=1)
    result = _stage_two(
        problem,
        found._replace(chosen=found.chosen[np.arange(len(found.chosen))[:1]]),
        options,
        refit=True,
    )
    if result.interrupted:
        raise KeyboardInterrupt
    return result.shortfall.nearest if result.shortfall else result.plans[0]


def plan_by_search(
    problems: Sequence[ProblemData], options: Options, checkpoint: Checkpoint
) -> list[Result]:
    """Search for all the fronts in one batch, then choose and schedule plans along each."""
    from jaxfleet.planning.search._search import search

    shortfalls = {problem: evident_shortfall(problem, options) for problem in problems}
    possible = [problem for problem in problems if not shortfalls[problem]]
    searching = options.having(progress=steady(options.progress))
    planned: dict[ProblemData, tuple[Plan, ...]] = {}

    def planner(problem: ProblemData) -> tuple[Plan, ...]:
        exact = searching.having(method="exact")
        found = _stage_two(problem, stage_one(problem, exact, prove=False), exact, refit=True)
        return planned.setdefault(problem, _unless_interrupted(found).plans)

    fronts, interrupted = search(possible, searching, checkpoint, planner)
    # The paper drops the plans that overrun, and a user's own search has kept to the time.
    refit = not options.evenly

    def result(problem: ProblemData) -> Result:
        if shortfall := shortfalls[problem]:
            return _result(problem, shortfall, options)
        front, ensemble = fronts[problem]
        chosen = spread(front.within(problem.limits), options.count, options.evenly)
        steadied = options.having(progress=steady(options.progress))
        found = StageOne(front, chosen, None, interrupted, solver="search")
        if not planned.get(problem):
            return replace(_stage_two(problem, found, steadied, refit), ensemble=ensemble)
        # The planner's plans fit in the time already, and a search's archive may have dropped some.
        found, plans = _scheduled(problem, found, chosen, steadied) if chosen else (found, [])
        plans = best_of([*_feasible(plans), *planned[problem]], options.count)
        return replace(_result(problem, plans, steadied, found), ensemble=ensemble)

    if interrupted:
        begun = [problem for problem, (front, _) in fronts.items() if front]
        raise Interrupted(result(begun[-1] if begun else possible[0]))
    return [_unless_interrupted(result(problem)) for problem in problems]


def _stage_two(problem: ProblemData, found: StageOne, options: Options, refit: bool) -> Result:
    """Schedule the chosen plans; ``refit`` replaces those that overrun."""
    if not found.chosen:
        shortfall = shortfall_of(problem, found, options)
        if set(shortfall.nearest.broken_limits) - OF_TIME:
            return _result(problem, shortfall, options, found)
        only = scored(problem, shortfall.nearest.levels[None])
        found = found._replace(front=only, chosen=only)

    found, plans = _scheduled(problem, found, found.chosen, options)
    if any(OF_TIME.intersection(plan.broken_limits) for plan in plans):
        return _in_time(problem, found, plans, options, refit)
    outcome = _feasible(plans) or shortfall_of(problem, found, options)
    return _result(problem, outcome, options, found)


def _scheduled(
    problem: ProblemData, found: StageOne, chosen: Front, options: Options
) -> tuple[StageOne, list[Plan]]:
    """Some plans of the front, finished; after Ctrl-C, hastily."""
    levels = chosen.all_levels()
    orders = found.orders and found.orders(levels)
    try:
        schedules = scheduled(problem, levels, options, orders, hasty=found.interrupted)
    except KeyboardInterrupt:
        found = found._replace(interrupted=True)
        schedules = scheduled(problem, levels, options, orders, hasty=True)
    return found, finished(problem, levels, schedules, found.proof)


def stage_one(problem: ProblemData, options: Options, prove: bool) -> StageOne:
    """Plans within the budget and the resources, which need not fit in the time."""
    if problem.resources or problem.workforce:
        from jaxfleet.planning.limits._planner import within_resources

        return within_resources(problem, options, prove)
    found = exact_front(problem, problem.limits, options.count, options.effort, options.progress)
    return found if prove else found._replace(proof=None)


def _in_time(
    problem: ProblemData, found: StageOne, plans: list[Plan], options: Options, refit: bool
) -> Result:
    """Where some plans overrun ``max_time``: others that fit, or else just those that do."""
    from jaxfleet.planning.limits._planner import within_time

    nearest = quickest = min(plans, key=lambda plan: plan.makespan)
    if refit and not found.interrupted:
        progress = steady(lambda phase, done: options.progress(f"{phase} under max_time", done))
        found = within_time(problem, found, options.having(progress=progress))
        if found.front:
            found, plans = _scheduled(
                problem, found, found.chosen or spread(found.front, 1), options
            )
            nearest = plans[-1]
    else:
        found = found._replace(proof=found.proof and replace(found.proof, complete=False))
    proven = found.proof is not None and found.proof.rules_out(problem.limits)
    outcome = _feasible(plans) or time_shortfall(problem, nearest, quickest, proven)
    return _result(problem, outcome, options, found)


def _feasible(plans: list[Plan]) -> list[Plan]:
    return [plan for plan in plans if not plan.broken_limits]


def _result(
    problem: ProblemData,
    outcome: list[Plan] | Shortfall,
    options: Options,
    found: StageOne | None = None,
) -> Result:
    proof, interrupted = (found.proof, found.interrupted) if found else (None, False)
    solver = found.solver if found else None
    bound = np.column_stack([proof.step_bound.cost, proof.heights]) if proof else np.zeros((0, 2))
    if isinstance(outcome, Shortfall):
        outcome = replace(outcome, nearest=without_unfinished(problem, outcome.nearest))
        return Result(
            options.method, "infeasible", (), (), bound, outcome, None, interrupted, (), solver
        )
    status: Status = "heuristic"
    if proof:
        status = "optimal" if proof.complete else "bounded"
    among = range(len(outcome)) if options.evenly else candidates(outcome, problem.limits)
    chosen = shortlist(outcome, among, options.bands)
    plans, proven = tuple(outcome), proof and not interrupted
    binding = binding_limits(problem, found, plans[-1]) if found and proven else ()
    result = Result(
        options.method, status, plans, chosen, bound, None, None, interrupted, binding, solver
    )
    if not (found and proven and (problem.workforce or np.isfinite(problem.available).any())):
        return result
    from jaxfleet.planning.limits._to_order import what_to_order

    try:
        return replace(result, to_order=what_to_order(problem, plans, chosen, options, found))
    except KeyboardInterrupt:
        return replace(result, interrupted=True)


def _unless_interrupted(result: Result) -> Result:
    if result.interrupted:
        raise Interrupted(result)
    return result
