"""Rounds of annealing: each chain's goal, and the plan and the order that it starts from.

Modes get tailored to the order that a chain starts from, and after that it rarely accepts another.
So with few units the chains start from many orders, and each round goes on with the better ones.
"""

from functools import cached_property
from itertools import pairwise

import jax
import numpy as np

from jaxfleet._core import _random
from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import Front, odds
from jaxfleet.planning._selection import progress_along
from jaxfleet.planning.limits._batches import Planner
from jaxfleet.planning.timing import _anneal
from jaxfleet.planning.timing._modes import MOST_MODES, Modes
from jaxfleet.problem._data import ProblemData

# So few operations are always annealed, and up to so many where the plans are far too late.
_FEW_OPERATIONS, _MOST_OPERATIONS = 100, 400
_RIVAL_ORDERS = (16, 6, 2)  # for each budget, in each round
_STEPS_AN_OPERATION = 600
_WORK = 4e8  # operations times chains times steps, in a round at effort 1
# What breaking a limit costs at first, beside the gain of a typical piece of work.
_TIME_PRICE, _RESOURCE_PRICE = 8, 2
_MODES_IN_A_STEP = 64  # The table is padded to a multiple, so that its shape rarely changes.
_INSIDE = 1 - 1e-12  # Sums of modes round otherwise than sums of components.


