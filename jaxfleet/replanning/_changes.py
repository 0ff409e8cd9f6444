"""How a plan differs from the work order that it started from."""

import math
from collections.abc import Iterator

import numpy as np

from jaxfleet.problem import Change, GivenJob, GivenPlan, Plan, ProblemData

_SAME_TIME = 1e-7  # hours; a work order's times have twelve digits


def changes_of(problem: ProblemData, issued: GivenPlan, plan: Plan) -> tuple[Change, ...]:
    """One for each job that differs, in component order."""
    given = {job.component: job for job in issued.jobs}
    jobs = dict(zip(np.flatnonzero(plan.levels).tolist(), plan.jobs or (), strict=False))
    starts = {(one.unit, one.station): one.start for one in plan.operations}
    names = problem.workforce.place.staff.names if problem.workforce else ()
    when = problem.time_in_words

    def in_words(component: int, level: int, start: float, people: tuple[str, ...]) -> str:
        time = "" if math.isnan(start) else when(start)
        words = problem.level_names(component)[level], time, "; ".join(people)
        return ", ".join(filter(None, words)) if level else ""

    def changes() -> Iterator[Change]:
        for component in np.flatnonzero(issued.levels | plan.levels).tolist():
            unit, station = problem.unit_of[component], problem.station_of[component]
            place = problem.units[unit], problem.stations[station]
            old = given.get(component, GivenJob(component, None, math.nan))
            new = jobs.get(component)
            was = issued.levels[component], old.start, tuple(names[i] for i in old.people or ())
            now = plan.levels[component], starts.get(place, math.nan), tuple[str, ...]()
            if new:
                now = now[0], new.start, new.people
            elif not problem.workforce:
                was = was[0], issued.operations.get((unit, station), (math.nan,))[0], ()
            before, after = in_words(component, *was), in_words(component, *now)
            if not (before and after):
                kind = "dropped" if before else "added"
            elif was[0] != now[0]:
                kind = "other work"
            elif not math.isnan(now[1]) and not abs(was[1] - now[1]) <= _SAME_TIME:
                kind = "moved"
            elif set(was[2]) != set(now[2]):
                kind = "other people"
            elif new and abs(new.end - old.end) > _SAME_TIME:
                kind, before, after = "other end", when(old.end), when(new.end)
            else:
                continue
            yield Change(*place, int(problem.position[component]), kind, before, after)

    return tuple(changes())
