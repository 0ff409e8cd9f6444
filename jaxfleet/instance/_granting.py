"""The one rule that grants work: job by job, for as long as every limit lasts."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core import at_row, highest, loops, where_highest
from jaxfleet.instance._instance import Instance
from jaxfleet.instance._of_fleet import least_work


class Request(NamedTuple):
    """The work that a policy or a planner asks for.

    Attributes:
        rank: A component gets its level of the highest rank that still fits. A level that is not
            asked for has minus infinity.
        urgency: The most urgent component is served first, and equal ones in their order.
        deferred: The levels that a planner would ask for if there were spares, and else 0. They
            are not granted, but a campaign orders for them.
    """

    rank: Float[Array, "level component"]
    urgency: Float[Array, " component"]
    deferred: Int[Array, " component"] | None = None


class Visits(NamedTuple):
    """What the jobs of one visit to a bay or a station take beyond the sum of their loads.

    A visit takes the largest ``whole`` of its jobs at least, though the instance counts only each
    one's ``share``. The excess is charged to each ``capacity`` of the visit.
    """

    visit: Int[Array, " component"]
    whole: Float[Array, "level component"]
    share: Float[Array, "level component"]
    capacity: Int[Array, "place component"]

    def excess(self, levels: Array) -> Float[Array, " component"]:
        """That of each visit, in equal parts for its components."""
        count = len(levels)
        whole = jax.ops.segment_max(at_row(self.whole, levels), self.visit, count)
        shares = jax.ops.segment_sum(at_row(self.share, levels), self.visit, count)
        sizes = jax.ops.segment_sum(jnp.ones(count, shares.dtype), self.visit, count)
        return jnp.maximum(whole - shares, 0)[self.visit] / sizes[self.visit]

    def excess_by_level(self, levels: Array, part: Array) -> Float[Array, " level"]:
        """That of one component's visit, at each level that the component might take."""
        others = (self.visit == self.visit[part]) & (jnp.arange(len(levels)) != part)
        whole = jnp.where(others, at_row(self.whole, levels), 0).max()
        shares = jnp.where(others, at_row(self.share, levels), 0).sum()
        excess = jnp.maximum(whole, self.whole[:, part]) - (shares + self.share[:, part])
        return jnp.maximum(excess, 0)

    def charged_slots(self, instance: Instance) -> Bool[Array, "slot component"]:
        """Which slots of an instance bear the excess."""
        return (instance.drawn_on[:, None] == self.capacity).any(1)

    def unshared(self, instance: Instance) -> Instance:
        """The instance if each job were a visit of its own. Whatever fits that is granted."""
        excess = self.charged_slots(instance)[:, None] * jnp.maximum(self.whole - self.share, 0)
        return replace(instance, use=instance.use + excess)


def request_for(levels: Int[Array, " component"], instance: Instance) -> Request:
    """The request for just this plan, with the jobs first that take off the most risk."""
    asked = jnp.arange(len(instance.failure))[:, None] == levels
    rank = jnp.where(asked, jnp.zeros_like(instance.failure), -jnp.inf)
    return Request(rank, instance.failure[0] - at_row(instance.failure, levels))


def slack_of(
    instance: Instance, levels: Int[Array, " component"], visits: Visits | None = None
) -> Float[Array, " capacity"]:
    """What a plan leaves of each capacity, in steps; below 0 if it is overdrawn."""
    counted, unit = instance.in_steps()
    slack = counted.capacity - counted.totals(counted.taken(levels))
    if visits is None:
        return slack
    excess = jnp.broadcast_to(visits.excess(levels), visits.capacity.shape)
    return slack - unit * jnp.zeros_like(slack).at[visits.capacity].add(excess)


def granted(
    instance: Instance, request: Request, visits: Visits | None = None
) -> Int[Array, " component"]:
    """The levels that are done: all that is asked for if it fits, and else job by job.

    A component that gets none of the levels that it asks for has its mandatory work, or none.
    Nothing is overdrawn unless that work alone overdraws it.
    """
    rank = jnp.where(instance.allowed, request.rank, -jnp.inf)
    least, asks = least_work(instance), highest(rank) > -jnp.inf
    everything = jnp.where(asks, where_highest(rank), least)
    enough = (slack_of(instance, everything, visits) >= 0).all()
    counted, unit = instance.in_steps()

    def grant(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        waiting, levels, slack = state
        part = waiting.argmax()
        drawn_on, amount = counted.drawn_on[:, part], counted.use[:, :, part]
        if visits is not None:
            weight = visits.charged_slots(counted)[:, part] * unit[drawn_on]
            amount += weight[:, None] * visits.excess_by_level(levels, part)
        change = amount - amount[:, least[part], None]
        fits = (change <= jnp.maximum(slack[drawn_on], 0)[:, None]).all(0)
        possible = jnp.where(fits, rank[:, part], -jnp.inf)
        level = jnp.where(highest(possible) > -jnp.inf, where_highest(possible), least[part])
        slack = slack.at[drawn_on].add(-change[:, level])
        return waiting.at[part].set(-jnp.inf), levels.at[part].set(level), slack

    waiting = jnp.where(~enough & (everything != least), request.urgency, -jnp.inf)
    start = waiting, least, slack_of(instance, least, visits)
    _, levels, _ = loops.while_loop(lambda state: state[0].max() > -jnp.inf, grant, start)
    return jnp.where(enough, everything, levels)
