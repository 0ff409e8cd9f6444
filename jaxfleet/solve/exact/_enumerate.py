"""Every plan that matters, for a problem that is small: the merge, with limits in its states.

A state is dropped if it exceeds a limit, or if another is as good and takes no more of anything
that could still run out. Time is one more such figure within a subsystem. Between subsystems it
adds up only where no two operations can overlap; elsewhere no state can be said to beat another.
Nor can it anywhere if the work is for people.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Levels, Mask
from jaxfleet.instance import FIRST_RESOURCE, MONEY, Instance
from jaxfleet.model import Pool
from jaxfleet.problem import Durations
from jaxfleet.solve.exact._dominance_filter import paired
from jaxfleet.solve.exact._fronts import Fronts, leaves
from jaxfleet.solve.exact._merge import TooManyStatesError, merged
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._with_use import INSTANT, sifted, undominated_in
from jaxfleet.solve.fronts import Front


@dataclass(frozen=True)
class Enumerating:
    """What counts as small, at effort 1: a few seconds.

    Attributes:
        step_work: The pairs times their figures in one step of the merge, and ``work`` in all.
        components_a_step: The steps to come are taken to be one for so many components.
    """

    step_work: float = 1.6e7
    work: float = 2.4e8
    components_a_step: int = 8
    most_components: int = 1000
    most_capacities: int = 100


_SETTINGS = Enumerating()


class Deadline(NamedTuple):
    """What the enumeration needs of a time limit.

    Attributes:
        first_load: The instance's first capacity that stands for time.
        latest: A plan may end as late as this, if it passes no other limit.
    """

    durations: Durations
    first_load: int
    most_time: float
    latest: float


class _States(NamedTuple):
    """Choices for some components, and the most of each figure that any choice for them takes.

    The figures are the cost, each other capacity and the time, all beyond the least possible.
    """

    points: Fronts
    span: Floats


def _sure(points: Fronts) -> Fronts:
    return replace(points, within=1 + 0 * points.within, beyond=0 * points.beyond)


def _with_levels_at_home(instance: Instance) -> Instance:
    """With each level once more, for a unit that stays home. There only mandatory work is done."""
    allowed, home = instance.allowed, instance.with_cost(instance.cost + instance.if_home)
    mandatory = allowed & (~allowed[0] | (np.arange(len(allowed))[:, None] == 0))
    return replace(
        instance,
        allowed=np.vstack([allowed, mandatory]),
        survival=np.tile(instance.survival, (2, 1)),
        failure=np.tile(instance.failure, (2, 1)),
        use=np.hstack([instance.use, home.use]),
        if_home=None,
    )


class Enumeration:
    """Raises ``TooManyStatesError`` for a problem that is not small."""

    def __init__(
        self, instance: Instance, widest: Floats, deadline: Deadline | None, effort: float
    ) -> None:
        """A plan may exceed one capacity, or those of the time together, up to the ``widest``."""
        self._levels, self._may_stay_home = len(instance.allowed), None
        if instance.if_home is not None:
            self._may_stay_home = ~instance.structure.units_working(instance.survival[0] == 0)
            instance = _with_levels_at_home(instance)
        (levels, components), capacities = instance.allowed.shape, len(instance.capacity)
        if components > _SETTINGS.most_components or capacities > _SETTINGS.most_capacities:
            raise TooManyStatesError
        self._instance, self._pointers = instance, BackPointers(levels, components)
        self._step_work, self._work = _SETTINGS.step_work * max(effort, 1), _SETTINGS.work * effort
        self._left = int((instance.allowed[: self._levels].sum(0) > 1).sum())
        self._use = np.zeros((components, levels, capacities + 1))
        beyond_least = (instance.use - instance.least_use[:, None]) * instance.allowed
        for drawn_on, amounts in zip(instance.drawn_on, beyond_least, strict=True):
            self._use[np.arange(components), :, drawn_on] += amounts.T
        self._least = instance.totals(instance.least_use)
        self._room = np.append(instance.capacity - self._least, np.inf)
        self._outer = np.append(widest - self._least, np.inf)
        self._durations = deadline and deadline.durations
        self._first_of_time = deadline.first_load if deadline else capacities
        if deadline and deadline.durations.comparable:
            time = deadline.durations.time + INSTANT * (np.arange(self._levels)[:, None] > 0)
            time = np.resize(time, instance.allowed.shape)
            self._use[..., -1] = (time * instance.allowed).T
            if deadline.durations.additive:
                instants = INSTANT * (components + 1)
                self._room[-1], self._outer[-1] = (time + instants for time in deadline[2:])
        self._span = self._use.max(1).sum(0)

    def plans(self) -> tuple[Front, Floats]:
        """All the plans of the front and some others, in no order; and what each takes."""
        pools = self._instance.structure.pools
        points = self._merged(map(self._pool, pools), len(pools), len(pools)).points
        assert points.use is not None
        cost = self._instance.mandatory_cost + points.cost

        def levels(plans: Indices) -> Levels:
            return self._pointers.levels(points.name[plans]) % self._levels

        return Front(cost, *points.chances, levels), points.use[:, :-1] + self._least

    def _pool(self, pool: Pool) -> _States:
        units = (self._unit(unit, counts=pool.required > 0) for unit in pool.units)
        return self._merged(units, len(pool.units), pool.required or len(pool.units))

    def _unit(self, unit: int, counts: bool) -> _States:
        if self._may_stay_home is None or not self._may_stay_home[unit]:
            return self._in_place(unit, counts, at_home=False)
        (going, span), (home, _) = (self._in_place(unit, True, place) for place in (False, True))
        points = Fronts.union([going[going.within[:, 0] > 0], home[home.within[:, 0] == 0]])
        points = points[np.argsort(points.cost, kind="stable")]
        return _States(points if counts else _sure(points), span)

    def _in_place(self, unit: int, counts: bool, at_home: bool) -> _States:
        structure = self._instance.structure
        subsystems = structure.types[structure.unit_types[unit]]
        firsts = structure.unit_starts[unit] + np.cumsum([0, *(size for size, _ in subsystems)])
        component = partial(self._component, counts=counts, at_home=at_home)
        parts = (
            self._subsystem(first, *s, component)
            for first, s in zip(firsts, subsystems, strict=False)
        )
        return self._merged(parts, len(subsystems), len(subsystems))

    def _subsystem(
        self, first: int, size: int, required: int, component: Callable[[int], _States]
    ) -> _States:
        parts = map(component, range(first, first + size))
        states, durations = self._merged(parts, size, required, one_operation=True), self._durations
        if durations and durations.comparable:
            assert states.points.use is not None
            time = states.points.use[:, -1]
            setup = durations.setup.flat[durations.operation[first]] * (
                (time > 0) | durations.always
            )
            time[:] = np.where(time > size * INSTANT, time, 0) + setup
        return states

    def _component(self, component: int, counts: bool, at_home: bool) -> _States:
        points, use = leaves(self._instance, np.array([component]), np.inf), self._use[component]
        points = points[(points.name % len(use) >= self._levels) == at_home]
        points = points if counts else _sure(points)
        self._left -= len(points) > 1 and not at_home
        return _States(replace(points, use=use[points.name % len(use)]), use.max(0))

    def _merged(
        self, parts: Iterable[_States], size: int, required: int, one_operation: bool = False
    ) -> _States:
        durations, span = self._durations, np.zeros(len(self._room))
        compared = not durations or (durations.comparable and (one_operation or durations.additive))

        def counted_in(part: _States) -> Fronts:
            span[:] += part.span
            return part.points

        def worth_keeping(states: Fronts, part: Fronts) -> Fronts:
            within, use = self._within(states, part)
            if compared and required == size:
                in_series = replace(
                    states, within=states.within[:, 1:], beyond=states.beyond[:, 1:]
                )
                merit = np.add.outer(in_series.log_survival, part.log_survival)[within]
                within[within] = sifted(merit, self._that_matter(use, span))
            pairs = paired(states, part, *np.nonzero(within))
            if not (compared and len(pairs)):
                return pairs
            assert pairs.use is not None
            figures = self._that_matter(list(pairs.use.T), span, first=FIRST_RESOURCE)
            return pairs[undominated_in(pairs, np.reshape(figures, (-1, len(pairs))).T)]

        points = merged(map(counted_in, parts), size, required, worth_keeping, self._pointers)
        return _States(points, span)

    def _within(self, states: Fronts, part: Fronts) -> tuple[Mask, list[Floats]]:
        """By state and point, which pairs are within the limits; and each figure of those."""
        assert states.use is not None and part.use is not None
        work = len(states) * len(part) * (len(self._room) + states.within.shape[1])
        self._work -= work
        if work > self._step_work or work * self._left / _SETTINGS.components_a_step > self._work:
            raise TooManyStatesError
        use = list(map(np.add.outer, states.use.T.copy(), part.use.T.copy()))
        within = reduce(np.logical_and, map(np.less_equal, use, self._outer))
        if (self._outer > self._room).any():
            over = list(map(np.greater, use, self._room))
            late = reduce(np.logical_or, over[self._first_of_time :])
            within &= sum(over[: self._first_of_time], late.astype(np.int8)) <= 1
        return within, [figure[within] for figure in use]

    def _that_matter(self, use: list[Floats], span: Floats, first: int = MONEY) -> list[Floats]:
        """Those figures, from the ``first`` on, in which states differ to any effect."""
        # Below this, a capacity cannot run out whatever the other components take.
        harmless = (self._room - (self._span - span)) * (1 - 1e-12)
        figures = [use[MONEY], *map(np.maximum, use[1:-1], harmless[1:-1]), use[-1]]
        return [figure for figure in figures[first:] if len(figure) and np.ptp(figure) > 0]
