"""The loop that fits plans in the time, against optima that CP-SAT has proven."""

import csv

import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.scheduling import scheduler_for
from jaxfleet.solve.repair._modes import Modes


def cheapest(plans, capability):
    return min(plan.cost for plan in plans if plan.capability >= capability - 1e-12)


@pytest.mark.slow
def test_with_few_people_and_bays_the_front_is_near_the_optimum(cases):
    problem = jf.load(cases / "few_bays")
    with (cases / "few_bays" / "better.csv").open() as file:
        rows = list(csv.DictReader(file))
    levels = np.zeros((8, 5), int)
    for row in rows:
        levels[int(row["unit"][1:]), int(row["station"][1:])] = row["level"]
    optimum = jf.evaluate(problem, levels.ravel())
    assert optimum.cost == 3496
    plans = jf.plan(problem, plans="all").plans
    assert cheapest(plans, optimum.capability) <= 1.03 * optimum.cost
    for plan in plans[::10]:
        assert not jf.evaluate(problem, plan.levels, jobs=plan.jobs).broken_limits


@pytest.mark.slow
def test_a_saving_is_no_more_than_planning_with_the_spare_gives(cases):
    problem = jf.load(cases / "order_saving")
    result = jf.plan(problem)
    extra = max((one for one in result.to_order if one.kind == "spare"), key=lambda one: one.saving)
    option = result.plans[extra.plan]
    more = problem.replace(resources={extra.name: problem.resources[extra.name] + 1})
    saved = option.cost - cheapest(jf.plan(more, plans="all").plans, option.capability)
    assert extra.saving == pytest.approx(saved, abs=0.03 * option.cost)


def test_no_saving_is_promised_for_work_that_nobody_can_schedule():
    """With the kit, each trade has its hours, but the seal would have to wait too long."""
    keys = "subsystem", "action", "cost", "time", "spare", "trade", "after"
    actions = [
        ("Pump", "Exchange", 5000, 1, "", "Mechanic", ""),
        ("Pump", "Rebuild", 500, 5, "Kit", "Mechanic", ""),
        ("Seal", "Replace", 100, 5, "", "Fitter", "Pump"),
    ]
    parts = "Pump", "Seal"

    def savings(max_time):
        problem = jf.Problem(
            [{"subsystem": name, "shape": 3, "scale": 500} for name in parts],
            [{"unit": "A", "subsystem": name, "age": 400, "status": "failed"} for name in parts],
            actions=[dict(zip(keys, row, strict=True)) for row in actions],
            resources={"Kit": 0},
            people=[{"person": trade, "trade": trade} for trade in ("Mechanic", "Fitter")],
            duration=100,
            min_capability=0.9,
            max_time=max_time,
        )
        return [(one.name, one.saving) for one in jf.plan(problem).to_order]

    assert savings(8) == [] and savings(10) == [("Kit", 4500)]


def test_a_plan_of_modes_has_the_figures_of_its_levels(cases):
    problem = jf.load(cases / "short_break").data
    random, instance = np.random.default_rng(0), problem.instance
    plans = random.integers(0, len(instance.allowed), (5, len(problem.unit_of)), np.int32)
    modes = Modes(instance, scheduler_for(problem).durations(), plans)
    chosen = modes.of(plans)
    assert (modes.levels(chosen) == plans).all()
    assert modes.instance.takes(chosen) == pytest.approx(instance.takes(plans))
    operations = np.arange(chosen.shape[1])
    assert modes.time[chosen, operations] == pytest.approx(
        problem.station_times(plans).reshape(5, -1)
    )
    units = modes.instance.survival[chosen, operations].reshape(5, len(problem.units), -1).prod(2)
    assert units == pytest.approx(
        np.asarray(jf.model.unit_survival(problem.fleet, plans)), rel=1e-4
    )
