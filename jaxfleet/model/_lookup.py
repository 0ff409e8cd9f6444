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
from jaxtyping import Array, Float, Int, Real
from numpy.typing import NDArray

from jaxfleet._core import loops
from jaxfleet.model._fleet import Fleet, Structure, Subsystem
from jaxfleet.model._ugf import Chance, at_least
from jaxfleet.model._wiring import fleet_chance, rows, take, unit_chances

# With more components than this in all types together, compiling costs more than it saves.
_WRITTEN_OUT = 48
# A table's level costs as much to fill as a plan does to score, and tables compile more slowly.
_PLANS_PER_LEVEL = 8

Components = NDArray[np.int64]


def every_level(fleet: Fleet) -> Int[Array, "level component"]:
    """The plans that give all components one level, for each level."""
    levels = jnp.arange(fleet.levels + 1)
    return jnp.broadcast_to(levels[:, None], (len(levels), len(fleet.age)))


def worth_tables(fleet: Fleet, levels: Array) -> Int[Array, "component plan"] | None:
    """Checked plans laid out for look-ups, if they are whole and enough to pay for the tables."""
    plans = levels.reshape(-1, levels.shape[-1])
    count = plans.shape[0]
    few = jax.export.is_symbolic_dim(count) or count <= _PLANS_PER_LEVEL * (fleet.levels + 1)
    if few or not jnp.issubdtype(levels.dtype, jnp.integer):
        return None
    return plans.astype(jnp.int8).T


def pick(array: Array, rows: Array | np.ndarray) -> Array:
    """``array[rows]``, for rows that are known to be in range."""
    return array.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def gathered(array: Array, cells: Array) -> Array:
    """``array.ravel()[cells]``, for indices that are known to be in range."""
    return pick(array.ravel(), cells)


def look_up(table: Array, components: Components, levels: Array) -> Array:
    """``table[components, levels]``, for indices that are known to be in range."""
    cells = levels.astype(jnp.int32) + (components * table.shape[1]).astype(np.int32)
    return gathered(table, cells)


def _is_small(structure: Structure) -> bool:
    return sum(size for subsystems in structure.types for size, _ in subsystems) <= _WRITTEN_OUT


def _by_unit(
    structure: Structure,
    levels: Array,
    figure: Callable[[tuple[Subsystem, ...], Components, Array], Array],
) -> Array:
    """A figure by unit and plan, from each type's components and levels by unit and position."""

    def of_type(unit_type: int, units: NDArray[np.int64]) -> Array:
        subsystems = structure.types[unit_type]
        size = sum(subsystem.size for subsystem in subsystems)
        components = np.add.outer(structure.unit_starts[units], range(size))
        return figure(subsystems, components, take(levels, components))

    listed = {t: structure.units_of(t) for t in sorted(set(structure.unit_types))}
    figures = jnp.concatenate([of_type(*pair) for pair in listed.items()])
    return take(figures, np.argsort(np.concatenate(list(listed.values()))))


def _any(chances: Sequence[Array]) -> Array:
    return functools.reduce(lambda so_far, chance: so_far + (1 - so_far) * chance, chances)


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

    def of_type(subsystems: tuple[Subsystem, ...], components: Components, block: Array) -> Array:
        first, series = 0, []
        for size, required in subsystems:
            parts = [
                look_up(table, components[:, [i]], block[:, i]) for i in range(first, first + size)
            ]
            series.append(_enough(parts, size - required + 1 if failing else required))
            first += size
        return _enough(series, 1 if failing else len(series))

    return _by_unit(structure, levels, of_type)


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


def component_sum(
    structure: Structure,
    figure: Callable[[Components, Array], Array],
    levels: Int[Array, "component plan"],
) -> Real[Array, " plan"]:
    """Each plan's sum of a figure, such as ``look_up`` gives for some components and levels."""
    if not _is_small(structure):
        return figure(np.arange(len(levels))[:, None], levels).sum(0)

    def of_type(subsystems: tuple[Subsystem, ...], components: Components, block: Array) -> Array:
        figures = (figure(components[:, [i]], block[:, i]) for i in range(block.shape[1]))
        return functools.reduce(operator.add, figures)

    # A loop, because a reduction would be fused with the figures and run a plan at a time.
    units = _by_unit(structure, levels, of_type)
    return loops.scan(lambda s, unit: (s + unit, None), jnp.zeros_like(units[0]), units)[0]
