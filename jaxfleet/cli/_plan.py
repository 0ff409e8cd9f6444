"""``jaxfleet plan``."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from jaxfleet._core import InputError, Mistake
from jaxfleet.cli import _flags
from jaxfleet.cli._cluster import joined, supervise
from jaxfleet.cli._notes import saving, warn_of_unused
from jaxfleet.cli._runtime import choose_device, configure_jax
from jaxfleet.cli._terminal import progress_bar, say, say_json, warn
from jaxfleet.formats.results import OutputFolder
from jaxfleet.problem import Options

_SEARCH, _MACHINES, _REPLANNING = "Sparrow search", "Machines", "Replanning"
_WITH_A_WORK_ORDER = ("seed", "effort")  # the settings that replanning takes


class _Output(NamedTuple):
    """What the user wants to see, and whether this process is the one to write it."""

    folder: Path | None
    as_json: bool
    with_all_plans: bool
    writes: bool


def plan(
    problem: _flags.ProblemArgument,
    out: Annotated[
        Path | None, _flags.option("Write the report, work orders and result here.", metavar="DIR")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, exact, mssa or mssa-paper.")
    ] = "auto",
    plans: Annotated[str, typer.Option(metavar="N|all", help="The most plans to return.")] = "60",
    bands: Annotated[
        int, typer.Option(help="How many options; with no max_time, bands of cost.")
    ] = 3,
    effort: Annotated[
        float | None, _flags.option("More takes longer and proves more. Default 1.")
    ] = None,
    seed: _flags.SeedFlag = 0,
    as_json: _flags.JsonFlag = False,
    with_all_plans: Annotated[
        bool, typer.Option("--list", help="Print all the plans, and not only the options.")
    ] = False,
    work_order: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="WORK_ORDER",
            help="Replan this work order, and keep the jobs that it marks done or started.",
            rich_help_panel=_REPLANNING,
        ),
    ] = None,
    now: Annotated[
        str | None,
        _flags.option(
            "Hours from the start, or a date and time. No other job starts earlier.",
            _REPLANNING,
            "TIME",
        ),
    ] = None,
    budget: _flags.BudgetFlag = None,
    min_capability: _flags.MinCapabilityFlag = None,
    max_time: _flags.MaxTimeFlag = None,
    resource: _flags.ResourceFlag = None,
    restarts: Annotated[
        int | None, _flags.option("Independent searches to merge.", _SEARCH)
    ] = None,
    population: Annotated[
        int | None, _flags.option("The plans in each generation. Default 400.", _SEARCH)
    ] = None,
    generations: Annotated[
        int | None, _flags.option("The generations of each search. Default 1000.", _SEARCH)
    ] = None,
    threshold: Annotated[
        float | None, _flags.option("The safety threshold of mssa-paper. Default 0.9.", _SEARCH)
    ] = None,
    plain_start: Annotated[
        bool | None,
        typer.Option(
            "--plain-start",
            help="Start mssa from random plans alone.",
            rich_help_panel=_SEARCH,
            show_default=False,
        ),
    ] = None,
    memory: Annotated[
        float | None,
        _flags.option("The memory that the searches may take. Default 1.", _SEARCH, "GB"),
    ] = None,
    checkpoint: Annotated[
        Path | None, _flags.option("Keep the state here; resume from it.", _SEARCH, "FILE")
    ] = None,
    device: _flags.DeviceFlag = None,
    coordinator: Annotated[
        str | None, _flags.option("Where process 0 listens.", _MACHINES, "HOST:PORT")
    ] = None,
    processes: Annotated[
        int | None, _flags.option("How many processes share the restarts.", _MACHINES)
    ] = None,
    process_id: Annotated[
        int | None, _flags.option("This process's number, from 0.", _MACHINES)
    ] = None,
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
    if work_order is not None or now is not None:
        settings = _for_replanning(settings, work_order, now)
    if coordinator is not None and options.method == "exact":
        reason = "processes share the restarts of a search; add --restarts"
        raise InputError(Mistake(reason, "--coordinator"))
    supervise(coordinator, processes, process_id)
    configure_jax(device, device_per_core=(restarts or 1) > 1)
    with joined(coordinator, processes, process_id):
        choose_device(device)
        _run(problem, limits, settings, _Output(out, as_json, with_all_plans, not process_id))


def _for_replanning(
    settings: dict[str, Any], work_order: Path | None, now: str | None
) -> dict[str, Any]:
    """The arguments of ``replan``. Any other setting that was given is refused."""
    if work_order is None:
        raise InputError(Mistake("it needs --from, with the work order to replan", "--now"))
    if now is None:
        raise InputError(Mistake("it needs --now, with hours or a date and time", "--from"))
    others = (n for n in settings if n not in _WITH_A_WORK_ORDER)
    if given := [n for n in others if settings[n] not in (None, getattr(Options, n))]:
        with _flags.named_as_flags(*given):
            raise InputError(
                *(Mistake("it has no meaning with --from; leave it out", n) for n in given)
            )
    kept = {name: settings[name] for name in _WITH_A_WORK_ORDER}
    return kept | {"work_order": work_order, "now": now}


def _run(path: Path, limits: dict[str, Any], settings: dict[str, Any], output: _Output) -> None:
    from jaxfleet.api import load, plan as run_plan, replan
    from jaxfleet.cli._results import say_result
    from jaxfleet.formats.results import result_document
    from jaxfleet.problem import Interrupted

    problem = _flags.with_limits(load(path), **limits)
    if output.writes:
        warn_of_unused(problem.origin)
    # Whatever would stop the saving is better found out before the solve.
    work_order, folder = settings.get("work_order"), None
    if output.folder and output.writes:
        inputs = [*problem.origin.paths, *filter(None, [work_order])]
        folder = OutputFolder(output.folder, "plan", inputs)
    solve: Any = replan if work_order else run_plan
    try:
        with progress_bar() as progress, _flags.named_as_flags("now"):
            result = solve(problem, progress=progress, **settings)
    except Interrupted as stop:
        result = stop.result
        if not result.plans:
            warn("Interrupted before any plan was found. Nothing was written.")
            raise typer.Exit(_flags.INTERRUPTED) from None
    if output.writes:
        if output.as_json:
            say_json(result_document(result))
        else:
            say_result(problem.data, result, output.with_all_plans)
        if result.shortfall:
            warn(result.shortfall.message)
    if folder:
        folder = folder.for_run(result.interrupted)
        with saving(folder):
            from jaxfleet.report import contents

            folder.fill(contents(problem.data, result))
        if not output.as_json:
            say()
        warn(f"Open {folder.path / 'report.html'} for the report; the work orders are beside it.")
    elif output.writes and not output.as_json and result.plans:
        unseen = len(result.plans) > len(result.options) and not output.with_all_plans
        others = f", or --list to see all {len(result.plans):,} plans" * unseen
        say(f"\nNext: add --out DIR for the report and the work orders{others}.")
    if result.interrupted or result.shortfall:
        raise typer.Exit(_flags.INTERRUPTED if result.interrupted else _flags.NO_PLAN)
