"""Step five: the result, with its options, its reasons and what more would buy."""

from dataclasses import replace

import numpy as np

from jaxfleet._core import Floats
from jaxfleet.explain._finish import finished, without_unfinished
from jaxfleet.explain._more import what_more_would_buy
from jaxfleet.explain._recommended import recommendation
from jaxfleet.explain._shortfall import why_no_plan
from jaxfleet.problem import Result, Shortfall, Status
from jaxfleet.solve import Task, with_better_candidates
from jaxfleet.solve.fronts import Proof, Solution, ends_and_knees, shortlist, worth_choosing


def explained(task: Task, solution: Solution) -> Result:
    """The result of a solution whose plans are final."""
    if not solution.chosen:
        outcome = why_no_plan(task, solution)
        if isinstance(outcome, Shortfall):
            return infeasible(task, outcome, solution)
        solution = outcome
    result, solution = _of_the_front(task, solution)
    if not task.problem.has_total:
        return result
    plan, costs, interrupted = recommendation(
        task, solution._replace(interrupted=result.interrupted)
    )
    return replace(result, recommended=plan, limit_costs=costs, interrupted=interrupted)


def _of_the_front(task: Task, solution: Solution) -> tuple[Result, Solution]:
    """With what more would buy. That search may better the solution."""
    result = _of_plans(task, solution)
    if task.options.method != "exact" or solution.interrupted:
        return result, solution
    try:
        binding, to_order = what_more_would_buy(task, solution, result.options)
        improved, moved = with_better_candidates(task, solution)
    except KeyboardInterrupt:
        return replace(result, interrupted=True), solution
    if improved is not solution:
        options = tuple(dict.fromkeys(moved[plan] for plan in result.options))
        result = replace(_of_plans(task, improved), options=options)
        # Where two options have become one, what was found for the first stands.
        firsts = {moved[extra.plan]: extra.plan for extra in reversed(to_order)}
        kept = (extra for extra in to_order if extra.plan in firsts.values())
        to_order = tuple(replace(extra, plan=moved[extra.plan]) for extra in kept)
    return replace(result, binding=binding, to_order=to_order), improved


def _of_plans(task: Task, solution: Solution) -> Result:
    options, proof = task.options, solution.proof
    plans = tuple(finished(task.problem, solution.timetables, proof))
    if options.evenly:
        chosen = shortlist(plans, range(len(plans)), options.bands)
    elif task.limits.max_time is None:
        chosen = shortlist(plans, worth_choosing(plans, task.limits), options.bands)
    else:
        chosen = ends_and_knees(plans, options.bands)
    status: Status = "heuristic"
    if proof:
        status = "optimal" if proof.complete else "bounded"
    return Result(
        options.method,
        status,
        plans,
        chosen,
        _bound(proof),
        interrupted=solution.interrupted,
        solver=solution.solver,
    )


def infeasible(task: Task, shortfall: Shortfall, solution: Solution | None = None) -> Result:
    """The result that has no plan, but a shortfall."""
    shortfall = replace(shortfall, nearest=without_unfinished(task.problem, shortfall.nearest))
    result = Result(task.options.method, "infeasible", (), (), _bound(None), shortfall)
    if solution is None:
        return result
    bound, interrupted = _bound(solution.proof), solution.interrupted
    return replace(result, bound=bound, interrupted=interrupted, solver=solution.solver)


def _bound(proof: Proof | None) -> Floats:
    return np.column_stack([proof.step_bound.cost, proof.heights]) if proof else np.zeros((0, 2))
