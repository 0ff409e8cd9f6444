"""Every solver takes its figures from the action table, and assumes nothing of its levels."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from brute_force import at_least

import jaxfleet as jf
from jaxfleet.model._actions import ActionTable, chosen
from jaxfleet.report._page import report_html

COMPONENTS, LEVELS, BUDGET = 6, 5, 9


@pytest.fixture(params=[0, 1])
def case(request, monkeypatch):
    """Three units of two parts, whose table no formula gave: unordered, uneven, and with holes."""
    random = np.random.default_rng(request.param)
    cost, time, age, failure = random.uniform(0.05, 1, (4, COMPONENTS, LEVELS))
    cost[:, 0] = time[:, 0] = 0
    allowed = random.random(cost.shape) < 0.7
    allowed[:, 0], allowed[0] = True, [False, True, False, True, True]
    none = np.zeros((*cost.shape, 0), np.int32), np.zeros((*cost.shape, 0))
    table = ActionTable(
        4 * cost, time, 1 - failure / 2, failure / 2, age, age < 0.3, allowed, *none
    )
    monkeypatch.setattr("jaxfleet.problem._data.action_table", lambda *_: table)
    problem = jf.Problem(
        [{"subsystem": name, "shape": 2, "scale": 9, "replace_cost": 1} for name in "ab"],
        [{"unit": unit, "subsystem": name, "age": 1} for unit in "UVW" for name in "ab"],
        duration=1,
        required_units=2,
        levels=LEVELS - 1,
        budget=BUDGET,
    )
    plans = np.array(list(itertools.product(*map(np.flatnonzero, allowed))))
    costs = chosen(table.cost, plans).sum(1)
    capability = at_least(chosen(table.survival, plans).reshape(-1, 3, 2).prod(2), 2)
    return problem, table, plans[costs <= BUDGET], capability[costs <= BUDGET]


@pytest.mark.parametrize("method", ["exact", "mssa", "mssa-paper"])
def test_each_method_finds_the_best_plan_of_any_table(case, method):
    problem, table, plans, capability = case
    sizes = {} if method == "exact" else {"population": 200, "generations": 60}
    result = jf.plan(problem, method=method, **sizes)
    assert result.plans[-1].levels.tolist() == plans[capability.argmax()].tolist()
    assert result.plans[-1].capability == pytest.approx(capability.max())
    for plan in result.plans:
        assert chosen(table.allowed, plan.levels).all()
        assert plan.cost == pytest.approx(chosen(table.cost, plan.levels).sum())
        work = sum(operation.end - operation.start for operation in plan.operations)
        assert work == pytest.approx(chosen(table.time, plan.levels).sum())


def test_a_start_and_an_objective_see_the_tables_own_levels(case):
    problem, _, plans, capability = case
    wanted = plans[capability.argmin()]

    def distance(fleet, levels):
        return (levels != wanted).sum(), abs(levels - wanted).sum()

    result = jf.plan(problem, objective=distance, start=wanted, population=4, generations=1)
    assert [plan.levels.tolist() for plan in result.plans] == [wanted.tolist()]


def test_the_report_and_the_next_fleet_table_read_the_table(case, tmp_path):
    problem, table, _, _ = case
    result = jf.plan(problem, plans=1)
    jf.save(problem, result, tmp_path)
    ages = np.loadtxt(tmp_path / "option-1-fleet.csv", delimiter=",", skiprows=1, usecols=3)
    assert ages.tolist() == chosen(table.age, result.plans[0].levels).tolist()
    dearer = replace(result, plans=(replace(result.plans[0], cost=1.0),))
    with pytest.raises(jf.InputError, match="cost"):
        report_html(problem.data, dearer)
