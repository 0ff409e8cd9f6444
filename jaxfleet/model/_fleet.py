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

from jaxfleet.life import USUAL_SPREAD, life_by_wear, namespace_of, weibull_with
from jaxfleet.model._action_index import ActionIndex

FROM_THE_AGE = -1.0
"""Stands for a survival, an own life, a reading, an exponent or a run that is not given."""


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
        levels: The highest level of any component.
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

    @cached_property
    def spare_parts(self) -> NDArray[np.int32]:
        """How many components each of ``subsystems`` can do without."""
        return np.array([size - required for size, required in self.subsystems], np.int32)

    def units_working(self, down: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """On the host: which units work, while the components ``down[..., component]`` do not."""
        lost = np.add.reduceat(down, self.subsystem_starts, -1, int) > self.spare_parts
        firsts = np.searchsorted(self.subsystem_starts, self.unit_starts[:-1])
        return ~np.logical_or.reduceat(lost, firsts, -1)

    def units_of(self, unit_type: int) -> NDArray[np.int64]:
        """The units of one type."""
        return np.flatnonzero(np.array(self.unit_types) == unit_type)


class Kind(NamedTuple):
    """Subsystems of one size and requirement, and their ``components[part, subsystem]``."""

    required: int
    components: NDArray[np.int64]


def kinds_of(structure: Structure, split: bool = True) -> list[Kind]:
    """With ``split``, each component of a subsystem that needs them all is one of its own."""
    found: dict[tuple[int, int], list[NDArray[np.int64]]] = {}
    for (size, required), listed in alike(structure.subsystems).items():
        members = np.add.outer(np.arange(size), structure.subsystem_starts[listed])
        if split and size == required:
            found.setdefault((1, 1), []).append(members.reshape(1, -1))
        else:
            found[size, required] = [members]
    return [Kind(required, np.hstack(pieces)) for (_, required), pieces in found.items()]


@dataclass(frozen=True, eq=False)
class Fleet:
    """Every number of the reliability and cost model, as a JAX pytree.

    All leaves are floating point, so ``jax.grad`` takes a whole fleet and returns one. Unless said
    otherwise, each has one entry per component, in component order. A loaded fleet holds float64
    NumPy arrays, which JAX narrows to float32 unless 64-bit mode is on. The leaves from
    ``action_cost`` on are ``None`` in a problem that has no use for them.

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
        duration: Length of the next mission; one number.
        usage: The component runs this many times the ``duration``.
        survival: The chance of lasting the mission with no work; negative if from the age.
        own_scale: With ``own_shape`` and ``own_age``, the Weibull life of the part that is
            installed; negative where it has its kind's. A ``survival`` goes before it.
        failure_cost: Paid when the component fails in a mission.
        action_cost: For each row of the actions table. Likewise ``action_time``,
            ``action_age_factor``, and ``action_survival``, which is negative if from the age.
        available: For each row of the resources table; infinite where there is no limit.
        life_limit: The most that it may run between renewals; infinite where there is no limit.
        run: What it has run since its renewal; negative where that is its age.
        interval_days: The most days between renewals; infinite where there is no limit.
        days_since: The days from its last renewal to the start of this break.
        days: From the start of this break to the start of the next; one number.
        wear: Its last reading; negative where there is none. At or past ``wear_limit`` it is due.
        wear_new: The reading of a new part; the same as its limit where it has none.
        wear_error: The standard deviation of a reading.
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
    usage: Float[Array, " component"]
    survival: Float[Array, " component"]
    failure_cost: Float[Array, " component"]
    own_shape: Float[Array, " component"]
    own_scale: Float[Array, " component"]
    own_age: Float[Array, " component"]
    _structure: Structure = field(repr=False)
    action_cost: Float[Array, " action"] | None = None
    action_time: Float[Array, " action"] | None = None
    action_age_factor: Float[Array, " action"] | None = None
    action_survival: Float[Array, " action"] | None = None
    available: Float[Array, " resource"] | None = None
    _index: ActionIndex | None = field(default=None, repr=False)
    life_limit: Float[Array, " component"] | None = None
    run: Float[Array, " component"] | None = None
    interval_days: Float[Array, " component"] | None = None
    days_since: Float[Array, " component"] | None = None
    days: Float[Array, ""] | None = None
    wear: Float[Array, " component"] | None = None
    wear_new: Float[Array, " component"] | None = None
    wear_limit: Float[Array, " component"] | None = None
    wear_error: Float[Array, " component"] | None = None

    @property
    def structure(self) -> Structure:
        """What is wired to what. It is the package's own, and no part of the public interface."""
        return self._structure

    @property
    def index(self) -> ActionIndex | None:
        """Its named actions and resources, if it has any. That too is the package's own."""
        return self._index

    @property
    def levels(self) -> int:
        """The highest level. Without named actions it is L, the level that replaces."""
        return self.structure.levels

    def replace(self, **changes: Any) -> Fleet:
        """A copy with some leaves changed. A scalar stands for every entry.

        Works under ``jit``, ``vmap`` and ``grad``, and so does not check the values.

        ``remaining``, with any ``remaining_error``, gives the parts lives of their own from now on.
        So does a new ``wear``. A part whose entry is negative stays as it is.
        """
        fitted: dict[str, Any] = {}
        for name, value in changes.items():
            if name not in (*LEAVES, *PROGNOSES):
                raise TypeError(f"a fleet has no {name!r}; it has {', '.join(LEAVES)}")
            if (old := self.age if name in PROGNOSES else getattr(self, name)) is None:
                raise TypeError(f"this fleet has no {name}, since its problem gives none")
            shape = np.shape(old)
            if np.shape(value) not in ((), (1,) * len(shape), shape):
                raise ValueError(f"{name} must have shape {shape}, not {np.shape(value)}")
            if isinstance(value, jax.Array):
                fitted[name] = jnp.broadcast_to(value * 1.0, shape)
            else:
                fitted[name] = np.broadcast_to(np.asarray(value, np.float64), shape).copy()
        mean, error, wear = (fitted.pop(name, None) for name in (*PROGNOSES, "wear"))
        if mean is None and error is not None:
            raise TypeError("remaining_error needs remaining")
        fleet = dataclasses.replace(self, **fitted)
        fleet = fleet if wear is None else _with_wear(fleet, wear)
        return fleet if mean is None else _with_remaining(fleet, mean, error)


def _with_own_life(fleet: Fleet, given: Any, shape: Any, scale: Any) -> Fleet:
    xp = namespace_of(given, scale, fleet.own_shape, fleet.own_scale, fleet.own_age, fleet.survival)
    new = {"own_shape": shape, "own_scale": scale, "own_age": 0, "survival": FROM_THE_AGE}
    return dataclasses.replace(
        fleet, **{name: xp.where(given, value, getattr(fleet, name)) for name, value in new.items()}
    )


def _with_remaining(fleet: Fleet, mean: Any, error: Any) -> Fleet:
    xp, given = namespace_of(mean, error), ~(mean < 0)
    mean = xp.where(given, mean, 1)
    usual = USUAL_SPREAD * mean
    error = usual if error is None else xp.where(error < 0, usual, error)
    return _with_own_life(fleet, given, *weibull_with(mean, error))


def _with_wear(fleet: Fleet, wear: Any) -> Fleet:
    known: Any = fleet
    xp = namespace_of(wear, *jax.tree.leaves(fleet))
    span = known.wear_new - known.wear_limit
    given, span = ~(wear < 0) & (span != 0), xp.where(span == 0, 1, span)
    run = fleet.age if fleet.run is None else xp.where(fleet.run < 0, fleet.age, fleet.run)
    figures = (
        (known.wear_new - wear) / span,
        known.wear_error / abs(span),
        run,
        fleet.shape,
        fleet.scale,
    )
    life = life_by_wear(*(xp.where(given, figure, 1) for figure in figures))
    fleet = dataclasses.replace(fleet, wear=xp.where(given, wear, fleet.wear))
    return _with_own_life(fleet, given, *life)


LEAVES = tuple(f.name for f in dataclasses.fields(Fleet) if not f.name.startswith("_"))
OF_ACTIONS = tuple(name for name in LEAVES if name.startswith("action_"))
OF_COMPONENTS = tuple(n for n in LEAVES if n not in ("duration", "days", "available", *OF_ACTIONS))
OF_OWN_LIFE = ("own_shape", "own_scale", "own_age")
OF_THE_STATE = ("age", "failed", "survival", *OF_OWN_LIFE, "run", "days_since", "wear")
OF_WEAR = ("wear", "wear_new", "wear_limit", "wear_error")
PROGNOSES = ("remaining", "remaining_error")
OF_DUE_WORK = ("life_limit", "run", "interval_days", "days_since", "days")
_Static = tuple[Structure, ActionIndex | None]
_UNFLATTENED_IN_X64 = "_unflattened_in_x64"


def paper_levels(fleet: Fleet) -> int:
    """L, the level that replaces a component without named actions."""
    return fleet.levels if fleet.index is None else fleet.index.paper_levels


def alone(fleet: Fleet, components: NDArray[np.int64]) -> Fleet:
    """Some of its components, in any order and with repeats, for the figures of each alone."""
    leaves = {n: x[components] for n in OF_COMPONENTS if (x := getattr(fleet, n)) is not None}
    count, index = len(components), fleet.index and fleet.index.reordered(components)
    structure = Structure(((Subsystem(count, count),),), (0,), (Pool((0,), 1),), fleet.levels)
    return dataclasses.replace(fleet, **leaves, _structure=structure, _index=index)


def kinds_among(fleet: Fleet, *keys: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first component of each kind, and each component's kind.

    Components are of one kind if only their state differs, and none of the further ``keys``.
    """
    leaves = (getattr(fleet, name) for name in OF_COMPONENTS if name not in OF_THE_STATE)
    columns = [*keys, *(leaf for leaf in leaves if leaf is not None)]
    if index := fleet.index:
        columns += [index.kind_of, index.top, *index.component_resource.T]
    _, firsts, kind_of = np.unique(np.column_stack(columns), True, True, axis=0)
    return firsts, kind_of.ravel()


def _flatten(fleet: Fleet) -> tuple[list[Any], _Static]:
    """The leaves, with a new view of each NumPy array.

    JAX remembers the precision in which it traced an array, by the array's identity. A fleet that
    was closed over in float32 would then fail in a float64 scope, and the other way round. One that
    was put together from leaves in this precision gives those very leaves back, as tools that find
    a leaf by its identity expect.
    """
    leaves = [getattr(fleet, name) for name in LEAVES]
    if vars(fleet).get(_UNFLATTENED_IN_X64) != jax.enable_x64.value:
        leaves = [leaf.view() if type(leaf) is np.ndarray else leaf for leaf in leaves]
    return leaves, (fleet.structure, fleet.index)


def _flatten_with_keys(fleet: Fleet) -> tuple[list[Any], _Static]:
    leaves, static = _flatten(fleet)
    return list(zip(map(jax.tree_util.GetAttrKey, LEAVES), leaves, strict=True)), static


def _unflatten(static: _Static, leaves: Iterable[Any]) -> Fleet:
    fleet = Fleet(**dict(zip(LEAVES, leaves, strict=True)), _structure=static[0], _index=static[1])
    vars(fleet)[_UNFLATTENED_IN_X64] = jax.enable_x64.value
    return fleet


jax.tree_util.register_pytree_with_keys(Fleet, _flatten_with_keys, _unflatten, _flatten)
