"""Threads that keep every local device, and every core of a CPU, supplied with kernel calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Event
from typing import TypeVar

import jax

from jaxfleet._core.devices import cores, local_devices

Task = TypeVar("Task")
Done = TypeVar("Done")

# An accelerator takes about 10 microseconds for a turn of a loop, in which a CPU works through
# about this many numbers. A narrower batch stays on the CPU, whatever device is named.
_ACCELERATOR_WIDTH = 2**15


class Workers:
    """A context in which independent tasks run side by side. XLA gives one loop just one core."""

    def __init__(self, width: int) -> None:
        """``width`` is how many numbers a step can work on at once, over all the tasks."""
        self.devices = local_devices()
        if width < _ACCELERATOR_WIDTH and self.devices[0].platform != "cpu":
            with suppress(RuntimeError):  # JAX may have been told to start no CPU.
                self.devices = tuple(jax.local_devices(backend="cpu"))
        self.on_cpu = self.devices[0].platform == "cpu"
        self.count = max(len(self.devices), cores() if self.on_cpu else 1)
        self._pool = ThreadPoolExecutor(self.count)
        self._closed = Event()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown()

    @property
    def closed(self) -> bool:
        """Whether a task has failed or Ctrl-C was pressed, so that a long task may stop."""
        return self._closed.is_set()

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
