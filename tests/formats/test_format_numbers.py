"""Each kind of file has its own format number, and raising it keeps the earlier files readable."""

import json
import shutil

import numpy as np
import pytest
from table_files import only_mistake

import jaxfleet as jf
from jaxfleet.formats.versions._versions import FORMATS
from jaxfleet.formats.work_orders._plan_file import read_plan

SEARCH = {"restarts": 3, "population": 20, "generations": 100, "memory": 1e-6}


@pytest.fixture
def checkpoint(cases, tmp_path):
    return shutil.copy(cases.parent / "format_1" / "checkpoint.npz", tmp_path)


@pytest.mark.slow
def test_files_of_format_1_open_after_every_number_is_raised(
    cases, tmp_path, checkpoint, monkeypatch
):
    problem = jf.load(cases / "paper")
    result = jf.plan(problem, plans=1)
    jf.save(problem, result, tmp_path)
    for kind in FORMATS:
        monkeypatch.setitem(FORMATS, kind, FORMATS[kind] + 1)

    assert jf.load(cases / "paper").units == problem.units
    assert jf.load_result(tmp_path / "result.json") == result
    for name, number in [("result.json", 1), ("option-1-work-order.xlsx", None)]:
        levels, *_ = read_plan(problem.data, tmp_path / name, problem.origin.dialect, number)
        assert levels.tolist() == result.plans[0].levels.tolist()
    jf.Problem(cases / "paper" / "components.csv", tmp_path / "option-1-fleet.csv", duration=1)
    assert jf.plan(problem, checkpoint=checkpoint, **SEARCH).plans
    jf.save(problem, result, tmp_path)
    assert not (tmp_path / "kept-1").exists()


def test_one_kinds_number_says_nothing_of_another(cases, tmp_path, monkeypatch):
    newer = FORMATS["result"] + 1
    monkeypatch.setitem(FORMATS, "problem", newer)
    document = json.loads((cases.parent / "format_1" / "optimal.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(document | {"format": newer}))
    with pytest.raises(jf.InputError, match="newer"):
        jf.load_result(tmp_path / "result.json")


PUMP = {"subsystem": "pump", "shape": 3, "scale": 1000, "replace_cost": 100}
PUMPS = {"unit": ["A", "B"], "subsystem": ["pump"] * 2, "age": [500, 500]}


def lasts(run):
    return np.exp(0.5**3 - (0.5 + run / 1000) ** 3)


@pytest.mark.parametrize("format", [None, 1, 2, 3])
@pytest.mark.parametrize(
    ("part", "state", "capability"),
    [
        ({"usage": 4}, {}, lasts(400) ** 2),
        ({}, {"survival": [0.2, 0.2]}, 0.04),
        ({"life_limit": 550, "replace_at": 400}, {}, 0),
        ({"shape_error": 0.5, "scale_error": 0.6}, {}, 0.674),
    ],
)
def test_every_column_is_read_in_every_format(format, part, state, capability):
    problem = jf.Problem([PUMP | part], PUMPS | state, duration=100, format=format, levels=1)
    assert jf.evaluate(problem, [0, 0]).capability == pytest.approx(capability, abs=5e-4)


def test_only_format_1_has_grades_of_repair_that_nobody_described():
    problems = (jf.Problem([PUMP], PUMPS, duration=1, format=n) for n in (None, 1, 2, 3))
    assert [problem.fleet.levels for problem in problems] == [1, 15, 1, 1]


@pytest.mark.parametrize(
    ("top", "bottom", "levels"),
    [
        ("", "", None),
        ("format = 1", "", 15),
        ("format = 1", "days = 7", 15),
        ("", "[maintenance]\nlevels = 4", 4),
        ("actions = [{subsystem = 'pump', action = 'Replace'}]", "", 1),
    ],
)
def test_a_file_is_asked_for_its_format_only_if_that_matters(tmp_path, top, bottom, levels):
    (tmp_path / "problem.toml").write_text(
        f"{top}\ncomponents = [{{subsystem = 'pump', shape = 3, scale = 9, replace_cost = 1}}]\n"
        f"fleet = [{{unit = 'A', subsystem = 'pump', age = 5}}]\n[mission]\nduration = 1\n{bottom}"
    )
    if levels:
        assert jf.load(tmp_path).fleet.levels == levels
    else:
        assert "write format = 3" in only_mistake(jf.load, tmp_path).message


def test_an_outcome_unpacks_to_all_its_fields():
    fleet = jf.Problem([PUMP], PUMPS, duration=100).fleet
    *_, chance, log_probability = jf.model.run_mission(fleet, np.zeros(2, int), np.ones(2))
    assert chance == pytest.approx([1 - lasts(100)] * 2, rel=1e-5)
    assert log_probability == pytest.approx(2 * np.log(lasts(100)), rel=1e-5)
