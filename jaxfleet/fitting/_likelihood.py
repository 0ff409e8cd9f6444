"""The one likelihood of all fits, for all groups and many points of their parameters at once.

A stretch of running adds H(start) - H(end) at its virtual ages, and log h(end) if it ends in a
failure. Work multiplies the age by a factor, as in Kijima's model II. A group's histories lie end to
end, and that line is cut into lanes of one length, so that the cost is in proportion to the events
however unequal the groups and the histories are. Ages are in each group's own unit.
"""

from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfleet.fitting._events import Work
from jaxfleet.fitting._logarithm import LEAST, log
from jaxfleet.fitting._start_ages import StartAges, Starts, start_ages
from jaxfleet.life._log_form import LogLaw


class Parameter(IntEnum):
    """The rows of a point: the life, the two factors, and the law of the time to planned work."""

    SHAPE = 0
    LOG_HAZARD = 1
    REPAIR = 2
    SERVICE = 3
    WORK_SHAPE = 4
    WORK_LOG_HAZARD = 5


class Ages(NamedTuple):
    """The logarithm of each stretch's last age, and of that over its first watched age.

    ``unseen`` is that of the last age over the one last seen working; ``None`` if all are the same.
    """

    log_end: Any
    span: Any
    unseen: Any = None


class Chain(NamedTuple):
    """Stretches whose ages depend on the factors.

    ``inherits`` is the place among the ``Starts`` of a first stretch of unknown age, and else -1.
    """

    work: Int[Any, "place lane"]
    length: Float[Any, "place lane"]
    unwatched: Float[Any, "place lane"]
    inherits: Any


class Lanes(NamedTuple):
    """Stretches by their place in a lane, and lane. Those of no ``weight`` only pass their age on."""

    group: Int[Any, " lane"]
    weight: Float[Any, "place lane"]
    fails: Bool[Any, "place lane"]
    ages: Ages | Chain


class Evidence(NamedTuple):
    """All that a fit rests on.

    Attributes:
        known: The stretches that begin at an age which follows from the log.
        starts: Those that do not, if there are any.
        gaps: For their groups, the times from one event to the next; planned work is what ``fails``.
    """

    known: Lanes
    starts: Starts | None
    gaps: Lanes | None


class Aged(NamedTuple):
    """What comes with a likelihood: the age at which each chained stretch starts, and the starts."""

    chained: Any
    starts: StartAges | None


def _first_ages(chain: Chain, factors: Array, inherited: Array | None) -> Array:
    """By place, lane and point, the virtual age at the start of each stretch."""
    work, length = chain.work[..., None], chain.length[..., None]
    kept = (work == Work.REPAIR) * factors[0] + (work == Work.SERVICE) * factors[1]
    given = jnp.zeros_like(length)
    if inherited is not None:
        given = jnp.where(chain.inherits[..., None] >= 0, inherited[chain.inherits], 0)

    # Along a lane, the age is a share of the one that the lane begins with, and something more.
    def along(carry: tuple[Array, Array], stretch: tuple[Array, ...]) -> Any:
        share, more = carry[0] * stretch[0], carry[1] * stretch[0] + stretch[1]
        return (share, more + stretch[2]), (share, more)

    ones = jnp.ones_like(kept[0])
    whole, (share, more) = jax.lax.scan(along, (ones, 0 * ones), (kept, given, length))
    _, begins = jax.lax.scan(lambda age, lane: (age * lane[0] + lane[1], age), 0 * ones[0], whole)
    return share * begins + more


def _logged(chain: Chain, first_ages: Array) -> Ages:
    log_end = log(first_ages + chain.length[..., None])
    start = first_ages + chain.unwatched[..., None]
    return Ages(log_end, jnp.where(start > LEAST, log_end - log(start), jnp.inf))


def _of_lanes(lanes: Lanes, ages: Ages, law: LogLaw) -> Float[Array, "group point"]:
    own, weight = LogLaw(*(figure[lanes.group] for figure in law)), lanes.weight[..., None]
    ending = own.log_rate(ages.log_end)
    if ages.unseen is not None:
        # The chance of failing in an interval, given that the part would not outlast it either way.
        within = own.between(ages.log_end, jnp.where(ages.unseen > 0, ages.unseen, 1))
        ending = jnp.where(ages.unseen > 0, within + jnp.log(-jnp.expm1(-within)), ending)
    terms = jnp.where(lanes.fails[..., None], ending, 0) - own.between(ages.log_end, ages.span)
    by_lane = jnp.where(weight > 0, weight * terms, 0).sum(0)
    return jax.ops.segment_sum(by_lane, lanes.group, len(law.shape))


def log_likelihood(
    evidence: Evidence, points: Float[Array, "parameter group point"]
) -> tuple[Float[Array, "group point"], Aged]:
    """In the groups' own units, and without the constant that those add."""
    known, starts, gaps = evidence
    life, work = LogLaw(*points[: Parameter.REPAIR]), LogLaw(*points[Parameter.WORK_SHAPE :])
    chain = known.ages if isinstance(known.ages, Chain) else None
    factors = None if chain is None else points[Parameter.REPAIR : Parameter.WORK_SHAPE]
    for_points = partial(jax.tree.map, lambda array: array[..., None])

    total, started, first_ages = jnp.zeros_like(life.shape), None, None
    if starts is not None:
        started, weight = start_ages(starts, life, factors, work), starts.weight[:, None]
        terms = jnp.where(weight > 0, weight * started.log_likelihood, 0)
        total += jax.ops.segment_sum(terms, starts.group, len(total))
    if gaps is not None:
        total += _of_lanes(gaps, for_points(gaps.ages), work)
    if chain is None or factors is None:
        ages = for_points(known.ages)
    else:
        # A later stretch takes the age that the first one makes likeliest on average.
        first_ages = _first_ages(chain, factors[:, known.group], started and started.mean)
        ages = _logged(chain, first_ages)
    return total + _of_lanes(known, ages, life), Aged(first_ages, started)


def with_derivatives(
    evidence: Evidence,
    at: Float[Array, "parameter group"],
    one_way: Float[Array, " parameter"],
    other_way: Float[Array, " parameter"],
) -> tuple[Float[Array, "3 group"], Aged]:
    """The log-likelihood, its slope one way, and the slope of that the other way.

    Groups share no parameter, so one tangent serves them all. Here a factor is given by an angle,
    whose sine squared it is, so that 0 and 1 can be reached as any other value.
    """

    def value(at: Array) -> tuple[Array, Aged]:
        rows = slice(Parameter.REPAIR, Parameter.WORK_SHAPE)
        total, aged = log_likelihood(evidence, at.at[rows].set(jnp.sin(at[rows]) ** 2)[..., None])
        return total[:, 0], aged

    def slope(at: Array) -> tuple[Array, tuple[Array, Aged]]:
        total, change, aged = jax.jvp(value, (at,), (one_way[:, None] + 0 * at,), has_aux=True)
        return change, (total, aged)

    way = other_way[:, None] + 0 * at
    change, curvature, (total, aged) = jax.jvp(slope, (at,), (way,), has_aux=True)
    return jnp.stack([total, change, curvature]), aged
