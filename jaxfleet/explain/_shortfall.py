"""When no plan meets the limits: which limit stands in the way, and how far to raise it."""

from dataclasses import replace

import numpy as np

from jaxfleet._core import TINY, Levels, amount, percent, quoted, rounded_up
from jaxfleet.explain._finish import finished
from jaxfleet.instance import FIRST_RESOURCE, MONEY
from jaxfleet.problem import OF_TIME, Limit, Plan, ProblemData, Shortfall, most_of
from jaxfleet.scheduling import ALONE, Timetable
from jaxfleet.scheduling.stations import lower_bound
from jaxfleet.solve import Task, WhatIf, answered
from jaxfleet.solve.exact import exact_front
from jaxfleet.solve.fronts import SAME, Proof, Solution, scored

_MOST_TRIED = 6  # Of the resources that a capable plan overdraws, so many are each tried alone.
_MOST_NAMED = 12


def _enough(needed: float) -> str:
    return amount(rounded_up(needed))


def _one(task: Task, levels: Levels, proof: Proof | None = None) -> Plan:
    return finished(task.problem, task.scheduler.shortest(levels[None]), proof)[0]


def _asked(problem: ProblemData) -> str:
    return f"the min_capability of {100 * (problem.limits.min_capability or 0):.14g}%"


def evident_shortfall(task: Task) -> Shortfall | None:
    """A limit that even the cheapest, the fastest or the strongest plan breaks."""
    problem, limits, actions = task.problem, task.limits, task.problem.actions
    if not limits.affordable(cost := problem.instance.mandatory_cost):
        message = (
            f"The mandatory work (min_level) alone costs {_enough(cost)}, which is over the budget "
            f"of {amount(limits.budget or 0)}. Raise the budget, or lower some min_level."
        )
        nearest = _one(task, problem.instance.cheapest)
        return Shortfall(("budget",), message, True, nearest, None, None)

    if problem.workforce:
        return _unstaffed(task)
    if limits.max_time is not None:
        levels, limit = actions.least(actions.time)[None], limits.most_time
        times = problem.station_times(levels)
        (fastest,) = task.scheduler.by_deadline(levels, (), ALONE, lambda _: None)
        if not fastest.in_time:
            setup = problem.setup_time * (times > 0)
            alone = np.array_equal(setup, times) or lower_bound(setup, problem.bays)[0] > limit
            what = (
                "The fixed set-up times alone" if alone else "Set-up and the mandatory work alone"
            )
            proven = fastest.lower_bound > limit
            message = (
                f"{what} overrun the max_time of {amount(limits.max_time)}"
                f"{'' if proven else ' in every order that was tried'}. With no other work, a "
                f"max_time of {_enough(fastest.makespan)} is enough."
            )
            (nearest,) = finished(problem, [fastest])
            return Shortfall(("max_time",), message, proven, nearest, None, None)
    return None


def _unstaffed(task: Task) -> Shortfall | None:
    """If there is no choice in the mandatory work, whether its people can do it in time."""
    problem, actions = task.problem, task.problem.actions
    mandatory = ~actions.allowed[:, 0]
    if not mandatory.any() or (actions.allowed[mandatory].sum(1) > 1).any():
        return None
    levels = np.where(mandatory, problem.instance.cheapest, 0).astype(np.int32)
    (earliest,) = task.scheduler.lower_bounds(levels[None])
    if earliest <= task.limits.most_time and earliest < np.inf:
        return None
    nearest = _one(task, levels)
    message = f"The mandatory work (min_level) alone cannot be staffed{_in_time(problem)}."
    message += f" {task.scheduler.obstacle(nearest)}{_time_that_would_do(problem, nearest)}"
    return Shortfall(_of_time(nearest), message, True, nearest, None, None)


def _in_time(problem: ProblemData) -> str:
    limit = problem.limits.max_time
    return " in time" if limit is None else f" within the max_time of {amount(limit)}"


