"""The units of a fleet: the rows of its table, matched to the components of their types."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import (
    MOST_COMPONENTS,
    MOST_LISTED,
    MOST_UNITS,
    Mistake,
    listed,
    looked_up,
    numbered,
    quoted,
    suggestion,
)
from jaxfleet.formats.problem._unit_types import UnitTypes, first_rows
from jaxfleet.tables import Table


@dataclass(frozen=True)
class Units:
    """The units of a fleet, with each component traced to its rows in the two tables.

    Attributes:
        names: The units, as they first appear.
        type_of: Each unit's type.
        unit_of: Each component's unit.
        slot_of: Each component's slot.
        position: Each component's position, from 1.
        fleet_row: Each component's row of the fleet table.
        component_row: Each component's row of the components table.
    """

    names: tuple[str, ...]
    type_of: NDArray[np.int64]
    unit_of: NDArray[np.int64]
    slot_of: NDArray[np.int64]
    position: NDArray[np.int64]
    fleet_row: NDArray[np.int64]
    component_row: NDArray[np.int64]


def match_units(table: Table, types: UnitTypes) -> Units | None:
    """Match a fleet table's rows to the components of its units.

    The match is whole only if the table has no mistakes afterwards. It is ``None`` past a limit.
    """
    unit_numbers, names = numbered(table.texts["unit"])
    unit_of = np.array(unit_numbers)
    if len(names) > MOST_UNITS:
        reason = f"{len(names):,} units are over the limit of {MOST_UNITS:,} units"
        table.complain(unit_numbers.index(MOST_UNITS), "unit", f"{reason}; split the fleet")
        return None
    if not names:
        return None
    type_of = _types_of_units(table, types, unit_of, len(names))
    type_sizes = np.bincount(types.slot_type, types.size).astype(np.int64)
    sizes = np.where(type_of >= 0, type_sizes[type_of], 0)
    if sizes.sum() > MOST_COMPONENTS:
        reason = (
            f"the units have {sizes.sum():,} components in all, over the limit of "
            f"{MOST_COMPONENTS:,}; check the counts in the components table, or split the fleet"
        )
        table.mistakes.append(Mistake(reason, table.source))
        return None

    # A part is a component of a type; parts are numbered through all types in component order.
    count = types.table.numbers["count"].astype(np.int64)
    part_row = np.repeat(types.row_order, count[types.row_order])
    part_slot = np.repeat(np.arange(len(types.size)), types.size)
    slot_start = np.cumsum(types.size) - types.size
    shift = (np.cumsum(type_sizes) - type_sizes)[type_of] - (np.cumsum(sizes) - sizes)
    owner = np.repeat(np.arange(len(names)), sizes)
    part = np.arange(len(owner)) + shift[owner]

    slot = _slots_of_rows(table, types, np.where(unit_of >= 0, type_of[unit_of], -1))
    position = checked_positions(table, "subsystem", np.where(slot >= 0, types.size[slot], 0))
    placed = position > 0
    component = np.where(placed, slot_start[slot] + position - 1 - shift[unit_of], -1)
    units = Units(
        names=names,
        type_of=type_of,
        unit_of=owner,
        slot_of=part_slot[part],
        position=part - slot_start[part_slot[part]] + 1,
        fleet_row=rows_of_components(table, "subsystem", component, len(owner)),
        component_row=part_row[part],
    )
    # A row that could not be placed is probably the missing one, and has its own message.
    excused = np.bincount(unit_of[~placed & (unit_of >= 0)], minlength=len(names))
    missing = units.fleet_row < 0
    lacking = np.bincount(owner[missing], minlength=len(names)) > excused
    _report_missing(table, types, units, unit_of, missing & lacking[owner])
    return units


def _types_of_units(
    table: Table, types: UnitTypes, unit_of: NDArray[np.int64], units: int
) -> NDArray[np.int64]:
    """Each unit's type, or -1 where that is not clear."""
    written = table.texts["type"]
    if types.names == ("",):
        numbers, names = numbered(written)
        if len(names) > 1:
            reason = f"there are types here ({listed(names)}) but none in the components table"
            table.complain(numbers.index(1), "type", f"{reason}; give it a type column too")
        return np.zeros(units, np.int64)
    row_type = np.array(looked_up(written, types.names))
    given = np.array([bool(name) for name in written])
    table.complain(
        given & (row_type < 0),
        "type",
        lambda i: (
            f"the components table has no type {quoted(written[i])}; "
            + suggestion(written[i], types.names)
        ),
    )
    if len(types.names) == 1:
        unknown = np.isin(np.arange(units), unit_of[given & (row_type < 0)])
        return np.where(unknown & ~np.isin(np.arange(units), unit_of[row_type == 0]), -1, 0)
    known = (row_type >= 0) & (unit_of >= 0)
    first = first_rows(unit_of, known, units)
    type_of = np.where(first >= 0, row_type[first], -1)
    table.complain(
        known & (row_type != type_of[unit_of]),
        "type",
        lambda i: (
            f"row {table.rows[first[unit_of[i]]]} gives this unit the type "
            f"{quoted(types.names[type_of[unit_of[i]]])}; a unit has one type"
        ),
    )
    remedy = (
        f"the components table has several types, so give each unit one of {listed(types.names)}"
    )
    if "type" in table.headings:
        untyped = ~np.isin(np.arange(units), unit_of[given])
        starts = first_rows(unit_of, unit_of >= 0, units)
        table.complain(starts[untyped], "type", f"the cell is empty; {remedy}")
    else:
        table.mistakes.append(
            Mistake(f"there is no such column; {remedy}", table.source, None, "type")
        )
    return type_of


