"""What more of each limit would buy, by planning again with it, all in one batch."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.planning._binding import Named, limits_passed_by, single_changes
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import Front
from jaxfleet.planning.limits._waves import Waves
from jaxfleet.planning.prices._menu import MONEY
from jaxfleet.planning.staffing._fit import Staffer
from jaxfleet.planning.timing._fit import Fitter
from jaxfleet.problem._result import BindingLimit

_MOST_LIMITS = 16  # So many of the highest prices are tried, and as many that have no price.


def _additions(
    waves: Waves, best: Front, fitter: Fitter | Staffer | None
) -> Iterator[tuple[Named, float, Floats]]:
    """Limits that are nearly used up, each with one more and with a typical job's worth more.

    The last figure is what that adds to the budget and to each capacity.
    """
    assert waves.runs is not None
    planner = waves.planner
    problem, capacities, actions = planner.problem, planner.capacities, planner.problem.actions
    takers = np.maximum((capacities.span > 0).sum(0), 1)
    extra = actions.most_extra_cost
    job = np.append(extra.sum() / max(int((extra > 0).sum()), 1), capacities.span.sum(0) / takers)
    largest = np.append(extra.max(), capacities.span.max(0).toarray())
    left = planner.most - planner.takes(best.all_levels())[0]
    worth = planner.in_log_capability(waves.runs.prices)[0] * job
    scarce = np.flatnonzero((left < largest)[: 1 + len(capacities.resources)])
    # What is too scarce for any job has no price, though one more of it may be worth the most.
    unpriced = scarce[job[scarce] > planner.most[scarce]][:_MOST_LIMITS]
    dearest = scarce[np.argsort(-worth[scarce], kind="stable")][:_MOST_LIMITS]
    for column in np.union1d(dearest, unpriced):
        named: Named = ("budget", None)
        if column != MONEY:
            named = "resources", problem.resources[capacities.resources[column - 1]]
        for more in np.unique([1, max(np.ceil(job[column]), 1)]):
            yield named, more, more * np.eye(1, len(left), column)[0]
    for more, step in fitter.later_deadlines() if fitter else ():
        yield ("max_time", None), more, step


def replanned_binding(waves: Waves, fitter: Fitter | Staffer | None) -> tuple[BindingLimit, ...]:
    """For the most capable plan. A better one that needs no more of anything is kept instead."""
    planner, keeper = waves.planner, fitter or waves
    problem, best = planner.problem, keeper.front[-1:]
    if not (additions := list(_additions(waves, best, fitter))):
        return ()
    names, mores, steps = zip(*additions, strict=True)
    wishes = planner.wishes(np.full(len(steps), np.inf))
    usable = fitter.usable(best.all_levels()) if isinstance(fitter, Staffer) else wishes.most
    wishes = wishes._replace(most=usable + np.array(steps))
    start = waves.with_prices(best.all_levels().repeat(len(steps), 0))
    tick = partial(planner.options.progress, "Seeing which limits bind")
    levels: Levels = planner.improve(wishes, start, tick).levels
    makespans: Floats | None = None
    if fitter:
        more_time = np.array(
            [more * (name[0] == "max_time") for name, more in zip(names, mores, strict=True)]
        )
        orders = fitter.orders_of(start.levels)
        levels, makespans = fitter.refitted(
            wishes, start._replace(levels=levels), orders, more_time
        )
    else:
        waves.offer(levels)
    # Single changes show a limit that a search passes by too much, or with another at once.
    best = keeper.front[-1:]
    order = fitter.orders_of(best.all_levels())[0] if fitter else None
    changed, their_makespans = single_changes(problem, best.all_levels()[0], order)
    if makespans is not None and their_makespans is not None:
        makespans = np.append(makespans, their_makespans)
    better = scored(problem, np.vstack([levels, changed]))
    return limits_passed_by(problem, better, best, makespans, estimated=True)
