"""The Weibull law in the form that a fit needs: in the logarithms of ages and of a hazard.

The hazard at age t is exp(log_hazard) · t^(shape - 1). A likelihood is concave in those two
numbers, and they stay finite where the scale, which they stand for, would overflow.
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

_SMALL_GROWTH = 0.005  # Up to this, five terms of a series are right to float64's precision.
_MOST_LOG_HAZARD = 50.0  # Sums of such hazards, and their squares, stay finite.


class LogLaw(NamedTuple):
    """Weibull lives, by their shape and the logarithm of their hazard at an age of 1."""

    shape: Any
    log_hazard: Any

    @classmethod
    def of(cls, shape: Any, log_scale: Any) -> Self:
        """On the host."""
        return cls(shape, np.log(shape) - shape * log_scale)

    @property
    def log_scale(self) -> Any:
        """On the host."""
        return (np.log(self.shape) - self.log_hazard) / self.shape

    def log_rate(self, log_age: Array) -> Array:
        """The logarithm of the hazard at an age."""
        return self.log_hazard + (self.shape - 1) * log_age

    def cumulative(self, log_age: Array) -> Array:
        """H, the hazard that is borne from new up to an age."""
        exponent = jnp.minimum(self.log_hazard + self.shape * log_age, _MOST_LOG_HAZARD)
        return jnp.exp(exponent) / self.shape

    def between(self, log_end: Array, span: Array) -> Array:
        """H(end) - H(start), with no cancellation. ``span`` is log(end / start), or infinite."""
        from_new = span == jnp.inf
        growth = self.shape * jnp.where(from_new, 1, span)
        # This is -expm1(-growth), which XLA does not vectorise in float64.
        series = growth * (1 - growth / 2 * (1 - growth / 3 * (1 - growth / 4 * (1 - growth / 5))))
        share = jnp.where(growth < _SMALL_GROWTH, series, 1 - jnp.exp(-growth))
        return self.cumulative(log_end) * jnp.where(from_new, 1, share)

    def log_age_at(self, cumulative: float) -> Array:
        """The logarithm of the age by which so much hazard is borne."""
        return (jnp.log(cumulative * self.shape) - self.log_hazard) / self.shape
