"""From levels to finished plans: their figures in float64, and their schedules."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._problem import Problem
from jaxfleet._result import Limit, Operation, Plan
from jaxfleet.io._given_plan import checked_levels, checked_order
from jaxfleet.planning._front import Levels, Proof
from jaxfleet.planning._limits import capable, ceiling
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Options
from jaxfleet.scheduling._schedule import schedule_many
from jaxfleet.scheduling._timetable import Schedule, timetables


def _operations(problem: Problem, schedule: Schedule) -> tuple[Operation, ...]:
    place, station = np.nonzero(schedule.bay[schedule.order])
    stays = schedule.order[place], station
    names = np.array(problem.units, object)[stays[0]], np.array(problem.stations, object)[station]
    columns = (*names, schedule.bay[stays], schedule.start[stays], schedule.end[stays])
    return tuple(map(Operation._make, zip(*(column.tolist() for column in columns), strict=True)))


def finished(
    menu: Menu, levels: Levels, schedules: Sequence[Schedule], proof: Proof | None = None
) -> list[Plan]:
    """The plans of ``levels[plan, component]`` with their schedules."""
    problem, front, plans = menu.problem, menu.scored(levels), []
    sizes = dict(zip(problem.units, np.diff(menu.structure.unit_starts).tolist(), strict=True))
    figures = zip(front.cost.tolist(), front.capability.tolist(), front.risk.tolist(), strict=True)
    for row, schedule, (cost, capability, risk) in zip(levels, schedules, figures, strict=True):
        broken: dict[Limit, object] = {
            "budget": cost > ceiling(problem.budget),
            "min_capability": not capable(capability, problem.min_capability),
            "max_time": schedule.makespan > ceiling(problem.max_time),
            "min_level": (row < problem.min_level).any(),
            "max_level": (row > problem.max_level).any(),
        }
        bound = (
            min(proof.cheapest(capability, risk), cost) if proof and not broken["budget"] else None
        )
        own = row.astype(np.int32)
        own.flags.writeable = False
        plans.append(
            Plan(
                cost=cost,
                capability=capability,
                risk=risk,
                makespan=schedule.makespan,
                cost_bound=bound,
                levels=own,
                unit_sizes=sizes,
                order=tuple(problem.units[unit] for unit in schedule.order.tolist()),
                operations=_operations(problem, schedule),
                broken_limits=tuple(limit for limit, breaks in broken.items() if breaks),
            )
        )
    return plans


def scheduled(
    menu: Menu, levels: Levels, options: Options, orders: ArrayLike | None = None
) -> list[Schedule]:
    """Stage two for all the plans at once. No schedule is longer than that of a given order."""
    if not len(levels):
        return []
    return schedule_many(
        menu.station_times(levels),
        menu.problem._bays,
        seed=options.seed,
        preset="paper" if options.method == "mssa-paper" else "default",
        start_orders=orders,
        progress=options.progress,
    )


def evaluate(
    problem: Problem,
    levels: ArrayLike | Mapping[str, Sequence[int]],
    *,
    order: Sequence[str] | None = None,
    seed: int = 0,
) -> Plan:
    """Score and schedule one plan. It may break limits; ``broken_limits`` then names them.

    Args:
        problem: The problem.
        levels: A whole level for each component, in component order or under each unit's name.
        order: The units' names in workshop order. By default, a short order is searched for.
        seed: The seed of that search.

    Raises:
        InputError: If the levels or the order do not fit the problem.
    """
    options, menu = Options(seed=seed), Menu(problem)
    rows = checked_levels(problem, levels)[None]
    if order is None:
        schedules = scheduled(menu, rows, options)
    else:
        orders = [checked_order(problem, order)]
        schedules = timetables(menu.station_times(rows), orders, problem._bays)
    return finished(menu, rows, schedules)[0]
