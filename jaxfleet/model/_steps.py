"""Amounts as whole numbers of a small step, so that their sums are exact in any precision.

In float32, three jobs of 1.2 hours come to more than 3.6. So a limit, and the amounts that count
against it, are turned into steps. Decimals and whole minutes fall on a step, and work that takes
exactly what there is fits. Any other amount is rounded up and any other limit down, so that what
fits in steps also fits in float64. An exact sum does not depend on the order of adding either.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

# Marks to the unit. Each is a multiple of the one before; 600 has eighths, cents and minutes.
_MARKS = 1, 10, 100, 600, 3000, 30_000
# An amount is a few operations from the user's own numbers, and so off by this many last digits.
_ROUNDINGS = 2
_ON_THE_LIMIT = 1e-11  # In float64, any sum that equals its limit is within this of it.
_SMALLEST_EXPONENT = -40


class Steps(NamedTuple):
    """The steps of some limits. Every field has the shape of the limits.

    Attributes:
        limit: As it was given. Under an infinite one, nothing is rounded.
        marks: The most marks to the unit that the precision can tell apart, up to the limit.
        to_a_mark: How many steps make a mark; a power of two.
    """

    limit: Array
    marks: Array
    to_a_mark: Array

    @classmethod
    def of(cls, limit: Array) -> Self:
        """The finest steps in which every sum up to twice the limit is exact."""
        digits, size = jnp.finfo(limit.dtype).nmant, jnp.where(limit < jnp.inf, abs(limit), 1)
        choices = np.array(_MARKS, limit.dtype)
        marks = jnp.where(size[..., None] * choices <= 2.0 ** (digits - 1), choices, 1).max(-1)
        marks = jnp.where(limit < jnp.inf, marks, 1)
        exponent = jnp.maximum(jnp.frexp(size * marks)[1], _SMALLEST_EXPONENT)
        return cls(limit, marks, jnp.ldexp(jnp.ones_like(marks), digits - exponent))

    def at(self, which: Array) -> Self:
        """The steps of the limit that each of some amounts counts against."""
        return type(self)(*(field[which] for field in self))

    @property
    def unit(self) -> Array:
        """What an amount of 1 is counted as. It lies between a half and 1."""
        return self.marks * self._shrink

    @property
    def _shrink(self) -> Array:
        """A power of two, which keeps counted amounts near their own size and rounds nothing."""
        return jnp.ldexp(jnp.ones_like(self.marks), -jnp.frexp(self.marks - 1)[1])

    def counted_limit(self) -> Array:
        """The limits in whole steps, rounded down."""
        return self._counted(self.limit * (1 + _ON_THE_LIMIT), way=-1)

    def counted(self, amount: Array) -> Array:
        """Amounts in whole steps, rounded up. One that is within its limit stays so."""
        counted = self._counted(amount, way=1)
        return jnp.where(amount <= self.limit, jnp.minimum(counted, self.counted_limit()), counted)

    def _counted(self, amount: Array, way: int) -> Array:
        precision = jnp.finfo(self.limit.dtype)
        marks = amount * self.marks
        error = _ROUNDINGS * precision.eps * abs(marks)
        on_a_mark = abs(marks - jnp.round(marks)) <= error
        steps = jnp.where(on_a_mark, jnp.round(marks), marks + way * error) * self.to_a_mark
        rounded = way * jnp.ceil(way * steps) / self.to_a_mark
        countable = (self.limit < jnp.inf) & (abs(steps) < 2.0 ** (precision.nmant + 1))
        return jnp.where(countable, rounded, marks) * self._shrink
