"""Branch and bound: every plan of a pool that is within a budget and a risk.

The units are merged forward, as for a complete front, but a state is dropped as soon as its
failures, completed by the table of the units to come, pass the risk. With the cost and the risk of
a good plan, few states are left, and what comes out at the end is that plan or all that beat it.
Many such boxes are searched as one batch.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Mask, Tick
from jaxfleet.solve.exact._dominance_filter import paired
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._merge import TooManyStatesError, columns_that_matter, named_pairs
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._prune import MAX_FRONTS, pruned
from jaxfleet.solve.exact._suffixes import Suffixes

_ROUNDING = 1e-11  # A plan on the edge of its own box must not be lost to the last digits.


@dataclass(frozen=True)
class Branching:
    """The size of the search.

    Attributes:
        widths: The states that a box may keep in each round. A narrow round cheaply finds a better
            plan, whose smaller box the next can often exhaust.
        split: A run of a unit's points that might hold a good one is cut into this many.
        neighbours: The states of one box are so alike that their rivals are this close.
    """

    widths: tuple[int, ...] = (16, 256, 4096, 65536)
    split: int = 4
    neighbours: int = 12


_SETTINGS = Branching()


class Seek(IntEnum):
    """Which of a box's plans are wanted."""

    ALL = 0
    MOST_CAPABLE = 1
    CHEAPEST = 2


class Boxes(NamedTuple):
    """The most that each box's plans may cost and risk, and its ``Seek``."""

    budget: Floats
    risk: Floats
    seek: Indices


class BranchAndBound:
    """Searches one pool, for as long as ``work``, the number of bounds left to look up, lasts."""

    def __init__(
        self, units: Fronts, required: int, suffixes: Suffixes, pointers: BackPointers, work: float
    ) -> None:
        self._units, self._required, self._suffixes = units, required, suffixes
        self._pointers, self.work = pointers, work

    def search(self, given: Boxes, tick: Tick) -> tuple[Fronts, Fronts, bool]:
        """The plans found, those of them that are proven, and whether all boxes are exhausted."""
        budget = given.budget.copy()
        risk = given.risk.copy()
        seek = given.seek
        none = self._units[:0]
        found, proven, left = [none], [none], np.arange(len(budget))
        try:
            for turn, width in enumerate(_SETTINGS.widths):
                unfinished = [left[:0]]
                for boxes in np.split(left, range(MAX_FRONTS, len(left), MAX_FRONTS)):
                    tick(turn / len(_SETTINGS.widths))
                    plans, whole = self._beam(budget[boxes], risk[boxes], width)
                    found.append(plans)
                    proven.append(plans[whole[plans.owner]])
                    box = boxes[plans.owner]
                    capable, cheap = seek[box] == Seek.MOST_CAPABLE, seek[box] == Seek.CHEAPEST
                    # A plan that only the widening let in must not shrink its box.
                    capable &= plans.cost <= given.budget[box]
                    cheap &= plans.beyond[:, 0] < given.risk[box] * (1 - _ROUNDING)
                    np.minimum.at(risk, box[capable], plans.beyond[capable, 0])
                    np.minimum.at(budget, box[cheap], plans.cost[cheap])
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
            kept = pruned(pairs.named(np.arange(len(pairs))), _SETTINGS.neighbours).name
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

        A run of points is first tried as one, with its first cost and its last chance.
        """
        size = len(self._units.sizes)
        # The chance of each number of failures so far, and how many more each allows.
        chance = np.column_stack(
            [states.within[:, 0], -np.diff(states.beyond), states.beyond[:, -1]]
        )
        most = size - self._required - max(0, merged + 1 - self._required) + 1
        allowed = most - np.arange(chance.shape[1] + 1)
        suffix = self._suffixes.last(size - merged - 1)
        survives, fails = (suffix.weights(chance, counts) for counts in (allowed[:-1], allowed[1:]))
        cost, survival, failure = unit.cost, unit.within[:, 0], unit.beyond[:, 0]
        state = np.arange(len(states))
        first, stop = 0 * state, np.searchsorted(cost, slack, "right")
        found = []
        while len(state):
            self.work -= _SETTINGS.split * len(state)
            if self.work < 0:
                raise TooManyStatesError
            edges = (
                first + (stop - first) * np.arange(_SETTINGS.split + 1)[:, None] // _SETTINGS.split
            )
            first, last = edges[:-1], edges[1:] - 1
            rest = suffix.risks(slack.take(state) - cost.take(first, mode="clip"))
            bound = survival.take(last) * np.einsum("pij,ij->pi", rest, survives.take(state, 0))
            bound += failure.take(last) * np.einsum("pij,ij->pi", rest, fails.take(state, 0))
            good = bound <= risk.take(state)
            single, longer = (np.flatnonzero(good & kind) for kind in (first == last, first < last))
            state = np.tile(state, _SETTINGS.split)
            found.append((state.take(single), first.take(single), bound.take(single)))
            state, first, stop = state.take(longer), first.take(longer), last.take(longer) + 1
        states_, points, bounds = map(np.concatenate, zip(*found, strict=True))
        return states_, points, bounds


def _as_one(pieces: list[Fronts]) -> Fronts:
    plans = Fronts.union(pieces)
    return replace(plans, owner=0 * plans.owner)
