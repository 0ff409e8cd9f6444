"""The list of what is due in this break, and of what will be in the next."""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import amount
from jaxfleet.life import cumulative_hazard
from jaxfleet.model import (
    due_by_date,
    due_by_meter,
    due_by_wear,
    has_own_life,
    is_due,
    run_so_far,
    running_time,
)
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._labels import with_unit

_WORTH_A_WORD = 0.1  # a chance of wearing out


class DueWork(NamedTuple):
    """A component that is due ``now``, or else at the next break; and its limit in words."""

    component: int
    now: bool
    limit: str

    def cells(self, problem: ProblemData) -> list[str]:
        """Its unit, its name, when it is due and its limit, as the cells of a row."""
        unit = problem.units[problem.unit_of[self.component]]
        when = "now" if self.now else "next break"
        return [unit, problem.part_name(self.component), when, self.limit]


def due_work(problem: ProblemData) -> list[DueWork]:
    """What is due now comes first. The mission after the next is taken to be like the next."""
    fleet, age_unit, start = problem.fleet, problem.labels.age_unit, problem.clock.start
    run, found = np.asarray(run_so_far(fleet)), []
    by_wear = due_by_wear(fleet)
    for missions, is_listed in ((1, problem.due), (2, is_due(fleet, 2) & ~problem.due)):
        by_meter, by_date = due_by_meter(fleet, missions), due_by_date(fleet, missions)
        for component in np.flatnonzero(is_listed).tolist():
            limits = []
            if fleet.life_limit is not None and by_meter[component]:
                most = with_unit(float(fleet.life_limit[component]), age_unit)
                limits.append(f"has run {with_unit(run[component], '')} of {most}")
            if fleet.interval_days is not None and fleet.days_since is not None and start:
                left = float(fleet.interval_days[component] - fleet.days_since[component])
                limits += [f"by {start.date() + timedelta(left)}"] if by_date[component] else []
            limits += [wear_in_words(fleet, component)] if by_wear[component] else []
            found.append(DueWork(component, missions == 1, "; ".join(limits)))
    return found


def wear_in_words(fleet: Any, component: int) -> str:
    """A component's reading beside its limit."""
    return f"reads {amount(fleet.wear[component])}, limit {amount(fleet.wear_limit[component])}"


def wearing_out(problem: ProblemData) -> dict[int, float]:
    """The components that may reach their ``wear_limit`` in two missions, with the chances."""
    fleet = problem.fleet
    if fleet.wear is None:
        return {}
    read = np.flatnonzero((fleet.wear >= 0) & has_own_life(fleet) & ~due_by_wear(fleet))
    age, running = fleet.own_age[read], running_time(fleet)[read]
    with np.errstate(over="ignore", invalid="ignore"):
        start, end = (
            cumulative_hazard(at, fleet.own_shape[read], fleet.own_scale[read])
            for at in (age, age + 2 * running)
        )
        chance = -np.expm1(np.nan_to_num(start - end, nan=-np.inf))
    likely = (i for i in np.argsort(-chance, kind="stable") if chance[i] >= _WORTH_A_WORD)
    return {int(read[i]): float(chance[i]) for i in likely}
