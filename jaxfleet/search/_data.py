"""What a search is given, and what it carries from step to step.

The tuples here hold NumPy arrays on the host, and JAX arrays inside the search. A sparrow's moves
need "a little more" to mean something, so inside a search each component's levels are renumbered
from the least thorough work to the most. The paper's levels keep their numbers.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float32, Int8, Int32
from numpy.typing import NDArray

from jaxfleet._core import Floats, Indices, Snapshot
from jaxfleet.instance import MONEY
from jaxfleet.model import ActionTable, Fleet, Structure
from jaxfleet.problem import ProblemData, most_of

# Stands for "no limit", and is still finite in float32.
_UNLIMITED = 1e30
# No plan's cost reaches this many quanta, so that it fits an int32.
_MOST_QUANTA = 2**30
# What costs twice the budget may as well cost no more, and then leaves the quantum small.
_MOST_BUDGETS = 2
# The limits are the problem's, but a search computes in float32. This is how far off a product
# can be, and a long sum: a plan that may be within a limit is kept, and judged again in float64.
PRODUCT_ROUNDING, SUM_ROUNDING = 2e-7, 1e-6


class SearchSpec(NamedTuple):
    """Everything that the compiled search depends on. The rest is traced, as its ``SearchData``."""

    structure: Structure
    method: str
    population: int
    archive: int
    own_objective: bool
    bays: tuple[int, ...] | None  # given where the search itself must keep to a time limit
    even_costs: bool
    resources: tuple[int, int]  # how many there are, and the slots of an action


class Workshop(NamedTuple):
    """What a plan's station times and their limit are made from."""

    time: Float32[Any, "component level"]
    operation: Int32[Any, " component"]
    setup: Float32[Any, " operation"]
    always: Bool[Any, ""]
    limit: Float32[Any, ""]


class Stores(NamedTuple):
    """What each level takes and what there is, both as shares of what there is."""

    resource: Int32[Any, "component level slot"]
    share: Float32[Any, "component level slot"]
    limit: Float32[Any, " resource"]


class SearchData(NamedTuple):
    """One problem's numbers.

    Costs are whole multiples of a small quantum, so that their sums do not depend on the order of
    adding. In ``objectives``, cost is the fraction of the way from the cheapest plan to the budget.
    ``cost`` is by level; where ``even_costs`` found that it can be, it is packed into the cost of
    level 0, the intercept and the step of those between, and the cost of the last.
    """

    cost: Int32[Any, "component entry"]
    failure: Float32[Any, "component level"]
    ladder: Int32[Any, "component level"]
    lowest: Int8[Any, " component"]
    highest: Int8[Any, " component"]
    cheapest: Int8[Any, " component"]
    quantum: Float32[Any, ""]
    least_log_odds: Float32[Any, ""]
    threshold: Float32[Any, ""]
    fleet: Fleet | None
    workshop: Workshop | None
    stores: Stores | None
    objective: Snapshot | None = None  # All jobs share it, so it joins them inside the search.


class Sparrows(NamedTuple):
    """Scored plans. An empty place has an infinite violation."""

    levels: Int8[Any, "plan component"]
    objectives: Float32[Any, "plan objective"]
    violation: Float32[Any, " plan"]


class SearchState(NamedTuple):
    """The plans to score next, and the best so far."""

    levels: Int8[Any, "plan component"]
    archive: Sparrows


def ladder(actions: ActionTable) -> Indices:
    """By component, its levels from the oldest age left to the youngest, the allowed in one run."""
    below = ~np.logical_or.accumulate(actions.allowed, 1)
    repairs = np.broadcast_to(np.arange(below.shape[1]) > 0, below.shape)
    return np.lexsort((-actions.age * actions.allowed, repairs, ~actions.allowed, ~below))


def _renumbered(actions: ActionTable, column: np.ndarray) -> np.ndarray:
    return column[np.arange(len(column))[:, None], ladder(actions)]


