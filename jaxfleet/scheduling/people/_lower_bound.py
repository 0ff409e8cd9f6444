"""Times before which no schedule can end, each with its reason."""

from math import inf
from typing import Literal, NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.staff import SLACK, Jobs, Workplace, depths_of, time_by_which

_FINEST_GRID = 9 * 10**4  # steps an hour: it holds seconds, and four decimals
_ON_GRID = 1e-6  # of a step


class Bound(NamedTuple):
    """A time before which the jobs cannot be done, and what takes so long.

    ``which`` is the number of the pool, the unit or the job at the end of a chain.
    """

    time: float
    cause: Literal["chain", "pool", "unit", "bays"]
    which: int = 0


def lower_bound(place: Workplace, jobs: Jobs, with_due: bool = True) -> Bound:
    """The latest of the bounds.

    It is infinite if the people's hours run out first or, ``with_due``, a unit cannot be in time.
    """
    if not len(jobs):
        return Bound(0.0, "chain")
    heads, ends = earliest_times(place, jobs)
    if with_due:
        ends = np.where(ends > place.due[jobs.unit] + SLACK, inf, ends)
    bounds = [Bound(float(ends.max()), "chain", int(ends.argmax()))]
    if bounds[0].time < inf:
        tails = _tails(jobs, jobs.time)
        bounds += _pool_bounds(place, jobs, heads, tails)
        bounds += _unit_bounds(place, jobs, heads, with_due)
    latest = max(bounds, key=lambda bound: bound.time)
    return latest._replace(time=_up_to_grid(latest.time, place, jobs))


def crew_is_there(place: Workplace) -> Mask:
    """By crew and period, whether every pool has enough people at work for it."""
    at_work = _at_work(place)
    return np.array([(at_work >= need).all(1) for need in place.pools.need])


def _at_work(place: Workplace) -> Floats:
    """By period and pool, the number of people."""
    return (place.staff.on @ place.pools.members.T.astype(np.float32)).astype(np.float64)


def earliest_times(place: Workplace, jobs: Jobs) -> tuple[Floats, Floats]:
    """By job, a start and an end that no schedule can better, if it has the people to itself."""
    staff, there = place.staff, crew_is_there(place)
    patterns, pattern_of = np.unique(there, axis=0, return_inverse=True)
    pattern = pattern_of.ravel()[jobs.crew]
    heads, ends = place.arrives[jobs.unit].astype(np.float64), np.zeros(len(jobs))
    for layer, links in _layers_with_links(jobs):
        np.maximum.at(heads, links[:, 1], ends[links[:, 0]])
        for number in np.unique(pattern[layer]):
            of_pattern, on = layer[pattern[layer] == number], patterns[number]
            late, time = heads[of_pattern] == inf, jobs.time[of_pattern]
            start, rate = np.where(late, 0, heads[of_pattern]), np.ones(on.sum())
            end = time_by_which(staff.edges[on], staff.closes[on], rate, start, time)
            ends[of_pattern] = np.where(late, inf, end)
    return heads, ends


def _layers_with_links(jobs: Jobs) -> list[tuple[Indices, Indices]]:
    """Each layer, and the links that lead to it."""
    depth = depths_of(jobs.layers)
    links = jobs.links[np.argsort(depth[jobs.links[:, 1]], kind="stable")]
    cuts = np.searchsorted(depth[links[:, 1]], np.arange(1, len(jobs.layers)))
    return list(zip(jobs.layers, np.split(links, cuts), strict=True))


def _tails(jobs: Jobs, time: Floats) -> Floats:
    """By job, the time of the longest chain that waits for it."""
    tails = np.zeros(len(jobs))
    for _, links in reversed(_layers_with_links(jobs)):
        np.maximum.at(tails, links[:, 0], (tails + time)[links[:, 1]])
    return tails


def chain_times(jobs: Jobs, time: Floats) -> Floats:
    """By job, its own ``time`` and that of the longest chain that waits for it."""
    return _tails(jobs, time) + time


def _when_done(place: Workplace, rate: Floats, heads: Floats, work: Floats) -> float:
    """When work is done at the earliest, at a rate by period, if none starts before its head."""
    order = np.argsort(-heads, kind="stable")
    on, staff = rate > 0, place.staff
    since, so_much = heads[order], np.cumsum(work[order])
    return float(time_by_which(staff.edges[on], staff.closes[on], rate[on], since, so_much).max())


def _pool_bounds(place: Workplace, jobs: Jobs, heads: Floats, tails: Floats) -> list[Bound]:
    """A pool's work takes until its people have had hours enough."""
    bounds, at_work = [], _at_work(place)
    for pool, by_crew in enumerate(place.pools.need.T):
        need = by_crew[jobs.crew] * (jobs.time > 0)
        if (of_pool := need > 0).any():
            # People are of use only in numbers that whole crews make up.
            step = np.gcd.reduce(need[of_pool])
            rate = at_work[:, pool] // step * step
            done = _when_done(place, rate, heads[of_pool], (need * jobs.time)[of_pool])
            bounds.append(Bound(done + tails[of_pool].min(), "pool", pool))
    return bounds


def _unit_bounds(place: Workplace, jobs: Jobs, heads: Floats, with_due: bool) -> list[Bound]:
    """A unit's work takes its time with as many people as it has room for, and so does its bay."""
    size, anyone = place.crew_size[jobs.crew], place.staff.on.sum(1)
    work = np.bincount(jobs.unit, size * jobs.time, len(place.room))
    hours = work / np.minimum(place.room, len(place.staff.names))
    latest, bounds = np.argmax(hours + place.arrives * (hours > 0)), []
    for unit in np.union1d(np.flatnonzero((place.due < inf) & with_due), latest).tolist():
        if work[unit]:
            of_unit, rate = jobs.unit == unit, np.minimum(anyone, place.room[unit])
            done = _when_done(place, rate, heads[of_unit], (size * jobs.time)[of_unit])
            overdue = with_due and done > place.due[unit] + SLACK
            bounds.append(Bound(inf if overdue else done, "unit", unit))
    if place.bays is not None:
        # Jobs without people go on at night, so they are left out.
        np.maximum.at(hours, jobs.unit, jobs.time * (size > 0))
        rate = np.minimum(anyone, 1.0) * place.bays
        arrives = np.where(hours > 0, place.arrives, 0)
        bounds.append(Bound(_when_done(place, rate, arrives, hours), "bays"))
    return bounds


def _up_to_grid(time: float, place: Workplace, jobs: Jobs) -> float:
    """Where all given times are multiples of one step, so is the end of some shortest schedule."""
    given = np.concatenate([jobs.time, place.staff.edges, place.arrives[jobs.unit]]) * _FINEST_GRID
    if time == inf or given.max() > 2**50 or (np.abs(given - np.rint(given)) > _ON_GRID).any():
        return time
    step = int(np.gcd.reduce(np.rint(given).astype(np.int64))) or 1
    return (
        float(np.ceil((time - SLACK) * _FINEST_GRID / step - _ON_GRID) * step / _FINEST_GRID) + 0.0
    )
