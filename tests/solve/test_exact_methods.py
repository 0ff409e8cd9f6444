"""Each method of the exact planner, forced onto problems whose answers are known."""

from dataclasses import is_dataclass

import jax
import numpy as np
import pytest
from brute_force import check_plan, random_case
from marks import slow_after

import jaxfleet as jf
from jaxfleet._core import devices
from jaxfleet.solve.exact import (
    _branch,
    _methods as _planner,
    _on_hulls,
    _pool_bound as _bound,
    _recursion,
    _redundant,
    _suffixes,
)
from jaxfleet.solve.exact._fronts import Fronts, upper_hull
from solve.test_exact import figures, known_front


def refuse(*arguments):
    """As a method answers a problem that is too large for it."""


HULLS = [(_planner, "_on_complete_fronts", refuse), (_bound._SETTINGS, "fewest_cells", 512)]
BY_PLAN = [(_planner.Completer, "pool", refuse), (_suffixes._SETTINGS, "most_cells", 512)]
FORCED = {
    "hulls": HULLS,
    "pools in a batch": [*HULLS, (_on_hulls._SETTINGS, "many_pools", 1)],
    "greedy paths": [
        *HULLS,
        (_redundant, "_MOST_COMBINATIONS", 0.5),
        (_recursion, "_MOST_GROUP_CELLS", 256),
        (_on_hulls._SETTINGS, "many_pools", 1),
    ],
    "coarse rounding": [
        *HULLS,
        (_bound._SETTINGS, "fewest_cells", 64),
        (_bound._SETTINGS, "cells_a_root", 1),
        (_bound._SETTINGS, "most_near_points", 0.3),
        (_bound._SETTINGS, "large", 0),
    ],
    "branch and bound": BY_PLAN,
    "narrow beams": [
        *BY_PLAN,
        (_branch._SETTINGS, "widths", (1, 2)),
        (_suffixes._SETTINGS, "most_points", 3),
    ],
}


def change(monkeypatch, owner, name, value):
    """Of a module, a class or a method's frozen settings."""
    if is_dataclass(owner):
        assert name in vars(owner)
        monkeypatch.setitem(vars(owner), name, value)
    else:
        monkeypatch.setattr(owner, name, value)


@pytest.fixture
def force(monkeypatch):
    return lambda method: [change(monkeypatch, *one) for one in FORCED[method]]


def check_proof(result, cost, capability):
    """Against all the plans within the budget, or their front."""
    for plan in result.plans:
        rivals = cost[capability >= plan.capability * (1 + 1e-12) + 1e-15]
        assert plan.cost_bound <= rivals.min(initial=plan.cost) + 1e-8
        if result.status == "optimal":
            assert plan.cost <= rivals.min(initial=np.inf) + 1e-8
            assert plan.cost_bound == pytest.approx(plan.cost)
    if result.status == "optimal":
        assert result.plans[-1].capability >= capability.max() - 1e-11
    heights = result.bound[np.searchsorted(result.bound[:, 0], cost + 1e-8) - 1, 1]
    assert (heights >= capability - 1e-11).all()


