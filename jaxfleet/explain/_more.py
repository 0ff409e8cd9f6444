"""What more would buy: the limits that hold the best plan back, and what is worth ordering.

Both are read from one batch of what-ifs. Each is the difference of two plans that fit in the time,
and that were searched for alike: one with that much more, and one without.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Levels, Mask, rounded_up
from jaxfleet.explain._effects import effects_of, gains_of
from jaxfleet.instance import FIRST_RESOURCE, MONEY
from jaxfleet.model import chosen
from jaxfleet.problem import BindingLimit, Extra, Limit
from jaxfleet.scheduling import Scheduler
from jaxfleet.solve import Task, WhatIf, answered
from jaxfleet.solve.fronts import SAME, TIME_ASIDE, Solution, gain_over

SHIFT_HOURS = 8


@dataclass(frozen=True)
class Asking:
    """Which what-ifs are asked, at effort 1.

    Attributes:
        work: The things that are tried for each option, times the instance's cells. There are from
            ``fewest_tried`` to ``most_tried``.
        most_limits: Those that are tried for the most capable plan.
        nearly_all: A trade that has this share of its hours taken may lose the rest in waiting.
        single_changes: So many are tried as they are, within ``changed_levels`` of all components.
    """

    work: float = 6e4
    fewest_tried: int = 5
    most_tried: int = 23
    most_limits: int = 16
    nearly_all: float = 0.7
    single_changes: int = 64
    changed_levels: int = 2**21


_SETTINGS = Asking()


class _Order(NamedTuple):
    """One more of a spare, or one more shift of a trade, for the plan of that number."""

    plan: int
    name: str
    kind: Literal["spare", "shift"]
    what_if: WhatIf


def what_more_would_buy(
    task: Task, solution: Solution, options: Sequence[int]
) -> tuple[tuple[BindingLimit, ...], tuple[Extra, ...]]:
    """The binding limits, and what to order for the chosen plans that are the ``options``."""
    found, problem, nothing = task.found, task.problem, np.zeros(len(task.untimed.capacity))
    if task.limits.budget is None and not (problem.timed or problem.resources):
        return (), ()
    found.add([solution.timetables[plan] for plan in {*options, len(solution.timetables) - 1}])
    extras, exact, shifts = [], False, np.zeros(0, int)
    # Otherwise the plans were made as if there were no end to anything but money.
    if solution.solver in ("prices", "enumeration") or task.untimed.at_any_cost is not task.untimed:
        with_shift = cache(partial(task.scheduler.with_shift, hours=SHIFT_HOURS))
        last, gains = len(solution.timetables) - 1, dict[int, Floats]()
        for plan in {*options, last}:
            levels = solution.timetables[plan].levels
            gains[plan] = gains_of(problem, levels, effects_of(problem, levels)).T
        orders = [
            o for plan in options for o in _orders(task, solution, plan, gains[plan], with_shift)
        ]
        as_it_is = {
            o.plan: WhatIf(nothing, task.scheduler, o.what_if.least_log_odds) for o in orders
        }
        what_ifs = [
            *(order.what_if for order in orders),
            *as_it_is.values(),
            *_gains(task, solution, gains[last]),
        ]
        may_be_small = solution.solver != "prices" or not problem.timed
        answers = answered(task, solution.front, what_ifs, may_be_small)
        cheapest = np.append(found.plans.cost, np.inf)[
            [-1 if i is None else i for i in answers.best]
        ]
        without = dict(zip(as_it_is, cheapest[len(orders) :], strict=False))
        for order, cost in zip(orders, cheapest, strict=False):
            if (saving := without[order.plan] - cost) > SAME * cost:
                extras.append(Extra(order.plan, order.name, order.kind, float(saving)))
        exact, shifts = answers.exact, answers.workshop[: len(orders)]
    if not exact:
        _try_single_changes(task, solution)
    binding = _limits_passed(
        task, ~np.isin(found.workshop, shifts[shifts > 0]), estimated=not exact
    )
    return binding, tuple(sorted(extras, key=lambda extra: (extra.plan, -extra.saving)))


def _promise(task: Task, levels: Levels, worth: Floats) -> Floats:
    """By capacity, the highest ``worth[level, component]`` of a change that has too little."""
    instance, used = task.instance, task.instance.takes(levels[None])[0]
    left, promise = instance.capacity - used, np.zeros(len(used))
    if task.problem.workforce:
        loads, first = task.scheduler.loads(), len(task.untimed.capacity)
        crowded = (
            loads.adjustable & ~loads.of_units & (used[first:] > _SETTINGS.nearly_all * loads.most)
        )
        left[first:][crowded] = 0
    more = (instance.use - instance.taken(levels)[:, None]) * instance.allowed
    slot, level, component = np.nonzero(more > left[instance.drawn_on][:, None])
    np.maximum.at(promise, instance.drawn_on[slot, component], worth[level, component])
    return promise


def _gains(task: Task, solution: Solution, gains: Floats) -> Iterator[WhatIf]:
    """For the most capable plan: one more of each scarce limit, and a job's worth more."""
    instance, best = task.untimed, solution.timetables[-1].levels
    # Even work that gains nothing by itself may free something else, or mend half of a unit.
    promise = _promise(task, best, np.maximum(gains, TINY))[: len(instance.capacity)]
    largest = np.zeros(len(promise))
    np.maximum.at(largest, instance.drawn_on, instance.span)
    promise += TINY * (instance.capacity - instance.takes(best[None])[0] < largest)
    scarce = np.argsort(-promise, kind="stable")[
        : min(np.count_nonzero(promise), _SETTINGS.most_limits)
    ]
    for limit in scarce.tolist():
        for more in np.unique([1, max(np.ceil(largest[limit]), 1)]):
            yield WhatIf(more * np.eye(1, len(promise), limit)[0], task.scheduler)
    for scheduler in (task.scheduler, *task.scheduler.with_more_time()):
        yield WhatIf(0 * promise, scheduler)


