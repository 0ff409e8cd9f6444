"""A front within the limits, from a few waves of wishes.

The first finds the two ends of the front, and where money buys capability. The second plans along
that stretch. The third searches on from the best plans so far, so that each budget gains from what
was found at its neighbours.
"""

from functools import partial

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import Front
from jaxfleet.planning._selection import progress_along, spread, useful_range
from jaxfleet.planning.limits._batches import Found, Planner, Wishes, joined, rows
from jaxfleet.planning.prices._menu import QUIET, noises

# At effort 1, the cells of the action table times the restarts of an end of the front, and times
# those of another budget. Small problems are the lumpy ones, and can afford many.
_END_WORK, _FEWEST_AT_AN_END, _MOST_AT_AN_END = 2.4e5, 4, 256
_BUDGET_WORK, _MOST_AT_A_BUDGET = 1.6e4, 4
_SEARCHES_AT_THE_TOP = 4
_COARSE, _LEAST_COARSE = 12, 0.01  # budgets in the first wave, down to this share of the highest
_FEWEST_BUDGETS, _MOST_BUDGETS = 12, 256  # in the second, whatever the number of plans asked for
_ON_THE_COST = 1 + 1e-6  # A budget is put this far above a plan that it is to afford in float32.


def restarts_at_an_end(planner: Planner) -> Floats:
    """The noise of each."""
    count = planner.options.effort * _END_WORK / planner.menu.allowed.size
    return noises(int(np.clip(count, _FEWEST_AT_AN_END, _MOST_AT_AN_END)))


class Waves:
    """Collects plans within the budget and the capacities.

    Attributes:
        front: Those that no other beats.
        runs: The quiet runs, whose prices are the truest, and ``run_costs`` what their plans cost.
    """

    def __init__(self, planner: Planner) -> None:
        self.planner, self._problem = planner, planner.problem
        self.front = scored(self._problem, self._problem.actions.cheapest[None][:0])
        self.runs: Found | None = None
        self.run_costs = np.zeros(0)

    def offer(self, levels: Levels) -> None:
        """Keep those of some plans that are within the limits, and that no other beats."""
        new = levels[(self.planner.takes(levels) <= self.planner.most).all(1)]
        self.front = self.front.joined(scored(self._problem, new))

    def nearest(self, costs: Floats) -> Indices:
        """For each cost, the quiet run whose plan is nearest to it."""
        return abs(self.run_costs - costs[:, None]).argmin(1)

    def with_prices(self, levels: Levels) -> Found:
        """Some plans, each with the prices of the run that is nearest in cost."""
        runs: Found = rows(self.runs, self.nearest(self.planner.takes(levels)[:, 0]))
        return runs._replace(levels=levels)

    def wishes_for(self, plans: Front) -> tuple[Wishes, Levels]:
        """What some plans of the front are the answers to, and their levels."""
        limits, wishes = self._problem.limits, self.planner.wishes(plans.cost * _ON_THE_COST)
        if limits.min_capability and len(plans) > 1:
            wishes.most[0], wishes.least_log_odds[0] = self.planner.most, limits.least_log_odds
        wishes.most[-1] = self.planner.most
        return wishes, plans.all_levels()

    def _run(self, phase: str, wishes: Wishes) -> None:
        found = self.planner.plan(wishes, partial(self.planner.options.progress, phase))
        quiet = rows(found, wishes.noise <= QUIET)
        self.runs = quiet if self.runs is None else joined(self.runs, quiet)
        self.run_costs = self.planner.takes(self.runs.levels)[:, 0]
        self.offer(found.levels)

    def survey(self, dearest: float, count: int | None) -> None:
        """The ends of the front, and a few plans between. None needs more than ``dearest``."""
        planner, limits = self.planner, self._problem.limits
        noise, floor = restarts_at_an_end(planner), self._problem.actions.mandatory_cost
        wishes = [planner.wishes(np.inf, noise)]
        if limits.min_capability and limits.min_capability < 1 and count != 1:
            wishes.append(planner.wishes(np.inf, noise, limits.least_log_odds))
        elif not len(self.front) or self.front.cost[0] > floor:
            wishes.append(planner.wishes(np.inf, noise[:_FEWEST_AT_AN_END], -np.inf))
        if count is None or count > len(wishes):
            shares = np.geomspace(_LEAST_COARSE, 1, _COARSE, endpoint=False)
            wishes.append(planner.wishes(floor + shares * (dearest - floor), QUIET))
        self._run("Pricing the limits", joined(*wishes))

    def fill_in(self, count: int | None) -> None:
        """Plan at enough budgets for ``count`` plans."""
        capable = self._problem.limits.capable(self.front.capability)
        if capable.sum() < 2 or (count is not None and count <= 2):
            return
        budgets = _budgets_along(self.front[capable], count)
        tries = self.planner.options.effort * _BUDGET_WORK / self.planner.menu.allowed.size
        noise = noises(_MOST_AT_A_BUDGET + 1)[: int(np.clip(tries, 1, _MOST_AT_A_BUDGET))]
        wishes = (self.planner.wishes(budgets, one_noise) for one_noise in noise)
        self._run("Planning along the front", joined(*wishes))

    def polish(self, count: int | None, others: Front) -> None:
        """Search on from the plans that would be returned, and from ``others`` that beat them."""
        planner, limits = self.planner, self._problem.limits
        if not len(self.front):
            return
        wanted = spread(self.front.within(limits) or self.front, count or _MOST_BUDGETS)
        beaten = np.searchsorted(self.front.cost, others.cost, "right") - 1
        better = others[(others.risk < self.front.risk[beaten]) & (others.cost < wanted.cost[-1])]
        wishes, starts = self.wishes_for(wanted)
        # Each search has other cores, and the most capable plan is the one most asked for.
        again = np.append(np.arange(len(starts)), np.full(_SEARCHES_AT_THE_TOP, -1))
        wishes = joined(rows(wishes, again), planner.wishes(better.cost * _ON_THE_COST))
        starts = np.vstack([starts[again], better.all_levels()])
        tick = partial(planner.options.progress, "Improving the plans")
        self.offer(planner.improve(wishes, self.with_prices(starts), tick).levels)


def _budgets_along(front: Front, count: int | None) -> Floats:
    """Between the ends of a coarse front, on the stretch where ``count`` plans will lie."""
    useful = useful_range(front.cost, front.capability, front.risk)
    stretch = slice(max(useful.start - 1, 0), useful.stop)
    along = progress_along(front.cost[stretch], front.capability[stretch])
    marks = np.linspace(
        0, 1, int(np.clip(count or _MOST_BUDGETS, _FEWEST_BUDGETS, _MOST_BUDGETS)) + 2
    )
    return np.interp(marks[1:-1], along, front.cost[stretch])
