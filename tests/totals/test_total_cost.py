"""The total cost and the recommended plan, against a separate recursion and a plain simulation."""

import json

import numpy as np
import pytest
from marks import slow_after
from total_oracle import Case

import jaxfleet as jf
from jaxfleet.problem._total import totals_of
from jaxfleet.solve import _least_total

BETWEEN_NODES = 2e-3  # of a total, by which the two grids may differ


def check_against_every_plan(seed, within_share):
    case = Case(seed)
    (levels, totals, within, goes), problem = case.everything(), case.problem()
    best = jf.plan(problem, plans=2).recommended
    if not within.any():
        assert best is None
        return
    (row,) = np.flatnonzero((levels == best.levels).all(1))
    # Work on a unit at home is never credited with a saving, which the oracle may give it.
    least = totals[within & ~(levels.astype(bool) & ~goes.repeat(3, 1)).any(1)].min()
    assert within[row] and best.total_cost == pytest.approx(totals[row], rel=BETWEEN_NODES)
    assert totals[row] <= least * (1 + BETWEEN_NODES)
    assert best.total_cost * (1 - within_share) <= best.total_bound <= least * (1 + BETWEEN_NODES)
    exact = [sum(totals_of(problem.data).parts(plan, 0).values()) for plan in levels[within][:500]]
    assert problem.data.lost_cost or best.total_bound <= min(exact)


@pytest.mark.parametrize("seeds", slow_after(1, [range(0, 12, 3), range(1, 40)]))
def test_the_recommended_plan_is_the_least_of_all(seeds):
    for seed in seeds:
        check_against_every_plan(seed, 1e-6)


@pytest.mark.slow
def test_the_batched_planner_finds_it_too_and_its_bound_holds(monkeypatch):
    monkeypatch.setattr(_least_total, "tried_all", lambda *_: False)
    for seed in range(0, 36, 3):
        check_against_every_plan(seed, 0.35)


@pytest.mark.parametrize("seeds", slow_after(1, [[0], range(1, 3)]))
def test_any_plan_in_which_all_units_go_has_the_oracles_total(seeds):
    for case in map(Case, seeds):
        levels, totals, _, goes = case.everything()
        for row in np.random.default_rng(0).choice(np.flatnonzero(goes.all(1)), 5):
            plan = jf.evaluate(case.problem(), levels[row])
            assert plan.total_cost == pytest.approx(totals[row], rel=BETWEEN_NODES)
            assert plan.total_parts["work"] == plan.cost and plan.total_bound is None


def unlimited(case):
    return case.problem(resources=None, budget=None, min_capability=None, lost_cost=0, down_cost=0)


@pytest.mark.parametrize("seed", slow_after(1, [0, 1, 2]))
def test_with_no_limits_the_total_is_the_sum_of_the_rates_and_all_is_mended(seed):
    best = jf.plan(unlimited(Case(seed)), plans=2).recommended
    assert best.total_cost == pytest.approx(Case(seed).rates, rel=BETWEEN_NODES)
    assert best.left_failed == () and best.total_bound == pytest.approx(best.total_cost, rel=1e-5)


@pytest.mark.slow
def test_a_long_simulation_of_the_plans_rule_costs_the_rate():
    """Units that differ only in their part's state show the rule, which is then simulated."""
    ages, random = np.arange(0, 3000, 10.0), np.random.default_rng(0)
    costs, factors = np.array([0, 150, 110, 400]), np.array([1, 1, 0.5, 0])
    problem = jf.Problem(
        [{"subsystem": "pump", "shape": 2.6, "scale": 700, "failure_cost": 900}],
        {"unit": [f"U{n}" for n in range(600)], "subsystem": ["pump"] * 600, "age": [*ages] * 2}
        | {"status": ["working"] * 300 + ["failed"] * 300},
        actions={"subsystem": ["pump"] * 3, "action": ["mend", "service", "renew"]}
        | {"when": ["failed", "working", "any"], "cost": costs[1:], "age_factor": factors[1:]},
        duration=100,
        required_units=1,
    )
    best = jf.plan(problem, plans=1).recommended
    rule, age, failed, paid = best.levels.reshape(2, -1), np.zeros(4000), np.zeros(4000, int), []
    for _ in range(600):
        level = rule[failed, np.minimum(np.rint(age / 10).astype(int), 299)]
        age = age * factors[level]
        end = 700 * ((age / 700) ** 2.6 + random.exponential(size=len(age))) ** (1 / 2.6)
        failed, age = (end < age + 100).astype(int), np.minimum(end, age + 100)
        paid.append(costs[level] + 900 * failed)
    assert np.mean(paid[100:]) == pytest.approx(best.total_cost / 600, rel=0.006)


