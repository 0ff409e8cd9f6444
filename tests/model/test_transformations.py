"""The model under JAX's transformations, and the checking of its annotated shapes."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet import model, pareto
from jaxfleet.model._lookup import unit_failures
from jaxfleet.scheduling.stations._chains import Point, choose


@pytest.fixture(scope="module")
def fleet(cases):
    return jf.load(cases / "mixed").fleet


@pytest.mark.slow
@pytest.mark.parametrize("batch", [(2, 3), (40,)], ids=["by formula", "by look-up"])
def test_jitted_and_unjitted_runs_agree(batch):
    fleet = jf.Problem(
        [{"subsystem": "a", "count": 2, "shape": 2, "scale": 90, "replace_cost": 3}],
        {"unit": [*"UUVV"], "subsystem": [*"aaaa"], "position": [1, 2] * 2, "age": [0, 9, 50, 200]},
        duration=20,
        required_units=1,
        levels=3,
    ).fleet
    levels = np.random.default_rng(0).integers(0, 4, (*batch, 4))
    functions = jf.capability, jf.risk, jf.cost, model.unit_survival, model.component_time
    jitted = [function(fleet, levels) for function in functions]
    chex.assert_shape(jitted, [batch, batch, batch, (*batch, 2), (*batch, 4)])
    with jax.disable_jit():
        plain = [function(jax.tree.map(jnp.asarray, fleet), levels) for function in functions]
    chex.assert_trees_all_close(jitted, plain, rtol=1e-4)


@pytest.mark.slow
def test_the_sorting_kernels_agree_unjitted():
    points = np.random.default_rng(0).random((12, 2), np.float32)

    def figures():
        return pareto.rank(points), pareto.crowding(points), pareto.hypervolume(points, np.ones(2))

    jitted = figures()
    chex.assert_shape(list(jitted), [(12,), (12,), ()])
    with jax.disable_jit():
        chex.assert_trees_all_close(jitted, figures(), rtol=1e-5)


def test_new_numbers_are_not_traced_again(fleet, cases):
    chex.clear_trace_counter()

    @jax.jit
    @chex.assert_max_traces(1)
    def slope(fleet):
        return jax.grad(jf.capability)(fleet, np.ones(48, int))

    for other in (fleet, fleet.replace(age=50.0, duration=3.0), jf.load(cases / "mixed").fleet):
        chex.assert_trees_all_equal_shapes(slope(other), other)
    with pytest.raises(AssertionError, match="traced"):
        slope(jf.load(cases / "mixed").replace(required_units=1).fleet)


def test_the_annotated_shapes_are_checked_while_the_tests_run(fleet):
    with pytest.raises(TypeError, match="levels"):
        unit_failures(fleet.structure, jnp.ones((48, 7)), jnp.zeros((47, 5), jnp.int8))
    point = Point(jnp.zeros((4, 3), jnp.int32), jnp.zeros(1, jnp.int32))
    with pytest.raises(TypeError, match="makespan"):
        choose(jnp.ones(3, bool), point, point)
