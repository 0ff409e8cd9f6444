"""The calls that turn a matrix of times into a schedule."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfleet._core import Progress, Workers, outside_any_mesh, silent, steady
from jaxfleet.scheduling.stations import _presets
from jaxfleet.scheduling.stations._arguments import checked_arguments
from jaxfleet.scheduling.stations._bounds import lower_bound
from jaxfleet.scheduling.stations._exhaustive import FEW_UNITS, best_orders
from jaxfleet.scheduling.stations._presets import Preset
from jaxfleet.scheduling.stations._search import Search
from jaxfleet.scheduling.stations._timetable import Schedule, Stop, timetables

_CHUNK_OPERATIONS = 2**21  # Keeps the timetables of a batch of plans to tens of megabytes.
_DEFAULT_CHAINS = 16  # Fills the vector registers, and still leaves each chain many steps.
# Enough steps for small problems, and for large ones about a second's work whatever the size.
_FEWEST_STEPS, _STEPS_A_UNIT, _MOST_STEPS, _MOST_CELLS = 8, 300, 15_000, 2**27
_FIRST_ORDER = 0.2  # About the share of the time that comes before annealing.


class SchedulingInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search. It carries the best schedules so far of the plans in hand."""

    def __init__(self, schedules: list[Any]) -> None:
        super().__init__()
        self.schedules = schedules


@outside_any_mesh
def schedule(
    times: ArrayLike,
    *,
    bays: int | Sequence[int] = 1,
    seed: int = 0,
    steps: int | None = None,
    time_limit: float | None = None,
    chains: int | None = None,
    preset: Preset = "default",
    progress: Progress = silent,
) -> Schedule:
    """Order units through a workshop so that the last is done early.

    Every station takes the units in one common order, each on the bay that frees first. Up to 8
    units, every order is tried. Above that, chains anneal until they reach the lower bound or a
    limit. With neither limit, the number of steps follows from the size of the problem.

    Args:
        times: By unit and station, the operation's length. With 0 a unit passes without waiting.
        bays: The number of bays at every station, or one number for each.
        seed: The same seed and steps give the same schedule, on any number of cores and devices.
        steps: The number of moves that each chain makes.
        time_limit: The most seconds to search for. Compilation is not counted.
        chains: The number of annealing chains.
        preset: ``paper`` is the published annealing, at any size: it swaps two units at a time and
            cools from 1000 to 1 by a factor of 0.99.
        progress: Called now and then with the name of a phase and the fraction of it that is done.

    Raises:
        InputError: If an argument cannot be used.

    Example:
        >>> schedule([[3, 2], [1, 4], [2, 1]]).makespan
        8.0
    """
    matrix, bays = checked_arguments(times, bays, seed, steps, time_limit, chains, preset)
    if steps is None and time_limit is None and preset == "default":
        steps = _default_steps(len(matrix), bays)
    return _solve(
        matrix[None],
        bays,
        seed=seed,
        preset=preset,
        chains=chains or _DEFAULT_CHAINS,
        steps=steps,
        beam=True,
        time_limit=time_limit,
        progress=steady(progress),
    )[0]


def schedule_many(
    times: ArrayLike,
    bays: tuple[int, ...],
    *,
    seed: int = 0,
    preset: Preset = "default",
    effort: float = 1,
    target: float | None = None,
    start_orders: ArrayLike | None = None,
    progress: Progress = silent,
) -> list[Schedule]:
    """Schedule ``times[plan, unit, station]``, which are trusted, in one batch.

    A plan's schedule does not depend on the other plans. It is no longer than that of the plan's
    row of ``start_orders``, and its search may stop at a makespan of ``target`` or less. ``effort``
    scales the work that a large plan may take.
    """
    times = np.asarray(times, np.float64)
    plans, units, stations = times.shape
    size = max(1, _CHUNK_OPERATIONS // (units * stations))
    schedules: list[Schedule] = []
    for first in range(0, plans, size):
        chunk = slice(first, first + size)
        count = len(times[chunk])

        def report(phase: str, done: float, first: int = first, count: int = count) -> None:
            done = (
                _FIRST_ORDER + (1 - _FIRST_ORDER) * done
                if phase == "Annealing"
                else _FIRST_ORDER * done
            )
            progress("Scheduling", (first + done * count) / plans)

        schedules += _solve(
            times[chunk],
            bays,
            seed=seed,
            preset=preset,
            chains=1,
            steps=_default_steps(units, bays, effort) if preset == "default" else None,
            target=target,
            start_orders=None if start_orders is None else np.asarray(start_orders)[chunk],
            progress=report,
        )
    return schedules


def _default_steps(units: int, bays: tuple[int, ...], effort: float = 1) -> int:
    cells = (units + len(bays)) * len(bays) * min(max(bays), units)
    return max(
        _FEWEST_STEPS, min(_STEPS_A_UNIT * units, _MOST_STEPS, int(effort * _MOST_CELLS) // cells)
    )


def _solve(
    times: NDArray[np.float64],
    bays: tuple[int, ...],
    *,
    seed: int,
    preset: Preset,
    chains: int,
    steps: int | None,
    progress: Progress,
    beam: bool = False,
    time_limit: float | None = None,
    target: float | None = None,
    start_orders: NDArray | None = None,
) -> list[Schedule]:
    plans, units, _ = times.shape
    bays = tuple(min(int(count), units) for count in bays)
    if units <= (FEW_UNITS if preset == "default" else 1):
        began = time.perf_counter()
        found = timetables(times, best_orders(times, bays), bays, np.full(plans, np.inf))
        seconds = time.perf_counter() - began
        return [replace(one, stopped_by="exhausted", search_time=seconds) for one in found]

    bounds = lower_bound(times, bays)
    goals = bounds if target is None else np.maximum(bounds, target)
    with Workers(plans * chains * times.shape[2]) as workers:
        search = Search(
            times, bays, goals, seed=seed, time_limit=time_limit, workers=workers, progress=progress
        )
        search.offer(np.arange(plans), search.orders if start_orders is None else start_orders)
        try:
            if preset == "paper":
                _presets.paper(search, chains, steps)
            else:
                _presets.default(search, chains, steps, beam)
        except KeyboardInterrupt:
            raise SchedulingInterrupted(_schedules(search, bounds, "interrupted")) from None
    timed_out = (steps is None and preset == "default") or search.seconds >= search.time_limit
    return _schedules(search, bounds, "time_limit" if timed_out else "steps")


def _schedules(search: Search, bounds: NDArray[np.float64], limit: Stop) -> list[Schedule]:
    """The best schedules of a search. Those that reached no goal were stopped by ``limit``."""

    def reason(found: Schedule, goal: float) -> Stop:
        if found.optimal:
            return "exhausted" if search.exhausted else "lower_bound"
        return "target" if found.makespan <= goal else limit

    seconds, compiling = search.seconds, search.compile_time
    bounds = search.makespans if search.exhausted else bounds
    found = timetables(search.times, search.orders, search.bays, bounds)
    return [
        replace(one, stopped_by=reason(one, goal), search_time=seconds, compile_time=compiling)
        for one, goal in zip(found, search.goals, strict=True)
    ]
