"""Annealing over modes and order together, with the true makespan as a constraint.

Each chain looks for the most capable plan within a budget of its own, or for the cheapest that is
capable enough. Limits may be broken at a price, which rises while they are and falls while they
are not. All chains change the same operations at a step, so that the update is a slice and no
scatter.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from jaxfleet._core import _random
from jaxfleet.model._fleet import Structure
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance
from jaxfleet.scheduling._makespan import makespan

# By figure, how a price changes in a step with its limit broken, and with it kept. The budget is
# then broken half of the time. The time limit is all but hard: broken often, it would draw every
# chain to one pattern of work, which need not be the one that packs best. So are the resources,
# or else they would rarely all be kept at once.
_PRICE_RISE = np.array([[1.0005], [1.0005], [1.002]])
_PRICE_FALL = np.array([[0.9995], [0.9995], [0.9997]])
_COOLING = 4.0


class ModeTable(NamedTuple):
    """By operation (unit times stations plus station) and mode, from the most promising down.

    An operation with fewer modes, which ``sizes`` counts, repeats its last.
    """

    cost: Float[Any, "operation mode"]
    time: Float[Any, "operation mode"]
    hazard: Float[Any, "operation mode"]
    use: Float[Any, "operation mode resource"]
    sizes: Int[Any, " operation"]


class Goals(NamedTuple):
    """What each chain is after.

    Attributes:
        limits: The highest cost, minus the lowest log-odds, the longest makespan, and the most of
            each resource. The figure that a chain minimises has minus infinity.
        prices: What a unit over each limit costs at first, in log-odds.
        temperature: The first temperature, in log-odds.
    """

    limits: Float[Any, "figure chain"]
    prices: Float[Any, "figure chain"]
    temperature: Float[Any, " chain"]


class Chains(NamedTuple):
    """The state of the chains. ``figures`` are those that the goals have limits for."""

    choices: Int[Any, "operation chain"]
    order: Int[Any, "unit chain"]
    figures: Float[Any, "figure chain"]
    prices: Float[Any, "figure chain"]
    best: Float[Any, " chain"]
    best_choices: Int[Any, "operation chain"]
    best_order: Int[Any, "unit chain"]


def _log_odds(structure: Structure, hazard: Float[Array, "unit chain"]) -> Array:
    chance = fleet_chance(structure, Chance(jnp.exp(-hazard), -jnp.expm1(-hazard)))
    return jnp.log(chance.survival + 1e-300) - jnp.log(chance.failure + 1e-300)


@partial(jax.jit, static_argnums=0)
def unit_weights(structure: Structure, hazard: Float[Array, "unit chain"]) -> Array:
    """What each unit's hazard takes off the log-odds of success."""
    return -jax.grad(lambda h: _log_odds(structure, h).sum())(hazard)


def _moved(order: Array, source: Array, target: Array) -> Array:
    """Each order with the unit in one place taken out and put in another."""
    place = jnp.arange(len(order))[:, None]
    old = place + ((source <= place) & (place < target)) - ((target < place) & (place <= source))
    return jnp.take_along_axis(order, jnp.where(place == target, source, old), 0, mode="clip")


