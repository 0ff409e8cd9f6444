"""How much more of one limit it takes for a plan to meet them all."""

from dataclasses import replace
from functools import cached_property

import jax
import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.planning._options import Options
from jaxfleet.planning.exact._merge import TooManyStatesError
from jaxfleet.planning.priced._capacities import capacities_of
from jaxfleet.planning.priced._small import complete_front
from jaxfleet.planning.priced._solver import Solver
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import most_of

_PROBES = 14  # at most, for one limit
_CLOSE = 0.02  # Within this share of what does, a probe asks for anything less.


class Remedies:
    """Limits are given as amounts: the budget, and then each resource. Time is left aside."""

    def __init__(self, problem: ProblemData, capable: Levels, options: Options) -> None:
        """``capable`` is a plan that is capable enough, whatever it takes."""
        self._problem = problem.limited(replace(problem.limits, max_time=None))
        self._capable, self._options, self._small = capable, options.having(plans=2), True
        budget = problem.limits.budget
        self.given = np.append(np.inf if budget is None else budget, problem.available)

    def takes(self, levels: Levels) -> Floats:
        """A plan's amounts."""
        cost = self._problem.actions.cost[np.arange(len(levels)), levels].sum()
        return np.append(cost, self._problem.use(levels[None])[0])

    def least(self, limit: int) -> Levels | None:
        """The plan found that takes the least of one limit while it meets the others."""
        amounts, short, best = self.given.copy(), self.given[limit], None
        amounts[limit] = np.inf
        for _ in range(_PROBES):
            if (levels := self._plan(amounts)) is not None:
                best, enough = levels, self.takes(levels)[limit]
            elif best is None or amounts[limit] > enough * (1 - 1e-6):
                break
            else:
                short = amounts[limit]
            if enough <= most_of(self.given[limit]):
                break
            far = enough - short > _CLOSE * enough
            amounts[limit] = (short + enough) / 2 if far else enough * (1 - 1e-8)
        return best

    def _plan(self, amounts: Floats) -> Levels | None:
        limits = replace(self._problem.limits, budget=amounts[0] if amounts[0] < np.inf else None)
        with jax.enable_x64(True):
            if self._small:
                problem = self._problem.limited(limits, amounts[1:])
                try:
                    found = complete_front(problem, capacities_of(problem), self._options).chosen
                    return found.all_levels()[0] if found else None
                except TooManyStatesError:
                    self._small = False
            solver, own = self._solver, self._solver.capacities
            budget = min(limits.most_cost - self._problem.actions.mandatory_cost, solver.dearest)
            plenty = 2 * (own.least + own.span).sum(0)
            most = np.append(budget, np.minimum(most_of(amounts[1:])[own.resources], plenty))
            most, near = most * (1 - 1e-12), solver.modes.plan(self._capable)
            found = solver.front(solver.solve(most, near).plans).within(limits)
            return found.levels(found.cost.argmin(0, keepdims=True))[0] if found else None

    @cached_property
    def _solver(self) -> Solver:
        problem = self._problem
        return Solver(problem, capacities_of(problem), self._capable[None], self._options.effort)