def even_costs(actions: ActionTable) -> bool:
    """Whether the costs between each component's first and last level rise in equal steps.

    Adding those up takes no look-up, and is twice as fast.
    """
    between = _renumbered(actions, actions.cost)[:, 1:-1]
    steps, rounding = np.diff(between), 1e-13 * between[:, -1:]
    return bool((steps >= 0).all() and (abs(steps - steps[:, :1]) <= rounding).all())


def cost_range(problem: ProblemData) -> tuple[float, float]:
    """The cost of the mandatory work, and the most that a plan can usefully cost."""
    instance = problem.instance
    return instance.mandatory_cost, float(min(problem.limits.most_cost, instance.greatest[MONEY]))


def _in_quanta(shares: Floats) -> tuple[NDArray[np.int32], float]:
    """Shares of the budget by component and level in quanta, rounded down, and the quantum."""
    shares = np.clip(shares, 0, _MOST_BUDGETS)
    quantum = max(shares.max(1).sum(), 1) / _MOST_QUANTA
    return (shares / quantum).astype(np.int32), quantum


def _packed_in_quanta(
    shares: Floats, lowest: Indices, step: Floats
) -> tuple[NDArray[np.int32], float]:
    """The same for even costs, whose steps then stay equal."""
    top, first = shares.shape[1] - 1, np.maximum(lowest, 1)
    if top > 2:
        step = (shares[:, -2] - shares[:, 1]) / (top - 2)
    entries = shares[:, 0], shares[np.arange(len(first)), first], step, shares[:, -1]
    packed = np.clip(entries, 0, _MOST_BUDGETS)
    quantum = max((packed.max(0) + top * packed[2]).sum(), 1) / _MOST_QUANTA
    idle, least, step, last = (packed / quantum).astype(np.int32)
    return np.column_stack([idle, least - step * first, step, last]).astype(np.int32), quantum


def _stores(problem: ProblemData) -> Stores:
    actions, available = problem.actions, np.minimum(most_of(problem.available), _UNLIMITED)
    resource, amount = (_renumbered(actions, c) for c in (actions.resource, actions.amount))
    # Where there is none, any use at all must count.
    scale = np.where(available > 0, available, amount[amount > 0].min(initial=1))
    share = np.minimum(amount / scale[resource], _UNLIMITED)
    return Stores(resource, share.astype(np.float32), (available / scale).astype(np.float32))


def search_data(problem: ProblemData, spec: SearchSpec, threshold: float) -> SearchData:
    """A problem as the search sees it, in NumPy arrays."""
    actions, limits, (floor, most) = problem.actions, problem.limits, cost_range(problem)
    levels, lowest = ladder(actions), actions.allowed.argmax(1)
    span = max(most - floor, 1e-200)
    shares = _renumbered(actions, problem.instance.extra_cost.T) / span
    # With one repair or none, any step will do. This one gives the quantum that checkpoints hold.
    step = np.asarray(problem.fleet.replace_cost) / problem.fleet.levels / span
    cost, quantum = (
        _packed_in_quanta(shares, lowest, step) if spec.even_costs else _in_quanta(shares)
    )
    workshop = None
    if spec.bays:
        workshop = Workshop(
            _renumbered(actions, actions.time),
            (problem.unit_of * len(problem.stations) + problem.station_of).astype(np.int32),
            problem.setup_time.ravel(),
            np.bool_(not problem.skip_idle_stations),
            np.float32(min(limits.most_time, _UNLIMITED)),
        )
    data = SearchData(
        cost,
        _renumbered(actions, actions.failure),
        levels.astype(np.int32),
        lowest.astype(np.int8),
        (lowest + actions.allowed.sum(1) - 1).astype(np.int8),
        (levels == problem.instance.cheapest[:, None]).argmax(1).astype(np.int8),
        np.float32(quantum),
        np.float32(limits.least_log_odds - SUM_ROUNDING if limits.min_capability else -_UNLIMITED),
        np.float32(threshold),
        problem.fleet if spec.own_objective else None,
        workshop,
        _stores(problem) if problem.resources else None,
    )
    return jax.tree.map(lambda a: a.astype(np.float32) if a.dtype == np.float64 else a, data)
