"""A problem's tables and settings, checked against each other and put together."""

import math
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core._arrays import Indices
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._sizes import MOST_LEVELS
from jaxfleet.formats.problem._fleet_layouts import read_fleet
from jaxfleet.formats.problem._settings import LIMITS, Checks
from jaxfleet.formats.problem._unit_types import UnitTypes, read_components, unit_types
from jaxfleet.formats.problem._units import match_units
from jaxfleet.model._fleet import LEAVES, Fleet, Structure, Subsystem
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import Limits
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._source import Source
from jaxfleet.tables._table import Table


class _NotGiven(int):
    """A default that can be told from the same number given by the user."""


DEFAULT_LEVELS: int = _NotGiven(15)  # as in the paper


class Origin(NamedTuple):
    """Where a problem's data came from.

    Attributes:
        paths: The files that were read, so that no output overwrites one.
        dialect: How the user's files are written.
        tables: Of each table, its ``source``, its heading for each of our ``columns``, and its
            ``unused`` headings.
    """

    paths: tuple[Path, ...]
    dialect: Dialect
    tables: list[dict[str, Any]]


def parse_problem(
    components: Source, fleet: Source, settings: Mapping[str, Any]
) -> tuple[ProblemData, Origin]:
    """Read the two tables. ``settings`` are the keyword arguments of ``Problem`` that are given.

    Raises:
        InputError: With every mistake in the tables and the settings.
    """
    checks, given = Checks(), settings.get
    duration = checks.number("duration", given("duration"))
    required = checks.required_units(given("required_units"))
    limits = Limits(**{name: checks.limit(name, given(name)) for name in LIMITS})
    skip_idle_stations = checks.switch("skip_idle_stations", given("skip_idle_stations", True))
    top = checks.number("levels", given("levels", DEFAULT_LEVELS))
    levels = MOST_LEVELS if math.isnan(top) else int(top)
    dialect = checks.dialect(given("columns"), given("decimal"), given("encoding"))
    words = checks.status_words(given("status"))

    parts = _attempt(lambda: read_components(components, dialect), checks.mistakes)
    states = _attempt(lambda: read_fleet(fleet, dialect, levels, words, parts), checks.mistakes)
    types = unit_types(parts) if parts else None
    units = match_units(states, types) if states and types else None
    if types and units and (units.type_of >= 0).all():
        # The components table may list types that the fleet lacks, with stations of their own.
        used, type_of = np.unique(units.type_of, return_inverse=True)
        type_names = tuple(types.names[t] for t in used)
        pools = checks.pools(required, type_names, type_of.tolist())
    tables = [table for table in (parts, states) if table]
    mistakes = [*checks.mistakes, *(m for table in tables for m in table.sorted_mistakes())]
    if mistakes or not (parts and states and types and units):
        raise InputError(*dict.fromkeys(mistakes))

    state = {name: values[units.fleet_row] for name, values in states.numbers.items()}
    leaves: dict[str, Any] = {
        name: values[units.component_row]
        for name, values in parts.numbers.items()
        if name in LEAVES
    }
    leaves |= {"age": state["age"], "failed": state["status"], "duration": np.array(duration)}
    structure = Structure(_subsystems(types, used), tuple(type_of.tolist()), pools, levels)
    visited, station_of = np.unique(types.slot_station[units.slot_of], return_inverse=True)
    slots = types.slots[units.type_of][:, visited]
    data = ProblemData(
        fleet=Fleet(**leaves, _structure=structure),
        limits=limits,
        units=units.names,
        types=type_names,
        stations=tuple(types.stations[s] for s in visited),
        unit_of=units.unit_of,
        station_of=station_of,
        position=units.position,
        component_names=tuple(np.array(parts.texts["component"], object)[units.component_row]),
        min_level=state["min_level"].astype(np.int32),
        max_level=state["max_level"].astype(np.int32),
        setup_time=np.where(slots >= 0, types.setup_time[slots], 0.0),
        bays=tuple(types.bays[visited].tolist()),
        skip_idle_stations=skip_idle_stations,
        levels_given=given("levels", DEFAULT_LEVELS) is not DEFAULT_LEVELS,
    )
    files = [source for source in (components, fleet) if isinstance(source, str | PathLike)]
    read = [
        {"source": t.source, "columns": t.headings, "unused": [*t.unused.values()]} for t in tables
    ]
    return data, Origin(tuple(Path(file).resolve() for file in files), dialect, read)


def _attempt(read: Callable[[], Table], mistakes: list[Mistake]) -> Table | None:
    """A table, or ``None`` with the reasons noted, so that the other table is checked too."""
    try:
        return read()
    except InputError as error:
        mistakes += error.mistakes
        return None


def _subsystems(types: UnitTypes, used: Indices) -> tuple[tuple[Subsystem, ...], ...]:
    slots = list(map(Subsystem, types.size.tolist(), types.required.tolist()))
    starts = np.searchsorted(types.slot_type, np.arange(len(types.names) + 1))
    return tuple(tuple(slots[starts[t] : starts[t + 1]]) for t in used)
