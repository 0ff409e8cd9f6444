"""A work order, perhaps edited or written by a planner, read back as a plan."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import (
    MOST_COMPONENTS,
    MOST_UNITS,
    Floats,
    Indices,
    InputError,
    Mask,
    Mistake,
    heading_key,
    looked_up,
    name_key,
    quoted,
    suggestion,
)
from jaxfleet.explain import FOR_NO_WORK
from jaxfleet.formats.problem import (
    FORMAT_COLUMN,
    JOB_STATUS,
    POSITION,
    WORDS_FOR_NO_WORK,
    checked_positions,
    refuse_later_format,
    rows_of_components,
)
from jaxfleet.formats.work_orders._bookings import BOOKING_COLUMNS, with_bookings
from jaxfleet.formats.work_orders._marks import (
    OPERATION_COLUMNS,
    STATUS_DOUBTS,
    WHY,
    operations,
    spent_rows,
    status_column,
    statuses,
)
from jaxfleet.formats.work_orders._writer import HEADINGS
from jaxfleet.model import paper_levels
from jaxfleet.problem import GivenJob, GivenPlan, LostJob, ProblemData, no_such_work, unknown_unit
from jaxfleet.tables import Column, Dialect, Number, Source, Table, Text, read_table, word_key

_REPAIR = re.compile(r"repair(?: to)?(?: level)? (\d{1,9})(?: ?(?:of|/) ?(\d{1,9}))?")


def read_work_order(
    problem: ProblemData, source: Source, dialect: Dialect, to_replan: bool = False
) -> GivenPlan:
    """What has no row gets no work, and comes last.

    In one that is read ``to_replan``, a job that has not begun may no longer be possible.
    """
    table = _read(problem, source, dialect, to_replan)
    names = table.texts["unit"]
    unit = np.array(looked_up(names, problem.units), np.int64)
    explain = cache(lambda name: unknown_unit(problem, name))
    table.complain((unit < 0) & ~table.faulty["unit"], "unit", lambda i: explain(names[i]))
    component = _components(table, problem, unit)
    level = _levels(table, problem, component)
    component[_overruled(table, component, level)] = -1
    works, whole = (component >= 0) & (level > 0), np.nan_to_num(level).astype(np.int64)
    # At stations, a row with no position may be for the set-up alone.
    names_a_part = table.filled("station") if problem.workforce else component >= 0
    status = statuses(table, works, names_a_part)
    is_spent = spent_rows(table, problem, component, whole, status)
    begun = np.array(list(map(bool, status)), bool) & ~is_spent
    _check_possible(table, problem, component, whole, (begun | (not to_replan)) & ~is_spent)
    jobs = [
        GivenJob(int(component[i]), None, math.nan, status=status[i]) for i in np.flatnonzero(works)
    ]
    if problem.workforce:
        jobs = with_bookings(table, problem, jobs, works, to_replan)
    job_of = dict(zip(np.flatnonzero(works).tolist(), jobs, strict=True))
    spent = tuple(
        _lost_job(problem, job_of.pop(i), int(whole[i]), table.texts["why"][i])
        for i in np.flatnonzero(is_spent).tolist()
    )
    component[is_spent] = -1
    row = rows_of_components(table, "station", component, len(problem.min_level))
    levels = np.zeros(len(row), np.int32)
    levels[row >= 0] = whole[row[row >= 0]]
    order = dict.fromkeys([*unit.tolist(), *range(len(problem.units))])
    given = GivenPlan(levels, [problem.units[u] for u in order], [*job_of.values()], spent=spent)
    if to_replan:
        rows = np.flatnonzero(component >= 0)
        given = given._replace(why={int(component[i]): table.texts["why"][i] for i in rows})
    if to_replan and not problem.workforce and not table.mistakes:
        station = np.array(looked_up(table.texts["station"], problem.stations), np.int64)
        station[is_spent] = -1
        takes_time = problem.station_times(levels[None])[0][unit, station] > 0
        given = given._replace(operations=operations(table, unit, station, begun & takes_time))
    table.raise_mistakes()
    table.dialect.warn_of_unused(table.source, table.unused.values())
    return given


def _lost_job(problem: ProblemData, job: GivenJob, level: int, why: str) -> LostJob:
    names = problem.workforce.place.staff.names if problem.workforce else ()
    people = tuple(names[person] for person in job.people or ())
    start, end = (None if math.isnan(time) else time for time in (job.start, job.end))
    return LostJob(job.component, level, word_key(why), people, start, end)


def _overruled(table: Table, component: Indices, level: Floats) -> Mask:
    """The rows that only say why a part stays down, where another row now gives it work."""
    explains = np.array([why in FOR_NO_WORK for why in table.texts["why"]], bool)
    return explains & (level == 0) & np.isin(component, component[level > 0])


def _check_possible(
    table: Table, problem: ProblemData, component: Indices, whole: Indices, checked: Mask
) -> None:
    exists = problem.exists[component, whole.clip(0, problem.fleet.levels)]
    if problem.fleet.index:
        checked = checked | (whole > problem.fleet.index.top[component])
    table.complain(
        (component >= 0) & checked & ~exists,
        "action" if "action" in table.headings else "level",
        lambda i: no_such_work(problem, component[i], whole[i]),
    )


def _read(problem: ProblemData, source: Source, dialect: Dialect, to_replan: bool) -> Table:
    of_times = BOOKING_COLUMNS if problem.workforce else OPERATION_COLUMNS * to_replan
    columns = (
        Text("unit", continued_by=("station",)),
        Text("station", default="", aliases=("subsystem",)),
        POSITION,
        Text("component", default=""),
        Number("level", default=math.nan, whole=True, most=problem.fleet.levels),
        Text("action", default=""),
        Number("cost", default=math.nan, advisory=True),
        FORMAT_COLUMN,
        status_column(dialect),
        WHY,
        *of_times,
    )
    table = read_table(
        source,
        columns,
        "work order",
        dialect=_for_a_work_order(dialect, columns),
        doubts=STATUS_DOUBTS,
        most_rows=(MOST_COMPONENTS + MOST_UNITS, "rows"),
        may_be_empty=True,
        known={"unit": problem.units},
    )
    refuse_later_format(table, "work order")
    for either in (("station",), ("level", "action")):
        if not any(name in table.headings for name in either):
            reason = f"a work order needs a column headed {' or '.join(either)}; add it"
            raise InputError(*table.mistakes, Mistake(reason, table.source))
    return table


def _for_a_work_order(dialect: Dialect, columns: Sequence[Column]) -> Dialect:
    """Of what the user says of the problem's tables, that which a work order can share."""
    read = {heading_key(name) for column in columns for name in (column.name, *column.aliases)}
    return replace(
        dialect,
        headings={JOB_STATUS: dialect.headings.get(JOB_STATUS, ())},
        ignored=tuple(h for h in (*dialect.ignored, *HEADINGS) if heading_key(h) not in read),
        rules=tuple(rule for rule in dialect.rules if rule.argument == "without"),
    )


