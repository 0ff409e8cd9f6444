"""``quick_plan`` against brute force and the exact planner, and under JAX's transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from brute_force import random_case
from marks import slow_after
from planning.test_compilation import check_for_cuda

import jaxfleet as jf
from solve.test_exact import known_front
from solve.test_exact_methods import twins


def figures(fleet, levels):
    with jax.enable_x64(True):
        return np.asarray(jf.cost(fleet, levels)), np.asarray(jf.capability(fleet, levels))


@pytest.mark.parametrize("seed", slow_after(1, [0, 1, 2, 3, 7, 15]))
def test_any_structure_against_brute_force(seed):
    case = random_case(seed)
    problem = case.problem()
    every, cost, capability, _ = case.everything()
    bounds = {"min_level": problem.min_level, "max_level": problem.max_level}

    def planned(budget, least):
        levels = jf.quick_plan(problem.fleet, budget=budget, min_capability=least, **bounds)
        (row,) = np.flatnonzero((every == levels).all(1))
        return cost[row], capability[row]

    with jax.enable_x64(seed % 2 == 0):
        assert planned(None, None)[1] >= capability.max() * (1 - 1e-5)
        assert planned(None, 0.0)[0] == pytest.approx(cost.min())
        assert planned(0.0, None)[0] == pytest.approx(cost.min())
        for share in (0.3, 0.7):
            budget = cost.min() + share * np.ptp(cost) + 1e-3
            spent, reached = planned(budget, None)
            assert spent <= budget
            assert reached >= capability[cost <= (cost.min() + budget) / 2].max() * (1 - 1e-5)
            least = capability[cost.argmin()] * (1 - share) + 0.99 * share * capability.max()
            assert planned(None, least)[1] >= least - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mixed", "twelve"])
def test_close_to_the_known_fronts(cases, name):
    fleet, known = jf.load(cases / name / "problem.toml").fleet, known_front(cases / name)
    some = known[np.linspace(0.1 * len(known), 0.9 * len(known), 20).astype(int)]
    budgets, leasts = np.r_[some[:, 0], np.full(20, np.inf)], np.r_[np.ones(20), some[:, 1]]
    plan = jax.vmap(lambda b, c: jf.quick_plan(fleet, budget=b, min_capability=c))
    cost, capability = figures(fleet, np.asarray(plan(budgets, leasts)))
    assert (cost <= budgets * (1 + 1e-9)).all() and (capability[20:] >= leasts[20:]).all()
    needed = known[np.searchsorted(known[:, 1], capability[:20] - 1e-11), 0]
    assert np.median(some[:, 0] / needed) < 1.03 and np.median(cost[20:] / some[:, 0]) < 1.03


def test_whole_costs_may_use_the_whole_budget():
    fleet = twins(4, 4).fleet
    assert [int(jf.quick_plan(fleet, budget=budget).sum()) for budget in (0, 1, 4)] == [0, 1, 4]
    free = fleet.replace(replace_cost=[0.3, 0, 0, 0.1])
    assert jf.quick_plan(free, budget=0.3, min_level=[1, 0, 0, 0]).tolist() == [1, 1, 1, 0]


@pytest.mark.slow
def test_a_scan_over_missions_keeps_every_one_capable(cases):
    fleet = jf.load(cases / "short_break" / "problem.toml").fleet

    def mission(age, least):
        now = fleet.replace(age=age)
        levels = jf.quick_plan(now, min_capability=least)
        return jf.model.age_after(now, levels) + now.duration, jf.capability(now, levels)

    leasts = jnp.array([0.7, 0.9, 0.8, 0.9])
    reached = jax.jit(lambda age: jax.lax.scan(mission, age, leasts)[1])(fleet.age)
    assert (reached >= leasts).all() and reached[0] < 0.72


def test_it_lowers_for_cuda(cases):
    fleet = jf.load(cases / "mixed" / "problem.toml").fleet
    check_for_cuda(jax.jit(lambda fleet: jf.quick_plan(fleet, budget=10.0)), fleet)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"budget": -1}, "budget: -1 is not between 0 and inf"),
        ({"budget": np.ones(3)}, "budget: .* use jax.vmap"),
        ({"min_capability": 90}, "min_capability: 90 is not between 0 and 1"),
        ({"max_level": [1, 2]}, "max_level: .* give one number, or 72"),
        ({"min_level": 3, "max_level": 2}, "min_level: it is above max_level"),
    ],
)
def test_impossible_limits_are_refused(cases, limits, words):
    with pytest.raises(jf.InputError, match=words):
        jf.quick_plan(jf.load(cases / "paper" / "problem.toml").fleet, **limits)
