"""When no plan meets the limits: which limit stands in the way, and what would do."""

import math

import numpy as np

from jaxfleet._result import Limit, Plan, Shortfall
from jaxfleet.planning._evaluate import finished, scheduled
from jaxfleet.planning._front import Front, Levels, Proof
from jaxfleet.planning._limits import capable, ceiling
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Options
from jaxfleet.planning.exact._planner import exact_front
from jaxfleet.report._words import amount, percent
from jaxfleet.scheduling._bounds import lower_bound
from jaxfleet.scheduling._schedule import schedule_many


def _enough(needed: float) -> str:
    """A limit that would do, rounded up so that it still does as it is printed."""
    step = 10.0 ** min(-2, math.floor(math.log10(needed)) - 2) if needed > 0 else 1
    return amount(math.ceil(needed / step * (1 - 1e-11)) * step)


def _one(menu: Menu, levels: Levels, options: Options, proof: Proof | None = None) -> Plan:
    return finished(menu, levels[None], scheduled(menu, levels[None], options), proof)[0]


def _asked(menu: Menu) -> str:
    return f"the min_capability of {100 * (menu.problem.min_capability or 0):.14g}%"


def evident_shortfall(menu: Menu, options: Options) -> Shortfall | None:
    """A limit that even the cheapest, the fastest or the strongest plan breaks."""
    problem = menu.problem
    if (cost := float(menu.cost(menu.cheapest))) > ceiling(problem.budget):
        message = (
            f"The mandatory work (min_level) alone costs {_enough(cost)}, which is over the budget "
            f"of {amount(problem.budget or 0)}. Raise the budget, or lower some min_level."
        )
        return Shortfall(("budget",), message, True, _one(menu, menu.cheapest, options), None, None)

    if problem.max_time is not None:
        times, limit = menu.station_times(menu.fastest[None]), ceiling(problem.max_time)
        (fastest,) = schedule_many(times, problem._bays, seed=options.seed, target=limit)
        if fastest.makespan > limit:
            setup = problem._setup_time * (times > 0)
            alone = np.array_equal(setup, times) or lower_bound(setup, problem._bays)[0] > limit
            what = (
                "The fixed set-up times alone" if alone else "Set-up and the mandatory work alone"
            )
            proven = fastest.lower_bound > limit
            message = (
                f"{what} overrun the max_time of {amount(problem.max_time)}"
                f"{'' if proven else ' in every order that was tried'}. With no other work, a "
                f"max_time of {_enough(fastest.makespan)} would do."
            )
            (nearest,) = finished(menu, menu.fastest[None], [fastest])
            return Shortfall(("max_time",), message, proven, nearest, None, None)
    return None


def capability_shortfall(
    menu: Menu, front: Front, proof: Proof | None, options: Options
) -> Shortfall:
    """No plan of stage one is both within the budget and capable enough.

    Looking for the nearest plan may yet turn up one that is. It is then ``nearest``.
    """
    problem = menu.problem
    affordable = front[front.cost <= ceiling(problem.budget)]
    levels = (
        affordable.levels(affordable.capability.argmax(0, keepdims=True))[0]
        if affordable
        else menu.cheapest
    )
    nearest = _one(menu, levels, options, proof)
    best = percent(nearest.capability, nearest.risk)
    buys = "The best plan found"
    if problem.budget is not None:
        buys = f"The most that the budget of {amount(problem.budget)} buys"
        if not (proof and proof.complete):
            buys = f"The best found within the budget of {amount(problem.budget)}"
    message = f"{buys} is a capability of {best}, short of {_asked(menu)}."

    overrun = "max_time" in nearest.broken_limits
    limits: tuple[Limit, ...] = ("min_capability",)
    utmost, needed = menu.scored(menu.strongest[None]), None
    proven = proof is not None and not capable(proof.heights[-1], problem.min_capability)
    if not capable(utmost.capability[0], problem.min_capability):
        proven, top = True, percent(utmost.capability[0], utmost.risk[0])
        message = (
            f"No plan reaches {_asked(menu)} at any cost: the most capable of all has {top}. "
            "Lower min_capability, shorten the mission or require fewer units."
            + (f" {message}" if utmost.cost[0] > ceiling(problem.budget) else "")
        )
    elif proof is not None:
        limits = ("budget", "min_capability")
        enough = _one(menu, _cheapest_capable(menu, options), options, proof)
        needed, overrun = enough.cost, overrun or "max_time" in enough.broken_limits
        nearest = nearest if "budget" in enough.broken_limits else enough
        message += f" A budget of {_enough(needed)} would reach it."
        message += "" if proven else " More effort may find a plan within the budget."
    else:
        limits = limits if problem.budget is None else ("budget", "min_capability")
        message += " The exact method can tell what budget would reach it."
    if overrun:
        message += " These figures leave max_time aside."
    return Shortfall(limits, message, proven, nearest, nearest.capability, needed)


def _cheapest_capable(menu: Menu, options: Options) -> Levels:
    front, _ = exact_front(menu, options.effort or 1, options.progress, at_any_cost=True)
    enough = np.flatnonzero(capable(front.capability, menu.problem.min_capability))
    return front.levels(enough[:1])[0] if len(enough) else menu.strongest


def time_shortfall(menu: Menu, nearest: Plan, shortest: float) -> Shortfall:
    """Some plans are affordable and capable enough, but none that was found fits in the time."""
    limit = amount(menu.problem.max_time or 0)
    message = f"No plan was found that meets the other limits within the max_time of {limit}."
    if nearest.broken_limits == ("min_capability",):
        best = percent(nearest.capability, nearest.risk)
        message += f" The best that fits has a capability of {best}, short of {_asked(menu)}."
    message += f" A max_time of {_enough(shortest)} would do."
    return Shortfall(("max_time",), message, False, nearest, nearest.capability, None)
