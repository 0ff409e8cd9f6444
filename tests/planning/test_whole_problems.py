"""Problems with failures, thin shelves, trades and a deadline, all at once."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxfleet as jf

INPUTS = Path(__file__).parents[1] / "inputs"


@pytest.mark.slow
def test_a_fleet_that_is_mostly_down_gets_the_right_units_back():
    problem = jf.load(INPUTS / "zero-capability")
    known = json.loads((INPUTS / "zero-capability" / "better.json").read_text())
    better = jf.evaluate(problem, known["levels"])
    assert not better.broken_limits and better.capability > 0.54
    result = jf.plan(problem.replace(min_capability=0.3), plans=3)
    assert result.solver == "prices" and result.plans[-1].capability >= better.capability


@pytest.mark.slow
def test_more_spares_never_give_a_clearly_worse_plan():
    problem = jf.load(INPUTS / "monotony")
    variants = [problem.replace(resources={"spX": count}) for count in (8, 9, 10)]
    best = [result.plans[0].capability for result in jf.sweep(variants, plans=1)]
    assert best[0] > 0.411 and np.diff(best).min() > -1e-3


@pytest.mark.slow
def test_a_quick_plan_finds_the_units_to_bring_back():
    fleet = jf.load(INPUTS / "quick-zero").fleet
    assert jf.capability(fleet, jf.quick_plan(fleet, budget=1e6)) > 0.39


@pytest.mark.slow
def test_a_week_of_forty_trucks_is_proven_close_and_its_limits_buy_what_is_said(cases):
    problem = jf.load(cases / "week")
    result = jf.plan(problem)
    assert result.plans[0].cost <= 27_150 and max(plan.gap for plan in result.plans) < 0.02
    assert not any(plan.broken_limits for plan in result.plans)
    first = result.binding[0]
    assert (first.resource, first.more) == ("Turbo", 1)
    more = jf.plan(problem.replace(resources={"Turbo": problem.resources["Turbo"] + 1}), plans=1)
    gain = more.plans[0].capability - result.plans[-1].capability
    assert first.gain == pytest.approx(gain, rel=0.05)


def test_a_limit_is_named_only_with_an_addition_that_buys_something():
    problem = jf.load(INPUTS / "about-binding")
    result = jf.plan(problem, plans=8)
    for one in result.binding:
        if one.resource:
            more = {"resources": {one.resource: problem.resources[one.resource] + one.more}}
        else:
            more = {one.limit: getattr(problem, one.limit) + one.more}
        best = jf.plan(problem.replace(**more), plans=1).plans[0]
        assert 0 < one.gain <= best.capability - result.plans[-1].capability + 1e-12
    assert result.binding


def test_the_budget_alone_is_named_with_what_buys_the_next_job():
    pump = {"subsystem": "pump", "shape": 2, "scale": 100, "replace_cost": 10}
    pumps = [{"unit": unit, "subsystem": "pump", "age": 90} for unit in "ABC"]
    problem = jf.Problem([pump], pumps, duration=10, levels=1, budget=14)
    result, more = jf.plan(problem), jf.plan(problem.replace(budget=20))
    ((limit, addition, gain),) = [(one.limit, one.more, one.gain) for one in result.binding]
    assert (limit, addition) == ("budget", 6)
    assert gain == pytest.approx(more.plans[-1].capability - result.plans[-1].capability)
    assert not jf.plan(problem.replace(budget=30)).binding


@pytest.mark.parametrize("effort", [1, pytest.param(1e-7, marks=pytest.mark.slow)])
def test_mandatory_work_that_takes_what_there_is_not_is_a_shortfall(effort):
    result = jf.plan(jf.load(INPUTS / "linprog-nan"), plans=8, effort=effort)
    assert (result.status, result.shortfall.proven) == ("infeasible", True)
    assert "oil" in result.shortfall.resources_needed


@pytest.mark.slow
def test_the_same_in_a_large_fleet():
    small = jf.load(INPUTS / "linprog-nan")
    header, *rows = (INPUTS / "linprog-nan" / "fleet.csv").read_text().splitlines()
    fleet = [
        dict(zip(header.split(","), f"{copy}-{row}".split(","), strict=True))
        for copy in range(130)
        for row in rows
    ]
    problem = jf.Problem(
        INPUTS / "linprog-nan" / "components.csv",
        fleet,
        actions=INPUTS / "linprog-nan" / "actions.csv",
        resources={name: 130 * amount for name, amount in small.resources.items()},
        duration=20,
        required_units={"a": 260, "b": 0},
        levels=2,
    )
    shortfall = jf.plan(problem).shortfall
    assert shortfall.proven and "mandatory" in shortfall.message and "'oil'" in shortfall.message


@pytest.mark.slow
def test_an_ensemble_is_never_worse_than_the_planner_unless_it_starts_plainly(cases):
    problem, settings = jf.load(cases / "stock"), {"population": 20, "generations": 2, "plans": 8}
    planned = jf.plan(problem, plans=8)
    seeded, plain = (jf.plan(problem, plain_start=start, **settings) for start in (False, True))
    assert (seeded.solver, seeded.status) == ("search", "bounded")
    for plan in seeded.plans:
        cheaper = [other.capability for other in planned.plans if other.cost < plan.cost]
        assert plan.capability > max(cheaper, default=-1) and not plan.broken_limits
    best = [result.plans[-1].capability for result in (plain, planned, seeded)]
    assert best[0] < 0.9 * best[1] <= 0.9 * best[2]
    assert seeded.ensemble.attained[0, -1] == pytest.approx(best[2], rel=1e-3)


@pytest.mark.slow
def test_two_devices_give_the_plans_that_one_does(cases, run_apart):
    command = "plan", cases / "stock", "--plans", 5, "--json"
    one, two = (
        json.loads(run_apart(*command, env={"JAX_NUM_CPU_DEVICES": count}).stdout) for count in "12"
    )
    assert one["solver"] == "prices" and one["plans"] == two["plans"]


@pytest.mark.slow
def test_quick_plans_in_nested_batches_are_those_made_one_by_one(cases):
    fleet = jf.load(cases / "stock").fleet

    def figures(duration, budget):
        own = fleet.replace(duration=duration)
        levels = jf.quick_plan(own, budget=budget)
        return jf.cost(own, levels), jf.capability(own, levels)

    durations, budgets = fleet.duration * np.array([0.7, 1.0]), np.array([3e3, 8e3, 2e4])
    cost, capability = jax.vmap(jax.vmap(figures, (None, 0)), (0, None))(durations, budgets)
    alone = [[figures(duration, budget)[1] for budget in budgets] for duration in durations]
    assert (cost <= budgets).all()
    np.testing.assert_allclose(capability, alone, rtol=0.01)
