"""Finding the plans that cost a little more, or do a little less, and fit in the time.

Jobs get tailored to the order that a chain starts from, and after that it rarely accepts another.
So with few units the chains start from many orders, and each round goes on with the better ones.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import jax
import numpy as np

from jaxfleet._core import _random
from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.model._actions import chosen
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import Front, odds
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import progress_along
from jaxfleet.planning.timing import _anneal
from jaxfleet.planning.timing._jobs import Catalogue
from jaxfleet.planning.timing._prices import priced
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Plan
from jaxfleet.scheduling._schedule import schedule_many
from jaxfleet.scheduling._timetable import Schedule, timetables

_FEW_STAYS = 100
_PRICED_BUDGETS = 64
_PRICING_ROUNDS = 3
_RIVAL_ORDERS = (16, 6, 2)  # for each budget, in each round of annealing
_STEPS_PER_STAY = 600
_WORK = 5e8  # stays times chains times steps, in a round at effort 1


class _Fitter:
    """Collects plans that fit, each with an order that shows it."""

    def __init__(self, problem: ProblemData, options: Options) -> None:
        self.problem, self.options, self.bays = problem, options, problem.bays
        self.limit = problem.limits.most_time
        self.mandatory = problem.actions.mandatory_cost
        self.catalogue = Catalogue(problem)
        self.jobs = self.catalogue.jobs
        self.few = len(self.jobs.sizes) <= _FEW_STAYS
        self.width = 256 if self.few else 64
        self.orders: dict[bytes, Indices] = {}

    def offer(self, levels: Levels, schedules: Sequence[Schedule]) -> None:
        affordable = self.problem.limits.affordable(
            chosen(self.problem.actions.cost, levels).sum(1)
        )
        for row, schedule, within in zip(levels, schedules, affordable, strict=True):
            if within and schedule.makespan <= self.limit:
                self.orders.setdefault(row.tobytes(), schedule.order)

    def try_plans(self, levels: Levels, orders: Indices | None = None) -> list[Schedule]:
        schedules = schedule_many(
            self.problem.station_times(levels),
            self.bays,
            seed=self.options.seed,
            target=self.limit,
            start_orders=orders,
        )
        self.offer(levels, schedules)
        return schedules

    def found(self) -> Front:
        levels = np.frombuffer(b"".join(self.orders), np.int32)
        return scored(self.problem, levels.reshape(-1, len(self.problem.unit_of)))

    def orders_of(self, levels: Levels) -> Indices:
        return np.array([self.orders[row.tobytes()] for row in levels])

    def budgets(self, front: Front, along: Floats) -> Floats:
        """Budgets beyond the mandatory work, along the part of a front that is capable enough."""
        good = front[self.problem.limits.capable(front.capability)]
        some = good if len(good) > 1 else front
        costs = np.interp(along, progress_along(some.cost, some.capability), some.cost)
        extra = np.minimum(costs * (1 + 1e-12) - self.mandatory, self.problem.slack)
        return np.where(along < 1, extra, self.problem.slack)

    def within(self, front: Front, budgets: Floats) -> Indices:
        """The jobs nearest to the best plan of a front within each budget."""
        best = np.searchsorted(front.cost - self.mandatory, budgets, "right") - 1
        return self.catalogue.nearest(front.levels(np.maximum(best, 0)))

    def weights(self, choices: Indices) -> Floats:
        hazard = np.take_along_axis(self.jobs.hazard, choices.T, 1)
        hazard = hazard.reshape(-1, len(self.bays), len(choices)).sum(1)
        # A unit that is lost as things stand may still be worth saving.
        weights = np.asarray(_anneal.unit_weights(self.problem.structure, np.minimum(hazard, 1)))
        return np.where(weights.max(0) > 1e-100, np.maximum(weights, 0), 1)

    def price(self, front: Front) -> None:
        """Price station time; after each try, correct the capacities by what the schedule shows."""
        budgets = self.budgets(front, np.linspace(0, 1, _PRICED_BUDGETS))
        stations, weights = len(self.bays), self.weights(self.within(front, budgets))
        least = self.jobs.time.min(1).reshape(-1, stations)
        before, after = np.cumsum(least, 1) - least, np.cumsum(least[:, ::-1], 1)[:, ::-1] - least
        usable = self.limit - before.min(0) - after.min(0)
        margin, orders = np.zeros(len(budgets)), None
        for done in range(_PRICING_ROUNDS):
            self.options.progress("Pricing station time", done / _PRICING_ROUNDS)
            capacity = (usable[:, None] - margin) * np.array(self.bays)[:, None]
            choices = np.asarray(priced(stations, self.jobs, weights, budgets, capacity)).T
            schedules = self.try_plans(self.catalogue.levels(choices), orders)
            orders = np.array([schedule.order for schedule in schedules])
            overrun = np.array([schedule.makespan - self.limit for schedule in schedules])
            margin += np.maximum(overrun, 0) * (1.2 + done)

    def starts(self, front: Front, along: Floats, turn: int) -> tuple[Floats, Indices, Indices]:
        """Each chain's budget, jobs and order: one of the best plans so far, of rival orders."""
        found = self.found()
        if not found or (self.few and not turn):
            budgets, units = self.budgets(front, along), len(self.problem.units)
            random = np.random.default_rng([self.options.seed, turn])
            return (
                budgets,
                self.within(front, budgets),
                random.random((self.width, units)).argsort(),
            )
        timely = found.undominated()
        reached = self.problem.limits.capable(timely.capability).sum() > 1
        budgets = self.budgets(timely if reached else front, along)
        found = found[np.argsort(-odds(found.capability, found.risk), kind="stable")]
        levels = found.all_levels()
        orders = self.orders_of(levels)
        kinds, picks = np.unique(orders, axis=0, return_inverse=True)[1].ravel(), []
        for chain, budget in enumerate(budgets):
            plans = np.flatnonzero(found.cost <= max(self.mandatory + budget, found.cost.min()))
            rivals = plans[np.sort(np.unique(kinds[plans], return_index=True)[1])]
            alike = np.count_nonzero(budgets[:chain] == budget)
            picks.append(rivals[alike % min(len(rivals), _RIVAL_ORDERS[turn])])
        return budgets, self.catalogue.nearest(levels[picks]), orders[picks]

    def goals(self, budgets: Floats, choices: Indices, cheapest: int, heat: float) -> _anneal.Goals:
        """The first ``cheapest`` chains look for the cheapest plan that is capable enough."""
        jobs, least, ones = self.jobs, self.problem.limits.min_capability, np.ones(self.width)
        limits = np.array([budgets, -np.inf * ones, self.limit * ones])
        if least and least < 1:
            limits[:2, :cheapest] = [[-np.inf], [-self.problem.limits.least_log_odds]]
        # What renewing one subsystem gains, costs and takes sets the scale of everything else.
        renewal = np.minimum(np.ptp(jobs.hazard, axis=1), 1).reshape(-1, len(self.bays)).mean(1)
        gain = renewal @ self.weights(choices) / len(renewal) + 1e-200
        cost, time = (np.ptp(table, axis=1).mean() + 1e-100 for table in (jobs.cost, jobs.time))
        return _anneal.Goals(limits, np.array([gain / cost, ones, 8 * gain / time]), gain * heat)

    def anneal(self, front: Front, turn: int) -> None:
        """One round. Extra chains go to the two ends of the front, which planners ask for most."""
        low, high, stays = (
            self.width // 16,
            self.width * 3 // (8 if self.few else 32),
            len(self.jobs.sizes),
        )
        along = np.pad(np.linspace(0, 1, self.width - low - high), (low, high), "edge")
        budgets, choices, orders = self.starts(front, along, turn)
        steps = min(_STEPS_PER_STAY * stays, _WORK / (stays * self.width)) * self.options.effort
        # With few steps for each stay, a chain cannot afford to melt its start.
        heat = 0.05 * min(1, steps / (_STEPS_PER_STAY * stays))
        goals = self.goals(budgets, choices, low, heat)
        start, order = choices.T.astype(np.int32), orders.T.astype(np.int32)
        unset = np.full(goals.prices.shape, np.inf)
        chains = _anneal.Chains(
            start, order, 0 * goals.prices, goals.prices, unset[0], start, order
        )
        keys = _random.keys(self.options.seed, turn * self.width + np.arange(self.width))
        stops = np.unique(np.linspace(0, steps + 1, 21).astype(int))
        for first, last in pairwise(stops):
            span = np.array([first, last, stops[-1]])
            chains = _anneal.advance(
                self.problem.structure, self.bays, self.jobs, goals, keys, chains, span
            )
            jax.block_until_ready(chains)
            done = (turn + last / stops[-1]) / len(_RIVAL_ORDERS)
            self.options.progress("Fitting plans in the time", done)
        levels = self.catalogue.levels(np.asarray(chains.best_choices).T)
        times = self.problem.station_times(levels)
        self.offer(levels, timetables(times, np.asarray(chains.best_order).T, self.bays))


def fitted_in_time(
    problem: ProblemData, front: Front, plans: Sequence[Plan], options: Options
) -> tuple[Front, Callable[[Levels], Indices], bool]:
    """A front of plans within the budget and the time.

    Args:
        problem: The problem.
        front: Its front without the time limit.
        plans: Some plans of that front.
        options: The seed, the effort and the progress.

    Returns:
        The front, a way to ask for orders that show that its plans fit, and whether Ctrl-C cut
        the search short.
    """
    with jax.enable_x64(True):
        fitter = _Fitter(problem, options)
        units = {name: unit for unit, name in enumerate(problem.units)}
        for plan in (plan for plan in plans if not {"budget", "max_time"} & {*plan.broken_limits}):
            fitter.orders[plan.levels.tobytes()] = np.array([units[name] for name in plan.order])
        interrupted = False
        try:
            fitter.try_plans(problem.actions.least(problem.actions.time)[None])
            if not fitter.few:
                fitter.price(front)
            for turn in range(len(_RIVAL_ORDERS)):
                fitter.anneal(front, turn)
        except KeyboardInterrupt:
            interrupted = True
    return fitter.found().undominated(), fitter.orders_of, interrupted
