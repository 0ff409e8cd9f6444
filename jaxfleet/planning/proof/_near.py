"""A bound that is tight near some given plans, for a caller that has its own plans already."""

from collections.abc import Callable

import numpy as np

from jaxfleet._core._progress import silent
from jaxfleet.planning._front import Front
from jaxfleet.planning.proof._allocate import Allocator
from jaxfleet.planning.proof._bound import pool_bound
from jaxfleet.planning.proof._complete import Completer
from jaxfleet.planning.proof._fronts import Fronts
from jaxfleet.planning.proof._hulls import most_flexible_first
from jaxfleet.planning.proof._knapsack import in_series_on_a_grid, knapsack_bound, lower_of
from jaxfleet.planning.proof._on_hulls import batched_and_alone, tightened
from jaxfleet.planning.proof._planner import QUICK_MERGE, fits_tables
from jaxfleet.planning.proof._suffixes import Suffixes
from jaxfleet.planning.proof._task import Task
from jaxfleet.planning.proof._tiers import pool_hulls, unit_hulls
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import Limits

_LEAST_TOP = 1e-9  # of a unit's dearest plan, which is counted in the table's cells
# One pool of several has a fine grid up to so many equal shares of the cost, and a coarse one.
_SHARES = np.array([2.2, 7])


def _quiet(_: float) -> None:
    """The caller shows the progress."""


def _complete(task: Task, wanted: Fronts) -> Fronts | None:
    return Completer(task, QUICK_MERGE / 10).fleet()


def _by_tables(task: Task, wanted: Fronts) -> Fronts | None:
    units = Completer(task).units(task.pools[0]) if len(task.pools) == 1 else None
    if units is None or not fits_tables(units):
        return None
    required = task.pools[0].required
    prices = Allocator(units, required, task.pointers).prices(wanted.cost)
    top = max(wanted.cost.max() * (1 + 1e-9), _LEAST_TOP * units.cost.max())
    ordered = units.select(most_flexible_first(units, prices))
    table = Suffixes(ordered, required, top, prices, task.effort, _quiet, only_whole=True)
    return lower_of(knapsack_bound(units, required, task.slack, wanted), table.step_function())


def _on_hulls(task: Task, wanted: Fronts) -> Fronts:
    """Each pool's step function, and then the best sharing of the budget among those."""
    units = unit_hulls(task.structure, task.components, task.effort, task.pointers, _quiet)
    together, alone = batched_and_alone(task.pools)
    step_bounds = []
    if len(together):
        pools = [task.pools[index] for index in together]
        lines = pool_hulls(units, pools, task.effort, task.pointers, _quiet).relaxed
        step_bounds.append(knapsack_bound(lines, len(pools), task.slack, wanted))
    for members, required in (task.pools[index] for index in alone):
        of_pool, effort = units.select(np.array(members)), task.effort / len(alone) ** 0.5
        allocator = Allocator(of_pool.incumbent, required, task.pointers)
        bound = knapsack_bound(of_pool.relaxed, required, task.slack, wanted)
        if len(task.pools) == 1:
            return tightened(bound, of_pool, required, allocator, wanted.cost, effort, _quiet)
        # Nothing says how the plans share their cost among the pools, so any price may matter.
        tops = wanted.cost.max() * np.minimum(_SHARES / len(task.pools), 1)
        for top in np.unique(tops[tops > 0]):
            prices = allocator.prices(np.array([0, top + of_pool.alive.sum()]))
            bound = lower_of(
                bound, pool_bound(of_pool.relaxed, required, top, prices, effort, _quiet)
            )
        step_bounds.append(bound)
    return step_bounds[0] if len(step_bounds) == 1 else in_series_on_a_grid(step_bounds, task.slack)


class Bounder:
    """Bounds one fleet under several tables of cost. A method that fails is not tried again."""

    def __init__(self, on_hulls_only: bool, effort: float) -> None:
        self._effort = effort
        self._methods: list[Callable[[Task, Fronts], Fronts | None]] = (
            [_on_hulls] if on_hulls_only else [_complete, _by_tables, _on_hulls]
        )

    def near(self, problem: ProblemData, budget: float, plans: Front) -> Front:
        """A step function above all plans within the ``budget``, tight near the given ones."""
        task = Task(problem, Limits(budget), 1, self._effort, silent)
        extra = np.clip(plans.cost - problem.actions.mandatory_cost, 0, task.top)
        nothing = np.zeros(len(plans), np.int64)
        wanted = Fronts(nothing, extra, plans.capability[:, None], plans.risk[:, None], nothing)
        while (bound := self._methods[0](task, wanted)) is None:
            self._methods.pop(0)
        return task.rounded_down(bound)
