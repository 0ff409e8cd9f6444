"""From components through subsystems and units to the fleet.

Components, units and pools are on the *first* axis here, so that a batch of plans on the last axis
is what the processor's vector lanes run over.
"""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxfleet.model._fleet import Structure, alike
from jaxfleet.model._ugf import PLAIN, Arithmetic, Chance, at_least, reconciled

Lookup = Callable[[NDArray[np.int64]], Chance]
"""The chances of the components at the given indices, of shape ``(*indices.shape, ...)``."""


def take(array: Array, indices: NDArray[np.int64]) -> Array:
    """``array[indices]`` for indices known when tracing, without a gather if they are in order."""
    if np.array_equal(indices.ravel(), np.arange(len(array))):
        return array.reshape(*indices.shape, *array.shape[1:])
    return array.at[indices.astype(np.int32)].get(
        mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False
    )


def rows(chance: Chance) -> Lookup:
    """Look components up along the first axis."""
    return lambda indices: Chance(*(take(side, indices) for side in chance))


def _joined(chances: Sequence[Chance]) -> Chance:
    return Chance(*(jnp.concatenate(side) for side in zip(*chances, strict=True)))


def unit_chances(structure: Structure, lookup: Lookup, arithmetic: Arithmetic = PLAIN) -> Chance:
    """Each unit's chance. Subsystems of one size and requirement are computed together."""
    by_type, listed = [], []
    for unit_type, subsystems in enumerate(structure.types):
        units = structure.units_of(unit_type)
        if not len(units):
            continue
        offsets, series = np.cumsum([0, *(size for size, _ in subsystems)]), []
        for (size, required), members in alike(subsystems).items():
            firsts = np.add.outer(offsets[members], structure.unit_starts[units])
            parts = lookup(np.add.outer(np.arange(size), firsts))
            series.append(reconciled(at_least(parts, required, arithmetic), arithmetic))
        by_type.append(at_least(_joined(series), len(subsystems), arithmetic))
        listed.append(units)
    return rows(reconciled(_joined(by_type), arithmetic))(np.argsort(np.concatenate(listed)))


def fleet_chance(structure: Structure, units: Chance, arithmetic: Arithmetic = PLAIN) -> Chance:
    """The chance that every pool keeps its required number of units: capability and risk."""
    pools = []
    for members, required in structure.pools:
        pool = at_least(rows(units)(np.array(members, np.int64)), required, arithmetic, looped=True)
        pools.append(Chance(*(side[None] for side in reconciled(pool, arithmetic))))
    return reconciled(at_least(_joined(pools), len(pools), arithmetic), arithmetic)


def outcome(structure: Structure, components: Chance) -> Chance:
    """Capability and risk, from the components' chances."""
    return fleet_chance(structure, unit_chances(structure, rows(components)))
