"""The components table: what each type of unit is made of, and the stations that serve it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import LARGEST_AMOUNT, MOST_COMPONENTS, MOST_STATIONS, numbered, quoted
from jaxfleet.tables import (
    CANCELLED,
    Column,
    Dialect,
    Doubt,
    Number,
    Source,
    Table,
    Text,
    check_one_measure,
    is_number,
    read_table,
    state_doubts,
    with_dimension,
)

_UNSET = math.nan
_DECIMALS = 9  # of days that were converted

USAGE = Number(
    "usage", default=1, most=LARGEST_AMOUNT, lookalikes=("utilisation", "utilization"), shared=True
)
SPARE_AND_TRADE = (
    Text("spare", default="", lookalikes=("spare part",), shared=True),
    Text("trade", default="", lookalikes=("craft", "skill"), shared=True),
)
# The other tables decide whether a life and a price are needed.
COMPONENT_COLUMNS: tuple[Column, ...] = (
    Text("type", default="", continued_by=("subsystem",), lookalikes=("unit type",), shared=True),
    Text("subsystem", lookalikes=("system", "station")),
    Text("component", default=""),
    Number(
        "count",
        default=1,
        positive=True,
        whole=True,
        most=MOST_COMPONENTS,
        lookalikes=("quantity", "qty"),
    ),
    Number("required", default=_UNSET, positive=True, whole=True, lookalikes=("needed", "k")),
    Number("shape", default=_UNSET, positive=True, usual=True, lookalikes=("beta",)),
    Number(
        "scale", default=_UNSET, timed=True, dimension="age", positive=True, lookalikes=("eta",)
    ),
    Number("age_exponent", default=-1, positive=True, lookalikes=("exponent", "age exp")),
    Number(
        "replace_cost",
        default=_UNSET,
        most=LARGEST_AMOUNT,
        lookalikes=("replacement cost", "cost", "price"),
    ),
    Number("fixed_cost", default=0, most=LARGEST_AMOUNT, lookalikes=("fixed",)),
    Number(
        "restore_cost",
        default=0,
        most=LARGEST_AMOUNT,
        lookalikes=("restoration cost", "restoring cost"),
    ),
    Number(
        "repair_time",
        timed=True,
        dimension="work",
        default=0,
        most=LARGEST_AMOUNT,
        lookalikes=("repair hours", "repair duration"),
    ),
    Number(
        "replace_time",
        timed=True,
        dimension="work",
        default=_UNSET,
        most=LARGEST_AMOUNT,
        lookalikes=("replacement time", "replace hours"),
    ),
    Number(
        "restore_time",
        timed=True,
        dimension="work",
        default=0,
        most=LARGEST_AMOUNT,
        lookalikes=("restoration time", "restore hours"),
    ),
    Number(
        "setup_time",
        timed=True,
        dimension="work",
        default=_UNSET,
        most=LARGEST_AMOUNT,
        lookalikes=("setup", "setup hours"),
    ),
    Number("bays", default=_UNSET, positive=True, whole=True, most=10**6),
    USAGE,
    *SPARE_AND_TRADE,
    Number("failure_cost", default=0, most=LARGEST_AMOUNT, lookalikes=("cost of failure",)),
    Number("replace_at", default=math.inf, timed=True, dimension="age", positive=True),
    Number("wear_new", default=_UNSET),
    Number("wear_limit", default=_UNSET),
    Number("wear_error", default=_UNSET, positive=True),
    Number("shape_error", default=0, most=100),
    Number("scale_error", default=0, most=1e6),
    Number("error_correlation", default=0, most=1, signed=True),
    Number(
        "life_limit",
        default=math.inf,
        timed=True,
        dimension="age",
        positive=True,
        lookalikes=("hard time",),
    ),
    Number(
        "interval_days", default=math.inf, positive=True, dimension="days", lookalikes=("interval",)
    ),
)
_DOUBTS = (
    *state_doubts("a component that does not count", CANCELLED, "fitted|installed|in use"),
    Doubt(
        "how often it is due",
        r"interval|frequen|periodic|every|\bcycle\b",
        column="interval_days",
        remedy="or else give it under life_limit",
    ),
    Doubt("the most that it may run", r"\blimit|\btbo\b", is_number, "life_limit"),
)


@dataclass(frozen=True)
class UnitTypes:
    """The types of unit. A slot is one subsystem of one type; slots are in component order.

    Attributes:
        table: The components table.
        names: The types; one with an empty name where the table names none.
        stations: The subsystems' names, in the workshop's order.
        slots: By type and station, the slot, or -1 where the type has no such subsystem.
        slot_type: Each slot's type.
        slot_station: Each slot's station.
        size: Each slot's number of components.
        required: How many of them must work.
        setup_time: Each slot's set-up time.
        bays: Each station's bays.
        row_order: The table's rows in the order of their slots.
    """

    table: Table
    names: tuple[str, ...]
    stations: tuple[str, ...]
    slots: NDArray[np.int32]
    slot_type: NDArray[np.int64]
    slot_station: NDArray[np.int64]
    size: NDArray[np.int64]
    required: NDArray[np.int64]
    setup_time: NDArray[np.float64]
    bays: NDArray[np.int64]
    row_order: NDArray[np.int64]


def read_components(source: Source, dialect: Dialect) -> Table:
    """The components table, with each cell checked alone."""
    limit = MOST_COMPONENTS, "components"
    table = read_table(
        source, COMPONENT_COLUMNS, "components", dialect=dialect, most_rows=limit, doubts=_DOUBTS
    )
    numbers = table.numbers
    check_one_measure((table, name) for name in numbers if name.endswith("_cost"))
    for dimension in ("work", "age"):
        check_one_measure(
            ((table, name) for name in with_dimension(COMPONENT_COLUMNS, dimension)), dimension
        )
    if "interval_days" in table.row_measures:
        in_months = np.isin(table.row_measures["interval_days"], ("months", "years"))
        days = numbers["interval_days"] = numbers["interval_days"].round(_DECIMALS)
        reason = "is no fixed number of days, since months differ; write the days"
        table.complain_of_cells(in_months & (days != days.round()), "interval_days", reason)
    unset = np.isnan(numbers["replace_time"])
    numbers["replace_time"] = np.where(unset, numbers["repair_time"], numbers["replace_time"])
    return table


def unit_types(table: Table) -> UnitTypes | None:
    """The types in a components table, or ``None`` if its mistakes leave them unclear."""
    type_numbers, names = numbered(table.texts["type"])
    station_numbers, stations = numbered(table.texts["subsystem"])
    type_of, station_of = np.array(type_numbers), np.array(station_numbers)
    if not names:
        names, type_of = ("",), np.zeros_like(type_of)
    table.complain(
        (type_of < 0) & ~table.faulty["type"],
        "type",
        "the cell is empty, though other rows name a type; fill in the type",
    )
    if len(stations) > MOST_STATIONS:
        reason = f"{len(stations):,} subsystem names are over the limit of {MOST_STATIONS} stations"
        table.complain(
            station_numbers.index(MOST_STATIONS), "subsystem", f"{reason}; use fewer names"
        )
        return None
    count = table.numbers["count"]
    if len(over := np.flatnonzero(np.nancumsum(count) > MOST_COMPONENTS)):
        reason = f"the counts add up to over the limit of {MOST_COMPONENTS:,} components"
        table.complain(over[0], "count", f"{reason}; lower them")
        return None
    if (type_of < 0).any() or (station_of < 0).any() or np.isnan(count).any():
        return None

    pair_of = type_of * len(stations) + station_of
    pairs, first, inverse = np.unique(pair_of, return_index=True, return_inverse=True)
    # Within a type, subsystems come as they first appear among the rows of that type.
    order = np.lexsort((first, type_of[first]))
    pairs, slot_of = pairs[order], np.argsort(order)[inverse]
    slot_type, slot_station = np.divmod(pairs, len(stations))
    slots = np.full((len(names), len(stations)), -1, np.int32)
    slots[slot_type, slot_station] = np.arange(len(pairs))
    size = np.bincount(slot_of, count).astype(np.int64)
    required = np.nan_to_num(_agreed(table, "required", slot_of, "subsystem"), nan=1)
    table.complain(
        table.numbers["required"] > size[slot_of],
        "required",
        lambda i: (
            f"{table.numbers['required'][i]:g} components are required, but "
            f"{quoted(stations[station_of[i]])} has {size[slot_of[i]]}; "
            "lower it, or raise the count"
        ),
    )
    return UnitTypes(
        table=table,
        names=names,
        stations=stations,
        slots=slots,
        slot_type=slot_type,
        slot_station=slot_station,
        size=size,
        required=np.minimum(required, size).astype(np.int64),
        setup_time=_setup_times(table, slot_of, slot_station),
        bays=np.nan_to_num(_agreed(table, "bays", station_of, "station"), nan=1).astype(np.int64),
        row_order=np.argsort(slot_of, kind="stable"),
    )


def first_rows(
    group: NDArray[np.int64], among: NDArray[np.bool_], groups: int
) -> NDArray[np.int64]:
    """Each group's first row among some rows, or -1 if it has none."""
    rows = np.flatnonzero(among)
    present, first = np.unique(group[rows], return_index=True)
    found = np.full(groups, -1)
    found[present] = rows[first]
    return found


