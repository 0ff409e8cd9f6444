"""What the processes of a ``jax.distributed`` run tell each other. With one process, nothing."""

import itertools
import warnings
from typing import Any, TypeVar

import jax
import numpy as np

T = TypeVar("T")

# A process that has died is found by its heartbeat, so one that is only slow may take a day.
_PATIENCE_MS = 24 * 3600 * 1000
_QUIET_MS = 60 * 1000
_exchanges = itertools.count()


class HostLostError(RuntimeError):
    """Another process of the run has died, or cannot be reached."""

    def __init__(self) -> None:
        super().__init__(
            "lost contact with another process of this run; start them all again "
            "(with a checkpoint, they go on from where they were)"
        )


def _fetched(store: Any, key: str, is_first: bool) -> bytes:
    """What another process stores. Whoever waits long for a run's first exchange is told why."""
    if is_first:
        try:
            return store.blocking_key_value_get_bytes(key, _QUIET_MS)
        except jax.errors.JaxRuntimeError as error:
            if "DEADLINE_EXCEEDED" not in str(error):
                raise
        warnings.warn(
            "this search waits for every other process of the jax.distributed job to make the same "
            "call; to search in this process alone, pass local=True",
            RuntimeWarning,
            stacklevel=1,
        )
    return store.blocking_key_value_get_bytes(key, _PATIENCE_MS)


class Hosts:
    """The processes that share a search: all those of the job, or this one alone.

    Attributes:
        count: How many they are, and ``index`` which of them this is.
    """

    def __init__(self, local: bool) -> None:
        self.count = 1 if local else jax.process_count()
        self.index = 0 if local else jax.process_index()
        self._have_met = False

    def _exchanged(self, message: bytes) -> list[bytes]:
        """Every process's bytes, by way of the coordinator's store.

        ``process_allgather`` needs as many devices in every process, and on CPUs that all can reach
        each other by their host names. JAX has no public name for the store.
        """
        from jax._src.distributed import global_state

        store: Any = global_state.client
        number = next(_exchanges)
        store.key_value_set_bytes(f"jaxfleet/{number}/{self.index}", message)
        keys = (f"jaxfleet/{number}/{process}" for process in range(self.count))
        buffers = [_fetched(store, key, not self._have_met) for key in keys]
        self._have_met = True
        if number:  # Whoever has written to this exchange has read the one before.
            store.key_value_delete(f"jaxfleet/{number - 1}/{self.index}")
        return buffers

    def gathered(self, tree: T) -> T:
        """Every process's arrays, joined along the first axis, in NumPy."""
        tree = jax.tree.map(np.asarray, tree)
        if self.count == 1:
            return tree
        # As one buffer, so that there is one exchange however many arrays there are.
        leaves, layout = jax.tree.flatten(tree)
        try:
            buffers = self._exchanged(b"".join(leaf.tobytes() for leaf in leaves))
        except jax.errors.JaxRuntimeError as error:
            raise HostLostError from error
        rows = np.stack([np.frombuffer(buffer, np.uint8) for buffer in buffers])
        pieces = np.split(rows, np.cumsum([leaf.nbytes for leaf in leaves])[:-1], axis=1)
        joined = [
            np.ascontiguousarray(piece)
            .view(leaf.dtype)
            .reshape(len(rows) * len(leaf), *leaf.shape[1:])
            for piece, leaf in zip(pieces, leaves, strict=True)
        ]
        return jax.tree.unflatten(layout, joined)
