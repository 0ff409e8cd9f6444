"""The phases of each preset, and how much effort each gets."""

from dataclasses import dataclass
from functools import partial
from math import ceil, inf
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import randoms
from jaxfleet.scheduling.stations import _insertion, _metropolis
from jaxfleet.scheduling.stations._annealing import Method, anneal, construct, group_width
from jaxfleet.scheduling.stations._beam import widen
from jaxfleet.scheduling.stations._search import SECONDS_A_CELL, Search

Preset: TypeAlias = Literal["default", "paper"]

# The paper cools from 1000 by a factor of 0.99 for as long as the temperature is at least 1.
_PAPER_HOT, _PAPER_COOLING, _PAPER_STAGES = 1000.0, 0.99, 688

# Cheap moves need long diagonals to pay for their overhead, as far as the cache has room.
_DIAGONAL_CELLS, _LONGEST_DIAGONAL, _CACHED_CELLS = 96, 512, 2**15
# The cells that a stage may visit, so that a large problem still gets through all its stages.
_PAPER_STAGE_CELLS, _STAGE_CELLS = 2**22, 2**24


@dataclass(frozen=True)
class Phases:
    """The default preset's settings, tuned on some of Taillard's instances.

    Attributes:
        sweeps_in_stage: How often a stage moves each unit, in ``shortest_stage`` steps at least.
        rebuilding_hot: The first temperature, as a share of the mean time, and ``rebuilding_cold``
            the last as a share of that. Likewise for moving.
        before_beam: The share of the effort after which that phase ends, as are the next two.
        neh_steps: NEH takes a step for each unit, and is worth that up to this many times the steps
            of annealing.
    """

    sweeps_in_stage: float = 2.0
    shortest_stage: int = 8
    rebuilding_hot: float = 0.06
    rebuilding_cold: float = 0.3
    moving_hot: float = 0.05
    moving_cold: float = 0.1
    before_beam: float = 0.05
    after_beam: float = 0.8
    before_true_bays: float = 0.25
    neh_steps: int = 4


_SETTINGS = Phases()


def _mean_time(times: NDArray[np.float64]) -> NDArray[np.float64]:
    return times.sum((1, 2)) / np.count_nonzero(times, axis=(1, 2)).clip(1)


def _from_best(search: Search, chains: int) -> NDArray[np.int32]:
    return np.broadcast_to(
        search.orders[:, None], (len(search.orders), chains, search.orders.shape[1])
    )


def paper(search: Search, chains: int, steps: int | None) -> None:
    """Independent chains that swap two units at a time, from random orders."""
    plans, units, stations = search.times.shape
    diagonal = max(_DIAGONAL_CELLS, min(_LONGEST_DIAGONAL, _CACHED_CELLS // units))
    width = group_width(stations, diagonal)
    affordable = _PAPER_STAGE_CELLS // (width * units * stations * max(search.bays))
    stage = ceil(steps / _PAPER_STAGES) if steps else max(1, min(units, affordable))
    method = Method(
        partial(_metropolis.anneal, bays=search.bays, passing=search.passing, swaps=True),
        search.times,
        width,
        stage,
        hot=np.full(plans, _PAPER_HOT),
        cold=_PAPER_COOLING ** (_PAPER_STAGES - 1),
        selective=False,
    )
    keys = randoms.keys(search.seed, np.arange(chains)).T
    orders = np.array([np.random.default_rng(key).permutation(units) for key in keys], np.int32)
    orders = np.broadcast_to(orders, (plans, chains, units))
    anneal(search, method, orders, steps or stage * _PAPER_STAGES, inf)


def default(search: Search, chains: int, steps: int | None, beam: bool) -> None:
    """NEH, then annealing by destruction and rebuilding, which a ``beam`` search may interrupt.

    Neither Taillard's acceleration nor the beam's bound holds for several bays. There the first
    phases see a station as one bay that is so many times faster, and random moves under the true
    rule finish the work.
    """
    _, units, stations = search.times.shape
    times = search.times / search.bays
    width = group_width(stations, _DIAGONAL_CELLS)
    mean_time = _mean_time(times)

    def run(method: Method, begin: float, end: float) -> None:
        share = None if steps is None else ceil((end - begin) * steps)
        anneal(search, method, _from_best(search, chains), share, deadline(end))

    def deadline(share: float) -> float:
        return share * search.time_limit if steps is None else search.time_limit

    # Palmer's order costs a sort, and stands in where there is no time for NEH.
    slope = times @ np.linspace(1, -1, stations)
    search.offer(np.arange(len(times)), slope.argsort(1, kind="stable"))
    cells = units * times[0].size
    affordable = steps is None or steps * _SETTINGS.neh_steps >= units
    if affordable and width * cells * SECONDS_A_CELL < search.time_limit and not search.over:
        construct(search, times, width)

    longest_stage = min(
        int(_SETTINGS.sweeps_in_stage * units), _STAGE_CELLS // (width * units * stations)
    )
    rebuilding = Method(
        partial(_insertion.anneal, passing=search.passing),
        times,
        width,
        stage=max(_SETTINGS.shortest_stage, longest_stage),
        hot=_SETTINGS.rebuilding_hot * mean_time,
        cold=_SETTINGS.rebuilding_cold,
        selective=True,
    )
    if max(search.bays) > 1:
        moving = Method(
            partial(_metropolis.anneal, bays=search.bays, passing=search.passing, swaps=False),
            search.times,
            width,
            stage=1,
            hot=_SETTINGS.moving_hot * mean_time,
            cold=_SETTINGS.moving_cold,
            selective=True,
        )
        run(rebuilding, 0, _SETTINGS.before_true_bays)
        run(moving, _SETTINGS.before_true_bays, 1)
    elif beam:
        run(rebuilding, 0, _SETTINGS.before_beam)
        if not search.over:
            # A beam of this total width takes about as long as the chains' steps.
            widen(
                search,
                deadline(_SETTINGS.after_beam),
                inf if steps is None else 2 * steps * chains / units,
            )
        run(rebuilding, _SETTINGS.before_beam, 1)
    else:
        run(rebuilding, 0, 1)
