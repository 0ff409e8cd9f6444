"""A user's policy or objective is used as it is at each call, wherever its weights are."""

import logging

import equinox
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxfleet as jf
from jaxfleet._core._snapshot import snapshot

SEARCH = {"population": 20, "generations": 30}


@pytest.fixture(scope="module")
def problem():
    pump = {"subsystem": "pump", "shape": 3, "scale": 900, "replace_cost": 5, "failure_cost": 20}
    pumps = {"unit": ["A", "B", "C"], "subsystem": ["pump"] * 3, "age": [100, 400, 850]}
    missions = [{}, {"required_units": 3}, {}]
    return jf.Problem([pump], pumps, duration=100, required_units=2, missions=missions)


def renew_above(age, fleet, now):
    return jnp.where((fleet.age > age) | (fleet.failed > 0), 1, 0)


class Renewer(equinox.Module):
    age: jax.Array
    rule: object = renew_above

    def __call__(self, fleet, now):
        return type(self).rule(self.age, fleet, now)


def cost_of(problem, policy):
    return jf.campaign(problem, policies=policy, futures=64).policies[0].cost


def test_a_snapshot_has_the_values_that_a_function_reads_at_that_time():
    scalar, array, on_device, key = [2.0], np.array([1.0, 2]), [jnp.ones(2)], jax.random.key(0)

    def function(x):
        noise = 0 * jax.random.normal(key)
        inner = jax.jit(lambda y: y * on_device[0])
        return inner(scalar[0] * x + jnp.asarray(array)) + noise

    def value():
        return jax.jit(lambda taken: taken(1.0))(snapshot(function, 1.0)).tolist()

    assert value() == [3, 4]
    scalar[0] = 3.0
    assert value() == [4, 5]
    array[0] = 5
    assert value() == [8, 5]
    on_device[0] = jnp.array([0.5, 2])
    assert value() == [4, 10]


def test_a_weight_may_decide_in_python_and_a_function_may_call_back():
    def signed(weight, x):
        return x if weight > 0 else -x

    def calling(result):
        return lambda x: jax.pure_callback(lambda _: np.float32(result), x, x)

    use, one = jax.jit(lambda taken: taken(jnp.float32(1))), jnp.float32(1)
    assert [use(snapshot(Partial(signed, w), one)) for w in (1.0, -1.0)] == [1, -1]
    assert [use(snapshot(calling(result), one)) for result in (3, 4)] == [3, 4]


@pytest.mark.slow
def test_a_retrained_policy_gets_its_new_result(problem):
    weights = {"age": jnp.zeros(3)}

    def policy(fleet, now):
        return renew_above(weights["age"], fleet, now)

    always = cost_of(problem, policy)
    weights["age"] = jnp.full(3, jnp.inf)
    assert always >= 45 > cost_of(problem, policy) == cost_of(problem, "run-to-failure")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [lambda age: Partial(renew_above, age), Renewer])
def test_new_weights_of_a_pytree_compile_nothing(problem, kind, caplog):
    first, second = (kind(jnp.full(3, age)) for age in (0.0, jnp.inf))
    always, never = cost_of(problem, first), cost_of(problem, "run-to-failure")
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        both = jf.campaign(problem, policies={"first": first, "second": second}, futures=64)
    assert [one.cost for one in both.policies] == [always, never] and always > never
    assert "XLA compilation" not in caplog.text


@pytest.mark.slow
def test_a_policy_that_returns_nan_is_an_error(problem):
    def diverged(fleet, now):
        return jnp.where(now.number == 1, jnp.nan, 0) * fleet.age

    with pytest.raises(jf.InputError, match=r"'diverged' returned NaN .* mission 2"):
        cost_of(problem, diverged)


def test_a_retrained_objective_gets_its_new_plans_and_no_stale_checkpoint(problem, tmp_path):
    wanted = np.array([1.0, 0, 0])

    def objective(fleet, levels):
        distance = abs(levels - wanted).sum()
        return distance, distance

    def best(function, **settings):
        (plan,) = jf.plan(problem, objective=function, **SEARCH, **settings).plans
        return plan.levels.tolist()

    checkpoint = tmp_path / "run.npz"
    for _ in range(2):
        assert best(objective, checkpoint=checkpoint) == [1, 0, 0]
    wanted[:] = 0, 1, 1
    assert best(objective) == best(Partial(objective)) == [0, 1, 1]
    with pytest.raises(jf.InputError, match="the objective has changed"):
        best(objective, checkpoint=checkpoint)
