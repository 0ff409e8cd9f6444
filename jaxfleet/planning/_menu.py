"""A problem's tables in float64, and the figures of any plan read off them."""

from functools import cached_property, partial

import jax
import numpy as np
from jaxtyping import Array

from jaxfleet._problem import Problem
from jaxfleet.model._fleet import Structure
from jaxfleet.model._tables import tabulate
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance, rows, unit_chances
from jaxfleet.planning._front import Floats, Front, Indices, Levels
from jaxfleet.planning._limits import ceiling


@partial(jax.jit, static_argnums=0)
def _outcome(structure: Structure, survival: Array, failure: Array) -> Chance:
    return fleet_chance(structure, unit_chances(structure, rows(Chance(survival, failure))))


class Menu:
    """What each level of each component of a problem costs, takes and gives."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.structure = problem.fleet._structure
        self.tables = tabulate(problem.fleet)
        every = np.arange(problem.fleet.levels + 1)
        self.allowed = (problem.min_level[:, None] <= every) & (every <= problem.max_level[:, None])
        self.components = np.arange(len(self.allowed))

    @cached_property
    def subsystem_starts(self) -> Indices:
        """The first component of each subsystem of each unit."""
        return np.flatnonzero(self.problem._position == 1)

    @cached_property
    def subsystem_requirements(self) -> list[int]:
        """How many components each subsystem of each unit needs."""
        types = self.structure.types
        return [subsystem.required for t in self.structure.unit_types for subsystem in types[t]]

    def _allowed_level(self, table: Floats) -> Levels:
        return np.where(self.allowed, table, np.inf).argmin(1).astype(np.int32)

    @cached_property
    def cheapest(self) -> Levels:
        """The plan of the mandatory work alone."""
        return self._allowed_level(self.tables.cost)

    @cached_property
    def fastest(self) -> Levels:
        """The plan that takes the least time at every station."""
        return self._allowed_level(self.tables.time)

    @cached_property
    def strongest(self) -> Levels:
        """The most capable plan at any cost. With a falling hazard it is not to replace all."""
        return self._allowed_level(-np.divide(self.tables.survival, self.tables.failure + 1e-300))

    @cached_property
    def extra_cost(self) -> Floats:
        """By component and level, the cost beyond the mandatory work."""
        return self.tables.cost - self.tables.cost[self.components, self.cheapest][:, None]

    @property
    def spare(self) -> float:
        """The budget that the mandatory work leaves."""
        return max(ceiling(self.problem.budget) - float(self.cost(self.cheapest)), 0.0)

    def cost(self, levels: Levels) -> Floats:
        """The cost of ``levels[..., component]``."""
        return self.tables.cost[self.components, levels].sum(-1)

    def scored(self, levels: Levels) -> Front:
        """The plans ``levels[plan, component]`` with their figures, in the order given."""
        batch = int(np.clip(2**21 // len(self.components), 1, 64))
        figures = [np.zeros((3, 0))]
        for first in range(0, len(levels), batch):
            some = levels[np.minimum(np.arange(first, first + batch), len(levels) - 1)]
            cells = self.components[:, None], some.T
            with jax.enable_x64(True):
                sides = self.tables.survival[cells], self.tables.failure[cells]
                figures.append(np.stack([self.cost(some), *_outcome(self.structure, *sides)]))
        cost, capability, risk = np.hstack(figures)[:, : len(levels)]
        return Front(cost, capability, risk, levels.__getitem__)

    def by_station(self, values: Floats | Levels) -> Floats:
        """Sums of ``values[plan, component]`` by plan, unit and station."""
        problem, starts = self.problem, self.subsystem_starts
        sums = np.zeros((len(values), *problem._setup_time.shape))
        sums[:, problem._unit_of[starts], problem._station_of[starts]] = np.add.reduceat(
            values, starts, axis=1
        )
        return sums

    def station_times(self, levels: Levels) -> Floats:
        """Each unit's time at each station, for ``levels[plan, component]``."""
        visited = self.by_station(levels) > 0 if self.problem._skip_idle_stations else True
        work = self.by_station(self.tables.time[self.components, levels])
        return work + visited * self.problem._setup_time
