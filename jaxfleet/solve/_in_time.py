"""Step three: a schedule for each plan, and other plans in place of those that are late."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from jaxfleet._core import concatenated
from jaxfleet.instance import Targets
from jaxfleet.solve._find import by_prices
from jaxfleet.solve._small import complete_front
from jaxfleet.solve._task import Task
from jaxfleet.solve.fronts import SAME, Solution, scored, spread
from jaxfleet.solve.prices import ON_THE_COST, Passes
from jaxfleet.solve.repair import Tries


def fit_in_time(task: Task, solution: Solution) -> Solution:
    """The solution with the timetables of plans that are all in time."""
    if not solution.chosen:
        return solution
    if not solution.within_loads:
        solution = scheduled(task, solution)
        if solution.interrupted or all(one.in_time for one in solution.timetables):
            return without_late(solution)
    fitted = _fitted(task, solution)
    if fitted.chosen:
        return without_late(scheduled(task, fitted))
    if not solution.timetables:
        cheapest = solution._replace(chosen=solution.chosen[:1], interrupted=fitted.interrupted)
        solution = scheduled(task, cheapest)
    if (solution := without_late(solution)).chosen:
        return solution._replace(interrupted=fitted.interrupted)
    best = scheduled(task, fitted._replace(chosen=fitted.front[-1:]))
    return best._replace(chosen=fitted.chosen, overrunning=solution.overrunning)


def scheduled(task: Task, solution: Solution) -> Solution:
    """With short schedules for the chosen plans, in time or not; after Ctrl-C, with quick ones."""
    if not solution.chosen:
        return solution
    shortest = partial(task.scheduler.shortest, solution.chosen.all_levels(), solution.timetables)
    if not solution.interrupted:
        with suppress(KeyboardInterrupt):
            return solution._replace(timetables=shortest())
    return solution._replace(timetables=shortest(0), interrupted=True)


def without_late(solution: Solution) -> Solution:
    """With only those of the chosen plans that are in time."""
    in_time = np.array([one.in_time for one in solution.timetables], bool)
    if in_time.all():
        return solution
    quickest = min(solution.timetables, key=lambda one: one.makespan)
    return solution._replace(
        chosen=solution.chosen[in_time],
        proof=solution.proof and replace(solution.proof, complete=False),
        timetables=[one for one in solution.timetables if one.in_time],
        overrunning=None if in_time.any() else quickest,
    )


def along_found(task: Task, solution: Solution) -> Solution:
    """With the front of the plans that are known to fit, and the timetables that show it."""
    found, limits = task.found, task.limits
    best = found.front()
    numbered = replace(found.plans[best], levels=best.astype(np.int32).__getitem__)
    chosen = spread(numbered.within(limits), task.options.count).all_levels().astype(np.int64)
    timetables = [found.timetables[plan] for plan in (chosen if len(chosen) else best[-1:])]
    return solution._replace(
        front=found.plans[best], chosen=found.plans[chosen], timetables=timetables
    )


def with_better_candidates(task: Task, solution: Solution) -> tuple[Solution, list[int]]:
    """With each chosen plan replaced by any candidate that beats it; and where each went.

    The what-ifs search the problem as it is too, and now and then find such plans.
    """
    found, chosen, best = task.found, solution.chosen, task.found.front()
    as_capable = np.searchsorted(found.plans.log_odds[best], chosen.log_odds - SAME)
    rival = best[np.minimum(as_capable, len(best) - 1)] if len(best) else as_capable
    beaten = as_capable < len(best)
    beaten[beaten] = found.plans.cost[rival[beaten]] < chosen.cost[beaten] * (1 - SAME)
    if len(best) and found.plans.log_odds[best[-1]] > chosen.log_odds[-1] + SAME:
        beaten[-1], rival[-1] = True, best[-1]
    if not beaten.any():
        return solution, list(range(len(chosen)))
    levels, timetables = chosen.all_levels().copy(), list(solution.timetables)
    levels[beaten] = found.plans.levels(rival[beaten])
    starts = [found.timetables[plan] for plan in rival[beaten]] if task.problem.timed else ()
    for place, one in zip(
        np.flatnonzero(beaten), task.scheduler.shortest(levels[beaten], starts), strict=True
    ):
        timetables[place] = one
    plans = scored(task.untimed, levels)
    kept = plans.undominated_indices()
    moved = np.searchsorted(plans.log_odds[kept], plans.log_odds - SAME)
    improved = solution._replace(chosen=plans[kept], timetables=[timetables[i] for i in kept])
    return improved, moved.tolist()


def _fitted(task: Task, solution: Solution) -> Solution:
    """A front of plans that fit: the complete one, or else the repair loop's."""
    task.found.add(solution.timetables)
    try:
        if solution.solver != "prices":
            if small := complete_front(task, solution, timed=True):
                return along_found(task, small)
            solution = by_prices(task, solution)
        if task.passes and task.passes.runs:
            _repair(task, task.passes, solution.interrupted)
    except KeyboardInterrupt:
        solution = solution._replace(interrupted=True)
    solution = solution._replace(proof=solution.proof and replace(solution.proof, complete=False))
    return along_found(task, solution)


def _repair(task: Task, passes: Passes, interrupted: bool) -> None:
    """Fit plans along the planner's front, and the quickest plan of all."""
    limits, quickest = task.limits, task.problem.actions.quickest[None]
    plans = spread(passes.front.within(limits) or passes.front, task.options.plans_to_fit)
    at_its_cost = scored(task.untimed, quickest).cost * ON_THE_COST
    targets = Targets.within(passes.capacity, at_its_cost)
    if plans:
        targets = concatenated(passes.targets_of(plans), targets)
    ends = np.flatnonzero((targets.most == passes.capacity).all(1)[:-1])
    priced = passes.with_prices(np.vstack([plans.all_levels(), quickest]))
    tries = Tries(targets, np.zeros(len(targets.most), int), priced)
    task.repair.fit_front(tries, ends, limits, interrupted)
