"""The limits that add up over the components: resources, and the load of each station.

A station's load is at most its bays times ``max_time``, less the least time before and after it.
A unit's own work is at most ``max_time`` too. Both are necessary for a plan to fit in the time,
but not enough. With people, the loads are their hours instead.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jaxfleet._core._arrays import Floats, Indices, Levels, Mask
from jaxfleet.planning._use import taken_by
from jaxfleet.planning.staffing._hours import Hours, VisitLoads, hours_of
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import most_of


@dataclass(frozen=True, eq=False)
class Capacities:
    """Those that some plan could exceed: first the resources, then the loads.

    Attributes:
        resources: Their numbers in the problem.
        most: What a plan may take of each; with people, no more than any plan would.
        given: What there is of each.
        bays: By capacity, how much one more of ``max_time`` adds to it.
        use: By cell of the action table and capacity, what that work takes. A set-up that depends
            on the work is shared among the subsystem's components, so a load may be higher.
        least: By component and capacity, the least that its allowed levels take.
        span: How much more they may take.
        with_units: Whether the units' loads were looked at; ``loads`` numbers those that are kept.
        levers: With people, the hours that are cut down until a plan fits. Some are ``of_units``.
    """

    resources: Indices
    most: Floats
    given: Floats
    bays: Floats
    use: sparse.csr_array
    least: sparse.csr_array
    span: sparse.csr_array
    with_units: bool
    loads: Indices
    levers: Mask
    of_units: Mask


def _resource_use(problem: ProblemData) -> sparse.csr_array:
    actions = problem.actions
    component, level, slot = taken = np.nonzero(actions.amount * actions.allowed[..., None])
    places = component * actions.allowed.shape[1] + level, actions.resource[taken]
    shape = actions.allowed.size, len(problem.resources)
    return sparse.csr_array((actions.amount[component, level, slot], places), shape)


def _station_loads(problem: ProblemData, with_units: bool) -> Hours:
    """The loads of the stations, and perhaps of the units."""
    actions, place = problem.actions, (problem.unit_of, problem.station_of)
    quickest = actions.least(actions.time)[None]
    least, sizes = problem.station_times(quickest)[0], problem.by_station(1 + 0 * quickest)[0]
    always = (problem.by_station(quickest)[0] > 0) | (not problem.skip_idle_stations)
    visits = always[place][:, None] | (np.arange(actions.allowed.shape[1]) > 0)
    load = (actions.time + visits * (problem.setup_time[place] / sizes[place])[:, None]).ravel()
    station = problem.station_of.repeat(actions.allowed.shape[1])
    cells = np.flatnonzero(load * actions.allowed.ravel())
    loads = sparse.csr_array((load[cells], (cells, station[cells])), (len(load), len(least.T)))

    before = np.cumsum(least, 1) - least
    after = least.sum(1, keepdims=True) - before - least
    idle = sum(np.where(sizes > 0, time, np.inf).min(0) for time in (before, after))
    bays = np.minimum(problem.bays, (sizes > 0).sum(0))
    most, capacity = bays * np.maximum(problem.limits.most_time - idle, 0), [problem.station_of]
    if with_units:
        each = np.ones(len(problem.units))
        capacity.append(len(most) + problem.unit_of)
        loads = sparse.hstack([loads, _unit_loads(problem, loads)], format="csr")
        most, bays = np.append(most, problem.limits.most_time * each), np.append(bays, each)
    # A visit takes its whole set-up, however few of the subsystem's components get work.
    whole = (visits & ~visits[:, :1]) * problem.setup_time[place][:, None]
    visit = np.unique(np.ravel_multi_index(place, sizes.shape), return_inverse=True)[1]
    set_ups = VisitLoads(visit, whole, whole / sizes[place][:, None], np.array(capacity))
    neither = np.zeros(len(most), bool)
    return Hours(loads, most, bays, neither, neither, set_ups)


def _extremes(problem: ProblemData, use: sparse.csr_array) -> tuple[sparse.csr_array, ...]:
    """By component and capacity, the least and the most that an allowed level takes."""
    allowed, taken = problem.actions.allowed, use.tocoo()
    keys = taken.row.astype(np.int64) // allowed.shape[1] * use.shape[1] + taken.col
    keys, pair, takers = np.unique(keys, return_inverse=True, return_counts=True)
    least, most = np.full(len(keys), np.inf), np.zeros(len(keys))
    np.minimum.at(least, pair, taken.data)
    np.maximum.at(most, pair, taken.data)
    places = np.divmod(keys, max(use.shape[1], 1))
    least = np.where(takers == allowed.sum(1)[places[0]], least, 0)
    return tuple(sparse.csr_array((x, places), (len(allowed), use.shape[1])) for x in (least, most))


def _unit_loads(problem: ProblemData, at_stations: sparse.csr_array) -> sparse.csr_array:
    load, levels = at_stations.tocoo(), problem.actions.allowed.shape[1]
    places = load.row, problem.unit_of[load.row // levels]
    return sparse.csr_array((load.data, places), (load.shape[0], len(problem.units)))


def loads_of(problem: ProblemData, with_units: bool, all_pools: bool = False) -> Hours:
    """Every capacity that time has: those of the people, or else those of the stations."""
    if problem.workforce:
        return hours_of(problem, with_units, all_pools)
    return _station_loads(problem, with_units)


def capacities_of(problem: ProblemData, with_units: bool = False) -> Capacities:
    """A problem's capacities. The units' loads are many and rarely bind, and so are optional."""
    use, most = _resource_use(problem), most_of(problem.available)
    bays = np.zeros(count := len(most))
    if problem.timed:
        hours = loads_of(problem, with_units)
        use = sparse.hstack([use, hours.use], format="csr")
        most, bays = np.append(most, hours.most), np.append(bays, hours.an_hour)
    given, (least, greatest) = most, _extremes(problem, use)
    exceeded, (levers, of_units) = greatest.sum(0) > most, np.zeros((2, len(most)), bool)
    if problem.workforce:
        # Even hours that no plan exceeds can be more than the bays or a unit's stay let it use.
        of_units[count:], levers[count:] = hours.of_units, hours.of_trades
        levers[of_units] = (problem.workforce.place.due < np.inf)[: of_units.sum()]
        levers, most = levers & (greatest.sum(0) > 0), np.minimum(most, most_of(greatest.sum(0)))
    kept = np.flatnonzero(exceeded | levers)
    return Capacities(
        kept[kept < count],
        most[kept],
        given[kept],
        bays[kept],
        use[:, kept],
        least[:, kept],
        (greatest - least)[:, kept],
        with_units,
        kept[kept >= count] - count,
        (levers | of_units)[kept],
        of_units[kept],
    )


def takes_too_long(problem: ProblemData, levels: Levels) -> bool:
    """Whether the last of some plans takes more hours than its people or its units have."""
    return problem.workforce is not None and bool(_hours_passed(problem, levels)[0].any())


def units_may_bind(problem: ProblemData, levels: Levels) -> bool:
    """Whether the units' loads are worth having, given the plan that takes most."""
    if not problem.workforce:
        return bool(problem.station_times(levels).sum(2).max(initial=0) > problem.limits.most_time)
    over, of_units = _hours_passed(problem, levels)
    return bool((over & of_units).any() or (problem.workforce.place.due < np.inf).any())


def _hours_passed(problem: ProblemData, levels: Levels) -> tuple[Mask, Mask]:
    hours = hours_of(problem, with_units=True)
    taken = taken_by(hours.use, levels[-1]) if len(levels) else 0
    return taken > hours.most, hours.of_units
