"""The phases of each preset, and how much effort each gets."""

from __future__ import annotations

from functools import partial
from math import ceil, inf
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from jaxfleet import _random
from jaxfleet.scheduling import _insertion, _metropolis
from jaxfleet.scheduling._annealing import Method, anneal, construct, group_width
from jaxfleet.scheduling._search import Search

Preset: TypeAlias = Literal["default", "paper"]

# The paper cools from 1000 by a factor of 0.99 for as long as the temperature is at least 1.
_PAPER_HOT, _PAPER_COOLING, _PAPER_STAGES = 1000.0, 0.99, 688

_DIAGONAL_CELLS = 96
_SWEEPS_IN_STAGE = 2.0
# Temperatures as fractions of the mean stay: the first, and the last as a fraction of that.
_REBUILDING_HOT, _REBUILDING_COLD = 0.06, 0.3
_MOVING_HOT, _MOVING_COLD = 0.05, 0.1


def _mean_stay(times: NDArray[np.float64]) -> NDArray[np.float64]:
    return times.sum((1, 2)) / np.count_nonzero(times, axis=(1, 2)).clip(1)


def _from_best(search: Search, chains: int) -> NDArray[np.int32]:
    return np.broadcast_to(
        search.orders[:, None], (len(search.orders), chains, search.orders.shape[1])
    )


def paper(search: Search, chains: int, steps: int | None) -> None:
    """Independent chains that swap two units at a time, from random orders."""
    plans, units, stations = search.times.shape
    stage = (
        ceil(steps / _PAPER_STAGES) if steps else max(1, min(units, 2**19 // (units * stations)))
    )
    method = Method(
        partial(_metropolis.anneal, bays=search.bays, passing=search.passing, swaps=True),
        search.times,
        width=min(64, group_width(stations, 512)),
        stage=stage,
        hot=np.full(plans, _PAPER_HOT),
        cold=_PAPER_COOLING ** (_PAPER_STAGES - 1),
        selective=False,
    )
    keys = _random.keys(search.seed, np.arange(chains)).T
    orders = np.array([np.random.default_rng(key).permutation(units) for key in keys], np.int32)
    orders = np.broadcast_to(orders, (plans, chains, units))
    anneal(search, method, orders, steps or stage * _PAPER_STAGES, inf)


def default(search: Search, chains: int, steps: int | None) -> None:
    """NEH, then annealing by destruction and rebuilding.

    Taillard's acceleration does not hold for several bays. There these phases see a station as
    one bay that is so many times faster, and random moves under the true rule finish the work.
    """
    _, units, stations = search.times.shape
    several = max(search.bays) > 1
    times = search.times / search.bays
    width = group_width(stations, _DIAGONAL_CELLS)
    construct(search, times, width)
    mean_stay = _mean_stay(times)
    share = 0.25 if several else 1.0
    if not search.over:
        method = Method(
            partial(_insertion.anneal, passing=search.passing),
            times,
            width,
            stage=max(8, min(int(_SWEEPS_IN_STAGE * units), 2**24 // (width * units * stations))),
            hot=_REBUILDING_HOT * mean_stay,
            cold=_REBUILDING_COLD,
            selective=True,
        )
        until = inf if steps else search.seconds + share * (search.time_limit - search.seconds)
        anneal(search, method, _from_best(search, chains), steps and ceil(share * steps), until)
    if several and not search.over:
        method = Method(
            partial(_metropolis.anneal, bays=search.bays, passing=search.passing, swaps=False),
            search.times,
            width,
            stage=1,
            hot=_MOVING_HOT * mean_stay,
            cold=_MOVING_COLD,
            selective=True,
        )
        anneal(search, method, _from_best(search, chains), steps, search.time_limit)
