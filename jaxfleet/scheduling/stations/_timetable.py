"""Schedules: every start and end that follows from an order, in float64 on the host."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfleet.scheduling.stations._bounds import lower_bound

Stop: TypeAlias = Literal[
    "exhausted", "lower_bound", "steps", "time_limit", "interrupted", "target", "given"
]

ROUNDING = 1e-12
"""The relative difference that adding the same times in another order can make."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """An order of the units through the workshop, and the timetable that follows from it.

    Attributes:
        makespan: When the last unit is done.
        lower_bound: No order has a shorter makespan.
        order: The units' row numbers, from 0, in the order in which the stations take them.
        start: By unit and station, when the operation begins. Units are in the rows as given.
        end: When it ends; the same as ``start`` at a station that the unit passes.
        bay: The bay, numbered from 1; 0 at a station that the unit passes.
        stopped_by: Why the search ended: ``exhausted`` (no order was left to try),
            ``lower_bound``, ``steps``, ``time_limit`` or ``interrupted``.
        search_time: The seconds spent searching.
        compile_time: The seconds spent compiling.
    """

    makespan: float
    lower_bound: float
    order: NDArray[np.intp] = field(repr=False)
    start: NDArray[np.float64] = field(repr=False)
    end: NDArray[np.float64] = field(repr=False)
    bay: NDArray[np.int32] = field(repr=False)
    stopped_by: Stop
    search_time: float = 0.0
    compile_time: float = 0.0

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no order has a shorter makespan."""
        return self.makespan <= self.lower_bound


def timetables(
    times: ArrayLike, orders: ArrayLike, bays: tuple[int, ...], bounds: NDArray | None = None
) -> list[Schedule]:
    """The schedules of ``times[plan, unit, station]`` in the given ``orders[plan, unit]``.

    ``bounds`` are the plans' lower bounds, where the caller has them already.
    """
    times, orders = np.asarray(times, np.float64), np.asarray(orders, np.intp)
    start, end, bay = operations(times, orders, bays)
    makespans = end.max((1, 2))
    if bounds is None:
        bounds = lower_bound(times, bays)
    bounds = np.where(makespans <= bounds * (1 + ROUNDING), makespans, bounds)
    return [
        Schedule(float(makespans[i]), float(bounds[i]), order, start[i], end[i], bay[i], "given")
        for i, order in enumerate(orders)
    ]


def operations(
    times: NDArray[np.float64], orders: NDArray, bays: tuple[int, ...]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int32]]:
    """Start, end and bay by plan, unit and station, worked out a diagonal at a time."""
    plans, units, stations = times.shape
    plan = np.arange(plans)[:, None]
    ordered = times[plan, orders]
    start, bay = np.zeros(times.shape), np.zeros(times.shape, np.int32)
    ready = np.zeros((plans, units))
    exists = np.arange(min(max(bays), units)) < np.array(bays)[:, None]
    free = np.tile(np.where(exists, 0, np.inf), (plans, 1, 1))
    for diagonal in range(units + stations - 1):
        station = np.arange(max(0, diagonal - units + 1), min(stations, diagonal + 1))
        place = diagonal - station
        time = ordered[:, place, station]
        visits = time > 0
        first = free[:, station].argmin(-1)
        frees, arrives = free[plan, station, first], ready[:, place]
        begins = np.where(visits, np.maximum(frees, arrives), arrives)
        free[plan, station, first] = np.where(visits, begins + time, frees)
        ready[:, place] = begins + time
        start[:, place, station] = begins
        bay[:, place, station] = (first + 1) * visits
    by_unit = plan, orders.argsort(1)
    start = start[by_unit]
    return start, start + times, bay[by_unit]
