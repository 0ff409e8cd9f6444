"""The figures of given plans, against the known ones and against a simulation."""

import json

import jax
import numpy as np
import pytest

import jaxfleet as jf


@pytest.mark.parametrize("name", ["paper", "twelve", "mixed", "short_break"])
def test_every_known_figure(cases, name):
    problem = jf.load(cases / name / "problem.toml")
    for known in map(json.loads, (cases / name / "plans.jsonl").read_text().splitlines()):
        plan = jf.evaluate(problem, known["levels"])
        assert plan.levels_by_unit == known["levels"]
        for figure in ("cost", "capability", "makespan"):
            if known.get(figure) is not None:
                assert getattr(plan, figure) == pytest.approx(known[figure], abs=1e-9, rel=0)
        assert plan.risk == pytest.approx(1 - known["capability"], abs=1e-12)
        with jax.enable_x64(True):
            assert float(jf.capability(problem.fleet, plan.levels)) == pytest.approx(
                plan.capability
            )
            assert float(jf.cost(problem.fleet, plan.levels)) == pytest.approx(plan.cost)


@pytest.mark.slow
def test_a_batch_of_whole_levels_agrees_with_the_same_levels_as_fractions(cases):
    fleet = jf.load(cases / "mixed" / "problem.toml").fleet
    levels = np.random.default_rng(0).integers(0, 7, (2, 50, 48))
    for function in (jf.capability, jf.risk, jf.cost):
        np.testing.assert_allclose(
            function(fleet, levels), function(fleet, 1.0 * levels), rtol=1e-4
        )


def test_capability_agrees_with_simulated_missions(cases):
    problem = jf.load(cases / "mixed" / "problem.toml")
    fleet, random, missions = problem.fleet, np.random.default_rng(1), 200_000
    levels = np.arange(48) * 5 % 7
    age = np.asarray(jf.model.age_after(fleet, levels), float)
    hazard = (age / fleet.scale) ** fleet.shape + random.exponential(size=(missions, 48))
    lasts = fleet.scale * hazard ** (1 / fleet.shape) > age + 40
    lasts &= (fleet.failed == 0) | (levels > 0)
    trucks, tankers = np.split(lasts.reshape(missions, 8, 6), [5], axis=1)
    trucks = trucks[..., 0] & (trucks[..., 1:4].sum(2) >= 2) & trucks[..., 4:].any(2)
    tankers = tankers[..., 0] & tankers[..., 1:3].any(2) & (tankers[..., 3:].sum(2) >= 2)
    share = np.mean((trucks.sum(1) >= 4) & (tankers.sum(1) >= 2))
    error = np.sqrt(share * (1 - share) / missions)
    assert jf.evaluate(problem, levels).capability == pytest.approx(share, abs=4 * error)


def test_broken_limits_are_named_and_a_plan_on_a_limit_is_within_it(cases):
    problem = jf.load(cases / "short_break" / "problem.toml")
    plan = jf.evaluate(problem, np.full(72, 7), order=["V4", "V3", "V2", "V1"])
    assert plan.order == ("V4", "V3", "V2", "V1")
    assert plan.broken_limits == ("budget", "min_capability", "max_time")
    exact = problem.replace(
        budget=plan.cost, min_capability=plan.capability, max_time=plan.makespan
    )
    assert jf.evaluate(exact, plan.levels, order=plan.order).broken_limits == ()


def test_the_options_are_the_quickest_plan_of_each_band(cases):
    result = jf.plan(jf.load(cases / "mixed" / "problem.toml"), bands=4)
    costs = np.array([plan.cost for plan in result.plans])
    band = np.digitize(costs, np.linspace(costs[0], costs[-1], 5)[1:-1])
    expected = [
        min(
            np.flatnonzero(band == b), key=lambda i: (round(result.plans[i].makespan, 8), -costs[i])
        )
        for b in range(4)
    ]
    assert list(result.options) == expected
