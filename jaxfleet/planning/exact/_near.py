"""A bound that is tight near some given plans, for a caller that has its own plans already."""

from collections.abc import Callable

import numpy as np

from jaxfleet._core._progress import silent
from jaxfleet.planning._front import Front, StageOne
from jaxfleet.planning.exact._allocate import Allocator
from jaxfleet.planning.exact._complete import Completer
from jaxfleet.planning.exact._fronts import Fronts
from jaxfleet.planning.exact._hulls import most_flexible_first
from jaxfleet.planning.exact._knapsack import knapsack_bound, lower_of
from jaxfleet.planning.exact._merge import TooManyStatesError
from jaxfleet.planning.exact._on_hulls import hulls_of_parts, tightened
from jaxfleet.planning.exact._planner import QUICK_MERGE, fits_tables
from jaxfleet.planning.exact._suffixes import Suffixes
from jaxfleet.planning.exact._task import Task
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import Limits

_LEAST_TOP = 1e-9  # of a unit's dearest plan, which is counted in the table's cells


def _quiet(_: float) -> None:
    """The caller shows the progress."""


def _complete(task: Task, wanted: Fronts) -> StageOne:
    return task.whole(Completer(task, QUICK_MERGE / 10).fleet())


def _by_tables(task: Task, wanted: Fronts) -> StageOne:
    if len(task.pools) > 1:
        raise TooManyStatesError
    units, required = Completer(task).units(task.pools[0]), task.pools[0].required
    if not fits_tables(units):
        raise TooManyStatesError
    allocator = Allocator(units, required, task.pointers)
    prices, top = allocator.prices(wanted.cost), wanted.cost.max() * (1 + 1e-9)
    top = max(top, _LEAST_TOP * units.cost.max())
    ordered = units.select(most_flexible_first(units, prices))
    table = Suffixes(ordered, required, top, prices, task.effort, _quiet, only_whole=True)
    bound = lower_of(knapsack_bound(units, required, task.slack, wanted), table.staircase())
    return _with_plans(task, allocator, wanted, bound)


def _on_hulls(task: Task, wanted: Fronts) -> StageOne:
    parts, required = hulls_of_parts(task, tight=True)
    allocator = Allocator(parts.incumbent, required, task.pointers)
    bound = knapsack_bound(parts.relaxed, required, task.slack, wanted)
    if required < len(parts.alive):
        costs = wanted.cost
        bound = tightened(bound, parts.relaxed, required, allocator, costs, task.effort, _quiet)
    return _with_plans(task, allocator, wanted, bound)


def _with_plans(task: Task, allocator: Allocator, wanted: Fronts, bound: Fronts) -> StageOne:
    allocator.spend(wanted.cost)
    return task.outcome(allocator.front, bound, bound[:0], complete=False)


class Bounder:
    """Bounds one fleet under several tables of cost. A method that fails is not tried again."""

    def __init__(self, in_series: bool, effort: float) -> None:
        self._effort = effort
        self._methods: list[Callable[[Task, Fronts], StageOne]] = (
            [_on_hulls] if in_series else [_complete, _by_tables, _on_hulls]
        )

    def near(self, problem: ProblemData, budget: float, plans: Front) -> StageOne:
        """A proof for all within the ``budget``, and some plans of about the given plans' costs."""
        task = Task(problem, Limits(budget), 1, self._effort, silent)
        extra = np.clip(plans.cost - problem.actions.mandatory_cost, 0, task.top)
        nothing = np.zeros(len(plans), np.int64)
        wanted = Fronts(nothing, extra, plans.capability[:, None], plans.risk[:, None], nothing)
        while True:
            try:
                return self._methods[0](task, wanted)
            except TooManyStatesError:
                self._methods.pop(0)
