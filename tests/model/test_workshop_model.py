"""Named actions, usage and supplied survival in the differentiable model and in quick_plan."""

import jax
import numpy as np
import pytest
from workshop_oracle import binding_case, random_workshop, within

import jaxfleet as jf


@pytest.mark.parametrize("seed", range(3))
def test_the_model_agrees_with_the_oracle(seed):
    case = random_workshop(seed + 20)
    levels, cost, capability, _, _ = case.everything()
    fleet = case.problem().fleet
    with jax.enable_x64(True):
        # Many whole levels are looked up in tables, and floats are worked out.
        for plans in (levels, levels * 1.0):
            assert np.allclose(jf.cost(fleet, plans), cost, 0, 1e-12)
            assert np.allclose(jf.capability(fleet, plans), capability, 0, 1e-12)
        assert np.allclose(np.exp(jf.log_capability(fleet, levels)), capability, 0, 1e-12)


def test_gradients_reach_usage_survival_and_the_chosen_actions():
    problem = jf.Problem(
        [{"subsystem": "pump", "count": 2, "shape": 2.2, "scale": 100, "usage": 1.5}],
        [
            {"unit": u, "subsystem": "pump", "position": p, "age": 60 + 9 * p, "survival": s}
            for u, p, s in [("A", 1, None), ("A", 2, 0.8), ("B", 1, 0.7), ("B", 2, None)]
        ],
        actions=[
            {"subsystem": "pump", "action": "overhaul", "cost": 4, "age_factor": 0.5},
            {"subsystem": "pump", "action": "exchange", "cost": 7, "survival": 0.9},
            {"subsystem": "pump", "action": "replace", "cost": 10},
        ],
        duration=20,
    )
    fleet, levels = problem.fleet, np.array([1, 0, 2, 0])
    with jax.enable_x64(True):
        for function in (jf.capability, jf.log_capability):
            slopes = jax.grad(function)(fleet, levels)
            for leaf, entry in [
                ("usage", 0),
                ("survival", 1),
                ("action_age_factor", 0),
                ("action_survival", 1),
            ]:
                old = getattr(fleet, leaf)
                up, down = (
                    function(
                        fleet.replace(**{leaf: old + h * (np.arange(len(old)) == entry)}), levels
                    )
                    for h in (1e-6, -1e-6)
                )
                assert abs(up - down) > 1e-8
                assert getattr(slopes, leaf)[entry] == pytest.approx(
                    float(up - down) / 2e-6, rel=1e-6
                )
            assert slopes.action_age_factor[2] == slopes.survival[2] == 0
            assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))
        assert jax.grad(jf.cost)(fleet, levels).action_cost.tolist() == [1, 1, 0]


def test_twice_the_usage_is_twice_the_duration(cases):
    fleet = jf.load(cases / "paper").fleet
    idle = np.zeros(len(fleet.age), int)
    twice, longer = fleet.replace(usage=2), fleet.replace(duration=2 * fleet.duration)
    assert jf.capability(twice, idle) == pytest.approx(float(jf.capability(longer, idle)), rel=1e-5)


@pytest.mark.slow
def test_quick_plans_keep_within_the_resources_of_the_stock_case(cases):
    problem = jf.load(cases / "stock")
    budgets, best = np.loadtxt(cases / "stock" / "best.csv", delimiter=",", skiprows=1).T
    stocks = np.vstack([np.tile(problem.fleet.available, (7, 1)), [0, 1, 2, 0, 30, 7.5]])
    goals = np.append(budgets, [np.inf, np.inf]), np.array([1] * 6 + [0.6, 1])

    def plan(available, budget, least):
        fleet = problem.fleet.replace(available=available)
        return jf.quick_plan(fleet, budget=budget, min_capability=least)

    plans = [
        jf.evaluate(
            problem.replace(budget=None, fleet=problem.fleet.replace(available=stock)),
            levels,
            order=problem.units,
        )
        for stock, levels in zip(stocks, np.asarray(jax.vmap(plan)(stocks, *goals)), strict=True)
    ]
    assert not any(plan.broken_limits for plan in plans)
    for found, budget, optimum in zip(plans, budgets, best, strict=False):
        assert found.cost <= budget and found.capability >= 0.98 * optimum
    assert plans[6].capability >= 0.6 and plans[6].cost < 16800


@pytest.mark.slow
def test_a_quick_plan_of_a_small_workshop_is_allowed_and_within_its_limits():
    case, everything, available, limits = binding_case(4, timed=False)
    problem, kept = case.problem(available, **limits), within(everything, available, **limits)
    bounds = {"min_level": problem.min_level, "max_level": problem.max_level}
    with jax.enable_x64(True):
        levels = np.asarray(jf.quick_plan(problem.fleet, budget=limits["budget"], **bounds))
    (row,) = np.flatnonzero((everything[0] == levels).all(1))
    assert kept[row] and everything[2][row] >= 0.9 * everything[2][kept].max()


@pytest.mark.slow
def test_a_quick_plan_spends_scarce_spares_on_bringing_units_back():
    """Two spares bring back A and B. C would also need its engine, and the third hour."""
    life, work = {"shape": 2, "scale": 600}, {"action": "Replace", "time": 1, "trade": "fitter"}
    problem = jf.Problem(
        [{"subsystem": "engine", **life}, {"subsystem": "pump", "count": 2, **life}],
        [
            {"unit": unit, "subsystem": name, "position": position, "age": 100}
            | {"status": "failed" if name == "pump" or unit == "C" else "working"}
            for unit in "ABC"
            for name, position in (("engine", 1), ("pump", 1), ("pump", 2))
        ],
        actions=[
            {"subsystem": "engine", "cost": 20, **work},
            {"subsystem": "pump", "cost": 30, "spare": "pump", **work},
        ],
        resources={"pump": 2, "fitter": 2},
        duration=100,
        required_units=2,
    )
    levels = jf.quick_plan(problem.fleet, budget=130, min_capability=0.9)
    assert np.reshape(levels, (3, 3)).sum(1).tolist() == [1, 1, 0]


@pytest.mark.parametrize(("name", "means"), [("stock", 0), ("paper", 15)])
def test_a_level_out_of_range_means_the_same_in_a_batch_of_any_size(cases, name, means):
    fleet = jf.load(cases / name).fleet
    for level, same in (fleet.levels + 1, means), (1000, means), (-1, 0):
        for figure in (jf.cost, jf.capability):
            right = figure(fleet, np.full(len(fleet.age), same))
            for plans in (1, 200):
                found = figure(fleet, np.full((plans, len(fleet.age)), level))
                np.testing.assert_allclose(found, right, rtol=1e-4)
