"""Runs any number of chains: in groups of a fixed width, a short stretch at a time.

Between stretches a chain is only its order, so the memory that the kernels need does not grow with
the number of chains or plans, and neither number is ever compiled in.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import randoms
from jaxfleet.scheduling.stations import _insertion
from jaxfleet.scheduling.stations._chains import Point, Run
from jaxfleet.scheduling.stations._search import Search, in_ticks

Kernel = Callable[[Run], tuple[Point, Point]]

_STRETCH_CELLS = 2**23  # Some hundredths of a second on a CPU.
_ACCELERATOR_CELLS = 2**25  # 128 MB for each of a group's arrays.


@dataclass(frozen=True)
class Method:
    """One way of annealing.

    Attributes:
        kernel: Runs a stretch.
        times: The times by plan, unit and station that the kernel works on.
        width: The number of chains in a group on a CPU.
        stage: The number of steps at one temperature.
        hot: Each plan's first temperature.
        cold: The last temperature, as a fraction of the first.
        selective: Whether a plan's worst chains now and then go on from its best.
    """

    kernel: Kernel
    times: NDArray[np.float64]
    width: int
    stage: int
    hot: NDArray[np.float64]
    cold: float
    selective: bool


def group_width(stations: int, cells: int) -> int:
    """The fewest chains, as a power of two, that make a diagonal at least ``cells`` long."""
    return 1 << (ceil(cells / stations) - 1).bit_length()


class _Stretch(NamedTuple):
    """The settings of one stretch. Its ``number`` selects the random numbers; see also ``Run``."""

    number: int
    temperature: NDArray[np.float64]
    cooling: float = 1.0
    stage: int = 1
    stages: int = 0


class _Chains:
    """The chains of all plans: by plan and chain, where each is and the best that it has seen."""

    def __init__(self, search: Search, times: NDArray, orders: NDArray, width: int) -> None:
        self.search = search
        self.ticks, self.tick = in_ticks(times)
        plans, self.count, _ = orders.shape
        self.orders, self.best_orders = np.array([orders, orders], np.int32)
        self.makespans, self.best_makespans = np.full((2, plans, self.count), 2**31 - 1)
        self.keys = randoms.keys(search.seed, np.arange(self.count))
        self.stretch_steps = _STRETCH_CELLS / (width * times[0].size)
        if not search.workers.on_cpu:
            room = max(width, _ACCELERATOR_CELLS // times[0].size)
            needed = max(256, ceil(plans * self.count / search.workers.count))
            width = min(1 << (room.bit_length() - 1), group_width(1, needed))
        self.width = width

    def _groups(self) -> list[NDArray]:
        """The chains of the open plans, numbered through all plans."""
        lanes = (self.search.open_plans[:, None] * self.count + np.arange(self.count)).ravel()
        return np.split(lanes, range(self.width, len(lanes), self.width))

    def _run(self, lanes: NDArray, stretch: _Stretch) -> Run:
        plan, chain = np.divmod(np.resize(lanes, self.width), self.count)
        keys = self.keys[:, chain]
        keys[1] += np.uint32(stretch.number * 0x9E3779B1 % 2**32)
        with np.errstate(over="ignore"):  # The paper's temperature takes no heed of the times.
            temperature = (stretch.temperature[plan] / self.tick[plan]).astype(np.float32)
        return Run._make(
            [
                self.ticks[plan].transpose(1, 2, 0),
                self.orders[plan, chain].T,
                keys,
                temperature,
                np.float32(stretch.cooling),
                np.int32(stretch.stage),
                np.int32(stretch.stages),
            ]
        )

    def compile(self, kernel: Kernel) -> None:
        """Compile a kernel, off the clock."""
        groups = self._groups()
        idle = self._run(groups[0], _Stretch(0, self.tick))
        self.search.compile(lambda: kernel(idle), len(groups))

    def advance(self, kernel: Kernel, stretch: _Stretch) -> None:
        """Run one stretch of the chains of every open plan."""

        def work(lanes: NDArray) -> None:
            if self.search.seconds >= self.search.time_limit:
                return
            last, best = kernel(self._run(lanes, stretch))
            order, makespan, best_order, least = (
                np.asarray(x).T[: len(lanes)] for x in last + best
            )
            plan, chain = np.divmod(lanes, self.count)
            self.orders[plan, chain], self.makespans[plan, chain] = order, makespan
            gain = least < self.best_makespans[plan, chain]
            self.best_orders[plan[gain], chain[gain]] = best_order[gain]
            self.best_makespans[plan[gain], chain[gain]] = least[gain]

        self.search.workers.run(work, self._groups())

    def select(self) -> None:
        """Let each plan's worst quarter of chains go on from where its best quarter is."""
        ranked = self.makespans.argsort(1, kind="stable")
        plan = np.arange(len(ranked))[:, None]
        if quarter := self.count // 4:
            self.orders[plan, ranked[:, -quarter:]] = self.orders[plan, ranked[:, :quarter]]

    def offer(self, plans: NDArray) -> None:
        """Offer the search the best order that these plans' chains have seen."""
        self.search.offer(plans, self.best_orders[plans, self.best_makespans[plans].argmin(1)])


def construct(search: Search, times: NDArray, width: int) -> None:
    """Offer each plan its NEH order for ``times``, or as much of it as the time limit allows."""
    units = times.shape[1]
    longest_first = np.argsort(-times.sum(2), axis=1, kind="stable")
    chains = _Chains(search, times, longest_first[:, None], width)

    def kernel(placed: int) -> Kernel:
        return partial(_insertion.construct, placed=np.int32(placed), passing=search.passing)

    chains.compile(kernel(0))
    stretch = ceil(chains.stretch_steps)
    for placed in range(0, units, stretch):
        chains.advance(
            kernel(placed), _Stretch(0, chains.tick, stages=min(stretch, units - placed))
        )
        search.progress("Building a first order", min(1, (placed + stretch) / units))
    search.offer(search.open_plans, chains.orders[search.open_plans, 0])


def anneal(
    search: Search, method: Method, orders: NDArray, steps: int | None, until: float
) -> None:
    """Anneal from ``orders[plan, chain, unit]``, and offer each plan the best order seen.

    The chains cool over ``steps``, or without those until the search's clock reads ``until``.
    """
    if search.over:
        return
    chains = _Chains(search, method.times, orders, method.width)
    chains.compile(method.kernel)
    stage = min(method.stage, steps or method.stage)
    stretch = ceil(chains.stretch_steps / stage)
    stages = None if steps is None else ceil(steps / stage)
    cooling = 1.0 if stages is None else method.cold ** (1 / max(stages - 1, 1))
    # Within the ticks' rounding of its goal, a plan's order is worth working out exactly.
    near = search.goals / chains.tick + sum(method.times.shape[1:])
    began, done = search.seconds, 0
    try:
        while not search.over and search.seconds < until and done != stages:
            if stages is None:
                count, fraction = stretch, (search.seconds - began) / (until - began)
                temperature = method.hot * method.cold**fraction
            else:
                count, fraction = min(stretch, stages - done), done / stages
                temperature = method.hot * cooling**done
            search.progress("Annealing", fraction)
            before = chains.best_makespans.min(1)
            chains.advance(method.kernel, _Stretch(done + 1, temperature, cooling, stage, count))
            done += count
            after = chains.best_makespans.min(1)
            chains.offer(np.flatnonzero((after < before) & (after <= near)))
            if method.selective:
                chains.select()
    finally:
        chains.offer(search.open_plans)
