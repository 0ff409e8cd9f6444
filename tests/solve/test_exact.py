"""The exact planner against the known fronts and against brute force."""

import numpy as np
import pytest
from brute_force import check_plan, random_case
from marks import slow_after

import jaxfleet as jf
from jaxfleet.solve.exact import _dominance_filter, _plan_by_plan, _suffixes


def figures(result):
    return np.array([(plan.cost, plan.capability) for plan in result.plans])


def known_front(folder):
    return np.loadtxt(folder / "front.csv", delimiter=",", skiprows=1)


@pytest.mark.parametrize("name", ["paper", "mixed", "twelve"])
def test_the_known_fronts_point_for_point(cases, name):
    result = jf.plan(jf.load(cases / name / "problem.toml"), plans="all")
    assert (result.method, result.status) == ("exact", "optimal")
    found, known = figures(result), known_front(cases / name)
    np.testing.assert_allclose(found[:, 0], known[:, 0], rtol=0, atol=1e-8)
    np.testing.assert_allclose(found[:, 1], known[:, 1], rtol=0, atol=1e-11)
    assert all(plan.cost * (1 - 1e-10) < plan.cost_bound <= plan.cost for plan in result.plans)


@pytest.mark.parametrize("count", [1, 2, 60])
def test_the_plans_are_spread_and_include_both_ends(cases, count):
    found = figures(jf.plan(jf.load(cases / "paper" / "problem.toml"), plans=count))
    known = known_front(cases / "paper")
    assert len(found) == count
    np.testing.assert_allclose(found[[0, -1]], known[[0 if count > 1 else -1, -1]], atol=1e-8)
    assert np.diff(found[:, 0]).max(initial=0) <= 3 * np.ptp(known[:, 0]) / count


@pytest.mark.parametrize("name", ["paper", "mixed", "twelve"])
@pytest.mark.parametrize("effort", [3e-5, 3e-4])
def test_bounds_hold_on_the_known_fronts_at_little_effort(cases, name, effort):
    result = jf.plan(jf.load(cases / name / "problem.toml"), effort=effort, plans=20)
    known = known_front(cases / name)
    assert result.status == "bounded" or (name, effort) == ("mixed", 3e-4)
    for plan in result.plans:
        assert plan.cost_bound <= known[known[:, 1] >= plan.capability - 1e-11, 0].min() + 1e-8
    heights = result.bound[np.searchsorted(result.bound[:, 0], known[:, 0] + 1e-8) - 1, 1]
    assert (heights >= known[:, 1] - 1e-11).all()


def test_more_effort_narrows_the_gap(cases):
    problem = jf.load(cases / "twelve" / "problem.toml")
    coarse, fine = (
        np.median([plan.gap for plan in jf.plan(problem, effort=effort, plans=9).plans])
        for effort in (1e-4, 1e-2)
    )
    assert fine < min(coarse, 0.01)


@pytest.mark.parametrize("seed", slow_after(12, range(40)))
def test_random_problems_against_brute_force(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(_dominance_filter, "_FEW_PAIRS", 0)
    case = random_case(seed)
    _, cost, capability, _ = everything = case.everything()
    # A budget that some plan meets exactly, or none.
    budget = None if seed % 3 == 0 else float(np.sort(cost)[len(cost) // 2])
    affordable = cost <= (np.inf if budget is None else budget + 1e-12)

    result = jf.plan(case.problem(budget=budget), plans="all")
    found = figures(result)
    assert result.status == "optimal"
    assert (np.diff(found[:, 0]) > 0).all() and (np.diff(found[:, 1]) >= 0).all()
    best = found[np.searchsorted(found[:, 0], cost[affordable] + 1e-9) - 1, 1]
    assert (best >= capability[affordable] - 1e-11).all()
    for plan in result.plans[:: max(1, len(found) // 4)]:
        check_plan(case, plan, everything)

    for effort in (1e-9, 1e-6):
        thinned = jf.plan(case.problem(budget=budget), plans="all", effort=effort)
        check_plan(case, thinned.plans[-1], everything)
        for plan in [*result.plans, *thinned.plans]:
            assert (
                plan.cost_bound
                <= cost[capability >= plan.capability * (1 + 1e-13) - 1e-300].min(initial=plan.cost)
                + 1e-12
            )
            assert budget is None or plan.cost <= budget + 1e-9


def test_twins_do_not_multiply_the_states(cases):
    problem = jf.load(cases / "twelve" / "problem.toml").replace(
        age=250, budget=70, min_capability=None
    )
    assert jf.plan(problem, plans=2).status == "optimal"


def test_a_front_of_tiny_risks_keeps_its_points(cases):
    problem = jf.load(cases / "paper" / "problem.toml").replace(duration=0.003, budget=10)
    risks = np.array([plan.risk for plan in jf.plan(problem).plans])
    assert len(risks) == 60 and 0 < risks.min() < risks.max() < 1e-12
    assert (np.diff(risks) < 0).all()


def test_too_small_a_budget_gets_both_remedies(cases):
    problem = jf.load(cases / "paper" / "problem.toml")
    known = known_front(cases / "paper")
    result = jf.plan(problem.replace(budget=10, min_capability=0.9))
    shortfall = result.shortfall
    assert (result.status, result.plans, shortfall.proven) == ("infeasible", (), True)
    assert shortfall.limits == ("budget", "min_capability")
    assert shortfall.best_capability == pytest.approx(known[known[:, 0] <= 10, 1].max())
    assert shortfall.budget_needed == pytest.approx(known[known[:, 1] >= 0.9, 0].min())
    assert shortfall.nearest.broken_limits == ("min_capability",)
    assert jf.plan(problem.replace(budget=shortfall.budget_needed, min_capability=0.9)).plans


@pytest.mark.parametrize("method", ["exact", "mssa"])
def test_limits_that_nothing_meets(cases, method):
    problem = jf.load(cases / "paper" / "problem.toml")
    beyond = jf.plan(problem.replace(min_capability=0.999), method=method).shortfall
    assert (beyond.limits, beyond.proven, beyond.budget_needed) == (("min_capability",), True, None)
    assert "99.71%" in beyond.message
    mandatory = jf.plan(problem.replace(min_level=15), method=method).shortfall
    assert (mandatory.limits, mandatory.proven) == (("budget",), True)
    assert "120.84" in mandatory.message


def test_a_capability_that_rounds_to_1_meets_a_min_capability_of_1(cases):
    problem = jf.load(cases / "twelve" / "problem.toml")
    result = jf.plan(problem.replace(duration=0.001, budget=10, min_capability=1), plans=20)
    assert result.status == "optimal"
    for plan in result.plans:
        assert plan.capability <= result.bound[result.bound[:, 0] <= plan.cost, 1].max()


def test_the_bound_survives_a_grid_that_is_too_coarse_to_say_anything(cases, monkeypatch):
    monkeypatch.setattr(_suffixes, "_SETTINGS", _suffixes.Tabling(most_cells=1))
    monkeypatch.setattr(_plan_by_plan, "_SETTINGS", _plan_by_plan.PlanProving(branching_work=1))
    problem = jf.load(cases / "twelve" / "problem.toml").replace(
        required_units=11, min_capability=0.6
    )
    true, coarse = jf.plan(problem, plans="all"), jf.plan(problem, effort=1e-2, plans=5)
    known = figures(true)
    assert (true.status, coarse.status) == ("optimal", "bounded")
    for plan in coarse.plans:
        assert (
            0.3 * plan.cost
            < plan.cost_bound
            <= known[known[:, 1] >= plan.capability - 1e-11, 0].min()
        )
