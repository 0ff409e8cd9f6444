"""What it costs to take a spare for a part that still works: a failed one may then have to wait."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfleet._core import highest, loops, summed
from jaxfleet.campaigns._world import Break, World
from jaxfleet.instance import FIRST_RESOURCE, TINY_32, Instance

_BREAKS = 6  # Waits further ahead than this are not counted.
_HALVINGS = 8  # of the range of a price


def _at_least(count: Array, mean: Array) -> Array:
    """The chance that a Poisson number reaches a count, by Wilson and Hilferty's cube root."""
    count = jnp.maximum(count, 1)
    return jax.scipy.special.ndtr(3 * count**0.5 * (jnp.cbrt(mean / count) - 1 + 1 / (9 * count)))


def spare_charges(
    instance: Instance, gain: Array, cost_of_waiting: Array, now: Break, world: World
) -> Float[Array, "level component"]:
    """What each level is charged for the stocks that it takes, unless it mends a part.

    A stock's price is that of its last piece that is taken, where each job takes it that has a
    higher ``gain``. That piece is missing at the breaks until it is replaced, and at each a failed
    part may wait for it, at the ``cost_of_waiting`` of its component.
    """
    stores, slots = world.stores, slice(FIRST_RESOURCE, FIRST_RESOURCE + len(world.to_mend))
    stocks = slice(FIRST_RESOURCE, FIRST_RESOURCE + len(stores.is_stock))
    instance = replace(instance, use=instance.use[slots], drawn_on=instance.drawn_on[slots])
    down, use, needed = instance.survival[0] == 0, instance.use.swapaxes(0, 1), world.to_mend

    def by_stock(amounts: Array) -> Array:
        return instance.totals(amounts)[stocks]

    def at_slots(prices: Array) -> Array:
        return instance.at_slots(jnp.zeros_like(instance.capacity).at[stocks].set(prices))

    failures = needed * jnp.where(down, 0, instance.failure[0])
    demand = by_stock(failures)
    at_stake = stores.is_stock * by_stock(failures * cost_of_waiting) / (demand + TINY_32)
    later = jnp.arange(1, _BREAKS + 1)[:, None]
    missing = (later < stores.lead_time) & (later <= now.left)
    shelf = jnp.minimum(instance.capacity[stocks], 1 / TINY_32**0.5)
    # What is on order brings the shelf back to its first stock, a share at each break.
    assert world.fleet.available is not None
    on_order = jnp.maximum(jnp.minimum(world.fleet.available, 1 / TINY_32**0.5) - shelf, 0)
    coming = stores.delivered + on_order / jnp.maximum(stores.lead_time - 1, 1)
    shelves = shelf + later * coming - by_stock(needed * down)

    def price_of_piece(number: Array) -> Array:
        waits = missing * _at_least(shelves - number + 1, later * demand)
        return at_stake * waits.sum(0)

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        pays = ~down & (gain[:, None] > at_slots(middle) * use)
        enough = price_of_piece(by_stock(highest(pays * use))) <= middle
        return jnp.where(enough, ends[0], middle), jnp.where(enough, middle, ends[1])

    ends = price_of_piece(jnp.ones_like(shelf)), price_of_piece(shelf)
    prices = loops.fori_loop(0, _HALVINGS, halve, ends)[1]
    return ~down * summed(at_slots(prices)[:, None] * instance.use)
