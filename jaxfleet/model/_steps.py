"""Amounts as whole numbers of a small step, so that their sums are exact in any precision.

In float32, three jobs of 1.2 hours come to more than 3.6. So a limit, and the amounts that count
against it, are turned into steps. Decimals and whole minutes fall on a step, and work that takes
exactly what there is fits. Any other amount is rounded up and any other limit down, so that what
fits in steps also fits in float64. An exact sum does not depend on the order of adding either.
"""

from typing import NamedTuple, Self

import numpy as np

from jaxfleet._core import Numbers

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

    limit: Numbers
    marks: Numbers
    to_a_mark: Numbers

    @classmethod
    def of(cls, limit: Numbers) -> Self:
        """The finest steps in which every sum up to twice the limit is exact."""
        xp = limit.__array_namespace__()
        digits, size = xp.finfo(limit.dtype).nmant, xp.where(limit < xp.inf, abs(limit), 1)
        choices = np.array(_MARKS, limit.dtype)
        marks = xp.where(size[..., None] * choices <= 2.0 ** (digits - 1), choices, 1).max(-1)
        marks = xp.where(limit < xp.inf, marks, 1)
        exponent = xp.maximum(xp.frexp(size * marks)[1], _SMALLEST_EXPONENT)
        return cls(limit, marks, xp.ldexp(xp.ones_like(marks), digits - exponent))

    def at(self, which: Numbers) -> Self:
        """The steps of the limit that each of some amounts counts against."""
        return type(self)(*(field[which] for field in self))

    @property
    def unit(self) -> Numbers:
        """What an amount of 1 is counted as. It lies between a half and 1."""
        return self.marks * self._shrink

    @property
    def _shrink(self) -> Numbers:
        """A power of two, which keeps counted amounts near their own size and rounds nothing."""
        xp = self.limit.__array_namespace__()
        return xp.ldexp(xp.ones_like(self.marks), -xp.frexp(self.marks - 1)[1])

    def counted_limit(self) -> Numbers:
        """The limits in whole steps, rounded down."""
        return self._counted(self.limit * (1 + _ON_THE_LIMIT), way=-1)

    def counted(self, amount: Numbers) -> Numbers:
        """Amounts in whole steps, rounded up. One that is within its limit stays so."""
        xp, counted = self.limit.__array_namespace__(), self._counted(amount, way=1)
        return xp.where(amount <= self.limit, xp.minimum(counted, self.counted_limit()), counted)

    def _counted(self, amount: Numbers, way: int) -> Numbers:
        xp = self.limit.__array_namespace__()
        precision = xp.finfo(self.limit.dtype)
        marks = amount * self.marks
        error = _ROUNDINGS * precision.eps * abs(marks)
        on_a_mark = abs(marks - xp.round(marks)) <= error
        steps = xp.where(on_a_mark, xp.round(marks), marks + way * error) * self.to_a_mark
        rounded = way * xp.ceil(way * steps) / self.to_a_mark
        countable = (self.limit < xp.inf) & (abs(steps) < 2.0 ** (precision.nmant + 1))
        return xp.where(countable, rounded, marks) * self._shrink
