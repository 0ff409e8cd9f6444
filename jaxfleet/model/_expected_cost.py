"""The expected cost of a random policy over many missions, with an unbiased gradient.

Levels and failures are discrete, so their part of the gradient is the score function (REINFORCE):
each cost times the gradient of the log-probability of all that led to it. Ages and costs are smooth
given those events, and are differentiated as they stand. Two things narrow the estimate. A mission
is charged its exact mean cost given its levels, and each future's cost is measured from the mean
of the others, its baseline.
"""

import dataclasses
from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import loops, replicated, shardable
from jaxfleet.life import as_floats
from jaxfleet.model._capability import risk
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._lookup import every_level
from jaxfleet.model._mission import run_mission
from jaxfleet.model._mixture import check_by_level
from jaxfleet.model._named import exists

Policy = Callable[[Fleet, Array], ArrayLike]


class Futures(NamedTuple):
    """Each mission's cost, and the log-probability of all the draws that it depends on."""

    cost: Float[Array, "future mission"]
    log_probability: Float[Array, "future mission"]


@shardable()
def _drawn_levels(fleet: Fleet, logits: Array, key: Array) -> tuple[Array, Array]:
    """One of the levels that each component has in its status, and their log-probability."""
    check_by_level(fleet, logits.shape, "a policy's logits")
    possible = exists(fleet, every_level(fleet)).T
    log_chances = jax.nn.log_softmax(jnp.where(possible, logits, -jnp.inf))
    levels = jax.random.categorical(key, jax.lax.stop_gradient(log_chances))
    drawn = jnp.arange(fleet.levels + 1) == levels[:, None]
    # A sum, so that a NaN among a component's logits reaches the cost.
    return levels, jnp.where(drawn | jnp.isnan(log_chances), log_chances, 0).sum()


def simulated(
    fleet: Fleet, policy: Policy, key: Array, missions: int, futures: int, lost_cost: ArrayLike
) -> Futures:
    """Some futures of the fleet under the policy."""
    precision = jnp.result_type(float)
    fleet = jax.tree.map(lambda leaf: jnp.asarray(leaf, precision), fleet)

    def mission(state: tuple[Fleet, Array], step: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (before, log_so_far), (number, keys) = state, step
        (logits,) = as_floats(policy(before, number))
        levels, log_choice = _drawn_levels(before, logits, keys[0])
        events = run_mission(before, levels, jax.random.uniform(keys[1], levels.shape, precision))
        cost = events.work_cost.sum() + lost_cost * risk(before, levels)
        cost += (events.failure_chance * fleet.failure_cost).sum()
        log_so_far += log_choice
        home = dataclasses.replace(events.fleet, available=fleet.available)
        return (home, log_so_far + events.log_probability), (cost, log_so_far)

    def future(keys: Array) -> tuple[Array, Array]:
        start = replicated((fleet, jnp.zeros((), precision)), keys)
        return loops.scan(mission, start, (jnp.arange(missions), keys))[1]

    return Futures(*jax.vmap(future)(jax.random.split(key, (futures, missions, 2))))


def baseline_of(cost: Float[Array, "future mission"]) -> Float[Array, "future mission"]:
    """The mean of the other futures' costs. One that held the future's own would bias it."""
    return jax.lax.stop_gradient((cost.sum(0) - cost) / max(len(cost) - 1, 1))


def estimate(futures: Futures, baseline: ArrayLike) -> Float[Array, ""]:
    """The mean total cost, written so that its derivatives are unbiased."""
    cost, log_probability = futures
    # The likelihood ratio is 1, and its derivatives are those of the probability over itself.
    ratio = jnp.exp(log_probability - jax.lax.stop_gradient(log_probability))
    return (cost + (ratio - 1) * (cost - baseline)).sum(1).mean()


def expected_cost(
    fleet: Fleet,
    policy: Policy,
    key: Array,
    *,
    missions: int,
    futures: int,
    lost_cost: ArrayLike = 0,
) -> Float[Array, ""]:
    """A policy's mean cost over random futures: its work, the failures and the lost missions.

    Its ``jax.grad`` is an unbiased estimate, in whatever the policy holds and in the fleet's
    numbers, if the policy is continuous in them. No limit is checked, and ``fleet.available`` is
    the same at every break. Call it under ``jax.jit``, or it is compiled at each call.

    Args:
        fleet: The fleet before the first break.
        policy: A JAX function of the fleet at a break and the mission's number from 0. It returns
            ``logits[component, level]``. Each component draws among the levels that it has in its
            status, with chances in proportion to the exponentials of those.
        key: A key of ``jax.random``.
        missions: How many follow each other, with a break before each. Static under ``jit``.
        futures: How many futures to simulate. Static under ``jit``.
        lost_cost: Paid for each mission that is not completed.
    """
    for name, count in (("missions", missions), ("futures", futures)):
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
            raise ValueError(
                f"{name} must be a whole number from 1 up, and static under jit, not {count!r}"
            )

    def mean_cost(fleet: Fleet, key: Array, lost_cost: ArrayLike) -> Array:
        found = simulated(fleet, policy, key, int(missions), int(futures), lost_cost)
        return estimate(found, baseline_of(found.cost))

    return jax.jit(mean_cost)(fleet, key, lost_cost)
