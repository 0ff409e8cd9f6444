"""The sparrow searches, their restarts, and sweeps."""

import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from brute_force import check_plan, random_case
from marks import slow_after

import jaxfleet as jf

QUICK = {"population": 100, "generations": 60}


@pytest.fixture(scope="module")
def paper(cases):
    return jf.load(cases / "paper" / "problem.toml")


def area(points):
    return moocore.hypervolume(np.array(points) * [1, -1], ref=[35, -0.7])


def points(result):
    return [(plan.cost, plan.capability) for plan in result.plans]


@pytest.mark.parametrize(("method", "least"), [("mssa", 0.98), ("mssa-paper", 0.55)])
def test_quality_on_the_papers_case(cases, paper, method, least):
    result = jf.plan(paper, method=method, **({"plain_start": True} if method == "mssa" else {}))
    known = np.loadtxt(cases / "paper" / "front.csv", delimiter=",", skiprows=1)
    assert (result.method, result.status) == (method, "heuristic")
    assert (
        len(result.plans) <= 60
        and moocore.is_nondominated(np.array(points(result)) * [1, -1]).all()
    )
    assert all(p.cost <= 35 and p.capability >= 0.7 and p.cost_bound is None for p in result.plans)
    assert least <= area(points(result)) / area(known) <= 1


@pytest.mark.parametrize(
    ("seed", "method"),
    slow_after(
        1,
        [(1, "mssa"), (3, "mssa"), (7, "mssa"), (8, "mssa"), (1, "mssa-paper"), (7, "mssa-paper")],
    ),
)
def test_any_structure_gives_true_plans_and_the_best_one(seed, method):
    case = random_case(seed, most_plans=500)
    _, cost, capability, _ = everything = case.everything()
    budget = float(np.median(cost))
    result = jf.plan(case.problem(budget=budget), method=method, **QUICK)
    for plan in result.plans:
        check_plan(case, plan, everything)
    assert result.plans[-1].capability == pytest.approx(
        capability[cost <= budget + 1e-9].max(), abs=1e-5
    )


def test_the_same_seed_gives_the_same_result(paper):
    first, again, other = (jf.plan(paper, seed=seed, **QUICK) for seed in (5, 5, 6))
    assert first == again
    assert first != other


def test_a_search_keeps_the_plans_that_it_starts_from(paper):
    exact = jf.plan(paper, plans=5)
    result = jf.plan(
        paper, start=exact.plans, plain_start=True, population=100, generations=1, plans="all"
    )
    assert set(points(exact)[1:]) <= set(points(result))
    with pytest.raises(jf.InputError, match="max_level"):
        jf.plan(paper.replace(max_level=3), start=exact.plans[-1])


def three_objectives(fleet, levels):
    """The third wants work on the first unit, whether it pays or not."""
    return jf.cost(fleet, levels), jf.risk(fleet, levels), -levels[:18].sum()


def test_the_users_own_objectives(paper):
    result = jf.plan(paper, objective=three_objectives, plans=25, **QUICK)
    values = np.array([(p.cost, p.risk, -p.levels[:18].sum()) for p in result.plans])
    assert len(values) == 25 and moocore.is_nondominated(values).all()
    assert not moocore.is_nondominated(values[:, :2]).all()
    assert values[:, 0].max() <= 35 and values[:, 1].max() <= 0.3
    with pytest.raises(jf.InputError, match="two or more"):
        jf.plan(paper, objective=jf.cost)


@pytest.mark.slow
def test_the_users_own_objectives_keep_to_the_time_limit(cases):
    problem = jf.load(cases / "short_break" / "problem.toml")
    result = jf.plan(problem, objective=lambda f, x: three_objectives(f, x)[:2], plans=25, **QUICK)
    assert len(result.plans) == 25 and max(plan.makespan for plan in result.plans) <= 46 + 1e-9
    assert result.plans[-1].capability > 0.5


def test_a_restart_depends_only_on_the_seed_and_its_number(paper):
    few = jf.plan(paper, restarts=3, plain_start=True, **QUICK)
    many = jf.plan(paper, restarts=7, memory=0.002, plans="all", plain_start=True, **QUICK)
    np.testing.assert_array_equal(few.ensemble.convergence, many.ensemble.convergence[:3])
    ensemble = many.ensemble
    assert len(set(ensemble.hypervolume)) == 7
    assert (np.diff(ensemble.convergence, axis=1) > -0.02).all()
    assert area(points(many)) >= ensemble.hypervolume.max() - 1e-5
    worst, median, best = (ensemble.attainment(q) for q in (0, 0.5, 1))
    assert (worst <= median).all() and (median <= best).all() and (worst < best).any()


@pytest.mark.slow
def test_restarts_of_the_papers_search_run_as_a_batch(paper):
    one, many = (jf.plan(paper, method="mssa-paper", restarts=n, **QUICK).ensemble for n in (1, 9))
    assert many.hypervolume[0] == pytest.approx(one.hypervolume[0])
    assert len(set(many.hypervolume)) > 5


def test_the_recorded_hypervolume_is_that_of_the_restarts_front(paper):
    result = jf.plan(paper, plans="all", plain_start=True, **QUICK)
    assert result.ensemble.generations[-1] == 60
    assert result.ensemble.hypervolume[0] == pytest.approx(area(points(result)), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"restarts": 2, **QUICK}])
def test_a_sweep_gives_what_planning_one_by_one_does(paper, settings):
    problems = [
        paper.replace(budget=20),
        paper.replace(max_time=1),
        paper.replace(duration=10, age=200),
    ]
    results = jf.sweep(problems, plans=5, **settings)
    assert results == [jf.plan(problem, plans=5, **settings) for problem in problems]
    assert [bool(result.plans) for result in results] == [True, False, True]


def test_a_search_climbs_out_of_a_capability_that_underflows(paper):
    problem = paper.replace(failed=1.0, budget=None, min_capability=0.9)
    assert jf.plan(problem, **QUICK).plans


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "nsga"}, "choose from"),
        ({"method": "exact", "restarts": 4}, "setting of mssa"),
        ({"method": "mssa", "effort": 2}, "setting of exact"),
        ({"plans": 0}, "plans"),
        ({"plans": "some"}, "plans"),
        ({"seed": -1}, "seed"),
        ({"bands": None}, "bands"),
        ({"effort": jnp.nan}, "effort"),
        ({"population": 2.5}, "whole number"),
    ],
)
def test_wrong_settings_are_refused(paper, settings, words):
    with pytest.raises(jf.InputError, match=words):
        jf.plan(paper, **settings)


def test_a_search_that_finds_nothing_affordable_falls_back_on_no_work(paper):
    problem = paper.replace(budget=1, min_capability=None)
    (plan,) = jf.plan(problem, method="mssa-paper", population=100, generations=1).plans
    assert plan.cost == 0


def test_a_search_from_the_planners_plans_keeps_their_proof(paper):
    result = jf.plan(paper, restarts=2, population=100, generations=60)
    assert (result.status, result.solver, len(result.ensemble.hypervolume)) == (
        "optimal",
        "search",
        2,
    )
    assert result.plans == jf.plan(paper).plans and len(result.bound)


@pytest.mark.slow
def test_a_search_under_resources_keeps_the_planners_bound(cases):
    problem = jf.load(cases / "stock")
    result, planned = jf.plan(problem, restarts=2, population=100, generations=60), jf.plan(problem)
    assert result.status == "bounded" and np.array_equal(result.bound, planned.bound)
    assert all(plan.cost_bound <= plan.cost for plan in result.plans)
    assert result.plans[-1].capability >= planned.plans[-1].capability