def _of_time(late: Plan) -> tuple[Limit, ...]:
    return tuple(limit for limit in late.broken_limits if limit in OF_TIME) or ("max_time",)


def _time_that_would_do(problem: ProblemData, late: Plan) -> str:
    if late.clashes:
        return ""
    clock = problem.clock
    date = f" ({clock.in_words(late.makespan)})" if clock.start else ""
    return f" A max_time of {_enough(late.makespan)}{date} would be enough."


def why_no_plan(task: Task, solution: Solution) -> Shortfall | Solution:
    """For a solution with no plan to return. Looking for the nearest may yet turn one up."""
    if solution.overrunning:
        return _for_want_of_time(task, solution, solution.overrunning)
    shortfall = _with_time_aside(task, solution)
    if set(shortfall.nearest.broken_limits) - OF_TIME:
        return shortfall
    only = scored(task.untimed, shortfall.nearest.levels[None])
    timetable = task.scheduler.timetable_of(shortfall.nearest)
    if not timetable.in_time:
        return _for_want_of_time(task, solution, timetable)
    return solution._replace(front=only, chosen=only, timetables=[timetable])


def _with_time_aside(task: Task, found: Solution) -> Shortfall:
    """No plan was found that is within the budget and the resources, and capable enough."""
    problem, limits, front, proof = task.problem, task.limits, found.front, found.proof
    affordable = front[limits.affordable(front.cost)]
    levels = problem.instance.cheapest
    if affordable:
        (levels,) = affordable.levels(affordable.capability.argmax(0, keepdims=True))
    nearest = _one(task, levels, proof)
    best = percent(nearest.capability, nearest.risk)
    buys, scarce = "The best plan found", bool(np.isfinite(problem.available).any())
    if scarce:
        complete = proof and proof.complete
        buys = "The most that the limits allow" if complete else "The best found within the limits"
    elif limits.budget is not None:
        buys = f"The most that the budget of {amount(limits.budget)} buys"
        if not (proof and proof.complete):
            buys = f"The best found within the budget of {amount(limits.budget)}"
    message = f"{buys} is a capability of {best}, short of {_asked(problem)}."

    if "resources" in nearest.broken_limits:
        message = "No way was found to do the mandatory work (min_level) within the limits."

    overrun = "max_time" in nearest.broken_limits
    blocking: tuple[Limit, ...] = ("min_capability",)
    utmost, needed = scored(task.untimed, problem.actions.strongest[None]), None
    proven = proof is not None and proof.rules_out(limits)
    if not limits.capable(utmost.capability[0]):
        proven, top = True, percent(utmost.capability[0], utmost.risk[0])
        message = (
            f"No plan reaches {_asked(problem)} at any cost: the most capable of all has {top}. "
            "Lower min_capability, shorten the mission or require fewer units."
            + (f" {message}" if not limits.affordable(utmost.cost[0]) else "")
        )
    elif scarce and not found.interrupted and (proof or "resources" in nearest.broken_limits):
        best_within = None if "resources" in nearest.broken_limits else nearest.capability
        return _remedied(task, found, Shortfall((), message, proven, nearest, best_within, None))
    elif proof is not None and not found.interrupted:
        blocking = ("budget", "min_capability")
        enough = _one(task, _cheapest_capable(task), proof)
        needed, overrun = enough.cost, overrun or "max_time" in enough.broken_limits
        nearest = nearest if "budget" in enough.broken_limits else enough
        message += f" A budget of {_enough(needed)} would reach it."
        message += "" if proven else " More effort may find a plan within the budget."
    else:
        blocking = blocking if limits.budget is None else ("budget", "min_capability")
        message += "" if proof else " The exact method can tell what budget would reach it."
    if overrun:
        message += " These figures leave max_time aside."
    return Shortfall(blocking, message, proven, nearest, nearest.capability, needed)


