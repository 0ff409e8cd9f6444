"""The likelihood of histories under Kijima's model II, for all groups at once.

A stretch of running adds log h(end) if it ends in a failure, and H(start) - H(end), at its virtual
ages. The best scale has a closed form, which leaves the shape and two factors. A group's histories
lie end to end, and that line is cut into lanes of one length, so that the work is in proportion to
the events however unequal the histories are.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet.fitting._events import Work
from jaxfleet.fitting._lbfgs import Minimum, minimise

LOG_SHAPES = (np.log(0.01), np.log(200))
"""A best shape at either end counts as none."""
_YOUNGEST = 1e-37  # of a group's oldest age. Float32 holds none that is less.


class Folded(NamedTuple):
    """Stretches by their place in a lane, and lane. Lengths are in each group's own unit."""

    group: Int[Any, " lane"]
    work: Int[Any, "place lane"]
    length: Float[Any, "place lane"]
    unwatched: Float[Any, "place lane"]
    fails: Bool[Any, "place lane"]


def _ends(factors: Float[Array, "group 2"], folded: Folded) -> Float[Array, "place lane"]:
    """The virtual age at the end of each stretch."""
    (repair, service), work = factors[folded.group].T, folded.work
    kept = (work == Work.REPAIR) * repair + (work == Work.SERVICE) * service + (work == Work.NONE)

    # Along a lane, the age is a share of the one that the lane begins with, and something more.
    def along(carry: tuple[Array, Array], stretch: tuple[Array, Array]) -> Any:
        new = carry[0] * stretch[0], carry[1] * stretch[0] + stretch[1]
        return new, new

    ones = jnp.ones_like(kept[0])
    whole, (share, more) = jax.lax.scan(along, (ones, 0 * ones), (kept, folded.length))
    _, begins = jax.lax.scan(lambda age, lane: (age * lane[0] + lane[1], age), 0 * ones[0], whole)
    return share * begins + more


def _log(x: Array) -> Array:
    """XLA vectorises no logarithm in float64, so this corrects the one of float32 by a series."""
    rough = jnp.log(jax.lax.stop_gradient(x).astype(jnp.float32)).astype(x.dtype)
    excess = x * jnp.exp(-rough) - 1
    return rough + excess * (1 - excess / 2)


def _sums(shape: Array, ends: Array, folded: Folded) -> tuple[Array, Array]:
    """By group: the sum of end^shape - start^shape, and that of the failures' log ages."""
    watched = (folded.length > folded.unwatched) & (ends > _YOUNGEST)
    starts = ends - folded.length + folded.unwatched
    aged = watched & (starts > jnp.maximum(1e-14 * ends, _YOUNGEST))
    log_end, log_start = _log(jnp.where(watched, ends, 1)), _log(jnp.where(aged, starts, 1))
    own = shape[folded.group]
    mass = watched * jnp.exp(own * log_end) - aged * jnp.exp(own * log_start)
    by_group = partial(jax.ops.segment_sum, segment_ids=folded.group, num_segments=len(shape))
    return by_group(mass.sum(0)), by_group((folded.fails * log_end).sum(0))


def factors_at(angles: Array) -> Array:
    """A factor is the square of a sine, so that 0 and 1 can be reached as any other value."""
    return jnp.sin(angles) ** 2


@jax.jit
def maximise(
    folded: Folded,
    failures: Float[Array, " group"],
    start: Float[Array, "group 3"],
    free: Bool[Array, "group 3"],
) -> Minimum:
    """Over those of the log shape and the two angles that are ``free``.

    The loss is minus the log-likelihood for each failure, but for a constant.
    """

    def losses(at: Array) -> Array:
        at = jnp.where(free, at, start)
        log_shape = jnp.clip(at[:, 0], *LOG_SHAPES)
        mass, log_ages = _sums(
            shape := jnp.exp(log_shape), _ends(factors_at(at[:, 1:]), folded), folded
        )
        return (
            jnp.log(jnp.where(failures > 0, mass, 1))
            - log_shape
            - (shape - 1) * log_ages / jnp.maximum(failures, 1)
        )

    return minimise(losses, start)


@jax.jit
def ages(
    folded: Folded, shape: Float[Array, " group"], factors: Float[Array, "group 2"]
) -> tuple[Array, Array, Array]:
    """The age at the end of each stretch, its slopes in the two factors, and each group's mass."""

    def slope(way: Array) -> tuple[Array, Array]:
        return jax.jvp(lambda own: _ends(own, folded), (factors,), (way + 0 * factors,))

    ends, slopes = jax.vmap(slope, out_axes=(None, 0))(jnp.eye(2))
    return ends, slopes, _sums(shape, ends, folded)[0]
