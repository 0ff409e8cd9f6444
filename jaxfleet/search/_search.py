"""Sparrow search: from problems to fronts."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, InputError, Levels, Mistake
from jaxfleet.model import chosen
from jaxfleet.problem import Ensemble, Options, Plan, ProblemData, checked_levels, out_of_bounds
from jaxfleet.search._data import SearchSpec, cost_range, even_costs, ladder
from jaxfleet.search._ensemble import Run
from jaxfleet.search._state import Checkpoint
from jaxfleet.solve.fronts import Front, scored

# The bands of cost that ``mssa`` keeps: with fewer its front is coarse, with more slow to fill.
_FEWEST_BANDS, _MOST_BANDS = 64, 256
_MOST_BANDS_ASKED = 4096  # where more plans than that are asked for
_LARGEST_ARCHIVE = 2**15


def _start_levels(problem: ProblemData, start: Any, population: int) -> Levels:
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


def _some_of(plans: Levels, most: int) -> Levels:
    """At most so many plans, evenly spread from the last down."""
    return plans[np.linspace(len(plans) - 1, 0, min(len(plans), most)).round().astype(int)]


def _far_apart(objectives: Floats, count: int | None) -> Indices:
    """The best point in each objective, then always the point farthest from those chosen."""
    if count is None or count >= len(objectives):
        return np.arange(len(objectives))
    points = np.nan_to_num(objectives).astype(float)
    points /= np.ptp(points, axis=0) + TINY
    extremes, distance, picks = list(dict.fromkeys(points.argmin(0))), np.inf, []
    for place in range(count):
        picks.append(extremes[place] if place < len(extremes) else np.argmax(distance))
        distance = np.minimum(distance, np.linalg.norm(points - points[picks[-1]], axis=1))
    return np.unique(picks)


def _spec(problem: ProblemData, options: Options, even: bool) -> SearchSpec:
    if options.method == "mssa-paper":
        archive = min(options.count or options.population, _LARGEST_ARCHIVE)
    else:
        usual = int(np.clip(options.population, _FEWEST_BANDS, _MOST_BANDS))
        archive = max(min(options.count or 0, _MOST_BANDS_ASKED), usual)
    timed = options.objective is not None and problem.limits.max_time is not None
    timed &= problem.workforce is None
    return SearchSpec(
        problem.structure,
        options.method,
        options.population,
        archive,
        options.objective is not None,
        problem.bays if timed else None,
        even,
        (len(problem.resources), problem.actions.amount.shape[2]),
    )


def search(
    problems: Sequence[ProblemData],
    options: Options,
    checkpoint: Checkpoint,
    planner: Callable[[ProblemData], Levels],
) -> tuple[dict[ProblemData, tuple[Front, Ensemble | None]], bool]:
    """Each problem's front and record, and whether Ctrl-C cut the search short.

    All restarts of all problems are one compiled program. With the user's objective, the front is
    in that, and there is no record. The ``planner`` gives plans to start from, if any are wanted.
    """
    if not problems:
        return {}, False
    even = all(even_costs(problem.actions) for problem in problems)
    spec, *others = {_spec(problem, options, even) for problem in problems}
    if others:
        raise InputError(
            "problems that are searched together must have the same units, subsystems, levels, "
            "resources and required_units; plan the others apart"
        )
    for problem in problems:
        start = _start_levels(problem, options.start, spec.population)
    # A run that began from the plain start goes on as it began.
    checkpoint.identify(problems, spec, start, plain := options.having(plain_start=True))
    options = plain if checkpoint.is_kept() else options
    run = Run(problems, spec, start, options, checkpoint)
    room = min(spec.population // 2, spec.population - len(start))
    plans = (planner(problem) if options.starts_from_planner else start[:0] for problem in problems)
    run.finish([_some_of(levels, room) for levels in plans])
    fronts = {}
    for index, (problem, best) in enumerate(zip(problems, run.state.best, strict=True)):
        levels, ensemble = chosen(ladder(problem.actions), best.levels).astype(np.int32), None
        within = ~problem.overdrawn(problem.use(levels)).any(1)
        levels, objectives = levels[within], np.asarray(best.objectives)[within]
        if options.objective is None:
            front = scored(problem.instance, levels).undominated()
            jobs = range(index * options.restarts, (index + 1) * options.restarts)
            least = problem.limits.min_capability or 0.0
            ensemble = run.state.record(jobs, run.recorded, cost_range(problem), least)
        else:
            front = scored(problem.instance, levels[_far_apart(objectives, options.count)])
            front = front[np.argsort(front.cost, kind="stable")]
        fronts[problem] = front, ensemble
    return fronts, run.interrupted
