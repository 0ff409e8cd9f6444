"""The recommended plan, and what each limit adds to its total."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxfleet._core import TINY
from jaxfleet.explain._effects import effects_of, gains_of
from jaxfleet.explain._finish import finished
from jaxfleet.explain._more import SHIFT_HOURS, one_more_of_each
from jaxfleet.instance import MONEY
from jaxfleet.model import chosen
from jaxfleet.problem import LimitCost, Plan, totals_of
from jaxfleet.solve import LeastTotal, Task, WhatIf, answered
from jaxfleet.solve.fronts import Solution

_WORTH_A_WORD = 1e-4  # of the total


def recommendation(task: Task, solution: Solution) -> tuple[Plan, tuple[LimitCost, ...], bool]:
    """For a solution with plans; and whether Ctrl-C cut the search short."""
    least = LeastTotal(task.for_total(totals_of(task.problem).instance), solution)
    costs, bound, interrupted = tuple[LimitCost, ...](), None, solution.interrupted
    try:
        if not interrupted:
            least.search()
            costs = _limit_costs(least) if task.options.method == "exact" else ()
            bound = least.bound()
    except KeyboardInterrupt:
        interrupted = True
    (plan,) = finished(task.problem, [least.timetable()], solution.proof)
    if bound is not None and plan.total_cost is not None:
        plan = replace(plan, total_bound=min(bound, plan.total_cost))
    return plan, costs, interrupted


def _limit_costs(least: LeastTotal) -> tuple[LimitCost, ...]:
    """From one batch of what-ifs. Each saving is against a plan that was searched for alike."""
    task, asked = least.task, [] if least.is_free else _questions(least)
    if not asked:
        return ()
    as_it_is = WhatIf(np.zeros(len(task.untimed.capacity)), task.scheduler, least.least_log_odds)
    known, what_ifs = task.found.plans[np.array([least.best])], [what_if for *_, what_if in asked]
    answers = answered(task, known, [*what_ifs, as_it_is], least.is_small)
    cost = least.cost_of(least.best)
    costs = [
        LimitCost(name, kind, cost - least.cost_of(plan))
        for (name, kind, _), plan in zip(asked, answers.best, strict=False)
        if plan is not None
    ]
    notable = _WORTH_A_WORD * (totals_of(task.problem).least + cost)
    return tuple(
        sorted((one for one in costs if one.saving > notable), key=lambda one: -one.saving)
    )


def _questions(least: LeastTotal) -> list[tuple[str, Any, WhatIf]]:
    """One more of each spare and trade that is short, and each limit on the whole plan dropped."""
    task, problem = least.task, least.task.problem
    (levels,) = task.found.plans.levels(np.array([least.best]))
    gains = gains_of(problem, levels, effects_of(problem, levels))
    saved = -totals_of(problem).changes(levels, gains)
    if problem.limits.min_capability and task.passes and task.passes.runs:
        price = task.passes.planner.packing.in_log_capability(task.passes.runs.prices)[0, MONEY]
        saved += gains * max(1 / (price + TINY) - problem.lost_cost, 0)
    # One repair gains nothing alone in a unit that needs several.
    mends = chosen(problem.down, levels)[:, None] & ~problem.down
    worth = np.where(mends & (gains <= 0), np.inf, np.maximum(saved, TINY * (gains > 0))).T
    with_shift = partial(task.scheduler.with_shift, hours=SHIFT_HOURS)
    asked: list[Any] = one_more_of_each(task, levels, worth, with_shift, least.least_log_odds)
    nothing = np.zeros(len(task.untimed.capacity))
    if problem.limits.min_capability:
        asked.append(("min_capability", "limit", WhatIf(nothing, task.scheduler, -np.inf)))
    if problem.limits.budget is not None:
        endless = WhatIf(np.append(nothing[:-1], np.inf), task.scheduler, least.least_log_odds)
        asked.append(("budget", "limit", endless))
    return asked
