"""What the processes of a ``jax.distributed`` run tell each other. With one process, nothing."""

from typing import TypeVar

import jax
import numpy as np

T = TypeVar("T")


class HostLostError(RuntimeError):
    """Another process of the run has died, or cannot be reached."""

    def __init__(self) -> None:
        super().__init__(
            "lost contact with another process of this run; start them all again "
            "(with a checkpoint, they go on from where they were)"
        )


def gathered(tree: T) -> T:
    """Every process's arrays, of 32 bits or fewer, joined along the first axis, in NumPy."""
    tree = jax.tree.map(np.asarray, tree)
    if jax.process_count() == 1:
        return tree
    from jax.experimental import multihost_utils

    # As one buffer, so that there is one exchange however many arrays there are.
    leaves, layout = jax.tree.flatten(tree)
    packed = np.frombuffer(b"".join(leaf.tobytes() for leaf in leaves), np.uint8)
    try:
        rows = np.asarray(multihost_utils.process_allgather(packed))
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        raise HostLostError from error
    pieces = np.split(rows, np.cumsum([leaf.nbytes for leaf in leaves])[:-1], axis=1)
    joined = [
        np.ascontiguousarray(piece).view(leaf.dtype).reshape(len(rows) * len(leaf), *leaf.shape[1:])
        for piece, leaf in zip(pieces, leaves, strict=True)
    ]
    return jax.tree.unflatten(layout, joined)
