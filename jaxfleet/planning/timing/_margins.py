"""Plans that fit in the time, from plans that keep every station's load within its capacity.

With many units the makespan is little more than the heaviest load. So each budget is solved with a
margin off the time, which a few scouts find, and what is then still late is trimmed.
"""

from collections.abc import Callable

import numpy as np

from jaxfleet._core._arrays import Floats, Indices
from jaxfleet._core._progress import Tick
from jaxfleet.planning._front import Front
from jaxfleet.planning.priced._solver import Solver
from jaxfleet.planning.priced._sweep import Sweep, budgets_along
from jaxfleet.planning.timing._trim import trimmed

Offer = Callable[[Indices, Indices | None], tuple[Floats, Indices]]
"""Takes plans and perhaps their orders, and gives by how much each is late, and in which order."""

_SCOUTS = 8
# The share of a scout's overrun that becomes its margin. Trimming is the cheaper way for the rest.
_SHARE = 0.6
_SHARES_AT_THE_TOP = np.array([0.2, 0.35, 0.5, 0.7, 0.85, 1.0])  # more tries for the best plan
_ROUNDS = 3  # for plans that trimming does not mend, each with a wider margin
# Budgets about the one that just buys min_capability, as shares of the way to the next.
_NEAR_THE_FIRST = np.array([-1, -0.5, -0.25, 0.25, 0.5])
_FINE = 1000  # points by which the scouts' front is filled in


class _Budgets:
    """Some budgets, each with its margin, its latest plan and its prices."""

    def __init__(self, sweep: Sweep, budgets: Floats, margins: Floats) -> None:
        self._solver, self.budgets, self.margins = sweep.solver, budgets, margins
        self.plans = np.array([sweep.nearest(budget).plans[0] for budget in budgets])
        self._prices = np.array([sweep.nearest(budget).prices for budget in budgets])

    def solve(self, which: Indices, in_turn: bool = False) -> None:
        """``in_turn``, each starts from the solution before it, and else from its own."""
        for turn, i in enumerate(which):
            start = which[turn - 1] if in_turn and turn else i
            most = self._solver.most(self.budgets[i], self.margins[i])
            found, self._prices[i] = self._solver.solve(
                most, self.plans[start], self._prices[start]
            )
            self.plans[i] = found[0] if len(found) else self.plans[start]

    def fit(self, offer: Offer) -> None:
        """Solve them all within their margins, and offer the plans."""
        late = np.arange(len(self.budgets))[::-1]
        for turn in range(_ROUNDS):
            self.solve(late, in_turn=not turn)
            overrun, orders = offer(self.plans[late], None)
            over = overrun > 0
            late, overrun, orders = late[over], overrun[over], orders[over]
            if len(late):
                self.plans[late] = trimmed(
                    self._solver, self.plans[late], orders, self._prices[late]
                )
                still = offer(self.plans[late], orders)[0] > 0
                late, overrun = late[still], overrun[still]
            if not len(late):
                return
            self.margins[late] += overrun


def with_margins(sweep: Sweep, offer: Offer, count: int | None, tick: Tick) -> float:
    """Offer plans along a sweep's front. Returns the longest that any overran with no margin."""
    solver = sweep.solver
    along = _between(solver, sweep.front, count) if count != 1 else np.zeros(0)
    spots = np.linspace(0, len(along) - 1, _SCOUTS - 1, endpoint=False).astype(int)
    budgets = np.union1d(along[spots] if len(along) else along, solver.top)
    scouts = _Budgets(sweep, budgets, 0 * budgets)
    scouts.solve(np.arange(len(budgets) - 1))
    overrun = np.maximum(offer(scouts.plans, None)[0], 0)
    tick(0.1)
    scouts.margins = _SHARE * overrun
    scouts.fit(offer)
    tick(0.3)
    along = (
        _between(solver, solver.front(scouts.plans).undominated(), count) if count != 1 else along
    )
    margins = np.append(np.interp(along, budgets, scouts.margins), _SHARES_AT_THE_TOP * overrun[-1])
    _Budgets(sweep, np.append(along, solver.top + 0 * _SHARES_AT_THE_TOP), margins).fit(offer)
    return float(overrun.max())


def _between(solver: Solver, scouts: Front, count: int | None) -> Floats:
    """Budgets along a coarse front, and more of them where it reaches ``min_capability``."""
    cost = np.linspace(scouts.cost[0], scouts.cost[-1], _FINE)
    capability, risk = (
        np.interp(cost, scouts.cost, side) for side in (scouts.capability, scouts.risk)
    )
    along = budgets_along(solver, Front(cost, capability, risk, scouts.levels), count)
    if len(along) < 2 or not solver.problem.limits.min_capability:
        return along
    return np.union1d(along[:-1], np.maximum(along[0] + _NEAR_THE_FIRST * (along[1] - along[0]), 0))
