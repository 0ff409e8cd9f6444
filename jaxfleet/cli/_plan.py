"""``jaxfleet plan``."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._figures import amount, percent
from jaxfleet.cli import _flags
from jaxfleet.cli._cluster import joined, supervise
from jaxfleet.cli._notes import saving, warn_of_unused
from jaxfleet.cli._runtime import choose_device, configure_jax
from jaxfleet.cli._terminal import progress_bar, say, say_json, say_table, warn
from jaxfleet.formats._output_folder import OutputFolder
from jaxfleet.planning._options import Options
from jaxfleet.report._words import (
    already_enough,
    binding_rows,
    ceiling_in_words,
    gap_in_words,
    plan_in_words,
    shortlist,
    status_in_words,
)

if TYPE_CHECKING:
    from jaxfleet.problem._data import ProblemData
    from jaxfleet.problem._result import Result

_LIMITS, _SEARCH, _MACHINES = _flags.LIMITS_PANEL, "Sparrow search", "Machines"


def _option(text: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def plan(
    problem: _flags.ProblemArgument,
    out: Annotated[
        Path | None, _option("Write the report, work orders and result here.", metavar="DIR")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, exact, mssa or mssa-paper.")
    ] = "auto",
    plans: Annotated[str, typer.Option(metavar="N|all", help="The most plans to return.")] = "60",
    bands: Annotated[int, typer.Option(help="Bands of cost, with one option from each.")] = 3,
    effort: Annotated[
        float | None, _option("More takes longer and proves more. Default 1.")
    ] = None,
    seed: _flags.SeedFlag = 0,
    as_json: _flags.JsonFlag = False,
    budget: Annotated[float | None, _option("The most that a plan may cost.", _LIMITS)] = None,
    min_capability: Annotated[
        float | None, _option("The least capability, from 0 to 1.", _LIMITS)
    ] = None,
    max_time: Annotated[float | None, _option("The longest makespan.", _LIMITS)] = None,
    resource: _flags.ResourceFlag = None,
    restarts: Annotated[int | None, _option("Independent searches to merge.", _SEARCH)] = None,
    population: Annotated[int | None, _option("Plans a generation. Default 400.", _SEARCH)] = None,
    generations: Annotated[int | None, _option("Of each search. Default 1000.", _SEARCH)] = None,
    threshold: Annotated[
        float | None, _option("The safety threshold of mssa-paper. Default 0.9.", _SEARCH)
    ] = None,
    memory: Annotated[float | None, _option("For the searches. Default 1.", _SEARCH, "GB")] = None,
    checkpoint: Annotated[
        Path | None, _option("Keep the state here; resume from it.", _SEARCH, "FILE")
    ] = None,
    device: _flags.DeviceFlag = None,
    coordinator: Annotated[
        str | None, _option("Where process 0 listens.", _MACHINES, "HOST:PORT")
    ] = None,
    processes: Annotated[int | None, _option("How many share the restarts.", _MACHINES)] = None,
    process_id: Annotated[int | None, _option("This one's number, from 0.", _MACHINES)] = None,
) -> None:
    """Choose what to repair and how far, and schedule the workshop."""
    given = locals()
    if plans != "all" and not plans.isdecimal():
        raise InputError(Mistake(f"{plans!r} is not possible; give a number, or all", "--plans"))
    settings = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    settings["plans"] = plans if plans == "all" else int(plans)
    limits: dict[str, Any] = {
        "budget": budget,
        "min_capability": min_capability,
        "max_time": max_time,
    }
    limits |= {"resources": _flags.amounts_of(resource)}
    # Wrong settings are refused under the names of their flags, before JAX is loaded.
    with _flags.named_as_flags(*settings):
        options = Options(**settings)
    if coordinator is not None and options.method == "exact":
        reason = "processes share the restarts of a search; add --restarts"
        raise InputError(Mistake(reason, "--coordinator"))
    supervise(coordinator, processes, process_id)
    configure_jax(device, device_per_core=(restarts or 1) > 1)
    with joined(coordinator, processes, process_id):
        choose_device(device)
        _run(problem, limits, settings, out, as_json, writes=not process_id)


def _run(
    path: Path,
    limits: dict[str, Any],
    settings: dict[str, Any],
    out: Path | None,
    as_json: bool,
    writes: bool,
) -> None:
    import jaxfleet as jf
    from jaxfleet.formats._result_file import result_document
    from jaxfleet.report._repairs import assumed_repairs

    problem = _flags.with_limits(jf.load(path), **limits)
    if writes:
        warn_of_unused(problem.origin)
    # Whatever would stop the saving is better found out before the solve.
    folder = OutputFolder(out, "plan", problem.origin.paths) if out and writes else None
    try:
        with progress_bar() as progress:
            result = jf.plan(problem, progress=progress, **settings)
    except jf.Interrupted as stop:
        result = stop.result
    if writes:
        if as_json:
            say_json(result_document(result))
        else:
            _say_result(result)
            _say_binding(problem.data, result)
            if enough := already_enough(problem.data, result):
                say(f"\n{enough}")
        if result.shortfall:
            warn(result.shortfall.message)
        plans = result.plans or [plan for _, _, plan in shortlist(result)]
        if repairs := assumed_repairs(problem.data, plans):
            warn(repairs)
    if folder:
        with saving(folder):
            from jaxfleet.report._contents import contents

            folder.fill(contents(problem.data, result))
        warn(f"Open {folder.path / 'report.html'} for the report; the work orders are beside it.")
    if result.interrupted or result.shortfall:
        raise typer.Exit(_flags.INTERRUPTED if result.interrupted else _flags.NO_PLAN)


def _say_result(result: Result) -> None:
    if result.shortfall:
        say(status_in_words(result))
        say(f"Nearest plan: {plan_in_words(result.shortfall.nearest)}.")
        return
    proven = result.status != "heuristic"
    labels = {index: str(number) for number, index in enumerate(result.options, 1)}
    rows = [
        [
            str(index + 1),
            labels.get(index, ""),
            amount(plan.cost),
            percent(plan.capability, plan.risk),
            amount(plan.makespan),
            *[gap_in_words(plan)] * proven,
        ]
        for index, plan in enumerate(result.plans)
    ]
    headings = ["Plan", "Option", "Cost", "Capability", "Makespan", *["Its cost is"] * proven]
    say_table(headings, rows, ">>>>>" + "<" * proven)
    say("\n".join(filter(None, ["\n" + status_in_words(result), ceiling_in_words(result)])) + "\n")
    rows = []
    for index, label in labels.items():
        plan = result.plans[index]
        ratio = "" if plan.cost_effectiveness is None else f"{plan.cost_effectiveness:.3g}"
        visiting = list(dict.fromkeys(operation.unit for operation in plan.operations))
        order = ", ".join(visiting[:6]) + ", ..." * (len(visiting) > 6)
        figures = amount(plan.cost), percent(plan.capability, plan.risk), amount(plan.makespan)
        rows.append([label, *figures, ratio, order])
    say_table(["Option", *headings[2:5], "Capability/cost", "Workshop order"], rows, ">>>>><")


def _say_binding(problem: ProblemData, result: Result) -> None:
    if rows := binding_rows(problem, result):
        say(f"\nWhat holds back plan {len(result.plans)}, the most capable:\n")
        say_table(
            ["Limit", "It takes", "So much more", "Would add to its capability"], rows, "<>>>"
        )
