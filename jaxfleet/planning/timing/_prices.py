"""Plans that keep every station's load within its capacity, found by pricing station time.

With a price on cost and one on each station's time, every stay chooses its job alone. A station's
load falls as its price rises, and the cost as its own does, so nested bisections find the prices.
With many units, the makespan is little more than the heaviest load, and these plans are near best.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfleet.planning.timing._jobs import Jobs

_PROMISING = 24
_BISECTIONS = 15
_SPAN = 12.0


def _lowest_price(fits: Callable[[Array], Bool[Array, "..."]], guess: Array) -> Array:
    """The lowest price that ``fits``, within a factor of exp(_SPAN) of a guess."""

    def halve(step: Array, high: Array) -> Array:
        middle = high * jnp.exp(-_SPAN * 0.5**step)
        return jnp.where(fits(middle), middle, high)

    return jax.lax.fori_loop(0, _BISECTIONS, halve, guess * jnp.exp(_SPAN))


@partial(jax.jit, static_argnums=0)
def priced(
    stations: int,
    jobs: Jobs,
    weight: Float[Array, "unit plan"],
    budget: Float[Array, " plan"],
    capacity: Float[Array, "station plan"],
) -> Int[Array, "stay plan"]:
    """Each stay's job. ``weight`` is what each unit's hazard takes off the log-odds of success."""
    cost, time, hazard = (
        jnp.asarray(table)[:, :_PROMISING].T.reshape(_PROMISING, -1, stations, 1)
        for table in jobs[:3]
    )
    gain = jnp.mean(weight.mean(0) * jnp.minimum(jnp.ptp(hazard, axis=0), 1), (0, 1)) + 1e-200

    def chosen(table: Array, on_cost: Array, on_time: Array) -> Array:
        def try_job(job: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
            loss = weight[:, None] * hazard[job] + on_cost * cost[job] + on_time * time[job]
            return jnp.minimum(loss, best[0]), jnp.where(loss < best[0], table[job], best[1])

        none = jnp.full((len(weight), *capacity.shape), jnp.inf)
        return jax.lax.fori_loop(0, _PROMISING, try_job, (none, none), unroll=8)[1]

    def time_prices(on_cost: Array) -> Array:
        guess = gain / (jnp.ptp(time, axis=0).mean(0) + 1e-100)
        return _lowest_price(lambda p: chosen(time, on_cost, p).sum(0) <= capacity, guess)

    def affordable(on_cost: Array) -> Array:
        return chosen(cost, on_cost, time_prices(on_cost)).sum((0, 1)) <= budget

    on_cost = _lowest_price(affordable, gain / (cost.max(0).mean() + 1e-100))
    choices = chosen(jnp.arange(_PROMISING, dtype=cost.dtype), on_cost, time_prices(on_cost))
    return choices.reshape(-1, len(budget)).astype(jnp.int32)
