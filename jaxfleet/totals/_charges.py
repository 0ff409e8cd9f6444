"""What each level adds to the total cost beside its work. NumPy arrays or traced ones alike."""

from typing import Any, NamedTuple

import numpy as np

from jaxfleet.model import Fleet
from jaxfleet.totals._outcomes import Effect, after_a_mission, after_a_rest, value_now
from jaxfleet.totals._values import POINTS, RelativeValues


class Charges(NamedTuple):
    """By level and component. One that stays down is charged as if its unit stayed home.

    Attributes:
        failures: Its ``failure_cost`` times its chance, if its unit goes.
        running: Its depreciation then, and ``resting`` that if its unit stays home.
        least: By component, what it comes to with the best work. That is its rate.
    """

    failures: Any
    running: Any
    resting: Any
    least: Any


def charges_for(
    fleet: Fleet, cost: Any, effect: Effect, down: Any, values: RelativeValues, points: int = POINTS
) -> Charges:
    """The ``cost`` is infinite for a level that the component does not have in its status.

    The value now is that of the best level, and is not read between the nodes. So the best level
    comes to exactly the rate, and no other to less.
    """
    xp, (grids, rate, table) = cost.__array_namespace__(), values
    failures = xp.where(down, 0, effect.failure * fleet.failure_cost)
    later = after_a_mission(fleet, effect, grids, table, points)
    best = xp.where(down, np.inf, cost + failures + later).min(0)
    resting = after_a_rest(fleet, effect, grids, table) - value_now(fleet, grids, table)
    # Work on a part that does not run gains nothing that the next break could not.
    resting = rate + xp.maximum(resting, xp.maximum(resting[0], 0) - cost)
    return Charges(failures, xp.where(down, resting, later - best + rate), resting, rate)
