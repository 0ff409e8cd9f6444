"""Planning by sparrow search, for many problems in one batch."""

from collections.abc import Sequence
from dataclasses import replace

from jaxfleet._core import Levels, steady
from jaxfleet.explain import evident_shortfall, explained, infeasible
from jaxfleet.planning._plan import unless_interrupted
from jaxfleet.problem import Interrupted, Options, ProblemData, Result
from jaxfleet.search import Checkpoint, search
from jaxfleet.solve import (
    Task,
    along_found,
    bounded,
    find_plans,
    fit_in_time,
    scheduled,
    without_late,
)
from jaxfleet.solve.fronts import Solution, spread


def plan_by_search(
    problems: Sequence[ProblemData], options: Options, checkpoint: Checkpoint
) -> list[Result]:
    """Search for all the fronts together, then choose and schedule plans along each."""
    tasks = {p: Task(p, options.having(progress=steady(options.progress))) for p in problems}
    shortfalls = {problem: evident_shortfall(task) for problem, task in tasks.items()}
    possible = [problem for problem in problems if not shortfalls[problem]]
    searching = options.having(progress=steady(options.progress))
    planned: dict[ProblemData, Solution] = {}

    def planner(problem: ProblemData) -> Levels:
        task = Task(problem, searching.having(method="exact"))
        solution = planned[problem] = bounded(task, fit_in_time(task, find_plans(task)))
        if solution.interrupted:
            raise Interrupted(explained(task, solution))
        return solution.chosen.all_levels()

    fronts, interrupted = search(possible, searching, checkpoint, planner)

    def result(problem: ProblemData) -> Result:
        task = tasks[problem]
        if shortfall := shortfalls[problem]:
            return infeasible(task, shortfall)
        front, ensemble = fronts[problem]
        chosen = spread(front.within(problem.limits), options.count, options.evenly)
        solution = Solution(front, chosen, None, "search", interrupted)
        if problem in planned and planned[problem].chosen:
            solution = _with_planners(task, solution, planned[problem])
        elif options.evenly:
            # The paper drops the plans that overrun, and a user's own search has kept to the time.
            solution = without_late(scheduled(task, solution))
        else:
            solution = fit_in_time(task, solution)
        return replace(explained(task, solution), ensemble=ensemble)

    if interrupted:
        begun = [problem for problem, (front, _) in fronts.items() if front]
        raise Interrupted(result(begun[-1] if begun else possible[0]))
    return [unless_interrupted(result(problem)) for problem in problems]


def _with_planners(task: Task, searched: Solution, planned: Solution) -> Solution:
    """The best of a search's plans and the planner's, under the planner's proof."""
    if planned.proof and planned.proof.complete:
        return planned._replace(solver="search", interrupted=searched.interrupted)
    searched, found = scheduled(task, searched), task.found
    found.add([*planned.timetables, *searched.timetables])
    solution = searched._replace(proof=planned.proof)
    return along_found(task, solution)
