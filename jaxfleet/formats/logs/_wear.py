"""A log's readings of wear: for each component, the last since its renewal."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import Floats, InputError, amount, name_key, quoted
from jaxfleet.formats.logs._places import WHOLE_UNIT, Part, Places, unit_key
from jaxfleet.formats.logs._renewals import Renewals
from jaxfleet.formats.logs._rows import Rows
from jaxfleet.formats.logs._table import LogTable
from jaxfleet.formats.logs._unit_times import UnitTimes
from jaxfleet.formats.problem import BEYOND_NEW, GAUGE_ERRS, is_beyond_new
from jaxfleet.problem import ProblemData
from jaxfleet.tables import Table

_NEARER_NEW = 0.5  # A reading on the day of a renewal is of the new part if it is less worn.


class Readings(NamedTuple):
    """By component, its last reading and how far it has run since; NaN where it has none."""

    wear: Floats
    since: Floats


class _Reading(NamedTuple):
    """``since`` is how far its unit has run after it. A ``day`` may be NaN."""

    since: float
    day: float
    wear: float
    table: Table
    row: int


def last_readings(
    tables: Sequence[LogTable], rows: Rows, log: Renewals, problem: ProblemData, places: Places
) -> Readings:
    """Raises ``InputError`` for each reading that is of no such component, or cannot be true."""
    history_of = {places.component(part): number for number, part in enumerate(log.parts)}
    meters, found = (
        cache(UnitTimes(rows, rows.whole_unit).time_on),
        defaultdict[int, list[_Reading]](list),
    )
    units = {unit_key(name): number for number, name in enumerate(rows.names["unit"])}
    for one in tables:
        table, wear = one.table, one.table.numbers["wear"]
        for row in np.flatnonzero(~np.isnan(wear)).tolist():
            if (component := _component(table, row, problem, places)) is None:
                continue
            day, time = float((one.time if one.dated else one.date)[row]), float(one.time[row])
            if component in history_of and one.dated != rows.dated:
                unit = units[unit_key(log.parts[history_of[component]].unit)]
                time = float(meters(day)[unit]) if one.dated else day
            if component not in history_of or math.isnan(time):
                reason = "the log lacks this unit's meter on that day; add dated readings of it"
                table.complain(row, "unit", reason)
            elif is_beyond_new(problem.fleet, component, wear[row]):
                table.complain(row, "wear", BEYOND_NEW)
            else:
                since = log.end[history_of[component]] - time
                found[component].append(_Reading(since, day, wear[row], table, row))
    last = Readings(*np.full((2, len(problem.unit_of)), np.nan))
    for component, readings in found.items():
        run, day = (figure[history_of[component]] for figure in (log.run, log.day))
        run = run if log.renewed[history_of[component]] else np.inf
        if current := _since_renewal(problem.fleet, component, readings, run, day):
            last.wear[component] = current[-1].wear
            last.since[component] = np.clip(current[-1].since, 0, run)
    if mistakes := [mistake for one in tables for mistake in one.table.sorted_mistakes()]:
        raise InputError(*mistakes)
    return last


def _component(table: Table, row: int, problem: ProblemData, places: Places) -> int | None:
    """That of a row, if it names one that wears. Otherwise the mistake is noted."""
    unit, subsystem, name = (
        table.texts[column][row] for column in ("unit", "subsystem", "component")
    )
    subsystem, position = subsystem or name or WHOLE_UNIT, table.numbers["position"][row]
    names = list(map(name_key, places.names_in(unit, subsystem)))
    if math.isnan(position) and (len(names) == 1 or names.count(name_key(name)) == 1):
        position = 1 if len(names) == 1 else names.index(name_key(name)) + 1
    fleet: Any = problem.fleet
    if not names:
        table.complain(
            row,
            "subsystem",
            f"the problem has no {quoted(subsystem)} on {quoted(unit)}; correct the row",
        )
    elif not position <= len(names):
        table.complain(
            row, "position", f"say which of the {len(names)} was read, by a position from 1"
        )
    else:
        component = places.component(Part(unit, "", subsystem, "", int(position)))
        if fleet.wear is not None and fleet.wear_new[component] != fleet.wear_limit[component]:
            return component
        reason = (
            f"{quoted(subsystem)} has no wear_new and wear_limit; add them to the components table"
        )
        table.complain(row, "wear", reason)
    return None


def _since_renewal(
    fleet: Any, component: int, readings: list[_Reading], run: float, day: float
) -> list[_Reading]:
    """Those of the part that has ``run`` so far since that day, in order. A rise is noted."""
    new, span = fleet.wear_new[component], fleet.wear_new[component] - fleet.wear_limit[component]

    def is_of_it(one: _Reading) -> bool:
        if one.since == run or one.day // 1 == day // 1:
            return (new - one.wear) / span < _NEARER_NEW
        return one.since < run if math.isnan(one.day - day) else one.day > day

    current = sorted(
        filter(is_of_it, readings), key=lambda one: (-one.since, np.nan_to_num(one.day))
    )
    most_rise = GAUGE_ERRS * 2**0.5 * fleet.wear_error[component]
    for before, one in pairwise(current):
        if (one.wear - before.wear) * np.sign(span) > most_rise:
            earlier = f"row {before.table.rows[before.row]}"
            earlier += f" of {before.table.source}" * (before.table is not one.table)
            reason = (
                f"it is less worn than the {amount(before.wear)} in {earlier}, and the log has no "
                "renewal between them; add the replacement to the log, or correct the reading"
            )
            one.table.complain(one.row, "wear", reason)
    return current
