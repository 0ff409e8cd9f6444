"""The fleet as a pytree: its numbers are leaves, its structure is static."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray


class Subsystem(NamedTuple):
    """``size`` components, of which ``required`` must work."""

    size: int
    required: int


class Pool(NamedTuple):
    """Units that stand in for each other, and how many of them must survive."""

    units: tuple[int, ...]
    required: int


def alike(subsystems: Iterable[tuple[int, int]]) -> dict[Subsystem, list[int]]:
    """For each size and requirement, the subsystems that have it. They are computed as a batch."""
    groups: dict[Subsystem, list[int]] = {}
    for index, subsystem in enumerate(subsystems):
        groups.setdefault(Subsystem(*subsystem), []).append(index)
    return groups


@dataclass(frozen=True)
class Structure:
    """What is wired to what. Fleets of equal structure share their compiled code.

    Attributes:
        types: The subsystems of each type, in component order.
        unit_types: Each unit's index into ``types``.
        pools: One pool of all units where ``required_units`` is a number, else one per type.
        levels: L, the level that replaces a component.
    """

    types: tuple[tuple[Subsystem, ...], ...]
    unit_types: tuple[int, ...]
    pools: tuple[Pool, ...]
    levels: int

    @cached_property
    def unit_starts(self) -> NDArray[np.int64]:
        """Each unit's first component, then the number of components."""
        sizes = np.array([sum(s.size for s in subsystems) for subsystems in self.types])
        return np.concatenate([[0], np.cumsum(sizes[list(self.unit_types)])])

    @cached_property
    def subsystems(self) -> list[Subsystem]:
        """The subsystems of all units, in component order."""
        return [subsystem for t in self.unit_types for subsystem in self.types[t]]

    @cached_property
    def subsystem_starts(self) -> NDArray[np.int64]:
        """The first component of each of ``subsystems``."""
        return np.cumsum([0, *(size for size, _ in self.subsystems[:-1])])

    def units_of(self, unit_type: int) -> NDArray[np.int64]:
        """The units of one type."""
        return np.flatnonzero(np.array(self.unit_types) == unit_type)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Every number of the reliability and cost model, as a JAX pytree.

    All leaves are floating point, so ``jax.grad`` takes a whole fleet and returns one. Each but
    ``duration`` has one entry per component, in component order. A loaded fleet holds float64
    NumPy arrays, which JAX narrows to float32 unless 64-bit mode is on.

    Attributes:
        age: Virtual age before maintenance.
        failed: 1 for a failed component, else 0.
        shape: Weibull shape.
        scale: Weibull scale.
        age_exponent: The exponent m of the repair; negative where it comes from the age.
        fixed_cost: Paid for any level above 0.
        replace_cost: Paid in proportion to the level.
        restore_cost: Paid for a repair, short of replacement, of a failed component.
        repair_time: Time of the highest level short of replacement.
        replace_time: Time of a replacement.
        restore_time: Added to a repair, short of replacement, of a failed component.
        duration: Length of the next mission.
    """

    age: Float[Array, " component"]
    failed: Float[Array, " component"]
    shape: Float[Array, " component"]
    scale: Float[Array, " component"]
    age_exponent: Float[Array, " component"]
    fixed_cost: Float[Array, " component"]
    replace_cost: Float[Array, " component"]
    restore_cost: Float[Array, " component"]
    repair_time: Float[Array, " component"]
    replace_time: Float[Array, " component"]
    restore_time: Float[Array, " component"]
    duration: Float[Array, ""]
    _structure: Structure = field(repr=False)

    @property
    def structure(self) -> Structure:
        """What is wired to what. It is the package's own, and no part of the public interface."""
        return self._structure

    @property
    def levels(self) -> int:
        """L, the level that replaces a component."""
        return self.structure.levels

    def replace(self, **changes: Any) -> Fleet:
        """A copy with some leaves changed. A scalar stands for every component.

        Works under ``jit``, ``vmap`` and ``grad``, and so does not check the values.
        """
        fitted: dict[str, Any] = {}
        for name, value in changes.items():
            if name not in LEAVES:
                raise TypeError(f"a fleet has no {name!r}; it has {', '.join(LEAVES)}")
            shape = np.shape(getattr(self, name))
            if np.shape(value) not in ((), (1,) * len(shape), shape):
                raise ValueError(f"{name} must have shape {shape}, not {np.shape(value)}")
            if isinstance(value, jax.Array):
                fitted[name] = jnp.broadcast_to(value * 1.0, shape)
            else:
                fitted[name] = np.broadcast_to(np.asarray(value, np.float64), shape).copy()
        return dataclasses.replace(self, **fitted)


LEAVES = tuple(f.name for f in dataclasses.fields(Fleet) if f.name != "_structure")


def _flatten(fleet: Fleet) -> tuple[list[Any], Structure]:
    """The leaves, with a new view of each NumPy array.

    JAX remembers the precision in which it traced an array, by the array's identity. A fleet that
    was closed over in float32 would then fail in a float64 scope, and the other way round.
    """
    leaves = (getattr(fleet, name) for name in LEAVES)
    return [leaf.view() if type(leaf) is np.ndarray else leaf for leaf in leaves], fleet.structure


def _flatten_with_keys(fleet: Fleet) -> tuple[list[Any], Structure]:
    leaves, structure = _flatten(fleet)
    return list(zip(map(jax.tree_util.GetAttrKey, LEAVES), leaves, strict=True)), structure


def _unflatten(structure: Structure, leaves: Iterable[Any]) -> Fleet:
    return Fleet(**dict(zip(LEAVES, leaves, strict=True)), _structure=structure)


jax.tree_util.register_pytree_with_keys(Fleet, _flatten_with_keys, _unflatten, _flatten)
