"""The hours of a campaign's breaks: the planner's capacities, laid out for the simulator.

A component's work depends on whether it has failed, so each table is there for both statuses.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int32
from scipy import sparse

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.planning.limits._capacities import loads_of
from jaxfleet.planning.prices._granting import Supply, Visits
from jaxfleet.planning.prices._tables import Stock, with_more
from jaxfleet.planning.staffing._hours import Hours
from jaxfleet.problem._data import ProblemData

# The shares of a visit fall on no exact step, so that in float32 work which just fills a capacity
# would not fit it. Such a capacity gets this much more: a quarter of a second in a shift.
_ROUNDING_OF_SHARES = 1e-5


class Workshop(NamedTuple):
    """The capacities that some work could exceed, and a last one without end for empty slots.

    Attributes:
        capacity: Those that each component's work may take, and ``load`` how much.
        hours: What there is of each, under each of the campaign's values of ``max_time``.
        in_time: Whether the work would fit if it were all that there is to do.
        deadline: The number of each mission's ``max_time``.
        visits: Its ``whole`` and its ``share`` are by status, and its resources are capacities.
    """

    capacity: Int32[Any, "slot component"]
    load: Float32[Any, "2 slot level component"]
    hours: Float32[Any, "deadline capacity"]
    in_time: Bool[Any, "deadline 2 level component"]
    deadline: Int32[Any, " mission"]
    visits: tuple[Any, ...] | None

    def endless(self) -> "Workshop":
        """The same with time for any work."""
        hours, in_time = np.full_like(self.hours, np.inf), np.ones_like(self.in_time)
        return self._replace(hours=hours, in_time=in_time)

    def limiting(self, supply: Supply, failed: Array, number: Any, order: Any) -> Supply:
        """A supply with the hours of one break, for components in some order."""

        def in_status(both: Any) -> Array:
            return jnp.where(failed > 0.5, both[1][..., order], both[0][..., order])

        deadline = jnp.asarray(self.deadline)[number]
        cost = jnp.where(in_status(jnp.asarray(self.in_time)[deadline]), supply.cost, jnp.inf)
        if not len(self.capacity):
            return supply._replace(cost=cost)
        hours = jnp.asarray(self.hours)[deadline]
        stock: Stock = with_more(supply.stock, in_status(self.load), hours, self.capacity[:, order])
        if self.visits is None:
            return Supply(cost, supply.budget, stock)
        visit, whole, share, capacity = self.visits
        resource = len(stock.available) - len(hours) + jnp.asarray(capacity[:, order])
        visits = Visits(jnp.asarray(visit[order]), in_status(whole), in_status(share), resource)
        return Supply(cost, supply.budget, stock, visits)


def workshop_of(problem: ProblemData) -> Workshop | None:
    """The hours of a problem's breaks, or ``None`` if time limits no work.

    Raises:
        InputError: If a break is too short even with no work.
    """
    of_missions = [problem.at(mission) for mission in problem.missions]
    if not any(one.timed for one in of_missions):
        return None
    _, firsts, deadline = np.unique([one.limits.most_time for one in of_missions], True, True)
    components, levels = len(problem.unit_of), problem.fleet.levels + 1
    statuses = [_with_any_work(problem, failed) for failed in (0, 1)]
    hours, in_time = [], []
    for first in firsts:
        limits = of_missions[first].limits
        both = [loads_of(one.limited(limits), with_units=True, all_pools=True) for one in statuses]
        use, most = _beyond_no_work(both, levels)
        if (most < 0).any():
            reason = f"the fixed set-up times alone overrun it before mission {first + 1}; raise it"
            raise InputError(Mistake(reason, "max_time"))
        hours.append(most)
        in_time.append(_fits_alone(use, most).reshape(2, components, levels))
    # Beside the work that is too slow for a deadline, the loads are the same for all deadlines.
    possible = np.any(in_time, 0)
    use = use.multiply(possible.reshape(-1, 1)).tocsr()
    whole, share, places = _visits(both, possible)
    shared = np.bincount(
        places.ravel(), np.tile((whole - share).max((0, 2)), len(places)), use.shape[1]
    )
    least_hours = np.min(hours, 0)
    binds = (_most_taken(use, components, levels) + shared > least_hours) & (np.max(hours, 0) > 0)
    kept = np.flatnonzero(binds)
    if not len(kept) and np.all(in_time):
        return None

    number = np.where(binds, binds.cumsum() - 1, len(kept))
    most = np.multiply(hours, 1 + _ROUNDING_OF_SHARES * (shared > 0))[:, kept]
    visits = None
    if shared[kept].any():
        assert both[0].visits is not None
        visits = both[0].visits.visit, whole.swapaxes(1, 2), share.swapaxes(1, 2), number[places]
    workshop = Workshop(
        *_slots(use[:, kept], components, levels),
        np.pad(most, ((0, 0), (0, 1)), constant_values=np.inf).astype(np.float32),
        np.swapaxes(in_time, 2, 3),
        deadline.astype(np.int32),
        visits,
    )
    return jax.tree.map(_narrowed, workshop)


def _narrowed(array: np.ndarray) -> np.ndarray:
    return array.astype({"f": np.float32, "i": np.int32, "b": bool}[array.dtype.kind])


def _with_any_work(problem: ProblemData, failed: int) -> ProblemData:
    """The problem with every component in one status, and with no bounds on the levels."""
    return replace(
        problem,
        fleet=problem.fleet.replace(failed=failed),
        min_level=np.zeros_like(problem.min_level),
        max_level=np.full_like(problem.max_level, problem.fleet.levels),
        errors=None,
    )


def _beyond_no_work(both: list[Hours], levels: int) -> tuple[sparse.csr_array, Floats]:
    """The use by status and cell, and the most of each capacity, both less what no work takes."""
    use = sparse.vstack([one.use for one in both], format="csr")
    idle = use[np.arange(use.shape[0]) // levels * levels]
    return (use - idle).maximum(0), both[0].most - both[0].use[::levels].sum(0)


def _fits_alone(use: sparse.csr_array, most: Floats) -> Mask:
    """By status and cell, whether its load is within every capacity."""
    taken = use.tocoo()
    return np.bincount(taken.row, taken.data > most[taken.col], use.shape[0]) == 0


def _visits(both: list[Hours], possible: Mask) -> tuple[Floats, Floats, Indices]:
    """The ``whole`` and the ``share`` of the visits by status, and their capacities."""
    working, failed = (one.visits for one in both)
    if working is None or failed is None:
        none = np.zeros(possible.shape)
        return none, none, np.zeros((0, possible.shape[1]), np.int64)
    whole, share = [working.whole, failed.whole], [working.share, failed.share]
    return possible * whole, possible * share, working.capacity


def _most_taken(use: sparse.csr_array, components: int, levels: int) -> Floats:
    """By capacity, the sum of each component's largest load."""
    capacity, load = _slots(use, components, levels)
    sums = np.bincount(capacity.ravel(), load.max((0, 2)).ravel(), use.shape[1])
    return sums[: use.shape[1]].astype(float)


def _slots(use: sparse.csr_array, components: int, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """The ``capacity`` and the ``load`` of a workshop."""
    taken, count = use.tocoo(), use.shape[1]
    status, component, level = np.unravel_index(taken.row, (2, components, levels))
    pair = np.unique(component * count + taken.col, return_inverse=True)[1]
    first = np.full(components, len(pair))
    np.minimum.at(first, component, pair)
    slot = pair - first[component]
    capacity = np.full((slot.max(initial=-1) + 1, components), count, np.int32)
    load = np.zeros((2, len(capacity), levels, components), np.float32)
    capacity[slot, component], load[status, slot, level, component] = taken.col, taken.data
    return capacity, load
