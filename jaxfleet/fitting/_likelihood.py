"""The Weibull likelihood of many groups, and the search for its maximum.

With u the logarithm of age and Y(u) the number of parts under observation, the best scale for a
given shape has a closed form. What is left to minimise, per failure, is

    log ∫ Y(u) exp(shape · u) du  -  shape · (mean u of the failures).

That is convex in the shape, so its slope changes sign once at most. The records of all groups lie
end to end in one vector: a large group costs a small one nothing.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Float, Int

_LOWEST, _HIGHEST = np.log(1e-3), np.log(1e6)  # of the shape; an optimum beyond counts as none
_TOLERANCE = 1e-10  # Newton's next step would be below float64's precision.
_MOST_STEPS = 200  # Bisection alone would settle in 40.


class Exposure(NamedTuple):
    """The ages over which parts were observed, as logarithms relative to each group's oldest.

    Attributes:
        end: Where the observation ends; at most 0.
        span: How far back it reaches; infinite for a part observed from new.
        parts: The number of such parts.
        group: The record's group.
    """

    end: Float[Array, " record"]
    span: Float[Array, " record"]
    parts: Float[Array, " record"]
    group: Int[Array, " record"]


class Optimum(NamedTuple):
    """Where each group's search ended.

    Attributes:
        log_shape: The estimate.
        log_mass: The logarithm of the sum of ``time**shape - entry**shape``.
        curvature: The information on ``log_shape``, per failure.
        falls: The likelihood keeps rising as the shape falls.
        grows: The likelihood keeps rising as the shape grows.
        settled: The last step was within the tolerance.
    """

    log_shape: Float[Array, " group"]
    log_mass: Float[Array, " group"]
    curvature: Float[Array, " group"]
    falls: Bool[Array, " group"]
    grows: Bool[Array, " group"]
    settled: Bool[Array, " group"]


def _log_mass(log_shape: Array, exposure: Exposure) -> Array:
    shape = jnp.exp(log_shape)[exposure.group]
    late = jnp.isfinite(exposure.span)
    seen = jnp.where(late, -jnp.expm1(-shape * jnp.where(late, exposure.span, 1)), 1)
    mass = exposure.parts * jnp.exp(shape * exposure.end) * seen
    return jnp.log(jax.ops.segment_sum(mass, exposure.group, len(log_shape)))


def _derivatives(log_shape: Array, exposure: Exposure, centre: Array) -> tuple[Array, Array]:
    """The loss's slope in ``log_shape``, and a curvature that is positive and exact at the optimum.

    Groups share no parameter, so one tangent of ones differentiates them all.
    """

    def loss(at: Array) -> Array:
        return _log_mass(at, exposure) - at - jnp.exp(at) * centre

    ones = jnp.ones_like(log_shape)
    slope, second = jax.jvp(lambda at: jax.jvp(loss, (at,), (ones,))[1], (log_shape,), (ones,))
    return slope, second - slope


def _newton() -> optax.GradientTransformationExtraArgs:
    """Turn each slope into a Newton step."""

    def update(slope: Array, state: Any, params: Any, *, curvature: Array, **_: Any) -> Any:
        return -slope / jnp.maximum(curvature, 1e-30), state

    return optax.GradientTransformationExtraArgs(optax.init_empty_state, update)


def _within_bracket() -> optax.GradientTransformation:
    """Remember on which side the optimum lay, and bisect where a step would leave that bracket."""

    def init(params: Array) -> tuple[Array, Array]:
        return jnp.full_like(params, _LOWEST), jnp.full_like(params, _HIGHEST)

    def update(step: Array, bracket: tuple[Array, Array], params: Array) -> Any:
        low = jnp.where(step > 0, params, bracket[0])
        high = jnp.where(step < 0, params, bracket[1])
        inside = jnp.abs(step) < 0.9 * (high - low)  # the margin rules out cycles
        return jnp.where(inside, step, (low + high) / 2 - params), (low, high)

    return optax.GradientTransformation(init, update)


@jax.jit
def maximise(exposure: Exposure, centre: Float[Array, " group"]) -> Optimum:
    """Each group's most likely shape. ``centre`` is the mean of ``end`` over its failures."""
    at_ends = jax.lax.map(
        lambda end: _derivatives(jnp.full_like(centre, end), exposure, centre)[0],
        jnp.array([_LOWEST, _HIGHEST]),
    )
    falls, grows = at_ends[0] >= 0, at_ends[1] <= 0
    optimiser = optax.chain(_newton(), optax.clip(1.0), _within_bracket())

    def unfinished(carry: tuple) -> Array:
        steps, settled, *_ = carry
        return (steps < _MOST_STEPS) & ~jnp.all(settled)

    def improve(carry: tuple) -> tuple:
        steps, settled, log_shape, _, state = carry
        slope, curvature = _derivatives(log_shape, exposure, centre)
        step, state = optimiser.update(slope, state, log_shape, curvature=curvature)
        # A settled group rests, so that its result does not depend on the others in the batch.
        settled |= jnp.abs(step) < _TOLERANCE
        log_shape = optax.apply_updates(log_shape, jnp.where(settled, 0, step))
        return steps + 1, settled, log_shape, curvature, state

    start = jnp.zeros_like(centre)
    _, settled, log_shape, curvature, _ = jax.lax.while_loop(
        unfinished, improve, (0, falls | grows, start, start, optimiser.init(start))
    )
    return Optimum(log_shape, _log_mass(log_shape, exposure), curvature, falls, grows, settled)
