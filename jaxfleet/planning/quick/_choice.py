"""Choosing among rows and among prices, in ways that compile to tight loops."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxfleet.model._ugf import Chance

DEAD = -80.0
"""Stands for the logarithm of a survival of 0. Its exponential is still a float32."""

_UNROLLED = 4  # rows in one pass over the best so far


def log_survival(chance: Chance) -> Array:
    """With its full relative accuracy near 0, and no lower than ``DEAD``."""
    logged = jnp.where(chance.failure < 0.5, jnp.log1p(-chance.failure), jnp.log(chance.survival))
    return jnp.maximum(logged, DEAD)


def chance_of(value: Array) -> Chance:
    """The chances from log-survival."""
    return Chance(jnp.exp(value), -jnp.expm1(value))


def gathered(array: Array, cells: Array) -> Array:
    """``array.ravel()[cells]``, for indices that are known to be in range."""
    return array.ravel().at[cells].get(mode="promise_in_bounds", wrap_negative_indices=False)


def picked(array: Array, row: Array) -> Array:
    """``array[row[i], i]`` for each i."""
    return gathered(array, row * array.shape[1] + jnp.arange(array.shape[1], dtype=jnp.int32))


def first_best(score: Callable[..., Array], *arrays: Array) -> tuple[Array, Array]:
    """The first of the arrays' rows with the highest score, and that score.

    XLA's own argmax does not use a CPU's vector registers.
    """

    def compare(best: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, None]:
        own = score(*row[1:])
        return (jnp.where(own > best[1], row[0], best[0]), jnp.maximum(own, best[1])), None

    start = score(*(array[0] for array in arrays))
    rows = jnp.arange(1, len(arrays[0]), dtype=jnp.int32), *(array[1:] for array in arrays)
    first = jnp.zeros(start.shape, jnp.int32), start
    return jax.lax.scan(compare, first, rows, unroll=_UNROLLED)[0]


def bisected(
    passed: Callable[[Array], Array], short: Array, beyond: Array, halvings: int
) -> tuple[Array, Array]:
    """Narrow down, for each entry, the places just short of and just beyond a change to true."""

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        there = passed(middle)
        return jnp.where(there, ends[0], middle), jnp.where(there, middle, ends[1])

    return jax.lax.fori_loop(0, halvings, halve, (short, beyond))
