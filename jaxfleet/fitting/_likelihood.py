"""The one likelihood of all fits, for all groups and many points of their parameters at once.

A stretch of running adds H(start) - H(end) at its virtual ages, and log h(end) if it ends in a
failure. Work multiplies the age by a factor, as in Kijima's model II. A group's histories lie end
to end, and that line is cut into lanes of one length, so that the cost is in proportion to the
events however unequal the groups and the histories are. Ages are in each group's own unit.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfleet.fitting._events import Work
from jaxfleet.fitting._logarithm import LEAST, log
from jaxfleet.fitting._start_ages import StartAges, Starts, start_ages
from jaxfleet.life import LogLaw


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
    """Stretches by their place in a lane, and lane. One of no ``weight`` only passes its age on."""

    group: Int[Any, " lane"]
    weight: Float[Any, "place lane"]
    fails: Bool[Any, "place lane"]
    ages: Ages | Chain


class Evidence(NamedTuple):
    """All that a fit rests on.

    Attributes:
        known: The stretches that begin at an age which follows from the log.
        starts: Those that do not, if there are any.
        gaps: For their groups, the times between events. There it is planned work that ``fails``.
    """

    known: Lanes
    starts: Starts | None
    gaps: Lanes | None


class Aged(NamedTuple):
    """What comes with a likelihood: each chained stretch's first age, and the unknown ages."""

    chained: Any
    starts: StartAges | None


def _terms(law: LogLaw, weight: Array, fails: Array, ages: Ages) -> Array:
    """What some stretches add to the log-likelihood."""
    ending = law.log_rate(ages.log_end)
    if ages.unseen is not None:
        # The chance of failing within an interval, less that of outlasting it, which follows below.
        within = law.between(ages.log_end, jnp.where(ages.unseen > 0, ages.unseen, 1))
        ending = jnp.where(ages.unseen > 0, within + jnp.log(-jnp.expm1(-within)), ending)
    terms = jnp.where(fails, ending, 0) - law.between(ages.log_end, ages.span)
    return jnp.where(weight > 0, weight * terms, 0)


def _for_points(tree: Any) -> Any:
    return jax.tree.map(lambda array: array[..., None], tree)


def _of_fixed(lanes: Lanes, law: LogLaw) -> Float[Array, "group point"]:
    lane_law = LogLaw(*(figure[lanes.group] for figure in law))
    by_lane = _terms(lane_law, *_for_points((lanes.weight, lanes.fails, lanes.ages))).sum(0)
    return jax.ops.segment_sum(by_lane, lanes.group, len(law.shape))


def _of_chained(
    lanes: Lanes, law: LogLaw, factors: Array, inherited: Array | None
) -> tuple[Float[Array, "group point"], Float[Array, "place lane point"]]:
    """The log-likelihood, and the virtual age at the start of each stretch.

    Each step of the loops takes one place of all lanes, which is small enough to stay in the cache.
    """
    lane_law = LogLaw(*(figure[lanes.group] for figure in law))
    repair, service = factors[:, lanes.group]
    chain = _for_points(lanes.ages)

    def kept(stretch: Chain) -> Array:
        return jnp.where(
            stretch.work == Work.REPAIR, repair, (stretch.work == Work.SERVICE) * service
        )

    def first_age(before: Array, stretch: Chain) -> Array:
        if inherited is None:
            return before * kept(stretch)
        return jnp.where(
            stretch.inherits >= 0, inherited[stretch.inherits[:, 0]], before * kept(stretch)
        )

    # At a lane's end, the age is a share of the one that the lane begins with, and something more.
    def through(carry: tuple[Array, Array], stretch: Chain) -> Any:
        return (carry[0] * kept(stretch), first_age(carry[1], stretch) + stretch.length), None

    def add(carry: tuple[Array, Array], stretch: tuple[Array, Array, Chain]) -> Any:
        weight, fails, link = stretch
        age = first_age(carry[0], link)
        log_end, start = log(age + link.length), age + link.unwatched
        ages = Ages(log_end, jnp.where(start > LEAST, log_end - log(start), jnp.inf))
        return (age + link.length, carry[1] + _terms(lane_law, weight, fails, ages)), age

    none = jnp.zeros_like(repair)
    whole, _ = jax.lax.scan(through, (none + 1, none), chain)
    _, begins = jax.lax.scan(lambda age, lane: (age * lane[0] + lane[1], age), none[0], whole)
    stretches = *_for_points((lanes.weight, lanes.fails)), chain
    (_, by_lane), first_ages = jax.lax.scan(add, (begins, none), stretches)
    return jax.ops.segment_sum(by_lane, lanes.group, len(law.shape)), first_ages


def log_likelihood(
    evidence: Evidence, points: Float[Array, "parameter group point"]
) -> tuple[Float[Array, "group point"], Aged]:
    """In the groups' own units, and without the constant that those add."""
    known, starts, gaps = evidence
    life, work = LogLaw(*points[: Parameter.REPAIR]), LogLaw(*points[Parameter.WORK_SHAPE :])
    is_chained = isinstance(known.ages, Chain)
    factors = points[Parameter.REPAIR : Parameter.WORK_SHAPE] if is_chained else None

    total, started = jnp.zeros_like(life.shape), None
    if starts is not None:
        started, weight = start_ages(starts, life, factors, work), starts.weight[:, None]
        terms = jnp.where(weight > 0, weight * started.log_likelihood, 0)
        total += jax.ops.segment_sum(terms, starts.group, len(total))
    if gaps is not None:
        total += _of_fixed(gaps, work)
    if factors is None:
        return total + _of_fixed(known, life), Aged(None, started)
    # The later stretches take the mean of the ages that the first one allows.
    later, first_ages = _of_chained(known, life, factors, None if started is None else started.mean)
    return total + later, Aged(first_ages, started)


def with_derivatives(
    evidence: Evidence, at: Float[Array, "parameter group"], pairs: Int[Array, "pair 2"]
) -> tuple[Float[Array, "pair 3 group"], Aged]:
    """For each pair of parameters: the value, its slope in the first, and its curvature in both.

    Groups share no parameter, so one tangent serves them all. Here a factor is given by an angle,
    whose sine squared it is, so that 0 and 1 can be reached as any other value.
    """

    def value(at: Array) -> tuple[Array, Aged]:
        rows = slice(Parameter.REPAIR, Parameter.WORK_SHAPE)
        total, aged = log_likelihood(evidence, at.at[rows].set(jnp.sin(at[rows]) ** 2)[..., None])
        return total[:, 0], aged

    def of_pair(pair: Array) -> tuple[Array, Aged]:
        one_way, other_way = (jnp.arange(len(at))[:, None] == pair[:, None, None]) + 0 * at

        def slope(at: Array) -> tuple[Array, tuple[Array, Aged]]:
            total, change, aged = jax.jvp(value, (at,), (one_way,), has_aux=True)
            return change, (total, aged)

        change, curvature, (total, aged) = jax.jvp(slope, (at,), (other_way,), has_aux=True)
        return jnp.stack([total, change, curvature]), aged

    return jax.vmap(of_pair, out_axes=(0, None))(pairs)
