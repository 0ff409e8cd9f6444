"""Trials of a policy's settings, on futures that are never reported."""

from typing import Any

import jax
import numpy as np

from jaxfleet._core import Floats
from jaxfleet.campaigns._simulator import Figures, Policy, Simulator
from jaxfleet.campaigns._world import World

FIRST_FUTURE = 2**40  # far beyond those that are reported
# Rationing makes a cell so many times as dear. A large fleet averages its own luck.
_RATIONING, _FEWEST_FUTURES, _MOST_FUTURES = 6, 8, 2048


def trial(
    simulator: Simulator, policy: Policy, data: Any, work: float, world: World | None = None
) -> tuple[Figures, Floats]:
    """By mission, the mean figures and observations.

    ``work`` is the cells of the action table, times the missions, times the futures.
    """
    world = world or simulator.world
    each = simulator.cells * len(world.missions.duration) * (_RATIONING if world.rationed else 1)
    count = 2 ** round(np.log2(np.clip(work / each, _FEWEST_FUTURES, _MOST_FUTURES)))
    chunks = simulator.chunks(range(FIRST_FUTURE, FIRST_FUTURE + count))
    records = (simulator.run(policy, data, chunk, world) for chunk in chunks)
    sums = [
        (Figures(*(x.sum(0, np.float64) for x in one.figures)), one.observed) for one in records
    ]
    return jax.tree.map(lambda *parts: sum(parts) / count, *sums)
