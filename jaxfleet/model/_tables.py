"""Levels are few, so what each does to each component is worked out once and then looked up."""

import functools
import operator
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.typing import NDArray

from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._kijima import component_cost, component_time
from jaxfleet.model._ugf import Chance, at_least
from jaxfleet.model._wiring import fleet_chance, rows, take, unit_chances

# A fleet whose types have at most this many components between them is written out in full, which
# XLA fuses into one pass over the levels. Beyond it, compiling would cost more than it saves.
_WRITTEN_OUT = 48


class Tables(NamedTuple):
    """Float64 tables by component and level, on the host."""

    cost: NDArray[np.float64]
    time: NDArray[np.float64]
    survival: NDArray[np.float64]
    failure: NDArray[np.float64]


@jax.jit
def _tabulate(fleet: Fleet) -> tuple[Array, ...]:
    every = jnp.arange(fleet.levels + 1)[:, None] + jnp.zeros_like(fleet.age)
    costs, times = component_cost(fleet, every), component_time(fleet, every)
    return costs.T, times.T, *component_chances(fleet, every)


def tabulate(fleet: Fleet) -> Tables:
    """What every level of every component costs, takes and gives."""
    with jax.enable_x64(True):
        wide = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), fleet)
        return Tables(*map(np.asarray, _tabulate(wide)))


def look_up(table: Array, components: Array | NDArray[np.int64], levels: Array) -> Array:
    """``table[components, levels]``, for indices that are known to be in range."""
    cells = levels.astype(jnp.int32) + (components * table.shape[1]).astype(np.int32)
    return table.ravel().at[cells].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _by_unit(
    structure: Structure,
    table: Array,
    levels: Array,
    combine: Callable[[int, list[Array]], Array],
) -> Array:
    """Combine, for each type, the list of its components' entries by unit and plan."""
    results, listed = [], []
    for unit_type, subsystems in enumerate(structure.types):
        units = structure.units_of(unit_type)
        if len(units):
            size = sum(subsystem.size for subsystem in subsystems)
            components = np.add.outer(structure.unit_starts[units], np.arange(size))
            block = take(levels, components)
            entries = [look_up(table, components[:, [i]], block[:, i]) for i in range(size)]
            results.append(combine(unit_type, entries))
            listed.append(units)
    return take(jnp.concatenate(results), np.argsort(np.concatenate(listed)))


def quick_scores(
    structure: Structure,
    cost: Int[Array, "component level"],
    failure: Float[Array, "component level"],
    levels: Int[Array, "component plan"],
) -> tuple[Array, Chance, Array]:
    """The cost, the capability and risk, and the expected number of lost units of many plans.

    This is the searches' inner loop. It looks up failure alone, so a risk keeps its relative
    accuracy, but a unit's survival only its absolute accuracy.
    """

    def unit_failure(unit_type: int, entries: list[Array]) -> Array:
        lost = jnp.zeros_like(entries[0])
        for size, required in structure.types[unit_type]:
            parts, entries = entries[:size], entries[size:]
            if required == 1:
                fails = functools.reduce(operator.mul, parts)
            else:
                fails = at_least(Chance(1 - jnp.stack(parts), jnp.stack(parts)), required).failure
            lost += (1 - lost) * fails
        return lost

    if sum(size for subsystems in structure.types for size, _ in subsystems) <= _WRITTEN_OUT:
        spent = _by_unit(structure, cost, levels, lambda _, e: functools.reduce(operator.add, e))
        lost = _by_unit(structure, failure, levels, unit_failure)
    else:
        components = np.arange(len(levels))[:, None]
        spent, failures = look_up(cost, components, levels), look_up(failure, components, levels)
        lost = unit_chances(structure, rows(Chance(1 - failures, failures))).failure
    return spent.sum(0), fleet_chance(structure, Chance(1 - lost, lost)), lost.sum(0)
