"""The bound of a large pool, from its units' hulls.

Rounding every unit's cost down to a grid would give away half a cell for each. Instead the rounding
is randomised: a unit's plan stands as a draw between the two nearest points of the grid, with the
same mean cost and no less survival. The errors all but cancel: by Hoeffding's inequality they
rarely add more than a few times the root of the number of units, in cells. So the recursion's risk
at that much more than a plan's cost, less the chance of adding still more, is no more than its own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import TINY, Floats, Indices, Tick
from jaxfleet.solve.exact._fronts import Fronts, ranges
from jaxfleet.solve.exact._hulls import Tangent, most_flexible_first, tangent_at
from jaxfleet.solve.exact._prune import pruned
from jaxfleet.solve.exact._recursion import (
    MOST_OFF_GRID,
    Counting,
    Points,
    cells_near,
    rounding,
    tables,
)

# The lengths, in strides, that a step away from the prices may have.
_JUMPS = np.unique(np.round(1.5 ** np.arange(28))).astype(np.int64)
# Of the distance from such a step's first knot to the tangent, this share is kept.
_KEPT = 0.05
_APART = 1e-3  # A corner that is nearer than this to a knot, in steps, needs none of its own.
# The standard deviations of the rounding that are tried; the last leaves a chance of 1e-31.
_DEVIATIONS = np.arange(1, 12.01, 0.25)
_USUAL_DEVIATIONS = 8  # The table reaches this many beyond the dearest plan.


@dataclass(frozen=True)
class Gridding:
    """The size of the recursion's tables, at effort 1.

    Attributes:
        cells_a_root: For each root of a unit; the rounding then costs a few thousandths. Small
            pools can afford ``fewest_cells``.
        work: The most cells times rows times points: some tens of seconds.
        most_numbers: In a table, which is 256 MB.
        far_points: A unit's points that are far from the prices. For each cell, all units together
            have from ``near_points`` to ``most_near_points`` near them.
        large: A table of more rows times parts is in float32, which is twice as fast.
        price_margin: It also sees prices beside the plans' own, by this over the root of the units.
    """

    cells_a_root: int = 660
    fewest_cells: int = 2**14
    work: float = 2e11
    most_numbers: int = 2**25
    far_points: int = 12
    near_points: float = 1.5
    most_near_points: int = 6
    large: int = 2000
    price_margin: float = 3.0


_SETTINGS = Gridding()


class _Lines:
    """The units' relaxed lines, as functions of cost."""

    def __init__(self, units: Fronts) -> None:
        self.units, self.spans = units, units.cost[units.lasts]
        # With these offsets, one sorted array holds every unit's costs.
        self._offsets = np.append(0, np.cumsum(2 * self.spans + 1e-9 * self.spans.max() + TINY))
        self._line, self._logged = units.cost + self._offsets[units.owner], units.log_survival
        self._ends = self._line[units.lasts]

    def failure(self, unit: Indices, cost: NDArray) -> Floats:
        """No plan of a unit within a cost has less."""
        # The offsets round the cost, so it is taken a few last digits up.
        place = np.minimum((self._offsets[unit] + cost) * (1 + 1e-15), self._ends[unit])
        return -np.expm1(np.interp(place, self._line, self._logged))


def _knots(
    lines: _Lines, step: float, top: float, steep: Tangent, flat: Tangent
) -> tuple[Indices, Floats]:
    """Each unit's knots, in steps: every one between the tangents, and ever fewer beyond them.

    A longer stretch will stand as its first cost with its last chance. It reaches as far as keeps
    that point well on the bad side of the nearer tangent, so that the recursion leaves it alone.
    """
    ends = np.ceil(np.minimum(lines.spans, top) / step).astype(np.int64)
    low = np.floor(steep.cost / step).astype(np.int64)
    high = np.ceil(flat.cost / step).astype(np.int64)
    low, high = np.minimum(low, ends), np.minimum(high, ends)
    owners = [np.arange(len(ends)).repeat(high - low + 1)]
    knots = [ranges(low, high - low + 1)]
    for tangent, at, stop in ((steep, 0 * low, low), (flat, high.copy(), ends)):
        while len(unit := np.flatnonzero(at < stop)):
            here = at[unit]
            floor = tangent.height[unit] - tangent.price * step * here
            least = floor + _KEPT * (lines.failure(unit, step * here) - floor)
            reach = np.minimum(here[:, None] + _JUMPS, stop[unit, None])
            fits = lines.failure(unit[:, None], step * reach) >= least[:, None]
            at[unit] = reach[np.arange(len(unit)), np.maximum(fits.sum(1) - 1, 0)]
            owners += [unit, unit]
            knots += [here, at[unit]]
    keys = np.unique(np.concatenate(owners) * (ends.max() + 1) + np.concatenate(knots))
    owner, knot = np.divmod(keys, ends.max() + 1)
    return owner, knot.astype(np.float64)


def _stretches(units: Fronts, owner: Indices, knot: Floats, step: float) -> tuple[Indices, Floats]:
    """For each corner of the lines: the last knot at or before it, and its place in steps."""
    size = knot.max() + 2
    place = np.minimum(units.cost / step, size - 1)
    return np.searchsorted(owner * size + knot, units.owner * size + place, "right") - 1, place


def _excess(
    lines: _Lines, owner: Indices, knot: Floats, step: float
) -> tuple[Floats, Indices, Floats]:
    """The failure at each knot; and of each corner, its stretch and how far it beats that chord.

    Between its corners a line sags, so only they can.
    """
    failure = lines.failure(owner, step * knot)
    stretch, place = _stretches(lines.units, owner, knot, step)
    after = np.minimum(stretch + 1, len(knot) - 1)
    inner = (owner[after] == owner[stretch]) & (after > stretch)
    share = np.clip((place - knot[stretch]) / np.where(inner, knot[after] - knot[stretch], 1), 0, 1)
    chord = failure[stretch] * (1 - share) + failure[after] * share
    return failure, stretch, (chord - lines.units.beyond[:, 0]) * inner


