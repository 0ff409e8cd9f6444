"""Stage one by sparrow search: from problems to fronts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._errors import InputError, Mistake
from jaxfleet._problem import Problem
from jaxfleet._result import Ensemble, Plan
from jaxfleet.io._given_plan import checked_levels, out_of_bounds
from jaxfleet.planning._front import Floats, Front, Indices, Levels
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Options
from jaxfleet.planning.search._ensemble import Run
from jaxfleet.planning.search._terrain import Blueprint, cost_range


class Found(NamedTuple):
    """What the search found for one problem. With the user's objective, the front is in that."""

    front: Front
    ensemble: Ensemble | None
    interrupted: bool


def _start_levels(problem: Problem, start: Any, population: int) -> Levels:
    """The given plans as rows: one plan or many, each a ``Plan`` or its levels."""
    if start is None:
        start = []
    elif isinstance(start, Plan | dict) or (
        len(start) and np.ndim(start[0]) == 0 and not isinstance(start[0], Plan | dict)
    ):
        start = [start]
    rows = [checked_levels(problem, p.levels if isinstance(p, Plan) else p) for p in start]
    if reasons := [reason for row in rows for reason in out_of_bounds(problem, row)]:
        raise InputError(*(Mistake(reason, "start") for reason in dict.fromkeys(reasons)))
    if len(rows) > population:
        reason = f"{len(rows)} plans do not fit a population of {population}; raise the population"
        raise InputError(Mistake(reason, "start"))
    return np.array(rows, np.int32).reshape(len(rows), len(problem.min_level))


def _far_apart(objectives: Floats, count: int | None) -> Indices:
    """The best point in each objective, then always the point farthest from those chosen."""
    if count is None or count >= len(objectives):
        return np.arange(len(objectives))
    points = np.nan_to_num(objectives).astype(float)
    points /= np.ptp(points, axis=0) + 1e-300
    extremes, distance, chosen = list(dict.fromkeys(points.argmin(0))), np.inf, []
    for place in range(count):
        chosen.append(extremes[place] if place < len(extremes) else np.argmax(distance))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.unique(chosen)


def _blueprint(problem: Problem, options: Options) -> Blueprint:
    population = options.population or 400
    if options.method == "mssa-paper":
        archive = options.count or population
    else:
        archive = max(min(options.count or 0, 4096), int(np.clip(population, 64, 256)))
    timed = options.objective is not None and problem.max_time is not None
    return Blueprint(
        problem.fleet._structure,
        options.method,
        population,
        min(archive, 2**15),
        options.objective,
        problem._bays if timed else None,
    )


def search(menus: Sequence[Menu], options: Options) -> list[Found]:
    """Search every problem, all restarts of all of them in one compiled program."""
    blueprint, *others = {_blueprint(menu.problem, options) for menu in menus}
    if others:
        raise InputError(
            "problems that are searched together must have the same units, subsystems, levels and "
            "required_units; plan the others apart"
        )
    for menu in menus:
        start = _start_levels(menu.problem, options.start, blueprint.population)
    run = Run(menus, blueprint, start, options)
    run.finish()
    found = []
    for index, (menu, best) in enumerate(zip(menus, run.ledger.best, strict=True)):
        levels, ensemble = np.asarray(best.levels, np.int32), None
        if options.objective is None:
            front = menu.scored(levels).undominated()
            jobs = range(index * run.restarts, (index + 1) * run.restarts)
            least = menu.problem.min_capability or 0.0
            ensemble = run.ledger.ensemble(jobs, run.recorded, cost_range(menu), least)
        else:
            front = menu.scored(levels[_far_apart(np.asarray(best.objectives), options.count)])
            front = front[np.argsort(front.cost, kind="stable")]
        found.append(Found(front, ensemble, run.interrupted))
    return found
