"""From levels to finished plans: their figures in float64, and their schedules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet._core._kernel import SOONER_COMPILED
from jaxfleet.model._actions import chosen
from jaxfleet.model._fleet import Structure
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance, rows, unit_chances
from jaxfleet.planning._drawn_lives import QUANTILES, drawn_hazards
from jaxfleet.planning._front import Front, Orders, Proof
from jaxfleet.planning._options import Options
from jaxfleet.planning._peaks import peaks
from jaxfleet.planning._units import finishing, left_down
from jaxfleet.planning.staffing._staffed import Staffed, as_given, staffed
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._given_plan import (
    DONE,
    STARTED,
    GivenJob,
    checked_jobs,
    checked_levels,
    checked_order,
    marked,
)
from jaxfleet.problem._result import LostJob, Operation, Plan
from jaxfleet.scheduling._schedule import schedule_many
from jaxfleet.scheduling._timetable import Schedule, operations, timetables

# Plans are scored in batches of one shape, so that nothing compiles again: enough to fill the
# vector registers, and for a large fleet as many as make tens of megabytes.
_BATCH_PLANS, _BATCH_LEVELS = 64, 2**21
# Each plan of a front gets this share of what a schedule alone does. It matters only in a large
# workshop: with 150 stations, the makespans are 2% longer and take an eighth of the time.
_FRONT_EFFORT = 1 / 8


@partial(jax.jit, static_argnums=0, compiler_options=SOONER_COMPILED)
def _outcome(structure: Structure, components: Chance) -> tuple[jax.Array, ...]:
    units = unit_chances(structure, rows(components))
    return *fleet_chance(structure, units), units.survival


def _chances(problem: ProblemData, count: int, of: Callable[[Indices], Iterable[Floats]]) -> Floats:
    """Capability, risk, and then each unit's survival, of so many cases on the last axis.

    ``of`` gives, for some cases, each component's survival and its failure.
    """
    figures = [np.zeros((2 + len(problem.units), 0))]
    batch = int(np.clip(_BATCH_LEVELS // len(problem.unit_of), 1, _BATCH_PLANS))
    for first in range(0, count, batch):
        cases = np.minimum(np.arange(first, first + batch), count - 1)
        with jax.enable_x64(True):
            figures.append(
                np.vstack(_outcome(problem.structure, Chance._make(x.T for x in of(cases))))
            )
    return np.hstack(figures)[:, :count]


def _figures(problem: ProblemData, levels: Levels) -> tuple[Front, Floats]:
    actions = problem.actions
    sides = actions.survival, actions.failure
    chances = _chances(
        problem, len(levels), lambda cases: (chosen(x, levels[cases]) for x in sides)
    )
    cost = np.array([problem.cost(plan) for plan in levels])
    return Front(cost, chances[0], chances[1], levels.__getitem__), chances[2:].T


def scored(problem: ProblemData, levels: Levels) -> Front:
    """The plans ``levels[plan, component]`` with their figures, in the order given."""
    return _figures(problem, levels)[0]


def unit_survival(problem: ProblemData, levels: Levels) -> Floats:
    """By plan and unit."""
    return _figures(problem, levels)[1]


def capability_intervals(
    problem: ProblemData, levels: Levels, capabilities: Iterable[float]
) -> list[tuple[float, float] | None]:
    """Each plan's, if the problem gives the errors of its lives or ages.

    Where a few draws are very bad, a mean can lie beyond a quantile. The interval then reaches it.
    """
    if problem.errors is None:
        return [None] * len(levels)

    def interval(hazard: Floats, figure: float) -> tuple[float, float]:
        sides = np.exp(-hazard), -np.expm1(-hazard)
        capability = _chances(problem, len(hazard), lambda cases: (x[cases] for x in sides))[0]
        low, high = np.quantile(capability, QUANTILES).tolist()
        return min(low, figure), max(high, figure)

    return list(map(interval, drawn_hazards(problem, problem.errors, levels), capabilities))


def scheduled(
    problem: ProblemData,
    levels: Levels,
    options: Options,
    orders: Orders | None = None,
    hasty: bool = False,
) -> Sequence[Schedule | Staffed]:
    """Stage two for all the plans at once. No schedule is longer than that of a given order."""
    effort = 0 if hasty else options.effort * _FRONT_EFFORT
    if problem.workforce:
        return staffed(problem, levels, options, orders, effort)
    return schedule_many(
        problem.station_times(levels),
        problem.bays,
        seed=options.seed,
        preset="paper" if options.method == "mssa-paper" and not hasty else "default",
        effort=effort,
        start_orders=orders,
        progress=options.progress,
    )


def given_jobs(problem: ProblemData, plan: Plan) -> list[GivenJob]:
    """The people, the times and the statuses of a plan that has jobs."""
    return marked(checked_jobs(problem, plan.jobs), plan.done, plan.started)


def with_marks(plan: Plan, jobs: Sequence[GivenJob]) -> Plan:
    """The plan with the statuses of those jobs that it has."""
    done, started = (
        tuple(sorted(j.component for j in jobs if j.status == status and plan.levels[j.component]))
        for status in (DONE, STARTED)
    )
    return replace(plan, done=done, started=started)


def order_of(problem: ProblemData, plan: Plan) -> Indices | Staffed:
    """What stage two can start from, for this plan or a similar one."""
    if plan.jobs is not None:
        return as_given(problem, plan.levels, given_jobs(problem, plan))
    number = {name: unit for unit, name in enumerate(problem.units)}
    return np.array([number[name] for name in plan.order])


def makespans_in(problem: ProblemData, levels: Levels, orders: Orders) -> Floats:
    """Each plan's makespan in its given order; infinite if its people cannot do it so."""
    if problem.workforce:
        found = staffed(problem, levels, Options(), orders, effort=0)
        return np.array([np.inf if one.clashes else one.makespan for one in found])
    _, end, _ = operations(problem.station_times(levels), np.asarray(orders), problem.bays)
    return end.max((1, 2))


