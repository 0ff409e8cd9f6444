"""What is due, what stays down, what to order and what changed, in a planner's words."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from jaxfleet._core import amount, counted, listed
from jaxfleet.explain import how_left, left_down, why_left
from jaxfleet.model import chosen
from jaxfleet.problem import Plan, ProblemData, Result, due_work, wear_in_words, wearing_out
from jaxfleet.report._words import AT_A_GLANCE, RECOMMENDED, Table, options_of, shortlist

_MOST_WEARING = 40


def due_in_words(problem: ProblemData) -> list[str]:
    """A line for what is due, one for what will be at the next break, and one for wear."""
    work, lines = due_work(problem), []
    for now, heading in ((True, "Due now"), (False, "Due at the next break")):
        units: dict[str, list[str]] = {}
        for component in (one.component for one in work if one.now == now):
            unit = problem.units[problem.unit_of[component]]
            units.setdefault(problem.part_name(component), []).append(unit)
        parts = [f"{part} of {listed(its_units, AT_A_GLANCE)}" for part, its_units in units.items()]
        if parts[AT_A_GLANCE:]:
            parts[AT_A_GLANCE:] = [f"and {counted(len(parts) - AT_A_GLANCE, 'other part')}"]
        lines += [f"{heading}: {'; '.join(parts)}."] if parts else []
    soon = [
        f"{problem.job_name(c)} ({wear_in_words(problem.fleet, c)}; {chance:.0%})"
        for c, chance in wearing_out(problem).items()
    ]
    heading = "May reach the wear limit within two missions"
    return lines + [f"{heading}: {listed(soon, _MOST_WEARING)}."] * bool(soon)


def due_table(problem: ProblemData) -> Table:
    """The work that is due now or at the next break, with a row for each component."""
    return ["Unit", "Component", "Due", "Limit"], [w.cells(problem) for w in due_work(problem)]


def past_replace_at(problem: ProblemData, plans: Iterable[Plan]) -> str | None:
    """The words for parts that today's practice would replace, and that some plan does not."""
    reached = (problem.fleet.age >= problem.replace_at) & problem.has_age
    kept = np.any([reached & ~chosen(problem.renews, plan.levels) for plan in plans], 0)
    if not np.any(kept):
        return None
    names = listed(map(problem.job_name, np.flatnonzero(kept)), AT_A_GLANCE // 2)
    return (
        f"Past their replace_at, and not always replaced: {names}. That age is only compared with, "
        "in campaigns; for one that must be kept to, write life_limit."
    )


def left_down_in_words(problem: ProblemData, plan: Plan) -> list[str]:
    """What a plan leaves failed or due and why, its lost jobs, and which units cannot go."""
    stuck = left_down(problem, plan.levels)[1]
    lines: dict[str, list[str]] = {"Stays failed": [], "Stays due": []}
    for component, why in why_left(problem, plan).items():
        heading = how_left(problem, plan.levels, component).capitalize()
        lines[heading].append(f"{problem.job_name(component)[:44]} ({why})")
    lines["Failed after its job"] = [problem.job_name(job.component) for job in plan.spent]
    lines["Never finished, and not counted"] = [
        problem.job_name(job.component) for job in plan.unfinished
    ]
    lines["Cannot go"] = [problem.units[unit] for unit in stuck]
    return [f"{what}: {listed(names, AT_A_GLANCE)}." for what, names in lines.items() if names]


def left_down_by_option(problem: ProblemData, result: Result) -> dict[str, list[str]]:
    """Each of those lines once, under the options for which it holds."""
    plans, holders = options_of(result), dict[str, list[str]]()
    for number, (_, _, plan) in enumerate(plans, 1):
        for line in left_down_in_words(problem, plan):
            holders.setdefault(line, []).append(str(number))

    def name(numbers: list[str]) -> str:
        if len(numbers) == len(plans):
            return "In every option:" * (len(plans) > 1)
        return f"In option{'s' * (len(numbers) > 1)} {', '.join(numbers)}:"

    lines: dict[str, list[str]] = {}
    for line in sorted(holders, key=lambda line: (-len(holders[line]), holders[line])):
        lines.setdefault(name(holders[line]), []).append(line)
    return lines


def order_table(result: Result) -> Table:
    """What one more spare or shift saves, with a column for each option."""
    savings: dict[str, dict[int, float]] = {}
    for extra in sorted(result.to_order, key=lambda extra: -extra.saving):
        name = f"{extra.name}, a shift" if extra.kind == "shift" else extra.name
        savings.setdefault(name, {})[extra.plan] = extra.saving
    rows = [
        [
            name,
            *(amount(by_option[index]) if index in by_option else "" for index in result.options),
        ]
        for name, by_option in savings.items()
    ]
    return ["One more", *(f"Option {n}" for n in range(1, len(result.options) + 1))], rows


def changed_plans(result: Result) -> list[tuple[str, Plan]]:
    """After replanning, each plan with its title; but no option that is the recommended plan."""
    best = result.recommended
    return [
        (name, plan)
        for prefix, name, plan in shortlist(result)
        if plan.changes is not None and (prefix == RECOMMENDED or plan != best)
    ]


def changes_table(plan: Plan) -> Table:
    """How a plan differs from its work order."""
    rows = [
        [one.unit, one.subsystem + f" #{one.position}" * (one.position > 1), *one[3:]]
        for one in plan.changes or ()
    ]
    return ["Unit", "Subsystem", "Change", "Was", "Is now"], rows
