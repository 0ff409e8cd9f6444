"""What the annealing kernels share: their arguments, their results and their random numbers."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32, UInt32

from jaxfleet import _random
from jaxfleet.scheduling._makespan import by_diagonals


class Run(NamedTuple):
    """A stretch of annealing for a group of chains. Times and temperatures are in ticks.

    Attributes:
        times: Each chain's own times.
        order: Where each chain starts.
        key: Each chain's key for this stretch.
        temperature: Each chain's temperature at the start.
        cooling: The factor by which the temperature falls after each stage.
        stage: The number of steps in a stage.
        stages: The number of stages.
    """

    times: Int32[Array, "unit station chain"]
    order: Int32[Array, "place chain"]
    key: UInt32[Array, "2 chain"]
    temperature: Float32[Array, " chain"]
    cooling: Float32[Array, ""]
    stage: Int32[Array, ""]
    stages: Int32[Array, ""]


class Point(NamedTuple):
    """An order for each chain, and its makespan."""

    order: Int32[Array, "place chain"]
    makespan: Int32[Array, " chain"]


def choose(taken: Array, new: Point, old: Point) -> Point:
    """The new point for the chains that take it, and the old one for the rest."""
    return Point(*(jnp.where(taken, a, b) for a, b in zip(new, old, strict=True)))


def accepts(increase: Array, temperature: Array, word: Array) -> Array:
    """Metropolis's rule: a longer order is taken with probability exp(-increase / temperature)."""
    return increase.astype(jnp.float32) <= -temperature * jnp.log(_random.uniform(word))


def rows_in_order(times: Array, order: Array) -> Int32[Array, "diagonal cell"]:
    """Each chain's times in its order, by diagonals."""
    return by_diagonals(jnp.take_along_axis(times, order[:, None], axis=0, mode="clip"))


def pick(values: Array, index: Array) -> Array:
    """``values[index[chain], ..., chain]``, flattened."""
    index = index.reshape(*[1] * (values.ndim - 1), -1)
    return jnp.take_along_axis(values, index, axis=0, mode="clip").ravel()


def by_cell(values: Array, stations: int, delay: int = 0) -> Array:
    """Each chain's value, for each station. A ``delay`` of 1 turns a place into its diagonals."""
    # A loop has the result stored. XLA would fuse a broadcast into its users, as a slow division.
    delays = jnp.arange(stations, dtype=values.dtype) * delay
    return lax.map(lambda more: values + more, delays).ravel()


def numbers(rows: Array) -> Int32[Array, "row 1"]:
    """The row numbers, as a column."""
    return jnp.arange(len(rows), dtype=jnp.int32)[:, None]


def successors(rows: Array) -> Array:
    """The rows moved up by one, with zeros in the last."""
    return jnp.concatenate([rows[1:], jnp.zeros_like(rows[:1])])


def predecessors(rows: Array) -> Array:
    """The rows moved down by one, with zeros in the first."""
    return jnp.concatenate([jnp.zeros_like(rows[:1]), rows[:-1]])
