"""What one more of each scarce spare, or one more shift, would save at the same capability.

Each is planned again with that much more, all in one batch. The plans keep to the hours that
there are, but are not scheduled.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Levels
from jaxfleet.model._actions import chosen
from jaxfleet.planning._effects import effects_of, gains_of
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import StageOne, odds
from jaxfleet.planning._options import Options
from jaxfleet.planning._use import taken_by
from jaxfleet.planning.limits._batches import Planner
from jaxfleet.planning.limits._bound import tightened
from jaxfleet.planning.limits._capacities import Capacities, capacities_of
from jaxfleet.planning.limits._small import complete_front
from jaxfleet.planning.prices._menu import MONEY, noises
from jaxfleet.planning.staffing._hours import pools_by_trade
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Extra, Plan

SHIFT_HOURS = 8
# At effort 1, so many of the most promising are tried for each option, times the cells of the
# action table; and as many runs for each as that leaves.
_WORK, _FEWEST_TRIED, _MOST_TRIED, _MOST_RUNS = 6e4, 5, 23, 4
_SAME = 1e-9  # of a cost, or of the odds
_NEARLY_ALL = 0.7  # A trade that has this share of its hours taken may lose the rest in waiting.
_PHASE = "Seeing what to order"


class _Trial(NamedTuple):
    """One more of something, for one plan, with the ``step`` that it adds to each capacity."""

    plan: int
    name: str
    is_shift: bool
    step: Floats


def what_to_order(
    problem: ProblemData,
    plans: Sequence[Plan],
    chosen_ones: Sequence[int],
    options: Options,
    found: StageOne,
) -> tuple[Extra, ...]:
    """For each of the chosen plans, from the greatest saving down, but for what saves nothing."""
    planner: Planner | None = found.planner
    capacities = planner.capacities if planner else capacities_of(problem)
    if found.solver not in ("prices", "enumeration") and tightened(problem, capacities) is problem:
        return ()  # The plans were made as if there were no end to anything but money.
    budget = options.effort * _WORK / problem.actions.allowed.size
    most = int(np.clip(budget, _FEWEST_TRIED, _MOST_TRIED))
    trials = [
        t for i in chosen_ones for t in _trials(problem, capacities, i, plans[i].levels)[:most]
    ]
    if not trials:
        return ()
    costs = None if planner else _least_costs(problem, capacities, plans, trials, options)
    if costs is None:
        runs = int(np.clip(budget / most, 1, _MOST_RUNS))
        costs = _found_costs(planner or Planner(problem, capacities, options), plans, trials, runs)
    extras = (
        Extra(trial.plan, trial.name, "shift" if trial.is_shift else "spare", float(saving))
        for trial, cost in zip(trials, costs, strict=True)
        if (saving := plans[trial.plan].cost - cost) > _SAME * cost
    )
    return tuple(sorted(extras, key=lambda extra: (extra.plan, -extra.saving)))


def _trials(
    problem: ProblemData, capacities: Capacities, number: int, levels: Levels
) -> list[_Trial]:
    """The spares and trades that are too few for some more work, the most promising first."""
    actions, count = problem.actions, len(capacities.most)
    dearer = actions.cost - chosen(actions.cost, levels)[:, None]
    if not chosen(actions.extra_cost, levels).any():
        return []
    gains = gains_of(problem, levels, effects_of(problem, levels))
    # Cheaper work may do instead, and one repair gains nothing alone in a unit that needs several.
    worth = np.where(dearer < 0, TINY, gains / (abs(dearer) + 1e-100))
    mends = chosen(problem.down, levels)[:, None] & ~problem.down
    worth[((dearer < 0) & (gains >= 0)) | (mends & (gains <= 0))] = np.inf
    taken, used = capacities.use.tocoo(), taken_by(capacities.use, levels)
    left = np.where(_is_crowded(capacities, used), 0, capacities.most - used)
    wanting = taken.data > left[taken.col]
    promise = np.zeros(count)
    np.maximum.at(promise, taken.col[wanting], worth.ravel()[taken.row[wanting]])

    steps: dict[tuple[str, bool], Floats] = {}
    for column, resource in enumerate(capacities.resources.tolist()):
        is_trade = bool(problem.is_trade[resource])
        more = SHIFT_HOURS if is_trade else 1
        steps[problem.resources[resource], is_trade] = more * np.eye(1, count, column)[0]
    for trade, loads in pools_by_trade(problem).items():
        step = steps.setdefault((trade, True), np.zeros(count))
        step[len(capacities.resources) :] = SHIFT_HOURS * np.isin(capacities.loads, loads)
    ranks = {key: promise[step > 0].max(initial=0) for key, step in steps.items()}
    likely = sorted((key for key in steps if ranks[key] > 0), key=lambda key: -ranks[key])
    return [_Trial(number, *key, steps[key]) for key in likely]


def _is_crowded(capacities: Capacities, used: Floats) -> np.ndarray:
    """Which of the people's hours a plan may have used as far as they can be."""
    return capacities.levers & ~capacities.of_units & (used > _NEARLY_ALL * capacities.given)


def _least_costs(
    problem: ProblemData,
    capacities: Capacities,
    plans: Sequence[Plan],
    trials: Sequence[_Trial],
    options: Options,
) -> Floats | None:
    """Each trial's least cost, from a complete front; ``None`` if the problem is not small.

    A loop over small fronts is done sooner than the batched planner compiles, and is exact.
    """
    limits = replace(problem.limits, min_capability=None)
    untimed, fronts, costs = problem.limited(limits).untimed(), {}, []
    for done, trial in enumerate(trials):
        options.progress(_PHASE, done / len(trials))
        if (key := trial.step.tobytes()) not in fronts:
            wider = replace(capacities, most=capacities.most + trial.step)
            with jax.enable_x64(True):
                if (found := complete_front(untimed, wider, options)) is None:
                    return None
            fronts[key] = found.front
        front, plan = fronts[key], plans[trial.plan]
        enough = odds(front.capability, front.risk) >= odds(plan.capability, plan.risk) * (
            1 - _SAME
        )
        costs.append(front.cost[enough].min(initial=np.inf))
    return np.array(costs)


def _found_costs(
    planner: Planner, plans: Sequence[Plan], trials: Sequence[_Trial], runs: int
) -> Floats:
    """For each trial, the cost of the cheapest plan found that needs what it adds."""
    problem, capacities = planner.problem, planner.capacities
    trial_plans = [plans[trial.plan] for trial in trials]
    used = planner.takes(np.array([plan.levels for plan in trial_plans]))[:, 1:]
    usable = np.where(_is_crowded(capacities, used), used, capacities.most)
    most = np.column_stack([np.full(len(trial_plans), planner.most[MONEY]), usable])
    steps = np.pad([trial.step for trial in trials], ((0, 0), (1, 0)))
    wanted = odds(*np.transpose([(plan.capability, plan.risk) for plan in trial_plans]))
    log_odds = np.log(wanted + TINY).repeat(runs)
    wishes = planner.wishes(
        np.inf, np.tile(noises(_MOST_RUNS + 1)[:runs], len(trial_plans)), log_odds
    )
    wishes = wishes._replace(most=(most + steps).repeat(runs, 0))
    levels = planner.plan(wishes, partial(planner.options.progress, _PHASE)).levels

    found, takes = scored(problem, levels), planner.takes(levels)
    good = odds(found.capability, found.risk) >= wanted.repeat(runs) * (1 - _SAME)
    good &= (takes <= wishes.most).all(1) & (takes > most.repeat(runs, 0)).any(1)
    return np.where(good, found.cost, np.inf).reshape(-1, runs).min(1)
