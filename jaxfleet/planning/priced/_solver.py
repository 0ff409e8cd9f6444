"""The most capable plan that prices and exchanges find within a budget and the capacities."""

from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.planning._front import Front, odds
from jaxfleet.planning.priced._capacities import Capacities
from jaxfleet.planning.priced._exchanges import Beam, drawn_back, exchanged
from jaxfleet.planning.priced._modes import Modes
from jaxfleet.planning.priced._relaxation import Relaxed, first_prices, relaxed
from jaxfleet.planning.priced._worth import Worth
from jaxfleet.problem._data import ProblemData

# At effort 1: the search at each budget of a front, and at its ends, which planners ask for most.
_QUICK, _THOROUGH = Beam(32, 128, 2), Beam(256, 400, 4)
# Modes are weighed anew, near the relaxation's last plan, at most so many times.
_QUICK_ROUNDS, _THOROUGH_ROUNDS = 2, 5
_MARGIN = 1e-12  # Sums of modes round otherwise than sums of components, and keep this far inside.


class Solution(NamedTuple):
    """Some plans within the limits, the most capable first, and the prices that led to them."""

    plans: Indices
    prices: Floats


class Solver:
    """Limits are given as ``most``: the budget beyond the mandatory work, then each capacity.

    Attributes:
        dearest: What no plan exceeds, and ``top`` the least of that and the budget.
    """

    def __init__(
        self, problem: ProblemData, capacities: Capacities, known: Levels, effort: float
    ) -> None:
        """The modes of the ``known`` plans are added to the table."""
        self.problem, self.capacities, self._effort = problem, capacities, effort
        self.modes = Modes(problem, capacities, np.vstack([problem.actions.cheapest, known]))
        self.worth = Worth(problem, self.modes)
        actions = problem.actions
        self.dearest = float((actions.extra_cost * actions.allowed).max(1).sum()) * (1 + 1e-9)
        self._least = np.minimum(capacities.least.sum(0) * (1 + 1e-9), capacities.most)
        self.top = min(problem.slack, self.dearest)

    def most(self, budget: float, margin: float = 0) -> Floats:
        """The problem's own capacities with a budget, and with a ``margin`` off ``max_time``."""
        most = np.maximum(self.capacities.most - margin * self.capacities.bays, self._least)
        return np.append(budget, most) * (1 - _MARGIN)

    def within(self, plans: Indices) -> Indices:
        """Which plans are within the problem's budget and capacities."""
        return np.flatnonzero((self.modes.totals(plans) - self.most(self.top)).max(1) <= 0)

    def front(self, plans: Indices) -> Front:
        """Plans of modes with their figures, in the order given."""
        cost = self.problem.actions.mandatory_cost + self.modes.cost[plans].sum(1)
        capability, risk = self.worth.chances(plans) if len(plans) else (cost, cost)
        return Front(cost, capability, risk, lambda some: self.modes.levels(plans[some]))

    def possible(self, values: Floats, most: Floats) -> Floats:
        """The values, with the modes ruled out that exceed a limit alone, unless all do."""
        use, modes = self.modes.use, self.modes
        over = np.searchsorted(use.indptr, np.flatnonzero(use.data > most[use.indices]), "right")
        out = np.zeros(len(values), bool)
        out[over - 1] = True
        return np.where(
            out & ~np.logical_and.reduceat(out, modes.firsts)[modes.group], -np.inf, values
        )

    def relax(self, most: Floats, near: Indices, prices: Floats | None) -> tuple[Relaxed, Floats]:
        """The relaxation, and the values of the modes, as they are weighed ``near`` a plan."""
        values = self.possible(self.worth.values(near), most)
        prices = first_prices(self.modes, values, most[0]) if prices is None else prices
        return relaxed(self.modes, values, most, prices), values

    def solve(
        self, most: Floats, near: Indices, prices: Floats | None = None, thorough: bool = False
    ) -> Solution:
        """Start from a plan, which need not be within the limits, and perhaps from some prices."""
        found = []
        rounds = 1 if self.worth.in_series else _THOROUGH_ROUNDS if thorough else _QUICK_ROUNDS
        for done in range(1, rounds + 1):
            prices, plan, _ = self.relax(most, near, prices)[0]
            settled, near = (plan == near).all() or done == rounds, plan
            if settled or (thorough and done > 1):
                found.append(self.mend(most, plan, prices, thorough))
            if settled:
                break
        assert prices is not None
        plans = np.vstack(found)
        front = self.front(plans)
        return Solution(
            plans[np.lexsort((front.cost, -odds(front.capability, front.risk)))], prices
        )

    def mend(self, most: Floats, plan: Indices, prices: Floats, thorough: bool = False) -> Indices:
        """Plans within the limits that are a few exchanges from a plan, the best first."""
        beam = _THOROUGH if thorough else _QUICK
        beam = beam._replace(width=max(1, round(beam.width * self._effort)))
        values = self.worth.values(plan)
        possible = self.possible(values, most)
        possible[plan] = values[plan]
        plans = exchanged(self.modes, possible, most, prices, plan, beam)
        if len(plans) or (safe := self.cheapest(most, thorough)) is None:
            return plans
        plan = drawn_back(self.modes, values, most, plan, safe)
        possible[plan] = values[plan]
        return exchanged(self.modes, possible, most, prices, plan, beam)

    def cheapest(self, most: Floats, thorough: bool = False) -> Indices | None:
        """The cheapest plan that is found within some limits, however incapable."""
        modes, plan = self.modes, self.modes.plan(self.problem.actions.cheapest)
        if (modes.use[plan].sum(0) <= most).all():
            return plan
        values = self.possible(-modes.cost, most)
        prices, plan, _ = relaxed(modes, values, most, np.eye(1, len(most))[0])
        plans = exchanged(modes, values, most, prices, plan, _THOROUGH if thorough else _QUICK)
        return plans[0] if len(plans) else None
