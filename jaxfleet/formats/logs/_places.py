"""The component that a history is of, and where that is in a problem."""

from typing import NamedTuple

from jaxfleet._core._names import name_key
from jaxfleet.problem._data import ProblemData

WHOLE_UNIT = "whole unit"
"""The subsystem of a log that names none."""


class Part(NamedTuple):
    """A name is empty where the log gives none."""

    unit: str
    type: str
    subsystem: str
    component: str
    position: int


class Places:
    """Finds a log's components among those of a problem."""

    def __init__(self, problem: ProblemData) -> None:
        self._problem = problem
        units, stations = (
            list(map(name_key, names)) for names in (problem.units, problem.stations)
        )
        self._type = dict(zip(units, problem.structure.unit_types, strict=True))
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
        return self._number.get((name_key(part.unit), name_key(subsystem), part.position))

    def name_of(self, part: Part) -> str:
        """So that different parts of one subsystem are fitted apart."""
        component = self.component(part)
        return "" if component is None else self._problem.component_names[component]

    def type_of(self, unit: str) -> str:
        """Empty for a unit that the problem lacks."""
        number = self._type.get(name_key(unit))
        return "" if number is None else self._problem.types[number]
