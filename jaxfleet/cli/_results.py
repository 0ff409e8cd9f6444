"""A result in the terminal. Any recommended plan comes first, and the options last."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxfleet._core import about, amount, counted, percent
from jaxfleet.cli._terminal import say, say_lines, say_table
from jaxfleet.problem import after_spent, interval_in_words, peaks_in_words, plan_in_words
from jaxfleet.report import (
    Table,
    already_enough,
    binding_table,
    ceiling_in_words,
    changed_plans,
    changes_table,
    due_in_words,
    finishing_in_words,
    gap_in_percent,
    headline,
    left_down_by_option,
    left_down_in_words,
    limit_cost_table,
    options_in_words,
    options_of,
    order_table,
    outlook_in_words,
    past_replace_at,
    shortlist,
    status_in_words,
    total_in_words,
    total_table,
    unpriced_in_words,
    work_table,
)

if TYPE_CHECKING:
    from jaxfleet.problem import Plan, ProblemData, Result

_MOST_ROWS, _MOST_KINDS, _MOST_CHANGES = 6, 12, 25


def say_result(problem: ProblemData, result: Result, with_all_plans: bool) -> None:
    """Print it, in paragraphs."""
    options = options_of(result)
    problem = after_spent(problem, options[0][2].spent)
    _paragraph(problem.labels.name)
    if result.recommended:
        _say_recommended(problem, result, result.recommended)
    if with_all_plans and result.plans:
        _say_all(result)
    _paragraph(*due_in_words(problem), past_replace_at(problem, (o[2] for o in shortlist(result))))
    title = f"What holds back plan {len(result.plans)}, the most capable"
    _titled(title, binding_table(problem, result), "<>>>", _MOST_ROWS)
    title = result.labels.of_cost("What to order: the saving at the same capability")
    _titled(title, order_table(result), "<" + ">" * len(options), _MOST_ROWS)
    for name, plan in changed_plans(result)[bool(result.recommended) :]:
        _say_changes(name, plan)
    for heading, lines in left_down_by_option(problem, result).items():
        _paragraph(heading, *("  " * bool(heading) + line for line in lines))
    if result.shortfall:
        say(status_in_words(result))
        say(f"Nearest plan: {plan_in_words(nearest := result.shortfall.nearest)}.")
        say(f"Units that finish: {finishing_in_words(nearest.units_finishing)}.")
        return
    if problem.limits.min_capability and 0 not in result.options:
        _paragraph(
            options_in_words(problem, result),
            f"The cheapest is plan 1: {plan_in_words(result.plans[0])}.",
        )
    enough = already_enough(problem, result)
    _paragraph(enough, status_in_words(result), ceiling_in_words(result))
    plans = [plan for _, _, plan in options]
    numbers = {
        "Option": [str(number + 1) for number in range(len(plans))],
        "Plan": [str(index + 1) for index in result.options],
    }
    finishing = [finishing_in_words(plan.units_finishing) for plan in plans]
    _say_plans(numbers, plans, {**_gaps(result, plans), "Units that finish": finishing})
    for _, name, plan in options:
        say_lines(f"{name} needs {peaks_in_words(plan)} for its makespan." * bool(plan.peaks))


def _say_recommended(problem: ProblemData, result: Result, plan: Plan) -> None:
    _paragraph(
        f"Recommended: {headline(problem, plan)}.",
        outlook_in_words(problem, plan),
        total_in_words(plan),
    )
    say_table(*total_table(plan), "<>")
    say()
    if plan.changes is None:
        _titled("What to do", work_table(problem, plan), "<>><", _MOST_KINDS)
    else:
        _say_changes("It", plan)
    _paragraph(*left_down_in_words(problem, plan), unpriced_in_words(problem, plan))
    _titled("What the limits cost", limit_cost_table(result), "<>", _MOST_ROWS)
    if plan.changes is None:
        _paragraph("What follows weighs only the cost of the work against the capability.")


def _say_changes(name: str, plan: Plan) -> None:
    title = f"{name} has {counted(len(plan.changes or ()), 'change')} to the work order"
    _titled(title, changes_table(plan), "<<<<<", _MOST_CHANGES)
    _paragraph(f"{name} leaves the work order as it is." * (not plan.changes))


def _paragraph(*lines: str | None) -> None:
    if any(lines):
        say_lines(*lines)
        say()


def _titled(title: str, table: Table, align: str, most: int) -> None:
    """The first rows of a table, if it has any."""
    headings, rows = table
    if rows:
        say(f"{title}:\n")
        say_table(headings, rows[:most], align)
        say_lines(f"and {len(rows) - most:,} more, in the report" * (len(rows) > most))
        say()


def _say_all(result: Result) -> None:
    ratios = [f"{r:.3g}" if (r := plan.cost_effectiveness) else "" for plan in result.plans]
    after = {**_gaps(result, result.plans), "Capability/cost": ratios}
    say(f"All {len(result.plans):,} plans:\n")
    _say_plans({"Plan": [str(n + 1) for n in range(len(result.plans))]}, result.plans, after)
    say()


def _gaps(result: Result, plans: Sequence[Plan]) -> dict[str, list[str]]:
    return {"Gap": list(map(gap_in_percent, plans))} if result.status == "bounded" else {}


def _say_plans(
    before: dict[str, list[str]], plans: Sequence[Plan], after: dict[str, list[str]]
) -> None:
    labels, intervals = plans[0].labels, list(map(interval_in_words, plans))
    totals = [amount(about(plan.total_cost)) for plan in plans if plan.total_cost is not None]
    columns = {
        **before,
        labels.of_cost(): [amount(plan.cost) for plan in plans],
        "Capability": [percent(plan.capability, plan.risk) for plan in plans],
        **({"95% interval": intervals} if any(intervals) else {}),
        labels.of_time(): [amount(plan.makespan) for plan in plans],
        **({labels.of_cost("Total"): totals} if totals else {}),
        **after,
    }
    say_table(list(columns), zip(*columns.values(), strict=True), ">" * len(columns))
