"""Reductions over a short first axis, such as the levels of a component.

XLA's own reduction over a few rows is ten times as slow on a CPU as the same sum written out,
which it fuses with what comes before and after.
"""

import functools
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

T = TypeVar("T")

_MOST_WRITTEN_OUT = 17  # Longer axes would take long to compile.


def summed(rows: Array) -> Array:
    """The sum over the first axis."""
    return functools.reduce(jnp.add, rows) if len(rows) <= _MOST_WRITTEN_OUT else rows.sum(0)


def highest(rows: Array) -> Array:
    """The maximum over the first axis, of figures that are never NaN."""
    if len(rows) > _MOST_WRITTEN_OUT:
        return rows.max(0)
    return functools.reduce(lambda a, b: jnp.where(a > b, a, b), rows)


def where_highest(rows: Array) -> Array:
    """The first row that has that maximum."""
    if len(rows) > _MOST_WRITTEN_OUT:
        return rows.argmax(0).astype(jnp.int32)
    best, place = rows[0], jnp.zeros(rows.shape[1:], jnp.int32)
    for number in range(1, len(rows)):
        place = jnp.where(rows[number] > best, number, place)
        best = jnp.where(rows[number] > best, rows[number], best)
    return place


def at_row(rows: Array, row: Array) -> Array:
    """Each entry from its own row, of figures that are all finite."""
    numbers = jnp.arange(len(rows), dtype=row.dtype).reshape(-1, *(1,) * (rows.ndim - 1))
    return summed(jnp.where(numbers == row, rows, 0))


def where_rows(when: Array, one: T, other: T) -> T:
    """The arrays of ``one`` where a condition on their first axis holds, else of ``other``."""

    def choose(a: Array, b: Array) -> Array:
        return jnp.where(when.reshape(when.shape + (1,) * (b.ndim - when.ndim)), a, b)

    return jax.tree.map(choose, one, other)


def at(table: Array, *index: Array) -> Array:
    """``table[index]``, without the code that guards against an index out of range."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
