"""The exact planner: which of its methods a fleet gets, and in what order.

A small fleet gets its complete front. For a larger pool, prices find the plans, and branch and
bound proves those that are returned. Beyond that, all is done on hulls, and a bound gives the gap.
"""

from contextlib import suppress

import jax
import numpy as np

from jaxfleet._core._progress import Progress, silent
from jaxfleet.planning._front import StageOne
from jaxfleet.planning.exact._complete import Completer
from jaxfleet.planning.exact._fronts import Fronts
from jaxfleet.planning.exact._merge import Node, TooManyStatesError
from jaxfleet.planning.exact._on_hulls import on_hulls
from jaxfleet.planning.exact._plan_by_plan import plan_by_plan
from jaxfleet.planning.exact._task import Task
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import Limits

# The share of a complete merge's work that is no more than proving the plans one by one would take.
QUICK_MERGE = 0.02
# At effort 1, branch and bound is tried on pools of so many units, or with so few numbers of
# failures that matter. Others leave it too many states.
_FEW_UNITS, _FEW_COLUMNS = 40, 4
# With more units, or more points in a typical unit's front, tables of complete fronts give away
# more than hulls do.
_MOST_UNITS, _MOST_POINTS = 150, 3000
_HASTY = 0.05  # the effort after Ctrl-C


def exact_front(
    problem: ProblemData, limits: Limits, count: int | None, effort: float, progress: Progress
) -> StageOne:
    """Plan within ``limits``, with the effort spent on ``count`` plans; on all, for ``None``."""
    task = Task(problem, limits, count, effort, progress)
    with jax.enable_x64(True):
        try:
            with suppress(TooManyStatesError):
                return _on_complete_fronts(task)
            return on_hulls(task)
        except KeyboardInterrupt:
            return _so_far(task)._replace(interrupted=True)


def fits_tables(units: Fronts) -> bool:
    """Whether a pool is bounded better from its units' complete fronts than from their hulls."""
    return len(units.sizes) <= _MOST_UNITS and bool(np.median(units.sizes) <= _MOST_POINTS)


def _on_complete_fronts(task: Task) -> StageOne:
    """Raises ``TooManyStatesError`` where the fronts of the units or the pools are too large."""
    completer = Completer(task)
    if len(task.pools) > 1:
        return task.whole(completer.fleet())
    (pool,) = task.pools
    units, size = completer.units(pool), len(pool.units)
    few_columns = Node(np.array(pool.units), pool.required).columns <= _FEW_COLUMNS
    by_plan = fits_tables(units)
    few_units = size <= _FEW_UNITS * max(task.effort, 1) ** 0.5
    branching = by_plan and task.count is not None and (few_columns or few_units)
    with suppress(TooManyStatesError):
        return task.whole(completer.pool(units, pool.required, QUICK_MERGE if branching else 1))
    if not by_plan:
        raise TooManyStatesError
    outcome = plan_by_plan(task, units, pool.required, branching)
    if branching and not (outcome.proof and outcome.proof.complete):
        with suppress(TooManyStatesError):
            return task.whole(completer.pool(units, pool.required))
    return outcome


def _so_far(task: Task) -> StageOne:
    """After Ctrl-C: the plans in hand. If there are none yet, prices find some in moments."""
    task.progress = silent
    if task.allocator is None or not len(task.allocator.front):
        task.effort = min(task.effort, _HASTY)
        return on_hulls(task, tight=False)
    sure = Fronts.from_risks(np.zeros(1), np.zeros(1))
    return task.outcome(task.affordable(task.allocator.front), sure, sure[:0], complete=False)
