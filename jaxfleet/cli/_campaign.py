"""``jaxfleet campaign``: many missions under several policies."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxfleet.cli import _flags
from jaxfleet.cli._notes import saving, warn_of_unused
from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import progress_bar, say, say_json, say_lines, say_table, warn
from jaxfleet.formats.results import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.campaigns import Campaign
    from jaxfleet.problem import ProblemData

_MOST_SPARES = 30  # rows in the terminal


def campaign(
    problem_file: _flags.ProblemArgument,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="run-to-failure, fixed-age, next-mission or look-ahead. May be repeated. "
            "Default: all.",
        ),
    ] = None,
    futures: Annotated[int, typer.Option(metavar="N", help="How many futures to simulate.")] = 1000,
    missions: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How many equal missions to run, in place of the problem's."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the report and the first work order here."),
    ] = None,
    seed: _flags.SeedFlag = 0,
    as_json: _flags.JsonFlag = False,
    budget: _flags.BudgetFlag = None,
    min_capability: _flags.MinCapabilityFlag = None,
    max_time: _flags.MaxTimeFlag = None,
    resource: _flags.ResourceFlag = None,
    device: _flags.DeviceFlag = None,
) -> None:
    """Compare policies over many missions, and plan the first break for those to come."""
    limits = {"budget": budget, "min_capability": min_capability, "max_time": max_time}
    amounts = _flags.amounts_of(resource)
    start_jax(device)
    from jaxfleet.api import campaign as run_campaign, load
    from jaxfleet.formats.results import campaign_document
    from jaxfleet.problem import Interrupted, Mission

    loaded = load(problem_file)
    problem = _flags.with_limits(loaded, **limits, resources=amounts, missions=missions)
    warnings = []
    if missions and any(mission != Mission() for mission in loaded.data.missions):
        warnings.append(
            "--missions takes the place of the problem's rows of missions, and of what they change."
        )
        warn(warnings[0])
    warn_of_unused(problem.origin)
    folder = out and OutputFolder(out, "campaign", problem.origin.paths)
    try:
        with progress_bar() as progress, _flags.named_as_flags("futures", "policies"):
            result = run_campaign(
                problem, policies=policy or None, futures=futures, seed=seed, progress=progress
            )
    except Interrupted as stop:
        result = stop.result
        warn(f"Interrupted: these figures are from the {result.futures:,} futures that were done.")
    if as_json:
        say_json(campaign_document(result))
    else:
        _say_campaign(problem.data, result)
    if folder:
        from jaxfleet.report import campaign_contents

        folder = folder.for_run(result.interrupted)
        with saving(folder):
            folder.fill(campaign_contents(problem.data, result, warnings))
        warn(f"Open {folder.path / 'campaign.html'} for the report.")
    if result.interrupted:
        raise typer.Exit(_flags.INTERRUPTED)


def _say_table(headings: list[str], rows: list[list[str]]) -> None:
    say_table(headings, rows, "<" + ">" * (len(headings) - 1))


def _say_campaign(problem: ProblemData, result: Campaign) -> None:
    from jaxfleet.problem import plan_in_words
    from jaxfleet.report import (
        ages_in_words,
        answer,
        budget_table,
        left_down_in_words,
        policy_table,
        spares_in_words,
        spares_table,
        unpriced_downtime,
    )

    if lines := list(filter(None, [problem.labels.name, *answer(problem, result)])):
        say("\n".join(lines) + "\n")
    _say_table(*policy_table(problem, result))
    say(f"\n{result.labels.of_cost('What to budget')}:\n")
    _say_table(*budget_table(result))
    if unpriced := unpriced_downtime(problem, result):
        say(f"\n{unpriced}")
    if ages := ages_in_words(result):
        say(f"\n{ages}")
    first = min(result.policies, key=lambda one: one.policy != "look-ahead")
    headings, rows = spares_table(first)
    if rows:
        say(f"\nSpares under {first.policy}. {spares_in_words(first)}\n")
        _say_table(headings, rows[:_MOST_SPARES])
        say_lines(f"and {len(rows) - _MOST_SPARES:,} more" * (len(rows) > _MOST_SPARES))
    if result.plan:
        say(f"\nThe first break, looking ahead: {plan_in_words(result.plan)}.")
        say_lines(*left_down_in_words(problem.at(problem.missions[0]), result.plan))
