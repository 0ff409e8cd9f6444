"""What each plan of a batch is after, and the prices at which it was made.

These records have the plans on the first axis on the host, and on the last in a kernel.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool
from numpy.typing import ArrayLike

from jaxfleet._core import Floats, Levels, Numbers
from jaxfleet.instance._instance import MONEY

QUIET = 0.003
"""The noise of a first run, which only breaks ties."""

_NOISIEST = 0.3


def noises(restarts: int) -> Floats:
    """The noise of each of so many runs for one target."""
    return np.geomspace(QUIET, _NOISIEST, restarts)


class Targets(NamedTuple):
    """Each plan is to be capable enough with the least of one capacity, or else the most capable.

    Attributes:
        most: Of each capacity. For a kernel it is counted as its instance is, and is finite.
        least_log_odds: Of the capability. It is infinite where the most capable plan is wanted.
        minimised: The capacity to take the least of.
        noise: By about this share, a restart misjudges each component's and each unit's worth.
        lost_cost: The risk counts as so much of the money, where that is minimised.
        key: Of a kernel's random numbers.
    """

    most: Numbers
    least_log_odds: Numbers
    minimised: Numbers
    noise: Numbers
    lost_cost: Numbers
    key: Numbers = None

    @classmethod
    def within(
        cls,
        capacity: Floats,
        budget: ArrayLike = np.inf,
        least_log_odds: ArrayLike = np.inf,
        noise: ArrayLike = QUIET,
        lost_cost: ArrayLike = 0,
    ) -> Self:
        """On the host: within some capacities, and within a budget for each plan."""
        figures = np.atleast_1d(budget), least_log_odds, noise, lost_cost
        budgets, least, noise, lost = (x.astype(float) for x in np.broadcast_arrays(*figures))
        most = np.tile(capacity, (len(budgets), 1))
        most[:, MONEY] = np.minimum(budgets, capacity[MONEY])
        return cls(most, least, np.full(len(most), MONEY), noise, lost)

    @property
    def is_minimised(self) -> Bool[Array, "capacity plan"]:
        """In a kernel: which capacity that is."""
        return jnp.arange(len(self.most))[:, None] == self.minimised


class Prices(NamedTuple):
    """What a unit of each capacity is worth: ``relative * exp(log_scale)`` of log-capability.

    The scale keeps the relative prices near 1 however small the risk is.

    Attributes:
        weight: By unit, what it is worth in that scale to take 1 off its hazard if it goes.
        saving: Whether they are those of a plan that is just capable enough.
    """

    relative: Numbers
    log_scale: Numbers
    weight: Numbers
    saving: Numbers


class PricedPlans(NamedTuple):
    """On the host: a plan for each target, which may yet be over a limit, and its prices."""

    levels: Levels
    prices: Prices
