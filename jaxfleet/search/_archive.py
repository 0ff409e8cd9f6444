"""Two ways to keep the best plans of a search in a fixed number of places."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet.model import pick
from jaxfleet.pareto import crowding as pareto_crowding, lexsorted, rank as pareto_rank
from jaxfleet.search._data import PRODUCT_ROUNDING, Sparrows


def empty(places: int, levels: np.ndarray, objectives: int) -> Sparrows:
    """An archive with no plans yet, in NumPy arrays; ``levels`` fills the empty places."""
    return Sparrows(
        np.tile(levels, (places, 1)),
        np.full((places, objectives), np.inf, np.float32),
        np.full(places, np.inf, np.float32),
    )


def _together(archive: Sparrows, new: Sparrows, rows: Array) -> Sparrows:
    return Sparrows(*(pick(jnp.concatenate(pair), rows) for pair in zip(archive, new, strict=True)))


def banded(archive: Sparrows, new: Sparrows) -> Sparrows:
    """The most capable plan in each band of cost up to the budget; the first band is cost 0.

    It needs no sorting. It keeps plans that are dominated or not yet capable enough, which are
    the stepping stones to the others. A tie goes to the newcomer, so plans drift over plateaus.
    """
    places, size = len(archive.levels), len(new.levels)
    cost, loss = new.objectives.T
    band = jnp.ceil(jnp.minimum(cost * (1 - PRODUCT_ROUNDING), 2) * (places - 1)).astype(jnp.int32)
    best = archive.objectives[:, 1].at[band].min(loss, mode="drop", wrap_negative_indices=False)
    wins = loss == pick(best, jnp.minimum(band, places - 1))
    entries = jnp.where(wins, places + jnp.arange(size, dtype=jnp.int32), 0)
    rows = jnp.arange(places, dtype=jnp.int32)
    rows = rows.at[band].max(entries, mode="drop", wrap_negative_indices=False)
    return _together(archive, new, rows)


def _room_in_plane(columns: Array, dominated: Array) -> Array:
    """``pareto.crowding`` of the undominated points. They are in order, so it takes no sorting."""
    rising = columns * jnp.array([[1.0], [-1.0]], columns.dtype)
    edge = jnp.full((2, 1), jnp.inf, columns.dtype)
    before = jax.lax.cummax(jnp.where(dominated, -jnp.inf, rising), 1)
    after = jax.lax.cummin(jnp.where(dominated, jnp.inf, rising), 1, reverse=True)
    gaps = jnp.hstack([after[:, 1:], edge]) - jnp.hstack([-edge, before[:, :-1]])
    shares = gaps / (before[:, -1:] - after[:, :1])
    return jnp.where(gaps[0] == jnp.inf, jnp.inf, jnp.where(jnp.isnan(shares), 0, shares).sum(0))


def crowded(archive: Sparrows, new: Sparrows) -> Sparrows:
    """The undominated plans of least violation, from the least crowded down, as many as fit."""
    objectives = jnp.concatenate([archive.objectives, new.objectives])
    violation = jnp.concatenate([archive.violation, new.violation])
    index = jnp.arange(len(violation), dtype=jnp.int32)
    # In this order no point is dominated by a later one.
    outside = violation > violation.min()
    columns, order = lexsorted(jnp.where(outside, jnp.inf, objectives.T))
    dominated = pick(outside, order)
    if len(columns) == 2:
        dominated |= (index > 0) & (columns[1] >= jnp.roll(jax.lax.cummin(columns[1]), 1))
        room = _room_in_plane(columns, dominated)
    else:
        repeated = (index > 0) & (columns == jnp.roll(columns, 1, 1)).all(0)
        dominated |= repeated | (pareto_rank(columns.T, dominated) > 0)
        room = pareto_crowding(columns.T, dominated.astype(jnp.int32))
    room, best = jax.lax.top_k(jnp.where(dominated, -1, room), len(archive.levels))
    kept = _together(archive, new, pick(order, best))
    return kept._replace(violation=jnp.where(room < 0, jnp.inf, kept.violation))
