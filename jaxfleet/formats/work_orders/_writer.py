"""A plan as the sheets that go to the workshop and the stores."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import about, listed
from jaxfleet.explain import (
    FOR_WORK,
    effects_of,
    gains_of,
    how_left,
    left_down,
    total_changes,
    why_left,
    why_worked,
)
from jaxfleet.formats.people import BY_THE_CLOCK, Booking, by_the_clock, personal_sheets
from jaxfleet.formats.versions import FORMATS
from jaxfleet.formats.work_orders._lists import lists_of
from jaxfleet.model import SPARE, TRADE, chosen
from jaxfleet.problem import (
    DONE,
    FAILED_SINCE,
    NO_WORK,
    STARTED,
    Extra,
    LimitCost,
    LostJob,
    Plan,
    ProblemData,
)
from jaxfleet.tables import Sheet, csv_bytes, tidy, workbook

_OF_PEOPLE = ("people", "issued", "issued_end")
_HINTS = {
    **dict.fromkeys(
        ("level", "action"), "To change the work, change level or action, and empty the other."
    ),
    "status": "Write done, started or failed since, and replan with jaxfleet plan --from.",
    "chance": "The chance that it fails in the mission without this work.",
    "worth": "The capability that is lost if this job alone is dropped.",
    "saves": "What the total cost would rise by if this job alone were dropped.",
}
_DIGITS = 4  # of a chance
_PEOPLE_HINTS = {
    "people": "Names, with ; between them. Empty: whoever is free.",
    **dict.fromkeys(
        ("date", "from", "start"),
        "To move a job, change date and from, or start. Empty: the first gap.",
    ),
    **dict.fromkeys(
        ("to", "end"), "For a job that is done or started: when it ended, or will. Else not read."
    ),
    "bay": "This follows from the starts. It is not read.",
}


class Line(NamedTuple):
    """One row of a work order. At a station, work that takes no time has no bay, start or end.

    ``chance`` is that of failing without the work, and ``worth`` the capability lost without it.
    ``saves`` is what the total would rise by.
    ``issued`` and ``issued_end`` repeat the times, to show which form was changed.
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
    status: str = ""
    wear: float | None = None
    wear_limit: float | None = None
    why: str = ""
    saves: float | None = None
    age: float | None = None
    chance: float | None = None
    worth: float | None = None
    issued: float | None = None
    issued_end: float | None = None


HEADINGS = tuple(name.rstrip("_") for name in Line._fields)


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
    has_age = problem.has_age[component] and not problem.is_check[component]
    fleet: Any = problem.fleet
    is_read = fleet.wear is not None and fleet.wear[component] >= 0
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
        age=tidy(float(problem.fleet.age[component]), 2 * _DIGITS) if has_age else None,
        wear=tidy(float(fleet.wear[component])) if is_read else None,
        wear_limit=tidy(float(fleet.wear_limit[component])) if is_read else None,
    )


def _job_lines(problem: ProblemData, plan: Plan) -> list[Line]:
    """The jobs in component order, each with its status and its reasons."""
    why, failure = why_worked(problem), problem.actions.failure
    effects = effects_of(problem, plan.levels)
    worth = -gains_of(problem, plan.levels, effects)[:, 0]
    saves = total_changes(problem, plan.levels, effects)[:, 0] if problem.has_total else None
    status = dict.fromkeys(plan.done, DONE) | dict.fromkeys(plan.started, STARTED)
    return [
        _line(problem, component, int(plan.levels[component]))._replace(
            status=status.get(component, ""),
            why=FOR_WORK[why[component]],
            saves=None if saves is None else tidy(about(saves[component]), _DIGITS + 2),
            chance=tidy(failure[component, 0], _DIGITS),
            worth=tidy(worth[component], _DIGITS),
        )
        for component in np.flatnonzero(plan.levels).tolist()
    ]


def _at_stations(problem: ProblemData, plan: Plan) -> list[Line]:
    """By workshop order of the units, then station, then position."""
    station_number = {name: i for i, name in enumerate(problem.stations)}
    visits: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for line in _job_lines(problem, plan):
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


