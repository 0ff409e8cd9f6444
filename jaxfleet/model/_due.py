"""Work that is due: a component may run only so far, or stay only so long, between renewals.

One that would pass either limit before the mission ends is *due*. Unless it is renewed, it is down
for that mission, as a failed one is.
"""

from typing import Any

import numpy as np
from jaxtyping import Array, Bool

from jaxfleet.model._fleet import Fleet, paper_levels
from jaxfleet.model._named import named_or, worked

NO_LIFE = 2.0**100
"""The scale of a check, which has a limit and no life, and never fails by itself."""

# A limit is kept if it is passed by this share, or by so many last digits in a lower precision.
_TOLERANCE, _LAST_DIGITS = 1e-10, 4


def has_limits(fleet: Fleet) -> bool:
    """Whether any component could fall due."""
    return any(limit is not None for limit in (fleet.life_limit, fleet.interval_days, fleet.wear))


def running_time(fleet: Fleet) -> Array:
    """How long the components run in the mission."""
    return fleet.duration * fleet.usage


def run_so_far(fleet: Fleet) -> Any:
    """What each component has run since its renewal: its age, unless the fleet says otherwise."""
    if fleet.run is None:
        return fleet.age
    return (fleet.run < 0) * fleet.age + (fleet.run >= 0) * fleet.run


def _passes(amount: Any, limit: Any) -> Any:
    return amount > limit * (1 + max(_TOLERANCE, _LAST_DIGITS * float(np.finfo(amount.dtype).eps)))


def due_by_meter(fleet: Fleet, missions: int = 1) -> Any:
    """Which components would pass their ``life_limit`` within so many missions, with no work."""
    if fleet.life_limit is None:
        return np.zeros(np.shape(fleet.age), bool)
    return _passes(run_so_far(fleet) + missions * running_time(fleet), fleet.life_limit)


def due_by_date(fleet: Fleet, missions: int = 1) -> Any:
    """Which components would pass their ``interval_days`` within so many missions, with no work."""
    if fleet.interval_days is None or fleet.days_since is None or fleet.days is None:
        return np.zeros(np.shape(fleet.age), bool)
    return _passes(fleet.days_since + missions * fleet.days, fleet.interval_days)


def due_by_wear(fleet: Fleet) -> Any:
    """Which components were last read at their ``wear_limit``, or past it."""
    if fleet.wear is None or fleet.wear_new is None or fleet.wear_limit is None:
        return np.zeros(np.shape(fleet.age), bool)
    span = fleet.wear_new - fleet.wear_limit
    return (fleet.wear >= 0) & (span != 0) & ((fleet.wear - fleet.wear_limit) * span <= 0)


def is_due(fleet: Fleet, missions: int = 1) -> Any:
    """Which components would pass any limit. A fleet of NumPy arrays gives a NumPy array."""
    return due_by_meter(fleet, missions) | due_by_date(fleet, missions) | due_by_wear(fleet)


def renews(fleet: Fleet, levels: Array) -> Bool[Array, "... component"]:
    """Which work leaves its component as new. A partial repair does not."""
    kept = named_or(
        fleet, levels, "action_age_factor", 1.0, lambda: 1.0 * (levels < paper_levels(fleet))
    )
    return kept == 0


def is_down(fleet: Fleet, levels: Array) -> Bool[Array, "... component"]:
    """Which components cannot work in the mission: failed with no work, or due and not renewed."""
    down = (fleet.failed > 0.5) & ~worked(fleet, levels)
    return down | (is_due(fleet) & ~renews(fleet, levels)) if has_limits(fleet) else down
