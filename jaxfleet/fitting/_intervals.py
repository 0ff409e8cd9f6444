"""The Weibull likelihood where some failures are known only to lie between two ages.

Such a record adds log(exp(-H(working)) - exp(-H(time))). The scale then has no closed form, so the
search is over the logarithms of the shape and of H at the failures' typical age.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet._core._arrays import Floats, Mask
from jaxfleet.fitting._lbfgs import minimise
from jaxfleet.fitting._records import Records

_LARGEST_ERROR = 30.0  # of a logarithm. Beyond it the optimum is a ridge, and no point.


@jax.jit
def _maximise(
    ages: Array, failed: Array, weight: Array, group: Array, start: Array
) -> tuple[Array, ...]:
    """``ages`` are of entry, last seen working and the end; ``weight`` sums to 1 a failure."""
    logged = jnp.log(jnp.where(ages > 0, ages, 1))

    def losses(at: Array) -> Array:
        log_shape, at_one = at[group].T
        log_hazard = jnp.minimum(at_one + jnp.exp(log_shape) * logged, 300)
        entry, working, end = jnp.where(ages > 0, jnp.exp(log_hazard), 0)
        between = failed & (ages[1] < ages[2])
        within = jnp.log(-jnp.expm1(-jnp.where(between, end - working, 1))) - working
        own = entry + jnp.where(between, within, failed * (log_shape + log_hazard[2]) - end)
        return -jax.ops.segment_sum(weight * own, group, len(at))

    at, _, settled = minimise(losses, start)
    slopes = jax.grad(lambda own: losses(own).sum())
    curvature = jax.vmap(lambda way: jax.jvp(slopes, (at,), (way + 0 * at,))[1], out_axes=1)(
        jnp.eye(2)
    )
    return at, curvature, settled


def fit_intervals(records: Records, failures: Floats) -> tuple[Floats, Floats, list[Floats], Mask]:
    """By group: the shape, the log scale, the fields of ``Uncertainty``, and whether they hold."""
    group, count = records.group, np.maximum(failures, 1)
    weighted = records.parts * records.failed * np.log(np.where(records.failed, records.time, 1))
    log_typical = np.bincount(group, weighted, len(count)) / count
    ages = np.stack([records.entry, records.working, records.time]) / np.exp(log_typical)[group]
    start = np.column_stack(
        [0 * count, np.log(count / np.bincount(group, records.parts * ages[2]))]
    )
    with jax.enable_x64(True):
        found = _maximise(ages, records.failed, records.parts / count[group], group, start)
    (log_shape, at_typical), curvature, settled = (
        np.asarray(found[0]).T,
        *map(np.asarray, found[1:]),
    )
    shape, information = np.exp(log_shape), count[:, None, None] * curvature
    lever = information[:, 0, 1] / information[:, 1, 1]
    shape_error = (information[:, 0, 0] - lever * information[:, 0, 1]) ** -0.5
    errors = [log_typical + (lever - 1) / shape, shape_error, information[:, 1, 1] ** -0.5]
    return shape, log_typical - at_typical / shape, errors, settled & (shape_error < _LARGEST_ERROR)
