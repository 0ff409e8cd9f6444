"""What stage one hands on: a front of plans, and what is proven of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
    """What is proven about the plans within the budget.

    Attributes:
        stairs: A staircase that no plan rises above. Its steps need not be plans.
        optimal: Plans for which no cheaper one is as capable. Both have their costs rounded down.
        complete: Whether the plans to return are among those, the best within the budget included.
    """

    stairs: Front
    optimal: Front
    complete: bool

    @property
    def heights(self) -> Floats:
        """The steps' capabilities, rounded up by more than any sum that leads to one is off."""
        capability = self.stairs.capability
        rounding = _BOUND_ROUNDING * _SAME * capability * self.stairs.risk
        return np.minimum(capability + rounding + _LAST_BITS, 1)

    def cheapest(self, capability: float, risk: float) -> float:
        """No plan at least this capable costs less; infinite where none is within the budget."""
        stairs, optimal, wanted = self.stairs, self.optimal, odds(capability, risk)
        lowered = wanted * (1 - _SAME * _BOUND_ROUNDING)
        step = np.searchsorted(odds(stairs.capability, stairs.risk), lowered)
        passed = optimal.cost[odds(optimal.capability, optimal.risk) <= wanted * (1 + _SAME)]
        return float(passed.max(initial=float(np.append(stairs.cost, np.inf)[step])))

    def capped(self) -> Proof:
        """A complete proof with its staircase no higher than the next optimal plan, or the last."""
        cost = np.union1d(self.stairs.cost, self.optimal.cost)
        step = self.stairs[np.searchsorted(self.stairs.cost, cost, "right") - 1]
        following = np.searchsorted(self.optimal.cost, cost, "right")
        cap = self.optimal[np.minimum(following, len(self.optimal) - 1)]
        chances = np.minimum(step.capability, cap.capability), np.maximum(step.risk, cap.risk)
        rises = np.diff(odds(*chances), prepend=-1) > 0
        return Proof(Front(cost, *chances, step.levels)[rises], self.optimal, True)


class StageOne(NamedTuple):
    """The best plans that are known within the budget, those to return, and what is proven."""

    front: Front
    chosen: Front
    proof: Proof | None
    interrupted: bool = False
