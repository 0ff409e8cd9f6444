"""A block of searches as one compiled program, spread over this host's devices."""

import functools
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import jax
import numpy as np
from jax.sharding import PartitionSpec
from jaxtyping import Array

from jaxfleet._core import SPREAD, Levels, Snapshot, sharded
from jaxfleet.model import chosen
from jaxfleet.search import _archive, _mssa, _mssa_paper
from jaxfleet.search._data import SearchData, SearchSpec, SearchState


def algorithm(spec: SearchSpec) -> ModuleType:
    """The module with the search's ``init`` and ``step``."""
    return _mssa if spec.method == "mssa" else _mssa_paper


def first_state(
    spec: SearchSpec, objectives: int, seed: int, data: SearchData, start: Levels, restart: int
) -> SearchState:
    """A restart's state before its first step. It depends on nothing but these arguments."""
    levels = algorithm(spec).init(spec, data, np.random.default_rng([seed, restart]))
    levels[len(levels) - len(start) :] = chosen(data.ladder.argsort(1), start)
    return SearchState(levels, _archive.empty(spec.archive, levels[0], objectives))


def advance(
    spec: SearchSpec,
    objective: Snapshot | None,
    data: SearchData,
    keys: Array,
    states: SearchState,
    first: Array,
    last: Array,
) -> SearchState:
    """Steps ``first`` up to ``last`` of every search on the leading axis."""

    def step(data: SearchData, key: Array, state: SearchState, count: Array) -> SearchState:
        return algorithm(spec).step(spec, data._replace(objective=objective), key, state, count)

    steps = jax.vmap(step, (0, 0, 0, None))
    return jax.lax.fori_loop(first, last, lambda n, state: steps(data, keys, state, n), states)


@functools.lru_cache(maxsize=32)
def compiled(spec: SearchSpec, devices: tuple[jax.Device, ...]) -> Callable[..., SearchState]:
    """``advance`` with each device running its own searches, and no traffic between them."""
    specs = PartitionSpec(), SPREAD, SPREAD, SPREAD, PartitionSpec(), PartitionSpec()
    return sharded(functools.partial(advance, spec), specs, devices)


def stacked(trees: Sequence[Any]) -> Any:
    """Trees of NumPy arrays, along a new leading axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
