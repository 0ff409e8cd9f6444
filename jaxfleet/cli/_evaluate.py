"""``jaxfleet evaluate``: score and schedule a given plan."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxfleet._core import (
    InputError,
    Mistake,
    amount,
    collected_warnings,
    counted,
    listed,
    percent,
    quoted,
    warn_about,
)
from jaxfleet.cli._flags import (
    DeviceFlag,
    JsonFlag,
    ProblemArgument,
    ResourceFlag,
    SeedFlag,
    amounts_of,
    with_limits,
)
from jaxfleet.cli._notes import saving, warn_of_unused
from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import say, say_json, say_lines, say_table, warn
from jaxfleet.formats.results import OutputFolder
from jaxfleet.problem import Options
from jaxfleet.report import finishing_in_words

if TYPE_CHECKING:
    from jaxfleet.problem import Plan, ProblemData

_AS_GIVEN = (
    "The units are in the order of the plan's file; --reorder looks for a shorter one.",
    "The people and times are those of the plan's file; --reorder schedules the jobs afresh.",
)


def evaluate(
    problem_file: ProblemArgument,
    plan_file: Annotated[
        Path,
        typer.Argument(
            metavar="PLAN", help="A work order, a JSON object with levels, or a result.json."
        ),
    ],
    number: Annotated[
        int | None,
        typer.Option("--plan", metavar="N", help="Which plan of a result.json; the first is 1."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write its work order, Gantt chart and fleet table here."),
    ] = None,
    reorder: Annotated[
        bool,
        typer.Option("--reorder", help="Search for a shorter schedule than the plan's own."),
    ] = False,
    seed: SeedFlag = 0,
    device: DeviceFlag = None,
    as_json: JsonFlag = False,
    resource: ResourceFlag = None,
) -> None:
    """Score and schedule a given plan, and name the limits that it breaks."""
    start_jax(device)
    from jaxfleet.api import load
    from jaxfleet.formats.results import plan_document
    from jaxfleet.formats.work_orders import read_plan
    from jaxfleet.planning import evaluated
    from jaxfleet.problem import DONE, after_spent

    loaded = with_limits(load(problem_file), resources=amounts_of(resource))
    problem, origin = loaded.data, loaded.origin
    warn_of_unused(origin)
    with collected_warnings() as warnings:
        issued = read_plan(problem, plan_file, origin.dialect, number)
        levels, order, jobs = issued.levels, issued.order, issued.jobs
        not_done = int((levels > 0).sum()) - sum(job.status == DONE for job in jobs)
        if out and 0 < not_done < (levels > 0).sum():
            reason = (
                "the fleet table and the stock are as they will be when all its work is done, "
                f"with the {counted(not_done, 'job')} that it does not mark so."
            )
            warn_about(str(plan_file), reason)
    problem = after_spent(problem, issued.spent)
    if reorder and any(job.status for job in jobs):
        reason = "work has begun, and would move; use jaxfleet plan --from, which keeps it"
        raise InputError(Mistake(reason, "--reorder"))
    folder = out and OutputFolder(out, "evaluate", [plan_file, *origin.paths])
    plan = evaluated(problem, levels, order, Options(seed=seed), jobs)
    given = any(job.people or job.start >= 0 for job in jobs) if problem.workforce else bool(order)
    if reorder and given:
        # A search proves nothing for a large fleet, so the given order stays unless it is beaten.
        searched = evaluated(problem, levels, None, Options(seed=seed))
        plan = min(plan, searched, key=lambda plan: (bool(plan.clashes), plan.makespan))
    plan = replace(plan, warnings=tuple(warnings))
    breaches = _breaches(problem, plan)
    if as_json:
        say_json(plan_document(plan))
        for breach in breaches:
            warn(breach)
    else:
        _say_plan(problem, plan)
        say("\n" + "\n".join(breaches or ["The plan is within every limit."]))
        if given and not reorder and {"max_time", "schedule"}.intersection(plan.broken_limits):
            say(_AS_GIVEN[bool(problem.workforce)])
    if folder:
        from jaxfleet.report import plan_contents

        with saving(folder):
            folder.fill(files := plan_contents(problem, plan, "evaluated", "Evaluated plan"))
        warn(f"Wrote {listed(files)} in {out}.")


def _say_plan(problem: ProblemData, plan: Plan) -> None:
    import numpy as np

    from jaxfleet.model import chosen
    from jaxfleet.problem import interval_in_words, peaks_in_words
    from jaxfleet.report import left_down_in_words, total_table

    spans: dict[str, tuple[float, float]] = {}
    for one in plan.jobs or plan.operations:
        first, last = spans.get(one.unit, (one.start, one.end))
        spans[one.unit] = min(first, one.start), max(last, one.end)
    when = problem.clock.in_words if problem.workforce and problem.clock.start else amount
    replaced = chosen(problem.actions.replaces, plan.levels)
    counts = (np.bincount(problem.unit_of, n) for n in (replaced, (plan.levels > 0) & ~replaced))
    work = {
        unit: [f"{n:.0f}" for n in ns] for unit, *ns in zip(problem.units, *counts, strict=True)
    }
    rows = [[u, *work[u], *(map(when, spans[u]) if u in spans else ("", ""))] for u in plan.order]
    say_table(("unit", "replaced", "repaired", "start", "end"), rows, "<>>>>")
    within = f" (95% interval: {interval_in_words(plan)})" * bool(plan.capability_interval)
    say(f"\nCost        {plan.labels.money(plan.cost)}")
    say(f"Capability  {percent(plan.capability, plan.risk)}{within}")
    say(f"Finishing   {finishing_in_words(plan.units_finishing)}")
    needs = f", with {peaks_in_words(plan)}" * bool(plan.peaks)
    say(f"Makespan    {plan.labels.time(plan.makespan)}{needs}")
    if plan.breakdowns is not None:
        say(f"Breakdowns  {amount(float(f'{plan.breakdowns:.2g}'))} to be expected")
    say_lines(*left_down_in_words(problem, plan))
    if plan.total_parts is not None:
        say()
        say_table(*total_table(plan), "<>")
    available = problem.within_hours(problem.available)
    drawn = [
        (name, amount(used), amount(most) if np.isfinite(most) else "")
        for (name, used), most in zip(plan.resources.items(), available, strict=True)
        if used
    ]
    if drawn:
        say()
        say_table(("resource", "taken", "available"), drawn, "<>>")


def _breaches(problem: ProblemData, plan: Plan) -> list[str]:
    """A sentence for each limit that the plan breaks."""
    from jaxfleet.problem import most_of, out_of_bounds

    sentences = []
    for limit, figure, value in (
        ("budget", "cost", plan.cost),
        ("max_time", "makespan", plan.makespan),
    ):
        if limit in plan.broken_limits:
            most = getattr(problem.limits, limit)
            excess = f"the {figure} is {amount(value - most)} over the limit of {amount(most)}"
            if limit == "max_time" and problem.workforce and problem.clock.start:
                when = problem.clock.in_words
                excess = f"the work ends at {when(value)}, after the limit of {when(most)}"
            sentences.append(f"Breaks {limit}: {excess}.")
    if problem.limits.min_capability is not None and "min_capability" in plan.broken_limits:
        has, needs = percent(plan.capability, plan.risk), percent(problem.limits.min_capability)
        sentences.append(f"Breaks min_capability: the capability is {has}, below {needs}.")
    for (name, used), most in zip(plan.resources.items(), problem.available, strict=True):
        if used > most_of(most):
            takes = f"it takes {amount(used)} of {quoted(name)}, and {amount(most)} is available"
            sentences.append(f"Breaks resources: {takes}.")
    sentences += [f"Clash: {clash}" for clash in plan.clashes]
    return sentences + [f"Breaks a level bound: {s}." for s in out_of_bounds(problem, plan.levels)]
