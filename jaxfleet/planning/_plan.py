"""One pass through planning: tabulate, plan, schedule and repair, bound, explain."""

from jaxfleet._core import steady
from jaxfleet.explain import evident_shortfall, explained, finished, infeasible, without_unfinished
from jaxfleet.instance import Instance
from jaxfleet.problem import Interrupted, Options, Plan, ProblemData, Result
from jaxfleet.solve import LeastTotal, Task, bounded, find_plans, fit_in_time


def plan_exactly(problem: ProblemData, options: Options) -> Result:
    """The front of scheduled plans, with its proof.

    Raises:
        Interrupted: On Ctrl-C, with the best plans so far.
    """
    task = Task(problem, options.having(progress=steady(options.progress)))
    if shortfall := evident_shortfall(task):
        return infeasible(task, shortfall)
    solution = find_plans(task)
    solution = fit_in_time(task, solution)
    solution = bounded(task, solution)
    return unless_interrupted(explained(task, solution))


def cheapest_plan(problem: ProblemData, options: Options) -> Plan:
    """The cheapest plan that is found within the limits, or else the nearest; with no proof."""
    task = Task(problem, options.having(plans=2))
    if shortfall := evident_shortfall(task):
        return shortfall.nearest
    solution = find_plans(task, prove=False)
    # With nothing capable enough, the most capable plan has still to be fitted in the time.
    wanted = solution.chosen[:1] or solution.front[-1:]
    solution = fit_in_time(task, solution._replace(chosen=wanted))
    if solution.interrupted:
        raise KeyboardInterrupt
    timetables = solution.timetables[:1] or task.scheduler.shortest(task.untimed.cheapest[None])
    return without_unfinished(problem, finished(problem, timetables)[0])


def least_total_plan(problem: ProblemData, total: Instance, options: Options) -> Plan:
    """The best plan that is found for some ``total``, or else the nearest; with no proof."""
    least = LeastTotal(Task(problem, options).for_total(total))
    least.search()
    if not least.has_plan:
        return cheapest_plan(problem, options)
    return finished(problem, [least.timetable()])[0]


def unless_interrupted(result: Result) -> Result:
    """The result of a run that was not stopped. Any other is raised as ``Interrupted``."""
    if result.interrupted:
        raise Interrupted(result)
    return result
