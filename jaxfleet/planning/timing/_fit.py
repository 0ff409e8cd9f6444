"""Finding the plans that cost a little more, or do a little less, and fit in the time."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from jaxfleet import _random
from jaxfleet.planning._front import Floats, Front, Indices, Levels, progress_along
from jaxfleet.planning._limits import capable, ceiling
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Options
from jaxfleet.planning.timing import _anneal
from jaxfleet.planning.timing._jobs import Catalogue
from jaxfleet.planning.timing._prices import priced
from jaxfleet.scheduling._schedule import schedule_many
from jaxfleet.scheduling._timetable import Schedule, timetables

_BUDGETS = 64
_FEW_STAYS = 100
_STEPS_PER_STAY = 800
_WORK = 1e9  # stays times chains times steps, in a round of annealing at effort 1
_PRICING_ROUNDS = 3


class _Fitter:
    """Collects plans that fit, each with an order that shows it."""

    def __init__(self, menu: Menu, options: Options) -> None:
        self.menu, self.options, self.bays = menu, options, menu.problem._bays
        self.limit = ceiling(menu.problem.max_time)
        self.mandatory = float(menu.cost(menu.cheapest))
        self.catalogue = Catalogue(menu)
        self.jobs = self.catalogue.jobs
        self.orders: dict[bytes, Indices] = {}

    def offer(self, levels: Levels, schedules: Sequence[Schedule]) -> None:
        affordable = self.menu.cost(levels) <= ceiling(self.menu.problem.budget)
        for row, schedule, within in zip(levels, schedules, affordable, strict=True):
            if within and schedule.makespan <= self.limit:
                self.orders.setdefault(row.tobytes(), schedule.order)

    def try_plans(self, levels: Levels, orders: Indices | None = None) -> list[Schedule]:
        times, seed = self.menu.station_times(levels), self.options.seed
        schedules = schedule_many(
            times, self.bays, seed=seed, target=self.limit, start_orders=orders
        )
        self.offer(levels, schedules)
        return schedules

    def front(self) -> Front:
        levels = np.frombuffer(b"".join(self.orders), np.int32)
        return self.menu.scored(levels.reshape(-1, len(self.menu.components))).undominated()

    def budgets(self, front: Front) -> Floats:
        """Budgets beyond the mandatory work, along the part of a front that is capable enough."""
        good = front[capable(front.capability, self.menu.problem.min_capability)]
        some = good if len(good) > 1 else front
        along = progress_along(some.cost, some.capability)
        budgets = np.interp(np.linspace(0, 1, _BUDGETS), along, some.cost) - self.mandatory
        return np.append(np.minimum(budgets[:-1] * (1 + 1e-12), self.menu.spare), self.menu.spare)

    def within(self, front: Front, budgets: Floats) -> Levels:
        """The best plan of a front within each budget."""
        return front.levels(
            np.maximum(np.searchsorted(front.cost - self.mandatory, budgets, "right") - 1, 0)
        )

    def weights(self, choices: Indices) -> Floats:
        hazard = np.take_along_axis(self.jobs.hazard, choices.T, 1)
        hazard = hazard.reshape(-1, len(self.bays), len(choices)).sum(1)
        # A unit that is lost as things stand may still be worth saving.
        weights = np.asarray(_anneal.unit_weights(self.menu.structure, np.minimum(hazard, 1)))
        return np.where(weights.max(0) > 1e-100, np.maximum(weights, 0), 1)

    def price(self, budgets: Floats, choices: Indices) -> tuple[Indices, Indices]:
        """Price station time; after each try, correct the capacities by what the schedule shows."""
        stations, weights = len(self.bays), self.weights(choices)
        least = self.jobs.time.min(1).reshape(-1, stations)
        elsewhere = np.cumsum(least, 1) - least, np.cumsum(least[:, ::-1], 1)[:, ::-1] - least
        usable = self.limit - elsewhere[0].min(0) - elsewhere[1].min(0)
        margin, orders = np.zeros(len(budgets)), None
        for done in range(_PRICING_ROUNDS):
            self.options.progress("Pricing station time", done / _PRICING_ROUNDS)
            capacity = (usable[:, None] - margin) * np.array(self.bays)[:, None]
            choices = np.asarray(priced(stations, self.jobs, weights, budgets, capacity)).T
            schedules = self.try_plans(self.catalogue.levels(choices), orders)
            orders = np.array([schedule.order for schedule in schedules])
            overrun = np.array([schedule.makespan - self.limit for schedule in schedules])
            margin += np.maximum(overrun, 0) * (1 + done)
        return choices, orders

    def anneal(self, budgets: Floats, choices: Indices, orders: Indices, turn: int) -> None:
        """Anneal from a start for each budget. Spare chains go to the two ends of the front."""
        jobs, least = self.jobs, self.menu.problem.min_capability
        stays = len(jobs.count)
        width = 256 if stays <= _FEW_STAYS else 64
        inner = np.linspace(0, _BUDGETS - 1, width * 3 // 4).round().astype(int)
        goal = np.concatenate([inner, [0] * (width // 16), [_BUDGETS - 1] * (width * 3 // 16)])
        limits = np.array([budgets[goal], np.full(width, -np.inf), np.full(width, self.limit)])
        if least and least < 1:
            limits[:2, len(inner) : len(inner) + width // 16] = [[-np.inf], [np.log(1 / least - 1)]]

        # What renewing one subsystem gains, costs and takes sets the scale of everything else.
        renewal = np.minimum(np.ptp(jobs.hazard, axis=1), 1).reshape(-1, len(self.bays)).mean(1)
        gain = (renewal @ self.weights(choices))[goal] / len(renewal) + 1e-200
        spans = [np.ptp(table, axis=1).mean() + 1e-100 for table in (jobs.cost, jobs.time)]
        prices = np.array([gain / spans[0], np.ones(width), gain / spans[1]])
        steps = (
            int(min(_STEPS_PER_STAY * stays, _WORK / (stays * width)) * (self.options.effort or 1))
            + 1
        )
        heat = (
            0.25 * min(1, steps / (_STEPS_PER_STAY * stays)) * 0.5 ** (np.arange(width) % 3 + turn)
        )
        goals = _anneal.Goals(limits, prices, gain * heat)

        start, order = choices[goal].T.astype(np.int32), orders[goal].T.astype(np.int32)
        chains = _anneal.Chains(start, order, 0 * prices, prices, gain + np.inf, start, order)
        keys = _random.keys(self.options.seed, turn * width + np.arange(width))
        stops = np.unique(np.linspace(0, steps, 21).astype(int))
        for first, last in zip(stops[:-1], stops[1:], strict=True):
            span = np.array([first, last, steps])
            chains = _anneal.advance(
                self.menu.structure, self.bays, jobs, goals, keys, chains, span
            )
            jax.block_until_ready(chains)
            self.options.progress("Fitting plans in the time", (turn + last / steps) / 2)
        levels = self.catalogue.levels(np.asarray(chains.best_choices).T)
        times = self.menu.station_times(levels)
        self.offer(levels, timetables(times, np.asarray(chains.best_order).T, self.bays))

    def orders_of(self, levels: Levels) -> Indices:
        return np.array([self.orders[row.tobytes()] for row in levels])


def fitted_in_time(
    menu: Menu, front: Front, levels: Levels, schedules: Sequence[Schedule], options: Options
) -> tuple[Front, Callable[[Levels], Indices]]:
    """A front of plans within the budget and the time, and a way to ask for orders that show it.

    Args:
        menu: The problem.
        front: Its front without the time limit.
        levels: Some plans of that front.
        schedules: Their schedules.
        options: The seed, the effort and the progress.
    """
    with jax.enable_x64(True):
        fitter = _Fitter(menu, options)
        fitter.offer(levels, schedules)
        fitter.try_plans(menu.fastest[None])
        budgets = fitter.budgets(front)
        choices = fitter.catalogue.nearest(fitter.within(front, budgets))
        if len(fitter.jobs.count) > _FEW_STAYS:
            choices, orders = fitter.price(budgets, choices)
        else:
            orders = np.array([s.order for s in fitter.try_plans(fitter.catalogue.levels(choices))])
        fitter.anneal(budgets, choices, orders, 0)
        if timely := fitter.front():
            budgets = fitter.budgets(timely)
            starts = fitter.within(timely, budgets)
            fitter.anneal(budgets, fitter.catalogue.nearest(starts), fitter.orders_of(starts), 1)
    return fitter.front(), fitter.orders_of
