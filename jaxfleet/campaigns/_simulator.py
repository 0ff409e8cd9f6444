"""The simulator: one program, a scan over the missions of a batch of futures.

A future's luck depends only on the seed and its number, so that all policies meet the same.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import PartitionSpec
from jaxtyping import Array, Bool, Float, Shaped, UInt32

from jaxfleet._core import (
    SPREAD,
    calls_at_once,
    compiler_options,
    local_devices,
    on_accelerator,
    placed,
    randoms,
    sharded,
)
from jaxfleet.campaigns._stocks import Orders, needed, no_orders, restocked
from jaxfleet.campaigns._world import (
    Break,
    Layout,
    World,
    believed_chances,
    break_before,
    instance_before,
    world_of,
)
from jaxfleet.instance import Request, granted
from jaxfleet.model import (
    Fleet,
    MissionOutcome,
    Noise,
    Structure,
    age_after,
    component_chances,
    component_time,
    drawn_fleet,
    outcome,
    run_mission,
    total_use,
    uses,
    worked,
)
from jaxfleet.problem import ProblemData

# A chunk takes as long as its slowest future, so on a CPU it is only as wide as pays for the
# dispatch of each operation: so many cells of the action table times futures, but a vector's
# futures at least. An accelerator wants all that it can hold.
_CPU_CELLS, _ACCELERATOR_CELLS, _A_VECTOR = 2**14, 2**24, 16
_MOST_CPU_CELLS, _MOST_ON_A_CPU, _MOST_ON_AN_ACCELERATOR = 2**20, 256, 1024
_BEFORE_ALL_MISSIONS = -1  # in place of a mission's number, for a future's own truth
_ROUNDING = 1e-5  # of a risk in float32
_ALL_OF_IT = 1 - 1e-5
NOT_A_NUMBER = -1
"""Stands for the level of a component whose request has a NaN."""


class Policy(NamedTuple):
    """Two JAX functions, which also get the world and the policy's own data.

    Attributes:
        decide: From the fleet and the break to a request, of which the simulator grants what fits.
        observe: From the fleet, the levels and the outcome to what is to be summed over futures.
    """

    decide: Callable[[Fleet, Break, World, Any], Request]
    observe: Callable[[Fleet, Array, MissionOutcome, World, Layout], Array]


class Figures(NamedTuple):
    """Of one mission in one future.

    Attributes:
        repair_cost: The part of the ``work_cost`` that is spent on failed components.
        home: How many units cannot go.
    """

    work_cost: Float[Any, ""]
    repair_cost: Float[Any, ""]
    failure_cost: Float[Any, ""]
    down_cost: Float[Any, ""]
    lost_cost: Float[Any, ""]
    capability: Float[Any, ""]
    success: Shaped[Any, ""]
    short: Shaped[Any, ""]
    failures: Float[Any, ""]
    home: Float[Any, ""]

    @property
    def cost(self) -> Any:
        """All the costs together."""
        return self.work_cost + self.failure_cost + self.down_cost + self.lost_cost


class Drawn(NamedTuple):
    """What all the missions of one future take.

    ``ran_out`` counts the breaks that took the last of a resource, or had work waiting for more.
    """

    use: Float[Any, " resource"]
    ran_out: Float[Any, " resource"]
    replaced: Float[Any, " item"]


class Record(NamedTuple):
    """Of some futures. Only ``ordered`` grows with both the missions and the resources.

    Attributes:
        figures: By future and mission.
        drawn: By future.
        ordered: By future and mission, what is taken of each resource that has a lead time.
        observed: By mission, the sum over the futures of what the policy observes.
    """

    figures: Figures
    drawn: Drawn
    ordered: Any
    observed: Any


class _Future(NamedTuple):
    """The fleet as it truly is, and by how much each true age is above what the policy believes."""

    fleet: Fleet
    surprise: Any
    orders: Orders


def _first_state(world: World, key: Array) -> _Future:
    """Where lives or ages are uncertain, each future has its own."""
    orders = no_orders(world.stores)
    if world.errors is None:
        return _Future(jax.tree.map(jnp.asarray, world.fleet), None, orders)
    entries = max(components := len(world.errors.age), len(world.errors.age_factor))
    words = randoms.bits(randoms.fold(key, _BEFORE_ALL_MISSIONS), jnp.arange(4 * entries))
    noise = Noise(*randoms.normal(words).reshape(4, entries))
    truth = drawn_fleet(world.fleet, world.errors, noise._replace(age=noise.age[:components]))
    return _Future(truth, truth.age - world.fleet.age, orders)


def _as_believed(truth: Fleet, surprise: Array | None, world: World) -> Fleet:
    if surprise is None:
        return truth
    known = {name: getattr(world.fleet, name) for name in ("shape", "scale", "action_age_factor")}
    return dataclasses.replace(truth, **known, age=jnp.maximum(truth.age - surprise, 0))


def _mission(
    layout: Layout,
    policy: Policy,
    structure: Structure,
    world: World,
    data: Any,
    key: Array,
    future: _Future,
    number: Array,
) -> tuple[_Future, Record]:
    (state, surprise, orders), missions, now = future, world.missions, break_before(world, number)
    days = None if state.days is None else missions.days[number]
    truth = dataclasses.replace(
        state, duration=missions.duration[number], days=days, _structure=structure
    )
    fleet = _as_believed(truth, surprise, world)
    request = policy.decide(fleet, now, world, data)
    instance, visits = instance_before(fleet, now, world)
    levels = granted(instance, request, visits)
    draws = randoms.uniform(randoms.bits(randoms.fold(key, number), jnp.arange(len(levels))))
    events = run_mission(truth, levels, draws)
    capability, risk = outcome(structure, component_chances(truth, levels))
    if surprise is not None:
        risk = outcome(structure, believed_chances(fleet, levels, world)).failure
        surprise = age_after(truth, levels) - age_after(fleet, levels)
    renewed = worked(fleet, levels) & (age_after(fleet, levels) == 0)
    at_home = (~events.went).sum(dtype=jnp.float32)
    figures = Figures(
        events.work_cost.sum(),
        (events.work_cost * truth.failed).sum(),
        events.failure_cost.sum(),
        at_home * world.down_cost,
        ~events.success * world.lost_cost,
        capability,
        events.success,
        risk > missions.most_risk[number] * (1 + _ROUNDING),
        events.failures.sum(dtype=jnp.float32),
        at_home,
    )
    stores = world.stores
    use = total_use(uses(fleet, levels, component_time(fleet, levels)), len(stores.is_stock))
    home, ran_out = dataclasses.replace(events.fleet, _structure=state.structure), 0 * use
    if home.available is not None and state.available is not None:
        waiting = needed(fleet, instance, request, levels, len(use))
        lacking = jnp.where(_ALL_OF_IT * waiting > home.available, waiting - home.available, 0)
        ran_out += (lacking > 0) | ((use > 0) & (use >= _ALL_OF_IT * state.available))
        available, orders = restocked(stores, state.available, home.available, use, lacking, orders)
        home = dataclasses.replace(home, available=available)
    replaced = jax.ops.segment_sum(renewed.astype(jnp.float32), world.item_of, layout.items)
    drawn = Drawn(use, ran_out, replaced)
    told = jnp.where(jnp.isnan(request.rank).any(0), NOT_A_NUMBER, levels)
    observed = policy.observe(fleet, told, events, world, layout)
    return _Future(home, surprise, orders), Record(figures, drawn, use[stores.reordered], observed)


def simulate(
    layout: Layout,
    policy: Policy,
    world: World,
    data: Any,
    keys: UInt32[Array, "future 2"],
    counts: Bool[Array, " future"],
) -> Record:
    """Every mission of some futures. What is observed gets a leading axis of length 1.

    A future that only fills up the batch ``counts`` for nothing in that sum.
    """

    def mission(key: Array, future: _Future, number: Array) -> tuple[_Future, Record]:
        ways = [
            functools.partial(_mission, layout, policy, structure, world, data, key)
            for structure in layout.structures
        ]
        return jax.lax.switch(world.missions.wiring[number], ways, future, number)

    def step(state: tuple[_Future, Drawn], number: Array) -> tuple[tuple[_Future, Drawn], Any]:
        futures, record = jax.vmap(mission, (0, 0, None))(keys, state[0], number)
        observed = jnp.where(counts, jnp.moveaxis(record.observed, 0, -1), 0).sum(-1)
        drawn = jax.tree.map(jnp.add, state[1], record.drawn)
        return (futures, drawn), (record.figures, record.ordered, observed)

    resources = jnp.zeros((len(keys), len(world.stores.is_stock)))
    nothing = Drawn(resources, resources, jnp.zeros((len(keys), layout.items)))
    start = jax.vmap(functools.partial(_first_state, world))(keys), nothing
    numbers = jnp.arange(len(world.missions.wiring), dtype=jnp.int32)
    (_, drawn), (figures, ordered, observed) = jax.lax.scan(step, start, numbers)
    return Record(
        jax.tree.map(jnp.transpose, figures), drawn, ordered.swapaxes(0, 1), observed[None]
    )


@functools.lru_cache(maxsize=16)
def _compiled(layout: Layout, policy: Policy, devices: tuple[Any, ...], rationed: bool) -> Any:
    specs = PartitionSpec(), PartitionSpec(), SPREAD, SPREAD
    options = compiler_options("some" if rationed else None)
    return sharded(functools.partial(simulate, layout, policy), specs, devices, options)


class Simulator:
    """Runs a problem's futures in chunks of one size, spread over this host's devices."""

    def __init__(self, problem: ProblemData, seed: int) -> None:
        self.world, self.layout = world_of(problem)
        self._seed, self._devices = seed, local_devices()
        self.cells = len(problem.unit_of) * (problem.fleet.levels + 1)
        cells = self.cells + len(problem.resources)
        each = np.clip(
            _CPU_CELLS // cells, min(_A_VECTOR, _MOST_CPU_CELLS // cells), _MOST_ON_A_CPU
        )
        if on_accelerator():
            each = min(_ACCELERATOR_CELLS // cells, _MOST_ON_AN_ACCELERATOR)
        self._piece = 2 ** int(np.log2(max(each, 1))) * len(self._devices)
        self._threads = calls_at_once(self._devices)
        self.chunk, self._compiling = self._piece * self._threads, dict[Policy, Future[Any]]()

    def chunks(self, futures: range) -> Iterator[range]:
        """Some futures, a chunk at a time."""
        return _cut(futures, self.chunk)

    def _batch(self, piece: range) -> Any:
        numbers = piece.start + np.arange(self._piece)
        keys = randoms.keys(self._seed, np.minimum(numbers, piece[-1])).T
        return placed((keys, numbers <= piece[-1]), self._devices)

    def prepare(self, policy: Policy, data: Any) -> Callable[..., Record]:
        """Begin to compile its program in the background, for data of these shapes."""
        function = _compiled(self.layout, policy, self._devices, self.world.rationed)

        def compiled() -> None:
            with jax.enable_x64(False):
                function.lower(self.world, data, *self._batch(range(1))).compile()

        if policy not in self._compiling:
            compiler = ThreadPoolExecutor(1)
            self._compiling[policy] = compiler.submit(compiled)
            compiler.shutdown(wait=False)
        return function

    def run(self, policy: Policy, data: Any, futures: range, world: World | None = None) -> Record:
        """One chunk, in NumPy arrays. Another ``world`` may differ from its own in its numbers."""
        function = self.prepare(policy, data)
        self._compiling[policy].result()

        def run_piece(piece: range) -> Record:
            with jax.enable_x64(False):
                *by_future, observed = function(world or self.world, data, *self._batch(piece))
            kept = jax.tree.map(lambda array: np.asarray(array)[: len(piece)], by_future)
            return Record._make([*kept, np.asarray(observed)])

        with ThreadPoolExecutor(self._threads) as pool:
            records = list(pool.map(run_piece, _cut(futures, self._piece)))
        record = jax.tree.map(lambda *parts: np.concatenate(parts), *records)
        return record._replace(observed=record.observed.sum(0, np.float64))


def _cut(futures: range, size: int) -> Iterator[range]:
    return (futures[first : first + size] for first in range(0, len(futures), size))
