"""Finding the plans that cost a little more, or do a little less, and fit in the time."""

from functools import partial

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.planning._front import Front
from jaxfleet.planning._options import Options
from jaxfleet.planning.priced._solver import Solver
from jaxfleet.planning.priced._sweep import Sweep
from jaxfleet.planning.timing._margins import with_margins
from jaxfleet.planning.timing._rounds import Annealer
from jaxfleet.scheduling._schedule import schedule_many
from jaxfleet.scheduling._timetable import timetables

_TRIED_AS_THEY_ARE = 8  # plans of the front that heeds only the stations' loads
# Annealing can win back no more than the overrun, and is not worth it for this share of the time.
_SMALL_OVERRUN = 0.025
_SCHEDULING_EFFORT = 1 / 8


class Fitter:
    """Collects plans of modes that are within all the limits, each with an order that shows it."""

    def __init__(self, solver: Solver, options: Options) -> None:
        self._solver, self._options = solver, options
        self._found: dict[bytes, Indices] = {}

    @property
    def plans(self) -> Indices:
        """All that fit."""
        plans = np.frombuffer(b"".join(self._found), np.int64)
        return plans.reshape(len(self._found), len(self._solver.modes.firsts))

    @property
    def front(self) -> Front:
        """The best of them."""
        return self._solver.front(self.plans).undominated()

    def orders_of(self, levels: Levels) -> Indices:
        """The orders in which some of them fit."""
        return np.array([self._found[self._solver.modes.plan(row).tobytes()] for row in levels])

    def offer(self, plans: Indices, orders: Indices | None = None) -> tuple[Floats, Indices]:
        """Schedule some plans and keep those that fit. Returns how late each is, and its order."""
        solver, problem = self._solver, self._solver.problem
        times, limit = problem.station_times(solver.modes.levels(plans)), problem.limits.most_time
        if orders is None:
            seed, effort = self._options.seed, _SCHEDULING_EFFORT * self._options.effort
            schedules = schedule_many(times, problem.bays, seed=seed, effort=effort, target=limit)
        else:
            schedules = timetables(times, orders, problem.bays)
        overrun = np.array([schedule.makespan - limit for schedule in schedules])
        for index in np.intersect1d(solver.within(plans), np.flatnonzero(overrun <= 0)):
            self._found.setdefault(plans[index].astype(np.int64).tobytes(), schedules[index].order)
        return overrun, np.array([schedule.order for schedule in schedules])

    def run(self, sweep: Sweep, hasty: bool) -> None:
        """From a sweep's plans, which keep each station's load within its capacity."""
        solver, options = self._solver, self._options
        quickest = solver.modes.best(-solver.modes.time - 1e-12 * solver.modes.cost)
        tried = np.linspace(0, len(sweep.plans) - 1, min(len(sweep.plans), _TRIED_AS_THEY_ARE))
        self.offer(np.vstack([quickest, sweep.plans[tried.astype(int)]]))
        if hasty or not len(sweep.plans):
            return
        annealer = Annealer(solver, options)
        if annealer.few:
            sweep.refine(min(options.count or 2, 2), lambda _: None)
        else:
            tick = partial(options.progress, "Fitting the plans")
            overrun = with_margins(sweep, self.offer, options.count, tick)
            if overrun * max(options.effort, 1) <= _SMALL_OVERRUN * solver.problem.limits.most_time:
                return
        for turn in range(annealer.ROUNDS):
            orders = np.array([*self._found.values()])
            self.offer(*annealer.round(turn, sweep.plans, self.plans, orders))
