"""The price that each unit should plan at, given what its survival is worth to the fleet.

To first order, a pool's chance depends on the sum over its units of log(survival + tilt * failure).
The tilt is 0 for units in series. Otherwise it is the saddle point, at which the tilted number of
failures is the number that decides. Where it is large, it pays to give some units up.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfleet._core import loops
from jaxfleet.model import Chance, Structure, fleet_chance, pool_chances
from jaxfleet.solve.quick._choice import DEAD, bisected, chance_of, first_best, ordinal, picked
from jaxfleet.solve.quick._goal import Goal

LOG_PRICES = 60.0
"""Prices lie within e to the plus or minus this, and tilts within its root."""

_HALVINGS = 12  # of that range, to about 3%
_ROUNDS = 3  # Each takes its tilts from the plan before.
_FIRST_TILT = 0.95  # Pools of many units have theirs near 1.


class Pools:
    """A fleet's pools, with each unit's cost and log-survival on a ladder of falling prices."""

    def __init__(
        self,
        structure: Structure,
        cost: Float[Array, "rung unit"],
        value: Float[Array, "rung unit"],
    ) -> None:
        self._structure, self._cost, self._value = structure, cost, jnp.maximum(value, DEAD)
        pools, units = structure.pools, len(structure.unit_types)
        self._pool, self._needed = np.zeros(units, np.int32), np.zeros(units, bool)
        for index, (members, required) in enumerate(pools):
            self._pool[list(members)], self._needed[list(members)] = index, required > 0
        self._sizes = np.array([len(pool.units) for pool in pools])
        self._spares = self._sizes - np.array([pool.required for pool in pools])
        self._in_series = (self._spares == 0)[self._pool]
        self._ends = jnp.full(len(pools), LOG_PRICES, cost.dtype)

    def unit_prices(self, goal: Goal) -> Float[Array, " unit"]:
        """The logarithm of each unit's price of log-survival, for a plan near the goal."""

        def one_round(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            tilt, tilted = state[0], self._tilted(state[0])

            def far_enough(log_price: Array) -> Array:
                cost, value = self._chosen(tilted, self._pool_prices(tilted, tilt, log_price))
                return goal.far_enough(cost.sum(), fleet_chance(self._structure, chance_of(value)))

            log_price = bisected(far_enough, self._ends[0], -self._ends[0], _HALVINGS)[1]
            by_pool = self._pool_prices(tilted, tilt, log_price)
            value = self._chosen(tilted, by_pool)[1]
            prices = by_pool[self._pool] + jnp.log(self._per_value(chance_of(value), tilt)) - value
            return self._saddle_point(chance_of(value)), prices

        first = jnp.full(len(self._pool), _FIRST_TILT, self._cost.dtype)
        prices = loops.fori_loop(0, _ROUNDS, one_round, (first, first))[1]
        return jnp.where(self._needed, prices, np.inf)

    def _tilted(self, tilt: Array) -> Array:
        survival, failure = chance_of(self._value)
        change = (tilt - 1) * failure
        logged = jnp.where(change > -0.5, jnp.log1p(change), jnp.log(survival + tilt * failure))
        tilted = jnp.where(tilt == 1, -failure, logged / (1 - tilt))
        return jnp.where(self._in_series, self._value, tilted)

    def _per_value(self, units: Chance, tilt: Array) -> Array:
        """The survival that a unit gains for a unit of tilted value."""
        return units.survival + jnp.where(self._in_series, 0, tilt * units.failure)

    def _chosen(self, tilted: Array, log_prices: Array) -> tuple[Array, Array]:
        """Each unit's cost and log-survival on its best rung at its pool's price."""
        price, extra = jnp.exp(log_prices)[self._pool], self._cost - self._cost[0]
        rung = first_best(ordinal(tilted - price * extra)) * self._needed
        return picked(self._cost, rung), picked(self._value, rung)

    def _pool_prices(self, tilted: Array, tilt: Array, log_price: Array) -> Array:
        """Those at which money buys every pool the same log-capability, at the fleet's price."""
        if len(self._sizes) == 1:
            return log_price[None]

        def too_low(pool_price: Array) -> Array:
            units = chance_of(self._chosen(tilted, pool_price)[1])
            gain = self._per_value(units, tilt)
            chance, slope = jax.jvp(
                lambda units: pool_chances(self._structure, units).survival,
                (units,),
                (Chance(gain, -gain),),
            )
            worth = jnp.where(chance > np.exp(DEAD / 2), slope / (self._sizes * chance), np.inf)
            return pool_price + jnp.where(self._spares == 0, 0, jnp.log(abs(worth))) < log_price

        return bisected(too_low, self._ends, -self._ends, _HALVINGS)[1]

    def _saddle_point(self, units: Chance) -> Array:
        def too_many(log_tilt: Array) -> Array:
            weighted = jnp.exp(log_tilt)[self._pool] * units.failure
            failures = weighted / (units.survival + weighted)
            return jax.ops.segment_sum(failures, self._pool, len(self._sizes)) > self._spares + 0.5

        log_tilt = bisected(too_many, -self._ends / 2, self._ends / 2, _HALVINGS)[0]
        return jnp.exp(log_tilt)[self._pool]