class Annealer:
    """Anneals plans of modes.

    Attributes:
        few: Whether the operations are so few that the chains can afford to start afresh.
    """

    ROUNDS = len(_RIVAL_ORDERS)

    def __init__(self, planner: Planner, known: Levels) -> None:
        """Every plan that is to be a start must be ``known``, or come from a round."""
        self._problem, self._options = (problem := planner.problem), planner.options
        self._capacities = planner.capacities
        self._modes = Modes(problem, planner.capacities, known)
        self._floor, leading = problem.actions.mandatory_cost, self._modes.leading
        dearest = problem.actions.most_extra_cost.sum()
        self._top = min(problem.slack, float(dearest) * (1 + 1e-9)) * _INSIDE
        self._operation = (
            problem.unit_of[leading] * len(problem.stations) + problem.station_of[leading]
        )
        self.few = problem.setup_time.size <= _FEW_OPERATIONS
        self._width = 256 if self.few else 64

    @staticmethod
    def suits(problem: ProblemData, far_too_late: bool) -> bool:
        """Whether annealing is worth its time."""
        return problem.setup_time.size <= (_MOST_OPERATIONS if far_too_late else _FEW_OPERATIONS)

    @cached_property
    def _table(self) -> _anneal.ModeTable:
        modes, operations = self._modes, self._problem.setup_time.size
        sizes = np.ones(operations, np.int64)
        sizes[self._operation] = mode_counts = np.bincount(modes.group)
        width = _MODES_IN_A_STEP * -(
            -max(int(mode_counts.max()), 2 * MOST_MODES) // _MODES_IN_A_STEP
        )
        rows = modes.firsts[:, None] + np.minimum(np.arange(width), mode_counts[:, None] - 1)
        columns = []
        for column in (modes.cost, modes.time, modes.hazard, modes.use):
            columns.append(np.zeros((operations, width, *column.shape[1:])))
            columns[-1][self._operation] = column[rows]
        return _anneal.ModeTable._make([*columns, sizes])

    def round(
        self, turn: int, loose: Levels, timely: Levels, orders: Indices
    ) -> tuple[Levels, Indices]:
        """Each chain's best plan and its order.

        Args:
            turn: The number of the round.
            loose: A front of plans that need not fit in the time.
            timely: The plans so far that do, with their ``orders``.
        """
        # Extra chains go to the two ends of the front, which planners ask for most.
        low, high = self._width // 16, self._width * 3 // (8 if self.few else 32)
        along = np.pad(np.linspace(0, 1, self._width - low - high), (low, high), "edge")
        budgets, levels, orders = self._starts(turn, along, loose, timely, orders)
        plans = np.array([self._modes.plan(row) for row in levels])
        size, firsts = len(self._table.sizes), self._modes.firsts
        steps = min(_STEPS_AN_OPERATION * size, _WORK / (size * self._width)) * self._options.effort
        # With few steps for each operation, a chain cannot afford to melt its start.
        heat = 0.05 * min(1, steps / (_STEPS_AN_OPERATION * size))
        goals = self._goals(budgets, plans, low, heat)
        start, order = np.zeros((size, self._width), np.int32), orders.T.astype(np.int32)
        start[self._operation] = (plans - firsts).T
        unset = np.full(self._width, np.inf)
        chains = _anneal.Chains(start, order, 0 * goals.prices, goals.prices, unset, start, order)
        keys = _random.keys(self._options.seed, turn * self._width + np.arange(self._width))
        stops = np.unique(np.linspace(0, steps + 1, 21).astype(int))
        structure, bays = self._problem.structure, self._problem.bays
        for first, last in pairwise(stops):
            span = np.array([first, last, stops[-1]])
            chains = _anneal.advance(structure, bays, self._table, goals, keys, chains, span)
            jax.block_until_ready(chains)
            done = (turn + last / stops[-1]) / self.ROUNDS
            self._options.progress("Annealing", done)
        best = np.asarray(chains.best_choices)[self._operation].T + firsts
        return self._modes.levels(best), np.asarray(chains.best_order).T

    def _budgets(self, front: Front, along: Floats) -> Floats:
        """Budgets beyond the mandatory work, along the part of a front that is capable enough."""
        good = front[self._problem.limits.capable(front.capability)]
        spread_over = good if len(good) > 1 else front
        costs = np.interp(
            along, progress_along(spread_over.cost, spread_over.capability), spread_over.cost
        )
        extra = np.minimum(costs * (1 + 1e-12) - self._floor, self._top)
        return np.where(along < 1, extra, self._top)

    def _starts(
        self, turn: int, along: Floats, loose: Levels, timely: Levels, orders: Indices
    ) -> tuple[Floats, Levels, Indices]:
        """Each chain's budget, plan and order: one of the best plans so far, of rival orders."""
        front = scored(self._problem, loose)
        if not len(timely) or (self.few and not turn):
            budgets = self._budgets(front, along)
            best = np.searchsorted(front.cost - self._floor, budgets, "right") - 1
            random = np.random.default_rng([self._options.seed, turn])
            shuffled = random.random((self._width, len(self._problem.units))).argsort()
            return budgets, loose[np.maximum(best, 0)], shuffled
        found = scored(self._problem, timely)
        reached = self._problem.limits.capable(found.undominated().capability).sum() > 1
        budgets = self._budgets(found.undominated() if reached else front, along)
        ranked = np.argsort(-odds(found.capability, found.risk), kind="stable")
        kinds, picks = np.unique(orders, axis=0, return_inverse=True)[1].ravel(), []
        for chain, budget in enumerate(budgets):
            plans = ranked[found.cost[ranked] <= max(self._floor + budget, found.cost.min())]
            rivals = plans[np.sort(np.unique(kinds[plans], return_index=True)[1])]
            alike = np.count_nonzero(budgets[:chain] == budget)
            picks.append(rivals[alike % min(len(rivals), _RIVAL_ORDERS[turn])])
        return budgets, timely[picks], orders[picks]

    def _goals(self, budgets: Floats, plans: Indices, cheapest: int, heat: float) -> _anneal.Goals:
        """The first ``cheapest`` chains look for the cheapest plan that is capable enough."""
        table, given, ones = self._table, self._problem.limits, np.ones(self._width)
        available = self._capacities.most[: table.use.shape[2], None] * _INSIDE
        limits = np.vstack([budgets, -np.inf * ones, given.most_time * ones, available * ones])
        if given.min_capability and given.min_capability < 1:
            limits[:2, :cheapest] = [[-np.inf], [-given.least_log_odds]]
        # What renewing one subsystem gains, costs and takes sets the scale of everything else.
        renewal = np.minimum(np.ptp(table.hazard, axis=1), 1).reshape(
            self._problem.setup_time.shape
        )
        gain = renewal.mean(1) @ self._weights(plans) / len(renewal) + 1e-200
        cost, time = (np.ptp(column, axis=1).mean() + 1e-100 for column in (table.cost, table.time))
        spans = np.ptp(table.use, axis=1)
        use = spans.sum(0)[:, None] / np.count_nonzero(spans, axis=0).clip(1)[:, None] + 1e-100
        prices = gain / cost, ones, _TIME_PRICE * gain / time, _RESOURCE_PRICE * gain / use
        return _anneal.Goals(limits, np.vstack(prices), gain * heat)

    def _weights(self, plans: Indices) -> Floats:
        # A unit that is lost as things stand may still be worth saving.
        unit = self._problem.unit_of[self._modes.leading]
        hazard = np.column_stack([np.bincount(unit, self._modes.hazard[plan]) for plan in plans])
        hazard = np.minimum(hazard, 1)
        weights = np.asarray(_anneal.unit_weights(self._problem.structure, hazard))
        return np.where(weights.max(0) > 1e-100, np.maximum(weights, 0), 1)