def _with_corners(
    lines: _Lines, owner: Indices, knot: Floats, step: float, steep: Tangent, flat: Tangent
) -> tuple[Indices, Floats]:
    """The knots, and with them each unit's sharpest corners between the tangents."""
    units = lines.units
    _, stretch, excess = _excess(lines, owner, knot, step)
    near = (steep.cost[units.owner] <= units.cost) & (units.cost <= flat.cost[units.owner])
    corners = np.flatnonzero(
        near & (excess > 0) & (units.cost / step % 1 > _APART) & (-units.cost / step % 1 > _APART)
    )
    corners = corners[np.argsort(-excess[corners], kind="stable")]
    corners = corners[np.sort(np.unique(stretch[corners], return_index=True)[1])]
    corners = corners[np.argsort(units.owner[corners], kind="stable")]
    rank = np.arange(len(corners)) - np.searchsorted(units.owner[corners], units.owner[corners])
    corners = corners[rank < MOST_OFF_GRID]
    owner = np.append(owner, units.owner[corners])
    knot = np.append(knot, units.cost[corners] / step)
    order = np.lexsort((knot, owner))
    return owner[order], knot[order]


def _covering(lines: _Lines, owner: Indices, knot: Floats, step: float, price: float) -> Floats:
    """Failures at the knots so low that a draw between two neighbours is as good as any plan."""
    failure, stretch, excess = _excess(lines, owner, knot, step)
    inner = np.append(np.diff(owner) == 0, False)
    following, lift = np.where(inner, np.roll(failure, -1), failure), np.zeros(len(knot))
    np.maximum.at(lift, stretch, excess)
    # A long stretch is rounded down to its first knot instead. So is one with a bend so sharp that
    # the lift would give away more than a step buys, at the price or further on.
    worth = price * step + following - lines.failure(owner, step * (np.roll(knot, -1) + 1))
    short = inner & (np.roll(knot, -1) <= np.floor(knot) + 1)
    off_grid = short & (lift <= np.min([(failure - following) / 2, following, worth], 0))
    lift *= off_grid
    lifted = failure - np.maximum(lift, np.roll(lift, 1))
    return np.minimum(lifted, np.where(off_grid, 1, following)).clip(0)


def pool_bound(
    units: Fronts,
    required: int,
    top: float,
    prices: Floats,
    effort: float,
    tick: Tick,
) -> Fronts:
    """A step function that no plan of the pool rises above. Beyond ``top`` it says nothing.

    Args:
        units: Each unit's relaxed line.
        required: How many of the units must survive.
        top: The highest cost that matters.
        prices: Survival per unit of cost, at budgets where the bound should be tight. Any will do.
        effort: Scales the work.
        tick: Told the fraction that is done.
    """
    size, rows = len(units.sizes), Counting(len(units.sizes), required).rows
    far, near = _SETTINGS.far_points * size * rows, _SETTINGS.near_points * rows
    affordable = (np.sqrt(far**2 + 4 * near * _SETTINGS.work * effort) - far) / (2 * near)
    wanted = max(_SETTINGS.cells_a_root * size**0.5, _SETTINGS.fewest_cells) * effort**0.5
    cells = cells_near(min(wanted, affordable, _SETTINGS.most_numbers / rows))
    deviation = size**0.5 / 2
    width = top / max(cells - 1 - _USUAL_DEVIATIONS * deviation, cells / 2)

    # The recursion adds last what is decided first.
    units = units.select(most_flexible_first(units, prices)[::-1])
    lines, margin = _Lines(units), 1 + _SETTINGS.price_margin / size**0.5
    steep, flat = tangent_at(units, prices.max() * margin), tangent_at(units, prices.min() / margin)
    between = (np.minimum(flat.cost, top) - np.minimum(steep.cost, top)).sum() / width
    stride = max(1, int(np.ceil(between / (_SETTINGS.most_near_points * cells))))
    owner, knot = _knots(lines, stride * width, top, steep, flat)
    owner, knot = _with_corners(lines, owner, knot, stride * width, steep, flat)
    failure = _covering(lines, owner, knot, stride * width, flat.price)
    cuts = np.flatnonzero(np.diff(owner)) + 1
    shifts, failures = np.split(np.minimum(knot * stride, cells - 1), cuts), np.split(failure, cuts)
    parts = [Points(shift, 1 - q, q) for shift, q in zip(shifts, failures, strict=True)]

    dtype = np.float32 if size * rows > _SETTINGS.large else np.float64
    for done, table in enumerate(tables(parts, required, cells, dtype), 1):
        tick(done / size)
        last = table
    risk = np.asarray(last)[-1, cells:].astype(np.float64) * (1 - rounding(size, dtype))
    # A plan that costs less than cell + 1 is rounded to at most cell + the margin, but rarely.
    margins = np.ceil(_DEVIATIONS * deviation * stride).astype(np.int64)
    beyond = np.zeros(count := int(top / width) + 1)
    for cells_more, rare in zip(margins, np.exp(-(_DEVIATIONS**2) / 2), strict=True):
        shifted = risk[cells_more:][:count] - rare
        beyond[: len(shifted)] = np.maximum(beyond[: len(shifted)], shifted)
    beyond = np.append(np.maximum.accumulate(beyond[::-1])[::-1], 0)
    cost = np.append(np.arange(count) * width * (1 - 1e-12), top * (1 + 1e-12))
    return pruned(Fronts.from_risks(cost, beyond))
