"""Why a job is there or a part stays failed, and what one more spare or shift would save."""

import math

import numpy as np
import pytest
from replanning.test_replanning import stocked

import jaxfleet as jf


def line(**settings):
    """One unit with a part for each reason, and a twin for each part that may stay failed."""
    life = {"shape": 2, "scale": 500, "replace_cost": 10, "replace_time": 1, "trade": "Fitter"}
    kinds = {
        "Failed": ({}, {"status": "failed"}),
        "Due": ({"life_limit": 350}, {}),
        "Mandatory": ({}, {"min_level": 1}),
        "Worn": ({}, {}),
        "No spare": ({"count": 2, "spare": "Kit"}, {"status": "failed"}),
        "No hours": ({"count": 2, "replace_time": 9}, {"status": "failed"}),
        "Not worth it": ({"count": 2}, {"status": "failed"}),
        "Ruled out": ({"count": 2}, {"status": "failed", "max_level": 0}),
    }
    parts = [{"subsystem": name} | life | kind for name, (kind, _) in kinds.items()]
    fleet = [
        {"unit": "A", "subsystem": name, "position": n + 1, "age": 300} | ({} if n else state)
        for name, (kind, state) in kinds.items()
        for n in range(kind.get("count", 1))
    ]
    return jf.Problem(parts, fleet, duration=100, **settings)


@pytest.mark.parametrize(
    "limit",
    [
        {"resources": {"Kit": 0, "Fitter": 8}},
        {"resources": {"Kit": 0, "Fitter": 99}, "max_time": 8},
        {"resources": {"Kit": 0}, "people": [{"person": "P", "trade": "Fitter"}], "max_time": 8},
    ],
    ids=["hours", "stations", "people"],
)
def test_each_row_of_a_work_order_says_why(limit):
    problem, levels = line(**limit), np.array([1] * 4 + [0] * 8)
    given = {"jobs": [{"unit": "A", "subsystem": "Due", "start": 0}]} if "people" in limit else {}
    order = jf.table(problem, plan := jf.evaluate(problem, levels, order=["A"], **given))
    assert order["why"] == [name.lower() for name in order["station"]] and len(order["why"]) == 8
    worn = order["station"].index("Worn")
    assert order["age"][worn] == 300 and order["chance"][order["station"].index("Due")] == 1
    assert order["chance"][worn] == pytest.approx(1 - math.exp(0.6**2 - 0.8**2), rel=1e-3)
    levels[3] = 0
    lost = plan.capability - float(jf.capability(problem.fleet, levels))
    assert order["worth"][worn] == pytest.approx(lost, rel=1e-3)


def test_savings_are_those_of_planning_again_with_one_more():
    tables = stocked()
    problem = jf.Problem(
        tables["components"],
        tables["fleet"],
        actions=[
            row | {"trade": "Fitter", "after": None, "pause": None} for row in tables["actions"]
        ],
        resources={"Brakes": 1, "Engine": 2, "Test": 1, "Fitter": 26},
        duration=100,
        required_units=3,
    )
    result, expected = jf.plan(problem), {}
    for name, there in problem.resources.items():
        more = problem.replace(resources={name: there + (8 if name == "Fitter" else 1)})
        front = jf.plan(more, plans="all").plans
        for index in result.options:
            plan = result.plans[index]
            least = min(p.cost for p in front if p.capability >= plan.capability - 1e-12)
            expected |= {(index, name): plan.cost - least} if least < plan.cost else {}
    assert {(one.plan, one.name): one.saving for one in result.to_order} == pytest.approx(expected)
    assert len({name for _, name in expected}) > 1


def test_a_shift_is_worth_ordering_where_only_dear_work_fits_the_hours():
    pump = {"subsystem": "Pump", "shape": 3, "scale": 500}
    keys = "action", "cost", "time"
    ways = [("Swap", 900, 1), ("Rebuild", 100, 7)]
    problem = jf.Problem(
        [pump],
        [{"unit": unit, "subsystem": "Pump", "age": 400, "status": "failed"} for unit in "AB"],
        actions=[
            {"subsystem": "Pump", "trade": "Fitter", **dict(zip(keys, way, strict=True))}
            for way in ways
        ],
        people=[{"person": "P", "trade": "Fitter", "from": 0, "to": 8}],
        duration=100,
        min_capability=0.5,
    )
    result = jf.plan(problem)
    assert [(one.name, one.kind, one.saving) for one in result.to_order] == [
        ("Fitter", "shift", 800)
    ]


def test_plan_says_that_replace_at_binds_nothing(run, tmp_path):
    (tmp_path / "problem.toml").write_text(
        'format = 2\nfleet = [{unit = "A", subsystem = "Pump", age = 400}]\n'
        '[[components]]\nsubsystem = "Pump"\nshape = 3\nscale = 500\nreplace_cost = 9\n'
        "replace_at = 300\n[mission]\nduration = 10\n"
    )
    assert "Past their replace_at, and not always replaced: A Pump" in run("plan", tmp_path).stdout
