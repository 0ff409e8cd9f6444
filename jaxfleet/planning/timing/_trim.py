"""Making plans fit in a given order of the units, by single changes, for a batch of plans.

The longest path through each operation says how much time it may take. While a plan is late, it
gives up the work on late paths that is worth least for the time it saves. Then it takes on the best
work for which there is room, in time and in every resource.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core._folds import at_row, highest, summed, where_highest
from jaxfleet.model._fleet import Structure
from jaxfleet.planning.prices._exchange import changes_of
from jaxfleet.planning.prices._importance import TINY
from jaxfleet.planning.prices._menu import Goals, Menu
from jaxfleet.scheduling._makespan import by_diagonals, later

# The changes to a plan, and those times the cells of its table and of its timetable.
_FEWEST_CHANGES, _MOST_CHANGES, _WORK = 40, 400, 3e6
_ON_THE_LIMIT = 1 + 2e-6  # Sums of times in float32 may be off by this. The host has the last word.


class Times(NamedTuple):
    """The times of a menu's work. An operation is numbered unit times stations plus station.

    Attributes:
        visits: 1 where the level brings the unit to the station, and so needs the set-up.
        is_load: Which resources stand for time.
    """

    time: Float[Any, "level component 1"]
    visits: Float[Any, "level component 1"]
    operation: Int[Any, " component"]
    setup: Float[Any, "operation 1"]
    is_load: Bool[Any, "resource 1"]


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
    layout: tuple[Structure, tuple[int, ...]],
    shared: tuple[Menu, Times],
    goals: Goals,
    levels: Int[Array, "component plan"],
    prices: Float[Array, "resource plan"],
    order: Int[Array, "unit plan"],
    most_time: Float[Array, " plan"],
) -> Int[Array, "component plan"]:
    """Plans that fit, if a way is found, from plans within the resources and their orders."""
    (structure, bays), (menu, times) = layout, shared
    place, limit = jnp.argsort(order, 0)[:, None], most_time * _ON_THE_LIMIT
    shape, each = (len(order), len(bays), -1), jnp.arange(len(levels))[:, None]
    price, other = menu.at_slots(prices)[:, None], jnp.arange(len(times.time))[:, None, None]
    beside_time = menu.at_slots(jnp.where(times.is_load, 0, prices))[:, None]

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

        changes = changes_of(structure, menu, goals.available, state.levels)
        slack = jnp.maximum(menu.at_slots(changes.slack), 0)[:, None]
        possible = menu.allowed & (other != state.levels) & (highest(changes.amount - slack) <= 0)
        charge = summed(price * changes.amount)
        # The later a path, the more it counts to shorten it.
        over = time - room
        saved = jnp.minimum(time - new, over) * jnp.minimum(over / (late + TINY), 1) ** 2
        worth = changes.gain - summed(beside_time * changes.amount)
        trimming = jnp.where((over > 0) & (saved > 0), worth / saved, -jnp.inf)
        wanted = (changes.gain > 0) & (changes.now.log_odds < goals.least_log_odds)
        fits = (new <= jnp.maximum(room, time)) & ~(state.trimmed & (new > time))
        filling = jnp.where(wanted & fits, changes.gain / jnp.maximum(charge, TINY**0.5), -jnp.inf)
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
        _WORK / (menu.allowed.size + len(order) * sum(bays)), _FEWEST_CHANGES, _MOST_CHANGES
    )

    def goes_on(state: _State) -> Array:
        return (state.changes < most_changes) & ~state.done.all()

    start = _State(jnp.int32(0), levels, levels < 0, levels, most_time < 0)
    return jax.lax.while_loop(goes_on, change, start).best
