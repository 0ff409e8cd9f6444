"""Scoring many plans of whole levels from tables by component and level.

Plans are on the last axis. A small type's components are written out one by one, so that XLA fuses
every look-up and product into one pass over the levels.
"""

import functools
import operator
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.typing import NDArray

from jaxfleet.model._fleet import Structure, Subsystem
from jaxfleet.model._ugf import Chance, at_least
from jaxfleet.model._wiring import fleet_chance, rows, take, unit_chances

# With more components than this in all types together, compiling costs more than it saves.
_WRITTEN_OUT = 48

_Entry = Callable[[Array, int], Array]
"""A table's entries, by unit and plan, for one component of a type."""


def look_up(table: Array, components: Array | NDArray[np.int64], levels: Array) -> Array:
    """``table[components, levels]``, for indices that are known to be in range."""
    cells = levels.astype(jnp.int32) + (components * table.shape[1]).astype(np.int32)
    return table.ravel().at[cells].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _is_small(structure: Structure) -> bool:
    return sum(size for subsystems in structure.types for size, _ in subsystems) <= _WRITTEN_OUT


def _by_unit(
    structure: Structure, levels: Array, figure: Callable[[tuple[Subsystem, ...], _Entry], Array]
) -> Array:
    """A figure by unit and plan, worked out for one type at a time."""

    def of_type(unit_type: int, units: NDArray[np.int64]) -> Array:
        subsystems = structure.types[unit_type]
        components = np.add.outer(
            structure.unit_starts[units], range(sum(n for n, _ in subsystems))
        )
        block = take(levels, components)
        return figure(subsystems, lambda table, i: look_up(table, components[:, [i]], block[:, i]))

    listed = {t: structure.units_of(t) for t in sorted(set(structure.unit_types))}
    figures = jnp.concatenate([of_type(*pair) for pair in listed.items()])
    return take(figures, np.argsort(np.concatenate(list(listed.values()))))


def _any(chances: Sequence[Array]) -> Array:
    return functools.reduce(lambda some, chance: some + (1 - some) * chance, chances)


def _enough(chances: Sequence[Array], count: int) -> Array:
    """The chance of at least ``count`` events, with its full relative accuracy."""
    if count == len(chances):
        return functools.reduce(operator.mul, chances)
    if count == 1:
        return _any(chances)
    return at_least(Chance(jnp.stack(chances), 1 - jnp.stack(chances)), count).survival


def _unit_side(structure: Structure, table: Array, levels: Array, failing: bool) -> Array:
    """Each unit's survival from a table of survival, or its failure from one of failure.

    Each side comes from its own table alone: XLA would not fuse a look-up that both shared.
    """
    if not _is_small(structure):
        side = look_up(table, np.arange(len(levels))[:, None], levels)
        parts = Chance(1 - side, side) if failing else Chance(side, 1 - side)
        return unit_chances(structure, rows(parts))[failing]

    def of_unit(subsystems: tuple[Subsystem, ...], entry: _Entry) -> Array:
        first, series = 0, []
        for size, required in subsystems:
            parts = [entry(table, first + i) for i in range(size)]
            series.append(_enough(parts, size - required + 1 if failing else required))
            first += size
        return _enough(series, 1 if failing else len(series))

    return _by_unit(structure, levels, of_unit)


def unit_failures(
    structure: Structure,
    failure: Float[Array, "component level"],
    levels: Int[Array, "component plan"],
) -> Float[Array, "unit plan"]:
    """Each unit's chance of failing. It has its full relative accuracy; one minus it may not."""
    return _unit_side(structure, failure, levels, failing=True)


def looked_up_outcome(
    structure: Structure, tables: Chance, levels: Int[Array, "component plan"]
) -> Chance:
    """Capability and risk, each with its full relative accuracy."""
    survival = _unit_side(structure, tables.survival, levels, failing=False)
    return fleet_chance(
        structure, Chance(survival, unit_failures(structure, tables.failure, levels))
    )


def total(
    structure: Structure, table: Int[Array, "component level"], levels: Int[Array, "component plan"]
) -> Int[Array, " plan"]:
    """The sum of a table's entries over the components."""
    if not _is_small(structure):
        return look_up(table, np.arange(len(levels))[:, None], levels).sum(0)

    def of_unit(subsystems: tuple[Subsystem, ...], entry: _Entry) -> Array:
        size = sum(n for n, _ in subsystems)
        return functools.reduce(operator.add, (entry(table, i) for i in range(size)))

    # A loop, because a reduction would be fused with the look-ups and run a plan at a time.
    units = _by_unit(structure, levels, of_unit)
    return jax.lax.scan(lambda s, unit: (s + unit, None), jnp.zeros_like(units[0]), units)[0]
