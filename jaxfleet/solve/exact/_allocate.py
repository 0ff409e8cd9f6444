"""Good plans for a pool whose states are too many to merge.

The chance that few units fail is, to first order, a function of one sum over the units:
log(survival + tilt * failure), the logarithm of the pool's UGF at z = tilt. A tilt of 0 is exact
for units in series, a large one for units in parallel, where it pays to give some up. For one tilt,
spending a budget is a knapsack problem that a price on cost all but solves. Several tilts are
tried, and the true capability of every plan decides between them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxfleet._core import Floats, Indices, Tick
from jaxfleet.model import Chance, at_least, reconciled
from jaxfleet.problem import Limits
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._knapsack import Knapsack
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._prune import pruned
from jaxfleet.solve.fronts import progress_along, useful_range

# From series to parallel, and closest near 1, where the pools of many units have theirs.
_TILTS = (1e-9, 0.2, 0.6, 0.95, 1.3, 1.8, 3.0, 8.0, 50.0, 1e4, 1e12)


@dataclass(frozen=True)
class Allocating:
    """How the budget is shared out by prices.

    Attributes:
        batch: Plans at once. The pool's chance takes a step for each unit whatever the batch.
        coarse: The budgets of a first look, of which all tilts make one batch; and ``fine`` those
            of the last, at effort 1.
        top_ups: After so many, too little of a budget is left to buy anything.
    """

    batch: int = 384
    coarse: int = 32
    fine: int = 192
    top_ups: int = 3


_SETTINGS = Allocating()


@partial(jax.jit, static_argnums=2)
def _pool_chance(
    survival: Float[Array, "unit plan"], failure: Float[Array, "unit plan"], required: int
) -> Chance:
    return reconciled(at_least(Chance(survival, failure), required))


class Allocator:
    """Finds a pool's ``front`` at chosen budgets, adding to what it has found before."""

    def __init__(self, units: Fronts, required: int, pointers: BackPointers) -> None:
        self._units, self._required, self._pointers = units, required, pointers
        self._knapsack = cache(partial(Knapsack, units))
        self._tilts = _TILTS if required < len(units.sizes) else (0.0,)
        self._tilt_of: dict[int, float] = {}
        # With these offsets, one sorted array holds every unit's costs.
        spans = units.cost[units.lasts]
        offsets = np.append(0, np.cumsum(2 * spans + 1e-9 * spans.max()))
        self._line, self._dearest = units.cost + offsets[units.owner], float(spans.sum())
        self.front = units[:0]

    def explore(self, slack: float, limits: Limits, effort: float, tick: Tick) -> None:
        """Spend budgets over the whole range, then ever more closely where the front matters."""
        top = min(slack * (1 - 1e-12), self._dearest * (1 + 1e-9))
        # Many fleets have bought all that they need for a small share of what they could spend.
        self._spend(top * np.linspace(0, 1, _SETTINGS.coarse) ** 2, self._tilts)
        tick(0.25)
        ends = self._stretch(limits).cost
        self._spend(np.linspace(ends[0], ends[-1], _SETTINGS.coarse), self._tilts)
        tick(0.5)
        front = self._stretch(limits)
        tilts = self._near([self._tilt_of[name] for name in front.name[1:].tolist()])
        along = progress_along(front.cost, front.within[:, 0])
        count = int(np.clip(_SETTINGS.fine * effort**0.5, 16, 2048))
        # A plan's gap is a share of its cost, so the cheap end needs closer budgets.
        marks = np.append(
            np.linspace(0, 1, count), np.geomspace(0.1 / count, 0.1, _SETTINGS.coarse)
        )
        self._spend(np.append(np.interp(marks, along, front.cost), top), tilts)
        tick(0.85)
        if limits.min_capability:
            ends = self._stretch(limits).cost[:2]
            self._spend(np.linspace(ends[0], ends[-1], _SETTINGS.coarse), tilts)

    def prices(self, budgets: Floats) -> Floats:
        """The survival that one more unit of cost buys, at each budget."""
        knapsack = self._knapsack(0.95)
        return knapsack.price[np.searchsorted(knapsack.spent, budgets, "right") - 1]

    def _stretch(self, limits: Limits) -> Fronts:
        """The part of the front that plans will be chosen from, and a point more at each end."""
        front = self.front
        short = min(int((~limits.capable(front.within[:, 0])).sum()), len(front) - 1)
        useful = useful_range(front.cost[short:], front.within[short:, 0], front.beyond[short:, 0])
        return front[max(short + useful.start - 1, 0) : short + useful.stop + 1]

    def _near(self, winners: Iterable[float]) -> list[float]:
        """The tilts that gave the best plans, and those halfway to their neighbours."""
        won = set(winners) or set(self._tilts)
        return [*sorted(won), *((a * b) ** 0.5 for a, b in pairwise(self._tilts) if won & {a, b})]

    def _spend(self, budgets: Floats, tilts: Iterable[float]) -> None:
        """Add the best plan found within each budget to ``front``."""
        budgets, tilts = np.unique(budgets), list(tilts)
        choices = np.concatenate([self._fill(self._knapsack(tilt), budgets) for tilt in tilts])
        best = pruned(self._scored(choices))
        names = self._pointers.join(self._units.name[choices[best.name]])
        won = np.array(tilts)[best.name // len(budgets)]
        self._tilt_of.update(zip(names.tolist(), won.tolist(), strict=True))
        self.front = pruned(Fronts.union([self.front, best.named(names)]))

    def _fill(self, knapsack: Knapsack, budgets: Floats) -> Indices:
        """For each budget, every step that it pays for in full, then the best use of the rest."""
        units, plans = self._units, np.arange(len(budgets))
        taken = np.searchsorted(knapsack.spent, budgets, "right") - 1
        choices = np.tile(units.firsts, (len(budgets), 1))
        reached = knapsack.reached[: taken[-1]]
        first_plan = np.searchsorted(taken, np.arange(len(reached)), "right")
        np.maximum.at(choices, (first_plan, units.owner[reached]), reached)
        choices = np.maximum.accumulate(choices)
        for _ in range(_SETTINGS.top_ups):
            slack = np.maximum(budgets - units.cost[choices].sum(1), 0)[:, None]
            reach = np.searchsorted(self._line, (self._line[choices] + slack).T, "right").T - 1
            reach = np.clip(reach, choices, units.lasts)
            unit = (knapsack.value[reach] - knapsack.value[choices]).argmax(1)
            choices[plans, unit] = reach[plans, unit]
        return choices.astype(np.int32)

    def _scored(self, choices: Indices) -> Fronts:
        """Plans given as ``choices[plan, unit]``, named by their row."""
        units, size = self._units, len(choices)
        padded = choices[np.minimum(np.arange(size + -size % _SETTINGS.batch), size - 1)]
        chances = [
            _pool_chance(units.within[batch.T, 0], units.beyond[batch.T, 0], self._required)
            for batch in np.split(padded, len(padded) // _SETTINGS.batch)
        ]
        within, beyond = (np.concatenate(side)[:size, None] for side in zip(*chances, strict=True))
        owner = np.zeros(size, np.int64)
        return Fronts(owner, units.cost[choices].sum(1), within, beyond, np.arange(size))
