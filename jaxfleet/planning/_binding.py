"""The limits that hold the most capable plan back, each shown by a better plan that passes it."""

from typing import Any, TypeAlias

import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet._core._figures import rounded_up
from jaxfleet.model._actions import chosen
from jaxfleet.planning._evaluate import makespans_in, order_of, scored
from jaxfleet.planning._front import Front, StageOne, gain_over, odds
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import Limit, most_of
from jaxfleet.problem._result import BindingLimit, Plan

Named: TypeAlias = tuple[Limit, str | None]
"""A limit, and for ``resources`` which of them."""

SAME_ODDS = 1e-9
_MOST_CHANGES, _MOST_LEVELS = 64, 2**21  # single changes that are tried, and those times components


def binding_limits(problem: ProblemData, found: StageOne, best: Plan) -> tuple[BindingLimit, ...]:
    """From the greatest gain down. Where stage one has not said, single changes show them."""
    binding = found.binding
    if binding is None:
        levels, makespans = single_changes(problem, best.levels, order_of(problem, best))
        better, present = scored(problem, levels), scored(problem, best.levels[None])
        binding = limits_passed_by(problem, better, present, makespans, estimated=True)
    return tuple(sorted(binding, key=lambda limit: -limit.gain))


def single_changes(problem: ProblemData, best: Levels, order: Any) -> tuple[Levels, Floats | None]:
    """Plans with better work on one component: the cheapest, and those that remove most risk.

    Where time is a limit, they come with their makespans in the given order, if there is one.
    """
    actions, limits = problem.actions, problem.limits
    if limits.budget is None and limits.max_time is None and not problem.resources:
        return best[None][:0], None
    removed = chosen(actions.failure, best)[:, None] - actions.failure
    dearer = actions.cost - chosen(actions.cost, best)[:, None]
    cells = np.flatnonzero(actions.allowed & (removed > 0))
    each = int(np.clip(_MOST_LEVELS // len(best), 2, _MOST_CHANGES)) // 2
    cheapest, strongest = (cells[np.argsort(x.ravel()[cells])[:each]] for x in (dearer, -removed))
    component, level = np.divmod(np.union1d(cheapest, strongest), removed.shape[1])
    levels = np.tile(best, (len(level), 1))
    levels[np.arange(len(level)), component] = level
    if not problem.timed or order is None or not len(levels):
        return levels, None
    return levels, makespans_in(problem, levels, [order] * len(levels))


def excess_of(problem: ProblemData, plans: Front) -> Floats:
    """By plan, how far it is over the budget and over each resource."""
    over = problem.use(plans.all_levels()) - most_of(problem.available)
    return np.column_stack([plans.cost - problem.limits.most_cost, over])


def limits_passed_by(
    problem: ProblemData, plans: Front, best: Front, makespans: Floats | None, estimated: bool
) -> tuple[BindingLimit, ...]:
    """For each limit that a better plan passes alone: one more, or else the least that it takes.

    The gains are ``estimated`` unless the plans are all those that matter.
    """
    late = np.full(len(plans), -np.inf)
    if makespans is not None:
        late = np.subtract(makespans, problem.limits.most_time, out=-late, where=makespans < np.inf)
    excess, gains = np.column_stack([excess_of(problem, plans), late]), gain_over(plans, best)
    better = odds(plans.capability, plans.risk) > odds(best.capability, best.risk) * (1 + SAME_ODDS)
    alone = (excess > 0) & (excess < np.inf) & (((excess > 0).sum(1) == 1) & better)[:, None]
    limits: list[Named] = [("budget", None), *(("resources", name) for name in problem.resources)]
    limits.append(("max_time", None))
    binding = []
    for column in np.flatnonzero(alone.any(0)):
        over = excess[alone[:, column], column]
        more = max(1.0, rounded_up(over.min()))
        gain = gains[alone[:, column]][over <= more].max()
        binding.append(BindingLimit(*limits[column], more, float(gain), estimated))
    return tuple(binding)
