"""The component that a history is of, and where that is in a problem."""

import re
from itertools import count, takewhile
from typing import NamedTuple

from jaxfleet._core import name_key
from jaxfleet.problem import ProblemData

WHOLE_UNIT = "whole unit"
"""The subsystem of a log that names none."""

_WITH_DECIMALS = re.compile(r"(\d+)[.,]00?")


class Part(NamedTuple):
    """A name is empty where the log gives none."""

    unit: str
    type: str
    subsystem: str
    component: str
    position: int


def without_decimals(name: str) -> str:
    """A unit's name, but 201 for the 201.0 that a program has made of it."""
    return found[1] if (found := _WITH_DECIMALS.fullmatch(name)) else name


def unit_key(name: str) -> str:
    """What is left of a unit's name, also without the zeros that a spreadsheet would drop."""
    whole = without_decimals(name)
    return whole.lstrip("0") if whole.isdecimal() else name_key(name)


class Places:
    """Finds a log's components among those of a problem."""

    def __init__(self, problem: ProblemData) -> None:
        self._problem = problem
        units, stations = (
            list(map(name_key, names)) for names in (problem.units, problem.stations)
        )
        self._spelt = {unit_key(unit): unit for unit in units}
        self._unit = {unit: number for number, unit in enumerate(units)}
        columns = problem.unit_of.tolist(), problem.station_of.tolist(), problem.position.tolist()
        self._number = {
            (units[unit], stations[station], position): component
            for component, (unit, station, position) in enumerate(zip(*columns, strict=True))
        }

    def component(self, part: Part) -> int | None:
        """Its number in the problem."""
        stations = self._problem.stations
        whole = part.subsystem == WHOLE_UNIT and len(stations) == 1
        subsystem = stations[0] if whole else part.subsystem
        return self._number.get((self._key(part.unit), name_key(subsystem), part.position))

    def _key(self, unit: str) -> str:
        key = name_key(unit)
        return key if key in self._unit else self._spelt.get(unit_key(unit), key)

    def names_in(self, unit: str, subsystem: str) -> list[str]:
        """Those of a subsystem's components, by position."""
        found = (self.component(Part(unit, "", subsystem, "", position)) for position in count(1))
        numbers = takewhile(lambda number: number is not None, found)
        return [self._problem.component_names[number or 0] for number in numbers]

    def name_of(self, part: Part) -> str:
        """So that different parts of one subsystem are fitted apart."""
        component = self.component(part)
        return "" if component is None else self._problem.component_names[component]

    def parts_of(self, unit: str) -> list[tuple[str, int]]:
        """The subsystem and the position of each of a unit's components, but for its checks."""
        problem, number = self._problem, self._unit.get(self._key(unit))
        components = (
            () if number is None else range(*problem.structure.unit_starts[number : number + 2])
        )
        parts = (c for c in components if not problem.is_check[c])
        return [(problem.stations[problem.station_of[c]], int(problem.position[c])) for c in parts]

    def is_check(self, part: Part) -> bool:
        """Whether the problem has it as a check, which has a limit and no life."""
        component = self.component(part)
        return component is not None and bool(self._problem.is_check[component])

    def life_of(self, part: Part) -> tuple[float, float] | None:
        """The shape and the scale that the problem gives it."""
        component, fleet = self.component(part), self._problem.fleet
        if component is None or not self._problem.has_life[component]:
            return None
        return float(fleet.shape[component]), float(fleet.scale[component])

    @property
    def subsystems(self) -> tuple[str, ...]:
        """The problem's."""
        return self._problem.stations

    def known_names(self, column: str) -> tuple[str, ...]:
        """Those that the problem has for one of a log's columns."""
        problem = self._problem
        of_column = {"unit": problem.units, "type": problem.types, "subsystem": problem.stations}
        return of_column.get(column) or tuple(dict.fromkeys(problem.component_names))

    def type_of(self, unit: str) -> str:
        """Empty for a unit that the problem lacks."""
        problem, number = self._problem, self._unit.get(self._key(unit))
        return "" if number is None else problem.types[problem.structure.unit_types[number]]
