"""The lists that go with a work order: stores, hours, what to order, what is due, what changed."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from jaxfleet.formats._sheets import Sheet
from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._due_list import due_work
from jaxfleet.problem._result import Change, Extra, Plan
from jaxfleet.tables._writer import Cell, tidy


def lists_of(problem: ProblemData, plan: Plan, to_order: Sequence[Extra]) -> list[Sheet]:
    """Those that the plan has. ``to_order`` are its own."""
    savings: list[list[Cell]] = [[e.name, f"one more {e.kind}", tidy(e.saving)] for e in to_order]
    others = (
        Sheet("to order", ("order", "what", "saving"), savings),
        _due(problem, plan),
        Sheet("changes", Change._fields, [[*change] for change in plan.changes or ()]),
    )
    return [*_resources(problem, plan), *(sheet for sheet in others if sheet.rows)]


def _due(problem: ProblemData, plan: Plan) -> Sheet:
    renewed = chosen(problem.renews, plan.levels)
    rows: list[list[Cell]] = [
        [*work.cells(problem), "yes" if renewed[work.component] else "no"]
        for work in due_work(problem)
    ]
    return Sheet("due", ("unit", "component", "due", "limit", "renewed"), rows)


def _resources(problem: ProblemData, plan: Plan) -> list[Sheet]:
    """The spares and other stores to draw, and the hours by trade."""
    if problem.fleet.index is None:
        return []
    actions, is_trade = problem.actions, problem.is_trade
    units: dict[int, dict[str, None]] = defaultdict(dict)
    for component in np.flatnonzero(plan.levels).tolist():
        cell = component, plan.levels[component]
        for resource in actions.resource[cell][actions.amount[cell] > 0].tolist():
            units[resource][problem.units[problem.unit_of[component]]] = None
    used, place = problem.use(plan.levels[None])[0], {u: i for i, u in enumerate(plan.order)}

    available = problem.within_hours(problem.available)

    def row(resource: int) -> list[Cell]:
        there = available[resource]
        limit = [there, tidy(there - used[resource])] if math.isfinite(there) else [None, None]
        takers = ", ".join(sorted(units[resource], key=place.__getitem__))
        return [problem.resources[resource], tidy(used[resource]), *limit, takers]

    rest = "available", "left", "for units"
    drawn = np.flatnonzero(~is_trade & (used > 0)).tolist()
    spares = Sheet("spares", ("spare", "to draw", *rest), list(map(row, drawn)))
    trades = Sheet(
        "trades", ("trade", "hours", *rest), list(map(row, np.flatnonzero(is_trade).tolist()))
    )
    return [spares] * (not is_trade.all()) + [trades] * bool(is_trade.any())
