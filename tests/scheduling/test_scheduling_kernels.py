"""The scheduler's kernels one by one: their arithmetic, and that they lower for a GPU."""

from functools import partial

import jax
import numpy as np
import pytest
from schedule_checker import makespan_of

from jaxfleet._core import randoms
from jaxfleet.scheduling.stations import _insertion, _metropolis
from jaxfleet.scheduling.stations._branching import Nodes, branch
from jaxfleet.scheduling.stations._chains import Run, accepts
from jaxfleet.scheduling.stations._makespan import by_diagonals, makespan

UNITS, STATIONS, CHAINS = 7, 4, 8


def ticks(zeros, stations=STATIONS):
    rng = np.random.default_rng(0)
    shape = UNITS, stations, CHAINS
    return (rng.integers(1, 1000, shape) * (rng.random(shape) >= zeros)).astype(np.int32)


def stretch(zeros, stages=20):
    order = np.tile(np.arange(UNITS, dtype=np.int32)[:, None], CHAINS)
    key, temperature = randoms.keys(0, np.arange(CHAINS)), np.full(CHAINS, 200, np.float32)
    return Run(ticks(zeros), order, key, temperature, np.float32(0.99), *np.int32([6, stages]))


@pytest.mark.parametrize("bays", [(1, 1, 1), (2, 1, 3), (1,) * 12, (4, 1, 9, 2)])
@pytest.mark.parametrize("dtype", [np.int32, np.float32])
def test_makespans_agree_with_a_simulation(bays, dtype):
    times = ticks(0.3, len(bays))
    found = jax.jit(makespan, static_argnums=1)(times.astype(dtype), bays)
    assert found.tolist() == [makespan_of(times[..., c], range(UNITS), bays) for c in range(CHAINS)]


@pytest.mark.parametrize("zeros", [0, 0.4])
def test_taillards_acceleration_prices_every_place_exactly(zeros):
    times = ticks(zeros)
    rest = np.concatenate([times[:-1], 0 * times[-1:]])
    found = _insertion.insertion_makespans(by_diagonals(rest), times[-1].ravel(), CHAINS, zeros > 0)
    orders = [np.insert(np.arange(UNITS - 1), place, UNITS - 1) for place in range(UNITS)]
    expected = [[makespan_of(times[..., c], order) for c in range(CHAINS)] for order in orders]
    assert found.tolist() == expected


@pytest.mark.parametrize(
    ("kernel", "bays", "zeros"),
    [
        (_insertion.anneal, 1, 0.4),
        (partial(_metropolis.anneal, bays=(1,) * 4, swaps=True), 1, 0),
        (partial(_metropolis.anneal, bays=(2, 1, 3, 1), swaps=False), (2, 1, 3, 1), 0.4),
    ],
)
def test_chains_keep_their_orders_and_makespans_in_step(kernel, bays, zeros):
    run = stretch(zeros)
    last, best = jax.device_get(kernel(run, passing=zeros > 0))
    for point in (last, best):
        for chain, order in enumerate(point.order.T):
            assert sorted(order) == list(range(UNITS))
            assert point.makespan[chain] == makespan_of(run.times[..., chain], order, bays)
    assert (best.makespan <= last.makespan).all()
    assert (best.makespan < last.makespan).any()


def test_each_step_of_neh_takes_a_best_place():
    run = stretch(0.4, stages=1)
    for placed in range(UNITS):
        point = jax.device_get(_insertion.construct(run, np.int32(placed), passing=True)[0])
        for chain, before in enumerate(run.order.T):
            tries = (np.insert(before[:placed], at, before[placed]) for at in range(placed + 1))
            price = partial(makespan_of, run.times[..., chain])
            assert price(point.order[: placed + 1, chain]) == min(map(price, tries))
        assert (point.order[placed + 1 :] == run.order[placed + 1 :]).all()
        run = run._replace(order=point.order)


def test_a_worse_order_is_accepted_by_metropoliss_rule():
    words = randoms.bits(randoms.keys(0, np.arange(100_000)), 0)
    assert accepts(np.int32(3), np.float32(2), words).mean() == pytest.approx(np.exp(-1.5), 0.02)
    assert accepts(np.int32(0), np.float32(0), words).all()


def test_a_chain_does_not_depend_on_its_neighbours():
    run = stretch(0.4)
    turned = Run(*(np.roll(x, 3, -1) if x.ndim else x for x in run))
    orders = [_insertion.anneal(one, passing=True)[0].order for one in (run, turned)]
    assert (np.roll(orders[0], 3, -1) == orders[1]).all()


NODES = Nodes(
    np.zeros((64, 2, 2, STATIONS), np.int32),
    np.zeros((UNITS, 64), bool),
    np.zeros((64, STATIONS), np.int32),
    np.zeros(64, bool),
)
KERNELS = {
    "makespan": (partial(makespan, bays=(2, 1, 3, 1)), ticks(0).astype(np.float32)),
    "neh": (partial(_insertion.construct, passing=True), stretch(0), np.int32(0)),
    "rebuilding": (partial(_insertion.anneal, passing=True), stretch(0)),
    "swaps": (partial(_metropolis.anneal, bays=(1,) * 4, passing=False, swaps=True), stretch(0)),
    "moves": (partial(_metropolis.anneal, bays=(2,) * 4, passing=True, swaps=False), stretch(0)),
    "beam": (partial(branch, passing=True), ticks(0)[..., 0].T, NODES, np.int32(9), np.float32(1)),
}


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_lower_for_cuda_with_no_callback_and_no_matrix_product(name):
    kernel, *arguments = KERNELS[name]
    text = jax.export.export(jax.jit(kernel), platforms=["cuda"])(*arguments).mlir_module()
    assert "stablehlo.while" in text
    for word in ("callback", "custom_call", "dot_general", "xla_cpu_small_call"):
        assert f".{word}" not in text
        assert f"{word} =" not in text
