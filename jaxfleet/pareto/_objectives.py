"""The points that the kernels are given, and the precision that they are compared in."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float

Kernel = TypeVar("Kernel", bound=Callable[..., Array])


def checked_objectives(objectives: ArrayLike) -> Float[Array, "... point objective"]:
    """The objectives as a floating-point array of points by objectives."""
    array = jnp.asarray(objectives)
    if array.ndim < 2 or not array.shape[-1]:
        raise ValueError(f"objectives must have shape (..., point, objective), not {array.shape}")
    return array.astype(jnp.result_type(float, array))


def jit_at_full_precision(function: Kernel) -> Kernel:
    """``jax.jit``, but that points from the host are not rounded to float32 on the way in.

    That would make one point of capabilities such as 0.99999998 and 0.99999999.
    """
    jitted = jax.jit(function)

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Array:
        leaves = jax.tree.leaves((arguments, named))
        traced = any(isinstance(leaf, jax.core.Tracer) for leaf in leaves)
        if traced or jax.enable_x64.value or not any(map(_is_wide, leaves)):
            return jitted(*arguments, **named)
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            result = jitted(*arguments, **named)
            # Outside this scope, JAX would warn at every use of a float64 result.
            return result.astype(np.float32) if result.dtype == np.float64 else result

    for stage in ("trace", "lower", "eval_shape"):
        setattr(call, stage, getattr(jitted, stage))
    return cast(Kernel, call)


def _is_wide(leaf: Any) -> bool:
    """Whether it has 64 bits, as Python's own numbers do."""
    return not isinstance(leaf, jax.Array) and np.asarray(leaf).itemsize > np.float32().itemsize
