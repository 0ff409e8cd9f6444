"""Plans and results in a planner's words, the same in the terminal, the pictures and the report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeAlias

from jaxfleet._core import amount, percent

if TYPE_CHECKING:
    from jaxfleet._core import Floats
    from jaxfleet.problem import BindingLimit, Plan, ProblemData, Result

Table: TypeAlias = tuple[list[str], list[list[str]]]
"""Headings, and rows."""

RECOMMENDED = "recommended"
"""The prefix of that plan's files."""

AT_A_GLANCE = 8
"""As many items as a planner takes in at a glance."""

# A gap this small is the rounding of a sum of costs.
_NO_GAP = 1e-9
_NO_RISK_TO_SPEAK_OF = 1e-3  # where no min_capability says what is enough

_UNUSUAL = 0.05  # the chance at each end of the units that finish

_STATUS = {
    "optimal": "Optimal: it is proven that no plan within the limits is as capable for less.",
    "bounded": "Bounded: a cheaper plan may be as capable, but could save at most the gap.",
    "heuristic": "Found by search: cheaper plans that are as capable may exist.",
}


def gap_in_percent(plan: Plan) -> str:
    """How much money the plan can be wasting, rounded up; empty where nothing is proven."""
    return rounded_gap(plan.gap)


def rounded_gap(gap: float | None) -> str:
    """A share as a percentage, rounded up; empty if there is none."""
    if gap is None or not math.isfinite(gap):
        return ""
    if gap < _NO_GAP:
        return "0%"
    decimals = 2 if gap < 0.01 else 1 if gap < 0.1 else 0
    # The allowance keeps a gap of exactly 0.2% from being printed as 0.21%.
    steps = math.ceil((gap - 1e-15) * 10 ** (decimals + 2))
    return f"{amount(steps / 10**decimals)}%"


def gap_in_words(plan: Plan) -> str:
    """The same, as it is said of the plan's cost."""
    gap = gap_in_percent(plan)
    return (
        "the cheapest possible"
        if gap == "0%"
        else gap and f"at most {gap} above the cheapest possible"
    )


def status_in_words(result: Result) -> str:
    """What is proven about the result, in a sentence or two."""
    if result.method == "replan" and result.plans:
        words = "Replanned with few changes; a plan with even fewer may exist."
    elif result.status != "infeasible":
        words = _STATUS[result.status]
    elif result.shortfall is not None and result.shortfall.proven:
        words = "No plan meets the limits, and that is proven."
    else:
        words = "No plan was found that meets the limits, though one may exist."
    if result.interrupted:
        return f"Interrupted: this is the best that was found so far. {words}"
    return words


def already_enough(problem: ProblemData, result: Result) -> str | None:
    """The words for a fleet that needs no work beyond what is mandatory."""
    if result.method == "replan" or result.recommended:
        return None
    if not result.plans or result.plans[0].cost > problem.instance.mandatory_cost * (1 + _NO_GAP):
        return None
    plan, least = result.plans[0], problem.limits.min_capability
    if not least and plan.risk > _NO_RISK_TO_SPEAK_OF:
        return None
    if not plan.levels.any():
        subject = "Doing nothing"
    else:
        subject = "The mandatory work alone" if plan.cost else "Work that costs nothing"
    limit = f", and min_capability is {percent(least, 1 - least)}" if least else ""
    capability = percent(plan.capability, plan.risk)
    return f"{subject} is already enough: plan 1 has a capability of {capability}{limit}."


def ceiling_in_words(result: Result) -> str | None:
    """The gap in capability, which says more than that in cost where the front is flat."""
    if result.status != "bounded" or not len(result.bound):
        return None
    best, ceiling = result.plans[-1], float(result.bound[-1, 1])
    if ceiling >= 1 or best.risk - (1 - ceiling) <= _NO_GAP * best.risk:
        return None
    reached = percent(best.capability, best.risk)
    return (
        f"No plan within the limits passes {percent_above(ceiling)}; the best here has {reached}."
    )


def percent_above(capability: float) -> str:
    """A bound as a percentage, rounded up."""
    text = percent(capability)
    if text[0] in "<>" or float(text[:-1]) >= 100 * capability:
        return text
    decimals = len(text.partition(".")[2]) - 1
    return f"{float(text[:-1]) + 10.0**-decimals:.{decimals}f}%"


def binding_table(problem: ProblemData, result: Result) -> Table:
    """Of each limit that binds: its name, what the best plan takes, an addition and its gain."""
    headings = ["Limit", "Used", "Extra", "Would add to its capability"]
    if not result.binding:
        return headings, []
    best, limits = result.plans[-1], problem.limits
    available = dict(zip(problem.resources, problem.available.tolist(), strict=True))

    def row(one: BindingLimit) -> list[str]:
        if one.resource is not None:
            name, used, most = one.resource, best.resources[one.resource], available[one.resource]
        else:
            name, most = one.limit, getattr(limits, one.limit)
            used = best.cost if one.limit == "budget" else best.makespan
        gain = f"{'about ' * one.estimated}+{amount(float(f'{100 * one.gain:.3g}'))} points"
        return [name, f"{amount(used)} of {amount(most)}", amount(one.more), gain]

    return headings, list(map(row, result.binding))


def options_of(result: Result) -> list[tuple[str, str, Plan]]:
    """File prefix, title and plan of each option; with no options, of the nearest plan."""
    if not result.plans and result.shortfall is not None:
        return [("nearest", "Nearest plan", result.shortfall.nearest)]
    options = enumerate(result.options, 1)
    return [(f"option-{n}", f"Option {n}", result.plans[index]) for n, index in options]


def shortlist(result: Result) -> list[tuple[str, str, Plan]]:
    """The same, after any recommended plan. These are the plans that get files."""
    first = [(RECOMMENDED, "Recommended", result.recommended)] if result.recommended else []
    return first + options_of(result)


def options_in_words(problem: ProblemData, result: Result) -> str:
    """How the options were chosen."""
    if problem.limits.max_time is None or result.method == "mssa-paper":
        return "Each option is the plan with the shortest makespan in its band of cost."
    return "The options are the cheapest plan, the knee of the front and the most capable."


def left_off_in_words(result: Result) -> str:
    """What to say of the last plan, where a chart leaves it off."""
    last = result.plans[-1]
    figures = f"costs {last.labels.money(last.cost)} for {percent(last.capability, last.risk)}"
    return f"Plan {len(result.plans)} is off the chart: it {figures}."


def finishing_in_words(chances: Floats) -> str:
    """How many units finish: the mean, and a range that holds at least nine missions of ten."""
    mean = sum(count * chance for count, chance in enumerate(chances.tolist()))
    low, high = chances.cumsum().searchsorted([_UNUSUAL, 1 - _UNUSUAL])
    usual = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    return f"{mean:,.1f} of {len(chances) - 1:,} (usually {usual})"
