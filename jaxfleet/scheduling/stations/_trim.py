"""Making plans fit in a given order of the units, by single changes, for a batch of plans.

The longest path through each operation says how much time it may take. While a plan is late, it
gives up the work on late paths that is worth least for the time it saves. Then it takes on the best
work for which there is room, in time and in every resource.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core import Batched, at_row, highest, summed, where_highest, width_for
from jaxfleet.instance import MONEY, TINY_32, Instance, Packing, Targets, single_changes
from jaxfleet.problem import ProblemData
from jaxfleet.scheduling.stations._makespan import by_diagonals, later

ON_THE_LIMIT = 1 + 2e-6
"""Sums of times in float32 may be off by this factor. The host has the last word."""


@dataclass(frozen=True)
class Trimming:
    """How many changes a plan may get, chosen on simulated workshops of several shapes.

    Attributes:
        work: The changes times the cells of the plan's instance and of its timetable.
    """

    work: float = 3e6
    fewest_changes: int = 40
    most_changes: int = 400


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class StationTimes:
    """The times of a packed instance's work.

    Attributes:
        visits: 1 where the level brings the unit to the station, and so needs the set-up.
        is_load: Which capacities stand for time.
    """

    bays: tuple[int, ...] = field(metadata={"static": True})
    time: Float[Any, "level component 1"]
    visits: Float[Any, "level component 1"]
    operation: Int[Any, " component"]
    setup: Float[Any, "operation 1"]
    is_load: Bool[Any, "capacity 1"]


class _State(NamedTuple):
    """``best`` is the last plan that fitted. What was ``trimmed`` is not to be changed back."""

    changes: Int[Array, ""]
    levels: Int[Array, "component plan"]
    trimmed: Bool[Array, "component plan"]
    best: Int[Array, "component plan"]
    done: Bool[Array, " plan"]


def _paths_around(
    ordered: Float[Array, "unit station plan"], bays: tuple[int, ...]
) -> tuple[Array, Array]:
    """For each operation, the earliest start, and the least time that must follow its end.

    The second comes from the workshop run backwards, which is exact with one bay a station.
    """
    units, stations, plans = ordered.shape
    rows = by_diagonals(jnp.concatenate([ordered, ordered[::-1, ::-1]], 2))
    counts = np.minimum(np.repeat(np.transpose([bays, bays[::-1]]), plans, 1).ravel(), units)
    never = np.where(np.arange(counts.max() + 1)[:, None] < counts, 0, np.inf).astype(rows.dtype)

    def serve(state: tuple[Array, Array], time: Array) -> tuple[tuple[Array, Array], Array]:
        free, arrives = state  # The bays are sorted by when they free, and the last never does.
        starts = later(free[0], arrives)
        rising = later(free[:-1], jnp.where(time > 0, starts + time, free[0])[None])
        free = free.at[:-1].set(jnp.minimum(rising, free[1:]))
        leaves = jnp.where(time > 0, starts + time, arrives)
        return (free, jnp.pad(leaves[: -2 * plans], (2 * plans, 0))), starts

    starts = jax.lax.scan(serve, (jnp.asarray(never), 0 * rows[0]), rows)[1]
    place, station = np.indices((units, stations))
    starts = starts.reshape(-1, stations, 2 * plans)[place + station, station]
    return starts[..., :plans], starts[::-1, ::-1, plans:]


def trimmed(
    shared: tuple[Instance, StationTimes],
    targets: Targets,
    levels: Int[Array, "component plan"],
    prices: Float[Array, "capacity plan"],
    order: Int[Array, "unit plan"],
    most_time: Float[Array, " plan"],
) -> Int[Array, "component plan"]:
    """Plans that fit, if a way is found, from plans within the resources and their orders."""
    (instance, times), bays, settings = shared, shared[1].bays, Trimming()
    place, limit = jnp.argsort(order, 0)[:, None], most_time * ON_THE_LIMIT
    shape, each = (len(order), len(bays), -1), jnp.arange(len(levels))[:, None]
    price, other = instance.at_slots(prices)[:, None], jnp.arange(len(times.time))[:, None, None]
    beside_time = instance.at_slots(jnp.where(times.is_load, 0, prices))[:, None]

    def time_at(operation: Any, work: Array, visits: Array) -> Array:
        return jnp.where(visits > 0.5, work + times.setup[operation], 0)

    def change(state: _State) -> _State:
        taken = [at_row(column, state.levels) for column in (times.time, times.visits)]
        sums = [jax.ops.segment_sum(x, times.operation, len(times.setup)) for x in taken]
        time = time_at(slice(None), *sums)
        ordered = jnp.take_along_axis(time.reshape(shape), order[:, None], 0)
        before, after = _paths_around(ordered, bays)
        late = jnp.where(ordered > 0, before + ordered, 0).max((0, 1)) - limit
        room = limit - jnp.take_along_axis(before + after, place, 0).reshape(time.shape)
        room, time = room[times.operation], time[times.operation]
        others = (total[times.operation] - x for total, x in zip(sums, taken, strict=True))
        new = time_at(times.operation, next(others) + times.time, next(others) + times.visits)

        changes = single_changes(instance, targets.most, state.levels)
        slack = jnp.maximum(instance.at_slots(changes.slack), 0)[:, None]
        possible = (
            instance.allowed & (other != state.levels) & (highest(changes.amount - slack) <= 0)
        )
        charge = summed(price * changes.amount)
        # The later a path, the more it counts to shorten it.
        over = time - room
        saved = jnp.minimum(time - new, over) * jnp.minimum(over / (late + TINY_32), 1) ** 2
        worth = changes.gain - summed(beside_time * changes.amount)
        trimming = jnp.where((over > 0) & (saved > 0), worth / saved, -jnp.inf)
        short = changes.now.log_odds < targets.least_log_odds
        pays = changes.amount[MONEY] < targets.lost_cost * changes.now.per_gain * changes.gain
        wanted = ((changes.gain > 0) & short) | ((changes.gain >= 0) & pays)
        saving = prices[MONEY] * jnp.maximum(-changes.amount[MONEY], 0)
        fits = (new <= jnp.maximum(room, time)) & ~(state.trimmed & (new > time))
        filling = jnp.where(
            wanted & fits,
            (changes.gain + saving) / jnp.maximum(charge + saving, TINY_32**0.5),
            -jnp.inf,
        )
        score = jnp.where(possible, jnp.where(late > 0, trimming, filling), -jnp.inf)

        best = highest(score)
        done = state.done | (best.max(0) == -jnp.inf)
        changed = (each == best.argmax(0)) & ~done
        return _State(
            state.changes + 1,
            jnp.where(changed, where_highest(score), state.levels),
            state.trimmed | (changed & (late > 0)),
            jnp.where(late > 0, state.best, state.levels),
            done,
        )

    most_changes = np.clip(
        settings.work / (instance.allowed.size + len(order) * sum(bays)),
        settings.fewest_changes,
        settings.most_changes,
    )

    def goes_on(state: _State) -> Array:
        return (state.changes < most_changes) & ~state.done.all()

    start = _State(jnp.int32(0), levels, levels < 0, levels, most_time < 0)
    return jax.lax.while_loop(goes_on, change, start).best


def trimming_kernel(problem: ProblemData, loads: int, packing: Packing) -> Batched:
    """``trimmed`` for the plans of one problem. It compiles in the background."""
    visited = (packing.level > 0) | (not problem.skip_idle_stations)
    figures = packing.laid_out(problem.actions.time.T), visited, problem.setup_time.ravel()
    time, visits, setup = (np.asarray(figure, np.float32)[..., None] for figure in figures)
    is_load = np.arange(len(packing.instance.capacity))[::-1] < loads
    operation = problem.operation_of[packing.order].astype(np.int32)
    times = StationTimes(
        problem.bays, time, visits, operation, setup, packing.padded(is_load[None]).T
    )
    (targets, rows, prices), instance = packing.example, packing.counted.instance
    order, most_time = np.zeros((1, len(problem.units)), np.int32), np.zeros(1, np.float32)
    example = targets, rows, prices.relative, order, most_time
    return Batched(trimmed, (instance, times), example, width_for(instance.use.size))
