"""Dropping the points that another point dominates.

A point is dominated by one that costs no more and is at least as likely to stay within every
number of failures that matters. To keep a dominated point costs time but never a plan, so with
several columns a point is compared only with its nearest cheaper neighbours, where its rivals are.
"""

import functools
import operator

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfleet._core import Floats, Indices
from jaxfleet.solve.exact._fronts import Fronts

MAX_FRONTS = 256
"""How many fronts fit beside a number in one 63-bit sort key."""

RESOLUTION = 2.0**-43
"""Costs and odds that differ by less than this fraction may be taken as equal: sums of the same
terms in another order differ in their last digits, and must not count as different points."""

_NEIGHBOURS = 64  # A few passes with this many find all but a few percent.
_CHUNK = 4096  # One shape for the kernel, long enough to pay for its call.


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
    """About the mean log-odds, in 32 bits. A point that dominates another has no less of it."""
    return (points.odds.view(np.int64) >> 31).sum(1) // points.odds.shape[1]


@jax.jit
def _dominated_by_neighbour(odds: Float[Array, "column point"]) -> Bool[Array, " chunk"]:
    neighbours = odds.shape[1] - _CHUNK
    to_beat = odds[:, neighbours:] * (1 - RESOLUTION)

    def compare(offset: Array, dominated: Array) -> Array:
        better = jax.lax.dynamic_slice_in_dim(odds, offset, _CHUNK, 1) >= to_beat
        return dominated | (
            functools.reduce(operator.and_, better) if len(odds) < 9 else better.all(0)
        )

    return jax.lax.fori_loop(0, neighbours, compare, jnp.zeros(_CHUNK, bool), unroll=4)


def _undominated(owner: Indices, odds: Floats, neighbours: int) -> Indices:
    """The sorted points that no neighbour dominates. Each pass brings farther points into reach."""
    # In the last column, every earlier front loses.
    odds = widened(odds, padded_columns(odds.shape[1] + 1))
    odds[:, -1] = owner
    kept = np.arange(len(odds))
    while True:
        size = len(kept)
        padded = np.full((odds.shape[1], neighbours + size + -size % _CHUNK), -1.0)
        padded[:, neighbours : neighbours + size] = odds[kept].T
        chunks = [padded[:, i : i + neighbours + _CHUNK] for i in range(0, size, _CHUNK)]
        kept = kept[~np.concatenate([_dominated_by_neighbour(chunk) for chunk in chunks])[:size]]
        if len(kept) > 0.9 * size:
            return kept


def pruned(points: Fronts, neighbours: int = _NEIGHBOURS) -> Fronts:
    """The points sorted and without the dominated ones, for at most ``MAX_FRONTS`` fronts."""
    key = _key(points.owner, points.cost)
    order = np.argsort(key)
    price = np.cumsum(np.diff(key[order], prepend=0) > 0)
    if points.within.shape[1] > 1:
        order = order[np.argsort(price << 32 | ~_merit(points)[order] & 0xFFFFFFFF)]
        return points[order[_undominated(points.owner[order], points.odds[order], neighbours)]]
    best = np.maximum.accumulate(_key(points.owner, points.odds[:, 0])[order])
    gains = np.diff(best, prepend=-1) > 0
    return points[order[gains][np.diff(price[gains], append=-1) != 0]]