def hoses(**settings):
    """Two worn hoses, and a unit whose test is due."""
    parts = [
        {"subsystem": "hose", "shape": 3, "scale": 3000, "failure_cost": 5000, "replace_cost": 146},
        {"subsystem": "test", "interval_days": 364, "replace_cost": 420},
    ]
    parts[0]["spare"] = "hose"
    fleet = [
        row
        for unit, age, done in (
            ("A", 2000, "2026-10-01"),
            ("B", 2100, "2026-10-01"),
            ("C", 0, "2026-01-12"),
        )
        for row in (
            {"unit": unit, "subsystem": "hose", "age": age},
            {"unit": unit, "subsystem": "test", "last_done": done},
        )
    ]
    usual = {"duration": 300, "days": 7, "start": "2027-01-11T07:00", "required_units": 2}
    return jf.Problem(
        parts, fleet, **usual | {"down_cost": 900, "resources": {"hose": 2}} | settings
    )


def test_failures_and_units_at_home_count_though_doing_nothing_is_capable_enough():
    result = jf.plan(hoses(min_capability=0.5))
    assert result.plans[0].cost == 0 and result.recommended.levels.tolist() == [1, 0, 1, 0, 0, 1]
    assert result.plans[0].total_parts["downtime"] == 900 and result.limit_costs == ()


@pytest.mark.parametrize(
    ("name", "limit", "wider"),
    [
        ("hose", {"resources": {"hose": 1}}, {"resources": {"hose": 2}}),
        ("budget", {"budget": 600}, {"budget": None}),
        ("min_capability", {"min_capability": 0.999, "duration": 30}, {"min_capability": None}),
    ],
)
def test_what_a_limit_costs_is_what_planning_without_it_saves(name, limit, wider):
    problem = hoses(**limit)
    if name == "min_capability":
        problem = problem.replace(failure_cost=0, min_capability=0.9999)
    result, freer = jf.plan(problem), jf.plan(problem.replace(**wider))
    saving = result.recommended.total_cost - freer.recommended.total_cost
    assert {one.name: one.saving for one in result.limit_costs} == {
        name: pytest.approx(saving, 1e-5)
    }


def test_a_jobs_row_says_what_leaving_it_out_would_add():
    problem = hoses(lost_cost=4000)
    best = jf.plan(problem).recommended
    order = jf.table(problem, best)
    for component, unit in zip(np.flatnonzero(best.levels), "ABC", strict=True):
        without = jf.evaluate(problem, best.levels * (np.arange(6) != component))
        saves = order["saves"][order["unit"].index(unit)]
        assert saves == pytest.approx(without.total_cost - best.total_cost, abs=0.5)


def test_the_files_open_with_it(tmp_path):
    problem = hoses(lost_cost=4000)
    jf.save(problem, result := jf.plan(problem), tmp_path)
    assert jf.load_result(tmp_path / "result.json") == result
    assert (tmp_path / "recommended-work-order.xlsx").exists()
    stored = json.loads((tmp_path / "result.json").read_text())["recommended"]
    assert stored["total_cost"] == pytest.approx(sum(stored["total_parts"].values()))
    assert "<h1>Recommended: 3 jobs on 3 units, for 712." in (tmp_path / "report.html").read_text()


def test_with_no_price_but_the_works_there_is_no_total():
    result = jf.plan(hoses(down_cost=0).replace(failure_cost=0))
    assert result.recommended is None and result.plans[0].total_cost is None


def test_a_replan_mends_what_has_failed_since_though_the_plan_is_capable_enough():
    problem = hoses(min_capability=0.5, resources={"hose": 3})
    order = jf.table(problem, jf.plan(problem).recommended)
    result = jf.replan(problem.replace(failed=[0, 0, 0, 0, 1, 0]), order, now=0)
    assert result.recommended.levels.tolist() == [1, 0, 1, 0, 1, 1]
    assert [change.change for change in result.recommended.changes] == ["added"]
    assert (
        "not worth it"
        not in jf.table(problem.replace(failed=[0, 0, 0, 0, 1, 0]), result.plans[0])["why"]
    )


def test_down_cost_is_read_where_a_stored_file_has_it(run, tmp_path):
    run("init", "--example", "depot", tmp_path)
    text = (file := tmp_path / "problem.toml").read_text().replace("down_cost", "#")
    file.write_text(text.replace("[campaign]", "[campaign]\ndown_cost = 77"))
    assert jf.load(file).data.down_cost == 77


def test_with_a_deadline_the_options_are_the_ends_and_the_knee(cases):
    result = jf.plan(jf.load(cases / "paper").replace(max_time=1e4, min_capability=None), plans=20)
    cost, capability = np.array([(plan.cost, plan.capability) for plan in result.plans]).T
    above = (capability - capability[0]) / np.ptp(capability) - (cost - cost[0]) / np.ptp(cost)
    assert result.options == (0, above.argmax(), 19)
