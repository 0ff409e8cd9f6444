"""``jaxfleet evaluate``: score and schedule a given plan."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import (
    DeviceFlag,
    JsonFlag,
    ProblemArgument,
    SeedFlag,
    say,
    say_json,
    say_table,
    warn,
)

if TYPE_CHECKING:
    from jaxfleet._problem import Problem
    from jaxfleet._result import Plan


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
        typer.Option("--reorder", help="Search for a shorter order than the one in the plan."),
    ] = False,
    seed: SeedFlag = 0,
    device: DeviceFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Score and schedule a given plan, and name the limits that it breaks."""
    start_jax(device)
    from jaxfleet.io._formats import FORMAT
    from jaxfleet.io._names import listed
    from jaxfleet.io._output_folder import OutputFolder
    from jaxfleet.io._plan_file import read_plan
    from jaxfleet.io._problem_file import load
    from jaxfleet.io._result_file import plan_document
    from jaxfleet.planning._evaluate import evaluate as scored

    problem = load(problem_file)
    levels, order = read_plan(problem, plan_file, number)
    folder = out and OutputFolder(out, "evaluate", [plan_file, *problem._sources])
    plan = scored(problem, levels, order=order, seed=seed)
    if reorder and order:
        # A search proves nothing for a large fleet, so the given order stays unless it is beaten.
        plan = min(plan, scored(problem, levels, seed=seed), key=lambda plan: plan.makespan)
    breaches = _breaches(problem, plan)
    if as_json:
        say_json({"format": FORMAT} | plan_document(plan))
        for breach in breaches:
            warn(breach)
    else:
        _say_plan(problem, plan)
        say("\n" + "\n".join(breaches or ["The plan is within every limit."]))
        if order and not reorder and "max_time" in plan.broken_limits:
            say("The units are in the order of the plan's file; --reorder looks for a shorter one.")
    if folder:
        from jaxfleet.report._contents import evaluated_contents

        files = evaluated_contents(problem, plan)
        folder.fill(files)
        warn(f"Wrote {listed(files)} in {out}.")


def _say_plan(problem: Problem, plan: Plan) -> None:
    from jaxfleet.report._words import amount, percent

    starts: dict[str, float] = {}
    ends: dict[str, float] = {}
    for unit, _, _, start, end in plan.operations:
        starts[unit], ends[unit] = (
            min(starts.get(unit, start), start),
            max(ends.get(unit, end), end),
        )
    levels, top = plan.levels_by_unit, problem.fleet.levels
    rows = [
        (
            unit,
            str(levels[unit].count(top)),
            str(sum(0 < level < top for level in levels[unit])),
            *(amount(times[unit]) if unit in times else "" for times in (starts, ends)),
        )
        for unit in plan.order
    ]
    say_table(("unit", "replaced", "repaired", "start", "end"), rows, "<>>>>")
    say(f"\nCost        {amount(plan.cost)}")
    say(f"Capability  {percent(plan.capability, plan.risk)}")
    say(f"Makespan    {amount(plan.makespan)}")


def _breaches(problem: Problem, plan: Plan) -> list[str]:
    """A sentence for each limit that the plan breaks."""
    from jaxfleet.io._given_plan import out_of_bounds
    from jaxfleet.report._words import amount, percent

    sentences = []
    for limit, figure, value in (
        ("budget", "cost", plan.cost),
        ("max_time", "makespan", plan.makespan),
    ):
        if limit in plan.broken_limits:
            most = getattr(problem, limit)
            excess = f"the {figure} is {amount(value - most)} over the limit of {amount(most)}"
            sentences.append(f"Breaks {limit}: {excess}.")
    if problem.min_capability is not None and "min_capability" in plan.broken_limits:
        has, needs = percent(plan.capability, plan.risk), percent(problem.min_capability)
        sentences.append(f"Breaks min_capability: the capability is {has}, below {needs}.")
    return sentences + [f"Breaks a level bound: {s}." for s in out_of_bounds(problem, plan.levels)]
