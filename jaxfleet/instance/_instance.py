"""What each level of each component gives and takes, and what there is to take."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from scipy import sparse

from jaxfleet._core import Floats, Indices, Levels, Mask, Numbers, at_row, highest
from jaxfleet.model import Steps, Structure, chosen, kinds_of, pick

MONEY = 0
"""The budget is the first capacity, and the first slot of every component draws on it."""
FIRST_RESOURCE = MONEY + 1

_PLENTY = 1.5  # times what any plan takes. A limit beyond that would only make the steps coarse.
_CELLS_AT_ONCE = 2**22  # of plans times slots times components, whose totals the host works out


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Instance:
    """A problem as every solver reads it: in NumPy on the host, or traced inside a kernel.

    A solver may assume nothing of the levels but that 0 is no work. For a kernel that makes many
    plans, every figure gets a last axis of plans, of length 1 where they all share it.

    Attributes:
        structure: What is wired to what.
        allowed: Whether a plan may choose the level. Every component has one that it may.
        survival: The chance of lasting the mission afterwards; ``failure`` is its complement.
        use: What the level takes in each of its component's slots.
        drawn_on: The capacity of each slot. One that is left over takes nothing.
        capacity: The budget, then each resource, and then each load of the workshop's time.
        base: The levels that ``use`` and ``capacity`` are counted from, once they are.
        if_home: What is added to the level's cost if its unit stays home, as it does if it cannot
            survive. Only a total cost has that.
    """

    structure: Structure = field(metadata={"static": True})
    allowed: Bool[Any, "level component ..."]
    survival: Float[Any, "level component ..."]
    failure: Float[Any, "level component ..."]
    use: Float[Any, "slot level component ..."]
    drawn_on: Int[Any, "slot component"]
    capacity: Float[Any, " capacity ..."]
    base: Numbers = None
    if_home: Numbers = None

    @property
    def cost(self) -> Numbers:
        """By level and component; infinite where it is not allowed."""
        return self.use.__array_namespace__().where(self.allowed, self.use[MONEY], np.inf)

    def with_cost(self, cost: Numbers) -> Instance:
        """The same with other costs, by level and component."""
        xp = self.use.__array_namespace__()
        return replace(self, use=xp.concat([xp.where(self.allowed, cost, 0)[None], self.use[1:]]))

    def for_total(self, if_it_goes: Numbers, at_home: Numbers, budget: bool = True) -> Instance:
        """With other costs, which have no limit. The ``budget`` becomes its last capacity."""
        xp, instance = self.use.__array_namespace__(), self
        if budget:
            money = self.drawn_on[:1], self.use[:1] * self.allowed, self.capacity[:1]
            instance = self.with_capacities(*money)
        capacity = xp.concat([xp.full_like(self.capacity[:1], np.inf), instance.capacity[1:]])
        if_home = xp.where(self.allowed, at_home - if_it_goes, 0)
        return replace(instance.with_cost(if_it_goes), capacity=capacity, if_home=if_home)

    def with_capacities(self, drawn_on: Numbers, use: Numbers, capacity: Numbers) -> Instance:
        """The same with more capacities in more slots. ``drawn_on`` numbers them from 0."""
        xp = self.use.__array_namespace__()
        return replace(
            self,
            use=xp.concat([self.use, use]),
            drawn_on=xp.concat([self.drawn_on, drawn_on + len(self.capacity)]),
            capacity=xp.concat([self.capacity, capacity]),
        )

    def by_kind(self) -> Instance:
        """With its components in ``kind_order``, which is how the batched kernels take them."""
        order = kind_order(self.structure)
        names = "allowed", "survival", "failure", "use", "drawn_on", "if_home"
        columns = {name: x for name in names if (x := getattr(self, name)) is not None}
        return replace(self, **{name: column[..., order] for name, column in columns.items()})

    def totals(self, amounts: Numbers) -> Numbers:
        """By capacity, the sums of ``amounts[slot, component, ...]``."""
        count, drawn_on = len(self.capacity), self.drawn_on.ravel()
        if isinstance(amounts, np.ndarray):
            return np.bincount(drawn_on, amounts.ravel(), count).astype(amounts.dtype)
        amounts = amounts.reshape(-1, *amounts.shape[2:])
        return jax.ops.segment_sum(amounts, drawn_on, count, mode="promise_in_bounds")

    def taken(self, levels: Numbers) -> Numbers:
        """What the slots take at ``levels[component, ...]``."""
        if isinstance(self.use, np.ndarray):
            return self.use[:, levels, np.arange(len(levels))]
        return at_row(self.use.swapaxes(0, 1), levels)

    def at_slots(self, by_capacity: Array) -> Array:
        """A figure of each slot's capacity, in a kernel."""
        return pick(by_capacity, self.drawn_on)

    def in_steps(self) -> tuple[Instance, Numbers]:
        """Counted so that sums up to each capacity are exact; and what an amount of 1 counts as."""
        steps = Steps.of(self.capacity)
        use = steps.at(self.drawn_on[:, None]).counted(self.use)
        return replace(self, use=use, capacity=steps.counted_limit()), steps.unit

    def counted_from(self, base: Numbers) -> Counted:
        """In steps, beyond what some levels take that are known to fit; with an axis of plans."""
        xp = self.use.__array_namespace__()
        use = xp.where(self.allowed, self.use, 0)
        plenty = _PLENTY * self.totals(use.max(1))
        if self.if_home is not None:
            at_home = _PLENTY * xp.maximum(self.if_home, 0).max(0).sum()
            plenty = xp.where(xp.arange(len(plenty)) == MONEY, plenty + at_home, plenty)
        limits = xp.where(self.capacity > plenty, np.inf, self.capacity)
        counted, unit = replace(self, use=use, capacity=limits).in_steps()
        taken = counted.taken(base)
        left = xp.minimum(counted.capacity, plenty * unit) - self.totals(taken)
        beyond = replace(counted, use=(counted.use - taken[:, None]) * self.allowed, capacity=left)
        for_plans = jax.tree.map(lambda leaf: leaf[..., None], replace(beyond, base=base))
        return Counted(replace(for_plans, drawn_on=self.drawn_on), unit, plenty * unit)

    def within(self, most: Float[Array, "capacity plan"]) -> Instance:
        """In a kernel: without the levels that take too much, whatever else is done."""
        room = most + self.totals(highest(-self.use.swapaxes(0, 1)))
        too_much = highest(self.use - self.at_slots(jnp.maximum(room, 0))[:, None]) > 0
        return replace(self, allowed=self.allowed & ~too_much)

    # The rest is for the host.

    @cached_property
    def cheapest(self) -> Levels:
        """The plan of the mandatory work alone."""
        at_home = self.cost if self.if_home is None else self.cost + self.if_home
        return at_home.argmin(0).astype(np.int32)

    @cached_property
    def mandatory_cost(self) -> float:
        """The least that the levels cost together, with nothing for ``if_home``."""
        return float(self.least_use[MONEY].sum())

    @cached_property
    def extra_cost(self) -> Floats:
        """By level and component, the cost beyond the mandatory work."""
        return self.use[MONEY] - self.least_use[MONEY]

    @cached_property
    def least_use(self) -> Floats:
        """By slot and component, the least that an allowed level takes."""
        return np.where(self.allowed, self.use, np.inf).min(1)

    @cached_property
    def span(self) -> Floats:
        """By slot and component, how much more than that an allowed level may take."""
        return np.where(self.allowed, self.use, -np.inf).max(1) - self.least_use

    @cached_property
    def greatest(self) -> Floats:
        """By capacity, the most that any plan takes."""
        return self.totals(self.least_use + self.span)

    def takes(self, plans: Levels) -> Floats:
        """What the ``plans[plan, component]`` take, by plan and capacity."""
        count, totals = len(self.capacity), [np.zeros((0, len(self.capacity)))]
        at_once = max(_CELLS_AT_ONCE // self.drawn_on.size, 1)
        for first in range(0, len(plans), at_once):
            some = plans[first : first + at_once]
            amounts = self.use[:, some, np.arange(some.shape[1])]
            cells = self.drawn_on[:, None] + count * np.arange(len(some))[:, None]
            sums = np.bincount(cells.ravel(), amounts.ravel(), len(some) * count)
            totals.append(sums.reshape(-1, count).astype(float))
        taken = np.vstack(totals)
        taken[:, MONEY] += self._home_costs(plans)
        return taken

    def costs(self, plans: Levels) -> Floats:
        """What the ``plans[plan, component]`` cost."""
        cost = np.array([chosen(self.use[MONEY].T, plan).sum() for plan in plans])
        return cost + self._home_costs(plans)

    def stays_home(self, plans: Levels) -> Mask:
        """By plan and component, whether its unit cannot survive."""
        goes = self.structure.units_working(chosen(self.survival.T, plans) == 0)
        return ~goes.repeat(np.diff(self.structure.unit_starts), -1)

    def _home_costs(self, plans: Levels) -> Floats | float:
        if self.if_home is None or not len(plans):
            return 0
        return (chosen(self.if_home.T, plans) * self.stays_home(plans)).sum(1)

    def allows(self, plans: Levels) -> Mask:
        """Which of the ``plans[plan, component]`` have only levels that are allowed."""
        return self.allowed[plans, np.arange(plans.shape[1])].all(1)

    def changes_within(self, levels: Levels, left: Floats) -> Mask:
        """By level and component, whether that change to a plan takes no more than is ``left``."""
        more = self.use - self.taken(levels)[:, None]
        return (more <= np.maximum(left, 0)[self.drawn_on][:, None]).all(0)

    def tightened(self, capacity: Floats) -> Instance | None:
        """Without the levels that no plan within some capacities has; ``None`` if none is."""
        room = capacity - self.totals(self.least_use)
        too_much = self.use - self.least_use[:, None] > room[self.drawn_on][:, None]
        allowed = self.allowed & ~too_much.any(0)
        if (room < 0).any() or not allowed.any(0).all():
            return None
        return self if (allowed == self.allowed).all() else replace(self, allowed=allowed)

    @cached_property
    def at_any_cost(self) -> Instance | None:
        """Tightened to all its capacities but the budget."""
        return self.tightened(np.append(np.inf, self.capacity[FIRST_RESOURCE:]))

    def only(self, capacities: Indices) -> Instance:
        """With some of its capacities, numbered anew, in as few slots as they need."""
        number = np.full(len(self.capacity), -1, np.int32)
        number[capacities] = np.arange(len(capacities))
        drawn_on = number[self.drawn_on]
        kept = (drawn_on >= 0) & (self.use * self.allowed).any(1)
        kept[MONEY] = True
        slots = np.argsort(~kept, 0, kind="stable")[: kept.sum(0).max()]
        return replace(
            self,
            use=np.take_along_axis(self.use * kept[:, None], slots[:, None], 0),
            drawn_on=np.take_along_axis(drawn_on * kept, slots, 0),
            capacity=self.capacity[capacities],
        )


class Counted(NamedTuple):
    """An instance for the batched kernels.

    Attributes:
        unit: By capacity, what an amount of 1 is counted as.
        plenty: By capacity, more than any plan takes.
    """

    instance: Instance
    unit: Numbers
    plenty: Numbers


def kind_order(structure: Structure) -> Indices:
    """The components, one kind of subsystem after another."""
    return np.concatenate([kind.components.ravel() for kind in kinds_of(structure)])


def slots_of(use: sparse.sparray, levels: int) -> tuple[Indices, Floats]:
    """An instance's ``drawn_on`` and ``use``, from a matrix by cell and capacity.

    A cell is a component times the ``levels``, plus a level.
    """
    taken, (cells, count) = use.tocoo(), use.shape
    component, level = np.divmod(taken.row.astype(np.int64), levels)
    pairs, pair = np.unique(component * count + taken.col, return_inverse=True)
    slot = pair - np.searchsorted(pairs, component * count)
    drawn_on = np.zeros((slot.max(initial=-1) + 1, cells // levels), np.int32)
    amounts = np.zeros((len(drawn_on), levels, cells // levels))
    drawn_on[slot, component], amounts[slot, level, component] = taken.col, taken.data
    return drawn_on, amounts
