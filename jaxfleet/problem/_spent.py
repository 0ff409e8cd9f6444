"""A part that fails after its job: the job stays paid for, and the part needs another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet.model import chosen
from jaxfleet.problem._data import ProblemData, Spent
from jaxfleet.problem._result import LostJob


def after_spent(problem: ProblemData, jobs: Sequence[LostJob]) -> ProblemData:
    """The problem as those jobs have left it, with their parts failed. They are in order of time.

    A problem that has its spent jobs already is returned as it is.
    """
    for job in jobs[len(problem.spent) :]:
        problem = _after(problem, job)
    return problem


def could_be_spent(problem: ProblemData, job: LostJob) -> bool:
    """Whether a stored job is work that one of the problem's failed parts can have had."""
    if job.component >= len(problem.unit_of) or not problem.fleet.failed[job.component]:
        return False
    return job.level < len(problem.level_names(job.component))


def _after(problem: ProblemData, job: LostJob) -> ProblemData:
    fleet, this = problem.fleet, np.arange(len(problem.unit_of)) == job.component
    levels = (job.level * this).astype(np.int32)
    before = replace(problem, fleet=fleet.replace(failed=_failed_before(problem, job)))
    actions = before.actions
    cost = float(actions.cost[job.component, job.level])
    use = actions.use(levels[None], len(problem.resources))[0]

    return replace(
        problem,
        fleet=before.fleet_after(levels).replace(failed=fleet.failed),
        errors=before.errors_after(levels),
        has_age=problem.has_age | chosen(before.renews, levels),
        min_level=np.where(levels >= problem.min_level, 0, problem.min_level).astype(np.int32),
        spent=(*problem.spent, Spent(job, cost, use)),
    )


def _failed_before(problem: ProblemData, job: LostJob) -> np.ndarray:
    """The fleet's leaf ``failed``, with the job's part as it was when the job began."""
    failed = np.array(problem.fleet.failed)
    failed[job.component] = job.why == "failed"
    if (index := problem.fleet.index) and not index.exists(failed)[job.component, job.level]:
        failed[job.component] = not failed[job.component]  # The work is for one status only.
    return failed
