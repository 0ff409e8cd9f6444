"""Planning under max_time."""

import itertools
import json

import numpy as np
import pytest
from brute_force import check_plan, random_case
from marks import slow_after

import jaxfleet as jf


@pytest.mark.parametrize(
    ("line", "budget", "method"),
    slow_after(1, [(0, 10, "auto"), (1, 20, "exact"), (2, 35, "auto"), (2, 35, "mssa")]),
)
def test_the_short_break_matches_the_integer_program(cases, line, budget, method):
    folder = cases / "short_break"
    known = json.loads((folder / "plans.jsonl").read_text().splitlines()[line])
    result = jf.plan(jf.load(folder / "problem.toml").replace(budget=budget), method=method)
    assert result.plans[-1].capability >= 0.995 * known["capability"]
    assert all(plan.makespan <= 46 + 1e-9 and plan.cost <= budget + 1e-9 for plan in result.plans)
    if budget == 35:
        assert result.status == "bounded"


def binding_case(seed):
    """The first case of a random series in which time rules out the best plan within the budget."""
    for number in itertools.count(1000 * seed):
        case = random_case(number, most_plans=300)
        _, cost, capability, times = everything = case.everything()
        makespan = case.makespans(times)
        limit = float(np.quantile(makespan, 0.3, method="lower"))
        budget = float(np.quantile(cost[makespan <= limit], 0.8, method="lower"))
        affordable = cost <= budget + 1e-9
        fits = affordable & (makespan <= limit + 1e-9)
        if limit and capability[fits].max() < capability[affordable].max() - 1e-6:
            return case, everything, limit, budget, fits


@pytest.mark.parametrize("seed", slow_after(3, range(10)))
def test_random_problems_against_brute_force_over_levels_and_orders(seed):
    case, everything, limit, budget, fits = binding_case(seed)
    _, cost, capability, _ = everything
    assert jf.plan(case.problem(budget=budget), plans=1).plans[0].makespan > limit

    result = jf.plan(case.problem(max_time=limit, budget=budget), plans="all")
    assert result.plans[-1].capability == pytest.approx(capability[fits].max(), abs=1e-9)
    for plan in result.plans:
        check_plan(case, plan, everything)
        assert plan.makespan <= limit + 1e-9
        cheapest = cost[fits & (capability >= plan.capability + 1e-12)].min(initial=plan.cost)
        assert plan.cost_bound <= cheapest + 1e-12
        assert plan.cost <= cheapest + 1e-9


@pytest.mark.slow
def test_a_larger_fleet_gains_over_dropping_the_plans_that_overrun(cases):
    tables = cases / "short_break" / "components.csv", cases / "twelve" / "fleet.csv"
    rows = [line.split(",") for line in tables[1].read_text().splitlines()]
    fleet = [
        dict(zip(rows[0], row, strict=True)) | {"unit": row[0] + copy}
        for copy in "ab"
        for row in rows[1:]
    ]
    problem = jf.Problem(tables[0], fleet, duration=12, required_units=20, budget=200)
    free = jf.plan(problem, effort=0.05)
    limit = 0.6 * free.plans[-1].makespan
    dropped = max(plan.capability for plan in free.plans if plan.makespan <= limit)
    fitted = jf.plan(problem.replace(max_time=limit), effort=0.05, plans=10)
    assert fitted.status == "bounded"
    assert all(plan.makespan <= limit * (1 + 1e-9) for plan in fitted.plans)
    assert fitted.plans[-1].capability > dropped + 0.1


@pytest.mark.parametrize("method", ["exact", "mssa"])
def test_set_up_times_that_alone_overrun_are_named(cases, method):
    problem = jf.load(cases / "paper" / "problem.toml").replace(max_time=30)
    shortfall = jf.plan(problem, method=method).shortfall
    assert (shortfall.limits, shortfall.proven) == (("max_time",), True)
    assert "set-up times alone" in shortfall.message and "33.5" in shortfall.message


@pytest.mark.slow
@pytest.mark.parametrize(("least", "proven"), [(0.27, False), (0.5, True)])
def test_a_capability_that_does_not_fit_is_called_proven_only_past_the_bound(cases, least, proven):
    problem = jf.load(cases / "short_break").replace(max_time=35, min_capability=least)
    result = jf.plan(problem, effort=0.1)
    assert (result.status, result.shortfall.limits) == ("infeasible", ("max_time",))
    assert result.shortfall.proven == proven == (result.bound[-1, 1] < least)
    assert result.shortfall.nearest.broken_limits == ("min_capability",)


@pytest.mark.slow
def test_ctrl_c_gives_the_plans_that_fit_so_far(cases):
    def progress(phase, done):
        if phase == "Searching the work and its order":
            raise KeyboardInterrupt

    with pytest.raises(jf.Interrupted) as stop:
        jf.plan(jf.load(cases / "short_break" / "problem.toml"), progress=progress)
    result = stop.value.result
    assert (result.interrupted, result.status) == (True, "bounded")
    assert max(plan.makespan for plan in result.plans) <= 46