@pytest.mark.parametrize("seed", slow_after(12, range(30)))
def test_random_problems_against_brute_force(seed, monkeypatch, force):
    case = random_case(seed + 100)
    _, cost, capability, _ = everything = case.everything()
    budget = None if seed % 3 == 0 else float(np.sort(cost)[len(cost) // 2])
    affordable = cost <= (np.inf if budget is None else budget + 1e-12)
    least = None if seed % 2 else 0.6 * capability[affordable].max()
    problem = case.problem(budget=budget, min_capability=least)
    for method in FORCED:
        force(method)
        result = jf.plan(problem, plans=[3, 60][seed % 4 // 2])
        monkeypatch.undo()
        assert result.plans, method
        check_plan(case, result.plans[-1], everything)
        check_proof(result, cost[affordable], capability[affordable])
        if method == "branch and bound" and not isinstance(case.settings["required_units"], dict):
            assert result.status == "optimal"
        if result.status == "optimal" and least:
            meeting = affordable & (capability >= least * (1 + 1e-9))
            assert result.plans[0].cost <= cost[meeting].min() + 1e-8


@pytest.mark.parametrize("name", ["paper", "mixed", "twelve"])
@pytest.mark.parametrize("method", FORCED)
def test_the_known_fronts(cases, force, name, method):
    force(method)
    result = jf.plan(jf.load(cases / name / "problem.toml"), plans=12)
    known, found = known_front(cases / name), figures(result)
    check_proof(result, *known.T)
    cheapest = known[np.searchsorted(known[:, 1], found[:, 1] - 1e-11), 0]
    assert np.median(found[:, 0] / np.maximum(cheapest, 1e-9)) < 1.03
    if method == "branch and bound" and name != "mixed":
        assert result.status == "optimal"


def test_a_hull_keeps_a_corner_that_comes_twice():
    corners = upper_hull(np.zeros(4, int), np.array([0.0, 1, 1, 2]), np.array([0.0, 5, 5, 6]))
    assert corners.tolist() == [0, 1, 3]


def twins(count, required):
    """Units of one component, which is left alone or replaced."""
    component = {"type": "t", "subsystem": "s", "count": 1, "shape": 2, "scale": 100}
    component |= {"replace_cost": 1, "repair_time": 1}
    fleet = [{"unit": f"U{n}", "type": "t", "subsystem": "s", "age": 100} for n in range(count)]
    return jf.Problem([component], fleet, duration=10, levels=1, required_units=required)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "required"), [(400, 350), (400, 400), (60, 52)])
def test_a_large_pool_against_binomial_sums(count, required):
    from scipy.stats import binom

    new, old = -np.expm1(-0.01), -np.expm1(-0.21)
    replaced, failures = np.arange(count + 1), np.arange(count - required + 1)[:, None]
    rest = binom.cdf(count - required - failures, count - replaced, old)
    capability = (binom.pmf(failures, replaced, new) * rest).sum(0)
    result = jf.plan(twins(count, required), plans=10)
    check_proof(result, 1.0 * replaced, capability)
    assert np.median([plan.gap for plan in result.plans]) < 0.02
    found = figures(result)
    np.testing.assert_allclose(found[:, 1], capability[found[:, 0].round().astype(int)], rtol=1e-9)


@pytest.mark.slow
def test_plans_proven_one_by_one_are_on_the_complete_front(cases):
    twelve = jf.load(cases / "twelve" / "problem.toml")
    problem = twelve.replace(required_units=9, budget=40, min_capability=None)
    whole, some = jf.plan(problem, plans="all"), jf.plan(problem, plans=10)
    assert (whole.status, some.status, len(some.plans)) == ("optimal", "optimal", 10)
    check_proof(some, *figures(whole).T)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["coarse rounding", "greedy paths", "branch and bound"])
def test_the_accelerators_path_gives_the_same_result(cases, monkeypatch, force, method):
    force(method)
    problem = jf.load(cases / "twelve" / "problem.toml")
    narrow = jf.plan(problem, plans=8)
    monkeypatch.setattr(devices, "on_accelerator", lambda: True)
    wide = jf.plan(problem, plans=8)
    assert wide.status == narrow.status
    np.testing.assert_array_equal(figures(wide), figures(narrow))
    np.testing.assert_allclose(*([p.cost_bound for p in r.plans] for r in (wide, narrow)), 1e-9)


@pytest.mark.parametrize("required", [1, 2, 3, 4])
def test_a_groups_bound_is_above_every_combination(required, monkeypatch):
    from brute_force import at_least

    monkeypatch.setattr(_recursion, "_MOST_GROUP_CELLS", 256)
    random = np.random.default_rng(required)
    cost = np.sort(random.uniform(0, 5, (4, 6)) * [0, 1, 1, 1, 1, 1])
    survival = np.sort(random.uniform(0.2, 1, (4, 6)))
    sides = survival.reshape(-1, 1), 1 - survival.reshape(-1, 1)
    parts = Fronts(np.arange(4).repeat(6), cost.ravel(), *sides, np.arange(24))
    with jax.enable_x64(True):
        bound = _recursion.group_bounds(parts, np.arange(4)[None], required, 1, 1)
    every = np.arange(4), np.indices((6,) * 4).reshape(4, -1).T
    above = bound.within[np.searchsorted(bound.cost, cost[every].sum(1), "right") - 1, 0]
    margin = above - at_least(survival[every], required)
    assert -1e-12 < margin.min() < 1e-9


@pytest.mark.parametrize("method", ["hulls", "branch and bound"])
@pytest.mark.parametrize("share", [0, 0.4, 0.7, 1])
def test_ctrl_c_gives_the_best_plans_so_far(cases, force, method, share):
    force(method)
    problem, calls = jf.load(cases / "twelve" / "problem.toml"), []
    jf.plan(problem, plans=5, progress=lambda *call: calls.append(call))
    phases = [phase for phase, _ in calls]
    assert calls == sorted(calls, key=lambda call: (phases.index(call[0]), call[1]))
    countdown = iter(range(int(share * (len(phases) - phases.count("Scheduling") - 1)), -1, -1))

    def press(phase, done):
        if next(countdown, None) == 0:
            raise KeyboardInterrupt

    with pytest.raises(jf.Interrupted) as stop:
        jf.plan(problem, plans=5, progress=press)
    result = stop.value.result
    assert result.interrupted and len(result.plans) == 5
    assert all(not plan.broken_limits and plan.operations for plan in result.plans)
    check_proof(result, *known_front(cases / "twelve").T)
