"""The exact program within a budget: which of its methods a fleet gets, and in what order.

A small fleet gets its complete front. For a larger pool, prices find the plans, and branch and
bound proves those that are returned. Beyond that, all is done on hulls, and a bound gives the gap.
"""

from dataclasses import dataclass

import jax
import numpy as np

from jaxfleet._core import Progress, silent
from jaxfleet.instance import Instance
from jaxfleet.problem import Limits
from jaxfleet.solve.exact._complete import Completer
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._merge import Node
from jaxfleet.solve.exact._on_hulls import on_hulls
from jaxfleet.solve.exact._plan_by_plan import plan_by_plan
from jaxfleet.solve.exact._run import ExactRun
from jaxfleet.solve.fronts import Solution

# The share of a complete merge's work that is no more than proving the plans one by one would take.
QUICK_MERGE = 0.02


@dataclass(frozen=True)
class Sizes:
    """Up to which sizes each method is tried, at effort 1.

    Attributes:
        few_units: Branch and bound is for pools of so many, or with ``few_columns`` of numbers of
            failures that matter. Others leave it too many states.
        most_units: With more, or more than ``most_points`` in a typical unit's front, tables of
            complete fronts give away more than hulls do.
        low_effort: That of a first look, and after Ctrl-C.
    """

    few_units: int = 40
    few_columns: int = 4
    most_units: int = 150
    most_points: int = 3000
    low_effort: float = 0.05


_SETTINGS = Sizes()


def exact_front(
    instance: Instance, limits: Limits, count: int | None, effort: float, progress: Progress
) -> Solution:
    """Plan within ``limits``, with the effort spent on ``count`` plans; on all, for ``None``."""
    run = ExactRun(instance, limits, count, effort, progress)
    with jax.enable_x64(True):
        try:
            return _on_complete_fronts(run) or on_hulls(run)._replace(solver="hulls")
        except KeyboardInterrupt:
            return _so_far(run)._replace(interrupted=True, solver="hulls")


def first_look(
    instance: Instance, limits: Limits, count: int | None, progress: Progress
) -> Solution:
    """Good plans within the budget in moments, with only the bound that comes with their prices."""
    run = ExactRun(instance, limits, count, _SETTINGS.low_effort, progress)
    with jax.enable_x64(True):
        try:
            return on_hulls(run, tight=False)._replace(solver="hulls")
        except KeyboardInterrupt:
            return _so_far(run)._replace(interrupted=True, solver="hulls")


def fits_tables(units: Fronts) -> bool:
    """Whether a pool is bounded better from its units' complete fronts than from their hulls."""
    return len(units.sizes) <= _SETTINGS.most_units and bool(
        np.median(units.sizes) <= _SETTINGS.most_points
    )


def _on_complete_fronts(run: ExactRun) -> Solution | None:
    """``None`` where the fronts of the units or the pools are too large."""
    completer = Completer(run)

    def merged(front: Fronts | None) -> Solution | None:
        return None if front is None else run.whole(front)._replace(solver="merge")

    if len(run.pools) > 1:
        return merged(completer.fleet())
    (pool,) = run.pools
    if (units := completer.units(pool)) is None:
        return None
    few_columns = Node(np.array(pool.units), pool.required).columns <= _SETTINGS.few_columns
    few_units = len(pool.units) <= _SETTINGS.few_units * max(run.effort, 1) ** 0.5
    branching = fits_tables(units) and run.count is not None and (few_columns or few_units)
    whole = merged(completer.pool(units, pool.required, QUICK_MERGE if branching else 1))
    if whole or not fits_tables(units):
        return whole
    outcome = plan_by_plan(run, units, pool.required, branching)._replace(solver="branch-and-bound")
    if not branching or (outcome.proof and outcome.proof.complete):
        return outcome
    return merged(completer.pool(units, pool.required)) or outcome


def _so_far(run: ExactRun) -> Solution:
    """After Ctrl-C: the plans in hand. If there are none yet, prices find some in moments."""
    run.progress = silent
    if run.allocator is None or not len(run.allocator.front):
        run.effort = min(run.effort, _SETTINGS.low_effort)
        return on_hulls(run, tight=False)
    sure = Fronts.from_risks(np.zeros(1), np.zeros(1))
    return run.outcome(run.affordable(run.allocator.front), sure, sure[:0], complete=False)
