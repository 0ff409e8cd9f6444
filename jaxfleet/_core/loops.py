"""JAX's loops, for the kernels that a caller may put inside ``jax.shard_map``.

There each value's type says over which axes of the mesh it varies, and a loop's state must keep its
type. A state that starts as a constant does not, so these loops mark it as varying from the start.
Anywhere else they are the loops of ``jax.lax``, and cost nothing more.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

State = TypeVar("State")


def _varies_over(tree: Any) -> frozenset[str]:
    types = map(jax.typeof, jax.tree.leaves(tree))
    return frozenset().union(*(one.manual_axis_type.varying for one in types))


def _variation_is_checked() -> bool:
    """Whether this is traced inside a ``shard_map`` with ``check_vma``."""
    axes = jax.sharding.get_abstract_mesh().manual_axes
    return bool(axes) and bool(_varies_over(jax.lax.pcast(jnp.zeros(()), axes, to="varying")))


def varying_alike(tree: State, *others: Any) -> State:
    """The tree, with each leaf varying over every axis that any leaf or any of the others does."""
    axes = _varies_over((tree, others))

    def marked(leaf: Any) -> Any:
        return jax.lax.pcast(leaf, tuple(sorted(axes - _varies_over(leaf))), to="varying")

    return jax.tree.map(marked, tree) if axes else tree


def _settled(start: State, one_step: Callable[[State], Any]) -> State:
    """The start, varying as all that a step makes of it does."""
    return varying_alike(start, jax.eval_shape(one_step, start))


def scan(
    step: Callable[[State, Any], tuple[State, Any]],
    start: State,
    inputs: Any = None,
    length: int | None = None,
) -> tuple[State, Any]:
    """``jax.lax.scan``."""
    if not _variation_is_checked():
        return jax.lax.scan(step, start, inputs, length)
    first = jax.tree.map(lambda array: jnp.zeros_like(array, shape=array.shape[1:]), inputs)
    start = _settled(start, lambda state: step(state, varying_alike(first, inputs)))

    def marked_step(state: State, element: Any) -> tuple[State, Any]:
        after, output = step(state, element)
        return varying_alike(after, state), output

    return jax.lax.scan(marked_step, start, inputs, length)


def fori_loop(lower: Any, upper: Any, step: Callable[[Any, State], State], start: State) -> State:
    """``jax.lax.fori_loop``."""
    if not _variation_is_checked():
        return jax.lax.fori_loop(lower, upper, step, start)
    start = _settled(start, lambda state: (step(jnp.asarray(lower), state), upper))
    return jax.lax.fori_loop(
        lower, upper, lambda number, state: varying_alike(step(number, state), state), start
    )


def while_loop(
    goes_on: Callable[[State], Any], step: Callable[[State], State], start: State
) -> State:
    """``jax.lax.while_loop``."""
    if not _variation_is_checked():
        return jax.lax.while_loop(goes_on, step, start)
    start = _settled(start, lambda state: (step(state), goes_on(state)))
    return jax.lax.while_loop(goes_on, lambda state: varying_alike(step(state), state), start)
