"""A campaign as the simulator takes it: the fleet, each mission's settings, and the workshop."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int32

from jaxfleet._core import (
    MOST_COMPONENT_MISSIONS,
    Indices,
    InputError,
    Mistake,
    amount,
    in_32_bits,
    jitted,
    listed,
    quoted,
)
from jaxfleet.campaigns._stocks import Stores, stores_of
from jaxfleet.campaigns._workshop import Workshop, workshop_of
from jaxfleet.instance import FIRST_RESOURCE, Instance, Visits, instance_of, least_work, slack_of
from jaxfleet.model import (
    COARSE,
    OF_OWN_LIFE,
    Chance,
    Errors,
    Fleet,
    Structure,
    averaged_chances,
    component_chances,
    every_level,
    kinds_among,
    run_so_far,
)
from jaxfleet.problem import ProblemData


class Break(NamedTuple):
    """What a policy is told beside the fleet, whose ``duration`` is that of the coming mission.

    Attributes:
        number: Of the mission, from 0; ``left`` counts the missions after it.
        budget: Infinite where there is none. Likewise ``max_time``.
        min_capability: 0 where there is none.
        min_level: By component, like ``max_level``. The problem's hold for the first break.
    """

    number: Int32[Any, ""]
    left: Int32[Any, ""]
    budget: Float32[Any, ""]
    min_capability: Float32[Any, ""]
    max_time: Float32[Any, ""]
    min_level: Int32[Any, " component"]
    max_level: Int32[Any, " component"]


class Missions(NamedTuple):
    """By mission. ``wiring`` is its structure's number, and ``most_risk`` 1 - min_capability.

    There is no ``budget`` if none has one.
    """

    duration: Float32[Any, " mission"]
    days: Float32[Any, " mission"]
    budget: Float32[Any, " mission"] | None
    most_risk: Float32[Any, " mission"]
    max_time: Float32[Any, " mission"]
    wiring: Int32[Any, " mission"]


class World(NamedTuple):
    """Components are of one kind if only their state differs. An item is what spares count.

    Each future draws its truth from the ``errors``, and policies average over them. ``to_mend``
    is the least that the work on a failed component takes, in its slots of resources.
    """

    fleet: Fleet
    missions: Missions
    min_level: Int32[Any, " component"]
    max_level: Int32[Any, " component"]
    stores: Stores
    down_cost: Float32[Any, ""]
    lost_cost: Float32[Any, ""]
    to_mend: Float32[Any, "slot component"]
    kind_of: Int32[Any, " component"]
    item_of: Int32[Any, " component"]
    workshop: Workshop | None
    errors: Errors | None

    @property
    def rationed(self) -> bool:
        """Whether anything but money can run out."""
        return self.fleet.available is not None or self.workshop is not None


class Layout(NamedTuple):
    """All that the compiled simulator depends on beside its policy."""

    structures: tuple[Structure, ...]
    kinds: int
    items: int


def check_campaign(problem: ProblemData) -> None:
    """Raise ``InputError`` unless the problem gives all that a campaign needs."""
    if not problem.missions:
        remedy = "write missions = 12 under [campaign], or give --missions"
        raise InputError(Mistake(f"the problem does not say how many; {remedy}", "missions"))
    if len(problem.missions) * len(problem.unit_of) > MOST_COMPONENT_MISSIONS:
        reason = f"missions times components are over the limit of {MOST_COMPONENT_MISSIONS:,}"
        raise InputError(Mistake(f"{reason}; take fewer missions, or split the fleet", "missions"))
    for what, known in (("an age", problem.has_age), ("a shape and a scale", problem.has_life)):
        for component in np.flatnonzero(~known)[:1]:
            raise InputError(
                f"{problem.describe(component)} needs {what} in a campaign, for the parts "
                "that follow it"
            )
    first = problem.at(problem.missions[0])
    (use,) = problem.use(problem.instance.cheapest[None])
    over = [
        f"{amount(use[short])} of {quoted(problem.resources[short])}"
        for short in np.flatnonzero(problem.overdrawn(use))
    ]
    if not first.limits.affordable(problem.instance.mandatory_cost):
        over.append(f"a budget of {amount(problem.instance.mandatory_cost)}")
    if over:
        raise InputError(
            f"the mandatory work (min_level) of the first break takes {listed(over)}, which is "
            "more than there is; raise that, or lower some min_level"
        )


def kinds_of_components(problem: ProblemData) -> tuple[Indices, Indices]:
    """The first component of each kind, and each component's kind."""
    types = np.array(problem.structure.unit_types)[problem.unit_of]
    return kinds_among(problem.fleet, types, problem.station_of)


def items_of(problem: ProblemData) -> tuple[tuple[str, ...], Indices]:
    """What is replaced, by subsystem and component, and each component's number among those."""
    pairs = zip(problem.station_of.tolist(), problem.component_names, strict=True)
    numbers: dict[tuple[int, str], int] = {}
    item_of = [numbers.setdefault(pair, len(numbers)) for pair in pairs]
    names = (problem.stations[station] + f": {name}" * bool(name) for station, name in numbers)
    return tuple(names), np.array(item_of)


