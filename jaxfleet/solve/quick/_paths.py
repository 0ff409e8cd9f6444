"""Each subsystem's greedy path: from its cheapest levels up, by the best step for its cost."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfleet._core import loops
from jaxfleet.instance import Instance, units_of
from jaxfleet.model import Chance, at_least, gathered, kinds_of, reconciled
from jaxfleet.solve.quick._choice import DEAD, first_best, log_survival, ordinal, picked

# A failed part is given this much survival when parts are weighed, or else nothing would speak for
# the first of two repairs that are both needed.
_SPARK = 1e-4
_STEEPEST = 1e30  # stands for the slope of a step that costs nothing


class _Path(NamedTuple):
    """The stops of subsystems of one kind. A path that has ended repeats its last stop.

    Attributes:
        value: Log-survival.
        price: A stop is reached at prices below this. It falls along the path.
    """

    cost: Float[Array, "stop subsystem"]
    value: Float[Array, "stop subsystem"]
    price: Float[Array, "stop subsystem"]
    levels: Int[Array, "stop part subsystem"]


def _steps(cost: Array, merit: Array) -> tuple[Array, Array]:
    """From each level, the one that gains the most merit for its cost, and that slope."""

    # A loop, or XLA would work the table out anew for every pair of levels.
    def offer(best: tuple[Array, Array], to: tuple[Array, Array, Array]) -> tuple[Any, None]:
        level, to_cost, to_merit = to
        slope = jnp.minimum((to_merit - merit) / jnp.maximum(to_cost - cost, 0), _STEEPEST)
        better = (to_merit > merit) & (to_cost < np.inf) & (slope > best[1])
        return (jnp.where(better, level, best[0]), jnp.where(better, slope, best[1])), None

    none = jnp.zeros_like(cost, jnp.int32), jnp.zeros_like(merit)
    return loops.scan(offer, none, (jnp.arange(len(cost), dtype=jnp.int32), cost, merit))[0]


def _path(costs: Array, chances: Chance, size: int, required: int) -> _Path:
    choices, components = costs.shape
    following, slopes = _steps(costs, log_survival(chances) if size == 1 else -chances.failure)
    columns = costs, *chances, slopes, following
    subsystems = np.arange(components // size, dtype=np.int32)

    def risk(parts: Chance, gain: Array) -> Array:
        better = Chance(parts.survival + gain, parts.failure - gain)
        return reconciled(at_least(better, required)).failure.sum()

    def step(state: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        levels, cost, survival, failure, slope, to = state
        parts = Chance(survival, failure)
        birnbaum = -jax.grad(risk, 1)(parts, _SPARK * (survival < _SPARK))
        part = first_best(ordinal(jnp.where(slope > 0, abs(birnbaum) * slope, -1)))
        moves = (jnp.arange(size)[:, None] == part) & (slope > 0)
        level = jnp.where(moves, to, 0).sum(0, dtype=jnp.int32)
        cell = level * components + part * len(subsystems) + subsystems
        new = level, *(gathered(column, cell) for column in columns)
        moved = tuple(jnp.where(moves, *pair) for pair in zip(new, state, strict=True))
        value = log_survival(reconciled(at_least(parts, required)))
        return moved, (functools.reduce(jnp.add, cost), value, levels.astype(jnp.int8))

    cheapest = costs.argmin(0).astype(jnp.int32)
    start = cheapest, *(picked(column, cheapest) for column in columns)
    state = tuple(array.reshape(size, -1) for array in start)
    cost, value, levels = loops.scan(step, state, length=size * (choices - 1) + 1)[1]

    return _Path(cost, value, _prices(cost, value), levels)


def _prices(cost: Array, value: Array) -> Array:
    """Each stop's price. Those that leave a subsystem dead have that of the first that does not."""
    gain, run, dead = jnp.diff(value, axis=0), jnp.diff(cost, axis=0), value[1:] <= DEAD
    slope = jnp.where(dead, np.inf, jnp.where(gain > 0, gain / jnp.maximum(run, 0), 0))
    always = jnp.full_like(cost[0], np.inf)

    def lowest_so_far(lowest: Array, next_slope: Array) -> tuple[Array, Array]:
        lowest = jnp.minimum(lowest, next_slope)
        return lowest, lowest

    _, price = loops.scan(lowest_so_far, always, slope)
    return jnp.vstack([always, jnp.minimum(price, jnp.where(dead, 0, price).max(0))])


class Paths:
    """The paths of all subsystems. A plan is an array of the stop that each is at."""

    def __init__(self, instance: Instance) -> None:
        """The instance has its components by kind."""
        self._paths, first, structure = [], 0, instance.structure
        for required, members in (kinds := kinds_of(structure)):
            columns = instance.cost, instance.survival, instance.failure
            cost, *sides = (column[:, first : first + members.size] for column in columns)
            self._paths.append(_path(cost, Chance(*sides), len(members), required))
            first += members.size
        leading = np.concatenate([members[0] for _, members in kinds])
        self.unit = units_of(structure, leading)
        self._cost, self._value, self._price = (
            jnp.concatenate([path[column].ravel() for path in self._paths]) for column in range(3)
        )
        stops, counts = np.array([path.cost.shape for path in self._paths], np.int32).T
        self._cuts, offsets = np.cumsum(counts)[:-1], np.cumsum(stops * counts) - stops * counts
        self._stride, self.last = counts.repeat(counts), stops.repeat(counts) - 1
        firsts = [offset + np.arange(n) for offset, n in zip(offsets, counts, strict=True)]
        self._first = np.concatenate(firsts).astype(np.int32)

    def _at(self, column: Array, stops: Array) -> Array:
        return gathered(column, self._first + stops * self._stride)

    def figures(self, stops: Array) -> tuple[Array, Array]:
        """Each subsystem's cost and log-survival."""
        return self._at(self._cost, stops), self._at(self._value, stops)

    def stops_at(self, price: Array) -> Array:
        """The plan for ``price[..., subsystem]``, by binary search."""
        bits = int(self.last.max()).bit_length()

        def try_bit(turn: Array, stops: Array) -> Array:
            farther = jnp.minimum(stops + (1 << (bits - 1 - turn)), self.last).astype(jnp.int32)
            return jnp.where(self._at(self._price, farther) > price, farther, stops)

        return loops.fori_loop(0, bits, try_bit, jnp.zeros(price.shape, jnp.int32))

    def price_range(self) -> tuple[Array, Array]:
        """By subsystem, the price of its last step, and that of its first while it lives."""
        lowest, highest = [], []
        for path in self._paths:
            price = path.price[1:]
            lowest.append(jnp.where(price > 0, price, np.inf).min(0))
            highest.append(jnp.where((path.value[:-1] > DEAD) & (price < np.inf), price, 0).max(0))
        return jnp.concatenate(lowest), jnp.concatenate(highest)

    def levels(self, stops: Array) -> Int[Array, " component"]:
        """The level of every component, by kind."""
        pairs = zip(self._paths, jnp.split(stops, self._cuts), strict=True)
        levels = [jnp.take_along_axis(path.levels, at[None, None], 0).ravel() for path, at in pairs]
        return jnp.concatenate(levels).astype(jnp.int32)
