"""Every plan that matters, for a problem that is small: the merge, with resources in its states.

A state is dropped if it exceeds a limit, or if another is as good and takes no more of anything
that could still run out. Time is one more such figure within a subsystem. Between subsystems it
adds up only where no two operations can overlap; elsewhere no state can be said to beat another.
Nor can it anywhere if the work is for people.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Mask
from jaxfleet.model._fleet import Pool
from jaxfleet.planning._front import Front
from jaxfleet.planning.limits._capacities import Capacities
from jaxfleet.planning.limits._dominance import INSTANT, sifted, undominated
from jaxfleet.planning.proof._fronts import Fronts, leaves
from jaxfleet.planning.proof._merge import TooManyStatesError, columns_that_matter, named_pairs
from jaxfleet.planning.proof._pointers import BackPointers
from jaxfleet.planning.proof._sieve import paired
from jaxfleet.problem._data import ProblemData

# At effort 1, the pairs times their figures in one step, and in all: a few seconds.
_STEP_WORK, _WORK = 1.6e7, 2.4e8
_MOST_COMPONENTS, _MOST_CAPACITIES = 1000, 100


class _States(NamedTuple):
    """Choices for some components.

    Attributes:
        use: By state: its cost, each capacity and the time, all beyond the least possible.
        span: The most of those that any choice for these components takes.
    """

    points: Fronts
    use: Floats
    span: Floats


class Enumeration:
    """Raises ``TooManyStatesError`` for a problem that is not small."""

    def __init__(
        self, problem: ProblemData, capacities: Capacities, effort: float, reach: Floats | None
    ) -> None:
        """With ``reach``, a plan may exceed one limit: the budget, each capacity or the time."""
        actions, most_time = problem.actions, problem.limits.most_time
        self._left = int((actions.allowed.sum(1) > 1).sum())
        if len(actions.allowed) > _MOST_COMPONENTS or len(capacities.most) > _MOST_CAPACITIES:
            raise TooManyStatesError
        self._problem, self._pointers = problem, BackPointers(*actions.allowed.shape)
        self._step_work, self._work = _STEP_WORK * max(effort, 1), _WORK * effort
        self._timed = np.isfinite(most_time) and not problem.workforce
        self._additive = len(problem.units) == 1 or problem.bays == (1,)

        least = capacities.least.toarray()
        taken = capacities.use.toarray().reshape(*actions.allowed.shape, -1) - least[:, None]
        time = (actions.time + INSTANT * (np.arange(actions.allowed.shape[1]) > 0)) * self._timed
        self._use = np.dstack([actions.extra_cost, taken, time]) * actions.allowed[..., None]
        self._span = self._use.max(1).sum(0)
        spare = problem.limits.most_cost - actions.mandatory_cost, capacities.most - least.sum(0)
        instants = INSTANT * (len(least) + 1)
        self._room = np.hstack([*spare, most_time + instants if self._additive else np.inf])
        self._outer = self._room if reach is None else self._room + reach
        self._first_of_time = 1 + len(capacities.resources)

    def plans(self) -> Front:
        """With all the plans of the front, and others, in no order."""
        problem, pools = self._problem, self._problem.structure.pools
        points = self._merged(map(self._pool, pools), len(pools), len(pools)).points
        cost = problem.actions.mandatory_cost + points.cost
        return Front(cost, *points.chances, lambda plans: self._pointers.levels(points.name[plans]))

    def _pool(self, pool: Pool) -> _States:
        units = (self._unit(unit, counts=pool.required > 0) for unit in pool.units)
        return self._merged(units, len(pool.units), pool.required or len(pool.units))

    def _unit(self, unit: int, counts: bool) -> _States:
        structure = self._problem.structure
        subsystems = structure.types[structure.unit_types[unit]]
        firsts = structure.unit_starts[unit] + np.cumsum([0, *(size for size, _ in subsystems)])
        parts = (
            self._subsystem(first, *s, counts) for first, s in zip(firsts, subsystems, strict=False)
        )
        return self._merged(parts, len(subsystems), len(subsystems))

    def _subsystem(self, first: int, size: int, required: int, counts: bool) -> _States:
        problem = self._problem
        parts = (self._component(first + position, counts) for position in range(size))
        points, use, span = self._merged(parts, size, required, one_operation=True)
        if self._timed:
            setup = problem.setup_time[problem.unit_of[first], problem.station_of[first]]
            visits = (use[:, -1] > 0) | (not problem.skip_idle_stations)
            use[:, -1] = np.where(use[:, -1] > size * INSTANT, use[:, -1], 0) + visits * setup
        return _States(points, use, span)

    def _component(self, component: int, counts: bool) -> _States:
        points = leaves(self._problem.actions, np.array([component]), np.inf)
        if not counts:
            points = replace(points, within=1 + 0 * points.within, beyond=0 * points.beyond)
        self._left -= len(points) > 1
        use = self._use[component]
        return _States(points, use[points.name % len(use)], use.max(0))

    def _merged(
        self, parts: Iterable[_States], size: int, required: int, one_operation: bool = False
    ) -> _States:
        compared = one_operation or self._additive or not self._timed
        compared &= not self._problem.workforce
        parts = iter(parts)
        states = next(parts)
        for merged, part in enumerate(parts, 1):
            points = columns_that_matter(states.points, merged, size, required)
            within, use = self._within(states, part, points.within.shape[1])
            span = states.span + part.span
            if compared and required == size:
                merit = np.add.outer(states.points.log_survival, part.points.log_survival)[within]
                within[within] = kept = sifted(merit, self._that_matter(use, span))
                use = [figure[kept] for figure in use]
            pairs, total = paired(points, part.points, *np.nonzero(within)), np.column_stack(use)
            if compared and len(pairs):
                figures = np.reshape(self._that_matter(use, span, first=1), (-1, len(pairs))).T
                best = undominated(pairs, figures)
                pairs, total = pairs[best], total[best]
            states = _States(named_pairs(pairs, points, part.points, self._pointers), total, span)
        return states

    def _within(self, states: _States, part: _States, columns: int) -> tuple[Mask, list[Floats]]:
        """By state and point, which pairs are within the limits; and each figure of those."""
        work = len(states.use) * len(part.use) * (len(self._room) + columns)
        self._work -= work
        # The steps to come are taken to be no smaller, and to be one for every few components.
        if work > self._step_work or work * self._left / 8 > self._work:
            raise TooManyStatesError
        use = list(map(np.add.outer, states.use.T.copy(), part.use.T.copy()))
        within = reduce(np.logical_and, map(np.less_equal, use, self._outer))
        if self._outer is not self._room:
            over = list(map(np.greater, use, self._room))
            late = reduce(np.logical_or, over[self._first_of_time :])
            within &= sum(over[: self._first_of_time], late.astype(np.int8)) <= 1
        return within, [figure[within] for figure in use]

    def _that_matter(self, use: list[Floats], span: Floats, first: int = 0) -> list[Floats]:
        """Those figures, from the ``first`` on, in which states differ to any effect."""
        # Below this, a capacity cannot run out whatever the other components take.
        harmless = (self._room - (self._span - span)) * (1 - 1e-12)
        figures = [use[0], *map(np.maximum, use[1:-1], harmless[1:-1]), use[-1]]
        return [figure for figure in figures[first:] if len(figure) and np.ptp(figure) > 0]
