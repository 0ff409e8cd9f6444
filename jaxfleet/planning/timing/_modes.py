"""The mode table: for each subsystem, the choices of levels that are worth making.

A mode is worth having if no other is at once as cheap, as reliable and as sparing of every
capacity. With modes as its moves, a search is spared the many senseless plans. Nothing that is
proven rests on this table, so it may leave some out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxfleet._core._arrays import TINY, Floats, Indices, Levels
from jaxfleet.model._fleet import kinds_of
from jaxfleet.planning.limits._capacities import Capacities
from jaxfleet.planning.limits._dominance import INSTANT, undominated
from jaxfleet.planning.proof._fronts import Fronts, all_pairs, leaves
from jaxfleet.planning.proof._merge import columns_that_matter
from jaxfleet.planning.proof._redundant import birnbaum
from jaxfleet.planning.proof._sieve import paired
from jaxfleet.problem._data import ProblemData

MOST_MODES = 96
_MOST_HAZARD = 60.0  # stands for that of a subsystem that is sure to fail
_GROUPS_AT_ONCE = 128
_MOST_AXES = 5  # A subsystem's further resources are added to these when its modes are compared.
# The prices at which modes are ranked, with each figure scaled to its range in the subsystem.
_PRICES = np.array([0, 0.15, 0.4, 1, 2.5])


class _Batch(NamedTuple):
    """Modes of groups of one size and requirement: each one's group, and its cells."""

    required: int
    group: Indices
    cells: Indices


def _hazard(survival: Floats, failure: Floats) -> Floats:
    hazard = np.where(failure < 0.5, -np.log1p(-np.minimum(failure, 0.5)), -np.log(survival + TINY))
    return np.minimum(hazard, _MOST_HAZARD)


def _worthwhile(points: Fronts, use: Floats) -> Indices:
    """The undominated points, by front and then by how near they come to being best at a price."""
    kept = undominated(points, use)
    points, use = points[kept], use[kept]

    def least(values: Floats) -> Floats:
        return np.minimum.reduceat(values, points.firsts, axis=-1)[..., points.owner]

    def scaled(values: Floats) -> Floats:
        return (values - least(values)) / (-least(-values) - least(values) + TINY)

    cost, axes = scaled(points.cost), scaled(use.T)
    loss = scaled(np.minimum(_hazard(points.within, points.beyond).mean(1), 3))
    reduced_cost, total = np.full(len(loss), np.inf), axes.sum(0)
    for taken in (total, *axes) if len(axes) > 1 else (total,):
        priced = loss + _PRICES[:, None, None] * cost + _PRICES[:, None] * taken
        reduced_cost = np.minimum(reduced_cost, (priced - least(priced)).min((0, 1)))
        for ends in (cost + 1e-9 * taken, taken + 1e-9 * cost):
            reduced_cost[ends == least(ends)] = -1
    order = np.lexsort((reduced_cost, points.owner))
    return kept[order[np.arange(len(order)) - points.firsts[points.owner] < MOST_MODES]]


def _own_axes(problem: ProblemData, capacities: Capacities, members: Indices) -> Floats:
    """By group, part and level: what it takes of the group's own few resources, and the time."""
    levels = problem.actions.allowed.shape[1]
    cells = members[..., None] * levels + np.arange(levels)
    taken = capacities.use[cells.ravel()][:, : len(capacities.resources)].tocoo()
    group = taken.row.astype(np.int64) // cells[0].size
    keys, key = np.unique(group * capacities.use.shape[1] + taken.col, return_inverse=True)
    axis = (key - np.searchsorted(keys, group * capacities.use.shape[1])) % _MOST_AXES
    use = np.zeros((cells.size, axis.max(initial=-1) + 1))
    np.add.at(use, (taken.row, axis), taken.data / (capacities.most[taken.col] + 1))
    time = problem.actions.time.ravel()[cells] + INSTANT * (cells % levels > 0)
    use = np.column_stack([use, time.ravel()])
    return use.reshape(*cells.shape, use.shape[1])


def _merged(
    problem: ProblemData, capacities: Capacities, members: Indices, required: int
) -> tuple[Indices, Indices]:
    """The modes of the groups ``members[group, part]``: each one's row there, and its cells."""
    axes, size = _own_axes(problem, capacities, members), members.shape[1]

    def part(position: int) -> tuple[Fronts, Floats]:
        points = leaves(problem.actions, members[:, position], np.inf)
        use = axes[points.owner, position, points.name % axes.shape[2]]
        kept = _worthwhile(points, use)
        return points[kept], use[kept]

    states, use = part(0)
    cells = states.name[:, None]
    for merged in range(1, size):
        parts, its_use = part(merged)
        _, state, point = all_pairs(states.sizes, parts.sizes)
        pairs = paired(columns_that_matter(states, merged, size, required), parts, state, point)
        kept = _worthwhile(pairs, use[state] + its_use[point])
        state, point = state[kept], point[kept]
        states, use = replace(pairs[kept], name=kept), use[state] + its_use[point]
        cells = np.column_stack([cells[state], parts.name[point]])
    return states.owner, cells


