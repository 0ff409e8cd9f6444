"""What the phases of a search share: the best orders so far, the clock and the workers."""

import time
from collections.abc import Callable
from math import inf

import jax
import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import Progress, Workers
from jaxfleet.scheduling.stations._timetable import ROUNDING, operations

SECONDS_A_CELL = 1e-9
"""A rough pace, only to judge whether a phase is worth starting within a time limit."""


def in_ticks(times: NDArray[np.float64]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """``times[plan, unit, station]`` as whole numbers of ticks, and each plan's length of a tick.

    The kernels add whole numbers, so that equal makespans are equal whatever the order of the sum,
    on every device. A tick is a power of two, and as short as 32 bits allow.
    """
    # Each operation on a path through the timetable is of a new unit or at a new station.
    longest = times.max(2).sum(1) + times.max(1).sum(1)
    tick = np.ldexp(1.0, np.maximum(np.frexp(longest)[1] - 30, -1022))
    ticks = np.maximum(np.rint(times / tick[:, None, None]), times > 0)
    return ticks.astype(np.int32), tick


class Search:
    """The state of the search for the orders of ``times[plan, unit, station]``.

    Attributes:
        orders: Each plan's best order so far.
        makespans: Their makespans, in float64.
        goals: The makespan at which a plan's search may stop.
        exhausted: Whether a phase has ruled out every shorter order.
        compile_time: The seconds spent compiling, which the clock leaves out.
    """

    def __init__(
        self,
        times: NDArray[np.float64],
        bays: tuple[int, ...],
        goals: NDArray[np.float64],
        *,
        seed: int,
        time_limit: float | None,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self._began = time.perf_counter()
        self.times, self.bays, self.goals = times, bays, goals * (1 + ROUNDING)
        self.seed, self.workers, self.progress = seed, workers, progress
        self.time_limit = inf if time_limit is None else time_limit
        self.passing = not times.all()
        self.orders = np.tile(np.arange(times.shape[1], dtype=np.int32), (len(times), 1))
        self.makespans = np.full(len(times), inf)
        self.exhausted = False
        self.compile_time = 0.0

    @property
    def seconds(self) -> float:
        """The time spent searching."""
        return time.perf_counter() - self._began - self.compile_time

    @property
    def open_plans(self) -> NDArray[np.intp]:
        """The plans that have not reached their goals."""
        return np.flatnonzero((self.makespans > self.goals) & (not self.exhausted))

    @property
    def over(self) -> bool:
        """Whether the time is up, or there is nothing left to look for."""
        return self.seconds >= self.time_limit or not len(self.open_plans)

    def offer(self, plans: NDArray[np.intp], orders: NDArray) -> None:
        """Keep those of the plans' orders that are the best so far."""
        if len(plans):
            makespans = operations(self.times[plans], orders, self.bays)[1].max((1, 2))
            better = makespans < self.makespans[plans]
            self.orders[plans[better]] = orders[better]
            self.makespans[plans[better]] = makespans[better]

    def compile(self, idle_call: Callable[[], object], tasks: int) -> None:
        """Stop the clock for a call that does no work, on each device that the tasks will use."""
        began = time.perf_counter()
        devices = range(min(tasks, len(self.workers.devices)))
        try:
            self.workers.run(lambda _: jax.block_until_ready(idle_call()), devices)
        finally:
            self.compile_time += time.perf_counter() - began
