"""Summaries, tables and plots for a notebook, and what a plan says of the units."""

from itertools import product
from pathlib import Path

import matplotlib
import numpy as np
import odd_depot
import pandas
import polars
import pytest
from matplotlib.figure import Figure

import jaxfleet as jf


@pytest.fixture(scope="module")
def problem():
    return jf.load(Path(__file__).parents[1] / "cases" / "depot").replace(max_time=None)


@pytest.fixture(scope="module")
def result(problem):
    return jf.plan(problem, plans=8)


@pytest.fixture(scope="module")
def campaign(problem):
    return jf.campaign(problem, policies=["run-to-failure", "fixed-age"], futures=16, missions=3)


@pytest.mark.slow
def test_summaries_are_short_and_in_the_problems_units(result, campaign):
    for thing in (result, result.plans[0], campaign):
        assert len(repr(thing).splitlines()) <= 5 and "EUR" in repr(thing)
    assert "North depot" in repr(result) and "North depot" in repr(campaign)
    assert f"{result.plans[0].capability:.2%}" in repr(result.plans[0])


@pytest.mark.slow
@pytest.mark.parametrize("frame", [pandas.DataFrame, polars.DataFrame])
def test_data_frames_take_the_tables(frame, problem, result, campaign):
    plan = result.plans[-1]
    plans, work, operations, parts, missions = (
        frame(jf.table(*of)) for of in ([result], [problem, plan], [plan], [problem], [campaign])
    )
    assert list(plans["cost"]) == [one.cost for one in result.plans]
    assert plans["Brake set used"].max() == max(p.resources["Brake set"] for p in result.plans)
    assert work["cost"].sum() == pytest.approx(plan.cost)
    assert operations["end"].max() == plan.makespan
    assert list(parts["age"]) == problem.fleet.age.tolist()
    assert list(parts["component"])[:3] == ["Injection pump", "Alternator", "Standby battery"]
    assert missions["cost"].sum() == pytest.approx(sum(one.cost for one in campaign.policies))
    assert (jf.evaluate(problem, plan.levels, order=plan.order).operations) == plan.operations


@pytest.mark.slow
def test_plots_draw_into_the_users_axes_and_change_no_setting(problem, result, campaign):
    settings, figure = dict(matplotlib.rcParams), Figure()
    front, gantt, limited, failures = figure.subplots(4)
    assert jf.plot(result, ax=front) is front
    drawn = {tuple(point) for line in front.lines for point in line.get_xydata()}
    drawn |= {tuple(point) for dots in front.collections for point in dots.get_offsets()}
    assert {plan.cost for plan in result.plans} <= {cost for cost, _ in drawn}
    jf.plot(result.plans[-1], ax=gantt)
    jf.plot(problem, result.plans[-1], ax=limited)
    assert gantt.get_xlim()[1] >= result.plans[-1].makespan
    jf.plot(campaign, ax=failures, show="failures")
    assert list(failures.lines[1].get_ydata()) == [
        m.failures for m in campaign["fixed-age"].missions
    ]
    assert len(figure.axes) == 4 and dict(matplotlib.rcParams) == settings


@pytest.mark.slow
def test_one_plan_can_be_saved(problem, result, tmp_path):
    jf.save(problem, result.plans[3], tmp_path)
    work = pandas.read_csv(tmp_path / "evaluated-work-order.csv")
    assert work["cost"].sum() == pytest.approx(result.plans[3].cost)


@pytest.mark.slow
def test_what_cannot_be_shown_is_refused(problem, result, campaign):
    for call in (
        lambda: jf.table(result.plans),
        lambda: jf.plot(problem),
        lambda: jf.plot(campaign, show="costs"),
        lambda: jf.table(problem, result),
    ):
        with pytest.raises(jf.InputError, match="give"):
            call()


def test_a_plan_says_what_stays_failed_and_how_many_units_finish(tmp_path):
    problem = odd_depot.write_problem(tmp_path)
    failed = problem.fleet.failed.copy()
    failed[-1] = 1
    plan = jf.evaluate(problem.replace(failed=failed), np.zeros(18, int))
    assert (plan.left_failed, plan.cannot_go) == ((6, 10, 17), (odd_depot.UNITS[5],))
    units = odd_depot.unit_survival(odd_depot.component_survival(np.zeros((6, 3))))
    units[5], chances = 0, np.zeros(7)
    for up in product((0, 1), repeat=6):
        chances[sum(up)] += np.where(up, units, 1 - units).prod()
    assert plan.units_finishing == pytest.approx(chances, abs=1e-12)
    assert plan.expected_units == pytest.approx(units.sum())


def test_the_interval_of_a_capability_is_that_of_draws_from_the_fit(run, tmp_path):
    lives = [310, 580, 770, 900, 420, 660, 1010, 800]
    records = "".join(f"pump,{life},{int(life != 800)}\n" for life in lives)
    (tmp_path / "lives.csv").write_text("group,time,event\n" + records)
    assert run("fit", tmp_path / "lives.csv", "--out", tmp_path).returncode == 0
    parts = pandas.read_csv(tmp_path / "weibull.csv").assign(replace_cost=1)
    fleet = {"unit": ["A", "B"], "subsystem": ["pump"] * 2, "age": [400, 300]}
    plan = jf.evaluate(jf.Problem(parts, fleet, duration=50), [0, 0])
    shape, scale = map(np.array, jf.fit_weibull(lives, [1] * 7 + [0]).sample(0, 100_000))
    hazard = sum(((age + 50) / scale) ** shape - (age / scale) ** shape for age in fleet["age"])
    low, high = np.quantile(hazard, [0.975, 0.025])
    assert -np.log(plan.capability_interval) == pytest.approx([low, high], rel=0.15)
