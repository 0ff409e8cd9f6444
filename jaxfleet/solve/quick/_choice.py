"""Choosing among rows and among prices, in ways that compile to tight loops."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet._core import loops
from jaxfleet.model import Chance, gathered

DEAD = -80.0
"""Stands for the logarithm of a survival of 0. Its exponential is still a float32."""


def log_survival(chance: Chance) -> Array:
    """With its full relative accuracy near 0, and no lower than ``DEAD``."""
    logged = jnp.where(chance.failure < 0.5, jnp.log1p(-chance.failure), jnp.log(chance.survival))
    return jnp.maximum(logged, DEAD)


def chance_of(value: Array) -> Chance:
    """The chances from log-survival."""
    return Chance(jnp.exp(value), -jnp.expm1(value))


def picked(array: Array, row: Array) -> Array:
    """``array[row[i], i]`` for each i."""
    return gathered(array, row * array.shape[1] + jnp.arange(array.shape[1], dtype=jnp.int32))


def ordinal(figure: Array) -> Array:
    """A 32-bit whole number that rises with a figure, as the bits of a positive float do."""
    size = jax.lax.bitcast_convert_type(abs(figure).astype(jnp.float32), jnp.int32)
    return jnp.where(figure < 0, -size, size)


def first_best(keys: Array) -> Array:
    """The first row with the highest ``ordinal``, to within its last few bits.

    Those bits carry the row through one plain maximum. XLA's own argmax is not vectorised.
    """
    mask = (1 << (len(keys) - 1).bit_length()) - 1
    row = np.arange(len(keys), dtype=np.int32).reshape(-1, *(1,) * (keys.ndim - 1))
    return ~((keys | mask) - row).max(0) & mask


def bisected(
    passed: Callable[[Array], Array], short: Array, beyond: Array, halvings: int
) -> tuple[Array, Array]:
    """Narrow down, for each entry, the places just short of and just beyond a change to true."""

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        there = passed(middle)
        return jnp.where(there, ends[0], middle), jnp.where(there, middle, ends[1])

    return loops.fori_loop(0, halvings, halve, (short, beyond))
