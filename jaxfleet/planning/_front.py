"""What stage one hands on: a front of plans, and what is proven of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Indices, Levels, Mask
from jaxfleet.pareto._dominance import undominated
from jaxfleet.problem._limits import Limits

# Costs or odds that differ by less than this fraction differ by the rounding of their sums.
_SAME = 1e-12
# A bound has been through the recursion over all units, which rounds this many times as much.
_BOUND_ROUNDING = 100
_LAST_BITS = 3e-16  # of a capability near 1


def odds(capability: Floats | float, risk: Floats | float) -> Floats:
    """A key that orders chances with full relative accuracy near both 0 and 1."""
    return np.divide(capability, np.add(risk, TINY))


@dataclass(frozen=True)
class Front:
    """Plans by rising cost. Their levels are built only for those that are asked for."""

    cost: Floats
    capability: Floats
    risk: Floats
    levels: Callable[[Indices], Levels]

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, plans: Indices | Mask) -> Front:
        kept = np.arange(len(self))[plans]
        return Front(
            self.cost[kept], self.capability[kept], self.risk[kept], lambda i: self.levels(kept[i])
        )

    def undominated(self) -> Front:
        """The plans that no other dominates in cost and capability."""
        objectives = np.column_stack([self.cost, -odds(self.capability, self.risk)])
        return self[undominated(objectives, (_SAME, 2 * _SAME))]

    def within(self, limits: Limits) -> Front:
        """The plans that are affordable and capable enough."""
        return self[limits.affordable(self.cost) & limits.capable(self.capability)]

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
        rounding = _BOUND_ROUNDING * _SAME * self.capability * self.risk
        return np.minimum(self.capability + rounding + _LAST_BITS, 1)

    def cheapest(self, capability: float, risk: float) -> float:
        """No plan at least this capable costs less; infinite where none is within the budget."""
        wanted = odds(capability, risk) * (1 - _SAME * (1 if self.complete else _BOUND_ROUNDING))
        step = np.searchsorted(odds(self.capability, self.risk), wanted)
        return float(self.cost[step]) if step < len(self.cost) else np.inf
