"""Many small minimisations at once, whose losses all come from one pass over the data.

Each has optax's L-BFGS for its direction and a line search of its own. So a turn of the loop tries
one point for every group: those that gain take it, and the others halve their step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float

_MEMORY = 6
_MOST_TURNS = 300
_FLAT = 2e-7  # a slope that counts as 0, for a loss and parameters of about unit size
_NEARLY_FLAT = 1e-4  # Where rounding stops the search, this will do.
_ROUNDING = 1e-13  # A gain below this cannot be told from the rounding of a long sum.
_LONGEST_MOVE = 1.0
_ENOUGH_GAIN = 1e-4  # Armijo's rule


class Minimum(NamedTuple):
    """Where each group's search ended."""

    at: Float[Array, "group parameter"]
    loss: Float[Array, " group"]
    settled: Bool[Array, " group"]


def _where(chosen: Array, one: Any, other: Any) -> Any:
    def pick(a: Array, b: Array) -> Array:
        return jnp.where(chosen.reshape(-1, *(1,) * (a.ndim - 1)), a, b)

    return jax.tree.map(pick, one, other)


def minimise(losses: Callable[[Array], Array], start: Float[Array, "group parameter"]) -> Minimum:
    """``losses`` gives each group's loss, which may depend on that group's parameters alone."""
    lbfgs = optax.scale_by_lbfgs(_MEMORY)
    update, blank = jax.vmap(lbfgs.update), jax.vmap(lbfgs.init)(start)

    def steepness(slope: Array) -> Array:
        return abs(slope).max(1)

    def turn(carry: Any) -> Any:
        turns, done, step, (at, loss, slope, way, memory) = carry
        trial = at - step[:, None] * way
        new_loss, pull = jax.vjp(losses, trial)
        (new_slope,) = pull(jnp.ones_like(new_loss))
        enough = new_loss <= loss - _ENOUGH_GAIN * step * (slope * way).sum(1)
        gains = ~done & (enough | (turns == 0)) & jnp.isfinite(new_slope).all(1)
        # Where the loss curved downwards, what was learnt of its curvature is of no use.
        curved = ((trial - at) * (new_slope - slope)).sum(1) > 0
        new_way, new_memory = update(new_slope, _where(curved, memory, blank), trial)
        new_way = jnp.where(
            curved[:, None], new_way, new_slope / (steepness(new_slope)[:, None] + 1e-300) / 4
        )
        taken = trial, new_loss, new_slope, new_way, new_memory
        point = _where(gains, taken, (at, loss, slope, way, memory))
        step = jnp.where(
            gains, jnp.minimum(1, _LONGEST_MOVE / (steepness(new_way) + 1e-300)), step / 2
        )
        promised = step * (point[2] * point[3]).sum(1)
        done |= (steepness(point[2]) < _FLAT) | (promised < _ROUNDING) | ~jnp.isfinite(point[1])
        return turns + 1, done, step, point

    groups = len(start)
    point = start, jnp.full(groups, jnp.inf), jnp.ones_like(start), jnp.zeros_like(start), blank
    carry = 0, jnp.zeros(groups, bool), jnp.ones(groups), point
    at, loss, slope, _, _ = jax.lax.while_loop(
        lambda carry: (carry[0] < _MOST_TURNS) & ~carry[1].all(), turn, carry
    )[3]
    return Minimum(at, loss, steepness(slope) < _NEARLY_FLAT)
