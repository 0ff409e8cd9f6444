"""The multi-objective sparrow search as Chen et al. (2023) publish it, in their Algorithm 1.

A generation is three steps, each of which scores and sorts the flock and then moves one role. The
paper gives no shares of producers and watchers; these are the usual ones of sparrow searches.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxfleet._core import randoms
from jaxfleet.model import pick
from jaxfleet.pareto import rank as pareto_rank
from jaxfleet.search import _archive
from jaxfleet.search._data import SearchData, SearchSpec, SearchState
from jaxfleet.search._scoring import scored

STEPS_PER_GENERATION = 3

_PRODUCERS, _WATCHERS = 0.2, 0.1


def init(spec: SearchSpec, data: SearchData, random: np.random.Generator) -> NDArray[np.int8]:
    """Every level at random within its bounds (Eq. 22)."""
    shape = spec.population, len(data.lowest)
    return random.integers(data.lowest, data.highest, shape, np.int8, endpoint=True)


def _words(key: Array, draw: int, shape: tuple[int, ...]) -> Array:
    return randoms.bits(randoms.fold(key, draw), jnp.arange(np.prod(shape)).reshape(shape))


def _producers(
    data: SearchData, key: Array, state: SearchState, ranks: Array, order: Array
) -> Array:
    """Eq. 24: the best sparrows scale each level at random or, when alarmed, shift it."""
    best = order[: max(1, round(_PRODUCERS * len(order)))]
    levels = pick(state.levels, best).astype(jnp.float32)
    noise = randoms.normal(_words(key, 0, levels.shape))
    calm = randoms.uniform(_words(key, 1, levels.shape)) < data.threshold
    moved = jnp.round(jnp.where(calm, levels * (1 + noise / 3), levels + noise))
    moved = jnp.clip(moved, data.lowest, data.highest).astype(jnp.int8)
    return state.levels.at[best].set(moved, unique_indices=True)


def _scroungers(
    data: SearchData, key: Array, state: SearchState, ranks: Array, order: Array
) -> Array:
    """Figure 3: the first two fronts stay, and the others copy half of one of their members."""
    elite = ranks < 2
    donor = pick(order, randoms.below(_words(key, 0, ranks.shape), elite.sum()))
    copied = ~elite[:, None] & (_words(key, 1, state.levels.shape) >> 31 == 1)
    return jnp.where(copied, pick(state.levels, donor), state.levels)


def _watchers(
    data: SearchData, key: Array, state: SearchState, ranks: Array, order: Array
) -> Array:
    """Eq. 25: first-front watchers step toward a common sparrow, the others toward the archive."""
    size = len(ranks)
    watchers = max(1, round(_WATCHERS * size))
    draws = _words(key, 0, (4, watchers))
    # One from each equal stretch of the flock, so that none is drawn twice.
    edges = np.linspace(0, size, watchers + 1).astype(np.int32)
    chosen = edges[:-1] + randoms.below(draws[0], np.diff(edges))
    common = pick(order, size - 1 - randoms.below(draws[1], jnp.maximum((ranks >= 2).sum(), 1)))
    # The archive is sorted from the least crowded down: the better of two draws.
    lonely = randoms.below(draws[2:], (state.archive.violation < jnp.inf).sum()).min(0)
    leads = (pick(ranks, chosen) == 0)[:, None]
    goal = jnp.where(leads, pick(state.levels, common), pick(state.archive.levels, lonely))
    levels = pick(state.levels, chosen)
    way = goal - levels
    stride = randoms.below(_words(key, 1, way.shape), jnp.abs(way) + 1).astype(jnp.int8)
    return state.levels.at[chosen].set(levels + jnp.sign(way) * stride, unique_indices=True)


def step(
    spec: SearchSpec, data: SearchData, key: Array, state: SearchState, count: Array
) -> SearchState:
    """Score and sort the flock, archive it unless the producers just moved, and move a role."""
    key, role = randoms.fold(key, count), count % 3
    sparrows = scored(spec, data, state.levels)
    ranks = pareto_rank(sparrows.objectives, sparrows.violation)
    # One integer key sorts fastest. Within a front, the order starts at a random sparrow.
    size = len(ranks)
    turn = randoms.below(randoms.bits(key, 9), size)
    places = ranks * size + (jnp.arange(size, dtype=jnp.int32) + size - turn) % size
    order = (jax.lax.sort(places, is_stable=False) + turn) % size
    archive = jax.lax.cond(
        role == 1, lambda kept, _: kept, _archive.crowded, state.archive, sparrows
    )
    state = SearchState(state.levels, archive)
    moves = [_producers, _scroungers, _watchers]
    return SearchState(jax.lax.switch(role, moves, data, key, state, ranks, order), archive)
