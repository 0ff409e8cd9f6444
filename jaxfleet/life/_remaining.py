"""The Weibull law of a part's remaining life: from its mean and spread, or from a reading of wear.

Everything here takes NumPy arrays or traced ones alike.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

USUAL_SPREAD = 0.2
"""The standard deviation of a remaining life over its mean, where none is given."""
GAUGE_ERROR = 0.02
"""The standard deviation of a reading as a share of all the wear, where none is given."""
_UNEVENNESS = 0.08  # The standard deviation of the wear in one life, at a part's own mean rate.
_SPREADS = 0.01, 10.0  # Beyond these, float32 could not tell the shape.
_NEWTON_STEPS = 4
# The logarithms of a part's own life that are weighed: so many, up to this far beyond three
# standard deviations of its kind's.
_LIVES, _BEYOND = 161, 2.5
_SOON = 1e-12  # A life is never shorter.


def namespace_of(*arrays: Any) -> Any:
    """NumPy, or JAX's if any of the arrays is JAX's."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def _functions(*arrays: Any) -> tuple[Any, Any]:
    """That, and its special functions."""
    if (xp := namespace_of(*arrays)) is jnp:
        return xp, jax.scipy.special
    from scipy import special

    return xp, special


def _log_variance(special: Any, inverse_shape: Any) -> Any:
    """The logarithm of 1 plus a Weibull life's squared spread."""
    return special.gammaln(1 + 2 * inverse_shape) - 2 * special.gammaln(1 + inverse_shape)


def weibull_with(mean: Any, error: Any) -> tuple[Any, Any]:
    """The shape and the scale of the life that has this mean and standard deviation."""
    xp, special = _functions(mean, error)
    mean = xp.maximum(mean, _SOON)
    spread = xp.clip(error / mean, *_SPREADS)
    wanted = xp.log1p(spread**2)
    inverse = xp.sqrt(wanted * (1 + wanted / 2)) * 6**0.5 / np.pi
    for _ in range(_NEWTON_STEPS):
        slope = 2 * (special.digamma(1 + 2 * inverse) - special.digamma(1 + inverse))
        inverse = inverse - (_log_variance(special, inverse) - wanted) / slope
    return 1 / inverse, mean * xp.exp(-special.gammaln(1 + inverse))


def life_by_wear(worn: Any, error: Any, run: Any, shape: Any, scale: Any) -> tuple[Any, Any]:
    """The shape and the scale of the running until a part is worn out.

    It has ``run`` so far, and is read as ``worn`` to that share with some ``error``. Each part has
    its own life, which is lognormal with the mean and the spread of its kind's. It wears by
    uneven steps, at the rate of that life.
    """
    xp, special = _functions(worn, error, run, shape, scale)
    variance = _log_variance(special, 1 / shape)
    middle = xp.log(scale) + special.gammaln(1 + 1 / shape) - variance / 2
    offset = xp.linspace(-1, 1, _LIVES)[:, None] * (3 * xp.sqrt(variance) + _BEYOND)
    expected = run * xp.exp(-middle - offset)
    uneven = _UNEVENNESS**2 * expected
    noise = uneven + error**2
    fit = -(offset**2) / variance - (worn - expected) ** 2 / noise - xp.log(noise)
    weight = special.softmax(fit / 2, axis=0)
    # The true wear, given each life, is normal and short of the limit.
    unsure = xp.sqrt(uneven / noise * error**2 + _SOON)
    left = xp.maximum(1 - expected - uneven / noise * (worn - expected), -3 * unsure)
    above = xp.minimum(left / unsure, 10)
    mills = xp.exp(-(above**2) / 2 - special.log_ndtr(above)) / (2 * np.pi) ** 0.5
    mean_left = left + unsure * mills
    square_left = left * mean_left + unsure**2 + _UNEVENNESS**2 * mean_left
    mean = (weight * xp.exp(offset) * mean_left).sum(0)
    square = (weight * xp.exp(2 * offset) * square_left).sum(0)
    own_shape, share = weibull_with(mean, xp.sqrt(xp.maximum(square - mean**2, _SOON)))
    return own_shape, xp.exp(middle) * share
