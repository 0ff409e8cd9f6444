"""The one rule that grants work: job by job, for as long as every limit lasts."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core import _loops
from jaxfleet._core._folds import at_row, highest, where_highest
from jaxfleet.model._steps import Steps
from jaxfleet.planning.prices._tables import Stock, Table, least_work, totals, with_more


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

    A visit takes the largest ``whole`` of its jobs at least, though the stock counts only each
    one's ``share``. The excess is charged to each ``resource`` of the visit.
    """

    visit: Int[Array, " component"]
    whole: Float[Array, "level component"]
    share: Float[Array, "level component"]
    resource: Int[Array, "place component"]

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

    def charged_slots(self, stock: Stock) -> Bool[Array, "slot component"]:
        """Which slots of a stock bear the excess."""
        return (stock.resource[:, None] == self.resource).any(1)

    def unshared(self, stock: Stock) -> Stock:
        """The stock if each job were a visit of its own. Whatever fits that is granted."""
        excess = self.charged_slots(stock)[:, None] * jnp.maximum(self.whole - self.share, 0)
        return stock._replace(amount=stock.amount + excess)


class Supply(NamedTuple):
    """What a break has, and what each level takes of it. One that is not allowed costs ``inf``."""

    cost: Float[Array, "level component"]
    budget: Float[Array, ""]
    stock: Stock | None
    visits: Visits | None = None


def request_for(levels: Int[Array, " component"], table: Table) -> Request:
    """The request for just this plan, with the jobs first that take off the most risk."""
    chosen = jnp.arange(len(table.cost))[:, None] == levels
    rank = jnp.where(chosen, jnp.zeros_like(table.cost), -jnp.inf)
    return Request(rank, table.failure[0] - at_row(table.failure, levels))


def _counted(supply: Supply) -> tuple[Stock, Float[Array, " resource"]]:
    """The stock and the money in exact steps, and what an amount of 1 of each is counted as."""
    cost = jnp.where(supply.cost < jnp.inf, supply.cost, 0)
    stock = with_more(supply.stock, cost[None], supply.budget)
    return stock.in_steps(), Steps.of(stock.available).unit


def slack_of(supply: Supply, levels: Int[Array, " component"]) -> Float[Array, " resource"]:
    """What a plan leaves of each resource and then of the money, in steps; below 0 if overdrawn."""
    stock, unit = _counted(supply)
    if (visits := supply.visits) is None:
        return stock.slack(levels)
    excess = jnp.broadcast_to(visits.excess(levels), visits.resource.shape)
    return stock.slack(levels) - unit * totals(excess, visits.resource, len(unit))


def granted(supply: Supply, request: Request) -> Int[Array, " component"]:
    """The levels that are done: all that is asked for if it fits, and else job by job.

    A component that gets none of the levels that it asks for has its mandatory work, or none.
    Nothing is overdrawn unless that work alone overdraws it.
    """
    rank = jnp.where(supply.cost < jnp.inf, request.rank, -jnp.inf)
    least, asks = least_work(supply.cost, supply.stock), highest(rank) > -jnp.inf
    everything = jnp.where(asks, where_highest(rank), least)
    enough = (slack_of(supply, everything) >= 0).all()
    (stock, unit), visits = _counted(supply), supply.visits

    def grant(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        waiting, levels, slack = state
        part = waiting.argmax()
        resource, amount = stock.resource[:, part], stock.amount[:, :, part]
        if visits is not None:
            weight = visits.charged_slots(stock)[:, part] * unit[resource]
            amount += weight[:, None] * visits.excess_by_level(levels, part)
        change = amount - amount[:, least[part], None]
        fits = (change <= jnp.maximum(slack[resource], 0)[:, None]).all(0)
        possible = jnp.where(fits, rank[:, part], -jnp.inf)
        level = jnp.where(highest(possible) > -jnp.inf, where_highest(possible), least[part])
        slack = slack.at[resource].add(-change[:, level])
        return waiting.at[part].set(-jnp.inf), levels.at[part].set(level), slack

    waiting = jnp.where(~enough & (everything != least), request.urgency, -jnp.inf)
    start = waiting, least, slack_of(supply, least)
    _, levels, _ = _loops.while_loop(lambda state: state[0].max() > -jnp.inf, grant, start)
    return jnp.where(enough, everything, levels)
