"""Modes: for each operation, the choices of levels that are worth making.

A mode is worth having if no other is at once as cheap, as reliable, as quick and as sparing of
every capacity. With modes as its moves, a search is spared the many senseless plans. Nothing that
is proven rests on them, so some may be left out.
"""

from collections.abc import Iterator
from dataclasses import replace

import jax
import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels
from jaxfleet.instance import FIRST_RESOURCE, Instance
from jaxfleet.model import Subsystem, chosen, kinds_of
from jaxfleet.problem import Durations
from jaxfleet.solve.exact import (
    INSTANT,
    BackPointers,
    Fronts,
    all_pairs,
    birnbaum,
    leaves,
    merged,
    paired,
    undominated_in,
)

_MOST_MODES = 96
_MODES_IN_A_STEP = 64  # They are padded to a multiple, so that their shape rarely changes.
_GROUPS_AT_ONCE = 128
_MOST_AXES = 5  # A subsystem's further capacities are added to these when its modes are compared.
# The prices at which modes are ranked, with each figure scaled to its range in the subsystem.
_PRICES = np.array([0, 0.15, 0.4, 1, 2.5])
_MOST_LOSS = 3  # A hazard beyond this counts as no worse.


def _worthwhile(points: Fronts) -> Fronts:
    """The undominated points, by front and then by how near they come to being best at a price."""
    assert points.use is not None
    kept = undominated_in(points, points.use)
    use, points = points.use[kept], points[kept]

    def least(values: Floats) -> Floats:
        return np.minimum.reduceat(values, points.firsts, axis=-1)[..., points.owner]

    def scaled(values: Floats) -> Floats:
        return (values - least(values)) / (-least(-values) - least(values) + TINY)

    cost, axes = scaled(points.cost), scaled(use.T)
    hazard = -np.log1p(-np.minimum(points.beyond, -np.expm1(-_MOST_LOSS)))
    loss, reduced_cost, total = scaled(hazard.mean(1)), np.full(len(cost), np.inf), axes.sum(0)
    for taken in (total, *axes) if len(axes) > 1 else (total,):
        priced = loss + _PRICES[:, None, None] * cost + _PRICES[:, None] * taken
        reduced_cost = np.minimum(reduced_cost, (priced - least(priced)).min((0, 1)))
        for ends in (cost + 1e-9 * taken, taken + 1e-9 * cost):
            reduced_cost[ends == least(ends)] = -1
    order = np.lexsort((reduced_cost, points.owner))
    return points[order[np.arange(len(order)) - points.firsts[points.owner] < _MOST_MODES]]


def _own_axes(instance: Instance, time: Floats, members: Indices) -> Floats:
    """By subsystem, part and level: its use of the subsystem's few capacities, and its time."""
    use, count = instance.use[FIRST_RESOURCE:, :, members], len(instance.capacity)
    drawn_on = instance.drawn_on[FIRST_RESOURCE:, members]
    slot, level, group, part = taken = np.nonzero(use)
    capacity = drawn_on[slot, group, part]
    keys, key = np.unique(group * count + capacity, return_inverse=True)
    axis = (key - np.searchsorted(keys, group * count)) % _MOST_AXES
    axes = np.zeros((*members.shape, len(time), axis.max(initial=-1) + 2))
    scale = np.minimum(instance.capacity, instance.greatest)[capacity] + 1
    np.add.at(axes, (group, part, level, axis), use[taken] / scale)
    axes[..., -1] = time.T[members] + INSTANT * (np.arange(len(time)) > 0)
    return axes


def _worthwhile_levels(instance: Instance, time: Floats) -> Levels:
    """By mode and component. A subsystem with fewer modes repeats its last."""
    pointers, names = BackPointers(*instance.allowed.shape), []

    def parts(members: Indices) -> Iterator[Fronts]:
        axes = _own_axes(instance, time, members)
        for position, components in enumerate(members.T):
            points = leaves(instance, components, np.inf)
            use = axes[points.owner, position, points.name % len(time)]
            yield _worthwhile(replace(points, use=use))

    def worth_keeping(states: Fronts, part: Fronts) -> Fronts:
        return _worthwhile(paired(states, part, *all_pairs(states.sizes, part.sizes)[1:]))

    for required, components in kinds_of(instance.structure, split=False):
        size, count = components.shape
        for members in np.split(components.T, range(_GROUPS_AT_ONCE, count, _GROUPS_AT_ONCE)):
            modes = merged(parts(members), size, required, worth_keeping, pointers)
            places = np.minimum(np.arange(_MOST_MODES)[:, None], modes.sizes - 1)
            names.append(modes.name[modes.firsts + places])
    return pointers.levels(pointers.join(np.hstack(names)))


