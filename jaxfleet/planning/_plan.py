"""Both stages under one call."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Literal

import numpy as np

from jaxfleet._errors import InputError, Mistake
from jaxfleet._problem import Problem
from jaxfleet._progress import Progress, silent
from jaxfleet._result import Interrupted, Plan, Result, Shortfall, Status
from jaxfleet.planning._evaluate import finished, scheduled
from jaxfleet.planning._front import Front, Proof, shortlist, spread
from jaxfleet.planning._limits import capable, ceiling
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Method, Objective, Options
from jaxfleet.planning._shortfall import capability_shortfall, evident_shortfall, time_shortfall
from jaxfleet.planning.exact._planner import exact_front
from jaxfleet.planning.search._search import search
from jaxfleet.planning.timing._fit import fitted_in_time


def plan(
    problem: Problem,
    *,
    method: Method = "auto",
    plans: int | Literal["all"] = 60,
    bands: int = 3,
    seed: int = 0,
    effort: float | None = None,
    restarts: int | None = None,
    population: int | None = None,
    generations: int | None = None,
    threshold: float | None = None,
    start: Any = None,
    objective: Objective | None = None,
    memory: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress = silent,
) -> Result:
    """Find a front of maintenance plans within the problem's limits, and schedule each.

    Args:
        problem: The problem.
        method: ``exact`` proves how good its plans are. ``mssa`` is a sparrow search tuned for this
            problem, and ``mssa-paper`` the published one. ``auto`` is ``exact``, unless a setting
            of a search is given.
        plans: The most plans to return, spread along the front, or ``"all"``. The cheapest and the
            most capable are always among them; a single plan is the most capable.
        bands: Into how many bands of cost to cut the plans, for one option from each.
        seed: The same seed gives the same result.
        effort: For ``exact``: more takes longer, completes larger fronts and narrows the gap of
            the others. Default 1.
        restarts: How many independent searches to run and merge. Default 1.
        population: The plans that a search scores in each generation. Default 400.
        generations: Default 1000.
        threshold: For ``mssa-paper``: the producers' safety threshold. Default 0.9.
        start: For ``mssa``: plans, or their levels, to put in the first generation.
        objective: For ``mssa``: a JAX function of a fleet and one plan's levels that returns two
            or more numbers to minimise, in place of cost and risk. The limits still hold.
        memory: The gigabytes that the searches running at one time may take. Default 1.
        checkpoint: A file that keeps a search's state, and from which it goes on if it exists.
        progress: Called with the name of a phase and the fraction of it that is done.

    Returns:
        The result. Where no plan meets the limits, its status is ``infeasible``.

    Raises:
        InputError: If a setting is wrong, or belongs to another method.
        Interrupted: On Ctrl-C in a search or while fitting plans in the time, with the
            best plans so far.
    """
    settings = {name: value for name, value in locals().items() if name != "problem"}
    return sweep([problem], **settings)[0]


def sweep(problems: Iterable[Problem], **settings: Any) -> list[Result]:
    """Plan many variants of a problem, with the settings of ``plan``, and compile only once.

    A search runs all restarts of all the problems as one batch. Each result is what ``plan`` gives
    for that problem. On Ctrl-C, ``Interrupted`` has the result of the problem that was under way.
    """
    options, problems = Options(**settings), list(problems)
    if wrong := [type(p).__name__ for p in problems if not isinstance(p, Problem)]:
        reason = f"give a Problem, from jaxfleet.load(path), not a {wrong[0]}"
        raise InputError(Mistake(reason, "problem"))
    if options.method == "exact":
        return [_exactly(Menu(problem), options) for problem in problems]
    return _by_search([Menu(problem) for problem in problems], options)


def _exactly(menu: Menu, options: Options) -> Result:
    if shortfall := evident_shortfall(menu, options):
        return _result(shortfall, options)
    front, proof = exact_front(menu, options.effort or 1, options.progress)
    return _stage_two(menu, front, proof, options)


def _by_search(menus: Sequence[Menu], options: Options) -> list[Result]:
    shortfalls = [evident_shortfall(menu, options) for menu in menus]
    open_menus = [menu for menu, short in zip(menus, shortfalls, strict=True) if not short]
    found = list(zip(open_menus, search(open_menus, options) if open_menus else [], strict=True))
    if found and found[0][1].interrupted:
        menu, (front, ensemble, _) = [pair for pair in found if pair[1].front][-1]
        result = _stage_two(menu, front, None, options, hurried=True)
        raise Interrupted(replace(result, ensemble=ensemble, interrupted=True))
    results = (
        replace(_stage_two(menu, front, None, options), ensemble=ensemble)
        for menu, (front, ensemble, _) in found
    )
    return [_result(short, options) if short else next(results) for short in shortfalls]


def _stage_two(
    menu: Menu, front: Front, proof: Proof | None, options: Options, hurried: bool = False
) -> Result:
    """Choose plans along a front and schedule them; where they overrun, look for ones that fit."""
    problem = menu.problem
    fit = front[
        (front.cost <= ceiling(problem.budget)) & capable(front.capability, problem.min_capability)
    ]
    if not fit:
        shortfall = capability_shortfall(menu, front, proof, options)
        if set(shortfall.nearest.broken_limits) - {"max_time"}:
            return _result(shortfall, options, proof)
        front = fit = menu.scored(shortfall.nearest.levels[None])
    levels = spread(fit, options.count).all_levels()
    schedules = scheduled(menu, levels, options)
    plans = finished(menu, levels, schedules, proof)
    overrun = any("max_time" in plan.broken_limits for plan in plans)
    nearest = min(plans, key=lambda plan: plan.makespan)
    shortest = nearest.makespan

    interrupted = False
    if overrun and not (hurried or options.objective or options.method == "mssa-paper"):
        timely, orders, interrupted = fitted_in_time(menu, front, levels, schedules, options)
        if timely:
            good = timely[capable(timely.capability, problem.min_capability)]
            levels = (spread(good, options.count) if good else spread(timely, 1)).all_levels()
            plans = finished(menu, levels, scheduled(menu, levels, options, orders(levels)), proof)
            nearest = plans[-1]
    within = [plan for plan in plans if not plan.broken_limits]
    if not (within or overrun):
        return _result(capability_shortfall(menu, front, proof, options), options, proof)
    result = _result(within or time_shortfall(menu, nearest, shortest), options, proof, not overrun)
    if interrupted:
        raise Interrupted(replace(result, interrupted=True))
    return result


def _result(
    outcome: list[Plan] | Shortfall,
    options: Options,
    proof: Proof | None = None,
    complete: bool = True,
) -> Result:
    bound = np.column_stack([proof.cost, proof.heights]) if proof else np.zeros((0, 2))
    if isinstance(outcome, Shortfall):
        return Result(options.method, "infeasible", (), (), bound, outcome)
    status: Status = "heuristic"
    if proof:
        status = "optimal" if proof.complete and complete else "bounded"
    return Result(options.method, status, tuple(outcome), shortlist(outcome, options.bands), bound)
