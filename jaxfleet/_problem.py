"""A validated problem: the fleet, its workshop and the limits on a plan."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfleet._errors import InputError, Mistake
from jaxfleet._limits import MOST_LEVELS
from jaxfleet.io._fleet_table import read_fleet
from jaxfleet.io._header import Dialect
from jaxfleet.io._names import listed, quoted
from jaxfleet.io._settings import Checks
from jaxfleet.io._table import Source, Table
from jaxfleet.io._unit_types import UnitTypes, read_components, unit_types
from jaxfleet.io._units import Units, match_units
from jaxfleet.model._fleet import LEAVES, Fleet, Pool, Structure, Subsystem

_LIMITS = ("budget", "min_capability", "max_time")
_BOUNDS = ("min_level", "max_level")
_LEAVES = tuple(name for name in LEAVES if name != "duration")


class Problem:
    """A fleet, its next mission and the limits on its maintenance. It cannot be changed.

    Args:
        components: The components table: a path, a data frame or a list of dicts.
        fleet: The fleet table, likewise.
        duration: The length of the mission, in the unit of the ages.
        required_units: How many units must survive it, or a number for each type. Default: all.
        budget: The most that a plan may cost.
        min_capability: The least capability that a plan may have.
        max_time: The longest makespan that a plan may have.
        levels: L, the level that replaces a component.
        skip_idle_stations: Whether a unit is spared the set-up of a station where it has no work.
        columns: The tables' own headings for our columns, such as ``{"unit": "ASSETNUM"}``, and
            under ``"ignore"`` the headings to pass over.
        status: The fleet table's own words, such as ``{"failed": ["U/S", "NMC"]}``.
        decimal: ``"."`` or ``","``, for a table whose numbers do not show their decimal mark.
        encoding: The code page of files that are not Unicode, such as ``"cp1250"``.

    Attributes:
        fleet: The model's numbers, as a JAX pytree of float64 arrays.
        budget: As given, or ``None``; and so are ``min_capability`` and ``max_time``.
        units: The units' names, in component order.
        stations: The stations' names, in the order in which they are visited.
        min_level: Each component's lowest allowed level; ``max_level`` has its highest.

    Raises:
        InputError: With every mistake in the tables and the settings.
    """

    fleet: Fleet
    budget: float | None
    min_capability: float | None
    max_time: float | None
    units: tuple[str, ...]
    stations: tuple[str, ...]
    min_level: NDArray[np.int32]
    max_level: NDArray[np.int32]

    _types: tuple[str, ...]
    # By component.
    _unit_of: NDArray[np.int64]
    _station_of: NDArray[np.int64]
    _position: NDArray[np.int64]
    _component_names: tuple[str, ...]
    # By unit and station; 0 where the unit has no such subsystem.
    _setup_time: NDArray[np.float64]
    _bays: tuple[int, ...]
    _skip_idle_stations: bool
    # The files that were read, so that no output overwrites one.
    _sources: tuple[Path, ...]
    _dialect: Dialect
    # For each table: its source, its heading for each of our columns, and its unused headings.
    _headings: tuple[tuple[str, dict[str, str], list[str]], ...]

    def __init__(
        self,
        components: Source,
        fleet: Source,
        *,
        duration: float,
        required_units: int | Mapping[str, int] | None = None,
        budget: float | None = None,
        min_capability: float | None = None,
        max_time: float | None = None,
        levels: int = 15,
        skip_idle_stations: bool = True,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        status: Mapping[str, str | Sequence[str]] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> None:
        checks = Checks()
        duration = checks.number("duration", duration)
        required = checks.required_units(required_units)
        self._set(
            budget=checks.limit("budget", budget),
            min_capability=checks.limit("min_capability", min_capability),
            max_time=checks.limit("max_time", max_time),
            _skip_idle_stations=checks.switch("skip_idle_stations", skip_idle_stations),
            _sources=tuple(
                Path(table).resolve()
                for table in (components, fleet)
                if isinstance(table, str | PathLike) and "\0" not in str(table)
            ),
        )
        top = checks.number("levels", levels)
        levels = MOST_LEVELS if math.isnan(top) else int(top)
        dialect, words = checks.dialect(columns, decimal, encoding), checks.status_words(status)
        self._set(_dialect=dialect)

        unreadable: list[Mistake] = []
        parts = _attempt(lambda: read_components(components, dialect), unreadable)
        states = _attempt(lambda: read_fleet(fleet, dialect, levels, words), unreadable)
        types = unit_types(parts) if parts else None
        units = match_units(states, types) if states and types else None
        pools = []
        if types and units and (units.type_of >= 0).all():
            used, type_of = np.unique(units.type_of, return_inverse=True)
            self._set(_types=tuple(types.names[t] for t in used))
            pools = checks.pools(required, self._types, type_of.tolist())
        found = [m for table in (parts, states) if table for m in table.sorted_mistakes()]
        mistakes = [*checks.mistakes, *unreadable, *found]
        if mistakes or not (states and types and units):
            raise InputError(*dict.fromkeys(mistakes))
        structure = Structure(
            types=_subsystems(types, used),
            unit_types=tuple(type_of.tolist()),
            pools=tuple(Pool(*pool) for pool in pools),
            levels=levels,
        )
        self._assemble(types, units, states, structure, duration)

    def _assemble(
        self, types: UnitTypes, units: Units, states: Table, structure: Structure, duration: float
    ) -> None:
        parts = types.table
        state = {name: values[units.fleet_row] for name, values in states.numbers.items()}
        leaves = {n: parts.numbers[n][units.component_row] for n in _LEAVES if n in parts.numbers}
        leaves |= {"age": state["age"], "failed": state["status"], "duration": np.array(duration)}
        # The components table may list types that the fleet lacks, with stations of their own.
        visited, station_of = np.unique(types.slot_station[units.slot_of], return_inverse=True)
        slots = types.slots[units.type_of][:, visited]
        self._set(
            fleet=_frozen_fleet(leaves, structure),
            units=units.names,
            stations=tuple(types.stations[s] for s in visited),
            min_level=state["min_level"].astype(np.int32),
            max_level=state["max_level"].astype(np.int32),
            _unit_of=units.unit_of,
            _station_of=station_of,
            _position=units.position,
            _component_names=tuple(np.array(parts.texts["component"], object)[units.component_row]),
            _setup_time=np.where(slots >= 0, types.setup_time[slots], 0.0),
            _bays=tuple(types.bays[visited].tolist()),
            _headings=tuple((t.source, t.headings, t.unused) for t in (parts, states)),
        )

    def _set(self, **values: Any) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(values)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a problem cannot be changed; use problem.replace({name}=...)")

    def __repr__(self) -> str:
        limits = "".join(f", {n}={v:g}" for n in _LIMITS if (v := getattr(self, n)) is not None)
        return f"<Problem: {len(self.units)} units, {len(self._unit_of)} components{limits}>"

    def _describe(self, component: int | np.integer[Any]) -> str:
        """A component in the words of a message."""
        unit, station = self._unit_of[component], self._station_of[component]
        place = f"{self.stations[station]} position {self._position[component]}"
        return f"{place} of unit {quoted(self.units[unit])}"

    def replace(self, **changes: Any) -> Problem:
        """A copy with some values changed, checked as the original was.

        Takes ``budget``, ``min_capability`` and ``max_time`` (``None`` removes the limit),
        ``duration``, ``required_units`` and ``skip_idle_stations``; ``min_level``, ``max_level``
        and any leaf of the fleet such as ``age``, each as one number or one per component; and
        ``fleet``, a changed copy of this problem's fleet.
        """
        settings = (*_LIMITS, "duration", "required_units", "skip_idle_stations")
        known = (*settings, *_BOUNDS, *_LEAVES, "fleet")
        if unknown := [name for name in changes if name not in known]:
            raise TypeError(
                f"replace() has no {unknown[0]!r}; it takes {listed(known, len(known))}"
            )
        new, checks = copy.copy(self), Checks()
        new._set(**{name: checks.limit(name, changes[name]) for name in _LIMITS if name in changes})
        if (name := "skip_idle_stations") in changes:
            new._set(_skip_idle_stations=checks.switch(name, changes[name]))

        fleet, structure = changes.get("fleet", self.fleet), self.fleet._structure
        if not isinstance(fleet, Fleet) or (
            dataclasses.replace(fleet._structure, pools=structure.pools) != structure
        ):
            reason = "give a changed copy of this problem's fleet, from problem.fleet.replace(...)"
            raise InputError(Mistake(reason, "fleet"))
        structure = fleet._structure
        if "required_units" in changes:
            required = checks.required_units(changes["required_units"])
            pools = checks.pools(required, self._types, structure.unit_types)
            structure = dataclasses.replace(structure, pools=tuple(Pool(*pool) for pool in pools))
        current = {n: getattr(self if n in _BOUNDS else fleet, n) for n in (*_LEAVES, *_BOUNDS)}
        arrays = {n: self._checked(n, changes.get(n, old), checks) for n, old in current.items()}
        least, most = (arrays.pop(name) for name in _BOUNDS)
        for component in np.flatnonzero(least > most)[:1]:
            reason = f"it is above the max_level for {self._describe(component)}; change one"
            checks.mistakes.append(Mistake(reason, "min_level"))
        duration = checks.number("duration", changes.get("duration", fleet.duration))
        if checks.mistakes:
            raise InputError(*checks.mistakes)
        new._set(
            fleet=_frozen_fleet(arrays | {"duration": np.array(duration)}, structure),
            min_level=least.astype(np.int32),
            max_level=most.astype(np.int32),
        )
        return new

    def _checked(self, name: str, value: Any, checks: Checks) -> NDArray[np.float64]:
        """One value for each component, with a mistake noted if any is impossible."""
        size, top = len(self._unit_of), self.fleet.levels
        try:
            values = np.broadcast_to(np.asarray(value, np.float64), size).copy()
        except (TypeError, ValueError):
            reason = f"give one number, or one for each of the {size} components"
            checks.mistakes.append(Mistake(reason, name))
            return np.full(size, np.nan)
        if name in _BOUNDS:
            right, wanted = np.isin(values, range(top + 1)), f"a whole number from 0 to {top}"
        elif name == "failed":
            right, wanted = np.isin(values, (0, 1)), "0 or 1"
        elif name == "age_exponent":
            right, wanted = values != 0, "a number above 0, or -1 to take it from the age"
        elif name in ("shape", "scale"):
            right, wanted = values > 0, "a finite number above 0"
        else:
            right, wanted = values >= 0, "a finite number, 0 or more"
        if len(wrong := np.flatnonzero(~(right & np.isfinite(values)))):
            others = f" (and {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
            reason = f"{values[wrong[0]]:g} is not possible for {self._describe(wrong[0])}{others}"
            checks.mistakes.append(Mistake(f"{reason}; give {wanted}", name))
        return values


def _attempt(read: Callable[[], Table], mistakes: list[Mistake]) -> Table | None:
    """A table, or ``None`` with the reasons noted, so that the other table is checked too."""
    try:
        return read()
    except InputError as error:
        mistakes += error.mistakes
        return None


def _subsystems(types: UnitTypes, used: NDArray[np.int64]) -> tuple[tuple[Subsystem, ...], ...]:
    slots = list(map(Subsystem, types.size.tolist(), types.required.tolist()))
    starts = np.searchsorted(types.slot_type, np.arange(len(types.names) + 1))
    return tuple(tuple(slots[starts[t] : starts[t + 1]]) for t in used)


def _frozen_fleet(leaves: dict[str, Any], structure: Structure) -> Fleet:
    for leaf in leaves.values():
        leaf.flags.writeable = False
    return Fleet(**leaves, _structure=structure)
