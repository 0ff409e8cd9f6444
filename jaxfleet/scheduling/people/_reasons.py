"""Why a plan cannot be staffed in time: the trade, the bays, the unit or the job in the way."""

from math import inf

import numpy as np

from jaxfleet._core import Levels, amount, quoted
from jaxfleet.problem import Plan, ProblemData
from jaxfleet.scheduling.people._lower_bound import earliest_times, lower_bound
from jaxfleet.scheduling.people._rosters import stays
from jaxfleet.scheduling.people._staffed import workforce_of
from jaxfleet.staff import SLACK

_NEARLY_ALL = 0.8  # From this share of the time on, the bays are named too.


def _is_ruled_out(problem: ProblemData, levels: Levels, deadline: float) -> bool:
    """Whether it is proven that the plan cannot be staffed by then."""
    time = lower_bound(workforce_of(problem).place, problem.jobs(levels)).time
    return time == inf or time > deadline + SLACK


def in_the_way(problem: ProblemData, plan: Plan) -> str:
    """A sentence or two on a plan that is late."""
    workforce, jobs = workforce_of(problem), problem.jobs(plan.levels)
    place, at, deadline = workforce.place, problem.clock.in_words, problem.limits.most_time
    bound, components = lower_bound(place, jobs), np.flatnonzero(plan.levels)
    work = jobs.time @ place.pools.need[jobs.crew]
    last = min(deadline, place.due[jobs.unit].max(initial=0))
    hours, by_when = place.staff.hours_until(last), "in that time"
    if last < deadline:
        by_when = f"until its last unit is due at {at(last)}"
    have = np.array([hours[members].sum() for members in place.pools.members])
    if not _is_ruled_out(problem, plan.levels, deadline):
        return _fullest(problem, plan, work / np.maximum(have, SLACK))
    until = "are never done" if bound.time == inf else f"take until {at(bound.time)}"
    if bound.cause == "pool":
        return (
            f"It has {amount(work[bound.which])} h of work for {place.pool_name(bound.which)}, "
            f"who have {amount(have[bound.which])} h {by_when}; their jobs {until}."
        )
    if bound.cause == "bays":
        return f"With {place.bays} as the number of bays, its units {until}."
    if bound.cause == "unit":
        room, due = place.room[bound.which], place.due[bound.which]
        crowded = f", with people_on_unit at {room:.0f}," if room < len(place.staff.names) else ""
        missed = f"are not done when it is due at {at(due)}" if bound.time == inf > due else until
        return f"The jobs of {quoted(problem.units[bound.which])}{crowded} {missed}."
    end, due = earliest_times(place, jobs)[1][bound.which], place.due[jobs.unit[bound.which]]
    name = problem.job_name(components[bound.which])
    if end == inf:
        return f"The people's hours run out before {name} can be done."
    return f"{name} cannot end before {at(end)}" + (
        f", and its unit is due at {at(due)}." if end > due else "."
    )


def _fullest(problem: ProblemData, plan: Plan, shares: np.ndarray) -> str:
    """With no proof, the trade and the bays that have least to spare, and a job that is late."""
    place, jobs, sentences = workforce_of(problem).place, plan.jobs or (), []
    if shares.max(initial=0) > 0:
        trade = place.pool_name(int(shares.argmax()))
        sentences.append(f"It takes {shares.max():.0%} of the hours of {trade}, the busiest trade.")
    if place.bays is not None and jobs:
        times = np.array([(job.start, job.end) for job in jobs]).T
        _, comes, goes = stays(problem.unit_of[plan.levels > 0], *times)
        held = sum(map(place.staff.open_hours, comes, goes))
        if held >= _NEARLY_ALL * place.bays * place.staff.open_hours(0, plan.makespan):
            sentences.append(f"The bays ({place.bays}) are full most of the time.")
    if plan.clashes:
        sentences.append(plan.clashes[0])
    elif jobs:
        last_job = max(range(len(jobs)), key=lambda job: jobs[job].end)
        name = problem.job_name(np.flatnonzero(plan.levels)[last_job])
        sentences.append(f"Its last job, {name}, ends at {problem.clock.in_words(plan.makespan)}.")
    return " ".join(sentences)
