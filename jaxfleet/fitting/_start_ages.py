"""The first stretch of a part whose age is unknown: its likelihood, and what it says of that age.

The part's place has been in use for some time, from new. Either nothing ever happened to it, and
the part is as old as that; or the last event was some time ago, with a density that follows from
the renewal equation. Planned work is an event too, with a Weibull law of its own for the time from
the event before. The likelihood is the mean over these cases, by Gauss's rule.

Where an event does not renew, it leaves the age that such events leave on average. That is exact
for factors of 0 and of 1.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet.fitting._logarithm import log
from jaxfleet.life import LogLaw

LONG_AGO = 1e9
"""In a group's own unit, the time in use of a place that has been so for longer than is known."""

NODES = 16  # For shapes up to 8, more change a fit by less than a hundredth of its errors.
_LAST_HAZARD = 10.0  # No time between events is taken to outlast this much hazard.
_STEPS = 40  # of the grid on which the renewal equation is solved
_SETTLED = 2.5  # After so many of the longest gaps, events are taken to come at a steady rate.
_LEAST_RATE = 1e-18  # Its square is a float32.
_LEAST_LOSS = 0.05  # In a place of unknown age, events take at least this share off the age.


class Starts(NamedTuple):
    """The first stretches of unknown age, and what the log shows of each group's events.

    Attributes:
        unit_age: How long the place had been in use when the stretch began.
        fails: Whether it ends in a failure, and ``planned`` in other work.
        has_planned: Whether the group has any planned work; ``None`` if none has.
        longest: The greatest ``unit_age`` of the group.
        gap: The mean time between its events.
        shares: Those of its events that are repairs, and services.
    """

    group: Int[Any, " start"]
    weight: Float[Any, " start"]
    unit_age: Float[Any, " start"]
    length: Float[Any, " start"]
    fails: Bool[Any, " start"]
    planned: Bool[Any, " start"]
    has_planned: Any
    longest: Float[Any, " group"]
    gap: Float[Any, " group"]
    shares: Float[Any, "2 group"]


class StartAges(NamedTuple):
    """By first stretch: its log-likelihood, and the mean and variance of its first age."""

    log_likelihood: Float[Array, "start point"]
    mean: Float[Array, "start point"]
    variance: Float[Array, "start point"]


def _renewal_rates(gap_hazard: Array) -> Array:
    """The renewal equation: by step of time from new, the mean number of events in that step.

    ``gap_hazard`` is that of the time between two events, at the middle of each step.
    """
    lasts = jnp.exp(-gap_hazard)
    gap = jnp.concatenate(
        [-jnp.expm1(-gap_hazard[:1]), lasts[:-1] * -jnp.expm1(-jnp.diff(gap_hazard, axis=0))]
    )

    def step(coming: Array, _: None) -> tuple[Array, Array]:
        now = coming[0] / (lasts[0] + _LEAST_RATE)
        return jnp.concatenate([(coming + now * gap)[1:], 0 * coming[:1]]), now

    rates = jax.lax.scan(step, gap, length=len(gap))[1]
    return jnp.concatenate([2 * rates[:1], rates[1:]])  # The first step is half as long.


def _at(table: Array, group: Array, place: Array) -> Array:
    """``table[place, group, point]``, along straight lines between whole places."""
    steps, groups, points = table.shape
    place = jnp.minimum(place, steps - 1)
    below = jnp.minimum(place.astype(jnp.int32), steps - 2)
    cell = (below * groups + group[:, None]) * points + jnp.arange(points, dtype=jnp.int32)
    low, high = (table.ravel().at[c].get(mode="clip") for c in (cell, cell + groups * points))
    return low + (place - below) * (high - low)


def _age_left(starts: Starts, factors: Array, time: Array) -> Array:
    """The virtual age after an event that comes when the place has been in use for some time."""
    kept = (starts.shares[..., None] * factors).sum(0)[starts.group]
    least_loss = jnp.where(starts.unit_age < LONG_AGO, 1 / LONG_AGO, _LEAST_LOSS)[:, None]
    steady = starts.gap[starts.group, None] / jnp.maximum(1 - kept, least_loss)
    return kept * jnp.minimum(time, steady.astype(time.dtype))


def start_ages(starts: Starts, life: LogLaw, factors: Array | None, work: LogLaw) -> StartAges:
    """For laws by group and point: that of the life, and that of the time to planned work."""
    group, unit_age, length = starts.group, starts.unit_age[:, None], starts.length[:, None]
    dtype, is_planned = life.shape.dtype, starts.has_planned is not None

    log_reach = life.log_age_at(_LAST_HAZARD)
    if is_planned:
        has_planned = starts.has_planned[:, None]
        sooner = jnp.minimum(log_reach, work.log_age_at(_LAST_HAZARD))
        log_reach = jnp.where(has_planned, sooner, log_reach)
        work = work._replace(log_hazard=jnp.where(has_planned, work.log_hazard, -LONG_AGO))
    reach = jnp.exp(log_reach.clip(-np.log(LONG_AGO), np.log(LONG_AGO) / 2))
    step = jnp.minimum(starts.longest[:, None], _SETTLED * reach) / _STEPS
    log_middles = log(step) + np.log(np.arange(_STEPS + 1) + 0.5).astype(dtype)[:, None, None]
    gap_hazard = life.cumulative(log_middles) + (work.cumulative(log_middles) if is_planned else 0)
    rates = _renewal_rates(gap_hazard)

    # The cases are on the first axis. The first is that of no event, and the others are the nodes.
    life, work = jax.tree.map(lambda figure: figure[group], (life, work))
    nodes, node_weights = np.polynomial.legendre.leggauss(NODES)
    # Young parts get more of the nodes: under a falling hazard, the density is steepest there.
    share, width = ((nodes + 1) / 2) ** 1.5, node_weights * ((nodes + 1) / 2) ** 0.5
    share, log_width = (
        np.append(1, x).astype(dtype)[:, None, None] for x in (share, np.log(width))
    )
    untouched = (np.arange(NODES + 1) == 0)[:, None, None]
    ago = jnp.where(untouched, unit_age, jnp.minimum(unit_age, reach[group])) * share
    age, borne = ago, jnp.zeros((), dtype)
    if factors is not None:
        left = _age_left(starts, factors, unit_age - ago)
        age, borne = ago + left, jnp.where(left > _LEAST_RATE, life.cumulative(log(left)), 0)

    log_end = log(age + length)
    before, after = life.cumulative(log(age)) - borne, life.cumulative(log_end) - borne
    ending = jnp.where(starts.fails[:, None], life.log_rate(log_end), 0)
    if is_planned:
        log_gap = log(ago + length)
        before, after = before + work.cumulative(log(ago)), after + work.cumulative(log_gap)
        ending += jnp.where(starts.planned[:, None], work.log_rate(log_gap), 0)

    log_density = log_width + log(_at(rates, group, (unit_age - ago) / step[group]) + _LEAST_RATE)
    # The nodes share the chance of any event between them, however coarse the grid is.
    log_touched = log(-jnp.expm1(-before[0]) + _LEAST_RATE)
    log_total = jax.nn.logsumexp((log_density - before)[1:], 0)
    terms = jnp.where(untouched, 0, log_density + log_touched - log_total) - after + ending
    highest = jax.lax.stop_gradient(terms.max(0))
    odds = jnp.exp(terms - highest)
    total = odds.sum(0)
    mean = (odds * age).sum(0) / total
    return StartAges(highest + log(total), mean, (odds * (age - mean) ** 2).sum(0) / total)
