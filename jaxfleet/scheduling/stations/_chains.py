"""What the annealing kernels share: their arguments, their results and their random numbers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32, UInt32

from jaxfleet._core import randoms
from jaxfleet.scheduling.stations._makespan import by_diagonals

_TRUSTED: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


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
    return increase.astype(jnp.float32) <= -temperature * jnp.log(randoms.uniform(word))


def rows_in_order(times: Array, order: Array) -> Int32[Array, "diagonal cell"]:
    """Each chain's times in its order, by diagonals."""
    return by_diagonals(jnp.take_along_axis(times, order[:, None], axis=0, mode="clip"))


def unit_at(order: Array, place: Array) -> Int32[Array, " chain"]:
    """The unit in each chain's place."""
    return order.at[place, jnp.arange(len(place))].get(**_TRUSTED)


def times_of(times: Array, unit: Array) -> Int32[Array, " cell"]:
    """The times of each chain's unit."""
    _, stations, chains = times.shape
    first = unit * stations * chains + jnp.arange(chains, dtype=jnp.int32)
    return _cells(lambda s: times.ravel().at[first + s * chains].get(**_TRUSTED), stations, chains)


def by_cell(values: Array, stations: int, delay: int = 0) -> Int32[Array, " cell"]:
    """Each chain's value, for each station. A ``delay`` of 1 turns a place into its diagonals."""
    return _cells(lambda station: values + delay * station, stations, len(values))


def _cells(at_station: Callable[[Array], Array], stations: int, chains: int) -> Array:
    # Written in a loop, the row is stored flat. XLA would fuse a broadcast or a reshape into the
    # longest loops as a division for each cell, and jax 0.10 does not vectorise those.
    def write(station: Array, row: Array) -> Array:
        values = at_station(station).astype(jnp.int32)
        return lax.dynamic_update_slice(
            row, values, [station * chains], allow_negative_indices=False
        )

    return lax.fori_loop(0, stations, write, jnp.zeros(stations * chains, jnp.int32))


def numbers(rows: Array) -> Int32[Array, "row 1"]:
    """The row numbers, as a column."""
    return jnp.arange(len(rows), dtype=jnp.int32)[:, None]


def successors(rows: Array) -> Array:
    """The rows moved up by one, with zeros in the last."""
    return jnp.concatenate([rows[1:], jnp.zeros_like(rows[:1])])


def predecessors(rows: Array) -> Array:
    """The rows moved down by one, with zeros in the first."""
    return jnp.concatenate([jnp.zeros_like(rows[:1]), rows[:-1]])
