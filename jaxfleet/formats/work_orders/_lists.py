"""The lists that go with a work order: stores, hours, what to order, what is due, and more."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from jaxfleet._core import Mask
from jaxfleet.model import chosen
from jaxfleet.problem import Change, Extra, LimitCost, Plan, ProblemData, due_work
from jaxfleet.tables import OutputCell, Sheet, tidy

_LONGEST_LIST = 1000  # characters


def lists_of(
    problem: ProblemData, plan: Plan, to_order: Sequence[Extra | LimitCost]
) -> list[Sheet]:
    """Those that the plan has. ``to_order`` are its own."""
    savings: list[list[OutputCell]] = [
        [e.name, f"one more {e.kind}", tidy(e.saving)] for e in to_order if e.kind != "limit"
    ]
    others = (
        Sheet("to order", ("order", "what", "saving"), savings),
        _due(problem, plan),
        Sheet("changes", Change._fields, [[*change] for change in plan.changes or ()]),
        Sheet("warnings", ("warning",), [[text] for text in (*problem.warnings, *plan.warnings)]),
    )
    return [*_resources(problem, plan), *(sheet for sheet in others if sheet.rows)]


def _due(problem: ProblemData, plan: Plan) -> Sheet:
    renewed = chosen(problem.renews, plan.levels)
    rows: list[list[OutputCell]] = [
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

    def rows(resources: Mask) -> Iterator[list[OutputCell]]:
        for resource in np.flatnonzero(resources).tolist():
            there, taken = available[resource], used[resource]
            limit = [there, tidy(there - taken)] if math.isfinite(there) else [None, None]
            takers = sorted(units[resource], key=place.__getitem__)
            first, *more = _in_cells(takers)
            yield [problem.resources[resource], tidy(taken), *limit, first]
            for names in more:
                yield [None, None, None, None, names]

    rest = "available", "left", "for units"
    spares = Sheet("spares", ("spare", "to draw", *rest), list(rows(~is_trade & (used > 0))))
    trades = Sheet("trades", ("trade", "hours", *rest), list(rows(is_trade)))
    return [spares] * (not is_trade.all()) + [trades] * bool(is_trade.any())


def _in_cells(names: Sequence[str]) -> list[str]:
    """A list of names, cut between them into cells that a row is high enough to show."""
    cells = [""]
    for name in names:
        if cells[-1] and len(cells[-1]) + len(name) > _LONGEST_LIST:
            cells.append("")
        cells[-1] += f", {name}" if cells[-1] else name
    return cells
