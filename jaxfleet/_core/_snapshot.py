"""A user's JAX function as it is at this moment: its program, and the numbers that it reads.

JAX keeps compiled code by the identity of a function, which would freeze a model's weights at its
first use. A snapshot is a pytree. Its leaves are the weights, and its static part is equal to that
of another only if both compute the same. So new weights are always used, and compile nothing.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


@dataclass(frozen=True)
class _Program:
    """A traced function of its constants, its weights and its arguments' leaves, in that order."""

    fingerprint: object
    arguments: Any
    jaxpr: Any = field(compare=False)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Snapshot:
    """It is called with arguments like those that it was taken with, and returns one array."""

    numbers: list[Any]
    program: _Program = field(metadata={"static": True})

    def takes(self, *arguments: Any) -> bool:
        """Whether the arguments have the structure of those that it was taken with."""
        return jax.tree.structure(arguments) == self.program.arguments

    def __call__(self, *arguments: Any) -> jax.Array:
        jaxpr, inputs = self.program.jaxpr, (*self.numbers, *jax.tree.leaves(arguments))
        return jnp.asarray(jax.core.eval_jaxpr(jaxpr.jaxpr, jaxpr.consts, *inputs)[0])


def snapshot(function: Callable[..., Any], *arguments: Any) -> Snapshot:
    """Trace a function, or a pytree that can be called, for arguments like these."""
    try:
        return _taken(function, arguments, (jax.Array, np.ndarray, np.number, float))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError):
        # It needs the value of a leaf, as for an ``if``. New values then make a new program.
        return _taken(function, arguments, ())


def _taken(function: Any, arguments: tuple[Any, ...], traced: tuple[type, ...]) -> Snapshot:
    """The function's leaves of the ``traced`` types are its weights."""
    leaves, tree = jax.tree.flatten(function)
    weights = {place: leaf for place, leaf in enumerate(leaves) if isinstance(leaf, traced)}

    def call(weights: dict[int, Any], *arguments: Any) -> jax.Array:
        now = [weights.get(place, leaf) for place, leaf in enumerate(leaves)]
        whole = jax.tree.unflatten(tree, now)
        return jnp.asarray(whole(*arguments))

    closed = jax.make_jaxpr(call)(weights, *arguments)
    numbers = [jnp.array(number) for number in (*closed.consts, *weights.values())]

    def run(*inputs: Any) -> jax.Array:
        constants = len(closed.consts)
        return jnp.asarray(
            jax.core.eval_jaxpr(closed.jaxpr, inputs[:constants], *inputs[constants:])[0]
        )

    # ``closed`` must not be kept. While its float32 copy of a NumPy array lives, JAX gives that
    # copy to every later trace, even if the array has been changed.
    program = jax.jit(run, keep_unused=True).trace(*numbers, *jax.tree.leaves(arguments))
    text = program.lower().as_text()
    # The text does not say what a call back to Python does, so such a program is like no other.
    fingerprint = object() if "callback" in text else hashlib.sha256(text.encode()).digest()
    return Snapshot(numbers, _Program(fingerprint, jax.tree.structure(arguments), program.jaxpr))
