"""The actions and the resources: reading them, their mistakes, and what is written from them."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxfleet as jf
from jaxfleet.formats.work_orders._plan_file import read_plan

DEPOT = Path(__file__).parents[2] / "examples" / "depot"
FILES = {
    "components": "subsystem,count,shape,scale,replace_cost,spare\n"
    "pump,2,2,100,,\nfan,1,2,300,3,fan\n",
    "fleet": "unit,subsystem,position,age,status\n"
    "A,pump,1,90,failed\nA,pump,2,70,\nA,fan,,250,\nB,pump,1,50,\nB,pump,2,80,\nB,fan,,100,\n",
    "actions": "subsystem,unit,action,when,cost,time,age_factor,spare,trade,oil\n"
    "pump,,patch,failed,1,0.5,1,,fitter,\npump,,swap,,5,2,0,pump,fitter,1.5\n"
    "pump,B,swap,,6,3,0,pump,fitter,\n",
    "resources": "resource,available\npump,2\nfan,1\nfitter,8\noil,10\n",
}
SETTINGS = "[mission]\nduration = 20\n"


@pytest.fixture
def write(tmp_path):
    def write(top="format = 2\n", **changes):
        for name, text in FILES.items():
            (tmp_path / f"{name}.csv").write_text(text.replace(*changes.get(name, ("", ""))))
        names = "".join(f'{name} = "{name}.csv"\n' for name in FILES)
        (tmp_path / "problem.toml").write_text(top + names + SETTINGS)
        return tmp_path / "problem.toml"

    return write


def test_levels_follow_the_rows_and_the_row_for_fewer_components_wins(write):
    problem = jf.load(write())
    assert problem.max_level.tolist() == [2, 2, 1, 2, 2, 1]
    plan = jf.evaluate(problem, [1, 2, 1, 2, 2, 0])
    assert (plan.cost, plan.broken_limits) == (1 + 5 + 3 + 6 + 6, ("resources",))
    assert plan.resources == {"pump": 3, "fan": 1, "fitter": 8.5, "oil": 1.5}
    with pytest.raises(jf.InputError, match=r"works, and cannot get 'patch'.*2 \(swap\)"):
        jf.evaluate(problem, [0, 1, 0, 0, 0, 0])
    with pytest.raises(jf.InputError, match="has no level 2"):
        jf.evaluate(problem, [0, 0, 2, 0, 0, 0])
    assert jf.evaluate(problem.replace(failed=1), [0, 1, 0, 0, 0, 0]).cost == 1


@pytest.mark.parametrize(
    ("table", "change", "row", "column", "words"),
    [
        ("actions", ("pump,,patch", "pmup,,patch"), 2, "subsystem", "did you mean 'pump'"),
        ("actions", ("pump,B", "pump,C"), 4, "unit", "the fleet has no unit 'C'"),
        ("actions", ("pump,B", "pump,"), 4, "action", "row 3 gives 'swap'"),
        ("actions", ("failed", "broke"), 2, "when", "working, failed, any"),
        ("actions", (",1,,fitter", ",50,,fitter"), 2, "age_factor", "1 or less"),
        ("actions", ("0,pump,fitter,1.5", "0,pumps,fitter,1.5"), 3, "spare", "did you mean 'pump'"),
        ("actions", ("1.5", "-1"), 3, "oil", "negative"),
        ("actions", (",oil", ",oill"), None, "oill", "looks like the resource 'oil'"),
        ("actions", (",time", ",hours"), 1, "hours", "looks like 'time'"),
        ("actions", ("patch", "No work"), 2, "action", "always level 0"),
        ("resources", ("fan,1", "fan,1\nFan,2"), 4, "resource", "row 3 has 'Fan' already"),
        ("resources", ("fitter,8", "fitter,"), 4, "available", "empty"),
        ("components", ("300,3", "300,"), 3, "replace_cost", "or give it actions"),
        ("components", ("2,2,100", "2,,100"), 2, "shape", "or give what is known"),
        ("components", (",fan\n", ",fun\n"), 3, "spare", "add it to"),
        ("fleet", ("A,pump,2,70", "A,pump,2,"), 3, "age", "or give what is known"),
    ],
)
def test_a_mistake_has_its_file_row_column_and_remedy(write, table, change, row, column, words):
    with pytest.raises(jf.InputError) as error:
        jf.load(write(**{table: change}))
    (mistake,) = error.value.mistakes
    assert (Path(mistake.source).stem, mistake.row, mistake.column) == (table, row, column)
    assert words in mistake.message


def test_a_workbook_inline_rows_and_frames_give_the_same_problem(write, tmp_path):
    wanted = jf.load(write())
    frames = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in FILES}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        settings = pd.DataFrame({"setting": ["format", "duration"], "value": [2, 20]})
        for name, frame in (frames | {"settings": settings}).items():
            frame.to_excel(book, sheet_name=name, index=False)
    inline = 'format = 2\ncomponents = "components.csv"\nfleet = "fleet.csv"\n' + SETTINGS
    inline += "[resources]\npump = 2\nfan = 1\nfitter = 8\noil = 10\n"
    for row in frames["actions"].to_dict("records"):
        cells = (f"{key} = {json.dumps(value)}\n" for key, value in row.items() if value == value)
        inline += "[[actions]]\n" + "".join(cells)
    (tmp_path / "inline.toml").write_text(inline)
    for other in (
        *map(jf.load, (tmp_path / "book.xlsx", tmp_path / "inline.toml")),
        jf.Problem(**frames, duration=20),
    ):
        assert (other.fleet.index, other.resources) == (wanted.fleet.index, wanted.resources)
        assert other.fleet.action_cost.tolist() == [1, 5, 6]


@pytest.mark.slow
def test_there_is_room_for_two_thousand_resources():
    units = [f"U{n}" for n in range(2000)]
    problem = jf.Problem(
        [{"subsystem": "pump", "shape": 2, "scale": 3000}],
        {"unit": units, "subsystem": ["pump"] * 2000, "age": np.linspace(500, 900, 2000)},
        actions=[
            {"subsystem": "pump", "unit": u, "action": "swap", "cost": 1, "spare": u} for u in units
        ],
        resources={unit: n % 2 for n, unit in enumerate(units)},
        duration=5,
        budget=100,
    )
    best = jf.plan(problem, plans=1).plans[0]
    assert np.flatnonzero(best.levels).tolist() == list(range(1801, 2000, 2))
    with pytest.raises(jf.InputError, match="limit of 10,000 resources"):
        jf.Problem([], [], duration=1, resources=dict.fromkeys(map(str, range(10_001)), 1))


def test_the_outputs_name_the_work_and_read_back(write, tmp_path, run):
    fleet = "unit,subsystem,position,age,status,usage,survival\n"
    fleet += "A,pump,1,90,failed,2,\nA,pump,2,70,,2,\nA,fan,,250,,2,\n"
    fleet += "B,pump,1,50,,,0.99\nB,pump,2,80,,,\nB,fan,,100,,,\n"
    path, out = write(fleet=(FILES["fleet"], fleet)), tmp_path / "out"
    done = run("plan", path, "--resource", "pump=1", "--plans", 1, "--out", out)
    assert done.returncode == 0 and "What holds back plan 1" in done.stdout
    problem, result = (
        jf.load(path).replace(resources={"pump": 1}),
        jf.load_result(out / "result.json"),
    )
    assert result == jf.plan(problem, plans=1) and result.binding[0].resource in ("pump", "fan")
    (plan,), document = result.plans, json.loads((out / "result.json").read_text())
    assert (document["format"], document["plans"][0]["resources"]["pump"]) == (3, 1)

    rows = list(csv.DictReader((out / "option-1-work-order.csv").read_text().splitlines()))
    assert {("swap", "pump", "fitter"), ("replace", "fan", "")} <= {
        (r["action"], r["spare"], r["trade"]) for r in rows
    }
    book = openpyxl.load_workbook(out / "option-1-work-order.xlsx")
    assert ("pump", 1, 1, 0, "A") in book["spares"].values
    assert list(book["trades"].values)[1][:3] == ("fitter", plan.resources["fitter"], 8)
    for kind in ("csv", "xlsx"):
        levels, *_ = read_plan(
            problem.data, out / f"option-1-work-order.{kind}", problem.origin.dialect
        )
        assert levels.tolist() == plan.levels.tolist()

    # A survival is for one mission, so the table leaves it out, and it is given again here.
    rows = list(csv.DictReader((out / "option-1-fleet.csv").read_text("utf-8-sig").splitlines()))
    assert "survival" not in rows[0]
    rows = [row | {"survival": "0.99" * (n == 3)} for n, row in enumerate(rows)]
    lines = [",".join(rows[0]), *(",".join(row.values()) for row in rows)]
    (tmp_path / "fleet.csv").write_text("\n".join(lines))
    after = jf.evaluate(jf.load(path), [0] * 6)
    assert after.capability == pytest.approx(plan.capability, rel=1e-12)


def test_an_edited_work_order_is_read_by_the_actions_names(write, tmp_path, run):
    path, order = write(), tmp_path / "order.csv"
    order.write_text("unit,station,position,action\nA,pump,1,Swap\nB,pump,1,swap\nB,pump,2,swap\n")
    assert "it takes 3 of 'pump', and 2 is available" in run("evaluate", path, order).stdout
    problem = jf.load(path)
    for action, words in [("patch", "cannot get 'patch'"), ("swop", "did you mean 'swap'")]:
        order.write_text(f"unit,station,position,action\nB,pump,1,{action}\n")
        with pytest.raises(jf.InputError, match=f"row 2, column action: .*{words}"):
            read_plan(problem.data, order, problem.origin.dialect)


def test_a_wrong_resource_flag_is_named(write, run):
    for flag, words in [
        ("pumps=1", "did you mean 'pump'"),
        ("pump", "NAME=AMOUNT"),
        ("pump=-1", "negative"),
    ]:
        done = run("plan", write(), "--resource", flag)
        assert (
            done.returncode == 2 and done.stderr.startswith("--resource") and words in done.stderr
        )


def test_a_checkpoint_knows_the_resources(write, tmp_path):
    problem, search = (
        jf.load(write()),
        {"generations": 2, "population": 8, "checkpoint": tmp_path / "c"},
    )
    jf.plan(problem, **search)
    with pytest.raises(jf.InputError, match="another problem"):
        jf.plan(problem.replace(resources={"pump": 1}), **search)
