"""How much more of one limit it takes for a plan to meet them all. Time is left aside."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.model._actions import chosen
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._options import Options
from jaxfleet.planning.limits._batches import Planner, joined
from jaxfleet.planning.limits._capacities import capacities_of
from jaxfleet.planning.limits._small import complete_front
from jaxfleet.planning.limits._waves import restarts_at_an_end
from jaxfleet.planning.prices._menu import MONEY
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import most_of

_PROBES = 14  # at most, for one limit of a small problem
_CLOSE = 0.02  # Within this share of what does, a probe asks for anything less.
_PHASE = "Looking for limits that allow a plan"


class Remedies:
    """Limits are numbered, and given as amounts: the budget, and then each resource."""

    def __init__(self, problem: ProblemData, options: Options) -> None:
        self._problem = problem.untimed()
        self._options, budget = options.having(plans=2), problem.limits.budget
        self.given = np.append(np.inf if budget is None else budget, problem.available)

    def takes(self, levels: Levels) -> Floats:
        """A plan's amounts."""
        cost = chosen(self._problem.actions.cost, levels).sum()
        return np.append(cost, self._problem.use(levels[None])[0])

    def least(self, limits: list[int]) -> dict[int, Levels]:
        """For each limit, if one is found, the plan that takes least of it and meets the others."""
        found: dict[int, Levels] = {}
        for done, limit in enumerate(limits):
            self._options.progress(_PHASE, done / len(limits))
            if (plans := self._by_bisection(limit)) is None:
                found |= self._by_prices(limits[done:])
                break
            if plans:
                found[limit] = plans[-1]
        return found

    def _by_bisection(self, limit: int) -> list[Levels] | None:
        """Ever more sparing plans, from complete fronts; ``None`` if the problem is not small."""
        amounts, short, plans, enough = self.given.copy(), self.given[limit], [], np.inf
        amounts[limit] = np.inf
        for _ in range(_PROBES):
            budget = amounts[MONEY] if amounts[MONEY] < np.inf else None
            problem = self._problem.limited(
                replace(self._problem.limits, budget=budget), amounts[1:]
            )
            with jax.enable_x64(True):
                if (
                    found := complete_front(problem, capacities_of(problem), self._options)
                ) is None:
                    return None
            if found.chosen:
                plans.append(found.chosen.all_levels()[0])
                enough = self.takes(plans[-1])[limit]
            elif not plans or amounts[limit] > enough * (1 - 1e-6):
                break
            else:
                short = amounts[limit]
            if enough <= most_of(self.given[limit]):
                break
            far = enough - short > _CLOSE * enough
            amounts[limit] = (short + enough) / 2 if far else enough * (1 - 1e-8)
        return plans

    def _by_prices(self, limits: list[int]) -> dict[int, Levels]:
        """In one batch, in which each limit in turn is lifted and is what a plan is to save."""
        problem, given = self._problem, self._problem.limits
        planner = Planner(problem, capacities := capacities_of(problem), self._options)
        numbers = [MONEY, *(capacities.resources + 1).tolist()]
        if not (limits := [limit for limit in limits if limit in numbers]):
            return {}
        noise = restarts_at_an_end(planner)
        least = given.least_log_odds if given.min_capability else -np.inf
        saved = np.repeat([numbers.index(limit) for limit in limits], len(noise))
        wishes = joined(*[planner.wishes(np.inf, noise, least)] * len(limits))._replace(saved=saved)
        wishes.most[np.arange(len(saved)), saved] = np.inf
        levels = planner.plan(wishes, partial(self._options.progress, _PHASE)).levels
        takes = planner.takes(levels)
        good = (takes <= wishes.most).all(1) & given.capable(scored(problem, levels).capability)
        # The more sparing plans come later, and replace the others.
        order = np.argsort(-takes[np.arange(len(saved)), saved], kind="stable")
        return {numbers[saved[plan]]: levels[plan] for plan in order if good[plan]}
