"""Lower bounds on the makespan that hold with several bays and with stations that are passed."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

_PAIRED_STATIONS = 6  # Pairs grow as the square, and the bound comes from the busiest stations.


def lower_bound(times: ArrayLike, bays: tuple[int, ...]) -> NDArray[np.float64]:
    """A makespan that no order can beat, for ``times[..., unit, station]``.

    Each bound keeps the queues of one or two stations and lets units go straight through the
    others. A unit's head is then its time before a station and its tail its time after. Only the
    units that visit a station count there: the textbook's bounds, which count all, are too high.
    """
    times = np.asarray(times, np.float64)
    batch = times.reshape(-1, *times.shape[-2:])
    work = np.ascontiguousarray(np.moveaxis(batch, -1, 0))  # [station, plan, unit]
    heads = np.cumsum(work, axis=0) - work
    tails = np.cumsum(work[::-1], axis=0)[::-1] - work
    alone = np.array([_one_station(*row) for row in zip(heads, work, tails, bays, strict=True)])
    bound = np.maximum(work.sum(0).max(-1), alone.max(0))

    single = np.flatnonzero(np.equal(bays, 1))
    busiest = single[np.argsort(-alone[single], axis=0, kind="stable")[:_PAIRED_STATIONS]]
    plan = np.arange(len(batch))
    for first, second in combinations(np.sort(busiest, axis=0), 2):
        a, b = (first, plan), (second, plan)
        lag = heads[b] - heads[a] - work[a]
        bound = np.maximum(bound, _two_stations(heads[a], work[a], lag, work[b], tails[b]))

    whole = (batch == np.rint(batch)).all((1, 2))
    return np.where(whole, np.ceil(bound), bound).reshape(times.shape[:-2])


def _one_station(head: NDArray, work: NDArray, tail: NDArray, bays: int) -> NDArray:
    """The bound from one station's queue, for arrays of plans by units."""
    visits = work > 0
    head, tail = np.where(visits, head, np.inf), np.where(visits, tail, np.inf)
    bays = min(bays, work.shape[1])

    # Every bay in use waits for the head of one unit, and leaves the tail of one.
    used = np.clip(visits.sum(-1), 1, bays)
    ends = np.sort(head)[:, :bays] + np.sort(tail)[:, :bays]
    bound = (np.where(np.isfinite(ends), ends, 0).sum(-1) + work.sum(-1)) / used

    # Carlier's bound: the units that cannot arrive before some time must all be served after it.
    for before, after in ((head, tail), (tail, head)):
        latest_first = np.argsort(-before, kind="stable")
        arrival, load, rest = (
            np.take_along_axis(x, latest_first, 1) for x in (before, work, after)
        )
        total = arrival + load.cumsum(-1) / bays + np.minimum.accumulate(rest, axis=-1)
        bound = np.maximum(bound, np.where(np.isfinite(total), total, 0).max(-1))

    if bays == 1 and work.shape[1] > 1:  # The first unit is not also the last.
        rivals = np.partition(tail, 1)[:, :2]
        other_tail = np.where(tail == rivals[:, :1], rivals[:, 1:], rivals[:, :1])
        total = (head + other_tail).min(-1) + work.sum(-1)
        bound = np.maximum(bound, np.where(np.isfinite(total), total, 0))
    return bound


def _two_stations(
    head: NDArray, first: NDArray, lag: NDArray, second: NDArray, tail: NDArray
) -> NDArray:
    """The bound from two stations of one bay, by Johnson's rule with Mitten's lags."""
    both = (first > 0) & (second > 0)
    first, lag, second = (np.where(both, x, 0) for x in (first, lag, second))
    late = first > second
    order = np.lexsort((np.where(late, -second - lag, first + lag), late))
    first, lag, second = (np.take_along_axis(x, order, 1) for x in (first, lag, second))
    span = (first.cumsum(-1) + lag + second[:, ::-1].cumsum(-1)[:, ::-1]).max(-1)
    ends = np.where(both, head, np.inf).min(-1) + np.where(both, tail, np.inf).min(-1)
    return np.where(both.any(-1), span + ends, 0)
