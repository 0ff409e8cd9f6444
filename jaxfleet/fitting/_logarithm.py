"""A logarithm that a CPU can vectorise in float64."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

LEAST = 1e-37
"""Float32 holds no number that is less, and so ``log`` takes none."""


@jax.custom_jvp
def _corrected(x: Array) -> Array:
    """XLA vectorises no logarithm in float64, so this corrects the one of float32 by a series."""
    rough = jnp.log(x.astype(jnp.float32)).astype(x.dtype)
    excess = x * jnp.exp(-rough) - 1
    return rough + excess * (1 - excess / 2)


_corrected.defjvps(lambda tangent, _, x: tangent / x)


def log(x: Array) -> Array:
    """The logarithm of a number from ``LEAST`` to its reciprocal; a smaller one counts as that."""
    x = jnp.where(x > LEAST, x, LEAST)
    return _corrected(x) if x.dtype == jnp.float64 else jnp.log(x)
