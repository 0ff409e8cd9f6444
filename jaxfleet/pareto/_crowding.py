"""Crowding distance."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import shardable
from jaxfleet.pareto._objectives import checked_objectives, jit_at_full_precision


def _gaps(values: Array, ranks: Array) -> Array:
    """One objective's share of the crowding distance."""
    size = len(values)
    index = jnp.arange(size, dtype=jnp.int32)
    ranks, values, order = jax.lax.sort((ranks, values, index), num_keys=2)
    first = (index == 0) | (ranks != jnp.roll(ranks, 1))
    last = jnp.roll(first, -1)
    lowest = values[jax.lax.cummax(jnp.where(first, index, 0))]
    highest = values[jax.lax.cummin(jnp.where(last, index, size), reverse=True)]
    gap = (jnp.roll(values, -1) - jnp.roll(values, 1)) / (highest - lowest)
    gap = jnp.where(first | last, jnp.inf, jnp.where(jnp.isnan(gap), 0, gap))
    return (
        jnp.zeros_like(values).at[order].set(jnp.where((highest > lowest) | (first & last), gap, 0))
    )


@partial(jnp.vectorize, signature="(n,m),(n)->(n)")
def _crowding(objectives: Array, ranks: Array) -> Array:
    return jax.vmap(_gaps, (1, None))(objectives, ranks).sum(0)


@jit_at_full_precision
@shardable(objectives=2, ranks=1)
def crowding(objectives: ArrayLike, ranks: ArrayLike | None = None) -> Float[Array, "... point"]:
    """Each point's crowding distance within its front (NSGA-II; the paper's Eq. 21).

    For each objective, the gap between a point's two neighbours over the front's range, summed.
    The ends of a front, and a point alone in its front, get infinity. An objective that is flat
    over a front adds nothing. Equal values are ordered by their index.

    Args:
        objectives: ``objectives[..., point, objective]``.
        ranks: Each point's front, from ``rank``. By default all points are one front.

    >>> crowding(jnp.array([[0.0, 4.0], [1.0, 1.0], [4.0, 0.0]])).tolist()
    [inf, 2.0, inf]
    """
    points = checked_objectives(objectives)
    if not points.shape[-2]:
        return jnp.zeros(points.shape[:-1], points.dtype)
    return _crowding(points, jnp.zeros(points.shape[-2], jnp.int32) if ranks is None else ranks)
