"""From what a kernel found to a roster: people by trade, exact ends, and bays."""

import heapq
from collections import defaultdict

import numpy as np

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.staff import SLACK, Jobs, Roster, Workplace, matched


def roster_of(place: Workplace, jobs: Jobs, start: Floats, taken: Mask) -> Roster:
    """The roster in which the jobs start so, with ``taken[job, person]``."""
    chosen: list[list[int]] = [[] for _ in range(len(jobs))]
    for job, person in np.argwhere(taken).tolist():
        chosen[job].append(person)
    teams = [
        (crew, tuple(persons)) for crew, persons in zip(jobs.crew.tolist(), chosen, strict=True)
    ]
    by_trade = {
        (crew, persons): matched(place.staff.able, place.crews[crew], persons) or ()
        for crew, persons in set(teams)
    }
    return roster_from(place, jobs, start, tuple(by_trade[team] for team in teams))


def roster_from(
    place: Workplace, jobs: Jobs, start: Floats, people: tuple[tuple[int, ...], ...]
) -> Roster:
    """The roster in which these people start the jobs so."""
    jobs_of = defaultdict(list)
    for job, team in enumerate(people):
        jobs_of[team].append(job)
    end = np.zeros(len(jobs))
    for team, teams_jobs in jobs_of.items():
        end[teams_jobs] = place.staff.end_of(team, start[teams_jobs], jobs.time[teams_jobs])
    return Roster(start, end, people, bays_of(jobs.unit, start, end))


def stays(unit: Indices, start: Floats, end: Floats) -> tuple[Indices, Floats, Floats]:
    """The units that have jobs, in the order in which they come; and when each comes and goes."""
    units, unit_number = np.unique(unit, return_inverse=True)
    comes, goes = np.full(len(units), np.inf), np.zeros(len(units))
    np.minimum.at(comes, unit_number, start)
    np.maximum.at(goes, unit_number, end)
    order = np.lexsort((goes, comes))
    return units[order], comes[order], goes[order]


def visits_of(place: Workplace, jobs: Jobs, start: Floats, end: Floats) -> Indices:
    """By job, a number for its unit's stay in a bay.

    A unit stays for all its jobs. Only where the bays would then be too few has one whose first
    jobs are done left after them, to come back for the others.
    """
    if (
        not jobs.done.any()
        or place.bays is None
        or bays_of(jobs.unit, start, end).max() <= place.bays
    ):
        return jobs.unit
    left, back = np.zeros(len(place.room)), np.full(len(place.room), np.inf)
    np.maximum.at(left, jobs.unit[jobs.done], end[jobs.done])
    np.minimum.at(back, jobs.unit[~jobs.done], start[~jobs.done])
    return jobs.unit + len(place.room) * (~jobs.done & (left < back)[jobs.unit])


def bays_of(unit: Indices, start: Floats, end: Floats) -> Indices:
    """By job, its unit's bay: the lowest that is vacant when the unit comes."""
    bay = np.zeros(unit.max(initial=0) + 1, np.int64)
    vacant: list[int] = []
    held: list[tuple[float, int]] = []
    # Units that come together take their bays in an order that no later change of plan alters.
    visits = zip(*(column.tolist() for column in stays(unit, start, end)), strict=True)
    for one, comes, goes in sorted(visits, key=lambda v: (v[1], v[2] > v[1] + SLACK, v[0])):
        while held and held[0][0] <= comes + SLACK:
            heapq.heappush(vacant, heapq.heappop(held)[1])
        bay[one] = number = heapq.heappop(vacant) if vacant else len(held) + 1
        heapq.heappush(held, (goes, number))
    return bay[unit]


def named(place: Workplace, jobs: Jobs, start: Indices, end: Indices) -> Mask:
    """``taken[job, person]`` for people of one trade each, who are never too few at these times."""
    pools = place.pools
    taken = np.zeros((len(jobs), len(place.staff.names)), bool)
    free = np.zeros(len(place.staff.names))
    for job in np.argsort(start, kind="stable"):
        idle = pools.members & (free <= start[job])
        taken[job] = (idle & (idle.cumsum(1) <= pools.need[jobs.crew[job], :, None])).any(0)
        free[taken[job]] = end[job]
    return taken