def _slots_of_rows(
    table: Table, types: UnitTypes, row_type: NDArray[np.int64]
) -> NDArray[np.int64]:
    written = table.texts["subsystem"]
    station = np.array(looked_up(written, types.stations))
    slot = np.where((station >= 0) & (row_type >= 0), types.slots[row_type, station], -1)

    def unknown(i: int) -> str:
        its_subsystems = [
            types.stations[s] for s in types.slot_station[types.slot_type == row_type[i]]
        ]
        name = types.names[row_type[i]]
        owner = f"the type {quoted(name)}" if name else "the components table"
        remedy = suggestion(written[i], its_subsystems)
        return f"{owner} has no subsystem {quoted(written[i])}; {remedy}"

    table.complain((slot < 0) & (row_type >= 0) & ~table.faulty["subsystem"], "subsystem", unknown)
    return slot


def checked_positions(table: Table, subsystem: str, size: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each row's position in a subsystem of ``size`` components; 0 where it has none."""
    given, names = table.numbers["position"], table.texts[subsystem]
    empty = np.isnan(given) & ~table.faulty["position"]
    position = np.where(empty & (size == 1), 1, given)

    def remedy(i: int) -> str:
        if size[i] == 1:
            return f"{quoted(names[i])} has one component, so write 1"
        return f"{quoted(names[i])} has {size[i]} components, so write 1 to {size[i]}"

    unplaced = np.flatnonzero(empty & (size > 1))
    table.complain(
        unplaced if "position" in table.headings else unplaced[:1],
        "position",
        lambda i: f"the position is missing; {remedy(i)}",
    )
    table.complain(
        (position > size) & (size > 0),
        "position",
        lambda i: f"there is no position {position[i]:g}; {remedy(i)}",
    )
    return np.where(position <= size, position, 0).astype(np.int64)


def rows_of_components(
    table: Table, subsystem: str, component: NDArray[np.int64], components: int
) -> NDArray[np.int64]:
    """Each component's one row, or -1, given each row's component, or -1."""
    first = first_rows(component, component >= 0, components)
    rows = np.flatnonzero(component >= 0)
    table.complain(
        rows[first[component[rows]] != rows],
        "position" if "position" in table.headings else subsystem,
        lambda i: (
            f"duplicate of row {table.rows[first[component[i]]]}, which has the same component of "
            f"{quoted(table.texts[subsystem][i])} in unit {quoted(table.texts['unit'][i])}; "
            "delete one row, or correct its position"
        ),
    )
    return first


def _report_missing(
    table: Table,
    types: UnitTypes,
    units: Units,
    row_unit: NDArray[np.int64],
    missing: NDArray[np.bool_],
) -> None:
    """One message for each unit that lacks rows, at the unit's first row."""
    starts = first_rows(row_unit, row_unit >= 0, len(units.names))

    def message(row: int) -> str:
        unit = row_unit[row]
        lacking = np.flatnonzero(missing & (units.unit_of == unit))
        parts = [
            f"{types.stations[types.slot_station[units.slot_of[c]]]} position {units.position[c]}"
            for c in lacking[:MOST_LISTED]
        ]
        rest = f" and {len(lacking) - len(parts):,} more" if len(lacking) > len(parts) else ""
        remedy = "add a row" if "subsystem" in table.headings else "give an age"
        return (
            f"unit {quoted(units.names[unit])} is missing {', '.join(parts)}{rest}; "
            f"{remedy} for each of its components"
        )

    table.complain(starts[np.unique(units.unit_of[missing])], "unit", message)
