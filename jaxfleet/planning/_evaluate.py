"""From levels to finished plans: their figures in float64, and their schedules."""

from collections.abc import Mapping, Sequence

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core._arrays import Levels
from jaxfleet.model._actions import chosen
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import outcome
from jaxfleet.planning._front import Front, Proof
from jaxfleet.planning._options import Options
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._given_plan import checked_levels, checked_order
from jaxfleet.problem._result import Operation, Plan
from jaxfleet.scheduling._schedule import schedule_many
from jaxfleet.scheduling._timetable import Schedule, timetables

# Plans are scored in batches of one shape, so that nothing compiles again: enough to fill the
# vector registers, and for a large fleet as many as make tens of megabytes.
_BATCH_PLANS, _BATCH_LEVELS = 64, 2**21
# Each plan of a front gets this share of what a schedule alone does. It matters only in a large
# workshop: with 150 stations, the makespans are 2% longer and take an eighth of the time.
_FRONT_EFFORT = 1 / 8

_outcome = jax.jit(outcome, static_argnums=0)


def scored(problem: ProblemData, levels: Levels) -> Front:
    """The plans ``levels[plan, component]`` with their figures, in the order given."""
    actions, figures = problem.actions, [np.zeros((3, 0))]
    batch = int(np.clip(_BATCH_LEVELS // levels.shape[1], 1, _BATCH_PLANS))
    for first in range(0, len(levels), batch):
        some = levels[np.minimum(np.arange(first, first + batch), len(levels) - 1)]
        components = Chance._make(chosen(c, some).T for c in (actions.survival, actions.failure))
        with jax.enable_x64(True):
            chance = _outcome(problem.structure, components)
        figures.append(np.stack([chosen(actions.cost, some).sum(1), *chance]))
    cost, capability, risk = np.hstack(figures)[:, : len(levels)]
    return Front(cost, capability, risk, levels.__getitem__)


def scheduled(
    problem: ProblemData,
    levels: Levels,
    options: Options,
    orders: ArrayLike | None = None,
    hasty: bool = False,
) -> list[Schedule]:
    """Stage two for all the plans at once. No schedule is longer than that of a given order."""
    return schedule_many(
        problem.station_times(levels),
        problem.bays,
        seed=options.seed,
        preset="paper" if options.method == "mssa-paper" and not hasty else "default",
        effort=0 if hasty else options.effort * _FRONT_EFFORT,
        start_orders=orders,
        progress=options.progress,
    )


def finished(
    problem: ProblemData, levels: Levels, schedules: Sequence[Schedule], proof: Proof | None = None
) -> list[Plan]:
    """The plans of ``levels[plan, component]`` with their schedules."""
    front, plans = scored(problem, levels), []
    sizes = dict(zip(problem.units, np.diff(problem.structure.unit_starts).tolist(), strict=True))
    figures = zip(front.cost.tolist(), front.capability.tolist(), front.risk.tolist(), strict=True)
    rows = zip(levels, schedules, figures, problem.use(levels), strict=True)
    for row, schedule, (cost, capability, risk), use in rows:
        broken = problem.broken(cost, capability, schedule.makespan, use)
        known = None if {"budget", "resources"} & {*broken} else proof
        own = row.astype(np.int32)
        own.flags.writeable = False
        plans.append(
            Plan(
                cost=cost,
                capability=capability,
                risk=risk,
                makespan=schedule.makespan,
                cost_bound=min(known.cheapest(capability, risk), cost) if known else None,
                levels=own,
                unit_sizes=sizes,
                order=tuple(problem.units[unit] for unit in schedule.order.tolist()),
                operations=_operations(problem, schedule),
                broken_limits=(*broken, *problem.broken_bounds(row)),
                resources=dict(zip(problem.resources, use.tolist(), strict=True)),
                capability_bound=max(known.most_capable(cost), capability) if known else None,
            )
        )
    return plans


def _operations(problem: ProblemData, schedule: Schedule) -> tuple[Operation, ...]:
    place, station = np.nonzero(schedule.bay[schedule.order])
    cells = schedule.order[place], station
    names = np.array(problem.units, object)[cells[0]], np.array(problem.stations, object)[station]
    columns = (*names, schedule.bay[cells], schedule.start[cells], schedule.end[cells])
    return tuple(map(Operation._make, zip(*(column.tolist() for column in columns), strict=True)))


def evaluated(
    problem: ProblemData,
    levels: ArrayLike | Mapping[str, Sequence[int]],
    order: Sequence[str] | None,
    options: Options,
) -> Plan:
    """A plan that the user gave, checked, scored and scheduled."""
    rows = checked_levels(problem, levels)[None]
    if order is None:
        alone = options.having(effort=1 / _FRONT_EFFORT)
        return finished(problem, rows, scheduled(problem, rows, alone))[0]
    orders = [checked_order(problem, order)]
    return finished(problem, rows, timetables(problem.station_times(rows), orders, problem.bays))[0]
