"""Dropping the points that another point beats, and thinning what is left.

A point is beaten by one that costs no more and is at least as likely to stay within every number
of failures that matters. To keep a beaten point costs time but never a plan, so with several
columns a point is compared only with its nearest cheaper neighbours, where its rivals are.
"""

import functools
import operator

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfleet._core._arrays import TINY, Floats, Indices
from jaxfleet.planning.exact._fronts import Fronts

MAX_FRONTS = 256
"""How many fronts fit beside a number in one 63-bit sort key."""

RESOLUTION = 2.0**-43
"""Costs and odds that differ by less than this fraction may be taken as equal: sums of the same
terms in another order differ in their last digits, and must not count as different points."""

_NEIGHBOURS = 64
_CHUNK = 4096


def padded_columns(columns: int) -> int:
    """The few widths that the kernels are compiled for."""
    return 1 if columns == 1 else max(4, 1 << (columns - 1).bit_length())


def widened(array: Floats, columns: int) -> Floats:
    """The array with its last column repeated up to a width."""
    return array[:, np.minimum(np.arange(columns), array.shape[1] - 1)]


def _key(owner: Indices, values: Floats) -> Indices:
    """Sorts by front and then by value. A positive float's bits rise with it.

    The last 8 are rounded off, to the nearest so that a round number keeps its neighbours.
    """
    return owner << 55 | ((values + 0.0).view(np.int64) + 128) >> 8


def _merit(points: Fronts) -> Indices:
    """About the mean log-odds, in 32 bits. A point that beats another has no less of it."""
    return (points.odds.view(np.int64) >> 31).sum(1) // points.odds.shape[1]


@jax.jit
def _beaten_by_neighbour(odds: Float[Array, "column point"]) -> Bool[Array, " chunk"]:
    own = odds[:, _NEIGHBOURS:] * (1 - RESOLUTION)

    def compare(offset: Array, beaten: Array) -> Array:
        better = jax.lax.dynamic_slice_in_dim(odds, offset, _CHUNK, 1) >= own
        return beaten | (
            functools.reduce(operator.and_, better) if len(odds) < 9 else better.all(0)
        )

    return jax.lax.fori_loop(0, _NEIGHBOURS, compare, jnp.zeros(_CHUNK, bool), unroll=4)


def _unbeaten(owner: Indices, odds: Floats) -> Indices:
    """The sorted points that no neighbour beats. Each pass brings farther points into reach."""
    # In the last column, every earlier front loses.
    odds = widened(odds, padded_columns(odds.shape[1] + 1))
    odds[:, -1] = owner
    kept = np.arange(len(odds))
    while True:
        size = len(kept)
        padded = np.full((odds.shape[1], _NEIGHBOURS + size + -size % _CHUNK), -1.0)
        padded[:, _NEIGHBOURS : _NEIGHBOURS + size] = odds[kept].T
        chunks = [padded[:, i : i + _NEIGHBOURS + _CHUNK] for i in range(0, size, _CHUNK)]
        kept = kept[~np.concatenate([_beaten_by_neighbour(chunk) for chunk in chunks])[:size]]
        if len(kept) > 0.9 * size:
            return kept


def pruned(points: Fronts) -> Fronts:
    """The points sorted and without the beaten ones, for at most ``MAX_FRONTS`` fronts."""
    key = _key(points.owner, points.cost)
    order = np.argsort(key)
    price = np.cumsum(np.diff(key[order], prepend=0) > 0)
    if points.within.shape[1] > 1:
        order = order[np.argsort(price << 32 | ~_merit(points)[order] & 0xFFFFFFFF)]
        return points[order[_unbeaten(points.owner[order], points.odds[order])]]
    best = np.maximum.accumulate(_key(points.owner, points.odds[:, 0])[order])
    gains = np.diff(best, prepend=-1) > 0
    return points[order[gains][np.diff(price[gains], append=-1) != 0]]


def _runs(points: Fronts, most: int) -> Indices:
    """The first points of at most about ``most`` runs of similar cost in each front."""
    owner = points.owner
    cell = np.ceil(points.cost / (points.cost[points.lasts][owner] + TINY) * (most - 1))
    crowded = points.sizes[owner] > most
    changes = (np.diff(cell, prepend=-1) != 0) | (np.diff(owner, prepend=-1) != 0)
    return np.flatnonzero(~crowded | changes)


def thinned(points: Fronts, most: int) -> Fronts:
    """The most promising point of each run. These are real plans, but others may be better."""
    ranked = _merit(points) << 30 | np.arange(len(points))
    return points[np.maximum.reduceat(ranked, _runs(points, most)) & (1 << 30) - 1]


def envelope(points: Fronts, most: int) -> Fronts:
    """For each run, its lowest cost with its best chances. No real plan beats these points."""
    runs = _runs(points, most)
    within = np.maximum.reduceat(points.within, runs)
    beyond = np.minimum.reduceat(points.beyond, runs)
    return Fronts(points.owner[runs], points.cost[runs], within, beyond, points.name[runs])
