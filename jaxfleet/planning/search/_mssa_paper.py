"""The multi-objective sparrow search as Chen et al. (2023) publish it, in their Algorithm 1.

A generation is three steps, each of which scores and sorts the flock and then moves one role. The
paper gives no shares of producers and watchers; these are the usual ones of sparrow searches.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxfleet import _random, pareto
from jaxfleet.planning.search import _archive
from jaxfleet.planning.search._terrain import Blueprint, Flock, Terrain, pick, scored

STEPS_PER_GENERATION = 3

_PRODUCERS = 0.2
_WATCHERS = 0.1


def init(blueprint: Blueprint, terrain: Terrain, random: np.random.Generator) -> NDArray[np.int8]:
    """Every level at random within its bounds (Eq. 22)."""
    shape = blueprint.population, len(terrain.lowest)
    return random.integers(terrain.lowest, terrain.highest, shape, np.int8, endpoint=True)


def _words(key: Array, draw: int, shape: tuple[int, ...]) -> Array:
    return _random.bits(_random.fold(key, draw), jnp.arange(np.prod(shape)).reshape(shape))


def _producers(terrain: Terrain, key: Array, flock: Flock, ranks: Array, order: Array) -> Array:
    """Eq. 24: the best sparrows scale each level at random or, when alarmed, shift it."""
    best = order[: max(1, round(_PRODUCERS * len(order)))]
    levels = pick(flock.levels, best).astype(jnp.float32)
    noise = _random.normal(_words(key, 0, levels.shape))
    calm = _random.uniform(_words(key, 1, levels.shape)) < terrain.threshold
    moved = jnp.round(jnp.where(calm, levels * (1 + noise / 3), levels + noise))
    moved = jnp.clip(moved, terrain.lowest, terrain.highest).astype(jnp.int8)
    return flock.levels.at[best].set(moved, unique_indices=True)


def _scroungers(terrain: Terrain, key: Array, flock: Flock, ranks: Array, order: Array) -> Array:
    """Figure 3: the first two fronts stay, and the others copy half of one of their members."""
    elite = ranks < 2
    donor = pick(order, _random.below(_words(key, 0, ranks.shape), elite.sum()))
    copied = ~elite[:, None] & (_words(key, 1, flock.levels.shape) >> 31 == 1)
    return jnp.where(copied, pick(flock.levels, donor), flock.levels)


def _watchers(terrain: Terrain, key: Array, flock: Flock, ranks: Array, order: Array) -> Array:
    """Eq. 25: first-front watchers step toward a common sparrow, the others toward the archive."""
    size = len(ranks)
    watchers = max(1, round(_WATCHERS * size))
    draws = _words(key, 0, (4, watchers))
    # One from each equal stretch of the flock, so that none is drawn twice.
    edges = np.linspace(0, size, watchers + 1).astype(np.int32)
    chosen = edges[:-1] + _random.below(draws[0], np.diff(edges))
    common = pick(order, size - 1 - _random.below(draws[1], jnp.maximum((ranks >= 2).sum(), 1)))
    # The archive is sorted from the least crowded down: the better of two draws.
    lonely = _random.below(draws[2:], (flock.archive.violation < jnp.inf).sum()).min(0)
    leads = (pick(ranks, chosen) == 0)[:, None]
    goal = jnp.where(leads, pick(flock.levels, common), pick(flock.archive.levels, lonely))
    levels = pick(flock.levels, chosen)
    way = goal - levels
    stride = _random.below(_words(key, 1, way.shape), jnp.abs(way) + 1).astype(jnp.int8)
    return flock.levels.at[chosen].set(levels + jnp.sign(way) * stride, unique_indices=True)


def step(blueprint: Blueprint, terrain: Terrain, key: Array, flock: Flock, count: Array) -> Flock:
    """Score and sort the flock, archive it unless the producers just moved, and move a role."""
    key, role = _random.fold(key, count), count % 3
    sparrows = scored(blueprint, terrain, flock.levels)
    ranks = pareto.rank(sparrows.objectives, sparrows.violation)
    # One integer key sorts fastest. Within a front, the order starts at a random sparrow.
    size = len(ranks)
    turn = _random.below(_random.bits(key, 9), size)
    places = ranks * size + (jnp.arange(size, dtype=jnp.int32) + size - turn) % size
    order = (jax.lax.sort(places, is_stable=False) + turn) % size
    archive = jax.lax.cond(
        role == 1, lambda kept, _: kept, _archive.crowded, flock.archive, sparrows
    )
    flock = Flock(flock.levels, archive)
    moves = [_producers, _scroungers, _watchers]
    return Flock(jax.lax.switch(role, moves, terrain, key, flock, ranks, order), archive)
