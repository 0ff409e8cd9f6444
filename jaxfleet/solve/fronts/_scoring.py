"""The figures of plans in float64, on which every choice among them rests."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax
import numpy as np

from jaxfleet._core import Floats, Indices, Levels, jitted
from jaxfleet.instance import Instance
from jaxfleet.model import Chance, Structure, chosen, fleet_chance, rows, unit_chances
from jaxfleet.solve.fronts._front import Front

# Plans are scored in batches of one shape, so that nothing compiles again: enough to fill the
# vector registers, and for a large fleet as many as make tens of megabytes.
_BATCH_PLANS = 64
_BATCH_LEVELS = 2**21


class Chances(NamedTuple):
    """By case, the fleet's two chances; and by case and unit, the unit's survival."""

    capability: Floats
    risk: Floats
    survival: Floats


@jitted("some", static_argnums=0)
def _outcome(structure: Structure, components: Chance) -> tuple[jax.Array, ...]:
    units = unit_chances(structure, rows(components))
    return *fleet_chance(structure, units), units.survival


def chances_in(
    structure: Structure, count: int, of_components: Callable[[Indices], Iterable[Floats]]
) -> Chances:
    """Those of so many cases. The function gives survival and failure by case and component."""
    figures = [np.zeros((2 + len(structure.unit_types), 0))]
    batch = int(np.clip(_BATCH_LEVELS // structure.unit_starts[-1], 1, _BATCH_PLANS))
    for first in range(0, count, batch):
        cases = np.minimum(np.arange(first, first + batch), count - 1)
        components = Chance._make(side.T for side in of_components(cases))
        with jax.enable_x64(True):
            figures.append(np.vstack(_outcome(structure, components)))
    found = np.hstack(figures)[:, :count]
    return Chances(found[0], found[1], found[2:].T)


def chances_of(instance: Instance, levels: Levels) -> Chances:
    """Those of the plans ``levels[plan, component]``."""
    sides = instance.survival.T, instance.failure.T
    return chances_in(
        instance.structure, len(levels), lambda plans: (chosen(x, levels[plans]) for x in sides)
    )


def scored(instance: Instance, levels: Levels) -> Front:
    """Those plans with their figures, in the order given."""
    capability, risk, _ = chances_of(instance, levels)
    return Front(instance.costs(levels), capability, risk, levels.__getitem__)
