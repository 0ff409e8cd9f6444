"""The workshop's rule, and the makespan of many orders at once.

The kernels keep the times of many chains *by diagonals*: row ``d`` holds, for each station ``s``
and chain, the time of the unit in place ``d - s`` of that chain's order, and 0 where there is none.
The operations of a row are independent, so a row is one long vector operation, and the
length of the code does not grow with the number of stations.
"""

from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Real

Times = TypeVar("Times", Array, np.ndarray)

# XLA repeats a unit's earlier stations for each later one, so writing them out pays only for few.
_WRITTEN_OUT_BAYS = 10


def later(a: Times, b: Times, xp: ModuleType = jnp) -> Times:
    """The larger of two times. XLA's ``maximum`` of floats looks for NaN, at twice the cost."""
    return xp.where(a > b, a, b) if xp is jnp and a.dtype.kind == "f" else xp.maximum(a, b)


def serve(
    free: Sequence[Times], ready: Times, time: Times, passing: bool = True, xp: ModuleType = jnp
) -> tuple[list[Times], Times]:
    """Take one unit through one station.

    Args:
        free: When each bay frees, earliest first.
        ready: When the unit arrives.
        time: How long it stays. With no time it passes, and neither waits nor takes a bay.
        passing: Whether any time may be 0. Without that, half the work is saved.
        xp: ``jax.numpy`` or ``numpy``.

    Returns:
        When each bay frees afterwards, earliest first, and when the unit leaves.
    """
    rising = leaves = later(free[0], ready, xp) + time
    if passing:
        rising, leaves = xp.where(time > 0, rising, free[0]), xp.where(time > 0, leaves, ready)
    # The first bay's new time is merged into the rest, which keeps them sorted without a sort.
    merged: list[Times] = []
    for other in free[1:]:
        merged.append(xp.where(rising < other, rising, other))
        rising = later(rising, other, xp)
    merged.append(rising)
    return merged, leaves


def makespan(
    ordered_times: Real[Array, "unit station chain"], bays: tuple[int, ...]
) -> Real[Array, " chain"]:
    """When the last unit is done, with the units taken in the order of the first axis.

    ``bays`` is static. On a CPU, 64 chains or more are needed to fill the vector registers.
    """
    ordered_times = jnp.asarray(ordered_times)
    bays = tuple(min(count, len(ordered_times)) for count in bays)
    if sum(bays) > _WRITTEN_OUT_BAYS:
        return makespan_by_diagonals(by_diagonals(ordered_times), bays, passing=True)

    def take(free: list[list[Array]], times: Array) -> tuple[list[list[Array]], None]:
        ready, after = zero, []
        for station, before in enumerate(free):
            freed, ready = serve(before, ready, times[station])
            after.append(freed)
        return after, None

    zero = jnp.zeros_like(ordered_times[0, 0])
    free, _ = lax.scan(take, [[zero] * count for count in bays], ordered_times)
    return jnp.stack([station[-1] for station in free]).max(0)


def by_diagonals(ordered_times: Real[Array, "unit station chain"]) -> Real[Array, "diagonal cell"]:
    """The times by diagonals, with a cell for each station and chain."""
    units, stations, chains = ordered_times.shape

    def delay(station: Array, rows: Array) -> Array:
        column = lax.dynamic_index_in_dim(ordered_times, station, axis=1, keepdims=False)
        return lax.dynamic_update_slice(rows, column, [station, station * chains])

    rows = jnp.zeros((units + stations - 1, stations * chains), ordered_times.dtype)
    return lax.fori_loop(0, stations, delay, rows)


class Wave(NamedTuple):
    """The state of a workshop with one bay a station, after some diagonals.

    Attributes:
        free: By cell, when the station frees. ``None`` where no unit passes a station, for it is
            then when the last unit left.
        left: By cell, when the last unit left, with a station of zeros on the side of arrival.
    """

    free: Array | None
    left: Array


def calm(cells: int, chains: int, dtype: jnp.dtype, passing: bool) -> Wave:
    """An empty workshop."""
    return Wave(jnp.zeros(cells, dtype) if passing else None, jnp.zeros(cells + chains, dtype))


def advance(wave: Wave, times: Array, reverse: bool = False) -> tuple[Wave, Array]:
    """The wave one diagonal on, and when each station then frees.

    In ``reverse``, units go from the last station to the first.
    """
    chains = len(wave.left) - len(times)
    last_left, arrival = wave.left[chains:], wave.left[:-chains]
    if reverse:
        last_left, arrival = arrival, last_left
    passing = wave.free is not None
    (free,), left = serve([last_left if wave.free is None else wave.free], arrival, times, passing)
    left = lax.dynamic_update_slice(wave.left, left, [0 if reverse else chains])
    return Wave(free if passing else None, left), free


def makespan_by_diagonals(
    rows: Real[Array, "diagonal cell"], bays: tuple[int, ...], passing: bool
) -> Real[Array, " chain"]:
    """The makespan of each chain."""
    cells, dtype = rows.shape[1], rows.dtype
    chains = cells // len(bays)
    if max(bays) == 1:
        wave = calm(cells, chains, dtype, passing)
        wave, _ = lax.scan(lambda wave, times: (advance(wave, times)[0], None), wave, rows)
        return wave.left[-chains:] if wave.free is None else wave.free.reshape(-1, chains).max(0)

    def take(state: tuple[Array, Array], times: Array) -> tuple[tuple[Array, Array], None]:
        free, left = state  # The last row of `free` is a bay that never frees.
        wave, end = advance(Wave(free[0], left), times)
        rising = later(free[:-1], end[None])
        merged = jnp.where(rising < free[1:], rising, free[1:])
        return (lax.dynamic_update_slice(free, merged, [0, 0]), wave.left), None

    never = np.array(np.inf if dtype.kind == "f" else np.iinfo(dtype).max, dtype)
    exists = jnp.repeat(np.arange(max(bays) + 1)[:, None] < bays, chains, axis=1)
    state = jnp.where(exists, 0, never), calm(cells, chains, dtype, True).left
    (free, _), _ = lax.scan(take, state, rows)
    return jnp.where(exists, free, 0).reshape(-1, chains).max(0)
