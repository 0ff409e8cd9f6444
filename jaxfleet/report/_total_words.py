"""The recommended plan and its total in a planner's words, for the terminal and the report."""

import math
from collections import defaultdict

import numpy as np

from jaxfleet._core import about, amount, counted, listed, percent, rounded_up
from jaxfleet.explain import NOT_WORTH_IT, why_left
from jaxfleet.model import chosen
from jaxfleet.problem import Plan, ProblemData, Result, interval_in_words, peaks_in_words
from jaxfleet.report._words import AT_A_GLANCE, Table, rounded_gap

_PARTS = {
    "work": "Work now",
    "failures": "Breakdowns in the mission",
    "downtime": "Units at home",
    "lost": "The chance of losing the mission",
    "depreciation": "Life used up, less life renewed",
}
_ROUNDING = 1e-6  # of a total, which a bound gives away to break ties


def headline(problem: ProblemData, plan: Plan) -> str:
    """What a plan does, and what that costs now."""
    units = len(np.unique(problem.unit_of[plan.levels > 0]))
    if not units:
        return "no work in this break"
    jobs = counted(int(np.count_nonzero(plan.levels)), "job")
    return f"{jobs} on {counted(units, 'unit')}, for {plan.labels.money(plan.cost)}"


def outlook_in_words(problem: ProblemData, plan: Plan) -> str:
    """What to expect of the break and the mission."""
    within = f" ({interval_in_words(plan)})" * bool(plan.capability_interval)
    ends = f"takes {plan.labels.time(plan.makespan)}"
    if problem.workforce and problem.clock.start:
        ends = f"ends {problem.clock.in_words(plan.makespan)}"
    needs = f", with {peaks_in_words(plan)}" * bool(plan.peaks)
    return (
        f"The work {ends}{needs}. " * bool(plan.makespan)
        + f"The capability is {percent(plan.capability, plan.risk)}{within}, and "
        + f"{amount(float(f'{plan.breakdowns:.2g}'))} breakdowns are to be expected."
    )


def total_in_words(plan: Plan) -> str:
    """Its total, and how far above the least that can be."""
    assert plan.total_cost is not None
    words = f"Its total cost is {plan.labels.money(about(plan.total_cost))}"
    if plan.total_bound is None:
        return f"{words}."
    above = plan.total_cost - plan.total_bound
    if above <= _ROUNDING * plan.total_cost:
        return f"{words}: it is proven that no plan within the limits has less."
    most = plan.labels.money(math.ceil(above) if above >= 10 else rounded_up(above))
    share = rounded_gap(above / plan.total_bound if plan.total_bound > 0 else None)
    return f"{words}, at most {most}{f' ({share})' * bool(share)} above the least possible."


def total_table(plan: Plan) -> Table:
    """The five parts, and their sum."""
    assert plan.total_parts is not None and plan.total_cost is not None
    rows = [[words, amount(about(plan.total_parts[part]))] for part, words in _PARTS.items()]
    return ["Total cost", plan.labels.currency], [*rows, ["Total", amount(about(plan.total_cost))]]


def work_table(problem: ProblemData, plan: Plan) -> Table:
    """Each kind of job with its units, the dearest kind first."""
    kinds, cost = defaultdict[str, list[int]](list), chosen(problem.actions.cost, plan.levels)
    for component in np.flatnonzero(plan.levels).tolist():
        part = problem.component_names[component] or problem.stations[problem.station_of[component]]
        kinds[f"{part}: {problem.level_names(component)[plan.levels[component]]}"].append(component)

    def row(work: str) -> list[str]:
        units = dict.fromkeys(problem.units[unit] for unit in problem.unit_of[kinds[work]])
        figures = f"{len(kinds[work]):,}", amount(cost[kinds[work]].sum())
        return [work, *figures, listed(units, AT_A_GLANCE)]

    by_cost = sorted(kinds, key=lambda work: -cost[kinds[work]].sum())
    return ["Work", "Jobs", plan.labels.of_cost(), "Units"], list(map(row, by_cost))


def limit_cost_table(result: Result) -> Table:
    """What the total would fall by with more of something, or without a limit."""
    forms = {"spare": "one more {}", "shift": "one more shift of {}", "limit": "no {}"}
    rows = [
        [forms[one.kind].format(one.name), amount(about(one.saving))] for one in result.limit_costs
    ]
    return ["With", result.labels.of_cost("The total falls by")], rows


def unpriced_in_words(problem: ProblemData, plan: Plan) -> str | None:
    """What to say of units that a plan keeps home because that costs nothing."""
    if problem.down_cost or not plan.cannot_go:
        return None
    by_choice = [c for c, why in why_left(problem, plan).items() if why == NOT_WORTH_IT]
    if not {problem.units[unit] for unit in problem.unit_of[by_choice]} & {*plan.cannot_go}:
        return None
    return (
        "A unit at home costs nothing here, so some are left there. "
        "Write what it does cost as down_cost, under [mission]."
    )
