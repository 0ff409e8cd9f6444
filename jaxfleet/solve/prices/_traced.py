"""The batched planner for one fleet inside a JAX program, where ``vmap`` makes the batch.

Left to itself, ``vmap`` would put the batch on the first axis of every array, where the planner is
several times as slow. So it is given a rule that adds the batch to the plans on the last axis.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfleet._core import randoms
from jaxfleet.instance import MONEY, Instance, Targets, kind_order, least_work, noises
from jaxfleet.model import Chance
from jaxfleet.solve.prices._anneal import Cooling, annealed
from jaxfleet.solve.prices._exchange import Exchanges, Planned, exchanged

# A least capability is kept by this many of the last digits of its odds, so that a plan made in
# float32 has it in float64 too. A large pool's chances magnify the rounding of its units'.
_ODDS_DIGITS = 4096
_ON_THE_LIMIT = 1e-11  # In float64 this outweighs them, and a plan may lie exactly on the limit.


class Effort(NamedTuple):
    """The settings of the annealer and of the exchanges."""

    cooling: Cooling
    exchanges: Exchanges


# A plan that is wanted in milliseconds gets about half the usual work, and is a little dearer.
_QUICK = Effort(
    Cooling(rounds=24, last_heat=0.005),
    Exchanges(passes=3, further_passes=6, core=32, core_a_resource=0.5, steps=0.6),
)
# Most of a large fleet's total is decided part by part. On ``week`` this costs 0.05% of it.
_FOR_A_LARGE_TOTAL = Effort(replace(_QUICK.cooling, rounds=10), replace(_QUICK.exchanges, passes=1))
_LARGE = 1000  # levels of all components


@jax.custom_batching.custom_vmap
@jax.jit  # Each loop around it applies the rule below several times, and this traces only once.
def _planned(drawn_on: Array, instance: Instance, targets: Targets) -> Planned:
    """The planner of an instance whose slots are given apart, since they have no axis of plans."""
    instance = replace(instance, drawn_on=drawn_on)
    is_large = instance.if_home is not None and math.prod(instance.allowed.shape[:2]) > _LARGE
    cooling, exchanges = _FOR_A_LARGE_TOTAL if is_large else _QUICK
    return exchanged(instance, targets, *annealed(instance, targets, cooling), exchanges)


@_planned.def_vmap
def _side_by_side(size: int, mapped: Any, drawn_on: Array, *by_plan: Any) -> tuple[Any, Any]:
    plans = by_plan[1].noise.shape[-1]

    def merged(is_mapped: bool, leaf: Array) -> Array:
        if not is_mapped and leaf.shape[-1] == 1:
            return leaf
        leaf = jnp.moveaxis(leaf, 0, -2) if is_mapped else leaf[..., None, :]
        return jnp.broadcast_to(leaf, (*leaf.shape[:-2], size, plans)).reshape(
            *leaf.shape[:-2], size * plans
        )

    instance, targets = jax.tree.map(merged, tuple(mapped[1:]), by_plan)
    targets = jax.tree.map(lambda x: jnp.broadcast_to(x, (*x.shape[:-1], size * plans)), targets)
    # The slots come from the fleet's structure, and so are the same throughout a batch.
    found = _planned(drawn_on[0] if mapped[0] else drawn_on, instance, targets)
    apart = (jnp.moveaxis(x.reshape(*x.shape[:-1], size, plans), -2, 0) for x in found)
    return Planned(*apart), Planned(True, True, True)  # type: ignore[arg-type]


def least_log_odds(least: Chance) -> Array:
    """Those of a plan that surely has a capability; infinite for NaN, which asks for the most."""
    log_odds = jnp.log(least.survival) - jnp.log(least.failure)
    margin = _ODDS_DIGITS * jnp.finfo(log_odds.dtype).eps - _ON_THE_LIMIT
    return jnp.where(jnp.isnan(log_odds), jnp.inf, log_odds + margin)


def planned_within(
    instance: Instance, least_log_odds: Array, lost_cost: Array | float, restarts: int
) -> Int[Array, " component"]:
    """The cheapest plan found with those odds, or else the most capable.

    The search passes through plans that overdraw, and may end on one: see ``granted``.
    """
    instance, place = instance.by_kind(), np.argsort(kind_order(instance.structure))
    counted = instance.counted_from(least_work(instance)).instance
    most = counted.capacity.at[MONEY].max(0)
    targets = Targets(
        jnp.broadcast_to(most, (len(most), restarts)),
        jnp.full(restarts, least_log_odds, most.dtype),
        jnp.full(restarts, MONEY, jnp.int32),
        jnp.asarray(noises(restarts), most.dtype),
        jnp.full(restarts, lost_cost, most.dtype),
        jnp.asarray(randoms.keys(0, np.arange(restarts))),
    )
    levels, grade, score = _planned(counted.drawn_on, replace(counted, drawn_on=None), targets)
    return levels[place, jnp.where(grade == grade.max(), score, -jnp.inf).argmax()]