def _levels(
    table: Table, problem: ProblemData, component: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Each row's level, from its level or its action; NaN where there is none."""
    written, actions = table.numbers["level"], table.texts["action"]
    index, top = problem.fleet.index, paper_levels(problem.fleet)
    # A row whose component is not clear may mean any of the named actions.
    named = np.append(index.named, bool(index.names))[component] if index else 0 * component
    of_the_paper = cache(partial(_levels_meant, top=top))

    def span(i: int) -> tuple[float, float]:
        words = name_key(actions[i])
        if not named[i] or words in WORDS_FOR_NO_WORK:
            return of_the_paper(actions[i])
        if component[i] < 0 or not words:
            return 0, problem.fleet.levels
        (level,) = looked_up([words], problem.level_names(component[i]))
        return (level, level) if level > 0 else (math.nan, math.nan)

    def unknown(i: int) -> str:
        remedy = f"write replace, no work, or repair to level N of {top}"
        if named[i]:
            remedy = suggestion(actions[i], problem.level_names(component[i]))
        return f"{quoted(actions[i])} is not a known action; {remedy}"

    def missing(i: int) -> str:
        if named[i] and component[i] >= 0:
            return f"the action is missing; write one of {problem.level_choices(component[i])}"
        return (
            f"the level is missing; write 0 for no work, {top} to replace, or one between to repair"
        )

    least, most = np.array([span(i) for i in range(len(table))], float).reshape(-1, 2).T
    table.complain(np.isnan(least), "action", unknown)
    table.complain(
        (written < least) | (written > most),
        "action",
        lambda i: (
            f"{quoted(actions[i])} does not agree with the level {written[i]:g}; "
            "make them agree, or empty the one that is out of date"
        ),
    )
    level = np.where(np.isnan(written) & (least == most), least, written)
    # A row with a unit alone only gives that unit its place in the order.
    bare = np.array(
        [not (s or a) for s, a in zip(table.texts["station"], actions, strict=True)], bool
    )
    level[bare & np.isnan(level)] = 0
    unclear = (component < 0) & (named > 0) & table.filled("action")
    table.complain(
        np.isnan(level) & ~np.isnan(least) & ~table.faulty["level"] & ~unclear, "level", missing
    )
    return level


def _levels_meant(action: str, top: int) -> tuple[float, float]:
    """The lowest and the highest level that an action can mean; NaN for an unknown one."""
    words = name_key(action)
    repair = _REPAIR.fullmatch(words)
    if repair and int(repair[2] or top) == top and int(repair[1]) <= top:
        return int(repair[1]), int(repair[1])
    spans = {"": (0, top), "repair": (1, top - 1), "replace": (top, top)}
    return (0, 0) if words in WORDS_FOR_NO_WORK else spans.get(words, (math.nan, math.nan))


def _components(table: Table, problem: ProblemData, unit: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each row's component, or -1."""
    actions = [name_key(text) not in ("", *WORDS_FOR_NO_WORK) for text in table.texts["action"]]
    works = (table.numbers["level"] > 0) | np.array(actions, bool)
    written, parts = table.texts["station"], table.texts["component"]
    station = np.array(looked_up(written, problem.stations), np.int64)
    start, size = np.zeros((2, len(problem.units), len(problem.stations)), np.int32)
    firsts = np.flatnonzero(problem.position == 1)
    start[problem.unit_of[firsts], problem.station_of[firsts]] = firsts
    np.add.at(size, (problem.unit_of, problem.station_of), 1)
    sizes = np.where((unit >= 0) & (station >= 0), size[unit, station], 0)

    def unknown(i: int) -> str:
        its_subsystems = [problem.stations[s] for s in np.flatnonzero(size[unit[i]])]
        lacks = f"the unit has no subsystem {quoted(written[i])}" if written[i] else "it is empty"
        return f"{lacks}; {suggestion(written[i], its_subsystems)}"

    named = np.array([bool(name) for name in written], bool)
    table.complain((unit >= 0) & (sizes == 0) & (named | works), "station", unknown)
    # An operation of set-up alone names no component.
    idle = ~works & np.isnan(table.numbers["position"])
    position = checked_positions(table, "station", np.where(idle, 0, sizes))
    component = np.where(position > 0, start[unit, station] + position - 1, -1)
    ours = [problem.component_names[c] if c >= 0 else "" for c in component.tolist()]
    table.complain(
        [
            i
            for i, (a, b) in enumerate(zip(parts, ours, strict=True))
            if a and b and a != b and name_key(a) != name_key(b)
        ],
        "component",
        lambda i: (
            f"position {position[i]} of {quoted(written[i])} is {quoted(ours[i])}, not "
            f"{quoted(parts[i])}; correct the position, or the name"
        ),
    )
    return component
