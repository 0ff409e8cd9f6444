"""The states on which relative values are kept, and the way from any state to its neighbours.

A state is a kind of component, its status, its age, and its *countdown*: the missions that it may
still run before it is due. Each kind has a grid of its own, and all grids lie in one flat table.
Everything but ``grid_for`` takes NumPy arrays or traced ones alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core import Floats, Indices
from jaxfleet.model import NO_LIFE, Fleet, running_time


@dataclass(frozen=True)
class Gridding:
    """How fine and how wide the grids are.

    Attributes:
        most_ages: Those of a kind that is never due, which has ``fewest_ages`` however many kinds
            there are. One that has a life and a limit has a square grid, of ``fewest_aside`` to
            ``most_aside`` nodes a side, and counts as ``weight_of_a_square`` others.
        even_share: Of the nodes, those that are evenly spaced. The others lie ever further apart.
        usual_hazard: The even nodes reach to the age with this cumulative hazard, but no further
            than ``usual_scales``. All reach to ``last_hazard``, but no further than
            ``last_scales``: a part that is only ever repaired grows that old.
    """

    most_ages: int = 192
    fewest_ages: int = 32
    most_aside: int = 80
    fewest_aside: int = 16
    weight_of_a_square: int = 16
    even_share: float = 0.8
    usual_hazard: float = 5
    usual_scales: float = 3
    last_hazard: float = 200
    last_scales: float = 200


_SETTINGS = Gridding()
NEVER = 1e6
"""The countdown of a component that is never due."""
_SHORTEST = 1e-7  # of its scale. A kind that does not run is taken to run this far in a mission.


class Axis(NamedTuple):
    """By kind, ``size`` nodes: ``even`` steps from 0, and then factors of ``exp(growth)``."""

    step: Any
    even: Any
    growth: Any
    size: Any

    @classmethod
    def reaching(cls, step: Floats, even: Indices, size: Indices, end: Floats) -> Axis:
        """The axis whose last node is at the ``end`` or beyond."""
        growth = np.log(end / (step * even)) / np.maximum(size - 1 - even, 1)
        return cls(step, even, np.maximum(growth, np.log1p(1 / even)), size)

    def node(self, number: Any) -> Any:
        """Where the nodes of some numbers lie."""
        xp = number.__array_namespace__()
        beyond = xp.maximum(number - self.even, 0)
        return self.step * (number - beyond) * xp.exp(self.growth * beyond)

    def around(self, value: Any) -> Iterator[tuple[Any, Any]]:
        """The numbers of the two nodes on either side of some values, each with its weight."""
        xp, steps = value.__array_namespace__(), value / self.step
        place = (
            xp.minimum(steps, self.even) + xp.log(xp.maximum(steps / self.even, 1)) / self.growth
        )
        low = xp.clip(place, 0, xp.maximum(self.size - 2, 0)).astype(np.int32)
        below, above = self.node(low), self.node(low + 1)
        share = xp.clip((value - below) / (above - below), 0, 1) * (self.size > 1)
        yield low, 1 - share
        yield xp.minimum(low + 1, self.size - 1), share


class Grid(NamedTuple):
    """By kind, or else by component: its ``first`` state, and its axes.

    A kind's states are by status (failed is 1), then countdown, then age. Where nothing is ever
    due, there are no ``countdowns``.
    """

    first: Any
    ages: Axis
    countdowns: Axis | None

    @property
    def of_a_status(self) -> Any:
        """How many states there are in each status."""
        return self.ages.size * (1 if self.countdowns is None else self.countdowns.size)

    def of(self, kinds: Indices) -> Grid:
        """The grids of some kinds."""
        return jax.tree.map(lambda leaf: leaf[kinds], self)

    def neighbours(self, failed: Any, age: Any, countdown: Any) -> Iterator[tuple[Any, Any]]:
        """The states around some others, each with its weight."""
        first = self.first + failed * self.of_a_status
        rows = [(0, 1)] if self.countdowns is None else [*self.countdowns.around(countdown)]
        for column, by_age in self.ages.around(age):
            for row, by_countdown in rows:
                yield first + row * self.ages.size + column, by_age * by_countdown

    def value(self, table: Any, failed: Any, age: Any, countdown: Any) -> Any:
        """That of some states, between the nodes of a table."""
        return sum(weight * table[node] for node, weight in self.neighbours(failed, age, countdown))


class States(NamedTuple):
    """All the states of a grid, with the missions from each to the next age."""

    kind: Indices
    failed: Indices
    age: Floats
    countdown: Floats
    stride: Floats


def states_of(grid: Grid, kinds: Fleet) -> States:
    """Those of some kinds. No stride passes the day on which one is due."""
    kind = np.arange(len(grid.first)).repeat(2 * grid.of_a_status)
    own = grid.of(kind)
    failed, place = np.divmod(np.arange(len(kind)) - own.first, own.of_a_status)
    row, column = np.divmod(place, own.ages.size)
    age, countdown = own.ages.node(column), np.full(len(kind), NEVER)
    if own.countdowns is not None:
        countdown = np.where(own.countdowns.size > 1, own.countdowns.node(row), NEVER)
    stride = (own.ages.node(column + 1) - age) / np.maximum(running_time(kinds)[kind], 1 / NEVER**2)
    return States(kind, failed, age, countdown, np.clip(stride, 1, np.maximum(countdown, 1)))


def grid_for(kinds: Fleet, oldest: Floats, from_new: Floats, states: float) -> Grid:
    """About so many ``states`` for some kinds, with their ``oldest`` age and longest countdown.

    An even step is a whole number of missions, or else a whole part of one. So a part that is left
    alone goes from node to node, and nothing is lost between them.
    """
    settings, shape, scale = _SETTINGS, np.asarray(kinds.shape), np.asarray(kinds.scale)
    has_life, limited = scale != NO_LIFE, from_new < NEVER
    running = np.maximum(running_time(kinds), _SHORTEST * np.where(has_life, scale, 1))
    weights = has_life * np.where(limited, settings.weight_of_a_square, 1)
    each = states / 2 / max(weights.sum(), 1)
    aside = (each * settings.weight_of_a_square) ** 0.5
    size = np.where(
        limited,
        int(np.clip(aside, settings.fewest_aside, settings.most_aside)),
        int(np.clip(each, settings.fewest_ages, settings.most_ages)),
    )
    even = (settings.even_share * size).astype(int)

    def age_with(hazard: float, most_scales: float) -> Floats:
        return scale * np.exp(np.minimum(np.log(hazard) / shape, np.log(most_scales)))

    when_due = np.where(limited, from_new * running, np.inf)
    usual = np.minimum(age_with(settings.usual_hazard, settings.usual_scales), when_due)
    missions = usual / even / running
    missions = np.where(missions >= 1, np.ceil(missions), 1 / np.floor(1 / np.minimum(missions, 1)))
    # Rounded up, so that next week's ages have the same grid.
    end = np.maximum(
        np.minimum(age_with(settings.last_hazard, settings.last_scales), 4 * when_due),
        np.exp2(np.ceil(np.log2(oldest + running))),
    )
    # A check has no age, and its value is linear in its countdown. Two nodes hold that.
    ages = Axis.reaching(
        np.where(has_life, missions * running, NO_LIFE), even, np.where(has_life, size, 1), end
    )
    countdowns = None
    if limited.any():
        step = np.where(has_life, np.clip(missions, 1, np.ceil(from_new / even)), from_new)
        rows = np.where(limited, np.minimum(np.ceil(from_new / step) + 1, size), 1).astype(int)
        countdowns = Axis.reaching(step, even, rows, from_new)
    sizes = 2 * Grid(None, ages, countdowns).of_a_status
    return Grid(np.cumsum(sizes) - sizes, ages, countdowns)
