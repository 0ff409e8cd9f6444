"""A log: the rows of all its tables, as the histories of components in groups."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import name_key, quoted
from jaxfleet.fitting._events import Event, Histories
from jaxfleet.formats.logs._doubts import warn_of_unlogged
from jaxfleet.formats.logs._places import Part, Places
from jaxfleet.formats.logs._rows import Rows, combined, numbered_in_order
from jaxfleet.formats.logs._table import NAMES, LogTable
from jaxfleet.tables._table import check_one_measure


class Log(NamedTuple):
    """``parts`` are by history."""

    histories: Histories
    parts: list[Part]
    groups: tuple[str, ...]


def _positions(rows: Rows, slot: Indices, places: Places | None) -> tuple[Indices, Mask]:
    """Each row's position, or 0; and whether its subsystem has several.

    Where the log gives no positions, a component's name may tell.
    """
    position, component = rows.position, rows.of["component"]
    several, numbered = (np.bincount(slot, rows.position > least) > 0 for least in (1, 0))
    kind = combined(slot, component)
    firsts = np.unique(kind, return_index=True)[1]
    told, own = np.zeros(len(firsts), np.int64), defaultdict[int, list[str]](list)
    for first in firsts[component[firsts] >= 0]:
        own[slot[first]].append(rows.name("component", component[first]))
    for number, first in enumerate(firsts):
        unit, subsystem = (rows.name(c, rows.of[c][first]) for c in ("unit", "subsystem"))
        names = places.names_in(unit, subsystem) if places else []
        names = [*map(name_key, names or own[slot[first]] * int(not numbered[slot[first]]))]
        several[slot[first]] |= len(names) > 1
        if (name := name_key(rows.name("component", component[first]))) and names.count(name) == 1:
            told[number] = names.index(name) + 1
    return np.where(position > 0, position, told[kind]), several[slot]


def _for_each_component(
    rows: Rows, type_of: Indices, places: Places | None
) -> tuple[Indices, Indices, Indices]:
    """Rows with a subsystem and a position. One without them is for all that the type has."""
    subsystem, kind = rows.of["subsystem"], type_of[rows.of["unit"]]
    slot, names = combined(kind, subsystem), rows.names["subsystem"]
    position, several = _positions(rows, slot, places)
    whole_unit, whole_subsystem = subsystem < 0, (subsystem >= 0) & several & (position == 0)
    rows.complain(
        whole_unit & (rows.event == Event.FAILED),
        "subsystem",
        lambda _: "the cell is empty; say what failed",
    )
    rows.complain(
        whole_subsystem & np.isin(rows.event, (Event.FAILED, Event.REPLACED)),
        "position",
        lambda i: f"{quoted(names[subsystem[i]])} has several components; say which, from 1 up",
    )
    own, position = np.flatnonzero(~whole_unit & ~whole_subsystem), np.maximum(position, 1)
    found = [(own, subsystem[own], position[own])]
    if len(shared := np.flatnonzero(whole_unit | whole_subsystem)):
        for one in own[np.unique(combined(slot[own], position[own]), return_index=True)[1]]:
            some = shared[
                (kind[shared] == kind[one]) & np.isin(subsystem[shared], (-1, subsystem[one]))
            ]
            found.append((some, 0 * some + subsystem[one], 0 * some + position[one]))
    row, subsystems, positions = map(np.concatenate, zip(*found, strict=True))
    return row, subsystems, positions


def _check_meters(rows: Rows, row: Indices, history: Indices) -> None:
    """Where readings have dates, a later one may not be lower."""
    dated = np.flatnonzero(~np.isnan(rows.date[row]))
    order = dated[np.lexsort((rows.time[row[dated]], rows.date[row[dated]], history[dated]))]
    later, earlier = row[order[1:]], row[order[:-1]]
    back = (np.diff(history[order]) == 0) & (rows.time[later] < rows.time[earlier])
    before = dict(zip(later[back].tolist(), earlier[back].tolist(), strict=True))
    rows.complain(
        later[back],
        "time",
        lambda i: (
            f"the meter runs backwards: {rows.where(before[i])} has {rows.time[before[i]]:,.12g} "
            f"on an earlier date, and this has {rows.time[i]:,.12g}. Correct one, or if the meter "
            "was changed, add the old one's last reading to those after it. If this column is no "
            "meter, ignore it"
        ),
    )


def _once_each(history: Indices, time: Floats, event: Indices) -> Indices:
    order = np.lexsort((event, time, history))
    kept = order[np.append(True, np.diff([history[order], time[order], event[order]]).any(0))]
    if twice := np.count_nonzero(event != Event.SEEN) - np.count_nonzero(event[kept] != Event.SEEN):
        logging.getLogger("jaxfleet").warning("Events that are logged twice count once: %d.", twice)
    return kept


def joined(tables: Sequence[LogTable], places: Places | None = None) -> Log:
    """The ``places`` of a problem give the types and the names that the log does not.

    Raises:
        InputError: With every mistake in the tables.
    """
    check_one_measure((one.table, "time") for one in tables)
    tables = [one for one in tables if len(one.table) or one.table.mistakes]
    if not tables:
        raise InputError("the log has no events; add its rows under the header")
    for one in (one for one in tables if one.dated != tables[0].dated):
        kinds = ("meter readings", "dates")
        reason = (
            f"it has {kinds[one.dated]}, but {tables[0].table.source} has {kinds[not one.dated]}"
        )
        one.table.mistakes.append(
            Mistake(f"{reason}; give all the same", one.table.source, None, "time")
        )
    _raise_mistakes(tables)

    rows = Rows(tables)
    type_of = rows.agreed("type", rows.of["unit"], "unit")
    if places and not rows.names["type"]:
        type_of, rows.names["type"] = numbered_in_order([*map(places.type_of, rows.names["unit"])])
    row, subsystem, position = _for_each_component(rows, type_of, places)
    _raise_mistakes(tables)
    history = combined(rows.of["unit"][row], subsystem, position)
    owner = np.full(len(rows.time), -1)
    named = rows.of["component"][row] >= 0
    owner[row[named]] = history[named]
    component = np.append(rows.agreed("component", owner, "place"), np.full(history.max() + 1, -1))
    _check_meters(rows, row, history)
    _raise_mistakes(tables)

    firsts = np.unique(history, return_index=True)[1]
    unit = rows.of["unit"][row[firsts]]
    numbers = unit, type_of[unit], subsystem[firsts], component[: len(firsts)]
    texts = (np.array([*rows.names[c], ""], object)[n] for c, n in zip(NAMES, numbers, strict=True))
    parts = list(map(Part._make, zip(*texts, position[firsts].tolist(), strict=True)))
    parts = _with_names(parts, places)
    if not places:
        warn_of_unlogged(parts, np.bincount(history, rows.of["subsystem"][row] >= 0) > 0)
    group, groups = numbered_in_order(
        [_group_name(part, len(rows.names["type"]) > 1) for part in parts]
    )
    time, event = rows.time[row], rows.event[row]
    kept = _once_each(history, time, event)
    return Log(
        Histories(history[kept], time[kept], event[kept], group, tables[0].dated),
        parts,
        groups,
    )


def _with_names(parts: list[Part], places: Places | None) -> list[Part]:
    """A place that has no name in one unit has that of the same place in others of its type."""
    if places:
        parts = [p._replace(component=p.component or places.name_of(p)) for p in parts]
    known = {(p.type, p.subsystem, p.position): p.component for p in parts if p.component}
    if not known:
        return parts
    return [
        p._replace(component=p.component or known.get((p.type, p.subsystem, p.position), ""))
        for p in parts
    ]


def _group_name(part: Part, typed: bool) -> str:
    name = f"{part.subsystem}: {part.component}" if part.component else part.subsystem
    return f"{part.type}, {name}" if typed and part.type else name


def _raise_mistakes(tables: Sequence[LogTable]) -> None:
    if mistakes := [mistake for one in tables for mistake in one.table.sorted_mistakes()]:
        raise InputError(*mistakes)
