"""The files in ``format_2`` are from the release of that format. Every release opens them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.formats._plan_file import read_plan

STORED = Path(__file__).parent / "format_2"


@pytest.fixture(scope="module")
def problem():
    return jf.load(STORED / "fitted")


@pytest.fixture(scope="module")
def result():
    return jf.load_result(STORED / "result.json")


def test_the_fitted_problem_gives_the_stored_plans_their_stored_figures(problem, result):
    assert [plan.cost for plan in result.plans] == [1490, 5130, 11_950]
    assert result.options == (0, 1, 2) and "North depot" in repr(result)
    for stored in result.plans:
        plan = jf.evaluate(problem, stored.levels, order=stored.order)
        assert (plan.operations, plan.resources) == (stored.operations, stored.resources)
        assert plan.capability == pytest.approx(stored.capability, rel=1e-9)
        assert plan.capability_interval == pytest.approx(stored.capability_interval, abs=0.02)


@pytest.mark.parametrize("name", ["option-2-work-order.csv", "option-2-work-order.xlsx"])
def test_the_work_order_is_its_plan(problem, result, name):
    levels, *_ = read_plan(problem.data, STORED / name, problem.origin.dialect, None)
    assert levels.tolist() == result.plans[1].levels.tolist()


def test_the_fleet_table_has_the_ages_after_that_work(problem, result, tmp_path):
    folder = shutil.copytree(STORED / "fitted", tmp_path / "next")
    shutil.copy(STORED / "option-2-fleet.csv", folder / "fleet.csv")
    after = jf.model.age_after(problem.fleet, result.plans[1].levels)
    np.testing.assert_allclose(jf.load(folder).fleet.age, after, rtol=1e-5)


def test_the_campaign_is_whole():
    campaign = jf.load_result(STORED / "campaign.json")
    assert (campaign.futures, campaign.practice, campaign.plan.cost) == (20, "fixed-age", 9990)
    assert [len(one.missions) for one in campaign.policies] == [3] * 4
    assert campaign["fixed-age"].saving and campaign["look-ahead"].spares


def test_the_checkpoint_goes_on_to_the_result_that_its_release_gave(problem, tmp_path):
    """It was written partway through the second of three restarts."""
    checkpoint = shutil.copy(STORED / "checkpoint.npz", tmp_path)
    with np.load(checkpoint) as before:
        assert (before["done"], before["step"]) == (1, 54)
    settings = {"restarts": 3, "population": 20, "generations": 100, "memory": 1e-6}
    ensemble = jf.plan(problem, checkpoint=checkpoint, **settings).ensemble
    assert ensemble.hypervolume[0] == pytest.approx(930.5551, rel=1e-6)
    assert ensemble.hypervolume[1:] == pytest.approx([898.84, 928.20], rel=0.05)