class Modes:
    """The modes of all groups, one group after another, and the most promising first.

    A group is a subsystem, and a plan is an array of each group's mode.

    Attributes:
        leading: Each group's first component.
        group: By mode. Likewise ``cost``, beyond the mandatory work, ``time``, with the set-up,
            and ``hazard``, minus the logarithm of the group's survival.
        use: By mode, what it takes of each resource that could run out.
        firsts: Each group's first mode.
    """

    def __init__(self, problem: ProblemData, capacities: Capacities, plans: Levels) -> None:
        """The modes of the given ``plans`` are among them, whether or not they seem worth it."""
        self._problem, self._capacities = problem, capacities
        self._kinds = kinds_of(problem.structure, split=False)
        self.leading = np.concatenate([members[0] for _, members in self._kinds])
        # A mode's key is the sum of these over its cells.
        self._words = np.random.default_rng(0).integers(2**63, size=problem.actions.allowed.size)
        width, batches = problem.actions.allowed.shape[1], []
        for required, groups, members in self._in_batches():
            owner, cells = _merged(problem, capacities, members, required)
            group = np.append(groups[owner], np.tile(groups, len(plans)))
            cells = np.vstack([cells, *(members * width + plan[members] for plan in plans)])
            kept = np.sort(np.unique(self._words[cells].sum(1), return_index=True)[1])
            kept = kept[np.argsort(group[kept], kind="stable")]
            batches.append(_Batch(required, group[kept], cells[kept]))
        self._tabulate(batches)

    def _in_batches(self) -> Iterator[tuple[int, Indices, Indices]]:
        """The requirement, the numbers and the ``members[group, part]`` of some alike groups."""
        first = 0
        for required, members in self._kinds:
            count = members.shape[1]
            for groups in np.array_split(np.arange(count), -(-count // _GROUPS_AT_ONCE)):
                yield required, first + groups, members.T[groups]
            first += count

    def _tabulate(self, batches: Sequence[_Batch]) -> None:
        problem, capacities, actions = self._problem, self._capacities, self._problem.actions
        self.group = np.concatenate([batch.group for batch in batches])
        self.firsts = np.flatnonzero(np.diff(self.group, prepend=-1))
        chances = (
            birnbaum(actions.survival.ravel()[cells.T], actions.failure.ravel()[cells.T], required)
            for required, _, cells in batches
        )
        self.hazard = np.concatenate([_hazard(*chance[1:]) for chance in chances])
        keys = np.concatenate([self._words[batch.cells].sum(1) for batch in batches])
        self._by_key = np.argsort(keys)
        self._keys = keys[self._by_key]

        sizes = np.concatenate([np.full(len(cells), cells.shape[1]) for _, _, cells in batches])
        cells = np.concatenate([batch.cells.ravel() for batch in batches])
        self._cells = sparse.csr_array(
            (np.ones(len(cells)), cells, np.append(0, np.cumsum(sizes))),
            (len(sizes), actions.allowed.size),
        )
        self.cost = self._cells @ actions.extra_cost.ravel()
        worked = self._cells @ (np.arange(actions.allowed.size) % actions.allowed.shape[1]) > 0
        unit, station = (
            of[self.leading][self.group] for of in (problem.unit_of, problem.station_of)
        )
        setup = (worked | (not problem.skip_idle_stations)) * problem.setup_time[unit, station]
        self.time = self._cells @ actions.time.ravel() + setup
        self.use = (self._cells @ capacities.use[:, : len(capacities.resources)]).toarray()

    def levels(self, plans: Indices) -> Levels:
        """The levels of the plans ``plans[plan, group]``."""
        levels = np.zeros((len(plans), len(self._problem.unit_of)), np.int32)
        for row, plan in zip(levels, plans, strict=True):
            cells = self._cells[plan].indices
            component, level = np.divmod(cells, self._problem.actions.allowed.shape[1])
            row[component] = level
        return levels

    def plan(self, levels: Levels) -> Indices:
        """Each group's mode in a plan whose modes are all in the table."""
        cells = np.arange(len(levels)) * self._problem.actions.allowed.shape[1] + levels
        keys = np.concatenate([self._words[cells[members]].sum(0) for _, members in self._kinds])
        return self._by_key[np.searchsorted(self._keys, keys)]
