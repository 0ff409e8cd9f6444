"""For every stay of a unit at a station, the jobs worth doing there.

A job is a choice of levels for one subsystem. It is worth doing if no other is at once as cheap,
as quick and as reliable. With jobs as its moves, a search is spared the many senseless plans.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Indices, Levels
from jaxfleet.model._actions import chosen
from jaxfleet.model._fleet import alike
from jaxfleet.planning.exact._fronts import Fronts, all_pairs, leaves
from jaxfleet.planning.exact._merge import columns_that_matter
from jaxfleet.planning.exact._pointers import BackPointers
from jaxfleet.planning.exact._prune import pruned
from jaxfleet.planning.exact._sieve import paired
from jaxfleet.problem._data import ProblemData

MOST_JOBS = 96

_SUBSYSTEMS_AT_ONCE = 128
# Work that takes no time still brings the set-up with it, so it must not look like no work.
_INSTANT = 1e-30
_MOST_HAZARD = 60.0


class Jobs(NamedTuple):
    """By stay (unit times stations plus station) and job, from the most promising job down.

    Stays with fewer jobs repeat their last. Cost is beyond the mandatory work, time includes the
    set-up, and hazard is minus the logarithm of the subsystem's survival.
    """

    cost: Floats
    time: Floats
    hazard: Floats
    sizes: Indices


def _hazard(survival: Floats, failure: Floats) -> Floats:
    hazard = np.where(failure < 0.5, -np.log1p(-np.minimum(failure, 0.5)), -np.log(survival + TINY))
    return np.minimum(hazard, _MOST_HAZARD)


def _worthwhile(points: Fronts, time: Floats, most: int) -> Indices:
    """The undominated points, by front and then by how near they come to being best at a price."""
    timed = replace(
        points,
        within=np.column_stack([points.within, np.ones(len(time))]),
        beyond=np.column_stack([points.beyond, time]),
        name=np.arange(len(time)),
    )
    kept = pruned(timed).name
    points, time = points[kept], time[kept]

    def least(values: Floats) -> Floats:
        return np.minimum.reduceat(values, points.firsts, axis=-1)[..., points.owner]

    def scaled(values: Floats) -> Floats:
        return (values - least(values)) / (-least(-values) - least(values) + TINY)

    cost, length = scaled(points.cost), scaled(time)
    loss = scaled(np.minimum(_hazard(points.within, points.beyond).mean(1), 3))
    prices = np.array([0, 0.15, 0.4, 1, 2.5])
    priced = (loss + prices[:, None, None] * cost + prices[:, None] * length).reshape(-1, len(loss))
    regret = (priced - least(priced)).min(0)
    for ends in (cost + 1e-9 * length, length + 1e-9 * cost):
        regret[ends == least(ends)] = -1
    order = np.lexsort((regret, points.owner))
    return kept[order[np.arange(len(order)) - points.firsts[points.owner] < most]]


class Catalogue:
    """The jobs of a problem, and the translation between them and levels."""

    def __init__(self, problem: ProblemData) -> None:
        self._problem, self._pointers = problem, BackPointers(*problem.actions.allowed.shape)
        starts = problem.structure.subsystem_starts
        self._stays = problem.unit_of[starts] * len(problem.stations) + problem.station_of[starts]

        tables = np.zeros((3, problem.setup_time.size, MOST_JOBS))
        self._names = np.zeros(tables.shape[1:], np.int64)
        count = np.ones(tables.shape[1], np.int64)
        for (size, required), listed in alike(problem.structure.subsystems).items():
            for batch in np.array_split(listed, -(-len(listed) // _SUBSYSTEMS_AT_ONCE)):
                jobs, time = self._subsystems(starts[batch], size, required)
                rows = jobs.firsts[:, None] + np.minimum(
                    np.arange(MOST_JOBS), jobs.sizes[:, None] - 1
                )
                stays, hazard = self._stays[batch], _hazard(jobs.within, jobs.beyond)[:, 0]
                tables[:, stays] = np.stack([jobs.cost, time, hazard])[:, rows]
                self._names[stays], count[stays] = jobs.name[rows], jobs.sizes
        cost, time, hazard = tables
        visited = time > 0 if problem.skip_idle_stations else True
        time = np.where(time > 1e10 * _INSTANT, time, 0) + visited * problem.setup_time.reshape(
            -1, 1
        )
        self.jobs = Jobs(cost, time, hazard, count)

    def _subsystems(self, starts: Indices, size: int, required: int) -> tuple[Fronts, Floats]:
        """The jobs of subsystems of one kind, and their times."""
        problem = self._problem

        def component(position: int) -> tuple[Fronts, Floats]:
            points = leaves(problem.actions, starts + position, problem.slack)
            worked = points.name % problem.actions.allowed.shape[1] > 0
            time = problem.actions.time.ravel()[points.name] + _INSTANT * worked
            kept = _worthwhile(points, time, MOST_JOBS)
            return points[kept], time[kept]

        states, time = component(0)
        for merged in range(1, size):
            parts, part_time = component(merged)
            _, state, point = all_pairs(states.sizes, parts.sizes)
            pairs = paired(columns_that_matter(states, merged, size, required), parts, state, point)
            kept = _worthwhile(pairs, time[state] + part_time[point], MOST_JOBS)
            state, point = state[kept], point[kept]
            names = self._pointers.join(np.column_stack([states.name[state], parts.name[point]]))
            states, time = replace(pairs[kept], name=names), time[state] + part_time[point]
        return states, time

    def levels(self, choices: Indices) -> Levels:
        """The levels of the plans ``choices[plan, stay]``."""
        names = self._names[self._stays, choices[:, self._stays]]
        return self._pointers.levels(self._pointers.join(names))

    def nearest(self, levels: Levels) -> Indices:
        """For each plan and stay, the most reliable job that is no dearer and no longer.

        Failing that, it is the most reliable that is no dearer.
        """
        problem, jobs = self._problem, self.jobs
        spent = problem.by_station(chosen(problem.actions.extra_cost, levels)) * (1 + 1e-12)
        taken = problem.station_times(levels) * (1 + 1e-12)
        choices = []
        for cost, time in zip(spent, taken, strict=True):
            excess = 2 * (jobs.cost > cost.reshape(-1, 1)) + (jobs.time > time.reshape(-1, 1))
            choices.append(
                np.where(excess > excess.min(1, keepdims=True), np.inf, jobs.hazard).argmin(1)
            )
        return np.array(choices)
