"""A result in the terminal: first the options, and last all the plans."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxfleet._core._figures import amount, percent
from jaxfleet.cli._terminal import say, say_table
from jaxfleet.problem._summaries import interval_in_words, plan_in_words
from jaxfleet.report._words import (
    already_enough,
    binding_rows,
    ceiling_in_words,
    finishing_in_words,
    gap_in_percent,
    left_down_in_words,
    status_in_words,
)

if TYPE_CHECKING:
    from jaxfleet.problem._data import ProblemData
    from jaxfleet.problem._result import Plan, Result

_FIRST_UNITS = 6  # of an option's order


def say_result(problem: ProblemData, result: Result) -> None:
    """Print it all."""
    if problem.labels.name:
        say(f"{problem.labels.name}\n")
    if result.shortfall:
        say(status_in_words(result))
        say(f"Nearest plan: {plan_in_words(nearest := result.shortfall.nearest)}.")
        say_lines(f"Units that finish: {finishing_in_words(nearest.units_finishing)}.")
        say_lines(*left_down_in_words(problem, nearest))
        return
    options = [result.plans[index] for index in result.options]
    numbers = {
        "Option": [str(number + 1) for number in range(len(options))],
        "Plan": [str(index + 1) for index in result.options],
    }
    finishing = [finishing_in_words(plan.units_finishing) for plan in options]
    _say_plans(numbers, options, {**_gaps(result, options), "Units that finish": finishing})
    for number, plan in enumerate(options, 1):
        busy = {one.unit for one in plan.jobs or plan.operations}
        visiting = [unit for unit in plan.order if unit in busy]
        order = ", ".join(visiting[:_FIRST_UNITS]) + ", ..." * (len(visiting) > _FIRST_UNITS)
        if lines := [f"Workshop order: {order}"] * bool(order) + left_down_in_words(problem, plan):
            say(f"\nOption {number}")
            say_lines(*(f"  {line}" for line in lines))
    say()
    status = status_in_words(result) + " That is its gap." * (result.status == "bounded")
    say_lines(already_enough(problem, result), status, ceiling_in_words(result))
    if rows := binding_rows(problem, result):
        say(f"\nWhat holds back plan {len(result.plans)}, the most capable:\n")
        say_table(
            ["Limit", "It takes", "So much more", "Would add to its capability"], rows, "<>>>"
        )
    if len(result.plans) > len(options):
        _say_all(result)


def say_lines(*lines: str | None) -> None:
    """Print those that say anything."""
    for line in filter(None, lines):
        say(line)


def _say_all(result: Result) -> None:
    ratios = [f"{r:.3g}" if (r := plan.cost_effectiveness) else "" for plan in result.plans]
    after = {**_gaps(result, result.plans), "Capability/cost": ratios}
    say(f"\nAll {len(result.plans):,} plans:\n")
    _say_plans({"Plan": [str(n + 1) for n in range(len(result.plans))]}, result.plans, after)


def _gaps(result: Result, plans: Sequence[Plan]) -> dict[str, list[str]]:
    return {"Gap": list(map(gap_in_percent, plans))} if result.status == "bounded" else {}


def _say_plans(
    before: dict[str, list[str]], plans: Sequence[Plan], after: dict[str, list[str]]
) -> None:
    labels, intervals = plans[0].labels, list(map(interval_in_words, plans))
    columns = {
        **before,
        labels.of_cost(): [amount(plan.cost) for plan in plans],
        "Capability": [percent(plan.capability, plan.risk) for plan in plans],
        **({"95% interval": intervals} if any(intervals) else {}),
        labels.of_time(): [amount(plan.makespan) for plan in plans],
        **after,
    }
    say_table(list(columns), zip(*columns.values(), strict=True), ">" * len(columns))
