"""Levels are few, so what each does to each component is worked out once and then looked up."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._kijima import component_cost, component_time
from jaxfleet.model._lookup import every_level


class Tables(NamedTuple):
    """Float64 tables by component and level, on the host."""

    cost: NDArray[np.float64]
    time: NDArray[np.float64]
    survival: NDArray[np.float64]
    failure: NDArray[np.float64]


@jax.jit
def _tabulate(fleet: Fleet) -> tuple[Array, ...]:
    every = every_level(fleet)
    costs, times = component_cost(fleet, every), component_time(fleet, every)
    return costs.T, times.T, *component_chances(fleet, every)


def tabulate(fleet: Fleet) -> Tables:
    """What every level of every component costs, takes and gives."""
    with jax.enable_x64(True):
        wide = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), fleet)
        return Tables(*map(np.asarray, _tabulate(wide)))
