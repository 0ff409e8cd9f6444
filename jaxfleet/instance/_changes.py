"""What every single change to some plans would add and take."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfleet._core import at_row, highest
from jaxfleet.instance._instance import MONEY, Instance, kind_order
from jaxfleet.instance._slopes import (
    DOWN,
    Standing,
    by_unit,
    gain_of,
    standing,
    stops_its_unit,
    units_of,
    weighed_parts,
)
from jaxfleet.model import Chance


class Changes(NamedTuple):
    """Of some plans: their figures, and what each single change would add and take.

    ``wasted`` marks the work that frees nothing, on a unit that is down or that no pool needs.
    """

    now: Standing
    wasted: Bool[Array, "component plan"]
    taken: Float[Array, "capacity plan"]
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
    totals, amount = instance.totals(taken), instance.use - taken[:, None]
    down, frees = (parts.hazard > DOWN)[unit], highest(-taken) > 0
    if instance.if_home is not None:
        own = at_row(instance.if_home, levels)
        if_home = by_unit(structure, own, unit)[unit]
        stays_down = parts.hazard[unit] - jnp.log1p(jnp.maximum(rise, 0)) > DOWN
        then_down = stays_down | stops_its_unit(instance.survival, chances.survival, parts)
        more = then_down * (instance.if_home - own) + (1.0 * then_down - down) * if_home
        totals, amount = totals.at[MONEY].add((down * own).sum(0)), amount.at[MONEY].add(more)
        # At home, no work saves anything of a total.
        frees = jnp.where(down, highest(-taken.at[MONEY].set(0)) > 0, frees)
    return Changes(
        now,
        (down | (now.weight == 0)[unit]) & ~frees,
        totals,
        available - totals,
        gain_of(rise, now.share[unit], now.weight[unit]),
        amount,
    )
