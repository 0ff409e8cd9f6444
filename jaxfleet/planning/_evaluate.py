"""A plan that the user gives."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from jaxfleet.explain import finished, without_unfinished
from jaxfleet.problem import GivenJob, Options, Plan, ProblemData, checked_levels, with_marks
from jaxfleet.scheduling import ALONE, scheduler_for


def evaluated(
    problem: ProblemData,
    levels: ArrayLike | Mapping[str, Sequence[int]],
    order: Sequence[str] | None,
    options: Options,
    jobs: Sequence[GivenJob] = (),
) -> Plan:
    """That plan checked, scored, and scheduled as far as it is not already."""
    plan, scheduler = checked_levels(problem, levels), scheduler_for(problem, options)
    timetable = (
        scheduler.as_given(plan, order, jobs) or scheduler.shortest(plan[None], (), ALONE)[0]
    )
    return without_unfinished(problem, with_marks(finished(problem, [timetable])[0], jobs))
