"""Between the host's instance and the smaller one that the batched kernels get."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from jaxfleet._core import Floats, Indices, Levels, in_32_bits
from jaxfleet.instance._instance import Counted, Instance, kind_order
from jaxfleet.instance._targets import Prices, Targets
from jaxfleet.model import chosen

# The capacities are padded to a multiple of this, so that variants of a problem share their code.
_CAPACITIES_IN_A_STEP = 16


class Packing:
    """An instance with only some capacities, its components by kind, and allowed levels first.

    Attributes:
        capacities: The whole instance's number of each capacity. The first is the budget.
        order: The component of each column.
        level: By row and column.
        packed: That instance in float64.
    """

    def __init__(self, instance: Instance, capacities: Indices, room: int | None = None) -> None:
        """With a ``room``, it has the shape of a total's instance that has so many more slots."""
        if_home = instance.if_home
        if if_home is None and room is not None:
            if_home = np.zeros(instance.allowed.shape)
        self.instance, self.capacities, self._room = instance, capacities, room
        self.order, by_kind = kind_order(instance.structure), instance.only(capacities).by_kind()
        levels = np.argsort(~by_kind.allowed, 0, kind="stable")
        self.level, self._row = levels[: by_kind.allowed.sum(0).max()], np.argsort(levels, 0)
        cells = self.level, np.arange(len(self.order))
        room = room or 0
        self._padding = room + -(len(capacities) + room) % _CAPACITIES_IN_A_STEP
        self.packed = replace(
            by_kind,
            allowed=by_kind.allowed[cells],
            survival=by_kind.survival[cells],
            failure=by_kind.failure[cells],
            use=np.pad(
                by_kind.use[:, *cells] * by_kind.allowed[cells], ((0, room), (0, 0), (0, 0))
            ),
            drawn_on=np.pad(by_kind.drawn_on, ((0, room), (0, 0))),
            if_home=None if if_home is None else self.laid_out(if_home),
            capacity=np.pad(by_kind.capacity, (0, self._padding), constant_values=np.inf),
        )

    def like_it(self, instance: Instance) -> "Packing":
        """That of another instance, with the same capacities."""
        return Packing(instance, self.capacities, self._room)

    @cached_property
    def counted(self) -> Counted:
        """The packed instance in float32, counted from the mandatory work."""
        with np.errstate(over="ignore", invalid="ignore"):
            return in_32_bits(self.packed).counted_from(self.packed.cheapest)

    def laid_out(self, column: np.ndarray) -> np.ndarray:
        """A figure by level and component, by row and column here."""
        return column[self.level, self.order]

    def levels_of(self, rows: np.ndarray) -> Levels:
        """The plans that choose ``rows[plan, column]``, by plan and component."""
        levels = np.empty(rows.shape, np.int32)
        levels[:, self.order] = chosen(self.level.T, rows)
        return levels

    def rows_of(self, levels: Levels) -> Levels:
        """The inverse of ``levels_of``."""
        return chosen(self._row.T, levels[:, self.order]).astype(np.int32)

    def padded(self, by_capacity: np.ndarray) -> np.ndarray:
        """Figures by plan and capacity of the whole instance, as those of the packed one."""
        return np.pad(by_capacity[:, self.capacities], ((0, 0), (0, self._padding)))

    def for_kernels(self, targets: Targets) -> Targets:
        """Some targets as the counted instance has them."""
        (counted, unit, plenty), packed = self.counted, self.packed
        most = self.padded(targets.most)
        beyond_base = (most - packed.totals(packed.taken(packed.cheapest))) * unit
        # The instance's own amounts were counted so that work that takes exactly that much fits.
        most = np.where(most == packed.capacity, counted.capacity.T, beyond_base)
        minimised = np.searchsorted(self.capacities, targets.minimised)
        return in_32_bits(targets._replace(most=np.minimum(most, plenty), minimised=minimised))

    def in_log_capability(self, prices: Prices) -> Floats:
        """By plan, what a unit of each capacity of the whole instance buys."""
        scale = np.exp(np.asarray(prices.log_scale, float))[:, None]
        worth = np.zeros((len(scale), len(self.instance.capacity)))
        packed = prices.relative * scale * self.counted.unit
        worth[:, self.capacities] = packed[:, : len(self.capacities)]
        return worth

    @property
    def example(self) -> tuple[Targets, Levels, Prices]:
        """One plan's target, rows and prices, for compiling a kernel."""
        targets = self.for_kernels(Targets.within(self.instance.capacity))
        weight = np.ones((1, len(self.instance.structure.unit_types)), np.float32)
        prices = Prices(targets.most, weight[:, 0], weight, np.zeros(1, bool))
        return targets, self.packed.cheapest[None], prices
