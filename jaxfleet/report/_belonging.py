"""Whether a plan is one for this problem at all."""

import math

import numpy as np

from jaxfleet._core import InputError, Mistake
from jaxfleet.explain import Effects, effects_of
from jaxfleet.model import chosen
from jaxfleet.problem import Plan, ProblemData, after_spent, could_be_spent, given_jobs
from jaxfleet.scheduling.people import staffed_as_given

# Wide enough for another machine's rounding, and far below any real change to a problem.
_TOLERANCE = 1e-7


def checked_effects(problem: ProblemData, plan: Plan) -> Effects:
    """The effects of a plan that passed ``problem_of``, or ``InputError`` if figures differ."""
    effects, actions = effects_of(problem, plan.levels), problem.actions
    units = {name: i for i, name in enumerate(problem.units)}
    stations = {name: i for i, name in enumerate(problem.stations)}
    set_up = sum(problem.setup_time[units[op.unit], stations[op.station]] for op in plan.operations)
    in_bays = sum(op.end - op.start for op in plan.operations)
    work = 0 if problem.workforce else chosen(actions.time, plan.levels).sum()
    for name, stated, found in (
        ("cost", plan.cost, problem.cost(plan.levels)),
        ("capability", plan.capability, effects.capability),
        ("risk", plan.risk, effects.risk),
        ("time in bays", in_bays, work + set_up),
    ):
        if not math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=1e-100):
            figures = f"{stated:.9g} in the result and {found:.9g} in the problem"
            raise _foreign(f"a plan's {name} is {figures}")
    if plan.jobs is not None and not plan.clashes:
        again = staffed_as_given(problem, plan.levels, given_jobs(problem, plan))
        if again.clashes or not math.isclose(again.makespan, plan.makespan, rel_tol=_TOLERANCE):
            raise _foreign("its people cannot work a plan's schedule")
    use = problem.use(plan.levels[None])[0]
    for limit in problem.broken(plan.cost, plan.capability, plan.makespan, use):
        if limit not in plan.broken_limits:
            raise _foreign(f"a plan breaks the problem's {limit}")
    return effects


def problem_of(problem: ProblemData, plan: Plan, within_bounds: bool = True) -> ProblemData:
    """The problem after the plan's spent jobs.

    Raises:
        InputError: If the plan has other units, levels, stations or bays than the problem.
    """
    sizes = np.bincount(problem.unit_of).tolist()
    if list(plan.unit_sizes.items()) != list(zip(problem.units, sizes, strict=True)):
        raise _foreign("the units or their components differ")
    if tuple(plan.resources) != problem.resources:
        raise _foreign("the resources differ")
    if not all(could_be_spent(problem, job) for job in plan.spent):
        raise _foreign("a part that failed after its job works here")
    problem = after_spent(problem, plan.spent)
    exists = plan.levels.max() <= problem.fleet.levels and chosen(problem.exists, plan.levels).all()
    if not exists or (
        within_bounds and problem.broken_bounds(plan.levels).keys() - {*plan.broken_limits}
    ):
        raise _foreign("a plan has a level that the problem does not allow")
    bays = dict(zip(problem.stations, problem.bays, strict=True))
    if any(op.bay > bays.get(op.station, 0) for op in plan.operations):
        raise _foreign("the stations or their bays differ")
    if (plan.jobs is None) != (problem.workforce is None):
        raise _foreign("only one of them has people")
    if problem.workforce and plan.jobs is not None:
        known = set(problem.workforce.place.staff.names)
        if len(plan.jobs) != np.count_nonzero(plan.levels) or not all(
            known.issuperset(job.people) for job in plan.jobs
        ):
            raise _foreign("the people or the jobs differ")
    return problem


def _foreign(difference: str) -> InputError:
    remedy = "Give the problem that was planned, or plan this one"
    return InputError(Mistake(f"is not of this problem: {difference}. {remedy}", "result"))
