"""Threads that keep every local device, and every core of a CPU, supplied with kernel calls."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import Any, TypeVar

import jax

Task = TypeVar("Task")
Done = TypeVar("Done")


def _local_devices() -> list[Any]:
    """The device that the caller chose as JAX's default, or else all of this process."""
    chosen = jax.default_device.value
    if chosen is None or isinstance(chosen, str):
        return jax.local_devices(backend=chosen)
    return [chosen]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A context in which independent tasks run side by side. XLA gives one loop just one core."""

    def __init__(self) -> None:
        self.devices = _local_devices()
        self.on_cpu = self.devices[0].platform == "cpu"
        self.count = max(len(self.devices), _cores() if self.on_cpu else 1)
        self._pool = ThreadPoolExecutor(self.count)
        self._closed = Event()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown()

    def run(self, work: Callable[[Task], Done], tasks: Sequence[Task]) -> list[Done]:
        """Do the work for each task. Tasks are dealt out in turn, and a worker has one device."""
        done: dict[int, Done] = {}

        def share(worker: int) -> None:
            device = self.devices[worker % len(self.devices)]
            with jax.default_device(device), jax.enable_x64(False):
                for number in range(worker, len(tasks), self.count):
                    if not self._closed.is_set():
                        done[number] = work(tasks[number])

        others = [self._pool.submit(share, i) for i in range(1, min(self.count, len(tasks)))]
        try:
            share(0)
            for other in others:
                other.result()
        except BaseException:
            self._closed.set()
            wait(others)
            raise
        return [done[number] for number in range(len(tasks))]
