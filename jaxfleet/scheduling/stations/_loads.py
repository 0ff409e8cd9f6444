"""The loads of the stations and of the units.

A station's load is at most its bays times ``max_time``, less the least time before and after it.
A unit's own work is at most ``max_time`` too.
"""

import numpy as np
from scipy import sparse

from jaxfleet._core import Floats
from jaxfleet.problem import Loads, ProblemData, VisitLoads


def station_loads(problem: ProblemData) -> tuple[Loads, Floats]:
    """The loads, and what one more of ``max_time`` adds to each.

    A set-up that depends on the work is shared among the subsystem's components, so a true load
    may be higher.
    """
    actions, place = problem.actions, (problem.unit_of, problem.station_of)
    levels, (units, stations) = actions.allowed.shape[1], problem.setup_time.shape
    quickest = actions.least(actions.time)[None]
    least, sizes = problem.station_times(quickest)[0], problem.by_station(1 + 0 * quickest)[0]
    always = (problem.by_station(quickest)[0] > 0) | (not problem.skip_idle_stations)
    visits = always[place][:, None] | (np.arange(levels) > 0)
    load = (actions.time + visits * (problem.setup_time[place] / sizes[place])[:, None]).ravel()
    cells = np.flatnonzero(load * actions.allowed.ravel())
    drawn_on = np.array([problem.station_of, stations + problem.unit_of])
    places = np.tile(cells, 2), drawn_on[:, cells // levels].ravel()
    use = sparse.csr_array((np.tile(load[cells], 2), places), (len(load), stations + units))

    before = np.cumsum(least, 1) - least
    after = least.sum(1, keepdims=True) - before - least
    idle = sum(np.where(sizes > 0, time, np.inf).min(0) for time in (before, after))
    per_hour = np.append(np.minimum(problem.bays, (sizes > 0).sum(0)), np.ones(units))
    most = per_hour * np.maximum(problem.limits.most_time - np.pad(idle, (0, units)), 0)
    # A visit takes its whole set-up, however few of the subsystem's components get work.
    whole = (visits & ~visits[:, :1]) * problem.setup_time[place][:, None]
    visit = np.unique(problem.operation_of, return_inverse=True)[1]
    set_ups = VisitLoads(visit, whole, whole / sizes[place][:, None], drawn_on)
    of_units = np.arange(len(most)) >= stations
    return Loads(use, most, ~of_units, of_units, {}, set_ups), per_hour
