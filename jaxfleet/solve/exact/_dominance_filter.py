"""The heavy step of a merge: all pairs of a state and a part's point, less the hopeless ones.

Pairs are far too many to sort. A first pass lays a grid over their cost and first column, and finds
the best pair in each cell, by the other columns. A second is a dominance filter: it keeps only the
pairs not dominated by the best of the cells that are cheaper and better in the first column.
Pairs go to the device in tiles of one fixed shape, so no problem's numbers cause a recompilation.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet._core import TINY, Floats, Indices
from jaxfleet.solve.exact._fronts import Fronts, all_pairs, ranges
from jaxfleet.solve.exact._prune import padded_columns, widened

_SIDE = 32  # A tile's pairs then fit the first cache, and small fronts waste little padding.
_TILE = _SIDE * _SIDE
_CELLS = 1 << 16  # A finer grid would leave the cache, and filter little more.
_FEW_PAIRS = 1 << 15  # Sorting this many takes no longer than two passes of the kernels.
_NOBODY = np.iinfo(np.int64).min


class _Tiles(NamedTuple):
    """Blocks of states and of points; the pairs of a tile are ``[point, state]``."""

    states: Floats  # [tile, cost + within and beyond of each column, state]
    points: Floats  # [tile, cost + survival + failure, point]
    grid: Floats  # [tile, the fields of _Grid]


class _Grid(NamedTuple):
    """A front's cells: a row for each stretch of cost, and in it bins by falling first column."""

    first_cell: Any
    top_cost: Any
    rows_per_cost: Any
    bins: Any
    top_log_odds: Any
    bins_per_log_odds: Any


def paired(states: Fronts, parts: Fronts, state: Indices, point: Indices) -> Fronts:
    """States with one more part. Each column needs its neighbour, so there is one column fewer."""
    survival, failure = parts.within[point], parts.beyond[point]
    within, beyond = states.within[state], states.beyond[state]
    return Fronts(
        states.owner[state],
        states.cost[state] + parts.cost[point],
        survival * within[:, 1:] + failure * within[:, :-1],
        survival * beyond[:, 1:] + failure * beyond[:, :-1],
        state * len(parts) + point,
        None if states.use is None or parts.use is None else states.use[state] + parts.use[point],
    )


def _log_odds(within: Any, beyond: Any) -> Any:
    """About 2**52 times the binary logarithm of the odds: a float's bits are close to that."""
    return within.view(np.int64) - beyond.view(np.int64)


def _cell(tiles: _Tiles) -> tuple[Array, Array]:
    """Each pair's cell, and whether it is within the budget."""
    cost = tiles.states[:, 0, None, :] + tiles.points[:, 0, :, None]
    grid = _Grid(*tiles.grid.T[:, :, None, None])
    cell = (
        grid.first_cell
        + jnp.floor(jnp.minimum(cost, grid.top_cost) * grid.rows_per_cost) * grid.bins
    )
    if tiles.states.shape[1] > 5:
        fall = grid.top_log_odds - _log_odds(*_column(tiles, 0))
        cell += jnp.clip(fall * grid.bins_per_log_odds, 0, grid.bins - 1)
    return cell.astype(jnp.int32), cost <= grid.top_cost


def _column(tiles: _Tiles, column: Array | int) -> list[Any]:
    survival, failure = tiles.points[:, 1, :, None], tiles.points[:, 2, :, None]
    near = jax.lax.dynamic_slice_in_dim(tiles.states, 1 + 2 * column, 4, 1)[:, :, None, :]
    return [survival * near[:, 2 + side] + failure * near[:, side] for side in range(2)]


@partial(jax.jit, donate_argnums=0)
def _best_in_cell(leaders: Array, tiles: _Tiles, first_pair: int, used: int) -> Array:
    """Each cell's best pair so far: its merit in the high bits, its number in the low ones."""
    cell, affordable = _cell(tiles)
    columns = (tiles.states.shape[1] - 3) // 2

    def add_column(column: Array, merit: Array) -> Array:
        share = _log_odds(*_column(tiles, column)) >> (columns - 1).bit_length()
        return merit + jnp.where(column < used, share, 0)

    none = jnp.zeros(cell.shape, jnp.int64)
    merit = jax.lax.fori_loop(min(1, columns - 1), columns, add_column, none, unroll=4)
    number = first_pair + jnp.arange(cell.size).reshape(cell.shape)
    entry = jnp.where(affordable, merit >> 32 << 32 | number, _NOBODY)
    return leaders.at[cell.ravel()].max(
        entry.ravel(), mode="promise_in_bounds", wrap_negative_indices=False
    )


@jax.jit
def _undominated_pairs(odds: Array, tiles: _Tiles) -> Array:
    """Which pairs are, in some column, better than their cell's ``odds[column, cell]``."""
    cell, affordable = _cell(tiles)

    def add_column(column: Array, better: Array) -> Array:
        within, beyond = _column(tiles, column)
        rival = odds[column].at[cell].get(mode="promise_in_bounds", wrap_negative_indices=False)
        return better | (within > rival * (beyond + TINY))

    none = jnp.zeros(cell.shape, bool)
    return affordable & jax.lax.fori_loop(0, len(odds), add_column, none, unroll=4)


