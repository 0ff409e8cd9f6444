"""What it means to be within a limit. A plan exactly on one is, whatever its last digits."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core import TINY, Floats, Mask

Limit: TypeAlias = Literal[
    "budget", "min_capability", "max_time", "resources", "min_level", "max_level", "schedule"
]
OF_TIME: frozenset[Limit] = frozenset({"max_time", "schedule"})
"""The limits that only a schedule can show to be kept."""

# The fraction by which a limit may be passed: more than the rounding of a sum over 500,000
# components, and less than any figure that a planner would type.
_TOLERANCE = 1e-10
# Near 1 that fraction is of the risk, and a capability is known only to its last two bits.
_LAST_BITS = 4e-16


def most_of(available: ArrayLike) -> Floats:
    """The most of each resource that is within what is available."""
    return np.multiply(available, 1 + _TOLERANCE)


@dataclass(frozen=True)
class Limits:
    """The limits on a whole plan, as the user gave them. ``None`` is no limit."""

    budget: float | None = None
    min_capability: float | None = None
    max_time: float | None = None

    @property
    def most_cost(self) -> float:
        """The highest cost that is within the budget."""
        return math.inf if self.budget is None else self.budget * (1 + _TOLERANCE)

    @property
    def most_time(self) -> float:
        """The longest makespan that is within ``max_time``."""
        return math.inf if self.max_time is None else self.max_time * (1 + _TOLERANCE)

    @property
    def least_capability(self) -> float:
        """The lowest capability that meets ``min_capability``."""
        least = self.min_capability or 0.0
        return least - _TOLERANCE * min(least, 1 - least) - _LAST_BITS * least

    @property
    def least_log_odds(self) -> float:
        """The same as the logarithm of capability over risk, for solvers that work in that."""
        return math.log((self.least_capability + TINY) / (1 - self.least_capability))

    def affordable(self, cost: ArrayLike) -> Mask:
        """Which costs are within the budget."""
        return np.less_equal(cost, self.most_cost)

    def capable(self, capability: ArrayLike) -> Mask:
        """Which capabilities meet ``min_capability``."""
        return np.greater_equal(capability, self.least_capability)

    def broken(self, cost: float, capability: float, makespan: float) -> tuple[Limit, ...]:
        """The limits that a plan with these figures breaks."""
        kept: dict[Limit, object] = {
            "budget": self.affordable(cost),
            "min_capability": self.capable(capability),
            "max_time": makespan <= self.most_time,
        }
        return tuple(limit for limit, within in kept.items() if not within)
