"""The sparrow search with moves that suit maintenance plans.

Good plans are sparse, mostly level 0 or L, so every sparrow starts from an archived plan and
changes little. Producers change one to three levels. Scroungers take a whole unit from a neighbour
on the front. Watchers take one subsystem from anywhere on the front, and change one level.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxfleet._core import randoms
from jaxfleet.model import Structure, look_up, pick
from jaxfleet.search import _archive
from jaxfleet.search._data import SearchData, SearchSpec, SearchState, Sparrows
from jaxfleet.search._scoring import scored

STEPS_PER_GENERATION = 1


@dataclass(frozen=True)
class Flock:
    """The sparrows' settings, tuned for hypervolume on the paper's case.

    Attributes:
        producers: Their share of the flock, and likewise ``watchers``.
        neighbourhood: How far along the front, as a share of it, a scrounger looks for its
            neighbour.
        extreme: Of 16 new levels, so many are an extreme, and those up to ``step`` are a step. From
            a level between the extremes, the first ``up`` go up.
    """

    producers: float = 0.6
    watchers: float = 0.15
    neighbourhood: float = 0.06
    up: int = 5
    extreme: int = 13
    step: int = 15


_SETTINGS = Flock()


def init(spec: SearchSpec, data: SearchData, random: np.random.Generator) -> NDArray[np.int8]:
    """Plans from the cheapest to the whole budget, each replacing components at random."""
    everything = data.cost[:, -1].sum() * data.quantum
    share = np.linspace(0, 1 / max(everything, 1), spec.population)[:, None]
    replaced = random.random((spec.population, len(data.cheapest)), np.float32) < share
    return np.where(replaced, data.highest, data.cheapest)


def _boundaries(structure: Structure) -> NDArray[np.int32]:
    """Where the units begin and end, then where the subsystems do."""
    units = structure.unit_starts
    return np.concatenate([units, structure.subsystem_starts, units[-1:]]).astype(np.int32)


def _new_level(data: SearchData, component: Array, level: Array, word: Array) -> Array:
    """Mostly the other extreme; sometimes a neighbouring level, or any."""
    lowest, highest = pick(data.lowest, component), pick(data.highest, component)
    # One random word serves twice: its low four bits choose the move, and the others its size.
    kind, rest = word & 15, word >> 4 << 4
    other = jnp.where(
        (level == lowest) | ((level < highest) & (kind < _SETTINGS.up)), highest, lowest
    )
    near = jnp.clip(level + jnp.where(word >> 31 == 1, 1, -1).astype(jnp.int8), lowest, highest)
    anywhere = lowest + randoms.below(rest, highest - lowest + 1).astype(jnp.int8)
    return jnp.where(
        kind < _SETTINGS.extreme, other, jnp.where(kind < _SETTINGS.step, near, anywhere)
    )


def _fly(spec: SearchSpec, data: SearchData, key: Array, archive: Sparrows) -> Array:
    """The next plans to score."""
    size, (places, components) = spec.population, archive.levels.shape
    words = randoms.bits(key, jnp.arange(10 * size).reshape(10, size))
    role = np.arange(size) / size
    producer, watcher = role < _SETTINGS.producers, role >= 1 - _SETTINGS.watchers

    index = jnp.arange(places, dtype=jnp.int32)
    filled = archive.violation < jnp.inf
    if not spec.own_objective:
        resident, count = jax.lax.cummax(jnp.where(filled, index, 0)), jnp.int32(places)
    else:
        resident = jnp.argsort(jnp.where(filled, archive.objectives[:, 0], jnp.inf))
        count = jnp.maximum(filled.sum(), 1)
    home = randoms.below(words[0], count)
    reach = np.where(watcher, 1, _SETTINGS.neighbourhood).astype(np.float32) * count + 1
    away = home + jnp.round(reach * (2 * randoms.uniform(words[1]) - 1)).astype(jnp.int32)
    parent, other = (
        pick(archive.levels, pick(resident, p)) for p in (home, jnp.clip(away, 0, count - 1))
    )

    boundaries, units = _boundaries(spec.structure), len(spec.structure.unit_types)
    piece = randoms.below(words[2], np.where(watcher, len(boundaries) - units - 2, units))
    piece += np.where(watcher, units + 1, 0).astype(np.int32)
    first, last = (pick(jnp.asarray(boundaries), piece + i)[:, None] for i in range(2))
    place = jnp.arange(components, dtype=jnp.int32)
    levels = jnp.where(~producer[:, None] & (first <= place) & (place < last), other, parent)

    changes = jnp.where(producer, 1 + randoms.below(words[3], 3), watcher | (words[3] >> 31 == 1))
    component = randoms.below(words[4:7], components)
    now = look_up(parent, np.arange(size), component)
    level = _new_level(data, component, now, words[7:])
    component = jnp.where(np.arange(3)[:, None] < changes, component, -1)
    for change in range(3):
        levels = jnp.where(place == component[change, :, None], level[change, :, None], levels)
    return levels


def step(
    spec: SearchSpec, data: SearchData, key: Array, state: SearchState, count: Array
) -> SearchState:
    """Score the flock, keep its best, and send out the next."""
    keep = _archive.crowded if spec.own_objective else _archive.banded
    archive = keep(state.archive, scored(spec, data, state.levels))
    return SearchState(_fly(spec, data, randoms.fold(key, count), archive), archive)