def _orders(
    task: Task,
    solution: Solution,
    plan: int,
    gains: Floats,
    with_shift: Callable[[str], Scheduler[Any]],
) -> list[_Order]:
    """The spares and trades that are too few for some more work, the most promising first."""
    problem, instance, levels = task.problem, task.untimed, solution.timetables[plan].levels
    if not chosen(instance.extra_cost.T, levels).any():
        return []
    dearer = instance.use[MONEY] - instance.taken(levels)[MONEY]
    # Cheaper work may do instead, and one repair gains nothing alone in a unit that needs several.
    worth = np.where(dearer < 0, TINY, gains / (abs(dearer) + 1e-100))
    mends = chosen(problem.down, levels) & ~problem.down.T
    worth[((dearer < 0) & (gains >= 0)) | (mends & (gains <= 0))] = np.inf
    log_odds = float(solution.chosen.log_odds[plan])
    return [
        _Order(plan, *one) for one in one_more_of_each(task, levels, worth, with_shift, log_odds)
    ]


def one_more_of_each(
    task: Task,
    levels: Levels,
    worth: Floats,
    with_shift: Callable[[str], Scheduler[Any]],
    log_odds: float,
) -> list[tuple[str, Literal["spare", "shift"], WhatIf]]:
    """The spares and trades that are too few for some change of ``worth[level, component]``."""
    problem, instance = task.problem, task.untimed
    promise, first = _promise(task, levels, worth), len(instance.capacity)
    ranks = dict(zip(problem.resources, promise[FIRST_RESOURCE:].tolist(), strict=False))
    of_trades = task.scheduler.loads().of_trades if problem.timed else {}
    for trade, loads in of_trades.items():
        ranks[trade] = promise[first:][loads].max(initial=ranks.get(trade, 0))
    affordable = task.options.effort * _SETTINGS.work / instance.allowed.size
    count = int(np.clip(affordable, _SETTINGS.fewest_tried, _SETTINGS.most_tried))
    likely = sorted((name for name in ranks if ranks[name] > 0), key=lambda name: -ranks[name])
    asked: list[tuple[str, Literal["spare", "shift"], WhatIf]] = []
    for name in likely[:count]:
        resource, more = np.array(problem.resources, object) == name, np.zeros(first)
        more[FIRST_RESOURCE : FIRST_RESOURCE + len(resource)] = resource
        if name in of_trades or problem.is_trade[resource].any():
            asked.append((name, "shift", WhatIf(SHIFT_HOURS * more, with_shift(name), log_odds)))
        else:
            asked.append((name, "spare", WhatIf(more, task.scheduler, log_odds)))
    return asked


def _try_single_changes(task: Task, solution: Solution) -> None:
    """Plans with better work on one component: the cheapest, and those that remove most risk.

    They show a limit that a search passes by too much, or with another at once.
    """
    instance, best = task.untimed, solution.timetables[-1]
    removed = chosen(instance.failure.T, best.levels) - instance.failure
    dearer = instance.use[MONEY] - instance.taken(best.levels)[MONEY]
    cells = np.flatnonzero(instance.allowed & (removed > 0))
    each = (
        int(np.clip(_SETTINGS.changed_levels // len(best.levels), 2, _SETTINGS.single_changes)) // 2
    )
    cheapest, strongest = (cells[np.argsort(x.ravel()[cells])[:each]] for x in (dearer, -removed))
    level, component = np.divmod(np.union1d(cheapest, strongest), len(best.levels))
    levels = np.tile(best.levels, (len(level), 1))
    levels[np.arange(len(level)), component] = level
    if not (task.problem.timed and len(levels)):
        return task.found.add_plans(levels, 0)
    timetables = task.scheduler.shortest(levels, [best] * len(levels), effort=0)
    task.found.add(timetables)
    if late := [one for one in timetables if not (one.in_time or one.clashes)]:
        task.found.add_plans(np.array([one.levels for one in late]), TIME_ASIDE, late)


def _limits_passed(task: Task, among: Mask, estimated: bool) -> tuple[BindingLimit, ...]:
    """For each limit that a better candidate passes alone: one more, or the least that does."""
    found, limits = task.found, task.limits
    best, late = found.plans[found.front()[-1:]], np.full(len(among), -np.inf)
    for plan in np.flatnonzero(found.workshop).tolist():
        late[plan] = found.timetables[plan].makespan - limits.most_time
    excess = np.column_stack([found.takes - task.untimed.capacity, late])
    better = among & (found.plans.log_odds > best.log_odds + SAME)
    alone = (excess > 0) & (((excess > 0).sum(1) == 1) & better)[:, None]
    names: list[tuple[Limit, str | None]] = [("budget", None)]
    names += [*(("resources", name) for name in task.problem.resources), ("max_time", None)]
    gains, binding = gain_over(found.plans, best), []
    for column in np.flatnonzero(alone.any(0)):
        over = excess[alone[:, column], column]
        more = max(1.0, rounded_up(over.min()))
        gain = gains[alone[:, column]][over <= more].max()
        binding.append(BindingLimit(*names[column], more, float(gain), estimated))
    return tuple(sorted(binding, key=lambda limit: -limit.gain))
