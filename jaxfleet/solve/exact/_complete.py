"""Complete fronts, merged from the components up for as long as their states stay few.

Most large fleets have too many, and that should be found out quickly. So one unit is tried before
all, and one pool after another.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from jaxfleet._core import Indices
from jaxfleet.model import Pool
from jaxfleet.solve.exact._fronts import Fronts, ranges
from jaxfleet.solve.exact._merge import Merger, Node, TooManyStatesError, allowance
from jaxfleet.solve.exact._prune import padded_columns
from jaxfleet.solve.exact._run import ExactRun


@dataclass(frozen=True)
class Merging:
    """How much a complete front may take.

    Attributes:
        work: Pairs times columns in the merges of one tier, at effort 1: up to about a minute.
        uneven: Units are not all alike, so each is allowed this many times the average.
    """

    work: float = 2e9
    uneven: int = 2


_SETTINGS = Merging()


class Completer:
    """Every public method returns ``None`` where a front is out of reach."""

    def __init__(self, run: ExactRun, share: float = 1) -> None:
        self._structure, self._components, self._pools = run.structure, run.components, run.pools
        self._slack, self._pointers = run.slack, run.pointers
        self._work = share * _SETTINGS.work * run.effort
        self._tick = run.ticker("Merging fronts")

    def _share(self, units: Sequence[int] | Indices) -> float:
        return self._work * len(units) / len(self._structure.unit_types)

    def units(self, pool: Pool) -> Fronts | None:
        """The front of each unit of a pool."""
        units, sizes = np.array(pool.units), np.diff(self._structure.unit_starts)
        # A pool has at least as many states as one of its units has points.
        columns = padded_columns(Node(units, pool.required).columns)
        most = _SETTINGS.uneven * math.sqrt(self._share(units) / (columns * len(units)))
        typical = units[np.argsort(sizes[units], kind="stable")[len(units) // 2 :][:1]]
        with suppress(TooManyStatesError):
            if len(units) > 2:
                self._units(typical, most)
            return self._units(units, math.inf)
        return None

    def _units(self, units: Indices, most: float) -> Fronts:
        structure, work = self._structure, _SETTINGS.uneven * self._share(units)
        starts, sizes = structure.unit_starts[units], np.diff(structure.unit_starts)[units]
        parts = self._components.select(ranges(starts, sizes))
        types = [structure.types[structure.unit_types[unit]] for unit in units]
        subsystems = [subsystem for its_own in types for subsystem in its_own]
        merger = Merger(self._slack, self._pointers, lambda _: self._tick(0))
        for tier in (subsystems, [(len(its_own), len(its_own)) for its_own in types]):
            members = np.split(np.arange(len(parts.sizes)), np.cumsum([n for n, _ in tier])[:-1])
            nodes = list(map(Node, members, (required for _, required in tier)))
            parts = merger.merge(parts, nodes, int(min(allowance(parts.sizes, nodes, work), most)))
        return parts

    def pool(self, units: Fronts, required: int, share: float = 1) -> Fronts | None:
        """The front of a pool, for some share of the work that it may take."""
        nodes = [Node(np.arange(len(units.sizes)), required)]
        most = allowance(units.sizes, nodes, share * self._share(nodes[0].members))
        with suppress(TooManyStatesError):
            return Merger(self._slack, self._pointers, self._tick).merge(units, nodes, most)
        return None

    def fleet(self) -> Fronts | None:
        """The front of all the pools, each of which must keep its units."""
        pools, nodes = self._pools, [Node(np.arange(2), 2)]
        merger = Merger(self._slack, self._pointers, lambda _: None)
        fleet, points = None, 0
        for done, pool in enumerate(pools, 1):
            units = self.units(pool)
            if units is None or (front := self.pool(units, pool.required)) is None:
                return None
            points += len(front)
            if fleet is None:
                fleet = front
                continue
            # The pools to come are taken to be like those so far.
            most = _SETTINGS.uneven * self._work / (points * len(pools) / done)
            both = Fronts.chain([fleet, front])
            try:
                fleet = merger.merge(
                    both, nodes, int(min(most, allowance(both.sizes, nodes, math.inf)))
                )
            except TooManyStatesError:
                return None
        return fleet
