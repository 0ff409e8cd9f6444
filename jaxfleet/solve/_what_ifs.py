"""One batch of what-ifs: plans for limits that are wider than the problem's.

Whatever is found goes to the task's candidates, from which the caller reads each answer. A small
problem has every plan tried. Any other is planned again, and its plans go through the repair loop.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, concatenated, selected, share_of
from jaxfleet.instance import MONEY, QUIET, PricedPlans, Targets, noises
from jaxfleet.scheduling import Scheduler
from jaxfleet.solve._small import enumerated
from jaxfleet.solve._task import Task
from jaxfleet.solve.exact import TooManyStatesError
from jaxfleet.solve.fronts import SAME, TIME_ASIDE, Front, merits, scored
from jaxfleet.solve.prices import restarts_at_an_end
from jaxfleet.solve.repair import Tries

_PHASE = "Seeing what more would buy"


@dataclass(frozen=True)
class Answering:
    """How much is spent on the what-ifs, at effort 1.

    Attributes:
        more_effort: Than a small problem's front had, as the limits are wider.
        first_chunk: Its plans that are tried at once for one what-if.
        most_rivals: Its better plans in all. The levels of each are worked out.
        work: For any other, the planner's cells times its runs, with ``most_runs`` for each.
        plans_at_full_effort: So many share the schedules' effort when they are tried again.
    """

    more_effort: float = 2
    first_chunk: int = 16
    most_rivals: int = 50_000
    work: float = 2e5
    most_runs: int = 4
    plans_at_full_effort: int = 16


_SETTINGS = Answering()


class WhatIf(NamedTuple):
    """The most capable plan with some more of everything, or else the one that takes least.

    Attributes:
        more: Added to the budget and to each resource.
        scheduler: That of the workshop in which it must fit; ``None`` leaves time aside.
        least_log_odds: The capability with which it is to take the least of what is ``minimised``.
    """

    more: Floats
    scheduler: Scheduler[Any] | None
    least_log_odds: float = np.inf
    minimised: int = MONEY


class Answers(NamedTuple):
    """By what-if, its workshop's number and the best candidate; and whether those are the best."""

    workshop: Indices
    best: list[int | None]
    exact: bool


def answered(task: Task, known: Front, what_ifs: Sequence[WhatIf], may_be_small: bool) -> Answers:
    """Look for plans, beside some that are ``known``. All or none leave time aside."""
    schedulers = [*dict.fromkeys([task.scheduler, *(w.scheduler for w in what_ifs if w.scheduler)])]
    workshop = np.array(
        [schedulers.index(w.scheduler) if w.scheduler else TIME_ASIDE for w in what_ifs]
    )
    timed = task.problem.timed and TIME_ASIDE not in workshop
    most = np.array([task.lifted(task.untimed.capacity + one.more) for one in what_ifs])
    if timed:
        most[:, len(task.untimed.capacity) :] = [
            schedulers[number].loads().most for number in workshop
        ]
    least = np.array([one.least_log_odds for one in what_ifs])
    minimised = np.array([one.minimised for one in what_ifs])
    targets = Targets(
        most, least, minimised, np.full(len(most), QUIET), np.full(len(most), task.lost_cost)
    )
    task.options.progress(_PHASE, 0)
    exact = may_be_small and tried_all(task, targets, workshop, schedulers if timed else [])
    # Gains alone do not repay the time that the planner takes to compile.
    if not exact and (task.passes or (least < np.inf).any()):
        tries = _planned(task, known, targets, workshop)
        if timed:
            task.repair.schedulers = schedulers
            task.repair.fit_what_ifs(tries, _PHASE)
        else:
            task.found.add_plans(tries.plans.levels, workshop[0])
    if timed:
        _without_more_time(task, targets, workshop)
        exact &= task.scheduler.durations().comparable and not task.decider.undecided
    return Answers(workshop, _best(task, targets, workshop), exact)


def _best(task: Task, targets: Targets, workshop: Indices) -> list[int | None]:
    return [task.found.best(selected(targets, i), number) for i, number in enumerate(workshop)]


def _without_more_time(task: Task, targets: Targets, workshop: Indices) -> None:
    """A plan that was found for another workshop may fit in the problem's own too."""
    found = task.found
    best = {plan for plan in _best(task, targets, workshop) if plan and found.workshop[plan]}
    if starts := [found.timetables[plan] for plan in sorted(best)]:
        levels = np.array([one.levels for one in starts])
        effort = len(starts) / _SETTINGS.plans_at_full_effort
        found.add(task.scheduler.by_deadline(levels, starts, effort, lambda _: None))


