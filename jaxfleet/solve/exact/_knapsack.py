"""A pool as a knapsack problem: the sum over its units of log(survival + tilt * failure).

That sum is the logarithm of the mean of tilt^failures, the pool's UGF at z = tilt.
"""

import numpy as np

from jaxfleet._core import TINY, Floats
from jaxfleet.solve.exact._fronts import Fronts, upper_hull
from jaxfleet.solve.exact._prune import pruned

# The best tilt for a bound rises towards 1 with the capability, and little is lost between these.
_BOUND_TILTS = (1e-9, 0.5, 0.8, 0.9, 0.96)
_BOUND_STEPS = 2048  # more than a plot has pixels across
_SERIES_CELLS = 8192
_ROUNDING = 1e-9  # more than a sum of a million steps can be off, as a fraction


class Knapsack:
    """The units' steps along their hulls for one tilt, from the best value for money down.

    Attributes:
        value: Of each of the units' points.
        reached: The point that each step leads to.
        spent: The cost before each step, and after the last.
        price: What each step buys for a unit of cost.
    """

    def __init__(self, units: Fronts, tilt: float) -> None:
        survival, failure = units.within[:, 0], units.beyond[:, 0]
        near_one = np.log1p((tilt - 1) * np.minimum(failure, 0.5))
        logged = np.where(failure < 0.5, near_one, np.log(survival + tilt * failure + TINY))
        self.value = logged / (1 - tilt) if tilt else units.log_survival
        corners = upper_hull(units.owner, units.cost, self.value)
        steps = np.flatnonzero(np.diff(units.owner[corners]) == 0)
        run, gain = np.diff(units.cost[corners])[steps], np.diff(self.value[corners])[steps]
        order = np.argsort(-gain / (run + TINY), kind="stable")
        self.reached = corners[steps[order] + 1]
        self.spent = np.append(0, np.cumsum(run[order]))
        self.price = np.append((gain / (run + TINY))[order], 0)
        # Summed back from the best, so that a small risk keeps its relative accuracy.
        lost = np.append(np.cumsum(gain[order][::-1])[::-1], 0)
        self._total = (self.value[units.lasts].sum() - lost) * (1 - _ROUNDING)

    def most_value(self, budgets: Floats) -> Floats:
        """No plan within each budget has more value: steps may be taken in part here."""
        return np.interp(budgets * (1 + _ROUNDING), self.spent, self._total)

    def least_cost(self, values: Floats) -> Floats:
        """Just under the budgets at which that reaches some values."""
        return np.interp(values * (1 + _ROUNDING), self._total, self.spent) * (1 - 2 * _ROUNDING)


def knapsack_bound(units: Fronts, required: int, budget: float, wanted: Fronts) -> Fronts:
    """A front that no plan of a pool beats, with steps where the ``wanted`` plans need them.

    For a tilt below 1, the chance of at most j failures is at most the mean of tilt^failures over
    tilt^j, which is Chernoff's bound. Where every unit is required it is loose by less than one
    step. Otherwise it is loose by a standard deviation or more, but needs no grid of cost.
    """
    allowed = len(units.sizes) - required
    knapsacks = {tilt: Knapsack(units, tilt) for tilt in (_BOUND_TILTS if allowed else [0.0])}
    top = min(budget, float(units.cost[units.lasts].sum()))
    cost = np.linspace(0, top, _BOUND_STEPS)
    if not allowed:
        cost = np.union1d(cost, np.minimum(knapsacks[0].least_cost(wanted.log_survival), top))
    ends = np.append(cost[1:], top)
    exponents = [
        (1 - tilt) * knapsack.most_value(ends) - allowed * np.log(tilt or 1)
        for tilt, knapsack in knapsacks.items()
    ]
    owner = np.zeros(len(cost), np.int64)
    return pruned(Fronts.from_logs(owner, cost, np.minimum(np.min(exponents, 0), 0)))


def lower_of(one: Fronts, other: Fronts) -> Fronts:
    """The lower, at each cost, of two step functions."""
    cost = np.union1d(one.cost, other.cost)
    a, b = (
        step_bound[np.searchsorted(step_bound.cost, cost, "right") - 1]
        for step_bound in (one, other)
    )
    within, beyond = np.minimum(a.within, b.within), np.maximum(a.beyond, b.beyond)
    return pruned(Fronts(a.owner, cost, within, beyond, a.name))


def in_series_on_a_grid(step_bounds: list[Fronts], budget: float) -> Fronts:
    """A step function above the best sharing of a budget among some that are in series.

    Hulls would fill in each one's steps, which are high where a pool gets a unit back. Here the
    costs are rounded down to a grid instead, which gives away up to a cell for each.
    """
    width = budget / _SERIES_CELLS + TINY
    best = np.zeros(_SERIES_CELLS + 1)
    for steps in step_bounds:
        cell, before = (steps.cost / width * (1 - _ROUNDING)).astype(np.int64), best
        last_of_cell = (np.diff(cell, append=np.inf) > 0) & (cell <= _SERIES_CELLS)
        best = np.full(len(before), -np.inf)
        for shift, value in zip(cell[last_of_cell], steps.log_survival[last_of_cell], strict=True):
            np.maximum(best[shift:], before[: len(best) - shift] + value, out=best[shift:])
    cost = np.arange(len(best), dtype=np.float64) * width
    return pruned(Fronts.from_logs(np.zeros(len(best), np.int64), cost, best * (1 - _ROUNDING)))
