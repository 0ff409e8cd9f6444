"""Branch and bound: every plan of a pool that is within a budget and a risk.

The units are merged forward, as for a complete front, but a state is dropped as soon as its
failures, completed by the table of the units to come, pass the risk. With the cost and the risk of
a good plan, few states are left, and what comes out at the end is that plan or all that beat it.
Many such boxes are searched as one batch.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet.planning.exact._fronts import Fronts
from jaxfleet.planning.exact._merge import TooManyStatesError, columns_that_matter, named_pairs
from jaxfleet.planning.exact._pointers import BackPointers
from jaxfleet.planning.exact._prune import MAX_FRONTS, pruned
from jaxfleet.planning.exact._sieve import paired
from jaxfleet.planning.exact._suffixes import Suffixes

# The states that a box may keep in each round. A narrow round cheaply finds a better plan, whose
# smaller box the next can often exhaust.
_WIDTHS = (16, 256, 4096, 65536)
_SPLIT = 4  # A run of a unit's points that might hold a good one is cut into this many.
_ROUNDING = 1e-11  # A plan on the edge of its own box must not be lost to the last digits.


class BranchAndBound:
    """Searches one pool, until it has looked up ``work`` bounds."""

    def __init__(
        self, units: Fronts, required: int, suffixes: Suffixes, pointers: BackPointers, work: float
    ) -> None:
        self._units, self._required, self._suffixes = units, required, suffixes
        self._pointers, self._work = pointers, work

    def search(
        self, budget: Floats, risk: Floats, kind: Indices, tick: Callable[[float], None]
    ) -> tuple[Fronts, Fronts, bool]:
        """The plans found in the boxes, those that are proven, and whether all boxes are exhausted.

        ``kind`` says what is wanted of a box: 1 its most capable plan, -1 its cheapest, 0 all.
        """
        budget, risk, none = budget.copy(), risk.copy(), self._units[:0]
        found, proven, left = [none], [none], np.arange(len(budget))
        try:
            for turn, width in enumerate(_WIDTHS):
                unfinished = [left[:0]]
                for boxes in np.split(left, range(MAX_FRONTS, len(left), MAX_FRONTS)):
                    tick(turn / len(_WIDTHS))
                    plans, whole = self._beam(budget[boxes], risk[boxes], width)
                    found.append(plans)
                    proven.append(plans[whole[plans.owner]])
                    box = boxes[plans.owner]
                    np.minimum.at(risk, box, np.where(kind[box] > 0, plans.beyond[:, 0], 1))
                    np.minimum.at(budget, box, np.where(kind[box] < 0, plans.cost, np.inf))
                    unfinished.append(boxes[~whole])
                if not len(left := np.concatenate(unfinished)):
                    break
        except TooManyStatesError:
            pass
        return _as_one(found), _as_one(proven), not len(left)

    def _beam(self, budget: Floats, risk: Floats, width: int) -> tuple[Fronts, Mask]:
        """The plans in each box, and whether it kept all the states that might lead to one."""
        size, whole = len(self._units.sizes), np.ones(len(budget), bool)
        budget, risk = budget * (1 + _ROUNDING), risk * (1 + _ROUNDING)
        boxes, nothing = np.arange(len(budget)), np.zeros((len(budget), 0))
        states = Fronts(
            boxes, 0 * budget, nothing, nothing, self._pointers.join(nothing.astype(np.int64))
        )
        for merged in range(size):
            unit = self._units.select(np.array([merged]))
            states = columns_that_matter(states, merged, size, self._required)
            slack = budget[states.owner] - states.cost
            state, point, bound = self._promising(states, unit, merged, slack, risk[states.owner])
            if not len(state):
                return self._units[:0], whole
            pairs = paired(states, unit, state, point)
            kept = pruned(replace(pairs, name=np.arange(len(pairs)))).name
            if np.bincount(pairs.owner[kept]).max() > width:
                kept = kept[np.lexsort((bound[kept], pairs.owner[kept]))]
                owner = pairs.owner[kept]
                surplus = np.arange(len(kept)) - np.searchsorted(owner, owner) >= width
                whole[owner[surplus]], kept = False, kept[~surplus]
            states = named_pairs(pairs[kept], states, unit, self._pointers)
        return states, whole

    def _promising(
        self, states: Fronts, unit: Fronts, merged: int, slack: Floats, risk: Floats
    ) -> tuple[Indices, Indices, Floats]:
        """The pairs of a state and a point of the next unit that may stay within the risk.

        A run of points is tried first as one, with the cost of its first and the chance of its last.
        """
        size = len(self._units.sizes)
        # The chance of each number of failures so far, and how many more each allows.
        chance = np.column_stack(
            [states.within[:, 0], -np.diff(states.beyond), states.beyond[:, -1]]
        )
        most = size - self._required - max(0, merged + 1 - self._required) + 1
        allowed = most - np.arange(chance.shape[1] + 1)
        state = np.arange(len(states))
        first, stop = 0 * state, np.searchsorted(unit.cost, slack, "right")
        found = []
        while len(state):
            edges = first[:, None] + (stop - first)[:, None] * np.arange(_SPLIT + 1) // _SPLIT
            run, piece = np.nonzero(edges[:, 1:] > edges[:, :-1])
            state, first, stop = state[run], edges[run, piece], edges[run, piece + 1]
            self._work -= len(state)
            if self._work < 0:
                raise TooManyStatesError
            rest = self._suffixes.risk(size - merged - 1, slack[state] - unit.cost[first], allowed)
            own = chance[state]
            bound = unit.within[stop - 1, 0] * np.einsum("ij,ij->i", own, rest[:, :-1])
            bound += unit.beyond[stop - 1, 0] * np.einsum("ij,ij->i", own, rest[:, 1:])
            good, single = bound <= risk[state], stop - first == 1
            found.append((state[good & single], first[good & single], bound[good & single]))
            state, first, stop = (array[good & ~single] for array in (state, first, stop))
        states_, points, bounds = map(np.concatenate, zip(*found, strict=True))
        return states_, points, bounds


def _as_one(pieces: list[Fronts]) -> Fronts:
    plans = Fronts.union(pieces)
    return replace(plans, owner=0 * plans.owner)
