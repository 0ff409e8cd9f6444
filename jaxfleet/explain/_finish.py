"""From timetables to finished plans, with their figures in float64."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core import Floats, Levels
from jaxfleet.explain._drawn_lives import QUANTILES, drawn_hazards
from jaxfleet.explain._units import finishing, left_down
from jaxfleet.problem import LostJob, Plan, ProblemData, totals_of
from jaxfleet.scheduling import Timetable, scheduler_for
from jaxfleet.solve.fronts import Proof, chances_in, chances_of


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
        drawn = chances_in(problem.structure, len(hazard), lambda cases: (x[cases] for x in sides))
        low, high = np.quantile(drawn.capability, QUANTILES).tolist()
        return min(low, figure), max(high, figure)

    return list(map(interval, drawn_hazards(problem, problem.errors, levels), capabilities))


def finished(
    problem: ProblemData, timetables: Sequence[Timetable], proof: Proof | None = None
) -> list[Plan]:
    """The plans of some timetables."""
    levels = np.array([one.levels for one in timetables], np.int32).reshape(
        -1, len(problem.unit_of)
    )
    levels.flags.writeable = False
    chances, uses, plans = chances_of(problem.instance, levels), problem.use(levels), []
    sizes = dict(zip(problem.units, np.diff(problem.structure.unit_starts).tolist(), strict=True))
    intervals = capability_intervals(problem, levels, chances.capability.tolist())
    counts, totals = finishing(chances.survival), totals_of(problem) if problem.has_total else None
    for i, timetable in enumerate(timetables):
        cost, capability, risk = (
            problem.cost(levels[i]),
            chances.capability[i].item(),
            chances.risk[i].item(),
        )
        broken = problem.broken(cost, capability, timetable.makespan, uses[i])
        known = None if {"budget", "resources"} & {*broken} else proof
        if timetable.clashes:
            broken += ("schedule",)
        failed, stuck = left_down(problem, levels[i])
        plans.append(
            Plan(
                cost=cost,
                capability=capability,
                risk=risk,
                makespan=timetable.makespan,
                cost_bound=min(known.cheapest(capability, risk), cost) if known else None,
                levels=levels[i],
                unit_sizes=sizes,
                order=tuple(problem.units[unit] for unit in timetable.order.tolist()),
                broken_limits=(*broken, *problem.broken_bounds(levels[i])),
                resources=dict(zip(problem.resources, uses[i].tolist(), strict=True)),
                capability_bound=max(known.most_capable(cost), capability) if known else None,
                capability_interval=intervals[i],
                units_finishing=counts[i],
                left_failed=tuple(failed.tolist()),
                cannot_go=tuple(problem.units[unit] for unit in stuck),
                labels=problem.labels,
                clashes=timetable.clashes,
                spent=tuple(one.job for one in problem.spent),
                total_parts=totals.parts(levels[i], risk) if totals else None,
                breakdowns=totals.breakdowns(levels[i]) if totals else None,
                **timetable.details(),
            )
        )
    return plans


def without_unfinished(problem: ProblemData, plan: Plan) -> Plan:
    """The plan with no figure that counts on a job which its people never finish.

    Those jobs become its ``unfinished``, and its clashes still name them.
    """
    if plan.jobs is None or not plan.clashes:
        return plan
    given = scheduler_for(problem).timetable_of(plan)
    if not len(never := np.flatnonzero(given.never_finished)):
        return plan
    unfinished = tuple(
        LostJob(c, int(plan.levels[c]), "", plan.jobs[job].people, plan.jobs[job].start, None)
        for job, c in zip(never.tolist(), given.components[never].tolist(), strict=True)
    )
    rest = given.without(given.components[never])
    (counted,) = finished(problem, [rest])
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
