"""What every single change to some plans would add and take."""

from typing import NamedTuple

from jaxtyping import Array, Bool, Float

from jaxfleet._core import at_row
from jaxfleet.instance._instance import Instance, kind_order
from jaxfleet.instance._slopes import DOWN, Standing, gain_of, standing, units_of, weighed_parts
from jaxfleet.model import Chance


class Changes(NamedTuple):
    """Of some plans: their figures, and what each single change would add and take.

    ``idle`` marks the components of the units that are down, or that no pool needs.
    """

    now: Standing
    idle: Bool[Array, "component plan"]
    slack: Float[Array, "capacity plan"]
    gain: Float[Array, "level component plan"]
    amount: Float[Array, "slot level component plan"]


def single_changes(instance: Instance, available: Array, levels: Array) -> Changes:
    """For the plans ``levels[component, plan]`` of a counted instance."""
    structure = instance.structure
    unit = units_of(structure, kind_order(structure))
    chances = Chance(at_row(instance.survival, levels), at_row(instance.failure, levels))
    parts, taken = weighed_parts(structure, chances), instance.taken(levels)
    now = standing(structure, parts.hazard)
    rise = parts.slope * (chances.failure - instance.failure)
    return Changes(
        now,
        ((parts.hazard > DOWN) | (now.weight == 0))[unit],
        available - instance.totals(taken),
        gain_of(rise, now.share[unit], now.weight[unit]),
        instance.use - taken[:, None],
    )
