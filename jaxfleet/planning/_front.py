"""What stage one hands on: a front of plans, what is proven of it, and which plans to show."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from jaxfleet._result import Plan

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Levels: TypeAlias = NDArray[np.int32]

TINY = 1e-300

# Odds that differ by less than this fraction differ by rounding, and are not worth paying for.
SAME_ODDS = 1e-12


def odds(capability: Floats | float, risk: Floats | float) -> Floats:
    """A key that orders chances with full relative accuracy near both 0 and 1."""
    return np.divide(capability, np.add(risk, TINY))


def undominated(cost: Floats, chance: Floats) -> Indices:
    """By rising cost, the points with better odds than all that are no dearer."""
    order = np.argsort(cost, kind="stable")
    price = np.cumsum(np.diff(cost[order], prepend=-1) > 1e-12 * cost[order])
    order = order[np.lexsort((-chance[order], price))]
    best = np.maximum.accumulate(chance[order])
    return order[chance[order] > np.append(-1, best[:-1] * (1 + 2 * SAME_ODDS))]


@dataclass(frozen=True)
class Front:
    """Plans by rising cost. Their levels are built only for those that are asked for."""

    cost: Floats
    capability: Floats
    risk: Floats
    levels: Callable[[Indices], Levels]

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, plans: Indices | NDArray[np.bool_]) -> Front:
        kept = np.arange(len(self))[plans]
        return Front(
            self.cost[kept], self.capability[kept], self.risk[kept], lambda i: self.levels(kept[i])
        )

    def undominated(self) -> Front:
        """The plans that no other beats in both cost and capability."""
        return self[undominated(self.cost, odds(self.capability, self.risk))]

    def all_levels(self) -> Levels:
        """The levels of every plan."""
        return self.levels(np.arange(len(self)))


@dataclass(frozen=True)
class Proof:
    """A staircase that no plan within the budget rises above.

    Attributes:
        cost: Where each step begins, rounded down.
        capability: Each step's height.
        risk: Its complement.
        complete: Whether every step is a real plan, so that the staircase is the front itself.
    """

    cost: Floats
    capability: Floats
    risk: Floats
    complete: bool

    @property
    def heights(self) -> Floats:
        """The steps' capabilities, rounded up by more than any sum that leads to one is off."""
        return np.minimum(
            self.capability + 100 * SAME_ODDS * self.capability * self.risk + 3e-16, 1
        )

    def cheapest(self, capability: float, risk: float) -> float:
        """No plan at least this capable costs less; infinite where none is within the budget."""
        wanted = odds(capability, risk) * (1 - SAME_ODDS * (1 if self.complete else 100))
        step = np.searchsorted(odds(self.capability, self.risk), wanted)
        return float(self.cost[step]) if step < len(self.cost) else np.inf


def progress_along(cost: Floats, capability: Floats) -> Floats:
    """How far along a front each point is, from 0 to 1.

    Points evenly spaced in the root of cost times capability gained lose the least hypervolume.
    A share of plain cost keeps the flat end of the front from going without.
    """
    run, rise = np.abs(np.diff(cost)), np.abs(np.diff(capability))
    # Fronts are jagged; the rise per cost is taken over a stretch of them.
    reach = (cost[-1] - cost[0]) / 200
    ends = np.interp([cost[:-1] - reach, cost[1:] + reach], cost, capability)
    area = run * np.sqrt(np.abs(ends[1] - ends[0]) / (run + 2 * reach + TINY))
    steps = sum(
        share * part / (part.sum() + TINY) for share, part in [(0.8, area), (0.1, run), (0.1, rise)]
    )
    return np.append(0, np.cumsum(steps)) / (np.sum(steps) + TINY)


def spread(front: Front, count: int | None) -> Front:
    """``count`` plans along the front, its two ends among them. One plan is the most capable."""
    size = len(front)
    if count is None or count >= size:
        return front
    if count == 1:
        return front[np.array([size - 1])]
    along = progress_along(front.cost, front.capability)
    wanted = np.rint(np.interp(np.linspace(0, 1, count), along, np.arange(size))).astype(np.int64)
    wanted[[0, -1]] = 0, size - 1
    steps = np.arange(count)
    chosen = np.minimum(np.maximum.accumulate(wanted - steps), size - count) + steps
    return front[_settled(chosen, front.cost, front.capability)]


def _settled(chosen: Indices, cost: Floats, capability: Floats) -> Indices:
    """Each inner choice moved, between its neighbours, to where it adds the most hypervolume."""
    for _ in range(2):
        for place in range(1, len(chosen) - 1):
            before, now, after = chosen[place - 1 : place + 2]
            between = slice(before + 1, after)
            area = (cost[after] - cost[between]) * (capability[between] - capability[before])
            if area.max() > area[now - before - 1]:
                chosen[place] = before + 1 + area.argmax()
    return chosen


def shortlist(plans: Sequence[Plan], bands: int) -> tuple[int, ...]:
    """The paper's options: in each band of cost, the shortest makespan, then the most capable."""
    if not plans:
        return ()
    cost = np.array([plan.cost for plan in plans])
    band = np.minimum(np.floor((cost - cost.min()) / (np.ptp(cost) + TINY) * bands), bands - 1)
    options = []
    for members in (np.flatnonzero(band == b).tolist() for b in np.unique(band)):
        shortest = min(plans[i].makespan for i in members)
        tied = [i for i in members if plans[i].makespan <= shortest * (1 + 1e-9)]
        options.append(max(tied, key=lambda i: (plans[i].capability, -plans[i].risk)))
    return tuple(options)
