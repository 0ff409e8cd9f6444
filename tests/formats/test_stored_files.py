"""Each folder ``format_N`` has files that a release wrote. Every later one opens them.

Never write them again.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.formats.work_orders._plan_file import read_plan

TESTS = Path(__file__).parents[1]
SEARCH = {"restarts": 3, "population": 20, "generations": 100, "memory": 1e-6}


@pytest.fixture(scope="module", params=["format_2", "format_3"])
def stored(request):
    return TESTS / request.param


@pytest.fixture(scope="module")
def problem(stored):
    return jf.load(stored / "fitted")


@pytest.fixture(scope="module")
def result(stored):
    return jf.load_result(stored / "result.json")


def test_the_depot_of_format_1_opens():
    problem = jf.load(TESTS / "format_1" / "depot")
    assert (len(problem.units), problem.fleet.levels, problem.resources) == (8, 4, {})


def test_the_problem_gives_the_stored_plans_their_stored_figures(stored, problem, result):
    costs = {"format_2": [1490, 5130, 11_950], "format_3": [1650, 6000, 11_840]}[stored.name]
    assert [plan.cost for plan in result.plans] == costs
    assert result.options == (0, 1, 2) and "North depot" in repr(result)
    for old in result.plans:
        plan = jf.evaluate(problem, old.levels, order=old.order, jobs=old.jobs)
        assert (plan.operations, plan.jobs) == (old.operations, old.jobs)
        assert (plan.cost, plan.resources) == (old.cost, old.resources)
        assert plan.capability_interval == pytest.approx(old.capability_interval, abs=0.02)
        if stored.name == "format_3":
            assert plan.capability == pytest.approx(old.capability, rel=1e-9)
        else:  # That release left the errors of the lives out of a capability.
            at_estimates = jf.capability(problem.fleet, old.levels)
            assert at_estimates == pytest.approx(old.capability, rel=1e-5)


@pytest.mark.parametrize("name", ["option-2-work-order.csv", "option-2-work-order.xlsx"])
def test_the_work_order_is_its_plan(stored, problem, result, name):
    levels, *_ = read_plan(problem.data, stored / name, problem.origin.dialect, None)
    assert levels.tolist() == result.plans[1].levels.tolist()


def test_the_tables_are_those_after_that_work(stored, problem, result, tmp_path):
    folder, plan = shutil.copytree(stored / "fitted", tmp_path / "next"), result.plans[1]
    for table in stored.glob("option-2-[fr]*.csv"):
        shutil.copy(table, folder / table.name.removeprefix("option-2-"))
    after = jf.load(folder)
    ages = jf.model.age_after(problem.fleet, plan.levels)
    np.testing.assert_allclose(after.fleet.age, ages, rtol=1e-5)
    taken = plan.resources["Brake set"] * (stored.name == "format_3")
    assert after.resources["Brake set"] == problem.resources["Brake set"] - taken


def test_the_campaign_of_format_2_is_whole():
    campaign = jf.load_result(TESTS / "format_2" / "campaign.json")
    assert (campaign.futures, campaign.practice, campaign.plan.cost) == (20, "fixed-age", 9990)
    assert [len(one.missions) for one in campaign.policies] == [3] * 4
    assert campaign["fixed-age"].saving and campaign["look-ahead"].spares


def test_the_campaign_of_format_3_is_whole():
    campaign = jf.load_result(TESTS / "format_3" / "campaign.json")
    assert campaign.futures == 20 and campaign.plan.jobs[0].people
    assert [len(one.missions) for one in campaign.policies] == [2] * 2
    assert campaign["run-to-failure"].saving and campaign["look-ahead"].cost_parts


def test_the_checkpoint_goes_on(stored, problem, tmp_path):
    """Each was written partway through a restart. These are the hypervolumes of its release."""
    checkpoint = shutil.copy(stored / "checkpoint.npz", tmp_path)
    with np.load(checkpoint) as before:
        assert before["step"] > 0
    with pytest.raises(jf.InputError, match="another problem"):
        jf.plan(problem, checkpoint=checkpoint, seed=1, **SEARCH)
    found = jf.plan(problem, checkpoint=checkpoint, **SEARCH).ensemble.hypervolume
    if stored.name == "format_3":
        assert found == pytest.approx([855.99, 842.47, 841.50], rel=0.05)
    else:
        assert found[0] == pytest.approx(930.5551, rel=1e-6) and (found[1:] > 0).all()