def _blocks(fronts: Fronts, columns: int) -> tuple[Floats, Indices, Indices]:
    """The fronts in blocks of ``_SIDE`` points; each block's first point; each front's blocks."""
    counts = -(-fronts.sizes // _SIDE)
    firsts = np.repeat(fronts.firsts, counts) + _SIDE * ranges(0 * counts, counts)
    points = firsts[:, None] + np.arange(_SIDE)
    lasts = np.repeat(fronts.lasts, counts)[:, None]
    sides = np.stack([widened(fronts.within, columns), widened(fronts.beyond, columns)], 2)
    rows = np.column_stack([fronts.cost, sides.reshape(len(fronts), -1)])
    blocks = rows[np.minimum(points, lasts)]
    blocks[points > lasts, 0] = np.inf
    return np.ascontiguousarray(blocks.transpose(0, 2, 1)), firsts, counts


def _grids(states: Fronts, parts: Fronts, budget: float) -> tuple[tuple[int, int, int], Floats]:
    """The shape (fronts, rows, bins) of the cells, and each front's ``_Grid``."""
    fronts = len(states.sizes)
    cells = int(np.clip((states.sizes * parts.sizes).max() // 8, 16, _CELLS // fronts))
    bins = 1 if states.within.shape[1] == 2 else int(np.sqrt(cells) / 2)
    rows = min(cells // bins, 2 * int(states.sizes.max() + parts.sizes.max()))
    top = np.maximum.reduceat(states.cost, states.firsts) + parts.cost[parts.lasts]
    top = np.minimum(top, budget)
    every = np.arange(len(states))
    worst, best = (
        paired(states, parts, every, p[states.owner]) for p in (parts.firsts, parts.lasts)
    )
    low = np.minimum.reduceat(_log_odds(worst.within, worst.beyond)[:, 0], states.firsts)
    high = np.maximum.reduceat(_log_odds(best.within, best.beyond)[:, 0], states.firsts)
    # A state that is certain to fail has no logarithm to speak of; it falls in the last bin.
    span = np.clip(1.0 * high - low, 1, 16 * 2.0**52)
    grid = _Grid(
        np.arange(fronts) * rows * bins, top, (rows - 1) / (top + 1e-200), bins, high, bins / span
    )
    return (fronts, rows, bins), np.column_stack(np.broadcast_arrays(*grid))


def candidates(states: Fronts, parts: Fronts, budget: float) -> Iterator[Fronts]:
    """Pieces of a set of pairs that has every undominated pair within the budget."""
    if states.sizes @ parts.sizes <= _FEW_PAIRS:
        pairs = paired(states, parts, *all_pairs(states.sizes, parts.sizes)[1:])
        yield pairs[pairs.cost <= budget]
        return

    used = states.within.shape[1] - 1
    columns = padded_columns(used)
    state_blocks, state_firsts, state_counts = _blocks(states, columns + 1)
    point_blocks, point_firsts, point_counts = _blocks(parts, 1)
    owner, left, right = all_pairs(state_counts, point_counts)
    affordable = state_blocks[left, 0, 0] + point_blocks[right, 0, 0] <= budget
    owner, left, right = owner[affordable], left[affordable], right[affordable]

    shape, grids = _grids(states, parts, budget)
    batch = max(1, 256 // columns) if columns != 4 else 128
    starts = range(0, len(owner), batch)

    def tiles(start: int) -> _Tiles:
        chosen = np.arange(start, start + batch)
        in_range = np.minimum(chosen, len(owner) - 1)
        points = point_blocks[right[in_range]]
        points[chosen != in_range, 0] = np.inf
        return _Tiles(state_blocks[left[in_range]], points, grids[owner[in_range]])

    def numbered(numbers: Indices) -> Fronts:
        tile, place = np.divmod(numbers, _TILE)
        point, state = np.divmod(place, _SIDE)
        return paired(
            states, parts, state_firsts[left[tile]] + state, point_firsts[right[tile]] + point
        )

    best = jax.device_put(np.full(_CELLS, _NOBODY))
    for start in starts:
        best = _best_in_cell(best, tiles(start), start * _TILE, used)
    leaders = np.asarray(best)[: np.prod(shape)].reshape(shape)
    leaders = np.maximum.accumulate(np.maximum.accumulate(leaders, 1), 2)
    rivals = np.full(shape, _NOBODY)
    if columns == 1:
        rivals[:, 1:] = leaders[:, :-1]
    else:
        rivals[:, 1:, 1:] = leaders[:, :-1, :-1]
    distinct, which = np.unique(np.append(_NOBODY, rivals), return_inverse=True)
    their_odds = numbered(distinct[1:] & 0xFFFFFFFF).odds
    odds = np.full((columns, _CELLS), np.inf)
    odds[:used, : rivals.size] = np.vstack([np.full(used, -1.0), their_odds]).T[:, which[1:]]
    on_device = jax.device_put(odds)
    for first in range(0, len(starts), 8):
        masks = [_undominated_pairs(on_device, tiles(start)) for start in starts[first : first + 8]]
        yield numbered(starts[first] * _TILE + np.flatnonzero(np.concatenate(masks)))