def finished(
    problem: ProblemData,
    levels: Levels,
    schedules: Sequence[Schedule | Staffed],
    proof: Proof | None = None,
) -> list[Plan]:
    """The plans of ``levels[plan, component]`` with their schedules."""
    (front, survival), uses, plans = _figures(problem, levels), problem.use(levels), []
    sizes = dict(zip(problem.units, np.diff(problem.structure.unit_starts).tolist(), strict=True))
    figures = np.column_stack([front.cost, front.capability, front.risk]).tolist()
    intervals = capability_intervals(problem, levels, front.capability.tolist())
    counts = finishing(survival)
    for i, (schedule, (cost, capability, risk)) in enumerate(zip(schedules, figures, strict=True)):
        broken = problem.broken(cost, capability, schedule.makespan, uses[i])
        known = None if {"budget", "resources"} & {*broken} else proof
        roster = schedule if isinstance(schedule, Staffed) else None
        if roster and roster.clashes:
            broken += ("schedule",)
        plan_levels = levels[i].astype(np.int32)
        plan_levels.flags.writeable = False
        failed, stuck = left_down(problem, plan_levels)
        plans.append(
            Plan(
                cost=cost,
                capability=capability,
                risk=risk,
                makespan=schedule.makespan,
                cost_bound=min(known.cheapest(capability, risk), cost) if known else None,
                levels=plan_levels,
                unit_sizes=sizes,
                order=tuple(problem.units[unit] for unit in schedule.order.tolist()),
                operations=() if isinstance(schedule, Staffed) else _operations(problem, schedule),
                broken_limits=(*broken, *problem.broken_bounds(plan_levels)),
                resources=dict(zip(problem.resources, uses[i].tolist(), strict=True)),
                capability_bound=max(known.most_capable(cost), capability) if known else None,
                capability_interval=intervals[i],
                units_finishing=counts[i],
                left_failed=tuple(failed.tolist()),
                cannot_go=tuple(problem.units[unit] for unit in stuck),
                labels=problem.labels,
                jobs=roster.named_jobs() if roster else None,
                clashes=roster.clashes if roster else (),
                spent=tuple(one.job for one in problem.spent),
                peaks={} if isinstance(schedule, Staffed) else peaks(problem, levels[i], schedule),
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
    jobs: Sequence[GivenJob] = (),
) -> Plan:
    """A plan that the user gave, checked, scored, and scheduled as far as it is not already."""
    plans = checked_levels(problem, levels)[None]
    schedules: Sequence[Schedule | Staffed]
    if any(plans[0, job.component] and (job.people or job.start >= 0) for job in jobs):
        schedules = [as_given(problem, plans[0], jobs)]
    elif order is None or problem.workforce:
        schedules = scheduled(problem, plans, options.having(effort=1 / _FRONT_EFFORT))
    else:
        orders = [checked_order(problem, order)]
        schedules = timetables(problem.station_times(plans), orders, problem.bays)
    return without_unfinished(problem, with_marks(finished(problem, plans, schedules)[0], jobs))


def without_unfinished(problem: ProblemData, plan: Plan) -> Plan:
    """The plan with no figure that counts on a job which its people never finish.

    Those jobs become its ``unfinished``, and its clashes still name them.
    """
    if plan.jobs is None or not plan.clashes:
        return plan
    given = as_given(problem, plan.levels, given_jobs(problem, plan))
    if not len(never := np.flatnonzero(given.never_finished)):
        return plan
    unfinished = tuple(
        LostJob(c, int(plan.levels[c]), "", plan.jobs[job].people, plan.jobs[job].start, None)
        for job, c in zip(never.tolist(), given.components[never].tolist(), strict=True)
    )
    rest = given.without(given.components[never])
    (counted,) = finished(problem, rest.levels[None], [rest])
    return replace(
        counted,
        broken_limits=tuple(dict.fromkeys((*counted.broken_limits, "schedule"))),
        clashes=plan.clashes,
        done=plan.done,
        started=plan.started,
        changes=plan.changes,
        now=plan.now,
        unfinished=unfinished,
    )