class Modes:
    """The same problem, with the operations as its components and their modes as its levels.

    An operation is a unit times the stations, plus a station. Its most promising modes come first.

    Attributes:
        level: By mode and component.
        sizes: By operation, its number of modes. The last is repeated to fill the tables.
        time: By mode and operation, with the set-up.
    """

    def __init__(self, instance: Instance, durations: Durations, known: Levels) -> None:
        """The modes of the ``known`` plans are among them, whether or not they seem worth it."""
        self._operation, self._count = durations.operation, durations.setup.size
        self._words = np.random.default_rng(0).integers(2**40, size=instance.allowed.shape)
        with jax.enable_x64(True):
            levels = np.vstack([_worthwhile_levels(instance, durations.time), known])
        keys = self._sums(self._words, levels)
        by_key, is_repeat = np.argsort(keys, 0, kind="stable"), np.zeros(keys.shape, bool)
        repeats = np.diff(np.take_along_axis(keys, by_key, 0), axis=0, prepend=-1) == 0
        np.put_along_axis(is_repeat, by_key, repeats, 0)
        self.sizes = (~is_repeat).sum(0)
        width = max(self.sizes.max(), 2 * _MOST_MODES)
        places = np.minimum(np.arange(width + -width % _MODES_IN_A_STEP)[:, None], self.sizes - 1)
        row = np.take_along_axis(np.argsort(is_repeat, 0, kind="stable"), places, 0)
        self.level = np.take_along_axis(levels, row[:, self._operation], 0)
        self._keys = np.take_along_axis(keys, row, 0)
        worked = self._sums(np.indices(instance.allowed.shape)[0], self.level) > 0
        setup = (worked | durations.always) * durations.setup.ravel()
        self.time = self._sums(durations.time, self.level) + setup
        self.instance = self._instance_of(instance, durations.setup.shape[1])

    def _sums(self, figures: np.ndarray, levels: Levels) -> Floats:
        """By plan and operation, the sums of ``figures[level, component]``."""
        sums, firsts = (
            np.zeros((len(levels), self._count)),
            np.diff(self._operation, prepend=-1) != 0,
        )
        of_plans = chosen(figures.T, levels)
        sums[:, self._operation[firsts]] = np.add.reduceat(of_plans, np.flatnonzero(firsts), 1)
        return sums

    def _instance_of(self, instance: Instance, stations: int) -> Instance:
        shape, capacities = self.time.shape, len(instance.capacity)
        survival, failure, use = np.ones(shape), np.zeros(shape), np.zeros((capacities, *shape))
        for required, components in kinds_of(instance.structure, split=False):
            cells = self.level[:, components].swapaxes(0, 1), components[:, None]
            sides = (
                x[cells].reshape(len(components), -1) for x in (instance.survival, instance.failure)
            )
            operations = self._operation[components[0]]
            _, lasts, fails = birnbaum(next(sides), next(sides), required)
            survival[:, operations] = lasts.reshape(shape[0], -1)
            failure[:, operations] = fails.reshape(shape[0], -1)
        for drawn_on, amounts in zip(instance.drawn_on, instance.use, strict=True):
            places = drawn_on, np.arange(shape[0])[:, None], self._operation
            np.add.at(use, places, chosen(amounts.T, self.level))
        structure = replace(
            instance.structure,
            types=((Subsystem(1, 1),) * stations,),
            unit_types=(0,) * len(instance.structure.unit_types),
        )
        drawn_on = np.indices((capacities, shape[1]), np.int32)[0]
        everything = np.ones(shape, bool)
        return Instance(structure, everything, survival, failure, use, drawn_on, instance.capacity)

    def levels(self, modes: Indices) -> Levels:
        """The plans that choose ``modes[plan, operation]``."""
        return chosen(self.level.T, modes[:, self._operation])

    def of(self, levels: Levels) -> Indices:
        """The inverse, for plans whose modes are all there."""
        return (self._sums(self._words, levels)[:, None] == self._keys).argmax(1)
