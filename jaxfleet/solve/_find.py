"""Step two: plans within the budget and the resources, which need not fit in the time yet.

Where no limit but the budget holds the plans back, the exact program's outcome stands. Otherwise a
small problem gets its complete front, and any other the batched planner.
"""

from dataclasses import replace

import numpy as np

from jaxfleet._core import Floats
from jaxfleet.instance import FIRST_RESOURCE
from jaxfleet.solve._small import complete_front
from jaxfleet.solve._task import Task
from jaxfleet.solve.bounds import Prover
from jaxfleet.solve.exact import exact_front, first_look
from jaxfleet.solve.fronts import Proof, Solution, spread
from jaxfleet.solve.prices import Passes

_KNOWN_PLANS = 120  # of the front that heeds no capacity, which are tried as they are


def find_plans(task: Task, prove: bool = True) -> Solution:
    """A front of plans. Unless it is to ``prove`` them, no later step does either."""
    free = _within_the_budget(task)
    free = free if prove else free._replace(proof=None)
    if not _overdraws(task, free):
        return free
    try:
        if small := complete_front(task, free, timed=False):
            return small
    except KeyboardInterrupt:
        free = free._replace(interrupted=True)
    found = by_prices(task, free)
    if found.chosen or found.interrupted or not task.problem.timed:
        return found
    # With time left aside, it shows which limit stands in the way.
    return _passed(task, free, task.lifted(task.untimed.capacity))[0]


def _within_the_budget(task: Task) -> Solution:
    """By the exact program; only a first look, if that shows that other limits are passed."""
    instance, limits, options = task.untimed.at_any_cost or task.untimed, task.limits, task.options
    if task.problem.resources or task.problem.workforce:
        look = first_look(instance, limits, options.count, options.progress)
        if look.interrupted or _overdraws(task, look):
            return look
    return exact_front(instance, limits, options.count, options.effort, options.progress)


def _overdraws(task: Task, solution: Solution) -> bool:
    """Whether the plans pass a resource, or the dearest takes more hours than the people have."""
    problem = task.problem
    if not (problem.resources or problem.workforce):
        return False
    levels = (solution.chosen or solution.front[-1:]).all_levels()
    if problem.overdrawn(task.untimed.takes(levels)[:, FIRST_RESOURCE:]).any():
        return True
    loads = problem.workforce and task.scheduler.loads()
    return bool(loads and (loads.taken_by(levels[-1:]) > loads.most).any())


def by_prices(task: Task, free: Solution) -> Solution:
    """The batched planner's front within all capacities, from a solution that heeds fewer."""
    solution, passes = _passed(task, free, task.instance.capacity)
    task.passes = passes
    return solution._replace(within_loads=task.problem.timed)


def _passed(task: Task, free: Solution, capacity: Floats) -> tuple[Solution, Passes | None]:
    limits, options, instance = task.limits, task.options, task.instance
    known = spread(free.front[limits.affordable(free.front.cost)], _KNOWN_PLANS)
    proof = free.proof and replace(free.proof, complete=False)
    solution = Solution(known[:0], known[:0], proof, "prices", free.interrupted)
    if (tight := replace(instance, capacity=capacity).at_any_cost) is None:
        return solution._replace(proof=proof and Proof(known[:0], known[:0], False)), None
    passes = Passes(task.planner(known[-1:].all_levels()), capacity, limits, options)
    try:
        options.progress("Pricing the limits", 0)
        passes.offer(np.vstack([instance.cheapest, known.all_levels()]))
        passes.survey(known.cost.max(initial=0), 1 if free.interrupted else options.count)
        if not free.interrupted:
            if task.problem.timed:
                task.scheduler.prepare(passes.planner.packing, passes.front[-1:].all_levels())
            if proof and not task.prover:
                task.prover = Prover(tight, passes, limits, options)
            passes.fill_in(options.count)
            passes.polish(options.count, known)
    except KeyboardInterrupt:
        solution = solution._replace(interrupted=True)
    return solution.with_front(passes.front, limits, options.count), passes
