"""For each unit, a polygon in priced cost and hazard that none of its plans lies below.

At a price on hazard, each subsystem's best choice of levels is found by trying them all. The sum
over a unit's subsystems is a line under all its plans. A ladder of prices gives the polygon's
edges, and is finest about the price at which the unit's plan in hand was made.
"""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfleet.instance import MONEY, MOST_LOG_ODDS, Instance, blocks, by_unit, units_of
from jaxfleet.model import Chance, Structure, at_least, kinds_of, reconciled

# The rungs as factors on a unit's own price: so far apart in the middle, and ever further outside.
_FINEST, _WIDENING, _RUNGS = 0.03, 0.5, 22
_LADDER = np.exp(_FINEST / _WIDENING * np.sinh(_WIDENING * (_RUNGS / 2 - np.arange(_RUNGS))))
_GOLDEN = (5**0.5 - 1) / 2
_LEAST_WEIGHT = 1e-6  # of the mean, below which a unit's ladder would drown in rounding
LEAST_HAZARD, MOST_HAZARD = np.exp(1 - MOST_LOG_ODDS), MOST_LOG_ODDS - 1


class Polygons(NamedTuple):
    """The last corner is the unit left down. A corner that there cannot be costs ``inf``.

    Attributes:
        steeper: The price on hazard of the edge before the corner, and ``flatter`` of the next.
    """

    cost: Float[Array, "corner unit plan"]
    hazard: Float[Array, "corner unit plan"]
    steeper: Float[Array, "corner unit plan"]
    flatter: Float[Array, "corner unit plan"]


def choices_in_all(structure: Structure, levels: int) -> tuple[int, int]:
    """The choices of levels that are tried: for the largest subsystem, and for all together."""
    kinds = [kind.components.shape for kind in kinds_of(structure)]
    return max(levels**size for size, _ in kinds), sum(levels**size * n for size, n in kinds)


def polygons(
    instance: Instance,
    prices: Float[Array, "capacity plan"],
    weight: Float[Array, "unit plan"],
) -> Polygons:
    """Of an instance by kind, with the ladders about ``weight``, in the scale of the prices."""
    structure = instance.structure
    priced = (prices[instance.drawn_on][:, None] * instance.use[..., None]).sum(0)
    priced = jnp.where(instance.allowed[..., None], priced, jnp.inf)
    at_home = priced
    if instance.if_home is not None:
        at_home += prices[MONEY] * instance.if_home[..., None]
    # Staggered, or else all units would be undecided between two corners at the same price.
    stagger = np.exp(-_FINEST * (_GOLDEN * np.arange(len(weight)) % 1))[:, None]
    ladder = np.append(_LADDER, 0)[:, None, None] * stagger * jnp.maximum(weight, _LEAST_WEIGHT)
    lines, cheapest = jnp.zeros_like(ladder), jnp.zeros_like(weight)
    safest, mortal = jnp.zeros_like(weight[:, :1]), jnp.zeros_like(weight[:, :1])
    for (required, components), rows in blocks(structure):
        unit, size = units_of(structure, components[0]), len(components)
        levels = np.array(list(itertools.product(range(len(priced)), repeat=size))).T

        def by_choice(column: Array, rows: slice = rows, levels: np.ndarray = levels) -> Array:
            parts = column[:, rows].reshape(len(column), len(levels), -1, *column.shape[2:])
            return parts[levels, np.arange(len(levels))[:, None]]

        parts = Chance(by_choice(instance.survival), by_choice(instance.failure))
        lasts, fails = (side[..., None] for side in reconciled(at_least(parts, required)))
        hazard = jnp.where(fails < 0.5, -jnp.log1p(-fails), -jnp.log(lasts))
        cost, possible = by_choice(priced).sum(0), by_choice(instance.allowed).all(0)[..., None]
        working = jnp.where(lasts > 0, cost, jnp.inf), jnp.where(lasts > 0, hazard, 0)

        def line(rung: Array, unit: np.ndarray = unit, working: Any = working) -> Array:
            return by_unit(structure, (working[0] + rung[unit] * working[1]).min(0), unit)

        lines += jax.lax.map(line, ladder)
        cheapest += by_unit(structure, by_choice(at_home).sum(0).min(0), unit)
        safest += by_unit(structure, jnp.where(possible, hazard, jnp.inf).min(0), unit)
        mortal += by_unit(structure, (possible & (lasts == 0)).any(0) * 1.0, unit)
    return _corners(ladder, lines, safest, jnp.where(mortal > 0, cheapest, jnp.inf))


def _corners(ladder: Array, lines: Array, safest: Array, down: Array) -> Polygons:
    """Where neighbouring lines meet. Each corner is put on the lower of its two lines."""
    can_work = lines[-1] < jnp.inf
    lines, safest = jnp.where(can_work, lines, 0), jnp.where(can_work, safest, 0)
    meeting = jnp.maximum(jnp.diff(lines, axis=0) / jnp.diff(ladder, axis=0), safest)
    cost = jnp.minimum(lines[:-1] - ladder[:-1] * meeting, lines[1:] - ladder[1:] * meeting)
    cost = jnp.where(can_work, jnp.vstack([(lines[0] - ladder[0] * safest)[None], cost]), jnp.inf)
    hazard = jnp.vstack([safest[None], meeting, jnp.full_like(safest, jnp.inf)[None]])
    any_price, no_price = jnp.full_like(ladder[:1], jnp.inf), jnp.zeros_like(ladder[:1])
    return Polygons(
        jnp.vstack([cost, down[None]]),
        jnp.clip(hazard, LEAST_HAZARD, MOST_HAZARD),
        jnp.vstack([any_price, ladder[:-1], any_price]),
        jnp.vstack([ladder, no_price]),
    )
