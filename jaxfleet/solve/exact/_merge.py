"""The dynamic program: a k-out-of-n merge of fronts, which drops the states that others beat.

It serves subsystems, units, pools and the fleet, within a budget alone or within further limits.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jaxfleet._core import Indices, Tick
from jaxfleet.model import alike
from jaxfleet.solve.exact._dominance_filter import candidates
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._prune import padded_columns, pruned

_FRONTS_AT_ONCE = 32  # They share the dominance filter's cells, and more would leave each too few.
_PENDING_NUMBERS = 1 << 22  # Candidates are pruned whenever they reach 64 MB.
_MOST_NUMBERS = 1 << 20  # States times columns, which keeps a step to some hundred megabytes.
_LEAST_POINTS = 32  # However few its points, a part costs a row of a tile.


class TooManyStatesError(Exception):
    """A merge has outgrown its allowance."""


@dataclass(frozen=True)
class Node:
    """Some parts, of which ``required`` must survive. Parallel needs 1, and series needs all."""

    members: Indices
    required: int

    @property
    def columns(self) -> int:
        """The most numbers of failures that matter at one time while the parts are merged."""
        return max(1, min(self.required, len(self.members) - self.required + 1))


def allowance(sizes: Indices, nodes: Sequence[Node], work: float) -> int:
    """How many states each node may keep, for about ``work`` pairs times columns in all."""
    columns = np.array([padded_columns(node.columns) for node in nodes])
    points = [max(sizes[n.members].sum(), _LEAST_POINTS * len(n.members)) for n in nodes]
    most = min(work / (columns @ points), _MOST_NUMBERS / max(4, columns.max()))
    # The dominance filter numbers the pairs of one step, padding and all, in 32 bits.
    pairs_a_state = (int(sizes.max()) + _LEAST_POINTS) * min(len(nodes), _FRONTS_AT_ONCE)
    return max(2, min(int(most), 2**31 // pairs_a_state))


def merged(
    parts: Iterable[Fronts],
    size: int,
    required: int,
    worth_keeping: Callable[[Fronts, Fronts], Fronts],
    pointers: BackPointers,
) -> Fronts:
    """The fronts of some groups of ``size`` parts, of which ``required`` must survive.

    Each of the ``parts`` has a front for every group. ``worth_keeping`` gets the states so far and
    the next part, and returns those of their pairs that may still matter.
    """
    parts = iter(parts)
    states = next(parts)
    for count, part in enumerate(parts, 1):
        states = columns_that_matter(states, count, size, required)
        states = named_pairs(worth_keeping(states, part), states, part, pointers)
    return states


@dataclass
class Merger:
    """Merges fronts within a budget. ``tick`` is told the fraction of a call that is done."""

    budget: float
    pointers: BackPointers
    tick: Tick

    def merge(self, parts: Fronts, nodes: Sequence[Node], most: int) -> Fronts:
        """The front of each node. Raises ``TooManyStatesError`` past ``most`` states in one."""
        batches, listed = [], []
        done, total = 0, sum(len(node.members) for node in nodes)

        def one_by_one(members: Indices) -> Iterator[Fronts]:
            nonlocal done
            for of_batch in members.T:
                yield parts.select(of_batch)
                done += len(of_batch)
                self.tick(done / total)

        undominated = partial(self._undominated, most)
        for (size, required), indices in alike((len(n.members), n.required) for n in nodes).items():
            for first in range(0, len(indices), _FRONTS_AT_ONCE):
                batch = indices[first : first + _FRONTS_AT_ONCE]
                members = one_by_one(np.array([nodes[index].members for index in batch]))
                batches.append(merged(members, size, required, undominated, self.pointers))
                listed += batch
        return Fronts.chain(batches).select(np.argsort(listed))

    def _undominated(self, most: int, states: Fronts, parts: Fronts) -> Fronts:
        pending: list[Fronts] = []
        waiting = 0
        for piece in candidates(_within(states, most), parts, self.budget):
            pending.append(piece)
            waiting += piece.within.size
            if waiting > _PENDING_NUMBERS:
                pending, waiting = [_within(pruned(Fronts.union(pending)), most)], 0
        return _within(pruned(Fronts.union(pending)), most)


def _within(states: Fronts, most: int) -> Fronts:
    if states.sizes.max() > most:
        raise TooManyStatesError
    return states


def named_pairs(pairs: Fronts, states: Fronts, parts: Fronts, pointers: BackPointers) -> Fronts:
    """Some of what ``paired`` gave, with back-pointers in place of the pairs' numbers."""
    state, point = np.divmod(pairs.name, len(parts))
    return replace(
        pairs, name=pointers.join(np.column_stack([states.name[state], parts.name[point]]))
    )


def columns_that_matter(states: Fronts, count: int, size: int, required: int) -> Fronts:
    """The states with the certain columns beside them that the next part's merge needs.

    After ``count`` parts, the numbers that matter run from the failures allowed less the parts to
    come, up to the failures allowed. Below 0 nothing is within, and from ``count`` up all is.
    """
    below, above = int(count < required), int(count <= size - required)
    pad = (0, 0), (below, above)
    within = np.pad(states.within, pad, constant_values=(0, 1))
    return replace(states, within=within, beyond=np.pad(states.beyond, pad, constant_values=(1, 0)))
