"""A block of searches as one compiled program, spread over this host's devices."""

import functools
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array

from jaxfleet.planning._front import Levels
from jaxfleet.planning.search import _archive, _mssa, _mssa_paper
from jaxfleet.planning.search._terrain import Blueprint, Flock, Terrain

_SPREAD = PartitionSpec("restart")


def algorithm(blueprint: Blueprint) -> ModuleType:
    """The module with the search's ``init`` and ``step``."""
    return _mssa if blueprint.method == "mssa" else _mssa_paper


def first_flock(
    blueprint: Blueprint, terrain: Terrain, objectives: int, start: Levels, seed: int, restart: int
) -> Flock:
    """A restart's state before its first step. It depends on nothing but these arguments."""
    levels = algorithm(blueprint).init(blueprint, terrain, np.random.default_rng([seed, restart]))
    levels[len(levels) - len(start) :] = start
    return Flock(levels, _archive.empty(blueprint.archive, levels[0], objectives))


def advance(
    blueprint: Blueprint, terrains: Terrain, keys: Array, flocks: Flock, first: Array, last: Array
) -> Flock:
    """Steps ``first`` up to ``last`` of every search on the leading axis."""
    step = jax.vmap(functools.partial(algorithm(blueprint).step, blueprint), (0, 0, 0, None))
    return jax.lax.fori_loop(first, last, lambda n, f: step(terrains, keys, f, n), flocks)


@functools.lru_cache(maxsize=32)
def compiled(blueprint: Blueprint, devices: tuple[jax.Device, ...]) -> Callable[..., Flock]:
    """``advance`` with each device running its own searches, and no traffic between them."""
    return jax.jit(
        jax.shard_map(
            functools.partial(advance, blueprint),
            mesh=Mesh(np.array(devices), ("restart",)),
            in_specs=(_SPREAD, _SPREAD, _SPREAD, PartitionSpec(), PartitionSpec()),
            out_specs=_SPREAD,
            check_vma=False,
        )
    )


def stacked(trees: Sequence[Any]) -> Any:
    """Trees of NumPy arrays, along a new leading axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def placed(tree: Any, devices: tuple[jax.Device, ...]) -> Any:
    """A tree with its leading axis shared out among the devices."""
    return jax.device_put(tree, NamedSharding(Mesh(np.array(devices), ("restart",)), _SPREAD))
