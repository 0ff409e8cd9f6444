"""The k-out-of-n merge of fronts, which serves subsystems, units, pools and the fleet alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxfleet._core._arrays import Indices
from jaxfleet.model._fleet import alike
from jaxfleet.planning.exact._fronts import Fronts, Lineage
from jaxfleet.planning.exact._prune import padded_columns, pruned
from jaxfleet.planning.exact._sieve import candidates

_FRONTS_AT_ONCE = 32
_PENDING_NUMBERS = 1 << 22
_MOST_STATES = 1 << 18

Thinning = Callable[[Fronts, int], Fronts]


class TooManyStatesError(Exception):
    """A merge that may not thin its states has outgrown its allowance."""


@dataclass(frozen=True)
class Node:
    """Some parts, of which ``required`` must survive. Parallel needs 1, and series needs all."""

    members: Indices
    required: int

    @property
    def columns(self) -> int:
        """The most numbers of failures that matter at one time while the parts are merged."""
        return max(1, min(self.required, len(self.members) - self.required + 1))


@dataclass
class Merger:
    """Merges fronts within a budget and an allowance of work.

    Attributes:
        budget: States that cost more are dropped.
        work: About how many pairs times columns one call may look at.
        thin: What to do with states beyond the allowance; ``None`` raises ``TooManyStatesError``.
        lineage: Where to record the merges; ``None`` for points that are bounds and not plans.
        tick: Told the fraction of a call that is done.
        complete: Whether nothing has been thinned so far.
    """

    budget: float
    work: float
    thin: Thinning | None
    lineage: Lineage | None
    tick: Callable[[float], None]
    complete: bool = True

    def allowance(self, parts: Fronts, nodes: Sequence[Node]) -> int:
        """How many states each node may keep."""
        columns = np.array([padded_columns(node.columns) for node in nodes])
        points = np.array([parts.sizes[node.members].sum() for node in nodes])
        # However few its points, a part costs a row of a tile, and an entry in the lineage.
        points = np.maximum(points, [32 * len(node.members) for node in nodes])
        most = min(self.work / (columns @ points), 4 * _MOST_STATES / max(4, columns.max()))
        # The sieve numbers the pairs of one step, padding and all, in 32 bits.
        pairs_a_state = (int(parts.sizes.max()) + 32) * min(len(nodes), _FRONTS_AT_ONCE)
        return max(2, min(int(most), 2**31 // pairs_a_state))

    def merge(self, parts: Fronts, nodes: Sequence[Node]) -> Fronts:
        """The front of each node, from the fronts of the parts."""
        most = self.allowance(parts, nodes)
        kinds = alike((len(node.members), node.required) for node in nodes)
        batches, listed, done = [], [], 0
        total = sum(len(node.members) for node in nodes)
        for (size, required), indices in kinds.items():
            for first in range(0, len(indices), _FRONTS_AT_ONCE):
                batch = indices[first : first + _FRONTS_AT_ONCE]
                members = np.array([nodes[index].members for index in batch])
                states = parts.select(members[:, 0])
                if size > 1 and states.sizes.max() > most:
                    states = self._fitted([states], most)
                for merged in range(1, size):
                    states = columns_that_matter(states, merged, size, max(required, 1))
                    states = self._add_part(states, parts.select(members[:, merged]), most)
                    self.tick((done + merged * len(batch)) / total)
                batches.append(states)
                listed += batch
                done += members.size
        return Fronts.chain(batches).select(np.argsort(listed))

    def _add_part(self, states: Fronts, parts: Fronts, most: int) -> Fronts:
        pending: list[Fronts] = []
        waiting = 0
        for piece in candidates(states, parts, self.budget):
            pending.append(piece)
            waiting += piece.within.size
            if waiting > _PENDING_NUMBERS:
                pending, waiting = [self._fitted(pending, most)], 0
        merged = self._fitted(pending, most)
        if self.lineage is None:
            return merged
        state, point = np.divmod(merged.name, len(parts))
        return replace(merged, name=self.lineage.join(states.name[state], parts.name[point]))

    def _fitted(self, pieces: list[Fronts], most: int) -> Fronts:
        states = pruned(Fronts.union(pieces))
        if states.sizes.max() <= most:
            return states
        if self.thin is None:
            raise TooManyStatesError
        self.complete = False
        return self.thin(states, most)


def columns_that_matter(states: Fronts, merged: int, size: int, required: int) -> Fronts:
    """The states with the certain columns beside them that the next part's merge needs.

    After ``merged`` parts, the counts that matter run from the failures allowed less the parts to
    come, up to the failures allowed. Below 0 nothing is within, and from ``merged`` up all is.
    """
    below, above = int(merged < required), int(merged <= size - required)
    pad = (0, 0), (below, above)
    within = np.pad(states.within, pad, constant_values=(0, 1))
    return replace(states, within=within, beyond=np.pad(states.beyond, pad, constant_values=(1, 0)))
