"""A plan as the sheets that go to the workshop and the stores."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from jaxfleet.formats._sheets import Sheet, workbook
from jaxfleet.formats._versions import FORMATS
from jaxfleet.formats.people._days import BY_THE_CLOCK, Booking, by_the_clock, personal_sheets
from jaxfleet.model._action_index import SPARE, TRADE
from jaxfleet.planning._units import left_down
from jaxfleet.problem._data import NO_WORK, ProblemData
from jaxfleet.problem._result import Plan
from jaxfleet.scheduling.people._clock import Clock
from jaxfleet.tables._writer import Cell, csv_bytes, tidy

_OF_FORMAT_2 = ("spare", "trade", "time")
_OF_PEOPLE = ("people", "issued")
_HINTS = dict.fromkeys(
    ("level", "action"), "To change the work, change level or action, and empty the other."
)
_PEOPLE_HINTS = {
    "people": "Names, with ; between them. Empty: whoever is free.",
    **dict.fromkeys(
        ("date", "from", "start"),
        "To move a job, change date and from, or start. Empty: the first gap.",
    ),
    **dict.fromkeys(
        ("to", "end", "bay"), "This follows from the start and the people. It is not read."
    ),
}


class Line(NamedTuple):
    """One row of a work order. At a station, work that takes no time has no bay, start or end.

    ``issued`` repeats the start, so that a reader can tell whether that or the clock was changed.
    """

    unit: str
    station: str = ""
    position: int | None = None
    component: str = ""
    level: int = 0
    action: str = NO_WORK
    spare: str = ""
    trade: str = ""
    time: float | None = None
    cost: float = 0
    people: str = ""
    bay: int | None = None
    date: str = ""
    from_: str = ""
    to: str = ""
    start: float | None = None
    end: float | None = None
    note: str = ""
    issued: float | None = None


def spare_and_trade(problem: ProblemData, component: int, level: int) -> tuple[str, str]:
    """The names of those that some work takes; empty for none."""
    if not problem.resources:
        return "", ""
    resource, amount = (
        c[component, level] for c in (problem.actions.resource, problem.actions.amount)
    )
    spare, trade = (problem.resources[resource[s]] if amount[s] else "" for s in (SPARE, TRADE))
    if problem.workforce:
        place = problem.workforce.place
        crew = place.crews[problem.work.crew[component, level]]
        trade = "; ".join(place.staff.trades[one] for one in crew)
    return spare, trade


def _line(problem: ProblemData, component: int, level: int) -> Line:
    return Line(
        problem.units[problem.unit_of[component]],
        problem.stations[problem.station_of[component]],
        int(problem.position[component]),
        problem.component_names[component],
        level,
        problem.level_names(component)[level],
        *spare_and_trade(problem, component, level),
        tidy(problem.actions.time[component, level]),
        tidy(problem.actions.cost[component, level]),
    )


def _at_stations(problem: ProblemData, plan: Plan) -> list[Line]:
    """By workshop order of the units, then station, then position."""
    station_number = {name: i for i, name in enumerate(problem.stations)}
    visits: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for component in np.flatnonzero(plan.levels).tolist():
        line = _line(problem, component, int(plan.levels[component]))
        visits[line.unit][line.station].append(line)
    for unit, station, bay, start, end in plan.operations:
        visits[unit][station] = [
            line._replace(bay=int(bay), start=tidy(start), end=tidy(end))
            for line in visits[unit][station] or [Line(unit, station, note="set-up only")]
        ]
    lines: list[Line] = []
    for unit in plan.order:
        stations = sorted(visits[unit], key=station_number.__getitem__)
        lines += [line for station in stations for line in visits[unit][station]]
    return lines


def _for_people(problem: ProblemData, plan: Plan, clock: Clock) -> list[Line]:
    """By the order in which the units come in, then by start."""
    lines, place = [], {unit: number for number, unit in enumerate(plan.order)}
    for component, job in zip(np.flatnonzero(plan.levels).tolist(), plan.jobs or (), strict=True):
        level, (date, begins, ends) = (
            plan.levels[component],
            by_the_clock(clock, job.start, job.end),
        )
        line = _line(problem, component, int(level))
        line = line._replace(time=tidy(problem.work.time[component, level]), bay=job.bay)
        line = line._replace(people="; ".join(job.people), date=date, from_=begins, to=ends)
        lines.append(
            line._replace(start=tidy(job.start), end=tidy(job.end), issued=tidy(job.start))
        )
    return sorted(lines, key=lambda line: (place[line.unit], line.start))


def work_order(problem: ProblemData, plan: Plan) -> Sheet:
    """The work, then the components that stay failed, and then any other units with no work."""
    workforce = problem.workforce
    lines = (
        _for_people(problem, plan, workforce.clock) if workforce else _at_stations(problem, plan)
    )
    failed, stuck = left_down(problem, plan.levels)
    for component in failed.tolist():
        note = "stays failed" + "; the unit cannot go" * bool(problem.unit_of[component] in stuck)
        lines.append(_line(problem, component, 0)._replace(time=None, note=note))
    named = {line.unit for line in lines}
    lines += [Line(unit) for unit in plan.order if unit not in named]
    number = FORMATS["work order"] if workforce else min(problem.format, 2)
    absent = _OF_FORMAT_2 * (number < 2) + _OF_PEOPLE * (not workforce)
    absent += BY_THE_CLOCK * (not (workforce and workforce.clock.start))
    fields = [name for name in Line._fields if name.rstrip("_") not in absent]
    rows = [[*(getattr(line, name) for name in fields), number] for line in lines]
    return Sheet("work order", [*(name.rstrip("_") for name in fields), "format"], rows)


def resource_lists(problem: ProblemData, plan: Plan) -> list[Sheet]:
    """The spares and other stores to draw, and the hours by trade."""
    if problem.fleet.index is None:
        return []
    actions, is_trade = problem.actions, problem.fleet.index.trades
    units: dict[int, dict[str, None]] = defaultdict(dict)
    for component in np.flatnonzero(plan.levels).tolist():
        cell = component, plan.levels[component]
        for resource in actions.resource[cell][actions.amount[cell] > 0].tolist():
            units[resource][problem.units[problem.unit_of[component]]] = None
    used, place = problem.use(plan.levels[None])[0], {u: i for i, u in enumerate(plan.order)}

    available = problem.within_hours(problem.available)

    def row(resource: int) -> list[Cell]:
        there = available[resource]
        limit = [there, tidy(there - used[resource])] if math.isfinite(there) else [None, None]
        takers = ", ".join(sorted(units[resource], key=place.__getitem__))
        return [problem.resources[resource], tidy(used[resource]), *limit, takers]

    rest = "available", "left", "for units"
    drawn = np.flatnonzero(~is_trade & (used > 0)).tolist()
    spares = Sheet("spares", ("spare", "to draw", *rest), list(map(row, drawn)))
    trades = Sheet(
        "trades", ("trade", "hours", *rest), list(map(row, np.flatnonzero(is_trade).tolist()))
    )
    return [spares] * (not is_trade.all()) + [trades] * bool(is_trade.any())


def work_order_csv(order: Sheet) -> bytes:
    """The work order as a CSV file."""
    return csv_bytes(order.headings, order.rows)


def work_order_xlsx(problem: ProblemData, plan: Plan, order: Sheet, title: str) -> bytes:
    """The work order, the lists of resources and each person's days, as a workbook."""
    sheets = [order, *resource_lists(problem, plan)]
    if (workforce := problem.workforce) and plan.jobs:
        parts = (problem.part_name(component) for component in np.flatnonzero(plan.levels))
        bookings = [
            Booking((job.unit, job.subsystem, part, job.action), *job[4:])
            for job, part in zip(plan.jobs, parts, strict=True)
        ]
        headings = "unit", "station", "component", "action"
        sheets += personal_sheets(workforce.place.staff, workforce.clock, headings, bookings)
    return workbook(sheets, title, (_HINTS | _PEOPLE_HINTS if workforce else _HINTS).items())
