"""Which plans of a front to return, and which of those are the options."""

from collections.abc import Sequence

import numpy as np

from jaxfleet._core import TINY, Floats, Indices
from jaxfleet.problem import Limits, Plan
from jaxfleet.solve.fronts._front import Front

# Fronts are jagged, so their slope is taken over one part in this many of their costs.
_STRETCHES = 200
# Spacing by area alone would leave the flat and the steep end of a front without plans.
_AREA_SHARE, _END_SHARE = 0.8, 0.1
# Makespans that differ by less than this fraction are the same times, added in another order.
_SAME_MAKESPAN = 1e-9
# Money buys nothing to speak of before a front has this share of its best capability, or once
# only this share of its whole gain is left.
_FIRST_SHARE, _LAST_SHARE = 0.01, 1e-3
# Such an end is set aside only if it takes this share of the front's cost or more.
_IDLE_END = 0.1
# With no min_capability to say otherwise, an option has at least this share of the best capability.
_OPTION_SHARE = 0.5


def useful_range(cost: Floats, capability: Floats, risk: Floats) -> slice:
    """The stretch of a front on which money still buys capability."""
    left = risk - risk[-1] if risk[-1] < 0.5 else capability[-1] - capability
    first = int(np.argmax(capability >= _FIRST_SHARE * capability[-1]))
    last = max(int(np.argmax(left <= _LAST_SHARE * left[0])), first)
    idle = _IDLE_END * (cost[-1] - cost[0])
    last = last if cost[-1] - cost[last] >= idle else len(cost) - 1
    return slice(
        first if cost[first] - cost[0] >= _IDLE_END * (cost[last] - cost[0]) else 0, last + 1
    )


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


def spread(front: Front, count: int | None, evenly: bool = False) -> Front:
    """``count`` plans of a front: its two ends, and others on its useful range, or else ``evenly``.

    One plan is the most capable.
    """
    size = len(front)
    if count is None or count >= size:
        return front
    if count == 1:
        return front[np.array([size - 1])]
    useful = slice(0, size) if evenly else useful_range(front.cost, front.capability, front.risk)
    before, after = int(useful.start > 0), int(useful.stop < size)
    along = progress_along(front.cost[useful], front.capability[useful])
    marks = np.linspace(0, 1, count - before - after)
    inner = np.rint(np.interp(marks, along, np.arange(size)[useful])).astype(np.int64)
    wanted = np.pad(inner, (before, after))
    wanted[[0, -1]] = 0, size - 1
    steps = np.arange(count)
    chosen = np.minimum(np.maximum.accumulate(wanted - steps), size - count) + steps
    _settle(chosen[before : count - after], front.cost, front.capability)
    return front[chosen]


def _settle(chosen: Indices, cost: Floats, capability: Floats) -> None:
    """Move each inner choice, between its neighbours, to where it adds the most hypervolume."""
    for _ in range(2):
        for place in range(1, len(chosen) - 1):
            before, now, after = chosen[place - 1 : place + 2]
            between = slice(before + 1, after)
            area = (cost[after] - cost[between]) * (capability[between] - capability[before])
            if area.max() > area[now - before - 1]:
                chosen[place] = before + 1 + area.argmax()


def worth_choosing(plans: Sequence[Plan], limits: Limits) -> list[int]:
    """The plans of a front that a planner could choose."""
    cost, capability, risk = np.array([(p.cost, p.capability, p.risk) for p in plans]).T
    useful = range(len(plans))[useful_range(cost, capability, risk)]
    least = 0 if limits.min_capability else _OPTION_SHARE * capability[useful[-1]]
    return [index for index in useful if capability[index] >= least]


def shortlist(plans: Sequence[Plan], among: Sequence[int], bands: int) -> tuple[int, ...]:
    """The paper's options: in each band of cost, the shortest makespan, then the most capable."""
    cost = np.array([plans[index].cost for index in among])
    band = np.minimum(np.floor((cost - cost.min()) / (np.ptp(cost) + TINY) * bands), bands - 1)
    options = []
    for members in (np.array(among)[band == b].tolist() for b in np.unique(band)):
        shortest = min(plans[i].makespan for i in members)
        tied = [i for i in members if plans[i].makespan <= shortest * (1 + _SAME_MAKESPAN)]
        options.append(max(tied, key=lambda i: (plans[i].capability, -plans[i].risk)))
    return tuple(options)


def ends_and_knees(plans: Sequence[Plan], count: int) -> tuple[int, ...]:
    """The options where every plan is in time: the cheapest, the most capable, and knees between.

    A knee lies furthest above the straight lines through the options so far. One alone is a knee.
    """
    cost, capability = np.array([(plan.cost, plan.capability) for plan in plans]).T
    options, wanted = sorted({0, len(plans) - 1}), 3 if count == 1 else count
    while len(options) < min(wanted, len(plans)):
        above = capability - np.interp(cost, cost[options], capability[options])
        above[options] = -np.inf
        options = sorted([*options, int(above.argmax())])
    return (options[len(options) // 2],) if count == 1 else tuple(options)
