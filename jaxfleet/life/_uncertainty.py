"""The uncertainty of a fitted life: normal in the logarithms of its shape and of one hazard.

That hazard is the one at the pivot, the age at which the two errors are independent. Lives that are
drawn so agree with the number of failures seen, even where the scale is uncertain by orders of
magnitude. Lives that are normal in the logarithms of shape and scale do not.
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

_MOST_LOG_CHANGE = 40.0  # of a drawn scale from its estimate, which keeps it within float32


class Draws(NamedTuple):
    """Parameter sets drawn from a fit, along the first axis."""

    shape: Float[Array, "..."]
    scale: Float[Array, "..."]


class Uncertainty(NamedTuple):
    """Of some lives. The errors are standard errors of logarithms.

    Attributes:
        log_pivot: The logarithm of the pivot over the estimated scale.
    """

    log_pivot: Any
    shape_error: Any
    hazard_error: Any

    @classmethod
    def from_errors(cls, shape: Any, shape_error: Any, scale_error: Any, correlation: Any) -> Self:
        """The inverse of ``errors``."""
        correlation = correlation * (shape_error > 0)
        log_pivot = (
            correlation * scale_error / np.where(shape_error > 0, shape_error, 1) - 1 / shape
        )
        return cls(log_pivot, shape_error, shape * scale_error * np.sqrt(1 - correlation**2))

    def errors(self, shape: Any) -> tuple[Any, Any, Any]:
        """The standard errors of the logarithms of shape and scale, and their correlation."""
        at_scale = self.log_cumulative_hazard_error(shape, 0.0)
        lever = shape * self.log_pivot + 1
        return self.shape_error, at_scale / shape, lever * self.shape_error / at_scale

    def log_cumulative_hazard_error(self, shape: Any, log_age: Any) -> Any:
        """The standard error of log H, by the delta method, at an age in units of the scale."""
        lever = shape * (log_age - self.log_pivot) - 1
        return np.hypot(self.hazard_error, lever * self.shape_error)

    def drawn(self, shape: Any, scale: Any, of_shape: Any, of_hazard: Any) -> Draws:
        """The lives that lie so many standard errors from the estimates, in shape and in hazard.

        The hazard is the cumulative one, which is independent of the shape at a later age.
        """
        log_pivot = self.log_pivot + 1 / shape
        return _through(
            shape, scale, log_pivot, of_shape * self.shape_error, of_hazard * self.hazard_error
        )

    def drawn_by_rate(self, shape: Any, scale: Any, of_shape: Any, of_hazard: Any) -> Draws:
        """The same to first order, with the hazard rate at the pivot."""
        shift = of_shape * self.shape_error
        # H(pivot) = pivot · hazard(pivot) / shape
        return _through(shape, scale, self.log_pivot, shift, of_hazard * self.hazard_error - shift)


def _through(shape: Any, scale: Any, log_age: Any, shape_shift: Any, hazard_shift: Any) -> Draws:
    """The lives whose log shape, and whose log H at one age, are so far from those of others."""
    new_shape = shape * jnp.exp(shape_shift)
    change = log_age - (shape * log_age + hazard_shift) / new_shape
    return Draws(new_shape, scale * jnp.exp(jnp.clip(change, -_MOST_LOG_CHANGE, _MOST_LOG_CHANGE)))
