"""Runs any number of chains: in groups of a fixed width, a short stretch at a time.

Between stretches a chain is only its order, so the memory that the kernels need does not grow with
the number of chains or plans, and neither number is ever compiled in.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
from numpy.typing import NDArray

from jaxfleet import _random
from jaxfleet.scheduling import _insertion
from jaxfleet.scheduling._chains import Point, Run
from jaxfleet.scheduling._search import Search, in_ticks

Kernel = Callable[[Run], tuple[Point, Point]]

_STRETCH_CELLS = 2**23  # Some hundredths of a second on a CPU.
_ACCELERATOR_CELLS = 2**25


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


class _Chains:
    """The chains of all plans: where each is, and the best that each has seen."""

    def __init__(self, search: Search, times: NDArray, orders: NDArray, width: int) -> None:
        self.search = search
        self.ticks, self.tick = in_ticks(times)
        shape = orders.shape[:2]
        self.now, self.best = (
            Point(orders.astype(np.int32), np.full(shape, np.iinfo(np.int32).max)) for _ in "12"
        )
        self.keys = _random.keys(search.seed, np.arange(shape[1]))
        self.stretch_cells = _STRETCH_CELLS / (width * times[0].size)
        if not search.workers.on_cpu:
            room = max(width, _ACCELERATOR_CELLS // times[0].size)
            needed = max(256, ceil(np.prod(shape) / search.workers.count))
            width = min(1 << (room.bit_length() - 1), group_width(1, needed))
        self.width = width

    def groups(self, plans: NDArray) -> list[NDArray]:
        chains = len(self.keys[0])
        lanes = (plans[:, None] * chains + np.arange(chains)).ravel()
        return np.split(lanes, range(self.width, len(lanes), self.width))

    def arguments(
        self, lanes: NDArray, first: int, temperature: NDArray, cooling: float, *lengths: int
    ) -> Run:
        plan, chain = np.divmod(np.resize(lanes, self.width), len(self.keys[0]))
        return Run(
            self.ticks[plan].transpose(1, 2, 0),
            self.now.order[plan, chain].T,
            self.keys[:, chain] + np.uint32([[0], [first * 0x9E3779B1 % 2**32]]),
            (temperature[plan] / self.tick[plan]).clip(max=1e30).astype(np.float32),
            np.float32(cooling),
            *np.int32(lengths),
        )

    def compile(self, kernel: Kernel) -> None:
        groups = self.groups(self.search.open_plans)
        idle = self.arguments(groups[0], 0, self.tick, 1.0, 1, 0)
        self.search.compile(lambda: kernel(idle), len(groups))

    def advance(self, kernel: Kernel, *settings: object) -> None:
        """Run one stretch of the chains of every open plan."""

        def work(lanes: NDArray) -> None:
            if self.search.seconds >= self.search.time_limit:
                return
            results = kernel(self.arguments(lanes, *settings))
            now, best = (Point(*(np.asarray(x).T[: len(lanes)] for x in p)) for p in results)
            plan, chain = np.divmod(lanes, len(self.keys[0]))
            self.now.order[plan, chain], self.now.makespan[plan, chain] = now
            better = best.makespan < self.best.makespan[plan, chain]
            for kept, found in zip(self.best, best, strict=True):
                kept[plan[better], chain[better]] = found[better]

        self.search.workers.run(work, self.groups(self.search.open_plans))

    def select(self) -> None:
        """Let each plan's worst quarter of chains go on from where its best quarter is."""
        ranked = self.now.makespan.argsort(1, kind="stable")
        count, plan = ranked.shape[1] // 4, np.arange(len(ranked))[:, None]
        if count:
            self.now.order[plan, ranked[:, -count:]] = self.now.order[plan, ranked[:, :count]]

    def offer(self, plans: NDArray) -> None:
        self.search.offer(plans, self.best.order[plans, self.best.makespan[plans].argmin(1)])


def construct(search: Search, times: NDArray, width: int) -> None:
    """Offer each plan its NEH order for ``times``, or as much of it as the time limit allows."""
    units = times.shape[1]
    longest_first = np.argsort(-times.sum(2), axis=1, kind="stable")
    chains = _Chains(search, times, longest_first[:, None], width)

    def kernel(placed: int) -> Kernel:
        return partial(_insertion.construct, placed=np.int32(placed), passing=search.passing)

    chains.compile(kernel(0))
    stretch = ceil(chains.stretch_cells)
    for placed in range(0, units, stretch):
        chains.advance(kernel(placed), 0, chains.tick, 1.0, 1, min(stretch, units - placed))
        search.progress("Building a first order", min(1, (placed + stretch) / units))
    search.offer(search.open_plans, chains.now.order[search.open_plans, 0])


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
    stretch = ceil(chains.stretch_cells / stage)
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
            before = chains.best.makespan.min(1)
            chains.advance(method.kernel, done + 1, temperature, cooling, stage, count)
            done += count
            after = chains.best.makespan.min(1)
            chains.offer(np.flatnonzero((after < before) & (after <= near)))
            if method.selective:
                chains.select()
    finally:
        chains.offer(search.open_plans)
