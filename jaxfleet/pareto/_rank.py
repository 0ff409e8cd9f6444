"""Non-dominated sorting."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int

from jaxfleet._core import as_one_kernel, loops, shardable
from jaxfleet.pareto._objectives import checked_objectives, jit_at_full_precision

# Up to this many points, comparing with every front at once beats a binary search.
_FEW_POINTS = 512


def lexsorted(columns: Float[Array, "key point"]) -> tuple[Array, Int[Array, " point"]]:
    """The points sorted by their first key, then their second and so on, and their order.

    XLA compares integers much faster than floats, so it gets the floats' bits, with those of
    negative numbers turned over.
    """
    whole = jnp.dtype(f"int{8 * columns.dtype.itemsize}")

    def turned(bits: Array) -> Array:
        return jnp.where(bits < 0, bits ^ jnp.iinfo(whole).max, bits)

    bits = turned(jnp.where(columns == 0, 0, columns).view(whole))
    index = jnp.arange(columns.shape[1], dtype=jnp.int32)
    *keys, order = jax.lax.sort((*bits, index), num_keys=len(columns), is_stable=False)
    return turned(jnp.stack(keys)).view(columns.dtype), order


def _ranks_in_plane(second: Array, repeats: Array) -> Array:
    """Ranks of points sorted by both objectives: the first front whose last point is no better."""
    size = len(second)

    def place(state: tuple[Array, ...], point: tuple[Array, Array]) -> tuple[tuple, Array]:
        lowest, fronts, previous = state
        value, repeat = point
        if size <= _FEW_POINTS:
            found = jnp.sum(lowest <= value, dtype=jnp.int32)
        else:
            found = jnp.searchsorted(lowest, value, side="right", method="scan_unrolled")
        front = jnp.where(repeat, previous, jnp.minimum(found, fronts).astype(jnp.int32))
        if size <= _FEW_POINTS:
            lowest = jnp.where(jnp.arange(size) == front, value, lowest)
        else:
            lowest = jax.lax.dynamic_update_index_in_dim(lowest, value, front, 0)
        return (lowest, jnp.maximum(fronts, front + 1), front), front

    start = jnp.full_like(second, jnp.inf), jnp.int32(0), jnp.int32(0)
    return loops.scan(place, start, (second, repeats))[1]


def _ranks_in_space(columns: Array) -> Array:
    """Ranks of sorted points: one more than the highest among those that dominate them."""

    def place(index: Array, ranks: Array) -> Array:
        point = columns[:, index, None]
        dominating = (columns <= point).all(0) & (columns < point).any(0)
        return ranks.at[index].set(jnp.where(dominating, ranks + 1, 0).max())

    size = columns.shape[1]
    return loops.fori_loop(0, size, place, jnp.zeros(size, jnp.int32))


@partial(jnp.vectorize, signature="(n,m),(n)->(n)")
def _rank(objectives: Array, violation: Array) -> Array:
    size, dimensions = objectives.shape
    violation = jnp.where(jnp.isnan(objectives).any(1) | jnp.isnan(violation), jnp.inf, violation)
    violation = jnp.maximum(violation, 0)
    keys, order = lexsorted(jnp.vstack([violation, objectives.T]))
    violation, columns = keys[0], keys[1:]
    feasible = violation == 0
    later = jnp.arange(size) > 0
    if dimensions == 2:
        # In a batch, the update for many points becomes a scatter, which one kernel cannot hold.
        in_plane = as_one_kernel(_ranks_in_plane) if 1 < size <= _FEW_POINTS else _ranks_in_plane
        ranks = in_plane(columns[1], later & (columns == jnp.roll(columns, 1, 1)).all(0))
    else:
        ranks = _ranks_in_space(jnp.where(feasible, columns, jnp.inf))
    worse = ~feasible & (~later | (violation != jnp.roll(violation, 1)))
    behind = jnp.where(feasible, ranks, -1).max() + jnp.cumsum(worse, dtype=jnp.int32)
    return jnp.zeros(size, jnp.int32).at[order].set(jnp.where(feasible, ranks, behind))


@jit_at_full_precision
@shardable(objectives=2, violation=1)
def rank(objectives: ArrayLike, violation: ArrayLike | None = None) -> Int[Array, "... point"]:
    """Each point's front: 0 where nothing dominates it, 1 where only front 0 does, and so on.

    Memory is linear in the number of points. Time is n log n for two objectives, else quadratic.

    Args:
        objectives: ``objectives[..., point, objective]``, all minimised. Equal points share a
            front, and a point with a NaN ranks last.
        violation: How far each point is outside the constraints, 0 inside. Points outside rank
            behind all points inside, by rising violation (Deb's rule).

    >>> rank(jnp.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0]])).tolist()
    [0, 0, 1]
    """
    points = checked_objectives(objectives)
    if not points.shape[-2]:
        return jnp.zeros(points.shape[:-1], jnp.int32)
    violation = jnp.zeros(points.shape[-2]) if violation is None else jnp.asarray(violation)
    common = jnp.result_type(points, violation)
    return _rank(points.astype(common), violation.astype(common))
