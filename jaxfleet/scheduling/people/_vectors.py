"""The small operations that the kernels share, in the forms that a CPU does fastest."""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxfleet._core import Indices

NEVER = 2**30
"""A time in ticks, or a count, that is beyond all others."""
WORD = 32
"""The people in one word of a set. Lists of jobs and bays come in multiples of it too."""
COUNTS_A_WORD, LARGEST_COUNT = 4, 127

_TOP_BITS = np.uint32(0x80808080)


def least(values: Array) -> Array:
    """The minimum. A CPU reduces exactly one word's worth of numbers five times as fast as more."""
    return functools.reduce(jnp.minimum, jnp.split(values, len(values) // WORD)).min()


def packed_counts(counts: Indices) -> tuple[NDArray[np.uint32], ...]:
    """``counts[row, column]`` as words by row, each with four columns in its bytes."""
    filled = np.pad(counts, ((0, 0), (0, -counts.shape[1] % COUNTS_A_WORD)))
    return tuple(np.ascontiguousarray(np.minimum(filled, LARGEST_COUNT), np.uint8).view("<u4").T)


def covers(have: Array, need: Array) -> Array:
    """Whether each of four packed counts is enough. A byte that falls short loses its top bit."""
    return ((have | _TOP_BITS) - need) & _TOP_BITS == _TOP_BITS
