"""Good plans for a pool whose states are too many to merge.

The chance that few units fail is, to first order, a function of one sum over the units:
log(survival + tilt * failure), the logarithm of the pool's UGF at z = tilt. A tilt of 0 is exact
for units in series, a large one for units in parallel, where it pays to give some up. For one tilt,
spending a budget is a knapsack problem that a price on cost all but solves. Several tilts are
tried, and the true capability of every plan decides between them.
"""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np
from jaxtyping import Array

from jaxfleet._core._arrays import Floats, Indices
from jaxfleet.model._ugf import Chance, at_least, reconciled
from jaxfleet.planning.exact._fronts import Fronts, Lineage
from jaxfleet.planning.exact._knapsack import Knapsack
from jaxfleet.planning.exact._prune import pruned

_TILTS = (1e-9, 0.2, 0.6, 0.95, 1.3, 1.8, 3.0, 8.0, 50.0, 1e4, 1e12)
_BATCH = 64
_TOP_UPS = 3


@partial(jax.jit, static_argnums=2)
def _pool_chance(survival: Array, failure: Array, required: int) -> Chance:
    return reconciled(at_least(Chance(survival, failure), required))


class Allocator:
    """Finds a pool's front at chosen budgets, adding to what it has found before."""

    def __init__(self, units: Fronts, required: int, lineage: Lineage) -> None:
        self._units, self._required, self._lineage = units, required, lineage
        self._knapsacks = [Knapsack(units, tilt) for tilt in _TILTS]
        # With these offsets, one sorted array holds every unit's costs.
        spans = units.cost[units.lasts]
        self._line = (
            units.cost + np.append(0, np.cumsum(2 * spans + 1e-9 * spans.max()))[units.owner]
        )
        self.front = self._named(units.firsts[None])

    @property
    def dearest(self) -> float:
        """The cost beyond which nothing improves."""
        return float(self._units.cost[self._units.lasts].sum())

    def prices(self, budgets: Floats) -> Floats:
        """The survival that one more unit of cost buys, at each budget."""
        knapsack = self._knapsacks[_TILTS.index(0.95)]
        return knapsack.price[np.searchsorted(knapsack.spent, budgets, "right") - 1]

    def spend(self, budgets: Floats, tick: Callable[[float], None]) -> None:
        """Add the best plan found within each budget to ``front``."""
        budgets = np.unique(budgets)
        for first in range(0, len(budgets), _BATCH):
            some = budgets[first : first + _BATCH]
            choices = np.concatenate([self._fill(sack, some) for sack in self._knapsacks])
            best = pruned(self._scored(choices))
            self.front = pruned(Fronts.union([self.front, self._named(choices[best.name])]))
            tick((first + len(some)) / len(budgets))

    def _fill(self, knapsack: Knapsack, budgets: Floats) -> Indices:
        """For each budget, every step that it pays for in full, then the best use of the rest."""
        units, plans = self._units, np.arange(len(budgets))
        taken = np.searchsorted(knapsack.spent, budgets, "right") - 1
        choices = np.tile(units.firsts, (len(budgets), 1))
        reached = knapsack.reached[: taken[-1]]
        first_plan = np.searchsorted(taken, np.arange(len(reached)), "right")
        np.maximum.at(choices, (first_plan, units.owner[reached]), reached)
        choices = np.maximum.accumulate(choices)
        for _ in range(_TOP_UPS):
            slack = np.maximum(budgets - units.cost[choices].sum(1), 0)[:, None]
            reach = np.searchsorted(self._line, (self._line[choices] + slack).T, "right").T - 1
            reach = np.clip(reach, choices, units.lasts)
            unit = (knapsack.value[reach] - knapsack.value[choices]).argmax(1)
            choices[plans, unit] = reach[plans, unit]
        return choices

    def _scored(self, choices: Indices) -> Fronts:
        """Plans given as ``choices[plan, unit]``, named by their row."""
        units, size = self._units, len(choices)
        padded = choices[np.minimum(np.arange(size + -size % _BATCH), size - 1)]
        chances = [
            _pool_chance(units.within[some.T, 0], units.beyond[some.T, 0], self._required)
            for some in np.split(padded, len(padded) // _BATCH)
        ]
        within, beyond = (np.concatenate(side)[:size, None] for side in zip(*chances, strict=True))
        owner = np.zeros(size, np.int64)
        return Fronts(owner, units.cost[choices].sum(1), within, beyond, np.arange(size))

    def _named(self, choices: Indices) -> Fronts:
        plans = self._scored(choices)
        names = self._lineage.join_all(self._units.name[choices])
        return Fronts(plans.owner, plans.cost, plans.within, plans.beyond, names)
