"""A front within some capacities, from three passes of the planner over it.

The first finds the two ends of the front, and where money buys capability. The second plans along
that stretch. The third searches on from the best plans so far, so that each budget gains from what
was found at its neighbours.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from jaxfleet._core import Floats, Indices, Levels, concatenated, selected
from jaxfleet.instance import QUIET, PricedPlans, Targets, noises
from jaxfleet.problem import Limits, Options
from jaxfleet.solve.fronts import Front, merits, progress_along, scored, spread, useful_range
from jaxfleet.solve.prices._planner import PricePlanner

ON_THE_COST = 1 + 1e-6  # A budget is put this far above a plan that it is to afford in float32.


@dataclass(frozen=True)
class Passing:
    """How many plans each pass makes, at effort 1. Small problems are lumpy, and can afford many.

    Attributes:
        end_work: The planner's cells times the restarts at an end of the front, of which there are
            from ``fewest_at_an_end`` to ``most_at_an_end``.
        budget_work: The same for any other budget, which gets up to ``most_at_a_budget``.
        coarse: The budgets of the first pass, down to ``least_coarse`` of the highest.
        fewest_budgets: Those of the second, however few plans are asked for; and ``most_budgets``.
        searches_at_the_top: In the third. Each has other cores, and that plan is most asked for.
        starts: The plans from which the least total is searched for as often.
        for_total: The share of an end's restarts that the least total gets.
        shares_of_lost_cost: The other prices of risk at which it is planned.
    """

    end_work: float = 2.4e5
    fewest_at_an_end: int = 4
    most_at_an_end: int = 256
    budget_work: float = 1.6e4
    most_at_a_budget: int = 4
    coarse: int = 12
    least_coarse: float = 0.01
    fewest_budgets: int = 12
    most_budgets: int = 256
    searches_at_the_top: int = 4
    starts: int = 3
    for_total: float = 0.5
    shares_of_lost_cost: tuple[float, ...] = (0.6, 1.6, 0.3, 3, 0.1, 0.02)


_SETTINGS = Passing()


def restarts_at_an_end(planner: PricePlanner, effort: float) -> int:
    """How many runs a plan gets on which much depends."""
    count = effort * _SETTINGS.end_work / planner.cells
    return int(np.clip(count, _SETTINGS.fewest_at_an_end, _SETTINGS.most_at_an_end))


class Passes:
    """Collects plans within some ``capacity``.

    Attributes:
        front: Those that no other beats.
        runs: The quiet runs, whose prices are the truest. The first had all the money.
    """

    def __init__(
        self, planner: PricePlanner, capacity: Floats, limits: Limits, options: Options
    ) -> None:
        self.planner, self.capacity, self._limits, self._options = (
            planner,
            capacity,
            limits,
            options,
        )
        self.front = scored(planner.instance, planner.instance.cheapest[None][:0])
        self.runs: PricedPlans | None = None
        self._run_costs = np.zeros(0)

    def offer(self, levels: Levels) -> None:
        """Keep those of some plans that are within the limits, and that no other beats."""
        new = levels[self.planner.within(levels, self.capacity)]
        self.front = self.front.joined(scored(self.planner.instance, new))

    def nearest(self, costs: Floats) -> Indices:
        """For each cost, the quiet run whose plan is nearest to it."""
        return abs(self._run_costs - costs[:, None]).argmin(1)

    def with_prices(self, levels: Levels) -> PricedPlans:
        """Some plans, each with the prices of the run that is nearest in cost."""
        runs: PricedPlans = selected(self.runs, self.nearest(self._costs(levels)))
        return runs._replace(levels=levels)

    def _costs(self, levels: Levels) -> Floats:
        return self.planner.instance.costs(levels)

    def targets_of(self, plans: Front) -> Targets:
        """What some plans along the front are the answers to."""
        targets = Targets.within(self.capacity, plans.cost * ON_THE_COST)
        if self._limits.min_capability and len(plans) > 1:
            targets.most[0], targets.least_log_odds[0] = self.capacity, self._limits.least_log_odds
        targets.most[-1] = self.capacity
        return targets

    def _run(self, phase: str, *of_each_kind: Targets) -> None:
        targets = concatenated(*of_each_kind)
        found = self.planner.plan(targets, partial(self._options.progress, phase))
        quiet = selected(found, targets.noise <= QUIET)
        runs = quiet if self.runs is None else concatenated(self.runs, quiet)
        self.runs, self._run_costs = runs, self._costs(runs.levels)
        self.offer(found.levels)

    def survey(self, dearest: float, count: int | None) -> None:
        """The ends of the front, and a few plans between. None needs more than ``dearest``."""
        limits, floor = self._limits, self.planner.instance.mandatory_cost
        noise = noises(restarts_at_an_end(self.planner, self._options.effort))
        within = partial(Targets.within, self.capacity)
        targets = [within(noise=noise)]
        if limits.min_capability and limits.min_capability < 1 and count != 1:
            targets.append(within(least_log_odds=limits.least_log_odds, noise=noise))
        elif not len(self.front) or self.front.cost[0] > floor:
            targets.append(
                within(least_log_odds=-np.inf, noise=noise[: _SETTINGS.fewest_at_an_end])
            )
        if count is None or count > len(targets):
            shares = np.geomspace(_SETTINGS.least_coarse, 1, _SETTINGS.coarse, endpoint=False)
            targets.append(within(floor + shares * (dearest - floor)))
        self._run("Pricing the limits", *targets)

    def around_the_least_total(self, lost_cost: float, phase: str) -> None:
        """Plan for the least cost and lost missions, and at other prices of risk for the bound."""
        limits, within = self._limits, partial(Targets.within, self.capacity)
        least = limits.least_log_odds if limits.min_capability else -np.inf
        noise = noises(restarts_at_an_end(self.planner, self._options.effort * _SETTINGS.for_total))
        shares = np.array(_SETTINGS.shares_of_lost_cost if lost_cost else ())
        self._run(
            phase,
            within(least_log_odds=least, noise=noise, lost_cost=lost_cost),
            within(np.full(len(shares), np.inf), least, lost_cost=lost_cost * shares),
            within(least_log_odds=-np.inf),
        )

    def improved(self, target: Targets, known: Levels, phase: str) -> PricedPlans:
        """The best plan for one target, after a search from the best so far and from ``known``."""
        instance, one = self.planner.instance, selected(target, 0)

        def best(count: int) -> Levels:
            levels = self.front.all_levels()
            return levels[np.argsort(-merits(self.front, instance.takes(levels), one))[:count]]

        def at_its_prices(levels: Levels) -> PricedPlans:
            return selected(self.runs, np.zeros(len(levels), int))._replace(levels=levels)

        self.offer(np.vstack([known, instance.cheapest]))
        if not self.front:
            return at_its_prices(known[:0])
        starts = np.vstack([best(_SETTINGS.starts).repeat(_SETTINGS.searches_at_the_top, 0), known])
        targets = selected(target, np.zeros(len(starts), int))
        tick = partial(self._options.progress, phase)
        self.offer(self.planner.improve(targets, at_its_prices(starts), tick).levels)
        return at_its_prices(best(1))

    def fill_in(self, count: int | None) -> None:
        """Plan at enough budgets for ``count`` plans."""
        capable = self._limits.capable(self.front.capability)
        if capable.sum() < 2 or (count is not None and count <= 2):
            return
        budgets, most = _budgets_along(self.front[capable], count), _SETTINGS.most_at_a_budget
        tries = int(
            np.clip(self._options.effort * _SETTINGS.budget_work / self.planner.cells, 1, most)
        )
        targets = (
            Targets.within(self.capacity, budgets, noise=n) for n in noises(most + 1)[:tries]
        )
        self._run("Planning along the front", *targets)

    def polish(self, count: int | None, others: Front) -> None:
        """Search on from the plans that would be returned, and from ``others`` that beat them."""
        if not len(self.front):
            return
        wanted = self.front.within(self._limits) or self.front
        wanted = spread(wanted, count or _SETTINGS.most_budgets)
        beaten = np.searchsorted(self.front.cost, others.cost, "right") - 1
        better = others[(others.risk < self.front.risk[beaten]) & (others.cost < wanted.cost[-1])]
        again = np.append(np.arange(len(wanted)), np.full(_SETTINGS.searches_at_the_top, -1))
        targets = concatenated(
            selected(self.targets_of(wanted), again),
            Targets.within(self.capacity, better.cost * ON_THE_COST),
        )
        starts = self.with_prices(np.vstack([wanted.all_levels()[again], better.all_levels()]))
        tick = partial(self._options.progress, "Improving the plans")
        self.offer(self.planner.improve(targets, starts, tick).levels)


def _budgets_along(front: Front, count: int | None) -> Floats:
    """Between the ends of a coarse front, on the stretch where ``count`` plans will lie."""
    useful = useful_range(front.cost, front.capability, front.risk)
    stretch = slice(max(useful.start - 1, 0), useful.stop)
    along = progress_along(front.cost[stretch], front.capability[stretch])
    most = _SETTINGS.most_budgets
    marks = np.linspace(0, 1, int(np.clip(count or most, _SETTINGS.fewest_budgets, most)) + 2)
    return np.interp(marks[1:-1], along, front.cost[stretch])
