"""A kernel as the host sees it: any number of plans in, and their results out.

They run in pieces of one size, so that nothing compiles twice. A piece is shared out among the
devices.
"""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import PartitionSpec
from numpy.typing import ArrayLike

from jaxfleet._core import devices
from jaxfleet._core._kernel import Optimisation, compiler_options
from jaxfleet._core._progress import Tick
from jaxfleet._core.devices import SPREAD, calls_at_once, local_devices, placed, sharded

# A CPU takes a vector's plans at a time, and an accelerator as many as have so many cells.
_A_VECTOR = 16
_ACCELERATOR_CELLS = 2**24
_MOST_ON_AN_ACCELERATOR = 128
# Tracing holds Python's lock and compiling does not. Traced in turn, one kernel compiles while the
# next is traced.
_TRACING = threading.Lock()


def selected(tree: Any, which: ArrayLike | slice) -> Any:
    """Some plans of a record that has them on its first axes."""
    return jax.tree.map(lambda leaf: leaf[which], tree)


def concatenated(*trees: Any) -> Any:
    """The plans of several such records."""
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *trees)


def width_for(cells: int) -> int:
    """How many plans a device takes at once, where each has so many numbers."""
    if not devices.on_accelerator():
        return _A_VECTOR
    return int(np.clip(2 ** int(np.log2(_ACCELERATOR_CELLS / cells)), 1, _MOST_ON_AN_ACCELERATOR))


@functools.lru_cache(maxsize=32)
def _kernel(
    function: Callable[..., Any], spread_over: tuple[Any, ...], optimisation: Optimisation
) -> Any:
    """``function(shared, *by_plan)``, compiled to take and give plans on the first axis."""

    def plans_first(shared: Any, by_plan: Any) -> Any:
        return jax.tree.map(jnp.transpose, function(shared, *jax.tree.map(jnp.transpose, by_plan)))

    plans_first.__name__ = function.__name__
    specs = PartitionSpec(), SPREAD
    return sharded(plans_first, specs, spread_over, compiler_options(optimisation))


class Batched:
    """One kernel, with what all its plans share. It compiles in the background from the start."""

    def __init__(
        self,
        function: Callable[..., Any],
        shared: Any,
        example: Any,
        width: int,
        optimisation: Optimisation = "some",
    ) -> None:
        """``function`` has the plans on the last axes, and ``width`` of them at once on a device.

        ``example`` holds one plan's arguments.
        """
        self._devices, self._shared = local_devices(), shared
        self._kernel = _kernel(function, self._devices, optimisation)
        self._piece = width * len(self._devices)
        self._in_64_bits = any(leaf.dtype == np.float64 for leaf in jax.tree.leaves(shared))
        compiler = ThreadPoolExecutor(1)
        self._compiled: Future[Any] = compiler.submit(self._compile, example)
        compiler.shutdown(wait=False)

    def _compile(self, example: Any) -> None:
        with jax.enable_x64(self._in_64_bits):
            piece = placed(selected(example, np.zeros(self._piece, int)), self._devices)
            with _TRACING:
                lowered = self._kernel.lower(self._shared, piece)
            lowered.compile()

    def __call__(self, *by_plan: Any, tick: Tick) -> Any:
        """The kernel's results for all the plans, in NumPy arrays."""
        count = len(jax.tree.leaves(by_plan)[0])

        def run(first: int) -> Any:
            in_piece = np.minimum(np.arange(first, first + self._piece), count - 1)
            with jax.enable_x64(self._in_64_bits):
                piece = placed(selected(by_plan, in_piece), self._devices)
                return jax.device_get(self._kernel(self._shared, piece))

        self._compiled.result()
        pool, pieces = ThreadPoolExecutor(calls_at_once(self._devices)), []
        try:
            for piece in pool.map(run, range(0, count, self._piece)):
                pieces.append(piece)
                tick(min(len(pieces) * self._piece / count, 1))
        finally:
            pool.shutdown(cancel_futures=True)
        return selected(concatenated(*pieces), slice(count))


def in_32_bits(tree: Any) -> Any:
    """A record of NumPy arrays, with its 64-bit numbers in 32 bits."""

    def narrowed(leaf: Any) -> np.ndarray:
        leaf = np.asarray(leaf)
        return leaf.astype(f"{leaf.dtype.kind}4") if leaf.dtype.itemsize == 8 else leaf

    return jax.tree.map(narrowed, tree)
