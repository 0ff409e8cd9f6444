"""A log: the rows of all its tables, as the histories of components in groups."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet._core._errors import MOST_LISTED, InputError, Mistake
from jaxfleet._core._names import listed, name_key, numbered, quoted
from jaxfleet.fitting._events import Event, Histories
from jaxfleet.formats.logs._places import WHOLE_UNIT, Part, Places
from jaxfleet.formats.logs._table import NAMES, LogTable
from jaxfleet.tables._table import check_one_measure


class Log(NamedTuple):
    """``parts`` are by history."""

    histories: Histories
    parts: list[Part]
    groups: tuple[str, ...]


def _numbered_in_order(texts: Sequence[str]) -> tuple[Indices, tuple[str, ...]]:
    """As ``numbered``, but by name, with 9 before 10, since a log's rows come in any order."""

    def key(number: int) -> list[tuple[int, str]]:
        pieces = re.split(r"([0-9]+)", name_key(names[number]))
        return [(len(piece) * (i % 2), piece) for i, piece in enumerate(pieces)]

    numbers, names = numbered(texts)
    order = sorted(range(len(names)), key=key)
    return np.append(np.argsort(order), -1)[numbers], tuple(names[number] for number in order)


class _Rows:
    """The rows of all tables, with names as numbers; -1 for an empty one."""

    def __init__(self, tables: Sequence[LogTable]) -> None:
        self._tables = [one.table for one in tables]
        self._starts = np.cumsum([0, *map(len, self._tables)])
        self.time, self.date, event = (
            np.concatenate([one[i] for one in tables]) for i in (1, 2, 3)
        )
        self.event = event.astype(np.int64)
        position = np.concatenate([table.numbers["position"] for table in self._tables])
        self.position = np.nan_to_num(position).astype(np.int64)
        self.names: dict[str, tuple[str, ...]] = {}
        self.of: dict[str, Indices] = {}
        for column in NAMES:
            self.of[column], self.names[column] = np.full(len(event), -1), ()
            if any(column in table.places for table in self._tables):
                texts = [text for table in self._tables for text in table.texts[column]]
                self.of[column], self.names[column] = _numbered_in_order(texts)
        if not self.names["subsystem"]:
            # A log may name its components alone.
            self.of["subsystem"], self.names["subsystem"] = (
                self.of["component"],
                self.names["component"],
            )
            self.of["component"], self.names["component"] = np.full(len(event), -1), ()
        if not self.names["subsystem"]:
            self.of["subsystem"], self.names["subsystem"] = (
                np.zeros(len(event), np.int64),
                (WHOLE_UNIT,),
            )

    def where(self, row: int) -> str:
        """A row in the words of a message."""
        table = int(np.searchsorted(self._starts, row, "right")) - 1
        own = self._tables[table]
        return f"row {own.rows[row - self._starts[table]]}" + f" of {own.source}" * (
            len(self._tables) > 1
        )

    def complain(self, rows: Indices | Mask, column: str, message: Callable[[int], str]) -> None:
        """Note a mistake in some rows, each in its own table."""
        numbers = np.flatnonzero(rows) if rows.dtype == bool else np.unique(rows).astype(np.int64)

        def worded(start: int, row: int) -> str:
            return message(start + row)

        for table, start in zip(self._tables, self._starts.tolist(), strict=False):
            own = numbers[(numbers >= start) & (numbers < start + len(table))] - start
            table.complain(own[: MOST_LISTED + 1], column, partial(worded, start))

    def agreed(self, column: str, owner: Indices, what: str) -> Indices:
        """For each owner, the name that its rows give in a column, which must be one."""
        values, first = self.of[column], np.full(owner.max() + 1, -1)
        given = np.flatnonzero((values >= 0) & (owner >= 0))
        first[owner[given[::-1]]] = given[::-1]
        self.complain(
            given[values[given] != values[first[owner[given]]]],
            column,
            lambda i: (
                f"{self.where(first[owner[i]])} gives the same {what} the {column} "
                f"{quoted(self.names[column][values[first[owner[i]]]])}; give it one"
            ),
        )
        return np.where(first >= 0, values[first], -1)


def _combined(*columns: Indices) -> Indices:
    """A number for each distinct row of some columns, in their order."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        key = np.unique(key * (column.max(initial=0) + 2) + column + 1, return_inverse=True)[1]
    return key


def _for_each_component(rows: _Rows, type_of: Indices) -> tuple[Indices, Indices, Indices]:
    """Rows with a subsystem and a position. One without them is for all that the type has."""
    subsystem, kind = rows.of["subsystem"], type_of[rows.of["unit"]]
    slot, names = _combined(kind, subsystem), rows.names["subsystem"]
    several = (np.bincount(slot, rows.position > 1) > 0)[slot]
    whole_unit, whole_subsystem = subsystem < 0, (subsystem >= 0) & several & (rows.position == 0)
    rows.complain(
        whole_unit & (rows.event == Event.FAILED),
        "subsystem",
        lambda _: "the cell is empty; say what failed",
    )
    rows.complain(
        whole_subsystem & np.isin(rows.event, (Event.FAILED, Event.REPLACED)),
        "position",
        lambda i: f"the cell is empty, though {quoted(names[subsystem[i]])} has several; say which",
    )
    own, position = np.flatnonzero(~whole_unit & ~whole_subsystem), np.maximum(rows.position, 1)
    found = [(own, subsystem[own], position[own])]
    if len(shared := np.flatnonzero(whole_unit | whole_subsystem)):
        for one in own[np.unique(_combined(slot[own], position[own]), return_index=True)[1]]:
            some = shared[
                (kind[shared] == kind[one]) & np.isin(subsystem[shared], (-1, subsystem[one]))
            ]
            found.append((some, 0 * some + subsystem[one], 0 * some + position[one]))
    row, subsystems, positions = map(np.concatenate, zip(*found, strict=True))
    return row, subsystems, positions


def _check_meters(rows: _Rows, row: Indices, history: Indices) -> None:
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
            "was changed, add the old one's last reading to those after it"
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

    rows = _Rows(tables)
    type_of = rows.agreed("type", rows.of["unit"], "unit")
    if places and not rows.names["type"]:
        type_of, rows.names["type"] = _numbered_in_order([*map(places.type_of, rows.names["unit"])])
    row, subsystem, position = _for_each_component(rows, type_of)
    _raise_mistakes(tables)
    history = _combined(rows.of["unit"][row], subsystem, position)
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
    if not places and not rows.names["type"]:
        _warn_of_assumed(parts, np.bincount(history, rows.of["subsystem"][row] >= 0) == 0)
    group, groups = _numbered_in_order(
        [_group_name(part, len(rows.names["type"]) > 1) for part in parts]
    )
    time, event = rows.time[row], rows.event[row]
    kept = _once_each(history, time, event)
    return Log(
        Histories(history[kept], time[kept], event[kept], group, tables[0].dated),
        parts,
        groups,
    )


def _warn_of_assumed(parts: list[Part], assumed: Mask) -> None:
    if assumed.any():
        logging.getLogger("jaxfleet").warning(
            "With no row of their own, these are taken to have run without a failure: %s. "
            "If a unit has no such part, give the log a column type.",
            listed((f"{parts[i].unit} {parts[i].subsystem}" for i in np.flatnonzero(assumed)), 5),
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
