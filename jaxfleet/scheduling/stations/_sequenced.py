"""A plan with its schedule at the stations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core import Indices, Levels
from jaxfleet.problem import Operation, ProblemData
from jaxfleet.scheduling.stations._peaks import peaks
from jaxfleet.scheduling.stations._timetable import Schedule, timetables


@dataclass(frozen=True, eq=False)
class Sequenced:
    """The ``Timetable`` of a problem with no people."""

    problem: ProblemData
    levels: Levels
    schedule: Schedule
    clashes: tuple[str, ...] = ()

    @classmethod
    def in_orders(cls, problem: ProblemData, levels: Levels, orders: ArrayLike) -> list[Sequenced]:
        """Some plans, each with its units in a given order."""
        schedules = timetables(problem.station_times(levels), orders, problem.bays)
        return [cls(problem, *pair) for pair in zip(levels, schedules, strict=True)]

    @property
    def makespan(self) -> float:
        return self.schedule.makespan

    @property
    def lower_bound(self) -> float:
        return self.schedule.lower_bound

    @property
    def in_time(self) -> bool:
        return self.makespan <= self.problem.limits.most_time

    @property
    def order(self) -> Indices:
        return self.schedule.order

    def without(self, components: Indices) -> Sequenced:
        levels = self.levels.copy()
        levels[components] = 0
        return self.in_orders(self.problem, levels[None], [self.order])[0]

    def details(self) -> dict[str, Any]:
        problem, schedule = self.problem, self.schedule
        place, station = np.nonzero(schedule.bay[schedule.order])
        cells = schedule.order[place], station
        units, stations = (np.array(names, object) for names in (problem.units, problem.stations))
        figures = schedule.bay[cells], schedule.start[cells], schedule.end[cells]
        columns = (column.tolist() for column in (units[cells[0]], stations[station], *figures))
        return {
            "operations": tuple(map(Operation._make, zip(*columns, strict=True))),
            "peaks": peaks(problem, self.levels, schedule),
        }
