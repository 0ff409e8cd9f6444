"""The recursion's table for every suffix of a pool's units, from their complete fronts.

Costs are rounded down to the grid. That can only help, so no real plan has less risk for its cost.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Tick
from jaxfleet.solve.exact._fronts import Fronts, upper_hull
from jaxfleet.solve.exact._prune import pruned
from jaxfleet.solve.exact._recursion import Counting, Points, cells_near, rounding, tables


@dataclass(frozen=True)
class Tabling:
    """The size of the tables, at effort 1.

    Attributes:
        cells_a_unit: Rounding gives away about a third of them. There are ``most_cells`` in all.
        most_numbers: In all the tables together, which is 128 MB.
        most_points: Few more of a unit's points come near its hull.
        price_margin: After bad luck, the recursion pays up to about this many times a plan's price.
        phases: Beside the shifts that put its best points on the grid, a unit tries this many.
    """

    cells_a_unit: int = 800
    most_cells: int = 2**16
    most_numbers: int = 2**24
    most_points: int = 192
    price_margin: int = 4
    phases: int = 16


_SETTINGS = Tabling()


def _cover(cost: Floats, value: Floats, tolerance: float, price: float) -> tuple[Indices, Indices]:
    """A front cut into at most ``_SETTINGS.most_points`` runs: each run's first and last point.

    A run will stand as its first cost with its last chance. It may reach as far as keeps that
    within ``tolerance`` of the front's hull: many points deep under the hull become one, and the
    bound, which a price on cost all but decides, loses little. Where the hull is flatter than the
    lowest ``price`` that matters, a run may reach halfway up to that price's tangent.
    """
    corners = upper_hull(np.zeros(len(cost), np.int64), cost, value)
    best = (value - price * cost).argmax()
    tangent = value[best] + price * (cost - cost[best])
    while True:
        allowed = np.interp(cost + tolerance, cost[corners], value[corners])
        allowed[best:] = np.maximum(allowed, (allowed + tangent) / 2)[best:]
        reach = np.maximum(np.searchsorted(value, allowed, "right"), np.arange(len(cost)) + 1)
        cuts, following = [0], reach.tolist()
        while cuts[-1] < len(cost):
            cuts.append(following[cuts[-1]])
        if len(cuts) <= _SETTINGS.most_points + 1:
            return np.array(cuts[:-1]), np.array(cuts[1:]) - 1
        tolerance *= 1.5


def _phase(cost: Floats, survival: Floats, width: float, prices: Floats) -> float:
    """How far below 0 to start one unit's grid, so that rounding down favours it least."""
    best = (survival - prices[:, None] * cost).argmax(1)
    phases = (
        np.append(-cost[best] % width, np.arange(_SETTINGS.phases) / _SETTINGS.phases * width)
        + 1e-9 * width
    )
    rounded = np.floor((cost + phases[:, None]) / width) * width - phases[:, None]
    gains = (survival / (prices[:, None, None] + 1e-100) - rounded).max(2)
    return float(phases[(gains - gains.min(1, keepdims=True)).sum(0).argmin()])


class Suffix(NamedTuple):
    """The least risk of some units, by cell and row. Their grid starts ``lead`` below 0."""

    table: Floats
    counting: Counting
    units: int
    lead: float
    width: float
    lowered: float

    def risks(self, budgets: Floats) -> Floats:
        """Each budget's risk in every row."""
        cell = ((budgets + self.lead) * ((1 + 1e-12) / self.width)).astype(np.int64)
        return self.table.take(cell, 0, mode="clip")

    def weights(self, chance: Floats, allowed: Indices) -> Floats:
        """What to weigh those rows by, for the chances that so many failures are left to allow."""
        rows = self.counting.row(allowed, self.units)
        return chance @ (self.lowered * np.eye(self.table.shape[1])[rows])


class Suffixes:
    """For the units from each one on, the least risk by budget and by failures allowed."""

    def __init__(
        self,
        units: Fronts,
        required: int,
        top: float,
        prices: Floats,
        effort: float,
        tick: Tick,
        only_whole: bool,
    ) -> None:
        """``top`` is the highest budget, and ``prices`` are those at which to be tight.

        With ``only_whole``, just the table of all units is kept, and so can be finer.
        """
        size = len(units.sizes)
        self._counting, self._top = Counting(size, required), top
        room = (
            _SETTINGS.most_numbers
            * max(effort, 1)
            / ((1 if only_whole else size) * (self._counting.rows + 1))
        )
        cells = cells_near(
            min(
                _SETTINGS.cells_a_unit * size * effort**0.5,
                _SETTINGS.most_cells * effort**0.5,
                room,
            )
        )
        phased = cells > 4 * size
        self._width = width = max(top, TINY * 1e100) / (cells - 2 - phased * size)
        parts, phases = [], [0.0]
        for index in reversed(range(size)):
            unit = units[units.firsts[index] : units.lasts[index] + 1]
            survival, failure = unit.within[:, 0], unit.beyond[:, 0]
            value = np.maximum.accumulate(-failure if failure[-1] < 0.5 else survival)
            firsts, lasts = _cover(
                unit.cost, value, width / 16, prices.min() / _SETTINGS.price_margin
            )
            phases.append(_phase(unit.cost[firsts], survival[lasts], width, prices) * phased)
            shift = np.floor((unit.cost[firsts] + phases[-1]) / width * (1 - 1e-15)).astype(
                np.int64
            )
            useful = (np.diff(shift, append=-1) != 0) & (shift < cells)
            parts.append(
                Points(1.0 * shift[useful], survival[lasts[useful]], failure[lasts[useful]])
            )
        self._lead = np.cumsum(phases)
        # By cell and then by row, as they are looked up.
        self._tables = [self._counting.start(cells, np.float64)[:, cells:].T.copy()]
        for done, table in enumerate(tables(parts, required, cells, np.float64), 1):
            if done == size or not only_whole:
                self._tables.append(np.asarray(table)[:, cells:].T.copy())
            tick(done / size)
        self._lowered = 1 - rounding(size, np.float64)

    def last(self, units: int) -> Suffix:
        """The table of the last so many units."""
        lead = self._lead[units]
        return Suffix(self._tables[units], self._counting, units, lead, self._width, self._lowered)

    def step_function(self) -> Fronts:
        """A front that no plan of the whole pool beats. Beyond the top it says nothing."""
        risk = self._tables[-1][:, -1] * self._lowered
        cost = np.maximum(np.arange(len(risk)) * self._width * (1 - 1e-12) - self._lead[-1], 0)
        within = cost <= self._top
        cost = np.append(cost[within], self._top * (1 + 1e-12) + TINY)
        return pruned(Fronts.from_risks(cost, np.append(risk[within], 0)))
