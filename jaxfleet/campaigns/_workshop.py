"""The hours of a campaign's breaks: the planner's capacities, laid out for the simulator.

A component's work depends on whether it has failed, so each table is there for both statuses.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int32
from scipy import sparse

from jaxfleet._core import Floats, Indices, InputError, Mask, Mistake, in_32_bits
from jaxfleet.instance import Instance, Visits, slots_of
from jaxfleet.problem import Loads, ProblemData
from jaxfleet.scheduling import scheduler_for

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
        visits: Its ``whole`` and its ``share`` are by status.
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

    def limiting(
        self, instance: Instance, failed: Array, number: Any
    ) -> tuple[Instance, Visits | None]:
        """An instance with the hours of one break, and its visits."""

        def in_status(both: Any) -> Array:
            return jnp.where(failed > 0.5, both[1], both[0])

        deadline = jnp.asarray(self.deadline)[number]
        in_time = in_status(jnp.asarray(self.in_time)[deadline])
        instance, visits = replace(instance, allowed=instance.allowed & in_time), None
        if not len(self.capacity):
            return instance, None
        if self.visits is not None:
            visit, whole, share, capacity = map(jnp.asarray, self.visits)
            capacity += len(instance.capacity)
            visits = Visits(visit, in_status(whole), in_status(share), capacity)
        hours = jnp.asarray(self.hours)[deadline]
        return instance.with_capacities(self.capacity, in_status(self.load), hours), visits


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
        both = [scheduler_for(one.limited(limits)).loads(all_pools=True) for one in statuses]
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
    return in_32_bits(workshop)


def _with_any_work(problem: ProblemData, failed: int) -> ProblemData:
    """The problem with every component in one status, and with no bounds on the levels."""
    return replace(
        problem,
        fleet=problem.fleet.replace(failed=failed),
        min_level=np.zeros_like(problem.min_level),
        max_level=np.full_like(problem.max_level, problem.fleet.levels),
        errors=None,
    )


def _beyond_no_work(both: list[Loads], levels: int) -> tuple[sparse.csr_array, Floats]:
    """The use by status and cell, and the most of each capacity, both less what no work takes."""
    use = sparse.vstack([one.use for one in both], format="csr")
    idle = use[np.arange(use.shape[0]) // levels * levels]
    return (use - idle).maximum(0), both[0].most - both[0].use[::levels].sum(0)


def _fits_alone(use: sparse.csr_array, most: Floats) -> Mask:
    """By status and cell, whether its load is within every capacity."""
    taken = use.tocoo()
    return np.bincount(taken.row, taken.data > most[taken.col], use.shape[0]) == 0


def _visits(both: list[Loads], possible: Mask) -> tuple[Floats, Floats, Indices]:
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
    by_component = np.arange(use.shape[0]).reshape(2, components, levels).swapaxes(0, 1)
    capacity, load = slots_of(use[by_component.ravel()], 2 * levels)
    capacity = np.where(load.any(1), capacity, use.shape[1])
    return capacity, load.reshape(-1, 2, levels, components).swapaxes(0, 1)