def _for_people(problem: ProblemData, plan: Plan) -> list[Line]:
    """By the order in which the units come in, then by start."""
    lines, place = [], {unit: number for number, unit in enumerate(plan.order)}
    times = chosen(problem.work.time, plan.levels)[plan.levels > 0].tolist()
    for line, job, time in zip(_job_lines(problem, plan), plan.jobs or (), times, strict=True):
        date, begins, ends = by_the_clock(problem.clock, job.start, job.end)
        line = line._replace(time=tidy(time), bay=job.bay, people="; ".join(job.people))
        line = line._replace(date=date, from_=begins, to=ends, issued=tidy(job.start))
        lines.append(
            line._replace(start=tidy(job.start), end=tidy(job.end), issued_end=tidy(job.end))
        )
    return sorted(lines, key=lambda line: (place[line.unit], line.start))


def _lost_line(problem: ProblemData, job: LostJob) -> Line:
    """With the people and the times that the job has, and no figure."""
    line = Line(*_line(problem, job.component, job.level)[:6], people="; ".join(job.people))
    if job.start is None:
        return line
    end = job.start if job.end is None else job.end
    date, begins, ends = by_the_clock(problem.clock, job.start, end)
    line = line._replace(date=date, from_=begins, start=tidy(job.start), issued=tidy(job.start))
    return line if job.end is None else line._replace(to=ends, end=tidy(end), issued_end=tidy(end))


def _with_lost_jobs(problem: ProblemData, plan: Plan, lines: list[Line]) -> list[Line]:
    """The spent jobs go first among their unit's, and the unfinished ones last."""
    spent = [
        _lost_line(problem, job)._replace(
            spare=listed(compress(problem.resources, use * ~problem.is_trade)),
            cost=tidy(cost),
            status=FAILED_SINCE,
            why=job.why,
        )
        for job, cost, use in problem.spent
    ]
    unfinished = [
        _lost_line(problem, job)._replace(
            note="never finished; not counted", status=STARTED * (job.component in plan.started)
        )
        for job in plan.unfinished
    ]
    place = {unit: number for number, unit in enumerate(plan.order)}
    return sorted([*spent, *lines, *unfinished], key=lambda line: place[line.unit])


def work_order(problem: ProblemData, plan: Plan) -> Sheet:
    """The work, then the components that stay down, and then any other units with no work."""
    workforce, stuck = problem.workforce, left_down(problem, plan.levels)[1]
    lines = _for_people(problem, plan) if workforce else _at_stations(problem, plan)
    lines = _with_lost_jobs(problem, plan, lines)
    row_of = {line[:3]: row for row, line in enumerate(lines)}
    for component, why in why_left(problem, plan).items():
        line = _line(problem, component, 0)
        note = how_left(problem, plan.levels, component)
        note += "; the unit cannot go" * bool(problem.unit_of[component] in stuck)
        if plan.levels[component]:  # It gets work, but no renewal.
            lines[row_of[line[:3]]] = lines[row_of[line[:3]]]._replace(note=note)
        else:
            lines.append(line._replace(time=None, note=note, why=why))
    named = {line.unit for line in lines}
    lines += [Line(unit) for unit in plan.order if unit not in named]
    absent = _OF_PEOPLE * (not workforce) + BY_THE_CLOCK * (not (workforce and problem.clock.start))
    absent += ("saves",) * (not problem.has_total) + ("wear", "wear_limit") * (
        problem.fleet.wear is None
    )
    fields = [name for name in Line._fields if name.rstrip("_") not in absent]
    rows = [[*(getattr(line, name) for name in fields), FORMATS["work order"]] for line in lines]
    return Sheet("work order", [*(name.rstrip("_") for name in fields), "format"], rows)


def work_order_csv(order: Sheet) -> bytes:
    """The work order as a CSV file."""
    return csv_bytes(order.headings, order.rows)


def work_order_xlsx(
    problem: ProblemData,
    plan: Plan,
    order: Sheet,
    title: str,
    to_order: Sequence[Extra | LimitCost],
) -> bytes:
    """The work order, its lists and each person's days, as a workbook."""
    sheets = [order, *lists_of(problem, plan, to_order)]
    if (workforce := problem.workforce) and plan.jobs:
        parts = (problem.part_name(component) for component in np.flatnonzero(plan.levels))
        bookings = [
            Booking((job.unit, job.subsystem, part, job.action), *job[4:])
            for job, part in zip(plan.jobs, parts, strict=True)
        ]
        headings = "unit", "station", "component", "action"
        sheets += personal_sheets(workforce.place.staff, problem.clock, headings, bookings)
    return workbook(sheets, title, (_HINTS | _PEOPLE_HINTS if workforce else _HINTS).items())
