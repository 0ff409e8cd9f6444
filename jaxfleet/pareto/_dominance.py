"""The dominance filter for points on the host, where sorting is several times faster than XLA's."""

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import Indices


def undominated(objectives: NDArray, resolution: tuple[float, float] = (0, 0)) -> Indices:
    """The points that no other dominates, by their first objective; of equal ones, the first.

    Args:
        objectives: ``objectives[point, objective]``, all minimised.
        resolution: With two objectives, the fraction of each by which values may differ and still
            count as equal.
    """
    if objectives.shape[1] > 2:
        order, kept = np.lexsort(objectives.T[::-1]), []
        while len(order):
            kept.append(order[0])
            order = order[(objectives[order] < objectives[order[0]]).any(1)]
        return np.array(kept, np.int64)

    order = np.argsort(objectives[:, 0], kind="stable")
    first, second = objectives[order].T
    rises, gains = np.ones((2, len(order)), bool)
    rises[1:] = _clearly_below(first[:-1], first[1:], resolution[0])
    best_first = np.lexsort((second, np.cumsum(rises)))
    order, second = order[best_first], second[best_first]
    gains[1:] = _clearly_below(second[1:], np.minimum.accumulate(second)[:-1], resolution[1])
    return order[gains]


def _clearly_below(low: NDArray, high: NDArray, fraction: float) -> NDArray[np.bool_]:
    return low < high * (1 - np.sign(high) * fraction)
