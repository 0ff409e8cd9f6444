"""A part that fails after its job: the job stays paid for, and the part needs another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet.model import FROM_THE_AGE, chosen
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

    age, renewed = chosen(actions.age, levels), chosen(before.renews, levels)
    leaves = {
        "age": np.where(this, age, fleet.age),
        "survival": np.where(renewed, FROM_THE_AGE, fleet.survival),
    }
    if fleet.run is not None:
        # A partial repair lowers the age, but not what the part has run.
        run = np.where(this & np.less(fleet.run, 0), fleet.age, fleet.run)
        leaves["run"] = np.where(renewed, 0, run)
    if fleet.days_since is not None:
        leaves["days_since"] = np.where(renewed, 0, fleet.days_since)
    errors = problem.errors
    if errors is not None and fleet.age[job.component] > 0:
        kept = np.where(this, age / float(fleet.age[job.component]), 1)
        errors = errors._replace(age=errors.age * kept)
    return replace(
        problem,
        fleet=fleet.replace(**leaves),
        errors=errors,
        has_age=problem.has_age | renewed,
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
