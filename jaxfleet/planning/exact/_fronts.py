"""Many fronts in flat arrays, and the record of how each point was made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.model._actions import ActionTable
from jaxfleet.planning._front import odds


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
        name: The point's entry in the ``Lineage``.
    """

    owner: Indices
    cost: Floats
    within: Floats
    beyond: Floats
    name: Indices

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, points: Indices | NDArray[np.bool_] | slice) -> Fronts:
        return Fronts(*(array[points] for array in self.arrays))

    @property
    def arrays(self) -> tuple[NDArray, ...]:
        return self.owner, self.cost, self.within, self.beyond, self.name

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


def leaves(actions: ActionTable, components: Indices, budget: float) -> Fronts:
    """The allowed levels of some components within a budget, in the order of the levels."""
    owner, level = np.nonzero(
        actions.allowed[components] & (actions.extra_cost[components] <= budget)
    )
    cell = components[owner], level
    sides = actions.survival[cell][:, None], actions.failure[cell][:, None]
    name = np.ravel_multi_index(cell, actions.allowed.shape)
    return Fronts(owner, actions.extra_cost[cell], *sides, name)


class Lineage:
    """Which two points each point was merged from, down to single levels of single components.

    The first names are the cells of the table of components by levels.
    """

    def __init__(self, components: int, levels: int) -> None:
        self._shape = components, levels
        self._leaves = self._next = components * levels
        self._parents = [np.zeros((0, 2), np.int64)]

    def join(self, left: Indices, right: Indices) -> Indices:
        """Name the merges of pairs of points."""
        self._parents.append(np.column_stack([left.ravel(), right.ravel()]))
        self._next += left.size
        return np.arange(self._next - left.size, self._next).reshape(left.shape)

    def join_all(self, names: Indices) -> Indices:
        """Name the merge of each row of points."""
        while (half := names.shape[1] // 2) > 0:
            pairs = self.join(names[:, :half], names[:, half : 2 * half])
            names = np.hstack([pairs, names[:, 2 * half :]])
        return names[:, 0]

    def levels(self, names: Indices) -> Levels:
        """The level of every component in each of the named points."""
        self._parents = [np.concatenate(self._parents)]
        levels = np.zeros((len(names), self._shape[0]), np.int32)
        rows = np.arange(len(names))
        while len(names):
            leaf = names < self._leaves
            component, level = np.divmod(names[leaf], self._shape[1])
            levels[rows[leaf], component] = level
            names = self._parents[0][names[~leaf] - self._leaves].ravel()
            rows = np.repeat(rows[~leaf], 2)
        return levels


def upper_hull(owner: Indices, cost: Floats, value: Floats) -> Indices:
    """The corners of each front's least concave majorant, for values that rise with the cost."""
    corners = np.arange(len(cost))
    while True:
        run, rise = np.diff(cost[corners]), np.diff(value[corners])
        inner = owner[corners[:-2]] == owner[corners[2:]]
        sags = inner & (rise[:-1] * run[1:] <= rise[1:] * run[:-1])
        if not sags.any():
            return corners
        corners = np.delete(corners, np.flatnonzero(sags) + 1)
