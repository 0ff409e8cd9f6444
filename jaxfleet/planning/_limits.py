"""What it means to be within a limit. A plan exactly on one is, whatever its last digits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TOLERANCE = 1e-10


def ceiling(limit: float | None) -> float:
    """The highest cost or makespan that is within a limit."""
    return np.inf if limit is None else limit * (1 + _TOLERANCE)


def capable(capability: ArrayLike, least: float | None) -> NDArray[np.bool_]:
    """Which capabilities meet ``min_capability``. Near 1, the tolerance is on the risk."""
    least = least or 0.0
    return np.asarray(capability) >= least - _TOLERANCE * min(least, 1 - least) - 4e-16 * least
