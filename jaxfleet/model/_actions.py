"""The action table, from which the planners, evaluation and the report take every figure.

Level 0 is no work. Beyond that, whoever reads the table may assume nothing of the levels: no order
and no formula. The paper's levels and named actions are two ways to fill it.
"""

from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np
from jaxtyping import Array, Bool, Float64, Int32

from jaxfleet._core import TINY, Floats, Levels, Mask, jitted, outside_any_mesh
from jaxfleet.model._averaging import FINE, Errors, FitErrors, averaged_chances
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, paper_levels
from jaxfleet.model._importance import Slopes, survival_slopes
from jaxfleet.model._kijima import age_after, component_cost, component_time
from jaxfleet.model._lookup import every_level
from jaxfleet.model._named import exists, uses
from jaxfleet.model._ugf import Chance

_TO_BREAK_TIES = 1e-12  # hours for a unit of money


@dataclass(frozen=True, eq=False)
class ActionTable:
    """By component and level, on the host, what the work costs, takes and gives.

    Attributes:
        survival: The chance of lasting the mission afterwards; ``failure`` is its complement.
        age: The virtual age afterwards.
        replaces: Whether the work puts in a new component.
        allowed: Whether a plan may choose it. Every component has a level that is.
        resource: In a few slots, the resources that it takes; ``amount`` is how much of each.
    """

    cost: Float64[np.ndarray, "component level"]
    time: Float64[np.ndarray, "component level"]
    survival: Float64[np.ndarray, "component level"]
    failure: Float64[np.ndarray, "component level"]
    age: Float64[np.ndarray, "component level"]
    replaces: Bool[np.ndarray, "component level"]
    allowed: Bool[np.ndarray, "component level"]
    resource: Int32[np.ndarray, "component level slot"]
    amount: Float64[np.ndarray, "component level slot"]

    def least(self, column: Floats) -> Levels:
        """The plan that gives each component the allowed level with the least value in a column."""
        return np.where(self.allowed, column, np.inf).argmin(1).astype(np.int32)

    @cached_property
    def strongest(self) -> Levels:
        """The most capable plan at any cost. With a falling hazard it is not to replace all."""
        return self.least(-self.survival / (self.failure + TINY))

    @cached_property
    def quickest(self) -> Levels:
        """The plan whose work takes the least time; of such plans, the cheapest."""
        return self.least(self.time + _TO_BREAK_TIES * self.cost)

    def use(self, levels: Levels, resources: int) -> Floats:
        """How much of each resource the plans ``levels[plan, component]`` take."""
        cells = ((chosen(self.resource, plan), chosen(self.amount, plan)) for plan in levels)
        sums = [np.bincount(which.ravel(), amount.ravel(), resources) for which, amount in cells]
        return np.array(sums, np.float64).reshape(len(levels), resources)


def chosen(column: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """A column's entries for the plans ``levels[..., component]``."""
    return column[np.arange(len(column)), levels]


@jitted("some")
def _tabulate(fleet: Fleet) -> tuple[Array, ...]:
    every = every_level(fleet)
    cost, time, age = (part(fleet, every) for part in (component_cost, component_time, age_after))
    columns = cost, time, age, exists(fleet, every), *uses(fleet, every, time)
    return *(column.swapaxes(0, 1) for column in columns), *component_chances(fleet, every)


@jitted("some")
def _tabulate_averages(fleet: Fleet, errors: Errors) -> Chance:
    return averaged_chances(fleet, errors, every_level(fleet), FINE)


@outside_any_mesh
def action_table(
    fleet: Fleet, min_level: Levels, max_level: Levels, errors: FitErrors | None = None
) -> ActionTable:
    """The table of a float64 fleet, with each chance averaged over any ``errors``."""
    with jax.enable_x64(True):
        cost, time, age, there, *taken, survival, failure = map(np.asarray, _tabulate(fleet))
        if errors is not None:
            survival, failure = map(np.asarray, _tabulate_averages(fleet, errors.of(fleet)))
    every = np.arange(fleet.levels + 1)
    allowed = there & (min_level[:, None] <= every) & (every <= max_level[:, None])
    return ActionTable(cost, time, survival, failure, age, renewals(fleet), allowed, *taken)


@jitted("some", static_argnums=2)
def _tabulate_effects(
    fleet: Fleet, errors: Errors | None, nodes: tuple[int, int, int]
) -> tuple[Array, ...]:
    every = every_level(fleet)
    if errors is None:
        failure = component_chances(fleet, every).failure
    else:
        failure = averaged_chances(fleet, errors, every, nodes).failure
    return component_cost(fleet, every), age_after(fleet, every), failure.T, exists(fleet, every)


@outside_any_mesh
def effects_of_levels(
    fleet: Fleet, errors: FitErrors | None, nodes: tuple[int, int, int]
) -> list[np.ndarray]:
    """By level and component: the cost, the age, the chance of failing, and whether it exists."""
    with jax.enable_x64(True):
        return list(map(np.array, _tabulate_effects(fleet, errors and errors.of(fleet), nodes)))


def renewals(fleet: Fleet) -> Mask:
    """By component and level, whether the work leaves the component as new."""
    every = np.arange(fleet.levels + 1)
    replaces = np.broadcast_to(every == paper_levels(fleet), (len(fleet.age), len(every)))
    if fleet.index is None or fleet.action_age_factor is None:
        return replaces
    renews = np.append(fleet.action_age_factor == 0, False)[fleet.index.rows_of(fleet.failed)]
    return np.where(fleet.index.named[:, None], renews, replaces)


@jitted("none")
def _tabulate_slopes(fleet: Fleet) -> Slopes:
    return survival_slopes(fleet, every_level(fleet))


def slope_table(fleet: Fleet) -> Slopes:
    """Two more columns of that table, which are dear to compile and only the report reads."""
    with jax.enable_x64(True):
        return jax.device_get(_tabulate_slopes(fleet))
