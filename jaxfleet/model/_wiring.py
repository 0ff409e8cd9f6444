"""From components through subsystems and units to the fleet.

Components, units and pools are on the *first* axis here, so that a batch of plans on the last axis
is what the processor's vector lanes run over.
"""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet._core import Indices
from jaxfleet.model._fleet import Structure, alike
from jaxfleet.model._ugf import PLAIN, Arithmetic, Chance, at_least, reconciled

Lookup = Callable[[Indices], Chance]
"""The chances of the components at the given indices, of shape ``(*indices.shape, ...)``."""


def take(array: Array, indices: Indices) -> Array:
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


def _in_series(parts: Chance, members: list[Indices], arithmetic: Arithmetic) -> Chance:
    """Series of parts. Those of about one length go together, filled up with sure parts."""
    lengths = np.array([len(series) for series in members])
    classes, series, listed = np.ceil(np.log2(lengths)), [], []
    for of_class in (np.flatnonzero(classes == kind) for kind in np.unique(classes)):
        present = np.arange(lengths[of_class].max())[:, None] < lengths[of_class]
        indices = np.zeros(present.shape, np.int64)
        indices.T[present.T] = np.concatenate([members[index] for index in of_class])
        if present.all():
            chances = rows(parts)(indices)
        else:
            there = present.reshape(*present.shape, *(1,) * (parts.survival.ndim - 1))
            sure = arithmetic.one, arithmetic.zero
            chances = Chance(
                *(jnp.where(there, p[indices], x) for p, x in zip(parts, sure, strict=True))
            )
        series.append(at_least(chances, len(indices), arithmetic))
        listed.append(of_class)
    return rows(reconciled(_joined(series), arithmetic))(np.argsort(np.concatenate(listed)))


def unit_chances(structure: Structure, lookup: Lookup, arithmetic: Arithmetic = PLAIN) -> Chance:
    """Each unit's chance.

    Subsystems of one size and requirement are computed together, whatever their type, so that the
    time to compile does not grow with the number of types.
    """
    counts = np.array([len(structure.types[t]) for t in structure.unit_types])
    unit = np.arange(len(counts)).repeat(counts)
    place = np.arange(len(unit)) - (np.cumsum(counts) - counts)[unit]
    chances, listed = [], []
    for (size, required), members in alike(structure.subsystems).items():
        # By place and then by unit, which for a single type needs no gathering afterwards.
        ordered = np.array(members)[np.argsort(place[members], kind="stable")]
        parts = lookup(np.add.outer(np.arange(size), structure.subsystem_starts[ordered]))
        chances.append(reconciled(at_least(parts, required, arithmetic), arithmetic))
        listed.append(ordered)
    where = np.split(np.argsort(np.concatenate(listed)), np.cumsum(counts)[:-1])
    return _in_series(_joined(chances), [np.sort(places) for places in where], arithmetic)


def pool_chances(structure: Structure, units: Chance, arithmetic: Arithmetic = PLAIN) -> Chance:
    """The chance that each pool keeps its required number of units."""
    pools, listed = [], []
    for (_, required), pool_numbers in alike(
        (len(p.units), p.required) for p in structure.pools
    ).items():
        members = np.array([structure.pools[index].units for index in pool_numbers], np.int64).T
        parts = rows(units)(members if pool_numbers[1:] else members[:, 0])
        pool = reconciled(at_least(parts, required, arithmetic, looped=True), arithmetic)
        pools.append(Chance(*(side if pool_numbers[1:] else side[None] for side in pool)))
        listed += pool_numbers
    return rows(_joined(pools))(np.argsort(listed))


def fleet_chance(structure: Structure, units: Chance, arithmetic: Arithmetic = PLAIN) -> Chance:
    """The chance that every pool does: capability and risk."""
    pools = pool_chances(structure, units, arithmetic)
    return reconciled(at_least(pools, len(structure.pools), arithmetic), arithmetic)


def outcome(structure: Structure, components: Chance) -> Chance:
    """Capability and risk, from the components' chances."""
    return fleet_chance(structure, unit_chances(structure, rows(components)))
