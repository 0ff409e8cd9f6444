"""A tabu search over the few components whose choice is closest at the prices: the core.

At any prices, a plan's value is a constant, less its choices' reduced costs and the worth of what
it leaves unused. So the search looks for choices of small reduced cost that just fill what there
is. On the way it may overdraw, at a price that rises for as long as it does.

Here the capability is one more resource, which better work takes less of. One plan is searched.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core import at_row, highest, loops, summed, where_highest

# The share of its price that is charged for what is unused or overdrawn, step by step, in cycles.
# A low charge lets several changes be made that only fit together.
_CHARGES = np.geomspace(0.15, 1, 8)


@dataclass(frozen=True)
class Tabu:
    """How the search leaves a plan behind.

    Attributes:
        pressure_rise: While a resource is overdrawn, its price grows by this at each step, up to
            ``most_pressure``. Otherwise it falls back by ``pressure_fall``.
        tenure: A component that was changed stays so for these steps, and up to as many again.
    """

    pressure_rise: float = 1.3
    pressure_fall: float = 0.8
    most_pressure: float = 1e8
    tenure: int = 5


_SETTINGS = Tabu()


class Core(NamedTuple):
    """Some components. ``amount`` is beyond what each takes at the level that it starts from."""

    levels: Int[Array, " component"]
    allowed: Bool[Array, "level component"]
    resource: Int[Array, "slot component"]
    amount: Float[Array, "slot level component"]


class Terms(NamedTuple):
    """By resource: what the start leaves, and the prices of taking, leaving and overdrawing it.

    The best plan has the least sum of what it takes, times the weights ``minimised``.
    """

    slack: Float[Array, " resource"]
    price: Float[Array, " resource"]
    unused: Float[Array, " resource"]
    overdrawn: Float[Array, " resource"]
    minimised: Float[Array, " resource"]


class Searched(NamedTuple):
    """The best levels within the limits if any were ``found``, and else the last."""

    levels: Int[Array, " component"]
    found: Bool[Array, ""]
    pressure: Float[Array, " resource"]


class _Walk(NamedTuple):
    levels: Int[Array, " component"]
    slack: Float[Array, " resource"]
    frozen_until: Int[Array, " component"]
    pressure: Float[Array, " resource"]
    best: Int[Array, " component"]
    least: Float[Array, ""]


def waste(slack: Array, unused: Array | float, overdrawn: Array) -> Array:
    """The worth of what is left, or the penalty for what is overdrawn."""
    return slack * jnp.where(slack > 0, unused, -overdrawn)


def _best_change(scores: Array) -> tuple[Array, Array, Array]:
    """The level, the component and the score of the highest of ``scores[level, component]``."""
    best = highest(scores)
    component = best.argmax()
    return where_highest(scores[:, component]), component, best[component]


def searched(core: Core, terms: Terms, pressure: Array, steps: Array) -> Searched:
    """Take so many steps, with ``pressure`` as the first factor on the prices of overdrawing."""
    merit = -summed(terms.price[core.resource][:, None] * core.amount)
    objective = summed(terms.minimised[core.resource][:, None] * core.amount)
    unused, by_level = terms.unused[core.resource][:, None], core.amount.swapaxes(0, 1)
    every, each = jnp.arange(len(merit))[:, None], jnp.arange(len(core.levels))
    charges = jnp.asarray(_CHARGES, merit.dtype)

    def step(number: Array, walk: _Walk) -> _Walk:
        change = core.amount - at_row(by_level, walk.levels)[:, None]
        before = walk.slack[core.resource][:, None]
        after = before - change
        possible = core.allowed & (every != walk.levels)

        # Every neighbour within the limits counts, though the walk goes to only one.
        mended = summed((before < 0).astype(jnp.int32) - (after < 0))
        within = possible & (mended == (walk.slack < 0).sum())
        present = at_row(objective, walk.levels)
        level, part, saved = _best_change(jnp.where(within, present - objective, -jnp.inf))
        record = present.sum() - saved < walk.least
        best = jnp.where(record, jnp.where(each == part, level, walk.levels), walk.best)
        least = jnp.where(record, present.sum() - saved, walk.least)

        overdrawn = (terms.overdrawn * walk.pressure)[core.resource][:, None]
        wasted = summed(waste(after, unused, overdrawn) - waste(before, unused, overdrawn))
        score = merit - at_row(merit, walk.levels) - charges[number % len(charges)] * wasted
        free = possible & (walk.frozen_until <= number)
        level, part, score = _best_change(jnp.where(free, score, -jnp.inf))
        moved = (each == part) & (score > -jnp.inf)
        taken = jnp.where(score > -jnp.inf, change[:, level, part], 0)
        slack = walk.slack.at[core.resource[:, part]].add(-taken)
        pressure = walk.pressure * jnp.where(
            slack < 0, _SETTINGS.pressure_rise, _SETTINGS.pressure_fall
        )
        thaw = number + _SETTINGS.tenure + (number * number + part) % (_SETTINGS.tenure + 1)
        return _Walk(
            jnp.where(moved, level, walk.levels),
            slack,
            jnp.where(moved, thaw.astype(jnp.int32), walk.frozen_until),
            jnp.clip(pressure, 1, _SETTINGS.most_pressure),
            best,
            least,
        )

    least = jnp.where((terms.slack >= 0).all(), 0, jnp.inf).astype(merit.dtype)
    start = _Walk(core.levels, terms.slack, 0 * core.levels, pressure, core.levels, least)
    end = loops.fori_loop(0, steps, step, start)
    found = end.least < jnp.inf
    return Searched(
        jnp.where(found, end.best, end.levels), found, jnp.where(found, 1, end.pressure)
    )
