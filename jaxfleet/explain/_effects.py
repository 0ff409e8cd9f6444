"""What one plan does for the fleet, and how much each component matters to that."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core import Floats, Levels, jitted
from jaxfleet.model import (
    Chance,
    Structure,
    birnbaum_importance,
    chosen,
    fleet_chance,
    rows,
    unit_chances,
)
from jaxfleet.problem import ProblemData, totals_of


class Effects(NamedTuple):
    """One plan's chances, in float64: ``survival`` by unit, and ``birnbaum`` by component."""

    capability: float
    risk: float
    survival: Floats
    birnbaum: Floats


@jitted("none", static_argnums=0)
def _effects(structure: Structure, components: Chance) -> tuple[Any, ...]:
    units = unit_chances(structure, rows(components))
    birnbaum = birnbaum_importance(structure, components)
    return *fleet_chance(structure, units), units.survival, birnbaum


def effects_of(problem: ProblemData, levels: Levels) -> Effects:
    """The effects of maintenance at ``levels``."""
    sides = problem.actions.survival, problem.actions.failure
    with jax.enable_x64(True):
        found = _effects(problem.structure, Chance._make(chosen(side, levels) for side in sides))
    return Effects(*jax.device_get(found))


def gains_of(problem: ProblemData, levels: Levels, effects: Effects) -> Floats:
    """By component and level, what that one change adds to the plan's capability.

    It is exact, since the capability is linear in each component's chance of failing.
    """
    failure = problem.actions.failure
    return np.maximum(effects.birnbaum, 0)[:, None] * (chosen(failure, levels)[:, None] - failure)


def total_changes(problem: ProblemData, levels: Levels, effects: Effects) -> Floats:
    """By component and level, what that one change adds to the plan's total."""
    return totals_of(problem).changes(levels, gains_of(problem, levels, effects))
