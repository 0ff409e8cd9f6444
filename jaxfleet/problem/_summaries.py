"""Plans and results in a few words: in titles, in the terminal, and as a notebook shows them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jaxfleet._core._figures import counted, percent

if TYPE_CHECKING:
    from jaxfleet.problem._result import Plan, Result


def interval_in_words(plan: Plan) -> str:
    """Where the capability lies, given how well the lives are known; empty if they are sure."""
    return " to ".join(map(percent, plan.capability_interval or ()))


def plan_in_words(plan: Plan) -> str:
    """A plan's three figures, and the limits that it breaks."""
    within = f" ({interval_in_words(plan)})" if plan.capability_interval else ""
    figures = (
        f"cost {plan.labels.money(plan.cost)}, "
        f"capability {percent(plan.capability, plan.risk)}{within}, "
        f"makespan {plan.labels.time(plan.makespan)}"
    )
    broken = " and ".join(plan.broken_limits)
    return f"{figures}; breaks {broken}" if broken else figures


def result_in_words(result: Result) -> str:
    """A line for the result, and one for each option."""
    name = f" of {result.labels.name}" if result.labels.name else ""
    state = f"{result.status}{', interrupted' * result.interrupted}"
    if result.shortfall:
        return f"Result{name}: {state}. {result.shortfall.message}"
    count = counted(len(result.plans), "plan")
    options = (
        f"  Option {number} (plans[{index}]): {plan_in_words(result.plans[index])}"
        for number, index in enumerate(result.options, 1)
    )
    return "\n".join([f"Result{name}: {count} by {result.method}, {state}", *options])
