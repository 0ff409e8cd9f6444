"""Checks on two CPU devices, which ``test_sharding.py`` runs in a process of their own."""

import sys
from pathlib import Path

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec as P

import jaxfleet as jf
from jaxfleet import model, pareto

CASES = Path(__file__).parents[1] / "cases"
RANDOM = np.random.default_rng(0)


def plans(fleet, count=4):
    return RANDOM.integers(0, fleet.levels + 1, (count, len(fleet.age)), np.int32)


def by_wear(fleet, number):
    return (fleet.age / fleet.scale)[:, None] * jnp.arange(fleet.levels + 1)


def each(function):
    return lambda fleet, batch: jax.vmap(lambda one: function(fleet, one))(batch)


def cost_by_wear(fleet, seed):
    return model.expected_cost(fleet, by_wear, jax.random.key(seed), missions=2, futures=3)


GRADIENTS = each(jax.grad(jf.log_capability)), each(jax.grad(cost_by_wear))


def functions(group):
    """Functions of a fleet and a batch, each with a fleet and a batch to try."""
    mixed, stock = (jf.load(CASES / name).fleet for name in ("mixed", "stock"))
    uniform = RANDOM.random((4, len(stock.age), stock.levels + 1), np.float32)
    if group == "capability":
        yield jf.capability, mixed, plans(mixed)
    if group == "model":
        yield lambda *given: (jf.risk(*given), jf.cost(*given)), stock, plans(stock, 200)
        yield GRADIENTS[0], stock, plans(stock)
        yield each(model.importance), stock, plans(stock)
        yield (
            lambda _, x: (model.k_out_of_n(x, 5), model.mean_residual_life(x, 2, 1)),
            None,
            uniform[..., 0],
        )
        yield lambda _, points: (pareto.rank(points), pareto.crowding(points)), None, uniform
    if group == "training":
        yield model.mixture, stock, uniform
        ones = np.ones(len(stock.age), np.int32)
        yield (
            each(lambda fleet, draws: model.run_mission(fleet, ones, draws)),
            stock,
            uniform[..., 0] / 9,
        )
        yield GRADIENTS[1], stock, np.arange(4, dtype=np.int32)
    if group == "quick_plan":
        budgets = np.float32([0.05, 0.1, 0.2, 0.4]) * jf.cost(stock, plans(stock)).max()
        yield each(lambda fleet, budget: jf.quick_plan(fleet, budget=budget)), stock, budgets


def same(found, wanted):
    """To float32's rounding, which is in proportion to the largest entry of a sum's kind."""
    chex.assert_trees_all_equal_structs(found, wanted)
    for ours, theirs in zip(*map(jax.tree.leaves, jax.device_get((found, wanted))), strict=True):
        largest = abs(theirs[np.isfinite(theirs)].astype(float)).max(initial=0)
        np.testing.assert_allclose(ours, theirs, rtol=2e-4, atol=1e-6 * largest)


def check_kernels(group, mesh):
    for function, fleet, batch in functions(group):
        wanted = jax.jit(function)(fleet, batch)
        on_mesh = jax.device_put(fleet, NamedSharding(mesh, P()))
        spread = jax.device_put(batch, NamedSharding(mesh, P("x")))

        def on_a_device(fleet, batch, function=function):
            # JAX would sum a gradient in a fleet that is the same on all devices.
            own = jax.lax.pcast(fleet, "x", to="varying") if function in GRADIENTS else fleet
            return function(own, batch)

        by_device = jax.shard_map(on_a_device, mesh=mesh, in_specs=(P(), P("x")), out_specs=P("x"))
        same(jax.jit(by_device)(fleet, spread), wanted)

        found = jax.jit(function)(on_mesh, spread)
        same(found, wanted)
        assert all(leaf.sharding.spec[0] == "x" for leaf in jax.tree.leaves(found))

        any_size = jax.export.symbolic_shape("size, ...", like=batch.shape)
        exported = jax.export.export(jax.jit(function))(
            fleet, jax.ShapeDtypeStruct(any_size, batch.dtype)
        )
        same(jax.export.deserialize(exported.serialize()).call(fleet, batch), wanted)


def check_gradients(mesh):
    """A fleet that the devices share gets the sum of their gradients, and no more."""
    fleet = jf.load(CASES / "stock").fleet
    levels = plans(fleet)
    spread = jax.device_put(levels, NamedSharding(mesh, P("x")))
    by_device = jax.shard_map(
        jf.log_capability, mesh=mesh, in_specs=(P(), P("x")), out_specs=P("x")
    )
    wanted = jax.grad(lambda fleet: jf.log_capability(fleet, levels).sum())(fleet)
    same(jf.capability(fleet, spread), jf.capability(fleet, levels))
    with jax.set_mesh(mesh):
        for function in (jf.log_capability, by_device):
            slopes = jax.jit(jax.grad(lambda *given, f=function: f(*given).sum()))(fleet, spread)
            same(slopes, wanted)


def check_training(mesh):
    """Each device has futures of its own, and all share the policy's weights."""
    fleet = jf.load(CASES / "campaign").fleet

    def cost(weight, keys):
        def one(key):
            def policy(fleet, number):
                return weight * by_wear(fleet, number)

            return model.expected_cost(fleet, policy, key, missions=2, futures=3)

        return jax.vmap(one)(keys)

    weight, keys = jnp.float32(0.5), jax.random.split(jax.random.key(0), 2)
    by_device = jax.shard_map(cost, mesh=mesh, in_specs=(P(), P("x")), out_specs=P("x"))
    wanted = jax.grad(lambda weight: cost(weight, keys).mean())(weight)
    with jax.set_mesh(mesh):
        placed = jax.device_put(weight, P()), jax.device_put(keys, P("x"))
        for function in (by_device, cost):
            same(jax.jit(jax.grad(lambda *given, f=function: f(*given).mean()))(*placed), wanted)


def check_drivers(mesh):
    problem = jf.load(CASES / "campaign")
    calls = [
        lambda: jf.plan(problem, restarts=2, population=20, generations=10),
        lambda: jf.evaluate(problem, np.ones(6, int)),
        lambda: jf.campaign(problem, policies="run-to-failure", futures=20),
        lambda: jf.schedule(np.arange(30.0).reshape(10, 3) % 7).makespan,
        lambda: jf.fit_weibull([3, 5, 6, 9], [1, 1, 0, 1]).shape,
    ]
    with jax.set_mesh(mesh):
        inside = [call() for call in calls]
        assert jax.sharding.get_mesh() == mesh
    assert inside == [call() for call in calls]


if __name__ == "__main__":
    assert jax.device_count() == 2
    group, mesh = sys.argv[1], jax.make_mesh((2,), ("x",))
    others = {"gradients": check_gradients, "weights": check_training, "drivers": check_drivers}
    others[group](mesh) if group in others else check_kernels(group, mesh)
