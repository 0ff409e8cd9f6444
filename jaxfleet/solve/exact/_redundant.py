"""The hulls of many small k-out-of-n groups at once: subsystems, or small pools.

A group's survival is linear in each part's. So a part's plan between two corners of its hull is no
better than a random draw between them, and the group's hull is made of its parts' corners alone.
Where their combinations are few, all are tried. Otherwise greedy paths give the plans, and the
recursion gives the bound.
"""

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Tick
from jaxfleet.solve.exact._dominance_filter import paired
from jaxfleet.solve.exact._fronts import Fronts, all_pairs
from jaxfleet.solve.exact._hulls import Hulls, above_chords, survival_hull
from jaxfleet.solve.exact._merge import columns_that_matter
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._prune import MAX_FRONTS, pruned
from jaxfleet.solve.exact._recursion import group_bounds

# At effort 1, the combinations that all groups of one kind may have, and that a single one may: a
# few seconds of sorting, and a batch of some hundred megabytes.
_COMBINATIONS, _MOST_COMBINATIONS = 2e7, 2**13


def redundant(
    parts: Hulls,
    members: Indices,
    required: int,
    effort: float,
    pointers: BackPointers,
    tick: Tick,
) -> Hulls:
    """The hull of each row of ``members[group, part]``, of which ``required`` must survive."""
    parts = parts.select(members.ravel())
    plans = survival_hull(parts.incumbent)
    bounds = plans if parts.relaxed is parts.incumbent else survival_hull(parts.relaxed)
    members = np.arange(members.size).reshape(members.shape)
    alive = np.sort(parts.alive[members], 1)[:, :required].sum(1)
    combinations = np.log(np.maximum(plans.sizes, bounds.sizes))[members].sum(1)
    few = combinations <= np.log(min(_COMBINATIONS * effort / len(members), _MOST_COMBINATIONS))
    batches, listed = [], []
    for kind in (np.flatnonzero(few), np.flatnonzero(~few)):
        for groups in np.split(kind, range(MAX_FRONTS, len(kind), MAX_FRONTS)) if len(kind) else ():
            of_groups = members[groups]
            if few[groups[0]]:
                incumbent = relaxed = _every_combination(plans, of_groups, required, pointers)
                if bounds is not plans:
                    relaxed = _every_combination(bounds, of_groups, required, None)
            else:
                incumbent = _greedy_paths(plans, of_groups, required, pointers)
                relaxed = survival_hull(
                    group_bounds(bounds, of_groups, required, effort, len(members))
                )
            batches.append(Hulls(incumbent, above_chords(relaxed, alive[groups]), alive[groups]))
            listed.append(groups)
            tick(sum(map(len, listed)) / len(members))
    return Hulls.chain(batches, np.concatenate(listed))


def _every_combination(
    parts: Fronts, members: Indices, required: int, pointers: BackPointers | None
) -> Fronts:
    states = parts.select(members[:, 0])
    names = states.name[:, None]
    for merged in range(1, size := members.shape[1]):
        following = parts.select(members[:, merged])
        _, state, point = all_pairs(states.sizes, following.sizes)
        states = paired(
            columns_that_matter(states, merged, size, required), following, state, point
        )
        names = np.column_stack([names[state], following.name[point]])
    best = survival_hull(pruned(states.named(np.arange(len(states)))))
    return best.named(pointers.join(names[best.name])) if pointers else best


def _greedy_paths(parts: Fronts, members: Indices, required: int, pointers: BackPointers) -> Fronts:
    """From the cheapest plan up by the best step for its cost; from the best down by the worst."""
    firsts, lasts, groups = parts.firsts[members].T, parts.lasts[members].T, np.arange(len(members))
    survival, failure = parts.within[:, 0], parts.beyond[:, 0]
    slope = np.append(-np.diff(failure) / (abs(np.diff(parts.cost)) + TINY), 0)
    # The two paths of a group go side by side.
    at, way = np.hstack([firsts, lasts]), np.repeat([1, -1], len(members))
    ends, paths = np.hstack([lasts, firsts]), np.arange(2 * len(members))
    visited, chances = [], []
    for _ in range(int((lasts - firsts).sum(0).max()) + 1):
        weight, *chance = birnbaum(survival[at], failure[at], required)
        visited.append(at.T.astype(np.int32))
        chances.append(chance)
        part = np.where(at == ends, -np.inf, way * weight * slope[at - (way < 0)]).argmax(0)
        at[part, paths] += way * (at[part, paths] != ends[part, paths])
    choices = np.concatenate(visited)
    within, beyond = np.concatenate(chances, 1)[..., None]
    owner = np.tile(groups, 2 * len(visited))
    points = Fronts(owner, parts.cost[choices].sum(1), within, beyond, np.arange(len(owner)))
    best = survival_hull(pruned(points))
    return best.named(pointers.join(parts.name[choices[best.name]]))


def birnbaum(survival: Floats, failure: Floats, required: int) -> tuple[Floats, Floats, Floats]:
    """For parts on the first axis: the chance that each decides, and the group's two chances."""
    size = len(survival)
    by_failures = size - required + 1 <= required
    count = min(size - required + 1, required)
    event, no_event = (failure, survival) if by_failures else (survival, failure)

    def counts(order: range) -> Floats:
        """The chances of 0 up to ``count - 1`` events, among ever more of the parts."""
        found = np.zeros((size + 1, count, survival.shape[1]))
        found[0, 0] = 1
        for done, part in enumerate(order):
            found[done + 1] = found[done] * no_event[part]
            found[done + 1, 1:] += found[done, :-1] * event[part]
        return found

    before, after = counts(range(size)), counts(range(size)[::-1])[::-1]
    fewer, reached = before[-1].sum(0), (before[:-1, -1] * event).sum(0)
    decides = (before[:-1] * after[1:, ::-1]).sum(1)
    return (decides, fewer, reached) if by_failures else (decides, reached, fewer)
