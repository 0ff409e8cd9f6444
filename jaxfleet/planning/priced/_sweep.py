"""A front within the capacities: one budget after another, each from the prices of the last."""

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet._core._progress import Tick
from jaxfleet.planning._front import Front, odds
from jaxfleet.planning._selection import progress_along, useful_range
from jaxfleet.planning.priced._solver import Solution, Solver

_COARSE = 8  # budgets in a first look, which shows where money buys capability
_FEWEST, _MOST = 12, 256  # budgets in the second, whatever the number of plans that are asked for
_BISECTIONS = 6  # of the budget that just buys min_capability


def budgets_along(solver: Solver, front: Front, count: int | None) -> Floats:
    """Rising budgets for ``count`` plans, on the stretch of a front where they will lie."""
    front = front.within(solver.problem.limits) or front
    useful = useful_range(front.cost, front.capability, front.risk)
    stretch = slice(max(useful.start - 1, 0), useful.stop)
    along = progress_along(front.cost[stretch], front.capability[stretch])
    marks = np.linspace(0, 1, int(np.clip(count or _MOST, _FEWEST, _MOST)))
    budgets = np.interp(marks, along, front.cost[stretch]) - solver.problem.actions.mandatory_cost
    return np.unique(np.clip(budgets, 0, solver.top))


class Sweep:
    """Collects plans within the budget and the capacities.

    Attributes:
        plans: Those that no other beats, by rising cost.
        solved: The best plan and the prices at each budget, which is beyond the mandatory work.
    """

    def __init__(self, solver: Solver) -> None:
        self.solver, self._limits = solver, solver.problem.limits
        self._floor = solver.problem.actions.mandatory_cost
        self.plans = np.zeros((0, len(solver.modes.firsts)), np.int64)
        self.solved: dict[float, Solution] = {}

    @property
    def front(self) -> Front:
        """The best plans so far."""
        return self.solver.front(self.plans)

    def offer(self, plans: Indices) -> None:
        """Keep those of some plans that are within the limits, and that no other beats."""
        plans = np.vstack([self.plans, plans[self.solver.within(plans)]])
        self.plans = plans[self.solver.front(plans).undominated_indices()]

    def include(self, plans: Levels) -> Indices:
        """Plans from elsewhere as plans of modes. Those that are kept here are renumbered."""
        modes = self.solver.modes
        kept = modes.levels(self.plans)
        solved = {budget: modes.levels(s.plans) for budget, s in self.solved.items()}
        modes.include(plans)

        def renumbered(levels: Levels) -> Indices:
            return np.array(list(map(modes.plan, levels)), np.int64).reshape(-1, len(modes.firsts))

        self.plans = renumbered(kept)
        self.solved = {b: s._replace(plans=renumbered(solved[b])) for b, s in self.solved.items()}
        return renumbered(plans)

    def nearest(self, budget: float) -> Solution:
        """The solution at the nearest budget."""
        return self.solved[min(self.solved, key=lambda other: abs(other - budget))]

    def spend(self, budget: float, near: Indices | None = None, thorough: bool = False) -> None:
        """Solve one budget, from a given plan or else from the solution at the next dearer one."""
        prices, budget = None, min(budget, self.solver.top)
        if self.solved:
            plans, prices = self.solved[min(b for b in self.solved if b >= budget)]
            near = plans[0] if near is None else near
        assert near is not None  # The first budget is the top, and comes with a plan.
        plans, prices = self.solver.solve(self.solver.most(budget), near, prices, thorough)
        self.solved[budget] = Solution(np.vstack([plans[:1], near])[:1], prices)
        self.offer(plans)

    def survey(self, best: Indices, count: int | None) -> None:
        """From the ``best`` plan without capacities: the two ends, and a few plans between."""
        self.spend(self.solver.top, best, thorough=True)
        if (cheapest := self.solver.cheapest(self.solver.most(self.solver.top), True)) is not None:
            self.offer(cheapest[None])
        if count == 1 or not self._limits.capable(self.front.capability).any():
            return
        low, high = self.front.cost[[0, -1]] - self._floor
        for budget in low + (high - low) * np.linspace(1, 0, _COARSE + 2)[1:-1] ** 2:
            self.spend(budget)
            if not self._limits.capable(self.solver.front(self.solved[budget].plans).capability):
                break

    def refine(self, count: int | None, tick: Tick, above: float = 0) -> None:
        """Solve budgets enough for ``count`` plans, but for those not ``above`` some budget."""
        if count == 1 or not self._limits.capable(self.front.capability).any():
            return
        self._find_cheapest_capable()
        budgets = budgets_along(self.solver, self.front, count)[-2:0:-1]
        for done, budget in enumerate(budgets := budgets[budgets > above]):
            tick(done / len(budgets))
            self.spend(budget)

    def _find_cheapest_capable(self) -> None:
        """Close in on it from both sides, by the log-odds."""
        short = 0.0
        for turn in range(_BISECTIONS):
            front = self.front
            if not (first := int(self._limits.capable(front.capability).argmax())):
                return
            pair = slice(first - 1, first + 1)
            logged = np.log(odds(front.capability[pair], front.risk[pair]) + 1e-300)
            low, high = front.cost[pair] - self._floor
            guess = np.interp(self._limits.least_log_odds, logged, [low, high])
            low = max(low, short) if short < high else low
            # The last try asks for anything cheaper, and the others keep clear of both ends.
            margin = (high - low) * (0.05 if turn < _BISECTIONS - 1 else 1 - 1e-6)
            budget = float(min(max(guess, low + margin), high - min(margin, high - low - margin)))
            self.spend(short := budget, thorough=turn >= _BISECTIONS - 3)
