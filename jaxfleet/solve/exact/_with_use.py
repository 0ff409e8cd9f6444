"""Dominance among points that also take resources."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Mask
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._prune import pruned

INSTANT = 1e-30
"""The time of work that takes none. It brings a set-up with it, so must not look like no work."""

_GRID_CELLS = 2**18  # A sweep over them takes less time than sorting the points would.
_FEWEST_TO_SIFT, _MOST_AXES = 4096, 4


def undominated_in(points: Fronts, use: Floats) -> Indices:
    """The points, sorted, without those that another beats while it takes no more ``use``.

    As with ``pruned``, a few that are dominated may be left.
    """
    columns = replace(
        points,
        within=np.column_stack([points.within, np.ones(use.shape)]),
        beyond=np.column_stack([points.beyond, use]),
        name=np.arange(len(use)),
        use=None,
    )
    return pruned(columns).name


def sifted(merit: Floats, figures: Sequence[Floats]) -> Mask:
    """A quick first pass, by the best merit in each cell of a grid of figures that should be low.

    Where those are small whole numbers, it leaves none that is dominated, only equal ones.
    """
    if merit.size < _FEWEST_TO_SIFT or len(figures) > _MOST_AXES:
        return np.ones(merit.shape, bool)
    steps, shape = int(_GRID_CELLS ** (1 / max(len(figures), 1))) - 1, []
    below, above = np.zeros((2, *merit.shape), np.int32)
    for figure in figures:
        # A width that is a power of two leaves whole numbers on the grid.
        place = figure - (least := figure.min())
        place /= (width := np.exp2(np.ceil(np.log2((span := figure.max() - least) / steps + TINY))))
        shape.append(int(np.ceil(span / width)) + 1)
        below = below * shape[-1] + (cell := place.astype(np.int32))
        above = above * shape[-1] + cell + (place > cell)
    best = np.full(shape or 1, -np.inf)
    np.maximum.at(best.ravel(), above, merit)
    for axis in range(best.ndim):
        np.maximum.accumulate(best, axis, out=best)
    return merit >= best.take(below)
