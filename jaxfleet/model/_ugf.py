"""The universal generating function (UGF): how many of several independent parts survive."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import loops, shardable
from jaxfleet.life import as_floats

# Up to this many parts are unrolled, so that XLA can fuse them; more are looped over.
_UNROLLED = 8


class Chance(NamedTuple):
    """A probability and its complement. Both are carried, since either may round to 1."""

    survival: Array
    failure: Array


class Arithmetic(NamedTuple):
    """The operations on probabilities, or on their logarithms."""

    zero: float
    half: float
    one: float
    add: Callable[[Array, Array], Array]
    multiply: Callable[[Array, Array], Array]
    complement: Callable[[Array], Array]


@jax.custom_jvp
def _log_add(a: Array, b: Array) -> Array:
    """``logaddexp``, with finite derivatives of every order where both probabilities are 0."""
    return jnp.logaddexp(a, b)


@_log_add.defjvp
def _log_add_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    a, b = primals
    lead = jnp.where(jnp.maximum(a, b) > -jnp.inf, a - b, 0)
    return _log_add(a, b), jax.nn.sigmoid(lead) * tangents[0] + jax.nn.sigmoid(-lead) * tangents[1]


PLAIN = Arithmetic(0.0, 0.5, 1.0, jnp.add, jnp.multiply, lambda p: 1 - p)
LOGARITHMIC = Arithmetic(
    -np.inf, -float(np.log(2)), 0.0, _log_add, jnp.add, lambda p: jnp.log1p(-jnp.exp(p))
)


def _add_part(counts: Array, event: Array, no_event: Array, arithmetic: Arithmetic) -> Array:
    """Multiply the UGF ``counts[count, ...]`` by ``no_event + event * z``, less the top term."""
    shifted = jnp.concatenate([jnp.full_like(counts[:1], arithmetic.zero), counts[:-1]])
    return arithmetic.add(
        arithmetic.multiply(counts, no_event), arithmetic.multiply(shifted, event)
    )


def _no_parts(size: int, like: Array, arithmetic: Arithmetic) -> Array:
    """The UGF of no parts: the count is 0 for certain."""
    first = np.where(np.arange(size) == 0, arithmetic.one, arithmetic.zero).astype(like.dtype)
    return first.reshape(size, *(1,) * like.ndim) + jnp.zeros_like(like)


def _tails(
    event: Array, no_event: Array, count: int, arithmetic: Arithmetic, looped: bool
) -> list[Array]:
    """The chances of fewer than ``count`` events, and of that many or more, on the first axis."""
    add, multiply = arithmetic.add, arithmetic.multiply

    def add_part(state: tuple[Array, Array], part: tuple[Array, Array]) -> tuple[Array, Array]:
        counts, reached = state
        reached = add(reached, multiply(counts[-1], part[0]))
        if count == 1:
            return multiply(counts, part[1]), reached
        return _add_part(counts, *part, arithmetic), reached

    state = _no_parts(count, event[0], arithmetic), jnp.full_like(event[0], arithmetic.zero)
    if len(event) <= _UNROLLED and count <= 2 and not looped:
        for part in range(len(event)):
            state = add_part(state, (event[part], no_event[part]))
    else:
        state, _ = loops.scan(lambda s, p: (add_part(s, p), None), state, (event, no_event))
    counts, reached = state
    if count <= 2:
        return [counts[0] if count == 1 else add(counts[0], counts[1]), reached]
    if arithmetic is PLAIN:
        return [counts.sum(0), reached]
    return [loops.scan(lambda s, c: (add(s, c), None), counts[0], counts[1:])[0], reached]


def at_least(
    parts: Chance, required: int, arithmetic: Arithmetic = PLAIN, looped: bool = False
) -> Chance:
    """The chance that at least ``required`` of the parts along the first axis survive.

    Survivors or failures are counted, whichever reach their threshold sooner. Each tail is a sum of
    positive terms, so the smaller keeps its relative accuracy however small it is. ``looped`` is
    for parts that are dear to compute, which XLA would work out anew for each use if unrolled.
    """
    size = len(parts.survival)
    if not 0 < required <= size:
        like = jnp.zeros(parts.survival.shape[1:], parts.survival.dtype)
        sure, never = like + arithmetic.one, like + arithmetic.zero
        return Chance(sure, never) if required <= 0 else Chance(never, sure)
    if size == 1:
        return Chance(parts.survival[0], parts.failure[0])
    if size - required + 1 < required:
        return Chance(
            *_tails(parts.failure, parts.survival, size - required + 1, arithmetic, looped)
        )
    return Chance(*_tails(parts.survival, parts.failure, required, arithmetic, looped)[::-1])


def reconciled(chance: Chance, arithmetic: Arithmetic = PLAIN) -> Chance:
    """The larger of the two recomputed from the smaller, whose derivatives do not cancel."""
    likely = chance.failure < arithmetic.half
    larger = arithmetic.complement(jnp.where(likely, chance.failure, chance.survival))
    return Chance(
        jnp.where(likely, larger, chance.survival), jnp.where(likely, chance.failure, larger)
    )


@jax.jit
@shardable(survival=1)
def ugf_distribution(survival: ArrayLike) -> Float[Array, "... count"]:
    """The chance that exactly 0, 1, ..., n of the parts ``survival[..., part]`` survive.

    These are the coefficients of the product of (1 - p + p z) over the parts.

    >>> ugf_distribution(jnp.array([0.5, 0.5])).tolist()
    [0.25, 0.5, 0.25]
    """
    parts = jnp.moveaxis(as_floats(survival)[0], -1, 0)
    start = _no_parts(len(parts) + 1, jnp.zeros(parts.shape[1:], parts.dtype), PLAIN)
    counts, _ = loops.scan(lambda c, p: (_add_part(c, p, 1 - p, PLAIN), None), start, parts)
    return jnp.moveaxis(counts, 0, -1)


@partial(jax.jit, static_argnames="required")
@shardable(survival=1)
def k_out_of_n(survival: ArrayLike, required: int) -> Float[Array, "..."]:
    """The chance that at least ``required`` of the parts ``survival[..., part]`` survive.

    A tiny result keeps its relative accuracy. For a tiny risk, count the failures instead:
    ``k_out_of_n(failure, n - required + 1)``.

    >>> float(k_out_of_n(jnp.array([0.5, 0.5, 0.5]), 2))
    0.5
    """
    parts = jnp.moveaxis(as_floats(survival)[0], -1, 0)
    return reconciled(at_least(Chance(parts, 1 - parts), required)).survival
