"""The hours that people, bays and units have, as loads. No plan that fits takes more."""

import numpy as np
from scipy import sparse

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.problem import Loads, ProblemData, VisitLoads, most_of
from jaxfleet.scheduling.people._lower_bound import earliest_times
from jaxfleet.scheduling.people._staffed import workforce_of
from jaxfleet.staff import SLACK, Jobs, Workplace

_MOST_POOLS = 32
# Units that are due early, or arrive late, have only the hours of their own window. Those windows
# with the most units are kept, up to so many loads.
_MOST_WINDOWS = 6
_MOST_LOADS_IN_WINDOWS = 64


def people_loads(problem: ProblemData, all_pools: bool) -> Loads:
    """Those of the pools and the bays in each window, of each unit, and of work that never fits.

    Their number and their order do not depend on the deadline.
    """
    place, deadline = workforce_of(problem).place, problem.limits.most_time
    staff, levels = place.staff, problem.work.time.shape[1]
    cells = np.flatnonzero(problem.actions.allowed & (np.arange(levels) > 0))
    _, crew, time = problem.work.at(np.divmod(cells, levels))
    unit, hands = problem.unit_of[cells // levels], place.crew_size[crew] * time
    at_work, room = staff.on.sum(1), np.minimum(place.room, len(staff.names))

    pools = slice(None if all_pools else _MOST_POOLS)
    members, of_trades, visits = place.pools.members[pools], place.pools.trades[pools].T, None
    shared = sparse.csr_array(place.pools.need[:, pools])[crew].multiply(time[:, None])
    rates = [staff.on[:, pool].sum(1) for pool in members]
    if place.bays is not None:
        shared = sparse.hstack([shared, sparse.csr_array((hands / room[unit])[:, None])])
        rates.append(place.bays * np.minimum(at_work, 1))
        of_trades = np.pad(of_trades, ((0, 0), (0, 1)))
        # A unit holds its bay for as long as its longest job, however few people work on it.
        whole, share = np.zeros((2, *problem.work.time.shape))
        whole.flat[cells], share.flat[cells] = time, hands / room[unit]
        visits = VisitLoads(problem.unit_of, whole, share, np.full((1, len(whole)), len(members)))

    uses, most = [], list[float]()
    windows = _windows(place, _MOST_LOADS_IN_WINDOWS // max(len(rates), 1))
    for first, last in windows:
        inside = (place.arrives >= first) & (place.due <= last)
        uses.append(shared.multiply(inside[unit][:, None]))
        most += [staff.hours_at(rate, first, min(last, deadline)) for rate in rates]
    first_unit = len(most)

    uses.append(sparse.csr_array((hands, (np.arange(len(cells)), unit)), (len(cells), len(room))))
    stays = list(zip(room, place.arrives, np.minimum(place.due, deadline), strict=True))
    hours = {stay: staff.hours_at(np.minimum(at_work, stay[0]), *stay[1:]) for stay in set(stays)}
    most += [hours[stay] for stay in stays]
    uses.append(sparse.csr_array(_too_long(place, crew, time, unit, deadline)[:, None] * 1.0))
    most.append(0)

    taken = sparse.hstack(uses, format="coo")
    shape = problem.actions.allowed.size, len(most)
    use = sparse.csr_array((taken.data, (cells[taken.row], taken.col)), shape)
    use.eliminate_zeros()
    column = np.arange(len(most))
    of_units = (first_unit <= column) & (column < len(most) - 1)
    # Even hours that no plan exceeds can be more than the bays or a unit's stay let it use.
    adjustable = column < min(place.pools.singles, len(members))
    adjustable[of_units] = place.due < np.inf
    of_trades = np.pad(np.tile(of_trades, len(windows)), ((0, 0), (0, len(most) - first_unit)))
    by_trade = dict(zip(staff.trades, of_trades, strict=True))
    return Loads(use, most_of(most), adjustable, of_units, by_trade, visits)


def _windows(place: Workplace, most: int) -> list[tuple[float, float]]:
    """The time in which all units are there, and then shorter ones: first the early ones."""
    first, last = place.arrives.min(), place.due.max()
    windows = {(first, due): int((place.due <= due).sum()) for due in np.unique(place.due)[:-1]}
    for arrives in np.unique(place.arrives)[1:]:
        windows[arrives, last] = int((place.arrives >= arrives).sum())
    fullest = sorted(windows, key=lambda window: (window[0], -windows[window]))
    return [(first, last), *fullest[: min(most, _MOST_WINDOWS)]]


def _too_long(
    place: Workplace, crew: Indices, time: Floats, unit: Indices, deadline: float
) -> Mask:
    """Which work would end too late even if it were all that there is to do."""
    alone = Jobs(time, crew, np.ones(len(time), bool), unit, np.zeros((0, 2), np.int64))
    ends = earliest_times(place, alone)[1] if len(time) else time
    return (ends == np.inf) | (ends > np.minimum(place.due[unit], deadline) + SLACK)