def _remedied(task: Task, solution: Solution, shortfall: Shortfall) -> Shortfall:
    """With each limit of which more would do alone, or else with several that would together."""
    problem, limits, found = task.problem, task.limits, task.found
    given = np.append(np.inf if limits.budget is None else limits.budget, problem.available)
    capable = _cheapest_capable(task)[None]
    wanted = np.append(problem.cost(capable[0]), problem.use(capable))
    share = np.maximum(wanted - most_of(given), -wanted) / (wanted + TINY)
    by_share = np.argsort(-share[FIRST_RESOURCE:], kind="stable") + FIRST_RESOURCE
    scarce = by_share[(task.untimed.greatest > task.untimed.capacity)[by_share]]
    tried = scarce[:_MOST_TRIED].tolist() + [MONEY] * (limits.budget is not None)
    least = limits.least_log_odds if limits.min_capability else -np.inf
    lifted = (np.where(np.arange(len(given)) == limit, np.inf, 0) for limit in tried)
    what_ifs = [
        WhatIf(more, None, least + SAME, limit) for more, limit in zip(lifted, tried, strict=True)
    ]
    alone: dict[int, float] = {}
    for limit, plan in zip(
        tried, answered(task, solution.front, what_ifs, True).best if tried else (), strict=True
    ):
        if plan is None or not limits.capable(found.plans.capability[plan]):
            continue
        if found.takes[plan, limit] <= most_of(given[limit]):
            return replace(shortfall, nearest=_one(task, found.plans.levels(np.array([plan]))[0]))
        alone[limit] = float(found.takes[plan, limit])
    needs = alone or {int(limit): float(wanted[limit]) for limit in np.flatnonzero(share > 0)}

    def in_words(limit: int) -> str:
        if not limit:
            return f"a budget of {_enough(needs[limit])}"
        name = quoted(problem.resources[limit - 1])
        return f"{_enough(needs[limit])} of {name} in place of {amount(given[limit])}"

    words = [in_words(limit) for limit in needs]
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED:] = [f"more of {len(words) - _MOST_NAMED:,} others"]
    message = (
        f"{shortfall.message} A plan exists with {(', or ' if alone else ', and ').join(words)}."
    )
    message += "" if problem.limits.max_time is None else " These figures leave max_time aside."
    short = {problem.resources[limit - 1]: need for limit, need in needs.items() if limit}
    blocking: dict[Limit, object] = {
        "budget": 0 in needs,
        "min_capability": shortfall.best_capability is not None,
        "resources": short,
    }
    return replace(
        shortfall,
        limits=tuple(limit for limit, blocks in blocking.items() if blocks),
        message=message,
        budget_needed=needs.get(0),
        resources_needed=dict([*short.items()][:1]) if alone else short,
    )


def _cheapest_capable(task: Task) -> Levels:
    at_any_cost, options = replace(task.limits, budget=None), task.options
    found = exact_front(task.untimed, at_any_cost, 2, options.effort, options.progress)
    if found.interrupted:
        raise KeyboardInterrupt
    return found.chosen.all_levels()[0] if found.chosen else task.problem.actions.strongest


def _for_want_of_time(task: Task, solution: Solution, overrunning: Timetable) -> Shortfall:
    """Some plans are affordable and capable enough, but none that was found fits in the time."""
    problem, proof = task.problem, solution.proof
    quickest, *fitting = finished(problem, [overrunning, *solution.timetables], proof)
    nearest = fitting[-1] if fitting else quickest
    proven = proof is not None and proof.rules_out(task.limits)
    none = "No plan meets" if proven else "No plan was found that meets"
    message = f"{none} the other limits{_in_time(problem)}."
    if nearest.broken_limits == ("min_capability",):
        best = percent(nearest.capability, nearest.risk)
        message += f" The best that fits has a capability of {best}, short of {_asked(problem)}."
    if obstacle := task.scheduler.obstacle(quickest):
        message += f" The quickest plan that meets them is late. {obstacle}"
    message += _time_that_would_do(problem, quickest)
    return Shortfall(_of_time(quickest), message, proven, nearest, nearest.capability, None)
