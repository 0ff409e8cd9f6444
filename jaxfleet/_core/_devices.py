"""The devices and cores that work may be spread over."""

import os
from typing import Any

import jax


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