@partial(jax.jit, static_argnums=(0, 1))
def advance(
    structure: Structure,
    bays: tuple[int, ...],
    modes: ModeTable,
    goals: Goals,
    keys: UInt32[Array, "2 chain"],
    chains: Chains,
    span: Int[Array, " 3"],
) -> Chains:
    """Steps ``span[0]`` up to ``span[1]`` of ``span[2]``."""
    (units, width), stations = chains.order.shape, len(bays)
    minimised = goals.limits == -jnp.inf
    limits = jnp.where(minimised, 0, goals.limits)

    rise_of, fall_of = (
        x[np.minimum(np.arange(len(limits)), 2)] for x in (_PRICE_RISE, _PRICE_FALL)
    )

    def excess(figures: Array) -> Array:
        return jnp.where(minimised, figures, jnp.maximum(figures - limits, 0))

    def put(tables: tuple[Array, ...], operation: Array, choice: Array) -> tuple[Array, ...]:
        rows = choice, *(jnp.take(t[operation], choice, mode="clip") for t in modes[:3])
        return tuple(
            jax.lax.dynamic_update_index_in_dim(t, row, operation, 0)
            for t, row in zip(tables, rows, strict=True)
        )

    def step(count: Array, state: tuple[Chains, tuple[Array, ...]]) -> tuple[Chains, tuple]:
        chains, tables = state
        key = _random.fold(keys, count)
        words = _random.bits(key[:, None], jnp.arange(6)[:, None])
        shared = _random.bits(key[:, 0], jnp.arange(6, 9))
        first, other = _random.below(shared[:2], units * stations)
        # Half of the pairs are at one station, where one can take the time that the other frees.
        second = jnp.where(shared[2] >> 31, other - other % stations + first % stations, other)
        kind = jnp.where(count > 0, _random.uniform(words[0]), 2)
        changes = kind < 0.9, (kind < 0.5) & (second != first)
        before = [tables[0][operation] for operation in (first, second)]
        after = []
        for operation, change, word, old in zip(
            (first, second), changes, words[1:3], before, strict=True
        ):
            new = (_random.uniform(word) ** 3 * modes.sizes[operation]).astype(jnp.int32)
            after.append(jnp.where(change, new, old))
        tables = put(put(tables, second, after[1]), first, after[0])
        source, target = _random.below(words[3:5], units)
        order = _moved(chains.order, source, jnp.where((kind > 0.8) & (kind < 1), target, source))

        _, cost, time, hazard = (table.reshape(units, stations, width) for table in tables)
        length = makespan(jnp.take_along_axis(time, order[:, None], 0, mode="clip"), bays)
        use = chains.figures[3:]
        for operation, change, old, new in zip(
            (first, second), changes, before, after, strict=True
        ):
            mode_use = modes.use[operation]
            use += (
                change[:, None]
                * (mode_use.take(new, 0, mode="clip") - mode_use.take(old, 0, mode="clip"))
            ).T
        figures = jnp.vstack([cost.sum((0, 1)), -_log_odds(structure, hazard.sum(1)), length, use])
        rise = (chains.prices * (excess(figures) - excess(chains.figures))).sum(0)
        temperature = goals.temperature * _COOLING ** (-count / span[2])
        accept = (rise <= -temperature * jnp.log(_random.uniform(words[5]))) | (count == 0)

        value = jnp.where(minimised, figures, 0).sum(0)
        record = (minimised | (figures <= limits)).all(0) & (value < chains.best)
        best_choices = jnp.where(record, tables[0], chains.best_choices)
        tables = put(tables, second, jnp.where(accept, after[1], before[1]))
        tables = put(tables, first, jnp.where(accept, after[0], before[0]))
        figures = jnp.where(accept, figures, chains.figures)
        prices = chains.prices * jnp.where(figures > limits, rise_of, fall_of)
        prices = jnp.where(
            minimised, goals.prices, jnp.clip(prices, goals.prices / 100, goals.prices * 1e4)
        )
        return Chains(
            chains.choices,
            jnp.where(accept, order, chains.order),
            figures,
            prices,
            jnp.where(record, value, chains.best),
            best_choices,
            jnp.where(record, order, chains.best_order),
        ), tables

    tables = chains.choices, *(jnp.take_along_axis(t, chains.choices, 1) for t in modes[:3])
    use = jnp.take_along_axis(modes.use, chains.choices[..., None], 1).sum(0).T
    chains = chains._replace(figures=jnp.vstack([chains.figures[:3], use]))
    chains, tables = jax.lax.fori_loop(span[0], span[1], step, (chains, tables))
    return chains._replace(choices=tables[0])
