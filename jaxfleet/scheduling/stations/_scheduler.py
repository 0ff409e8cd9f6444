"""The ``Scheduler`` of a problem with no people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels, Mask, Tick, selected
from jaxfleet.instance import Packing, Prices, Targets
from jaxfleet.problem import (
    Durations,
    GivenJob,
    GivenPlan,
    JointSearch,
    Loads,
    Options,
    Plan,
    ProblemData,
    checked_order,
)
from jaxfleet.scheduling.stations._bounds import lower_bound
from jaxfleet.scheduling.stations._exhaustive import FEW_UNITS
from jaxfleet.scheduling.stations._loads import station_loads
from jaxfleet.scheduling.stations._ordering import UnitOrdering
from jaxfleet.scheduling.stations._schedule import schedule_many
from jaxfleet.scheduling.stations._sequenced import Sequenced
from jaxfleet.scheduling.stations._timetable import operations
from jaxfleet.scheduling.stations._trim import trimming_kernel
from jaxfleet.scheduling.stations._under_way import StationsUnderWay


@dataclass(frozen=True)
class StationSettings:
    """How much is spent on the plans of a front, at effort 1.

    Attributes:
        effort: The share that a plan gets of what a schedule alone does. It matters only in a large
            workshop: with 150 stations, makespans are 2% longer and take an eighth of the time.
        hopeless: A plan that is later than this share of the time is not trimmed at all.
        exhaustive_work: The plans times orders times stations that a small problem may have tried.
            Even a plan that needs no order tried takes as long as ``a_look`` orders.
        few_operations: Up to so many, chains anneal over work and order, which does better than
            trimming. Up to ``most_operations`` they do after more than a ``small_overrun``.
        steps_an_operation: Those of such a chain in a round, within ``chain_work`` operations
            times chains times steps. They were chosen on the case ``short_break``.
    """

    effort: float = 1 / 8
    hopeless: float = 0.2
    small_overrun: float = 0.025
    exhaustive_work: float = 1.5e8
    a_look: int = 100
    few_operations: int = 100
    most_operations: int = 400
    steps_an_operation: int = 600
    chain_work: float = 4e8


_SETTINGS = StationSettings()


class StationScheduler:
    """Every station takes the units in one common order."""

    def __init__(self, problem: ProblemData, options: Options) -> None:
        self.problem, self._options = problem, options
        self._trimming = cache(
            lambda packing: trimming_kernel(problem, len(self.loads().most), packing)
        )
        self._few_operations = problem.setup_time.size <= _SETTINGS.few_operations

    @cached_property
    def _loads(self) -> tuple[Loads, Floats]:
        return station_loads(self.problem)

    def loads(self, all_pools: bool = False) -> Loads:
        return self._loads[0]

    def durations(self) -> Durations:
        problem = self.problem
        return Durations(
            problem.actions.time.T,
            problem.operation_of,
            problem.setup_time,
            always=not problem.skip_idle_stations,
            comparable=True,
            additive=len(problem.units) == 1 or problem.bays == (1,),
        )

    def lower_bounds(self, levels: Levels) -> Floats:
        return lower_bound(self.problem.station_times(levels), self.problem.bays)

    def share_of_effort(self, looked_at: int, scheduled: int) -> float:
        orders = math.factorial(min(len(self.problem.units), FEW_UNITS))
        work = len(self.problem.stations) * (_SETTINGS.a_look * looked_at + orders * scheduled)
        return work / _SETTINGS.exhaustive_work

    def _searched(
        self, levels: Levels, starts: Sequence[Sequenced], effort: float, **settings: Any
    ) -> list[Sequenced]:
        problem, orders = self.problem, [start.order for start in starts] or None
        if orders and not effort:
            return Sequenced.in_orders(problem, levels, orders)
        schedules = schedule_many(
            problem.station_times(levels),
            problem.bays,
            seed=self._options.seed,
            effort=effort * _SETTINGS.effort * self._options.effort,
            start_orders=orders,
            **settings,
        )
        return [Sequenced(problem, *pair) for pair in zip(levels, schedules, strict=True)]

    def by_deadline(
        self, levels: Levels, starts: Sequence[Sequenced], effort: float, tick: Tick
    ) -> list[Sequenced]:
        target = self.problem.limits.most_time
        return self._searched(
            levels, starts, effort, target=target, progress=lambda _, done: tick(done)
        )

    def shortest(
        self, levels: Levels, starts: Sequence[Sequenced] = (), effort: float = 1
    ) -> list[Sequenced]:
        preset = "paper" if self._options.method == "mssa-paper" and effort else "default"
        return self._searched(
            levels, starts, effort, preset=preset, progress=self._options.progress
        )

    def prepare(self, packing: Packing, dearest: Levels) -> None:
        if not self._few_operations:
            self._trimming(packing)

    def repaired(
        self,
        tried: Sequence[Sequenced],
        packing: Packing,
        targets: Targets,
        prices: Prices,
        tick: Tick,
    ) -> list[Sequenced]:
        """Each is trimmed in its own order, and then takes on work for which there is room."""
        most_time, found = self.problem.limits.most_time, list(tried)
        levels, orders = (
            np.array([getattr(one, name) for one in tried]) for name in ("levels", "order")
        )
        hopeful = np.array([one.makespan for one in tried]) <= (1 + _SETTINGS.hopeless) * most_time
        if self._few_operations or not hopeful.any():
            return found
        by_plan = (
            packing.for_kernels(targets),
            packing.rows_of(levels),
            prices.relative,
            orders.astype(np.int32),
            np.full(len(orders), most_time, np.float32),
        )
        rows = self._trimming(packing)(*selected(by_plan, hopeful), tick=tick)
        changed = Sequenced.in_orders(self.problem, packing.levels_of(rows), orders[hopeful])
        for place, one in zip(np.flatnonzero(hopeful), changed, strict=True):
            found[place] = one
        return found

    def usable(self, tried: Sequence[Sequenced], repaired: Sequence[Sequenced]) -> Floats:
        """The makespan is taken to shrink as the heaviest load does."""
        (loads, per_hour), most_time = self._loads, self.problem.limits.most_time
        left = loads.most - loads.taken_by(np.array([one.levels for one in tried]))
        idle = (left / np.maximum(per_hour, TINY)).min(1, initial=most_time)
        overrun = 1 - most_time / np.maximum([one.makespan for one in tried], TINY)
        margin = np.maximum(idle + (most_time - idle) * overrun, 0)
        return loads.most - np.outer(margin, per_hour)

    def joint_search(self, tried: Sequence[Sequenced]) -> JointSearch | None:
        count, few = self.problem.setup_time.size, self._few_operations
        overrun = max(one.makespan for one in tried) / self.problem.limits.most_time - 1
        far_too_late = overrun > _SETTINGS.small_overrun / max(self._options.effort, 1)
        if not (few or (far_too_late and count <= _SETTINGS.most_operations)):
            return None
        chains, wanted = 256 if few else 64, _SETTINGS.steps_an_operation * count
        steps = int(min(wanted, _SETTINGS.chain_work / (count * chains)))
        return JointSearch(
            core=np.ones(len(self.problem.unit_of), bool),
            alone=few,
            chains=chains,
            group=chains // 2,
            steps=steps,
            most_rounds=3,
            idle_rounds=3,
            rival_orders=(16, 6, 2),
            heat=0.05
            * steps
            / wanted,  # With fewer steps, a chain cannot afford to melt its start.
            proposals=1,
            work_share=0.9,
            order_share=0.2,
        )

    def ordering(self, level_of_mode: Indices) -> UnitOrdering:
        return UnitOrdering(self.problem)

    def valuing(self, worth: Floats) -> Self:
        """Its repair goes by the planner's prices."""
        return self

    def with_more_time(self) -> list[Self]:
        problem, limits = self.problem, self.problem.limits
        if limits.max_time is None:
            return []
        longest = (problem.actions.time * problem.actions.allowed).max(1)
        an_operation = longest.mean() + problem.setup_time.mean()
        if len(problem.units) <= FEW_UNITS:  # Every plan may be tried, so none is to be missed.
            an_operation = longest.max() + problem.setup_time.max()
        deadlines = limits.max_time + np.unique([1, max(np.ceil(an_operation), 1)])
        later = (problem.limited(replace(limits, max_time=time)) for time in deadlines.tolist())
        return [type(self)(one, self._options) for one in later]

    def with_shift(self, trade: str, hours: float) -> Self:
        return self

    def as_given(
        self, levels: Levels, order: Sequence[str] | None, jobs: Sequence[GivenJob]
    ) -> Sequenced | None:
        if order is None:
            return None
        return Sequenced.in_orders(
            self.problem, levels[None], [checked_order(self.problem, order)]
        )[0]

    def timetable_of(self, plan: Plan) -> Sequenced:
        return Sequenced.in_orders(self.problem, plan.levels[None], [self._order_of(plan)])[0]

    def _order_of(self, plan: Plan) -> list[int]:
        number = {name: unit for unit, name in enumerate(self.problem.units)}
        return [number[name] for name in plan.order]

    def has_room(self, plan: Plan, components: Indices, work: Mask) -> Mask:
        """In the plan's order of the units, with the quickest of that work."""
        problem, levels = self.problem, np.tile(plan.levels, (len(components), 1))
        quickest = np.where(work, problem.actions.time[components], np.inf).argmin(1)
        levels[np.arange(len(components)), components] = quickest
        orders = np.tile(self._order_of(plan), (len(levels), 1))
        _, end, _ = operations(problem.station_times(levels), orders, problem.bays)
        return end.max((1, 2)) <= problem.limits.most_time

    def obstacle(self, plan: Plan) -> str:
        return ""

    def under_way(self, issued: GivenPlan, now: float) -> StationsUnderWay:
        return StationsUnderWay(self.problem, issued, now)
