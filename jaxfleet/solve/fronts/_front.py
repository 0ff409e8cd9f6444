"""A front of plans, and what is proven of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels, Mask
from jaxfleet.pareto import undominated
from jaxfleet.problem import Limits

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

    def __getitem__(self, plans: Indices | Mask | slice) -> Front:
        kept = np.arange(len(self))[plans]
        return Front(
            self.cost[kept], self.capability[kept], self.risk[kept], lambda i: self.levels(kept[i])
        )

    @property
    def log_odds(self) -> Floats:
        """The logarithm of each plan's capability over its risk."""
        return np.log(odds(self.capability, self.risk) + TINY)

    def undominated_indices(self) -> Indices:
        """Which plans no other dominates in cost and capability, by rising cost."""
        objectives = np.column_stack([self.cost, -odds(self.capability, self.risk)])
        return undominated(objectives, (_SAME, 2 * _SAME))

    def undominated(self) -> Front:
        """Those plans."""
        return self[self.undominated_indices()]

    def joined(self, other: Front) -> Front:
        """Those of both that no other dominates, with their levels worked out."""
        both = np.vstack([self.all_levels(), other.all_levels()])
        cost, risk = np.append(self.cost, other.cost), np.append(self.risk, other.risk)
        capability = np.append(self.capability, other.capability)
        kept = Front(cost, capability, risk, both.__getitem__).undominated()
        return replace(kept, levels=kept.all_levels().__getitem__)

    def within(self, limits: Limits) -> Front:
        """The plans that are affordable and capable enough."""
        return self[limits.affordable(self.cost) & limits.capable(self.capability)]

    def all_levels(self) -> Levels:
        """The levels of every plan."""
        return self.levels(np.arange(len(self)))


def gain_over(plans: Front, one: Front) -> Floats:
    """How much more capable some plans are than one, from whichever side keeps its digits."""
    return one.risk - plans.risk if one.risk[0] < 0.5 else plans.capability - one.capability


@dataclass(frozen=True)
class Proof:
    """What is proven about the plans within the budget, and any other limits that were heeded.

    Attributes:
        step_bound: A step function that no plan rises above. Its steps need not be plans.
        optimal: Plans for which no cheaper one is as capable. Both have their costs rounded down.
        complete: Whether the plans to return are among those, the best within the budget included.
    """

    step_bound: Front
    optimal: Front
    complete: bool

    @property
    def heights(self) -> Floats:
        """The steps' capabilities, rounded up by more than any sum that leads to one is off."""
        capability = self.step_bound.capability
        rounding = _BOUND_ROUNDING * _SAME * capability * self.step_bound.risk
        return np.minimum(capability + rounding + _LAST_BITS, 1)

    def cheapest(self, capability: float, risk: float) -> float:
        """No plan at least this capable costs less; infinite where none is within the budget."""
        step_bound, optimal, wanted = self.step_bound, self.optimal, odds(capability, risk)
        lowered = wanted * (1 - _SAME * _BOUND_ROUNDING)
        step = np.searchsorted(odds(step_bound.capability, step_bound.risk), lowered)
        passed = optimal.cost[odds(optimal.capability, optimal.risk) <= wanted * (1 + _SAME)]
        return float(passed.max(initial=float(np.append(step_bound.cost, np.inf)[step])))

    def most_capable(self, cost: float) -> float:
        """No plan within this cost is more capable."""
        step = np.searchsorted(self.step_bound.cost, cost, "right")
        return float(self.heights[step - 1]) if step else 0.0

    def least_total(self, limits: Limits, lost_cost: float, known: float) -> float:
        """No capable plan has less cost and lost missions. One is ``known`` to have so much."""
        totals = self.step_bound.cost + lost_cost * (1 - self.heights)
        return float(totals[limits.capable(self.heights)].min(initial=known))

    def rules_out(self, limits: Limits) -> bool:
        """Whether no plan is capable enough. With no steps, there is no plan at all."""
        return not limits.capable(self.heights[-1:]).any()

    def lowered_by(self, other: Front, budget: float) -> Proof:
        """With the lower, at each cost within a budget, of its own step function and another."""
        cost = np.union1d(self.step_bound.cost, other.cost)
        first = max(step_bound.cost.min(initial=np.inf) for step_bound in (self.step_bound, other))
        cost = cost[(first <= cost) & (cost <= budget)]
        a, b = (s[np.searchsorted(s.cost, cost, "right") - 1] for s in (self.step_bound, other))
        chances = np.minimum(a.capability, b.capability), np.maximum(a.risk, b.risk)
        rises = np.diff(odds(*chances), prepend=-1) > 0
        return Proof(Front(cost, *chances, a.levels)[rises], self.optimal, False)

    def capped(self) -> Proof:
        """A complete proof whose bound is no higher than the next optimal plan, or the last."""
        cost = np.union1d(self.step_bound.cost, self.optimal.cost)
        step = self.step_bound[np.searchsorted(self.step_bound.cost, cost, "right") - 1]
        following = np.searchsorted(self.optimal.cost, cost, "right")
        cap = self.optimal[np.minimum(following, len(self.optimal) - 1)]
        chances = np.minimum(step.capability, cap.capability), np.maximum(step.risk, cap.risk)
        rises = np.diff(odds(*chances), prepend=-1) > 0
        return Proof(Front(cost, *chances, step.levels)[rises], self.optimal, True)