def tried_all(
    task: Task, targets: Targets, workshop: Indices, schedulers: Sequence[Scheduler[Any]]
) -> bool:
    """Try every plan that beats the candidates, the best first. Returns whether it could."""
    latest = max((one.problem.limits.most_time for one in schedulers), default=None)
    found, effort = task.found, _SETTINGS.more_effort * task.options.effort
    task.decider.renew()
    try:
        plans, takes, capacities = enumerated(task, targets.most.max(0), latest, effort)
        for number in np.unique(workshop).tolist():
            queues = []
            for place in np.flatnonzero(workshop == number):
                target = selected(targets, place)
                to_beat = found.merits(target, number).max(initial=-np.inf)
                minimised = np.searchsorted(capacities, target.minimised)
                merit = merits(
                    plans, takes, target._replace(most=target.most[capacities], minimised=minimised)
                )
                better = np.flatnonzero(merit > to_beat + SAME * abs(np.nan_to_num(to_beat)))
                queue = better[np.argsort(-merit[better], kind="stable")]
                # Of a gain, the least that buys anything matters too, and so does every plan.
                queues.append((queue, target.least_log_odds < np.inf))
            _try_in_turn(task, plans, queues, number, schedulers[number] if schedulers else None)
    except TooManyStatesError:
        return False
    return True


def _try_in_turn(
    task: Task,
    plans: Front,
    queues: list[tuple[Indices, bool]],
    workshop: int,
    scheduler: Scheduler[Any] | None,
) -> None:
    """Some queues of plans, each with whether the first that fits will do."""
    if (
        sum(len(queue) for queue, first_will_do in queues if not first_will_do)
        > _SETTINGS.most_rivals
    ):
        raise TooManyStatesError
    size = _SETTINGS.first_chunk if scheduler else 1
    while queues := [(queue, first_will_do) for queue, first_will_do in queues if len(queue)]:
        heads = [queue[: size if first_will_do else None] for queue, first_will_do in queues]
        tried = np.unique(np.concatenate(heads))
        if scheduler is None:
            return task.found.add_plans(plans.levels(tried), workshop)
        timetables = task.decider.timetables(scheduler, plans.levels(tried))
        task.found.add([one for one in timetables if one], workshop)
        fitting = tried[[one is not None for one in timetables]]
        queues = [
            (queue[len(head) :], first_will_do)
            for (queue, first_will_do), head in zip(queues, heads, strict=True)
            if not np.isin(head, fitting).any()
        ]
        size *= 4


def _planned(task: Task, known: Front, targets: Targets, workshop: Indices) -> Tries:
    """The batched planner's best plan for each target: from the best so far, and afresh."""
    planner, effort = task.planner(known[-1:].all_levels()), task.options.effort
    tick, best = partial(task.options.progress, _PHASE), _best(task, targets, workshop)
    has_start = np.array([task.passes is not None and plan is not None for plan in best])
    # A fresh run rarely reaches the most capable plan, which had many.
    afresh = np.flatnonzero(~has_start | (targets.least_log_odds < np.inf))
    runs = effort * _SETTINGS.work / planner.cells / max(len(afresh), 1)
    noise = noises(_SETTINGS.most_runs + 1)[: int(np.clip(runs, 1, _SETTINGS.most_runs))]
    if TIME_ASIDE in workshop:
        noise = noises(restarts_at_an_end(planner, effort))
    owner, plans = np.append(np.flatnonzero(has_start), afresh.repeat(len(noise))), []
    if task.passes and has_start.any():
        levels = task.found.plans.levels(np.array([plan for plan in best if plan is not None]))
        starts = task.passes.with_prices(levels)
        plans.append(planner.improve(selected(targets, has_start), starts, share_of(tick, 0, 4)))
    if len(afresh):
        repeated = selected(targets, afresh.repeat(len(noise)))
        noisy = repeated._replace(noise=np.tile(noise, len(afresh)))
        plans.append(planner.plan(noisy, share_of(tick, 1, 4)))
    priced: PricedPlans = concatenated(*plans)
    figures, takes = scored(task.untimed, priced.levels), task.untimed.takes(priced.levels)
    picks = []
    for number in range(len(workshop)):
        own, merit = (
            np.flatnonzero(owner == number),
            merits(figures, takes, selected(targets, number)),
        )
        picks.append(own[merit[own].argmax()])
    return Tries(targets, workshop, selected(priced, np.array(picks)))
