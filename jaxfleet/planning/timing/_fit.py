"""From plans that keep each station's load within its capacity to plans that fit in the time.

With many units the makespan is little more than the heaviest load, and what is late is trimmed.
A plan that is far too late is also planned again with a margin off the time. With few operations,
chains anneal over the work and the order together.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.planning._evaluate import makespans_in, scored
from jaxfleet.planning._front import Orders
from jaxfleet.planning._options import FEWEST_FITTED
from jaxfleet.planning._selection import spread
from jaxfleet.planning.limits._batches import Batched, Found, Planner, Wishes, rows
from jaxfleet.planning.limits._waves import Waves
from jaxfleet.planning.prices._menu import QUIET, Goals
from jaxfleet.planning.timing._rounds import Annealer
from jaxfleet.planning.timing._trim import Times, trimmed
from jaxfleet.scheduling._schedule import schedule_many

_SCHEDULING_EFFORT = 1 / 8
# Trimming alone mends an overrun of this share of the time. More can win back no more than that.
_SMALL_OVERRUN = 0.025
_HOPELESS = 0.2  # A plan that is later than this share of the time is not trimmed at all.
# The share of its overrun that a plan's loads come down by, and further tries for the two ends.
_MARGIN, _MARGINS_AT_THE_ENDS = 0.7, np.array([0, 0.25, 0.45, 0.6, 0.8, 1, 1.2])
# Rounds of margins; and at effort 1, the plans in one times their operations and their bays.
_ROUNDS, _ROUND_WORK = 4, 5e5


def _trim(layout: Any, shared: Any, goals: tuple[Any, ...], *by_plan: jax.Array) -> jax.Array:
    return trimmed(layout, shared, Goals(*goals), *by_plan)


def _trimming(planner: Planner) -> Batched:
    problem, choices = planner.problem, planner.choices
    operation = problem.unit_of * len(problem.stations) + problem.station_of
    visited = (choices.level > 0) | (not problem.skip_idle_stations)
    figures = choices.laid_out(problem.actions.time), visited, problem.setup_time.ravel()
    time, visits, setup = (np.asarray(x, np.float32)[..., None] for x in figures)
    goals, levels, prices = planner.example
    is_load = np.isin(np.arange(prices.relative.size), 1 + np.flatnonzero(planner.capacities.bays))
    times = Times(time, visits, operation[choices.order].astype(np.int32), setup, is_load[:, None])
    order = np.zeros((1, len(problem.units)), np.int32)
    example = goals, levels, prices.relative, order, prices.log_scale
    layout = problem.structure, problem.bays
    return Batched(_trim, layout, (planner.menu, times), example, planner.width)


class Fitter:
    """Collects plans that are within all the limits, each with an order that shows it.

    Attributes:
        front: Those that no other beats.
    """

    def __init__(self, waves: Waves) -> None:
        self._waves, self._planner = waves, (planner := waves.planner)
        self._problem, self._options = (problem := planner.problem), planner.options
        self._orders: dict[bytes, Indices] = {}
        self.front = waves.front[:0]
        # With few operations, annealing does better than trimming.
        self._trim = None if Annealer.suits(problem, far_too_late=False) else _trimming(planner)

    def orders_of(self, levels: Levels) -> Indices:
        """The orders in which some of the plans fit."""
        return np.array([self._orders[row.astype(np.int32).tobytes()] for row in levels])

    def offer(self, levels: Levels, orders: Indices) -> Floats:
        """Keep those of some plans that fit in their orders. Returns all their makespans."""
        makespans, planner = makespans_in(self._problem, levels, orders), self._planner
        fits = makespans <= self._problem.limits.most_time
        fits &= (planner.takes(levels) <= planner.most).all(1)
        for plan in np.flatnonzero(fits):
            self._orders.setdefault(levels[plan].astype(np.int32).tobytes(), orders[plan])
        self.front = self.front.joined(scored(self._problem, levels[fits]))
        return makespans

    def _scheduled(self, levels: Levels) -> Indices:
        problem, options = self._problem, self._options
        schedules = schedule_many(
            problem.station_times(levels),
            problem.bays,
            seed=options.seed,
            effort=_SCHEDULING_EFFORT * options.effort,
            target=problem.limits.most_time,
            progress=lambda _, done: options.progress("Fitting the plans", done / 2),
        )
        return np.array([schedule.order for schedule in schedules])

    def later_deadlines(self) -> Iterator[tuple[float, Floats]]:
        """Some additions to ``max_time``, and what each adds to the budget and the capacities."""
        actions, setup = self._problem.actions, self._problem.setup_time
        longest = (actions.time * actions.allowed).max(1).mean() + setup.mean()
        for more in np.unique([1, max(np.ceil(longest), 1)]):
            yield more, more * np.append(0, self._planner.capacities.bays)

    def refitted(
        self, wishes: Wishes, start: Found, orders: Orders, more_time: Floats | float = 0
    ) -> tuple[Levels, Floats]:
        """Some plans trimmed to fit in their orders, perhaps in more time; and their makespans."""
        if self._trim is None:
            return start.levels, self.offer(start.levels, orders)
        planner = self._planner
        most_time = np.broadcast_to(self._problem.limits.most_time + more_time, len(orders))
        found = self._trim(
            planner.goals(wishes),
            planner.choices.rows_of(start.levels),
            start.prices.relative,
            orders.astype(np.int32),
            most_time.astype(np.float32),
            tick=lambda done: self._options.progress("Fitting the plans", (1 + done) / 2),
        )
        levels = planner.choices.levels_of(found)
        return levels, self.offer(levels, orders)

    def _fit(self, wishes: Wishes, start: Found) -> Floats:
        """Schedule some plans, and trim all but the hopeless. Returns their first makespans."""
        orders = self._scheduled(start.levels)
        makespans = self.offer(start.levels, orders)
        hopeful = makespans <= (1 + _HOPELESS) * self._problem.limits.most_time
        if (hopeful := hopeful & (self._planner.takes(start.levels) <= wishes.most).all(1)).any():
            self.refitted(rows(wishes, hopeful), rows(start, hopeful), orders[hopeful])
        return makespans

    def _with_margins(
        self, wishes: Wishes, levels: Levels, makespans: Floats, shares: Floats
    ) -> Found:
        """New plans, whose heaviest loads are lighter by some shares of the old ones' overruns."""
        planner, most_time = self._planner, self._problem.limits.most_time
        per_hour = np.append(0, planner.capacities.bays)
        loads = per_hour > 0
        spare = (planner.most - planner.takes(levels))[:, loads] / per_hour[loads]
        spare = spare.min(1, initial=most_time)
        margins = spare + shares * (most_time - spare) * (1 - most_time / makespans)
        least = np.append(0, planner.capacities.least.sum(0) * (1 + 1e-6))
        narrower = np.maximum(wishes.most - np.outer(margins, per_hour), least)
        wishes = wishes._replace(
            most=np.where(loads, narrower, wishes.most), noise=QUIET + 0 * shares
        )
        return planner.plan(wishes, partial(self._options.progress, "Planning with a margin"))

    def run(self, hasty: bool) -> None:
        """From the best plans of the waves."""
        waves, problem = self._waves, self._problem
        actions, limits = problem.actions, problem.limits
        quickest = actions.quickest[None]
        self.offer(quickest, self._scheduled(quickest))
        if not len(waves.front):
            return
        count = self._options.plans_to_fit
        wishes, plans = waves.wishes_for(spread(waves.front.within(limits) or waves.front, count))
        makespans = self._fit(wishes, waves.with_prices(plans))
        if hasty or makespans.max() <= limits.most_time:
            return
        if self._trim is None:
            self._anneal()
            return

        effort = self._options.effort
        far_too_late = limits.most_time * (1 + _SMALL_OVERRUN / max(effort, 1))
        affordable = int(effort * _ROUND_WORK / len(problem.units) / sum(problem.bays))
        late = np.flatnonzero(makespans > far_too_late)
        anneals = Annealer.suits(problem, far_too_late=len(late) > 0)
        late = late[:: -(-len(late) // max(affordable, FEWEST_FITTED)) or 1]
        ends = np.unique([0, len(plans) - 1] if limits.min_capability else [len(plans) - 1])
        ends = ends[makespans[ends] > limits.most_time].repeat(len(_MARGINS_AT_THE_ENDS))
        shares = np.append(np.full(len(late), _MARGIN), np.resize(_MARGINS_AT_THE_ENDS, len(ends)))
        again = np.append(late, ends)
        for _ in range(1 if anneals else _ROUNDS):
            if not len(again):
                break
            wishes = rows(wishes, again)
            found = self._with_margins(wishes, plans[again], makespans[again], shares)
            plans, makespans = found.levels, self._fit(wishes, found)
            again = np.flatnonzero(makespans > (1 + _HOPELESS / 2) * limits.most_time)
            shares = np.ones(len(again))
        if anneals:
            self._anneal()

    def _anneal(self) -> None:
        loose = self._waves.front.all_levels()
        with jax.enable_x64(True):
            annealer = Annealer(self._planner, np.vstack([loose, self._timely()[0]]))
            for turn in range(annealer.ROUNDS):
                self.offer(*annealer.round(turn, loose, *self._timely()))

    def _timely(self) -> tuple[Levels, Indices]:
        """All the plans that fit, and their orders."""
        levels = np.frombuffer(b"".join(self._orders), np.int32)
        orders = np.array([*self._orders.values()])
        return levels.reshape(len(orders), len(self._problem.unit_of)), orders
