"""Work that takes exactly what there is fits, in float32 too, and a little more does not."""

from decimal import Decimal

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.model._steps import Steps


@jax.jit
def fits(amounts, limit):
    steps = Steps.of(limit)
    return steps.counted(amounts).sum() <= steps.counted_limit()


@pytest.mark.parametrize("x64", [False, True])
@pytest.mark.parametrize(
    ("step", "largest"), [(1, 50_000), ("0.1", 40), ("0.01", 3000), ("0.001", 9), ("0.125", 20)]
)
def test_a_sum_of_decimals_fits_its_own_total_and_no_less(step, largest, x64):
    random, step = np.random.default_rng(0), Decimal(step)
    with jax.enable_x64(x64):
        for _ in range(200):
            counts = random.integers(1, int(largest / step), 12) * (random.random(12) < 0.7)
            amounts = jnp.array([float(int(count) * step) for count in counts])
            total = int(counts.sum()) * step
            assert fits(amounts, float(total)) and not fits(amounts, float(total - step))


def test_minutes_fit_and_other_amounts_never_overdraw():
    assert fits(jnp.array([20, 25, 7, 8]) / 60, 1.0) and fits(jnp.array([1 / 7]), 1 / 7)
    random = np.random.default_rng(0)
    for size in 10.0 ** random.uniform(-8, 12, 300):
        amounts = size * random.random(30)
        assert not fits(amounts, amounts.sum() * (1 - 5e-7))
        assert fits(amounts, amounts.sum() * (1 + 1e-5))
    assert fits(jnp.zeros(2), 0.0) and not fits(jnp.array([1e-20]), 0.0)
    assert fits(jnp.array([1e30, 0.1]), np.inf) and not fits(jnp.array([1e30, 0.1]), 0.3)


@pytest.mark.slow
def test_the_last_spare_is_used(cases):
    problem = jf.load(cases.parent / "inputs" / "last-spare")
    assert jf.quick_plan(problem.fleet).tolist() == [1]
    policies = "run-to-failure", "fixed-age", "next-mission"
    for one in jf.campaign(problem, policies=policies, futures=16).policies:
        assert (one.cost, one.success) == (50, 1)


def pumps(**limits):
    """Three failed pumps that are all needed. They fail again in every mission."""
    pump = {"subsystem": "pump", "shape": 2, "scale": 1, "setup_time": 0.1}
    swap = {"subsystem": "pump", "action": "swap", "cost": 0.1, "time": 1.2, "trade": "fitter"}
    return jf.Problem(
        [pump],
        [{"unit": unit, "subsystem": "pump", "age": 1, "status": "failed"} for unit in "ABC"],
        actions=[swap | {"oil": 0.7, "survival": 1e-6}],
        duration=10,
        missions=30,
        **limits,
    )


@pytest.mark.slow
@pytest.mark.parametrize("short", [None, "fitter", "oil", "budget", "max_time"])
def test_every_limit_of_a_campaign_may_be_met_exactly(short):
    most = {"fitter": 3.6, "oil": 63, "budget": 0.3, "max_time": 3.9}
    if short:
        most[short] -= 0.01
    resources = [
        {"resource": "fitter", "available": most.pop("fitter")},
        {"resource": "oil", "available": most.pop("oil"), "delivered": 0},
    ]
    problem = pumps(resources=resources, **most)
    (one,) = jf.campaign(problem, policies="run-to-failure", futures=16).policies
    jobs = {None: 90, "oil": 89}.get(short, 60)
    assert one.cost == pytest.approx(0.1 * jobs, rel=1e-5)


@pytest.mark.slow
def test_a_quick_plan_may_take_all_the_hours_and_all_the_money():
    fleet = pumps(resources={"fitter": 3.6, "oil": 2.1}).fleet.replace(action_survival=0.9)
    assert jf.quick_plan(fleet, budget=0.3).tolist() == [1, 1, 1]
    assert jf.quick_plan(fleet, budget=0.299).sum() < 3
    assert jf.quick_plan(fleet.replace(available=[3.599, 2.1]), budget=0.3).sum() < 3