def _agreed(table: Table, column: str, group: NDArray[np.int64], what: str) -> NDArray[np.float64]:
    """The one value that each group's rows give in a column; NaN where none gives it."""
    values = table.numbers[column]
    given = ~np.isnan(values)
    first = first_rows(group, given, int(group.max()) + 1)
    agreed = np.where(first >= 0, values[first], np.nan)
    table.complain(
        given & (values != agreed[group]),
        column,
        lambda i: (
            f"{values[i]:g} differs from the {agreed[group[i]]:g} that row "
            f"{table.rows[first[group[i]]]} gives for the same {what}; give one value"
        ),
    )
    return agreed


def _setup_times(
    table: Table, slot_of: NDArray[np.int64], slot_station: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Each slot's own set-up time, or else the one that the other types give for its station."""
    by_slot = _agreed(table, "setup_time", slot_of, "subsystem")
    least, most = np.full((2, slot_station.max() + 1), np.nan)
    np.fmin.at(least, slot_station, by_slot)
    np.fmax.at(most, slot_station, by_slot)
    unclear = np.isnan(by_slot) & (least < most)[slot_station]
    table.complain(
        unclear[slot_of] & ~table.faulty["setup_time"],
        "setup_time",
        "the cell is empty, and other types differ in their set-up time here; fill it in",
    )
    return np.nan_to_num(np.where(np.isnan(by_slot), least[slot_station], by_slot))
