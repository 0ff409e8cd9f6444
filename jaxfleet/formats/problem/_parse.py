"""A problem's tables and settings, checked against each other and put together."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import (
    MOST_LEVELS,
    Floats,
    Indices,
    InputError,
    Mistake,
    collected_warnings,
    for_a_report,
)
from jaxfleet.formats.people import read_people, staff_of
from jaxfleet.formats.problem._action_rows import read_actions
from jaxfleet.formats.problem._condition import AS_GIVEN, with_conditions
from jaxfleet.formats.problem._due_work import limits_passed, warn_of_no_renewal, with_due_work
from jaxfleet.formats.problem._fleet_layouts import read_fleet
from jaxfleet.formats.problem._missions import checked_missions
from jaxfleet.formats.problem._resources import read_resources
from jaxfleet.formats.problem._settings import PRICES, Checks
from jaxfleet.formats.problem._unit_types import UnitTypes, read_components, unit_types
from jaxfleet.formats.problem._units import match_units
from jaxfleet.formats.problem._workforce import Staffing, read_units
from jaxfleet.formats.problem._workshop import Workshop
from jaxfleet.formats.versions import format_mistake, upgraded_problem
from jaxfleet.model import FROM_THE_AGE, Fleet, Structure, Subsystem
from jaxfleet.problem import Labels, Limits, ProblemData
from jaxfleet.tables import Dialect, Table, as_cell, selection_mistakes


class Origin(NamedTuple):
    """Where a problem's data came from.

    Attributes:
        paths: The files that were read, so that no output overwrites one.
        dialect: How the user's files are written.
        tables: Of each table, its ``source``, its heading for each of our ``columns``, and its
            ``unused`` headings.
        columns: What was read of each table but the fleet's, so that it can be written again.
        component_row: Each component's place among the rows of the components table.
        conditions: By component, what the fleet table says of its condition; negative for nothing.
    """

    paths: tuple[Path, ...]
    dialect: Dialect
    tables: list[dict[str, Any]]
    columns: dict[str, dict[str, list[Any]]]
    component_row: Indices
    conditions: dict[str, Floats]

    def unused_columns(self) -> list[tuple[str, str]]:
        """Each table with columns that are neither read nor ignored, and the warning of them."""
        warnings = ((t["source"], self.dialect.unused_in_words(t["unused"])) for t in self.tables)
        return [(source, text) for source, text in warnings if text]


TABLES = ("components", "fleet", "actions", "resources", "people", "units")
NEEDED_TABLES = TABLES[:2]
_LEAVES_OF_A_TYPE = (
    *("shape", "scale", "age_exponent", "fixed_cost", "replace_cost", "restore_cost"),
    *("repair_time", "replace_time", "restore_time", "failure_cost"),
)
_NO_OWN_LIFE = {"own_shape": 1.0, "own_scale": FROM_THE_AGE, "own_age": 0.0}
_STAND_INS = {"age": 0, "shape": 1, "scale": 1, "replace_cost": 0}  # for what nothing needs


def parse_problem(
    arguments: Mapping[str, Any], awaits_fit: bool = False
) -> tuple[ProblemData, Origin]:
    """Read the tables and the settings, which are those arguments of ``Problem`` that are given.

    A problem that ``awaits_fit`` may lack ages and lives.

    Raises:
        InputError: With every mistake in the tables and the settings.
    """
    with collected_warnings() as warnings:
        data, origin = _parsed(arguments, awaits_fit)
    warnings += [for_a_report(*warning) for warning in origin.unused_columns()]
    return replace(data, warnings=tuple(warnings)), origin


def _parsed(arguments: Mapping[str, Any], awaits_fit: bool) -> tuple[ProblemData, Origin]:
    number = arguments.get("format")
    if number is not None and (reason := format_mistake("problem", as_cell(number))):
        raise InputError(Mistake(reason, "format"))
    arguments = upgraded_problem(arguments)
    checks, given = Checks(), arguments.get
    duration = checks.number("duration", given("duration"))
    days, down_cost, lost_cost = (checks.limit(name, given(name)) for name in ("days", *PRICES))
    required = checks.required_units(given("required_units"))
    has_people, clock = given("people") is not None, checks.clock(arguments)
    settings = {"bays": None, "people_on_unit": None} | checks.workshop(arguments, has_people)
    limits = Limits(**checks.limits(arguments, clock))
    skip_idle_stations = checks.switch("skip_idle_stations", given("skip_idle_stations", True))
    top = checks.limit("levels", given("levels")) or 1
    levels = MOST_LEVELS if math.isnan(top) else int(top)
    labels = checks.labels(arguments, Labels())
    dialect = checks.dialect(arguments, labels, has_shifts=has_people and bool(clock.start))

    def attempt(name: str, read: Callable[..., Table], *others: Any) -> Table | None:
        """A table, or ``None`` with the reasons noted, so that the other tables are checked too."""
        try:
            absent = given(name) is None and name not in NEEDED_TABLES
            return None if absent else read(given(name), dialect, *others)
        except InputError as error:
            checks.mistakes += error.mistakes
            return None

    parts = attempt("components", read_components)
    highest = levels if given("actions") is None else MOST_LEVELS
    states = attempt("fleet", read_fleet, highest, parts)
    stock = attempt("resources", read_resources)
    actions = attempt("actions", read_actions, stock.texts["resource"] if stock else (), has_people)
    people, stays = attempt("people", read_people), attempt("units", read_units)
    tables = [one for one in (parts, states, actions, stock, people, stays) if one is not None]

    if not checks.mistakes:
        # What is left out may be in a work order, which is read later.
        chosen = replace(dialect, rules=tuple(r for r in dialect.rules if r.argument == "where"))
        checks.mistakes += selection_mistakes(chosen, tables)

    def raise_mistakes() -> None:
        if mistakes := [*checks.mistakes, *(m for t in tables for m in t.sorted_mistakes())]:
            raise InputError(*dict.fromkeys(mistakes))

    staffing = workshop = None
    if people and (staff := staff_of(people, clock)) and parts:
        checks.within_calendar(limits.max_time, staff)
        staffing = Staffing(staff, people, parts, actions)
    # Without its people, nobody can tell what a problem's trades mean.
    if parts and (staffing or not has_people):
        workshop = Workshop(parts, actions, stock, staffing)
    types = unit_types(parts) if parts else None
    units = match_units(states, types) if states and types else None
    if types and units and (units.type_of >= 0).all():
        # The components table may list types that the fleet lacks, with stations of their own.
        used, type_of = np.unique(units.type_of, return_inverse=True)
        type_names = tuple(types.names[t] for t in used)
        pools = checks.pools(required, type_names, type_of.tolist())
        missions = checked_missions(given("missions"), type_names, type_of.tolist(), checks)
        if workshop:
            workshop.match(types, units)
    raise_mistakes()
    assert parts and states and types and units and workshop  # Each is missing only for a mistake.

    state = {name: values[units.fleet_row] for name, values in states.numbers.items()}
    of_component = {name: values[units.component_row] for name, values in parts.numbers.items()}
    leaves: dict[str, Any] = {name: of_component[name] for name in _LEAVES_OF_A_TYPE}
    leaves |= {"age": state["age"], "failed": state["status"], "duration": np.array(duration)}
    leaves |= {"usage": of_component["usage"] * state["usage"], "survival": state["survival"]}
    leaves |= {name: np.full(len(state["age"]), value) for name, value in _NO_OWN_LIFE.items()}
    filled = {name: np.nan_to_num(leaves[name], nan=value) for name, value in _STAND_INS.items()}
    structure = Structure(_subsystems(types, used), tuple(type_of.tolist()), pools, levels)
    visited, station_of = np.unique(types.slot_station[units.slot_of], return_inverse=True)
    slots = types.slots[units.type_of][:, visited]
    data = ProblemData(
        fleet=Fleet(**leaves | filled, _structure=structure),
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
        has_age=~np.isnan(state["age"]),
        has_life=~np.isnan(of_component["shape"] + of_component["scale"]),
        type_usage=of_component["usage"],
        replace_at=of_component["replace_at"],
        delivered=np.zeros(0),
        lead_time=np.zeros(0),
        missions=missions,
        labels=labels,
        errors=None,
        down_cost=down_cost or 0.0,
        lost_cost=lost_cost or 0.0,
        clock=clock,
    )
    data, mistakes = with_due_work(data, parts, states, units, days)
    checks.mistakes += mistakes + ([] if awaits_fit else limits_passed(data))
    data = with_conditions(data, parts, states, units, awaits_fit)
    data = workshop.added_to(data, states, units, awaits_fit)
    data = staffing.added_to(data, units, stays, settings) if staffing else data
    raise_mistakes()
    warn_of_no_renewal(data, parts.source)
    files = [source for source in map(given, TABLES) if isinstance(source, str | PathLike)]
    read = [
        {"source": t.source, "columns": t.headings, "unused": [*t.unused.values()]} for t in tables
    ]
    kept = dict(zip(TABLES, (parts, None, actions, stock, people, stays), strict=True))
    columns = {name: table.as_columns() for name, table in kept.items() if table}
    paths, conditions = (Path(file).resolve() for file in files), {n: state[n] for n in AS_GIVEN}
    return data, Origin(tuple(paths), dialect, read, columns, units.component_row, conditions)


def _subsystems(types: UnitTypes, used: Indices) -> tuple[tuple[Subsystem, ...], ...]:
    slots = list(map(Subsystem, types.size.tolist(), types.required.tolist()))
    starts = np.searchsorted(types.slot_type, np.arange(len(types.names) + 1))
    return tuple(tuple(slots[starts[t] : starts[t + 1]]) for t in used)
