"""A bound that is tight near some given plans, for a caller that has its own plans already."""

from collections.abc import Callable

import numpy as np

from jaxfleet._core import silent
from jaxfleet.instance import Instance
from jaxfleet.problem import Limits
from jaxfleet.solve.exact._allocate import Allocator
from jaxfleet.solve.exact._complete import Completer
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._hulls import most_flexible_first
from jaxfleet.solve.exact._knapsack import in_series_on_a_grid, knapsack_bound, lower_of
from jaxfleet.solve.exact._methods import QUICK_MERGE, fits_tables
from jaxfleet.solve.exact._on_hulls import batched_and_alone, tightened
from jaxfleet.solve.exact._pool_bound import pool_bound
from jaxfleet.solve.exact._run import ExactRun
from jaxfleet.solve.exact._suffixes import Suffixes
from jaxfleet.solve.exact._tiers import pool_hulls, unit_hulls
from jaxfleet.solve.fronts import Front

_LEAST_TOP = 1e-9  # of a unit's dearest plan, which is counted in the table's cells
# One pool of several has a fine grid up to so many equal shares of the cost, and a coarse one.
_SHARES = np.array([2.2, 7])


def _quiet(_: float) -> None:
    """The caller shows the progress."""


def _complete(run: ExactRun, wanted: Fronts) -> Fronts | None:
    return Completer(run, QUICK_MERGE / 10).fleet()


def _by_tables(run: ExactRun, wanted: Fronts) -> Fronts | None:
    units = Completer(run).units(run.pools[0]) if len(run.pools) == 1 else None
    if units is None or not fits_tables(units):
        return None
    required = run.pools[0].required
    prices = Allocator(units, required, run.pointers).prices(wanted.cost)
    top = max(wanted.cost.max() * (1 + 1e-9), _LEAST_TOP * units.cost.max())
    ordered = units.select(most_flexible_first(units, prices))
    table = Suffixes(ordered, required, top, prices, run.effort, _quiet, only_whole=True)
    return lower_of(knapsack_bound(units, required, run.slack, wanted), table.step_function())


def _on_hulls(run: ExactRun, wanted: Fronts) -> Fronts:
    """Each pool's step function, and then the best sharing of the budget among those."""
    units = unit_hulls(run.structure, run.components, run.effort, run.pointers, _quiet)
    together, alone = batched_and_alone(run.pools)
    step_bounds = []
    if len(together):
        pools = [run.pools[index] for index in together]
        lines = pool_hulls(units, pools, run.effort, run.pointers, _quiet).relaxed
        step_bounds.append(knapsack_bound(lines, len(pools), run.slack, wanted))
    for members, required in (run.pools[index] for index in alone):
        of_pool, effort = units.select(np.array(members)), run.effort / len(alone) ** 0.5
        allocator = Allocator(of_pool.incumbent, required, run.pointers)
        bound = knapsack_bound(of_pool.relaxed, required, run.slack, wanted)
        if len(run.pools) == 1:
            return tightened(bound, of_pool, required, allocator, wanted.cost, effort, _quiet)
        # Nothing says how the plans share their cost among the pools, so any price may matter.
        tops = wanted.cost.max() * np.minimum(_SHARES / len(run.pools), 1)
        for top in np.unique(tops[tops > 0]):
            prices = allocator.prices(np.array([0, top + of_pool.alive.sum()]))
            bound = lower_of(
                bound, pool_bound(of_pool.relaxed, required, top, prices, effort, _quiet)
            )
        step_bounds.append(bound)
    return step_bounds[0] if len(step_bounds) == 1 else in_series_on_a_grid(step_bounds, run.slack)


class Bounder:
    """Bounds one fleet under several tables of cost. A method that fails is not tried again."""

    def __init__(self, on_hulls_only: bool, effort: float) -> None:
        self._effort = effort
        self._methods: list[Callable[[ExactRun, Fronts], Fronts | None]] = (
            [_on_hulls] if on_hulls_only else [_complete, _by_tables, _on_hulls]
        )

    def near(self, instance: Instance, budget: float, plans: Front) -> Front:
        """A step function above all plans within the ``budget``, tight near the given ones."""
        run = ExactRun(instance, Limits(budget), 1, self._effort, silent)
        extra = np.clip(plans.cost - instance.mandatory_cost, 0, run.top)
        nothing = np.zeros(len(plans), np.int64)
        wanted = Fronts(nothing, extra, plans.capability[:, None], plans.risk[:, None], nothing)
        while (bound := self._methods[0](run, wanted)) is None:
            self._methods.pop(0)
        return run.rounded_down(bound)
