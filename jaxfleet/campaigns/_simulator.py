"""The simulator: one program, with a scan over the missions inside a map over the futures.

A future's luck depends only on the seed and its number, so that all policies meet the same.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import PartitionSpec
from jaxtyping import Array, Float, Shaped, UInt32

from jaxfleet._core import _random
from jaxfleet._core._devices import SPREAD, cores, local_devices, on_accelerator, placed, sharded
from jaxfleet.campaigns._world import Break, Layout, World, world_of
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet, Structure
from jaxfleet.model._kijima import age_after, component_time
from jaxfleet.model._mission import MissionOutcome, run_mission
from jaxfleet.model._named import total_use, uses, worked
from jaxfleet.model._wiring import outcome
from jaxfleet.problem._data import ProblemData

# A chunk takes as long as its slowest future, so on a CPU it is only as wide as pays for the
# dispatch of each operation: so many cells of the action table times futures, but a vector's
# futures at least. An accelerator wants all that it can hold.
_CPU_CELLS, _ACCELERATOR_CELLS, _A_VECTOR = 2**14, 2**24, 16
_MOST_CPU_CELLS, _MOST_ON_A_CPU, _MOST_ON_AN_ACCELERATOR = 2**20, 256, 1024
_MOST_THREADS = 16
_ROUNDING = 1e-5  # of a risk in float32


class Policy(NamedTuple):
    """Two JAX functions, which also get the world and the policy's own data.

    Attributes:
        decide: From the fleet and the break to levels.
        observe: From the fleet, the levels and the outcome to whatever tuning needs to know.
    """

    decide: Callable[[Fleet, Break, World, Any], Array]
    observe: Callable[[Fleet, Array, MissionOutcome, World, Layout], Any] | None = None


class Record(NamedTuple):
    """Of one mission in one future. They are stacked by future and mission, or averaged."""

    work_cost: Float[Any, ""]
    failure_cost: Float[Any, ""]
    capability: Float[Any, ""]
    success: Shaped[Any, ""]
    short: Shaped[Any, ""]
    failures: Float[Any, ""]
    use: Float[Any, " resource"]
    replaced: Float[Any, " item"]
    observed: Any


def _mission(
    layout: Layout,
    policy: Policy,
    structure: Structure,
    world: World,
    data: Any,
    key: Array,
    state: Fleet,
    number: Array,
) -> tuple[Fleet, Record]:
    missions, first = world.missions, number == 0
    fleet = dataclasses.replace(state, duration=missions.duration[number], _structure=structure)
    now = Break(
        number,
        len(missions.duration) - 1 - number,
        missions.budget[number],
        1 - missions.most_risk[number],
        missions.max_time[number],
        jnp.where(first, world.min_level, 0),
        jnp.where(first, world.max_level, fleet.levels),
    )
    levels = policy.decide(fleet, now, world, data)
    draws = _random.uniform(_random.bits(_random.fold(key, number), jnp.arange(len(levels))))
    came = run_mission(fleet, levels, draws)
    capability, risk = outcome(structure, component_chances(fleet, levels))
    renewed = worked(fleet, levels) & (age_after(fleet, levels) == 0)
    record = Record(
        came.work_cost.sum(),
        came.failure_cost.sum(),
        capability,
        came.success,
        risk > missions.most_risk[number] * (1 + _ROUNDING),
        came.failures.sum(dtype=jnp.float32),
        total_use(uses(fleet, levels, component_time(fleet, levels)), len(world.delivered)),
        jax.ops.segment_sum(renewed.astype(jnp.float32), world.item_of, layout.items),
        policy.observe(fleet, levels, came, world, layout) if policy.observe else None,
    )
    home = dataclasses.replace(came.fleet, _structure=state.structure)
    if home.available is not None and state.available is not None:
        stocks = jnp.maximum(home.available, 0) + world.delivered
        home = dataclasses.replace(
            home, available=jnp.where(world.is_stock, stocks, state.available)
        )
    return home, record


def simulate(
    layout: Layout, policy: Policy, world: World, data: Any, keys: UInt32[Array, "future 2"]
) -> Record:
    """Every mission of some futures."""

    def future(key: Array) -> Record:
        def step(state: Fleet, number: Array) -> tuple[Fleet, Record]:
            ways = [
                functools.partial(_mission, layout, policy, structure, world, data, key)
                for structure in layout.structures
            ]
            return jax.lax.switch(world.missions.wiring[number], ways, state, number)

        numbers = jnp.arange(len(world.missions.wiring), dtype=jnp.int32)
        return jax.lax.scan(step, world.fleet, numbers)[1]

    return jax.vmap(future)(keys)


@functools.lru_cache(maxsize=16)
def _compiled(layout: Layout, policy: Policy, devices: tuple[Any, ...]) -> Callable[..., Record]:
    specs = PartitionSpec(), PartitionSpec(), SPREAD
    return sharded(functools.partial(simulate, layout, policy), specs, devices)


class Simulator:
    """Runs a problem's futures in chunks of one size, spread over this host's devices."""

    def __init__(self, problem: ProblemData, seed: int) -> None:
        self.world, self.layout = world_of(problem)
        self._seed, self._devices = seed, local_devices()
        self.cells = cells = len(problem.unit_of) * (problem.fleet.levels + 1)
        each = np.clip(
            _CPU_CELLS // cells, min(_A_VECTOR, _MOST_CPU_CELLS // cells), _MOST_ON_A_CPU
        )
        if on_accelerator():
            each = min(_ACCELERATOR_CELLS // cells, _MOST_ON_AN_ACCELERATOR)
        self._piece = 2 ** int(np.log2(max(each, 1))) * len(self._devices)
        # One call keeps about one core busy on each device, so other cores get calls of their own.
        threads = (
            1 if on_accelerator() else np.clip(cores() // len(self._devices), 1, _MOST_THREADS)
        )
        self.chunk, self._ready = self._piece * int(threads), set[Policy]()

    def chunks(self, futures: range) -> Iterator[range]:
        """Some futures, a chunk at a time."""
        return _cut(futures, self.chunk)

    def run(self, policy: Policy, data: Any, futures: range) -> Record:
        """One chunk, in NumPy arrays."""
        function = _compiled(self.layout, policy, self._devices)

        def run_piece(some: range) -> Record:
            numbers = np.minimum(some.start + np.arange(self._piece), some[-1])
            keys = placed(_random.keys(self._seed, numbers).T, self._devices)
            with jax.enable_x64(False):
                record = function(self.world, data, keys)
            return jax.tree.map(lambda array: np.asarray(array)[: len(some)], record)

        first, *others = _cut(futures, self._piece)
        with ThreadPoolExecutor(_MOST_THREADS) as pool:
            # Until it is compiled, each thread would compile it.
            later = (pool.map if policy in self._ready else map)(run_piece, others)
            records = [run_piece(first), *later]
        self._ready.add(policy)
        return jax.tree.map(lambda *parts: np.concatenate(parts), *records)


def _cut(futures: range, size: int) -> Iterator[range]:
    return (futures[first : first + size] for first in range(0, len(futures), size))
