"""A problem's checked data. Everything below the public ``Problem`` works on this record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet._core._names import quoted
from jaxfleet.model._actions import ActionTable, chosen, paper_actions, paper_slopes
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._importance import Slopes
from jaxfleet.problem._limits import Limit, Limits


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemData:
    """A fleet, its workshop and the limits on a plan. Its arrays cannot be written to.

    Attributes:
        fleet: The model's numbers, in float64.
        units: The units' names, in component order.
        types: The types' names; one that is empty where the tables name none.
        stations: The stations' names, in the order in which they are visited.
        unit_of: Each component's unit; and so ``station_of``, ``position`` (from 1),
            ``component_names``, ``min_level`` and ``max_level``.
        setup_time: By unit and station; 0 where the unit has no such subsystem.
        bays: By station.
        levels_given: Whether the user chose the number of levels, and so knows of partial repairs.
    """

    fleet: Fleet
    limits: Limits
    units: tuple[str, ...]
    types: tuple[str, ...]
    stations: tuple[str, ...]
    unit_of: Indices
    station_of: Indices
    position: Indices
    component_names: tuple[str, ...]
    min_level: Levels
    max_level: Levels
    setup_time: Floats
    bays: tuple[int, ...]
    skip_idle_stations: bool
    levels_given: bool

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *vars(self.fleet).values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def structure(self) -> Structure:
        """What is wired to what."""
        return self.fleet.structure

    @cached_property
    def actions(self) -> ActionTable:
        """What each level of each component costs, takes and gives."""
        return paper_actions(self.fleet, self.min_level, self.max_level)

    @cached_property
    def slopes(self) -> Slopes:
        """How the survival in that table changes with the age and the mission's length."""
        return paper_slopes(self.fleet)

    @property
    def slack(self) -> float:
        """The budget that the mandatory work leaves."""
        return max(self.limits.most_cost - self.actions.mandatory_cost, 0.0)

    def describe(self, component: int | np.integer) -> str:
        """A component in the words of a message."""
        place = f"{self.stations[self.station_of[component]]} position {self.position[component]}"
        return f"{place} of unit {quoted(self.units[self.unit_of[component]])}"

    def broken_bounds(self, levels: Levels) -> dict[Limit, Indices]:
        """Each level bound that a plan breaks, with the components at fault."""
        faults: dict[Limit, Indices] = {
            "min_level": np.flatnonzero(levels < self.min_level),
            "max_level": np.flatnonzero(levels > self.max_level),
        }
        return {bound: components for bound, components in faults.items() if len(components)}

    def by_station(self, values: Floats | Levels) -> Floats:
        """Sums of ``values[plan, component]`` by plan, unit and station."""
        starts = self.structure.subsystem_starts
        sums = np.zeros((len(values), *self.setup_time.shape))
        sums[:, self.unit_of[starts], self.station_of[starts]] = np.add.reduceat(values, starts, 1)
        return sums

    def station_times(self, levels: Levels) -> Floats:
        """Each unit's time at each station, for ``levels[plan, component]``."""
        visited = self.by_station(levels) > 0 if self.skip_idle_stations else True
        return self.by_station(chosen(self.actions.time, levels)) + visited * self.setup_time
