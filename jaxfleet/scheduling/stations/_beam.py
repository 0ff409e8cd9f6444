"""Beam search from both ends of the order, which gives the chains a far better start than NEH.

The method is that of Libralesso, Focke, Secardin and Jost (2022), with a guide of our own. Where a
chain tries one move after another, a beam tries all children of thousands of nodes at once, which
is what vector hardware is good at. The kernel takes blocks of one size, so any width is one
compilation. A beam that never had to drop a child has ruled out every shorter order.
"""

from functools import partial
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfleet.scheduling.stations._branching import Nodes, branch
from jaxfleet.scheduling.stations._search import SECONDS_A_CELL, Search, in_ticks

_BLOCK_CELLS = 2**19  # A block stays in the processor's cache.
_MOST_CHILDREN = 2**23  # A level then takes some hundred megabytes.
# Tuned on some of Taillard's instances: the weights on idle time, and how fast the beam widens.
_FIRST_WEIGHTS, _WEIGHTS = (1.0, 0.3), (3.0, 1.0, 8.0)
_GROWTH, _GROWTH_AFTER_GAIN = 2.0, 1.5


class _Level(NamedTuple):
    """The nodes of one level: their units, their sides, and their children's sides and guides."""

    placed: NDArray[np.bool_]
    sides: NDArray[np.int32]
    at_end: NDArray[np.bool_]
    guide: NDArray[np.float32]


class _Beam:
    """Beam searches for the only plan of a search.

    Attributes:
        block: The number of nodes in a call of the kernel, and so the least width worth a search.
        widest: The greatest width that memory allows.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        (self._ticks,), (self._tick,) = in_ticks(search.times)
        self._by_station = np.ascontiguousarray(self._ticks.T)
        units, stations = self._ticks.shape
        self.block = _block_size(units, stations)
        self.widest = max(self.block, _MOST_CHILDREN // max(units, 4 * stations))
        root = (
            np.zeros((self.block, 2, 2, stations), np.int32),
            np.zeros((units, self.block), bool),
            np.zeros((self.block, stations), np.int32),
            np.zeros(self.block, bool),
        )
        self._root = Nodes._make(root)
        search.compile(lambda: self._branch(self._root, 1.0), len(search.workers.devices))

    def run(self, width: int, weight: float, until: float) -> float:
        """Offer the search the best order that a beam finds; return the share of levels it did."""
        units = len(self._ticks)
        (level,) = self._search.workers.run(partial(self._branch, weight=weight), [self._root])
        level = level._replace(guide=level.guide[:, :1])
        history, complete = [], True
        for depth in range(units):
            parent, unit, dropped = _most_promising(level.guide, width)
            complete &= not dropped
            if not len(parent):
                break
            history.append((parent.astype(np.int32), unit.astype(np.int16), level.at_end[parent]))
            if depth == units - 1:
                self._search.offer(
                    np.arange(1), _order(history, level.guide[unit, parent].argmin())
                )
            elif self._search.seconds < until:
                # A whole order's bound is its makespan, and nothing else counts.
                level = self._descend(level, parent, unit, weight if depth < units - 2 else 0)
            else:
                return depth / units
        # Rounded times could hide an order that is shorter in the last digits.
        exact = (self._ticks * self._tick == self._search.times[0]).all()
        self._search.exhausted = bool(complete and exact)
        return len(history) / units

    def _branch(self, nodes: Nodes, weight: float) -> _Level:
        best = np.int32(min(np.rint(self._search.makespans[0] / self._tick), 2**30))
        passing = self._search.passing
        children = branch(self._by_station, nodes, best, np.float32(weight), passing=passing)
        return _Level(np.asarray(nodes.placed), *map(np.asarray, children))

    def _descend(self, level: _Level, parent: NDArray, unit: NDArray, weight: float) -> _Level:
        """The level made of the given children, with its blocks shared among the workers."""
        count = len(parent)
        below = _Level(
            np.empty((len(self._ticks), count), bool),
            np.empty((count, *level.sides.shape[1:]), np.int32),
            np.empty(count, bool),
            np.empty((len(self._ticks), count), np.float32),
        )

        def work(first: int) -> None:
            size = min(self.block, count - first)
            span = slice(first, first + size)
            parents, units = np.resize(parent[span], self.block), np.resize(unit[span], self.block)
            placed = level.placed.take(parents, axis=1)
            placed[units, np.arange(self.block)] = True
            sides, added = level.sides.take(parents, axis=0), self._ticks.take(units, axis=0)
            block = self._branch(Nodes._make([sides, placed, added, level.at_end[parents]]), weight)
            below.placed[:, span], below.guide[:, span] = placed[:, :size], block.guide[:, :size]
            below.sides[span], below.at_end[span] = block.sides[:size], block.at_end[:size]

        self._search.workers.run(work, range(0, count, self.block))
        return below


def _block_size(units: int, stations: int) -> int:
    """The number of nodes that the kernel takes at once."""
    return int(np.clip(1 << (_BLOCK_CELLS // (units * stations)).bit_length() >> 1, 64, 1024))


def _most_promising(guide: NDArray, width: int) -> tuple[NDArray, NDArray, bool]:
    """The parents and units of the children with the lowest guides, and whether any is left out."""
    # With enough parents, no child worse than every parent's best is kept: that leaves few to rank.
    cut = np.finfo(np.float32).max
    if guide.shape[1] >= width:
        cut = min(cut, guide.min(0).max())
    index = np.flatnonzero(guide <= cut)
    dropped = len(index) >= width
    if dropped:
        values = guide.ravel()[index]
        last = np.partition(values, width - 1)[width - 1]
        index = np.concatenate([index[values < last], index[values == last]])[:width]
    unit, parent = np.divmod(index, guide.shape[1])
    return parent, unit, dropped


def _order(history: list[tuple[NDArray, NDArray, NDArray]], node: int) -> NDArray:
    """The order that a node of the last level stands for, as a batch of one."""
    sides: tuple[list[int], list[int]] = [], []
    for parent, unit, at_end in reversed(history):
        sides[int(at_end[node])].append(unit[node])
        node = parent[node]
    return np.array([sides[0][::-1] + sides[1]])


def widen(search: Search, until: float, total: float) -> None:
    """Run ever wider beams, until the clock reads ``until`` or their widths add up to ``total``.

    No one weight suits all times, and the best rises as the makespan to beat falls, so the beams
    take turns with several.
    """
    units, stations = search.times.shape[1:]
    width = _block_size(units, stations)
    pace = SECONDS_A_CELL * units * units * stations
    if width > min(total, (until - search.seconds) / pace):
        return
    beam = _Beam(search)
    spent = fruitless = 0
    for weight in chain(_FIRST_WEIGHTS, cycle(_WEIGHTS)):
        width = int(min(width, beam.widest, total - spent, (until - search.seconds) / pace))
        if search.over or width < beam.block or fruitless == len(_WEIGHTS):
            return
        search.progress("Searching by beam", max(search.seconds / until, spent / total))
        began, before = search.seconds, search.makespans[0]
        depth = beam.run(width, weight, until)
        if depth > 0.5:
            pace = (search.seconds - began) / (width * depth)
        spent += width
        if search.makespans[0] < before:
            fruitless, width = 0, int(width * _GROWTH_AFTER_GAIN)
        else:
            fruitless, width = fruitless + (width == beam.widest), int(width * _GROWTH)
