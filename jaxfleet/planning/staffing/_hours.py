"""The hours that people, bays and units have, as capacities. No plan that fits takes more."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._limits import most_of
from jaxfleet.scheduling.people._jobs import Jobs, Workplace
from jaxfleet.scheduling.people._lower_bound import earliest_times
from jaxfleet.scheduling.people._staff import SLACK

_MOST_POOLS = 32


class VisitLoads(NamedTuple):
    """What the loads leave out, as it does not add up: the least that a unit's visit takes.

    Attributes:
        visit: By component, the number of its unit's visit to a bay or a station.
        whole: By component and level, the least that a visit with this work takes.
        share: The part of that which the work's load has.
        capacity: By place and component, the capacities that the visit takes it of.
    """

    visit: Indices
    whole: Floats
    share: Floats
    capacity: Indices


class Hours(NamedTuple):
    """By cell of the action table and capacity, what the work takes; and by capacity, the rest."""

    use: sparse.csr_array
    most: Floats
    an_hour: Floats  # the most that one more of max_time can add
    of_trades: Mask  # those of the pools of single trades
    of_units: Mask
    visits: VisitLoads | None


def hours_of(problem: ProblemData, with_units: bool, all_pools: bool = False) -> Hours:
    """Of each pool of people, of the bays, perhaps of each unit; and work that can never fit.

    A planner that goes on to schedule its plans does without ``all_pools``, which may be many.
    """
    assert problem.workforce is not None
    place, deadline = problem.workforce.place, problem.limits.most_time
    cells = np.flatnonzero(problem.actions.allowed & (np.arange(problem.work.time.shape[1]) > 0))
    _, crew, time = problem.work.at(np.divmod(cells, problem.work.time.shape[1]))
    unit = problem.unit_of[cells // problem.work.time.shape[1]]
    first, last = place.arrives.min(), min(deadline, place.due.max())
    at_work, room = place.staff.on.sum(1), np.minimum(place.room, len(place.staff.names))
    hands = place.crew_size[crew] * time

    pools, visits = slice(None if all_pools else _MOST_POOLS), None
    members = place.pools.members[pools]
    uses = [sparse.csr_array(place.pools.need[:, pools])[crew].multiply(time[:, None])]
    most = [[place.staff.hours_at(place.staff.on[:, pool].sum(1), first, last) for pool in members]]
    an_hour: list[ArrayLike] = [members.sum(1)]
    if place.bays is not None:
        uses.append(sparse.csr_array((hands / room[unit])[:, None]))
        most.append([place.bays * place.staff.open_hours(first, last)])
        an_hour.append([place.bays])
        # A unit holds its bay for as long as its longest job, however few people work on it.
        whole, share = np.zeros((2, *problem.work.time.shape))
        whole.flat[cells], share.flat[cells] = time, hands / room[unit]
        visits = VisitLoads(problem.unit_of, whole, share, np.full((1, len(whole)), len(members)))
    if with_units:
        places = np.arange(len(cells)), unit
        uses.append(sparse.csr_array((hands, places), (len(cells), len(room))))
        stays = list(zip(room, place.arrives, np.minimum(place.due, deadline), strict=True))
        hours = {s: place.staff.hours_at(np.minimum(at_work, s[0]), *s[1:]) for s in set(stays)}
        most.append([hours[stay] for stay in stays])
        an_hour.append(room)
    uses.append(sparse.csr_array(_too_long(place, crew, time, unit, deadline)[:, None] * 1.0))
    most.append([0])
    an_hour.append([1])

    taken = sparse.hstack(uses, format="coo")
    shape = problem.actions.allowed.size, taken.shape[1]
    use = sparse.csr_array((taken.data, (cells[taken.row], taken.col)), shape)
    use.eliminate_zeros()
    column, first_unit = np.arange(shape[1]), len(members) + (place.bays is not None)
    return Hours(
        use,
        most_of(np.concatenate(most)),
        np.concatenate(an_hour).astype(float),
        column < min(place.pools.singles, len(members)),
        (first_unit <= column) & (column < shape[1] - 1),
        visits,
    )


def pools_by_trade(problem: ProblemData) -> dict[str, Indices]:
    """For each trade of the people, the capacities to which its hours add."""
    if problem.workforce is None:
        return {}
    place = problem.workforce.place
    inside = place.pools.trades[:_MOST_POOLS].T
    return dict(zip(place.staff.trades, map(np.flatnonzero, inside), strict=True))


def _too_long(
    place: Workplace, crew: Indices, time: Floats, unit: Indices, deadline: float
) -> Mask:
    """Which work would end too late even if it were all that there is to do."""
    alone = Jobs(time, crew, np.ones(len(time), bool), unit, np.zeros((0, 2), np.int64))
    ends = earliest_times(place, alone)[1] if len(time) else time
    return (ends == np.inf) | (ends > np.minimum(place.due[unit], deadline) + SLACK)
