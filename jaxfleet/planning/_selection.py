"""Which plans of a front to return, and which of those are the options."""

from collections.abc import Sequence

import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Indices
from jaxfleet.planning._front import Front
from jaxfleet.problem._result import Plan

# Fronts are jagged, so their slope is taken over one part in this many of their costs.
_STRETCHES = 200
# Spacing by area alone would leave the flat and the steep end of a front without plans.
_AREA_SHARE, _END_SHARE = 0.8, 0.1
# Makespans that differ by less than this fraction are the same times, added in another order.
_SAME_MAKESPAN = 1e-9


def progress_along(cost: Floats, capability: Floats) -> Floats:
    """How far along a front each point is, from 0 to 1.

    Points evenly spaced in the root of cost times capability gained lose the least hypervolume.
    """
    run, rise = np.abs(np.diff(cost)), np.abs(np.diff(capability))
    reach = (cost[-1] - cost[0]) / _STRETCHES
    ends = np.interp([cost[:-1] - reach, cost[1:] + reach], cost, capability)
    area = run * np.sqrt(np.abs(ends[1] - ends[0]) / (run + 2 * reach + TINY))
    shares = (_AREA_SHARE, area), (_END_SHARE, run), (_END_SHARE, rise)
    steps = sum(share * part / (part.sum() + TINY) for share, part in shares)
    return np.append(0, np.cumsum(steps)) / (np.sum(steps) + TINY)


def spread(front: Front, count: int | None) -> Front:
    """``count`` plans along the front, its two ends among them. One plan is the most capable."""
    size = len(front)
    if count is None or count >= size:
        return front
    if count == 1:
        return front[np.array([size - 1])]
    along = progress_along(front.cost, front.capability)
    wanted = np.rint(np.interp(np.linspace(0, 1, count), along, np.arange(size))).astype(np.int64)
    wanted[[0, -1]] = 0, size - 1
    steps = np.arange(count)
    chosen = np.minimum(np.maximum.accumulate(wanted - steps), size - count) + steps
    return front[_settled(chosen, front.cost, front.capability)]


def _settled(chosen: Indices, cost: Floats, capability: Floats) -> Indices:
    """Each inner choice moved, between its neighbours, to where it adds the most hypervolume."""
    for _ in range(2):
        for place in range(1, len(chosen) - 1):
            before, now, after = chosen[place - 1 : place + 2]
            between = slice(before + 1, after)
            area = (cost[after] - cost[between]) * (capability[between] - capability[before])
            if area.max() > area[now - before - 1]:
                chosen[place] = before + 1 + area.argmax()
    return chosen


def shortlist(plans: Sequence[Plan], bands: int) -> tuple[int, ...]:
    """The paper's options: in each band of cost, the shortest makespan, then the most capable."""
    if not plans:
        return ()
    cost = np.array([plan.cost for plan in plans])
    band = np.minimum(np.floor((cost - cost.min()) / (np.ptp(cost) + TINY) * bands), bands - 1)
    options = []
    for members in (np.flatnonzero(band == b).tolist() for b in np.unique(band)):
        shortest = min(plans[i].makespan for i in members)
        tied = [i for i in members if plans[i].makespan <= shortest * (1 + _SAME_MAKESPAN)]
        options.append(max(tied, key=lambda i: (plans[i].capability, -plans[i].risk)))
    return tuple(options)