def world_of(problem: ProblemData) -> tuple[World, Layout]:
    """In NumPy arrays of 32 bits."""
    structures: dict[Structure, int] = {}
    first = problem.at(problem.missions[0]).settled_fleet
    rows, fleet = [], replace(problem.fleet, **{name: getattr(first, name) for name in OF_OWN_LIFE})
    if fleet.life_limit is not None:  # A future may have other true ages, but not another run.
        fleet = replace(fleet, run=run_so_far(fleet))
    for mission in problem.missions:
        limits = replace(problem.limits, **mission.limits)
        structure = replace(problem.structure, pools=mission.pools or problem.structure.pools)
        rows.append(
            (
                mission.duration or float(problem.fleet.duration),
                mission.days or float(0 if fleet.days is None else fleet.days),
                np.inf if limits.budget is None else limits.budget,
                1 - (limits.min_capability or 0),
                np.inf if limits.max_time is None else limits.max_time,
                structures.setdefault(structure, len(structures)),
            )
        )
    *figures, wiring = np.array(rows).T
    missions = Missions._make([*map(_in_32_bits, figures), wiring.astype(np.int32)])
    if all(problem.at(mission).limits.budget is None for mission in problem.missions):
        missions = missions._replace(budget=None)
    (firsts, kind_of), (items, item_of) = kinds_of_components(problem), items_of(problem)
    world = World(
        jax.tree.map(_in_32_bits, fleet),
        missions,
        problem.min_level,
        problem.max_level,
        stores_of(problem),
        _in_32_bits(problem.down_cost),
        _in_32_bits(problem.lost_cost),
        _to_mend(problem),
        kind_of.astype(np.int32),
        item_of.astype(np.int32),
        workshop_of(problem),
        problem.errors and in_32_bits(problem.errors.of(problem.fleet)),
    )
    return world, Layout(tuple(structures), len(firsts), len(items))


@jitted("none")
def _least_use_if_failed(fleet: Fleet) -> Array:
    failed = fleet.replace(failed=1)
    instance = instance_of(failed, jnp.int32(1), jnp.int32(fleet.levels), jnp.float32(np.inf))
    return jnp.where(instance.allowed, instance.use[FIRST_RESOURCE:], jnp.inf).min(1)


def _to_mend(problem: ProblemData) -> np.ndarray:
    with jax.enable_x64(False):
        return np.asarray(_least_use_if_failed(problem.fleet))


def with_plenty(world: World) -> World | None:
    """The same with spares that never run out; ``None`` if none can."""
    fleet = world.fleet
    if fleet.index is None or fleet.available is None:
        return None
    available = _in_32_bits(np.where(fleet.index.trades, fleet.available, np.inf))
    if (available == fleet.available).all():
        return None
    return world._replace(fleet=replace(fleet, available=available))  # type: ignore[arg-type]


def without_limits(world: World) -> World:
    """The same with no end to the money, the spares or the hours."""

    def endless(limit: Any) -> Any:
        return None if limit is None else np.full_like(limit, np.inf)

    return world._replace(
        fleet=replace(world.fleet, available=endless(world.fleet.available)),
        missions=world.missions._replace(budget=endless(world.missions.budget)),
        workshop=world.workshop and world.workshop.endless(),
    )


def _in_32_bits(array: Any) -> np.ndarray:
    return np.asarray(array, np.float32)


def believed_chances(fleet: Fleet, levels: Array, world: World) -> Chance:
    """The chances that a policy reckons with."""
    if world.errors is None:
        return component_chances(fleet, levels)
    return averaged_chances(fleet, world.errors, levels, COARSE)


def break_before(world: World, number: Array) -> Break:
    """What a policy is told before the mission of this number."""
    missions, first = jax.tree.map(jnp.asarray, world.missions), number == 0
    return Break(
        number,
        len(missions.duration) - 1 - number,
        jnp.float32(np.inf) if missions.budget is None else missions.budget[number],
        1 - missions.most_risk[number],
        missions.max_time[number],
        jnp.where(first, world.min_level, 0),
        jnp.where(first, world.max_level, world.fleet.levels),
    )


def instance_before(fleet: Fleet, now: Break, world: World) -> tuple[Instance, Visits | None]:
    """The instance of a break, and what its visits take beyond that."""
    instance, visits = instance_of(fleet, now.min_level, now.max_level, now.budget), None
    if world.workshop is not None:
        instance, visits = world.workshop.limiting(instance, fleet.failed, now.number)
    if world.errors is not None:
        survival, failure = believed_chances(fleet, every_level(fleet), world)
        instance = replace(instance, survival=survival.T, failure=failure.T)
    return instance, visits


@jax.jit
def _mandatory_work_fits(world: World) -> Array:
    instance, visits = instance_before(world.fleet, break_before(world, jnp.int32(0)), world)
    slack = slack_of(instance, least_work(instance), visits)
    return instance.allowed.any(0).all() & (slack >= 0).all()


def check_mandatory_hours(world: World) -> None:
    """Raise ``InputError`` if the first break has too few hours for its mandatory work."""
    with jax.enable_x64(False):
        if world.workshop is not None and world.min_level.any() and not _mandatory_work_fits(world):
            raise InputError(
                "the mandatory work (min_level) of the first break takes more hours than its "
                "people, bays or stations have; raise max_time, or lower some min_level"
            )
