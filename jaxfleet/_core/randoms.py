"""Counter-based random numbers for the inner loops.

``jax.random``'s Threefry costs more on a CPU than the moves that it would drive, to run and to
compile. A search needs far less of its generator, so a number here is two rounds of MurmurHash3's
32-bit finaliser over a 64-bit key and a counter. The result is the same on every device.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float32, Int32, UInt32
from numpy.typing import NDArray

_GOLDEN = np.uint32(0x9E3779B9)


def keys(seed: int, indices: ArrayLike) -> NDArray[np.uint32]:
    """Keys of shape ``(2, *indices.shape)``. Each depends only on the seed and its index."""
    base = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    index = np.asarray(indices, np.uint64)
    word = base + index.ravel() * np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
    word = (word ^ (word >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> 27)) * np.uint64(0x94D049BB133111EB)
    word ^= word >> 31
    return np.stack([word >> 32, word]).astype(np.uint32).reshape(2, *index.shape)


def _mix(word: Array) -> Array:
    word = (word ^ (word >> 16)) * np.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * np.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


def bits(key: UInt32[Array, "2 ..."], counter: ArrayLike) -> UInt32[Array, "..."]:
    """32 random bits for each key and counter, broadcast against each other."""
    return _mix(_mix(key[0] + jnp.asarray(counter).astype(jnp.uint32) * _GOLDEN) ^ key[1])


def fold(key: UInt32[Array, "2 ..."], counter: ArrayLike) -> UInt32[Array, "2 ..."]:
    """A new key, for one step of a loop."""
    return jnp.stack([bits(key, counter), bits(key[::-1], counter)])


def uniform(word: UInt32[Array, "..."]) -> Float32[Array, "..."]:
    """Random bits as a number strictly between 0 and 1."""
    return ((word >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * np.float32(2.0**-23)


def below(word: UInt32[Array, "..."], bound: ArrayLike) -> Int32[Array, "..."]:
    """Random bits as a whole number from 0 to ``bound - 1``, for a bound under 2**22."""
    return (uniform(word) * jnp.asarray(bound).astype(jnp.float32)).astype(jnp.int32)


def normal(word: UInt32[Array, "..."]) -> Float32[Array, "..."]:
    """Random bits as a standard normal number."""
    return np.float32(np.sqrt(2)) * jax.lax.erf_inv(2 * uniform(word) - 1)
