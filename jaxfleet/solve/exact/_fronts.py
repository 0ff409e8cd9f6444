"""Many fronts in flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import TINY, Floats, Indices, Mask
from jaxfleet.instance import Instance
from jaxfleet.solve.fronts import odds

# Stands for the logarithm of a survival of 0. It is so far down that a line from there to a real
# point has no survival to speak of until its very end.
DEAD = -1e4


def ranges(firsts: Indices, sizes: Indices) -> Indices:
    """The ranges of the given starts and sizes, one after another."""
    return np.arange(sizes.sum()) + np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)


@dataclass(frozen=True)
class Fronts:
    """The points of several fronts, sorted by front and then by cost.

    A point is a choice of levels for some parts. While those parts are being merged, it has a
    column for each number of failures that still matters; a finished front has one column, its
    survival and failure.

    Attributes:
        owner: The front that each point belongs to. Every front has a point of cost 0.
        cost: What the point costs beyond the mandatory work.
        within: The chance of at most so many failures, by point and column.
        beyond: The chance of more. Both are carried, since either may round to 1.
        name: The point's entry in the ``BackPointers``.
        use: By point, what it takes of each further limit; ``None`` where only the budget counts.
    """

    owner: Indices
    cost: Floats
    within: Floats
    beyond: Floats
    name: Indices
    use: Floats | None = None

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, points: Indices | Mask | slice) -> Fronts:
        return Fronts(*(array[points] for array in self.arrays))

    @property
    def arrays(self) -> tuple[NDArray, ...]:
        arrays = self.owner, self.cost, self.within, self.beyond, self.name
        return arrays if self.use is None else (*arrays, self.use)

    @cached_property
    def sizes(self) -> Indices:
        """The number of points in each front."""
        return np.bincount(self.owner)

    @cached_property
    def firsts(self) -> Indices:
        """Each front's first point."""
        return np.cumsum(self.sizes) - self.sizes

    @property
    def lasts(self) -> Indices:
        """Each front's last point."""
        return self.firsts + self.sizes - 1

    @cached_property
    def odds(self) -> Floats:
        """The odds of staying within, by point and column."""
        return odds(self.within, self.beyond)

    @property
    def chances(self) -> tuple[Floats, Floats]:
        """Of finished fronts: the capability, from the side that keeps its digits, and the risk."""
        risk = self.beyond[:, 0]
        return np.where(risk < 0.5, 1 - risk, self.within[:, 0]), risk

    @property
    def log_survival(self) -> Floats:
        """Of finished fronts, with its full relative accuracy near 0."""
        survival, failure = self.within[:, 0], self.beyond[:, 0]
        logged = np.where(survival > TINY, np.log(survival + TINY), DEAD)
        return np.where(failure < 0.5, np.log1p(-np.minimum(failure, 0.5)), logged)

    @staticmethod
    def from_logs(
        owner: Indices, cost: Floats, logged: Floats, name: Indices | None = None
    ) -> Fronts:
        """Finished fronts from their ``log_survival``. With no names, they are bounds."""
        names = np.zeros(len(cost), np.int64) if name is None else name
        return Fronts(owner, cost, np.exp(logged)[:, None], 0.0 - np.expm1(logged)[:, None], names)

    @staticmethod
    def from_risks(cost: Floats, risk: Floats) -> Fronts:
        """One bound, from the least risk at each cost."""
        nothing = np.zeros(len(cost), np.int64)
        return Fronts(nothing, cost, 1 - risk[:, None], risk[:, None], nothing)

    def named(self, names: Indices) -> Fronts:
        """The same points under other names."""
        return Fronts(self.owner, self.cost, self.within, self.beyond, names, self.use)

    def select(self, fronts: Indices) -> Fronts:
        """Some of the fronts, numbered anew from 0."""
        sizes = self.sizes[fronts]
        _, *arrays = self[ranges(self.firsts[fronts], sizes)].arrays
        return Fronts(np.repeat(np.arange(len(fronts)), sizes), *arrays)

    @staticmethod
    def union(pieces: Sequence[Fronts]) -> Fronts:
        """The points of several pieces of the same fronts, unsorted."""
        return Fronts(*map(np.concatenate, zip(*(p.arrays for p in pieces), strict=True)))

    @staticmethod
    def chain(batches: Sequence[Fronts]) -> Fronts:
        """The fronts of several batches, numbered one after another."""
        sizes = np.concatenate([batch.sizes for batch in batches])
        return Fronts(np.repeat(np.arange(len(sizes)), sizes), *Fronts.union(batches).arrays[1:])


def all_pairs(left: Indices, right: Indices) -> tuple[Indices, Indices, Indices]:
    """For fronts of these sizes laid end to end: the front and the two members of every pair."""
    owner = np.repeat(np.arange(len(left)), left * right)
    first, second = np.divmod(ranges(0 * left, left * right), right[owner])
    return owner, first + (left.cumsum() - left)[owner], second + (right.cumsum() - right)[owner]


def leaves(instance: Instance, components: Indices, budget: float) -> Fronts:
    """The allowed levels of some components within a budget, in the order of the levels."""
    affordable = instance.extra_cost[:, components] <= budget
    owner, level = np.nonzero((instance.allowed[:, components] & affordable).T)
    cell = level, components[owner]
    sides = instance.survival[cell][:, None], instance.failure[cell][:, None]
    name = components[owner] * len(instance.allowed) + level
    return Fronts(owner, instance.extra_cost[cell], *sides, name)


def upper_hull(owner: Indices, cost: Floats, value: Floats) -> Indices:
    """The corners of each front's least concave majorant, for values that rise with the cost."""
    # Of a point that comes twice, each copy would seem to lie on a chord to the other.
    corners = np.flatnonzero(np.diff([owner, cost, value], prepend=np.nan).any(0))
    while True:
        run, rise = np.diff(cost[corners]), np.diff(value[corners])
        inner = owner[corners[:-2]] == owner[corners[2:]]
        sags = inner & (rise[:-1] * run[1:] <= rise[1:] * run[:-1])
        if not sags.any():
            return corners
        corners = np.delete(corners, np.flatnonzero(sags) + 1)
