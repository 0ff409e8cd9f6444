"""A pool as a knapsack problem: the sum over its units of log(survival + tilt * failure).

That sum is the logarithm of the mean of tilt^failures, the pool's UGF at z = tilt.
"""

import numpy as np

from jaxfleet._core._arrays import TINY, Floats
from jaxfleet.planning.exact._fronts import Fronts, upper_hull
from jaxfleet.planning.exact._prune import pruned

_BOUND_TILTS = (1e-9, 0.5, 0.8, 0.9, 0.96)
_BOUND_STEPS = 4096


class Knapsack:
    """The units' steps along their hulls for one tilt, from the best value for money down."""

    def __init__(self, units: Fronts, tilt: float) -> None:
        survival, failure = units.within[:, 0], units.beyond[:, 0]
        exact_near_one = np.log1p((tilt - 1) * np.minimum(failure, 0.5))
        logged = np.where(failure < 0.5, exact_near_one, np.log(survival + tilt * failure))
        self.value = logged / (1 - tilt)
        corners = upper_hull(units.owner, units.cost, self.value)
        steps = np.flatnonzero(np.diff(units.owner[corners]) == 0)
        run = np.diff(units.cost[corners])[steps]
        slope = np.diff(self.value[corners])[steps] / (run + TINY)
        order = np.argsort(-slope, kind="stable")
        self.reached = corners[steps[order] + 1]
        self.spent = np.append(0, np.cumsum(run[order]))
        self.price = np.append(slope[order], 0)
        self._least = self.value[units.firsts].sum()

    def most_value(self, budgets: Floats) -> Floats:
        """No plan within each budget has more value: steps may be taken in part here."""
        gained = np.append(0, np.cumsum(self.price[:-1] * np.diff(self.spent)))
        return self._least + np.interp(budgets, self.spent, gained) + 1e-9 * abs(self._least)


def tightened(bound: Fronts, units: Fronts, required: int, budget: float) -> Fronts:
    """The lower, at each cost, of a pool's bound and Chernoff's.

    For a tilt below 1, the chance of at most j failures is at most the mean of tilt^failures over
    tilt^j. That is loose by a standard deviation or more, but needs no grid of cost, and so takes
    over where the units are too many for one.
    """
    cost = np.union1d(bound.cost, np.linspace(0, budget, _BOUND_STEPS))
    ends, allowed = np.append(cost[1:], budget), len(units.sizes) - required
    exponents = [
        (1 - tilt) * Knapsack(units, tilt).most_value(ends) - allowed * np.log(tilt)
        for tilt in _BOUND_TILTS
    ]
    exponent = np.minimum(np.min(exponents, 0) + 1e-9, 0)[:, None]
    steps = bound[np.searchsorted(bound.cost, cost, "right") - 1]
    within = np.minimum(steps.within, np.exp(exponent))
    beyond = np.maximum(steps.beyond, -np.expm1(exponent))
    return pruned(Fronts(steps.owner, cost, within, beyond, steps.name))
