"""Step five: the result, with its options, its reasons and what more would buy."""

from dataclasses import replace

import numpy as np

from jaxfleet._core import Floats
from jaxfleet.explain._finish import finished, without_unfinished
from jaxfleet.explain._more import what_more_would_buy
from jaxfleet.explain._shortfall import why_no_plan
from jaxfleet.problem import Result, Shortfall, Status
from jaxfleet.solve import Task, with_better_candidates
from jaxfleet.solve.fronts import Proof, Solution, shortlist, worth_choosing


def explained(task: Task, solution: Solution) -> Result:
    """The result of a solution whose plans are final."""
    if not solution.chosen:
        outcome = why_no_plan(task, solution)
        if isinstance(outcome, Shortfall):
            return infeasible(task, outcome, solution)
        solution = outcome
    result = _of_plans(task, solution)
    if task.options.method != "exact" or solution.interrupted:
        return result
    try:
        binding, to_order = what_more_would_buy(task, solution, result.options)
        improved, moved = with_better_candidates(task, solution)
    except KeyboardInterrupt:
        return replace(result, interrupted=True)
    if improved is not solution:
        options = tuple(dict.fromkeys(moved[plan] for plan in result.options))
        result = replace(_of_plans(task, improved), options=options)
        # Where two options have become one, what was found for the first stands.
        firsts = {moved[extra.plan]: extra.plan for extra in reversed(to_order)}
        kept = (extra for extra in to_order if extra.plan in firsts.values())
        to_order = tuple(replace(extra, plan=moved[extra.plan]) for extra in kept)
    return replace(result, binding=binding, to_order=to_order)


def _of_plans(task: Task, solution: Solution) -> Result:
    options, proof = task.options, solution.proof
    plans = tuple(finished(task.problem, solution.timetables, proof))
    among = range(len(plans)) if options.evenly else worth_choosing(plans, task.limits)
    status: Status = "heuristic"
    if proof:
        status = "optimal" if proof.complete else "bounded"
    return Result(
        options.method,
        status,
        plans,
        shortlist(plans, among, options.bands),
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
