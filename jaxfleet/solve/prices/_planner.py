"""The annealer and the exchanges as the host sees them: any number of targets in, and plans out.

A plan depends only on the seed, its target and its number in the run.
"""

import numpy as np
from jaxtyping import Array

from jaxfleet._core import Batched, Floats, Levels, Mask, Optimisation, Tick, randoms, width_for
from jaxfleet.instance import Instance, Packing, PricedPlans, Prices, Targets
from jaxfleet.solve.prices._anneal import Annealed, Cooling, annealed
from jaxfleet.solve.prices._exchange import Exchanges, exchanged

SMALL_TABLE = 10_000
"""Up to so many levels of all components, a kernel takes longer to compile than all its runs."""
_ANNEALING_SHARE = 0.8  # of the time


def _annealed(instance: Instance, targets: Targets) -> Annealed:
    return annealed(instance, targets, Cooling())


def _exchanged(instance: Instance, targets: Targets, levels: Array, prices: Prices) -> Array:
    return exchanged(instance, targets, levels, prices, Exchanges()).levels


class PricePlanner:
    """Plans one instance within any amounts of the capacities that are packed.

    Attributes:
        cells: The levels of all components, by which the work of a plan grows.
    """

    def __init__(self, packing: Packing, seed: int) -> None:
        self.packing, self.instance, self._seed, self._runs = packing, packing.instance, seed, 0
        counted, (targets, rows, prices) = packing.counted.instance, packing.example
        self.cells, width = counted.allowed.size, width_for(counted.use.size)
        targets = targets._replace(key=randoms.keys(seed, np.arange(1)).T)
        optimisation: Optimisation = "most" if self.cells > SMALL_TABLE else "some"
        self._anneal = Batched(_annealed, counted, (targets,), width, optimisation)
        self._exchange = Batched(_exchanged, counted, (targets, rows, prices), width)

    def _for_kernels(self, targets: Targets) -> Targets:
        numbers = self._runs + np.arange(len(targets.most))
        self._runs += len(numbers)
        return self.packing.for_kernels(targets)._replace(key=randoms.keys(self._seed, numbers).T)

    def plan(self, targets: Targets, tick: Tick) -> PricedPlans:
        """Anneal, and then exchange."""
        targets, share = self._for_kernels(targets), _ANNEALING_SHARE
        start, prices = self._anneal(targets, tick=lambda done: tick(share * done))
        rows = self._exchange(
            targets, start, prices, tick=lambda done: tick(share + (1 - share) * done)
        )
        return PricedPlans(self.packing.levels_of(rows), prices)

    def improve(self, targets: Targets, start: PricedPlans, tick: Tick) -> PricedPlans:
        """Exchange from some plans, at their prices."""
        prices = start.prices._replace(saving=targets.least_log_odds < np.inf)
        rows = self.packing.rows_of(start.levels)
        rows = self._exchange(self._for_kernels(targets), rows, prices, tick=tick)
        return start._replace(levels=self.packing.levels_of(rows))

    def within(self, levels: Levels, most: Floats) -> Mask:
        """Which plans take no more than ``most`` of any capacity that is packed."""
        return np.all((self.instance.takes(levels) <= most)[:, self.packing.capacities], axis=1)
