"""The hypervolume indicator."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import shardable
from jaxfleet.pareto._objectives import checked_objectives, jit_at_full_precision


def _volume(reach: Array) -> Array:
    """The volume of the union of boxes from the origin to ``reach``, by falling first column."""
    if reach.shape[1] == 1:
        return reach.max()
    if reach.shape[1] == 2:
        return jnp.sum(-jnp.diff(reach[:, 0], append=0) * jax.lax.cummax(reach[:, 1]))
    heights = jnp.sort(reach[:, -1])
    slices = jax.lax.map(lambda h: _volume(reach[:, :-1].at[:, 1].mul(reach[:, -1] >= h)), heights)
    return jnp.sum(jnp.diff(heights, prepend=0) * slices)


@partial(jnp.vectorize, signature="(n,m),(m)->()")
def _hypervolume(objectives: Array, reference: Array) -> Array:
    inside = (objectives < reference).all(1, keepdims=True)
    reach = jnp.where(inside, reference - objectives, 0)
    endless = jnp.isinf(reach)
    reach = jnp.where(endless, 0, reach)
    return jnp.where(endless.any(), jnp.inf, _volume(reach[jnp.argsort(-reach[:, 0])]))


@jit_at_full_precision
@shardable(objectives=2, reference=1)
def hypervolume(objectives: ArrayLike, reference: ArrayLike) -> Float[Array, "..."]:
    """The volume that the points dominate, up to a reference point. All objectives are minimised.

    It is exact. Time is n log n for two objectives, and n^(m - 1) for m above two.

    Args:
        objectives: ``objectives[..., point, objective]``. Points may be dominated or repeated;
            those not better than the reference in every objective add nothing.
        reference: ``reference[..., objective]``.

    >>> float(hypervolume(jnp.array([[1.0, 2.0], [2.0, 1.0]]), jnp.array([3.0, 3.0])))
    3.0
    """
    points = checked_objectives(objectives)
    if not points.shape[-2]:
        return jnp.zeros(points.shape[:-2], points.dtype)
    return _hypervolume(points, jnp.asarray(reference, points.dtype))
