"""The devices and cores that work may be spread over."""

import os
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

SPREAD = PartitionSpec("job")
"""For an argument whose leading axis is shared out among the devices."""
_MOST_CALLS = 16  # Each holds its own working arrays.


def local_devices() -> tuple[Any, ...]:
    """The device that the caller chose as JAX's default, or else all of this process."""
    chosen = jax.default_device.value
    if chosen is None or isinstance(chosen, str):
        return tuple(jax.local_devices(backend=chosen))
    return (chosen,)


def cores() -> int:
    """The number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_accelerator() -> bool:
    """Whether kernels go to a device that wants few, wide steps."""
    return local_devices()[0].platform != "cpu"


def calls_at_once(devices: tuple[Any, ...]) -> int:
    """How many threads should call a kernel that is shared out among these devices.

    One call keeps about one core busy on each device of a CPU, so other cores get their own calls.
    """
    return 1 if on_accelerator() else min(max(cores() // len(devices), 1), _MOST_CALLS)


def sharded(
    function: Callable[..., Any],
    specs: tuple[PartitionSpec, ...],
    devices: tuple[Any, ...],
    compiler_options: dict[str, Any] | None = None,
) -> Callable[..., Any]:
    """A compiled function with each device running its own jobs, and no traffic between them."""
    mesh = Mesh(np.array(devices), ("job",))
    return jax.jit(
        jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=SPREAD, check_vma=False),
        compiler_options=compiler_options,
    )


def placed(tree: Any, devices: tuple[Any, ...]) -> Any:
    """A tree with its leading axis shared out among the devices."""
    return jax.device_put(tree, NamedSharding(Mesh(np.array(devices), ("job",)), SPREAD))
