"""Which components each row of the actions table is for, and which row wins where several are."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from jaxfleet._core import (
    MOST_LEVELS,
    MOST_LISTED,
    MOST_MATCHES,
    Indices,
    Mask,
    looked_up,
    name_key,
    numbered,
    quoted,
    suggestion,
)
from jaxfleet.formats.problem._action_rows import ANY, FAILED, WORKING
from jaxfleet.formats.problem._unit_types import UnitTypes
from jaxfleet.formats.problem._units import Units
from jaxfleet.model import NO_ROW
from jaxfleet.tables import Table

_SELECTORS = ("subsystem", "type", "component", "unit", "position")
_EMPTY, _UNKNOWN = -2, -1


class Scopes(NamedTuple):
    """Each component's kind, and by kind, status and level the row that holds."""

    kind_of: Indices
    rows: Indices


def match_actions(table: Table, types: UnitTypes, units: Units) -> Scopes | None:
    """``None`` if the table has mistakes, those found here included."""
    name_of, names = numbered(types.table.texts["component"])
    known = types.stations, types.names, names, units.names
    wanted = np.column_stack(
        [
            *(_named(table, *pair) for pair in zip(_SELECTORS, known, strict=False)),
            np.nan_to_num(table.numbers["position"], nan=_EMPTY).astype(np.int64),
        ]
    )
    have = np.column_stack(
        [
            types.slot_station[units.slot_of],
            types.slot_type[units.slot_of],
            np.array(name_of)[units.component_row],
            units.unit_of,
            units.position,
        ]
    )
    scope_of_row, scopes_of_component = _scopes(wanted, have)
    size = np.bincount(scopes_of_component.ravel(), minlength=scope_of_row.max() + 1)[scope_of_row]
    sound = (wanted != _UNKNOWN).all(1) & ~np.any(list(table.faulty.values()), 0)
    _report_idle_rows(table, sound & (size == 0) & ~_for_absent_types(wanted, types, name_of, have))
    if len(over := np.flatnonzero(np.cumsum(size) > MOST_MATCHES)):
        reason = f"the rows times their components are over the limit of {MOST_MATCHES:,}"
        table.complain(over[0], "action", f"{reason}; give fewer actions, or split the fleet")
        return None
    kinds, kind_of = np.unique(scopes_of_component, axis=0, return_inverse=True)
    rows_in: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(sound).tolist():
        rows_in[scope_of_row[row]].append(row)
    # Of the rows for one action, that for the fewest components wins, and then the most particular.
    ranks = np.column_stack([size, table.numbers["when"] == ANY, (wanted == _EMPTY).sum(1)])
    chooser = _Chooser(table, list(map(tuple, ranks.tolist())))
    levels = [
        chooser.levels(sorted(r for s in kind for r in rows_in[s])) for kind in kinds.tolist()
    ]
    if table.mistakes:
        return None
    rows = np.full((len(kinds), 2, 1 + max(map(len, levels))), NO_ROW)
    for kind, kinds_levels in enumerate(levels):
        rows[kind, :, 1 : 1 + len(kinds_levels)] = np.reshape(kinds_levels, (-1, 2)).T
    return Scopes(kind_of.ravel(), rows)


def _named(table: Table, column: str, names: Sequence[str]) -> Indices:
    """The number of the name in each row's cell."""
    written = table.texts[column]
    found = np.where([bool(name) for name in written], looked_up(written, names), _EMPTY)
    owner = "the fleet" if column == "unit" else "the components table"

    def unknown(i: int) -> str:
        remedy = suggestion(written[i], names) if any(names) else "leave the cell empty"
        return f"{owner} has no {column} {quoted(written[i])}; {remedy}"

    table.complain(found == _UNKNOWN, column, unknown)
    return found


def _scopes(wanted: Indices, have: Indices) -> tuple[Indices, Indices]:
    """Rows with the same selectors share a scope, numbered from 1.

    Returns:
        Each row's scope; and for each component and each set of selectors that some row fills in,
        the scope that it is in, or 0.
    """
    scope_of_row, columns, count = np.zeros(len(wanted), np.int64), [], 1
    for filled in np.unique(wanted != _EMPTY, axis=0):
        rows = np.flatnonzero(((wanted != _EMPTY) == filled).all(1))
        key = np.zeros(len(rows) + len(have), np.int64)
        for values in np.vstack([wanted[rows], have]).T[filled]:
            key = np.unique(key * (values.max() + 2) + values + 1, return_inverse=True)[1]
        scope_of_row[rows] = count + key[: len(rows)]
        of_components = key[len(rows) :]
        columns.append(np.where(np.isin(of_components, key[: len(rows)]), count + of_components, 0))
        count += int(key.max()) + 1
    return scope_of_row, np.column_stack(columns)


def _for_absent_types(
    wanted: Indices, types: UnitTypes, name_of: Sequence[int], have: Indices
) -> Mask:
    """The rows that are for a type of which this fleet happens to have no unit."""
    table = types.table
    station = looked_up(table.texts["subsystem"], types.stations)
    kind = looked_up(table.texts["type"], types.names)
    absent = {
        (s, own_type, own_name)
        for s, t, name in compress(
            zip(station, kind, name_of, strict=True), ~np.isin(kind, have[:, 1])
        )
        for own_type in (t, _EMPTY)
        for own_name in (name, _EMPTY)
    }
    return np.array([tuple(row[:3]) in absent and row[3] == _EMPTY for row in wanted.tolist()])


def _report_idle_rows(table: Table, idle: Mask) -> None:
    for column in reversed(_SELECTORS):

        def message(i: int) -> str:
            cells = (
                f"the {name} {quoted(table.cells.text(table.places[name], i))}"
                for name in _SELECTORS
                if table.filled(name)[i]
            )
            return f"no component has {' and '.join(cells)}; correct the row, or delete it"

        table.complain(idle & table.filled(column), column, message)
        idle = idle & ~table.filled(column)


class _Chooser:
    """Settles a component's levels from the rows that are for it. The lowest rank wins."""

    def __init__(self, table: Table, ranks: list[tuple[int, ...]]) -> None:
        self._table, self._ranks = table, ranks
        self._names = [name_key(name) for name in table.texts["action"]]
        self._when, self._refused = table.numbers["when"].tolist(), set[int]()

    def levels(self, rows: list[int]) -> list[list[int]]:
        """For each level from 1, its row for a working and for a failed component."""
        by_name: dict[str, list[int]] = defaultdict(list)
        for row in rows:
            by_name[self._names[row]].append(row)
        if len(by_name) > MOST_LEVELS:
            reason = f"a component has over the limit of {MOST_LEVELS} actions; give it fewer"
            self._refuse(list(by_name.values())[MOST_LEVELS][0], reason)
        return [
            [self._winner(candidates, s) for s in (WORKING, FAILED)]
            for candidates in by_name.values()
        ]

    def _winner(self, rows: list[int], status: int) -> int:
        rivals = [row for row in rows if self._when[row] in (status, ANY)]
        best, *others = sorted(rivals, key=self._ranks.__getitem__) or [NO_ROW]
        if others and self._ranks[others[0]] == self._ranks[best]:
            self._refuse(
                others[0],
                f"row {self._table.rows[best]} gives {quoted(self._table.texts['action'][best])} "
                "to the same component, and neither row is for fewer components; delete one, or "
                "make their names or their when differ",
            )
        return best

    def _refuse(self, row: int, reason: str) -> None:
        if row not in self._refused and len(self._refused) < MOST_LISTED:
            self._refused.add(row)
            self._table.complain(row, "action", reason)
