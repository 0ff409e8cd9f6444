"""The recursion that bounds a k-out-of-n group whose states are too many to merge.

Suppose that each part's plan could be chosen after seeing which of the earlier parts will fail.
That can only help, and its least risk obeys a recursion over the parts on a grid of cost:

    R(e, j, b) = min over part e's points (c, r) of  r R(e-1, j, b-c) + (1-r) R(e-1, j-1, b-c)

for the risk of more than j failures among e parts that share a budget b.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfleet._core import TINY, Floats, Indices, as_one_kernel, devices
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._prune import MAX_FRONTS, pruned

_BLOCK = 8  # Points that are tried in one pass over a row; more would not stay in the registers.
_POINTS = 4096  # The points of a part go to the device in arrays of this one length.
MOST_OFF_GRID = _BLOCK // 2  # One block of them, since each reads twice the cells.
# The standard deviations beyond which counts of failures are passed over. Too many failures are
# what a small risk is made of, so they are followed further.
_FEWEST_DEVIATIONS, _MOST_DEVIATIONS = 4, 6
# At effort 1, cells times rows times parts of all the groups of one kind: a second or two.
_GROUP_WORK, _MOST_GROUP_CELLS = 1.5e8, 2**17
_NONE_OFF_GRID = np.zeros(0, np.int64), np.zeros((4, 0))


class Points(NamedTuple):
    """A part's choices: how many cells each costs, and its chances.

    A cost between two cells is rounded to one at random. Up to ``MOST_OFF_GRID`` may be.
    """

    cost: Floats
    survival: Floats
    failure: Floats


class Counting(NamedTuple):
    """Whether a group counts its failures or its survivors: whichever needs fewer rows.

    Row 0 of a table is the count that is too low, and the last is the one that is asked for.
    """

    size: int
    required: int

    @property
    def by_failures(self) -> bool:
        """Whether row r allows r - 1 failures, or else needs r survivors."""
        return self.size - self.required + 1 <= self.required

    @property
    def rows(self) -> int:
        """The number of rows after row 0."""
        return min(self.size - self.required + 1, self.required)

    def row(self, allowed: Indices, parts: int) -> Indices:
        """The rows for so many failures allowed among so many parts."""
        return np.clip(allowed + 1 if self.by_failures else parts - allowed, 0, self.rows)

    def start(self, cells: int, dtype: type) -> np.ndarray:
        """The table of no parts. The left half of a row is an overspent budget, of risk 1."""
        table: np.ndarray = np.full((self.rows + 1, 2 * cells), not self.by_failures, dtype)
        table[0], table[:, :cells] = self.by_failures, 1
        return table

    def live_rows(self, done: int) -> Indices:
        """The first and last row of a step. Others cannot reach the last, or are still certain."""
        return np.array([max(1, self.rows - (self.size - 1 - done)), min(self.rows, done + 1)])

    def weights(self, survival: Floats, failure: Floats) -> Floats:
        """The chances of staying in a row, and of going down one."""
        return np.stack([survival, failure] if self.by_failures else [failure, survival], -2)


def cells_near(wanted: float) -> int:
    """A number of cells from a coarse ladder, so that similar fleets share their kernels."""
    return int(2 ** (np.floor(4 * np.log2(max(wanted, 8))) / 4)) // 8 * 8


def rounding(parts: int, dtype: type) -> float:
    """The fraction by which a risk may be too high: each step rounds a few positive terms."""
    return 6 * (parts + 1) * float(np.finfo(dtype).eps)


class _Part(NamedTuple):
    """One part, as the kernel takes it.

    Attributes:
        rows: The first and last row to work out.
        blocks: How many blocks it has of points on the grid, and of points off it.
        weight: Each point's chances of staying in its row, and of going down one.
        off_grid_weight: The same for the nearer cell of each such point, and then the farther.
    """

    rows: Int[Any, " 2"]
    blocks: Int[Any, " 2"]
    shift: Int[Any, " point"]
    weight: Float[Any, "2 point"]
    off_grid_shift: Int[Any, " off_grid"]
    off_grid_weight: Float[Any, "4 off_grid"]


def _step(risk: Float[Array, "row cell"], part: _Part, wide: bool) -> Float[Array, "row cell"]:
    """One more part, in place.

    A CPU takes the rows one at a time, so that a row stays in its cache while all the points pass
    over it. An accelerator pays for each turn of a loop, and takes all rows at once.
    """
    height, cells = len(risk) - 1 if wide else 1, risk.shape[1] // 2

    def update(risk: Array, row: Array) -> Array:
        def try_block(shift: Array, weight: Array, block: Array, best: Array) -> Array:
            size = 2 * _BLOCK // len(weight)
            for point in (block * size + i for i in range(size)):
                corners = ((row - i % 2, cells - shift[point] - i // 2) for i in range(len(weight)))
                mixed = sum(
                    weight[i, point]
                    * jax.lax.dynamic_slice(risk, at, (height, cells), allow_negative_indices=False)
                    for i, at in enumerate(corners)
                )
                best = jnp.where(mixed < best, mixed, best)
            return best

        best = jnp.ones((height, cells), risk.dtype)
        best = jax.lax.fori_loop(0, part.blocks[0], partial(try_block, *part[2:4]), best)
        if len(part.off_grid_shift):
            best = jax.lax.fori_loop(0, part.blocks[1], partial(try_block, *part[4:]), best)
        if wide:
            number = jnp.arange(1, len(risk))[:, None]
            best = jnp.where((first <= number) & (number <= last), best, risk[1:, cells:])
        return jax.lax.dynamic_update_slice(risk, best, (row, cells))

    first, last = part.rows
    if wide:
        return update(risk, jnp.ones((), part.shift.dtype))
    return jax.lax.fori_loop(0, last - first + 1, lambda n, risk: update(risk, last - n), risk)


@partial(jax.jit, static_argnums=2, donate_argnums=0)
def _add_part(risk: Array, part: _Part, wide: bool) -> Array:
    step = partial(_step, wide=wide)
    return step(risk, part) if wide else as_one_kernel(step)(risk, part)


def _plausible_rows(parts: Sequence[Points], counting: Counting) -> Indices:
    """By step, the rows that some plans reach with more than a negligible chance.

    A row that is passed over keeps the risk of fewer parts, which is lower, so the bound holds.
    """
    rows = np.array([counting.live_rows(done) for done in range(len(parts))])
    if not counting.by_failures:
        return rows
    # A chance that is a sum may pass 1 by its last digit.
    extremes = np.clip([(part.failure.min(), part.failure.max()) for part in parts], 0, 1)
    sides = np.array([-_FEWEST_DEVIATIONS, _MOST_DEVIATIONS])

    def failures(chances: Floats) -> Floats:
        """The fewest and the most, among ever more parts. The sum allows for small numbers."""
        spread = np.sqrt(np.cumsum(chances * (1 - chances), 0))
        return np.cumsum(chances, 0) + sides * (spread + 1)

    so_far = failures(extremes) + 1
    to_come = counting.rows - np.vstack([failures(extremes[::-1])[-2::-1], [0, 0]])[:, ::-1]
    low, high = np.maximum(so_far, to_come)[:, 0], np.minimum(so_far, to_come)[:, 1]
    return np.clip(np.column_stack([low, np.ceil(high)]), rows[:, :1], rows[:, 1:]).astype(np.int64)


def tables(parts: Sequence[Points], required: int, cells: int, dtype: type) -> Iterator[Array]:
    """The table after each part. Each is overwritten by the next, so copy what is to be kept."""
    counting, wide = Counting(len(parts), required), devices.on_accelerator()
    risk = jax.device_put(counting.start(cells, dtype))
    for rows, (cost, survival, failure) in zip(
        _plausible_rows(parts, counting), parts, strict=True
    ):
        if len(cost) > _POINTS:
            # Neighbours become one, with the cost of the first and the chances of the last.
            cuts = np.linspace(0, len(cost), _POINTS + 1).astype(int)
            cost = cost[cuts[:-1]] // 1
            survival = survival[cuts[1:] - 1]
            failure = failure[cuts[1:] - 1]
        shift, weight = cost.astype(np.int64), counting.weights(survival, failure)
        on_grid, off_grid = np.flatnonzero(shift == cost), np.flatnonzero(shift != cost)
        blocks = np.array([-(-len(on_grid) // _BLOCK), -(-2 * len(off_grid) // _BLOCK)])
        on_grid, off_grid = np.resize(on_grid, _POINTS), np.resize(off_grid, MOST_OFF_GRID)
        farther = (cost - shift)[off_grid]
        both = np.vstack([weight[:, off_grid] * (1 - farther), weight[:, off_grid] * farther])
        part = _Part(
            rows,
            blocks,
            shift[on_grid],
            weight[:, on_grid].astype(dtype),
            shift[off_grid],
            both.astype(dtype),
        )
        risk.block_until_ready()
        risk = _add_part(risk, part, wide)
        yield risk


@partial(jax.jit, static_argnums=5)
def _last_rows(
    start: Float[Array, "row cells"],
    rows: Int[Array, "part 2"],
    blocks: Int[Array, "group part"],
    shift: Int[Array, "group part point"],
    weight: Float[Array, "group part 2 point"],
    wide: bool,
) -> Float[Array, "group cell"]:
    def last_row(group: tuple[Array, Array, Array]) -> Array:
        def add(risk: Array, part: tuple[Array, Array, Array, Array]) -> tuple[Array, None]:
            its_rows, count, its_shift, its_weight = part
            unit_part = _Part(
                its_rows, jnp.stack([count, 0]), its_shift, its_weight, *_NONE_OFF_GRID
            )
            return _step(risk, unit_part, wide), None

        return jax.lax.scan(add, start, (rows, *group))[0][-1, start.shape[1] // 2 :]

    groups = blocks, shift, weight
    return jax.vmap(last_row)(groups) if wide else jax.lax.map(last_row, groups)


def group_bounds(
    parts: Fronts, members: Indices, required: int, effort: float, groups: int
) -> Fronts:
    """For each row of ``members``, a front that no combination of its parts' points beats.

    Costs are rounded down to the grid, which can only help. So many ``groups`` share the effort.
    """
    count, size = members.shape
    counting = Counting(size, required)
    cells = cells_near(
        min(_GROUP_WORK * effort / (groups * size * counting.rows), _MOST_GROUP_CELLS)
    )
    # The part with the most to gain is decided first, and so added last: seeing helps it least.
    gain = parts.beyond[parts.firsts, 0] - parts.beyond[parts.lasts, 0]
    members = np.take_along_axis(members, np.argsort(gain[members], 1, kind="stable"), 1)
    members = members[np.minimum(np.arange(min(groups, MAX_FRONTS)), count - 1)]
    width = (parts.cost[parts.lasts][members].sum(1) + TINY * 1e100) / (cells - 1)
    length = max(2 * _BLOCK, 1 << (int(parts.sizes.max()) - 1).bit_length())
    points = np.minimum(
        parts.firsts[members][..., None] + np.arange(length), parts.lasts[members][..., None]
    )
    shift = np.floor(parts.cost[points] / width[:, None, None] * (1 - 1e-15)).astype(np.int64)
    blocks = -(-parts.sizes[members] // _BLOCK) * (np.arange(len(members)) < count)[:, None]
    weight = counting.weights(parts.within[points, 0], parts.beyond[points, 0])
    rows = np.array([counting.live_rows(done) for done in range(size)])
    start, wide = counting.start(cells, np.float64), devices.on_accelerator()
    risk = np.asarray(_last_rows(start, rows, blocks, shift, weight, wide))[:count]
    owner, cell = np.nonzero(np.diff(risk, prepend=2) < 0)
    beyond = risk[owner, cell, None] * (1 - rounding(size, np.float64))
    return pruned(Fronts(owner, cell * width[owner] * (1 - 1e-12), 1 - beyond, beyond, cell))
