"""The best order of a few units, by trying every one.

This runs on the host in float64: it takes less time than compiling a kernel would, and two orders
that differ in the ninth digit are told apart.
"""

from functools import cache
from itertools import permutations
from math import factorial

import numpy as np
from numpy.typing import NDArray

from jaxfleet.scheduling.stations._makespan import serve

FEW_UNITS = 8  # 40,320 orders take milliseconds; one more unit has nine times as many.
_ORDERS_AT_ONCE = 2**15  # Their times stay in the processor's cache.


@cache
def _all_orders(units: int) -> NDArray[np.intp]:
    return np.array(list(permutations(range(units))), np.intp)


def best_orders(times: NDArray[np.float64], bays: tuple[int, ...]) -> NDArray[np.intp]:
    """For ``times[plan, unit, station]``, each plan's first order with the shortest makespan."""
    orders = _all_orders(times.shape[1])
    size = max(1, _ORDERS_AT_ONCE // len(orders))
    chunks = (times[first : first + size] for first in range(0, len(times), size))
    return orders[np.concatenate([_makespans(chunk, orders, bays).argmin(1) for chunk in chunks])]


def _makespans(times: NDArray, orders: NDArray, bays: tuple[int, ...]) -> NDArray:
    """Makespans by plan and order. Orders that begin alike share the work on that beginning."""
    plans, units, _ = times.shape
    last_units = [orders[:: factorial(units - 1 - depth), depth] for depth in range(units)]
    ready = [np.zeros((plans, len(last))) for last in last_units]
    for station, count in enumerate(bays):
        free = [np.zeros((plans, 1))] * min(count, units)
        for depth, last in enumerate(last_units):
            free = [bay.repeat(units - depth, axis=1) for bay in free]
            time = times[:, :, station].take(last, axis=1)
            free, ready[depth] = serve(free, ready[depth], time, xp=np)
    done = np.zeros((plans, 1))
    for depth, left in enumerate(ready):
        done = np.maximum(done.repeat(units - depth, axis=1), left)
    return done
