"""When no plan meets the limits: which limit stands in the way, and how far to raise it."""

from dataclasses import replace

import numpy as np

from jaxfleet._core._arrays import TINY, Levels
from jaxfleet._core._figures import amount, percent, rounded_up
from jaxfleet._core._names import quoted
from jaxfleet.planning._evaluate import finished, scheduled, scored
from jaxfleet.planning._front import Proof, StageOne
from jaxfleet.planning._options import Options
from jaxfleet.planning.proof._planner import exact_front
from jaxfleet.planning.staffing._reasons import in_the_way, is_ruled_out
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import OF_TIME, Limit, most_of
from jaxfleet.problem._result import Plan, Shortfall
from jaxfleet.scheduling._bounds import lower_bound
from jaxfleet.scheduling._schedule import schedule_many

_MOST_TRIED = 6  # Of the resources that a capable plan overdraws, so many are each tried alone.
_MOST_NAMED = 12


def _enough(needed: float) -> str:
    return amount(rounded_up(needed))


def _one(
    problem: ProblemData, levels: Levels, options: Options, proof: Proof | None = None
) -> Plan:
    return finished(problem, levels[None], scheduled(problem, levels[None], options), proof)[0]


def _asked(problem: ProblemData) -> str:
    return f"the min_capability of {100 * (problem.limits.min_capability or 0):.14g}%"


def evident_shortfall(problem: ProblemData, options: Options) -> Shortfall | None:
    """A limit that even the cheapest, the fastest or the strongest plan breaks."""
    limits, actions = problem.limits, problem.actions
    if not limits.affordable(cost := actions.mandatory_cost):
        message = (
            f"The mandatory work (min_level) alone costs {_enough(cost)}, which is over the budget "
            f"of {amount(limits.budget or 0)}. Raise the budget, or lower some min_level."
        )
        nearest = _one(problem, actions.cheapest, options)
        return Shortfall(("budget",), message, True, nearest, None, None)

    if problem.workforce:
        return _unstaffed(problem, options)
    if limits.max_time is not None:
        levels, limit = actions.least(actions.time)[None], limits.most_time
        times = problem.station_times(levels)
        (fastest,) = schedule_many(times, problem.bays, seed=options.seed, target=limit)
        if fastest.makespan > limit:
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
            (nearest,) = finished(problem, levels, [fastest])
            return Shortfall(("max_time",), message, proven, nearest, None, None)
    return None


def _unstaffed(problem: ProblemData, options: Options) -> Shortfall | None:
    """If there is no choice in the mandatory work, whether its people can do it in time."""
    actions = problem.actions
    mandatory = ~actions.allowed[:, 0]
    if not mandatory.any() or (actions.allowed[mandatory].sum(1) > 1).any():
        return None
    levels = np.where(mandatory, actions.cheapest, 0).astype(np.int32)
    if not is_ruled_out(problem, levels, problem.limits.most_time):
        return None
    nearest = _one(problem, levels, options)
    message = f"The mandatory work (min_level) alone cannot be staffed{_in_time(problem)}."
    message += f" {in_the_way(problem, nearest)}{_time_that_would_do(problem, nearest)}"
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


def shortfall_of(problem: ProblemData, found: StageOne, options: Options) -> Shortfall:
    """No plan of stage one is within the budget and the resources, and capable enough.

    Looking for the nearest plan may yet turn up one that is. It is then ``nearest``.
    """
    limits, front, proof = problem.limits, found.front, found.proof
    affordable = front[limits.affordable(front.cost)]
    levels = problem.actions.cheapest
    if affordable:
        (levels,) = affordable.levels(affordable.capability.argmax(0, keepdims=True))
    nearest = _one(problem, levels, options, proof)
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
    utmost, needed = scored(problem, problem.actions.strongest[None]), None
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
        return _remedied(
            problem, Shortfall((), message, proven, nearest, best_within, None), options
        )
    elif proof is not None and not found.interrupted:
        blocking = ("budget", "min_capability")
        enough = _one(problem, _cheapest_capable(problem, options), options, proof)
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


def _remedied(problem: ProblemData, shortfall: Shortfall, options: Options) -> Shortfall:
    """With each limit of which more would do alone, or else with several that would together."""
    from jaxfleet.planning.limits._remedies import Remedies

    remedies, capable = Remedies(problem, options), _cheapest_capable(problem, options)
    given, wanted = remedies.given, remedies.takes(capable)
    share = np.maximum(wanted - most_of(given), -wanted) / (wanted + TINY)
    tried = [i for i in np.argsort(-share[1:], kind="stable") + 1 if np.isfinite(given[i])]
    alone: dict[int, float] = {}
    tried = [*map(int, tried[:_MOST_TRIED]), *[0] * bool(given[0] < np.inf)]
    plans = remedies.least(tried)
    for limit, levels in ((limit, plans[limit]) for limit in tried if limit in plans):
        if (needed := remedies.takes(levels)[limit]) <= most_of(given[limit]):
            return replace(shortfall, nearest=_one(problem, levels, options))
        alone[limit] = float(needed)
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


def _cheapest_capable(problem: ProblemData, options: Options) -> Levels:
    at_any_cost = replace(problem.limits, budget=None)
    found = exact_front(problem, at_any_cost, 2, options.effort, options.progress)
    if found.interrupted:
        raise KeyboardInterrupt
    return found.chosen.all_levels()[0] if found.chosen else problem.actions.strongest


def time_shortfall(problem: ProblemData, nearest: Plan, quickest: Plan, proven: bool) -> Shortfall:
    """Some plans are affordable and capable enough, but none that was found fits in the time."""
    none = "No plan meets" if proven else "No plan was found that meets"
    message = f"{none} the other limits{_in_time(problem)}."
    if nearest.broken_limits == ("min_capability",):
        best = percent(nearest.capability, nearest.risk)
        message += f" The best that fits has a capability of {best}, short of {_asked(problem)}."
    if problem.workforce:
        message += f" The quickest plan that meets them is late. {in_the_way(problem, quickest)}"
    message += _time_that_would_do(problem, quickest)
    return Shortfall(_of_time(quickest), message, proven, nearest, nearest.capability, None)
