"""Plans read from JSON and from work orders, and ``jaxfleet evaluate``."""

import csv
import itertools
import json
import shutil

import numpy as np
import pytest
from table_files import mistakes, only_mistake

import jaxfleet as jf
from jaxfleet.formats.work_orders._plan_file import read_plan
from jaxfleet.formats.work_orders._writer import work_order, work_order_csv
from jaxfleet.tables._sheets import workbook

HEADER = "unit,station,position,component,level,action\n"
UNITS = ["007", "=1+1", "'quoted"]
NOTHING = {unit: [0, 0, 0] for unit in UNITS}


@pytest.fixture(scope="module")
def problem():
    parts = [
        {"subsystem": subsystem, "component": name, "shape": 2, "scale": 99, "replace_cost": 1}
        | {"repair_time": 1, "setup_time": 1}
        for subsystem, name in (("engine", ""), ("-power", "alternator"), ("-power", "battery"))
    ]
    states = [
        {"unit": unit, "subsystem": subsystem, "position": position, "age": 50}
        for unit in UNITS
        for subsystem, position in (("engine", 1), ("-power", 1), ("-power", 2))
    ]
    return jf.Problem(parts, states, duration=5, levels=4)


@pytest.fixture
def read(problem, tmp_path):
    def read(content, name="plan", number=None):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        levels, order, *_ = read_plan(problem.data, tmp_path / name, problem.origin.dialect, number)
        return levels.tolist(), order

    return read


@pytest.mark.parametrize("skip", [True, False])
def test_a_written_work_order_reads_back(problem, read, skip):
    levels, order = [0, 2, 4, 0, 0, 0, 1, 0, 3], UNITS[::-1]
    plan = jf.evaluate(problem.replace(skip_idle_stations=skip), levels, order=order)
    lines = work_order(problem.data, plan)
    visiting = list(dict.fromkeys(operation.unit for operation in plan.operations))
    # Units that never enter the workshop come last.
    order = visiting + [unit for unit in order if unit not in visiting]
    assert read(work_order_csv(lines)) == (levels, order)
    assert read(workbook([lines], "Title")) == (levels, order)


def test_a_work_order_typed_by_a_planner(read):
    text = "Unit;Subsystem;Position;Action\n=1+1;Engine;;Replace\n007;-power;2;repair to level 3\n"
    assert read(text) == ([0, 0, 3, 4, 0, 0, 0, 0, 0], [UNITS[1], UNITS[0], UNITS[2]])
    assert read(HEADER + "007,engine,,,2,repair\n")[0][0] == 2
    assert read("unit,station,level\n") == ([0] * 9, UNITS)


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ("7,engine,1,,4,", "unit", "did you mean '007'"),
        ("007,engin,1,,4,", "station", "did you mean 'engine'"),
        ("007,,,,4,", "station", "empty"),
        ("007,-power,,,4,", "position", "1 to 2"),
        ("007,-power,3,,4,", "position", "1 to 2"),
        ("007,-power,1,battery,4,", "component", "is 'alternator'"),
        ("007,engine,1,,5,", "level", "4 or less"),
        ("007,engine,1,,,", "level", "missing"),
        ("007,engine,1,,,repair", "level", "missing"),
        ("007,engine,1,,2,replace", "action", "does not agree"),
        ("007,engine,1,,,polish", "action", "not a known action"),
        ("007,engine,1,,2,repair to level 2 of 15", "action", "N of 4"),
        ("007,engine,1,,0,\n007,engine,,,4,", "position", "duplicate of row 2"),
    ],
)
def test_mistakes_in_a_work_order(read, rows, column, words):
    mistake = only_mistake(read, HEADER + rows)
    assert (mistake.row, mistake.column) == (2 + rows.count("\n"), column)
    assert words in mistake.message


def test_json_plans(read):
    levels = {UNITS[2]: [1, 2, 3.0], UNITS[0]: [4, 0, 0], UNITS[1]: [0, 0, 0]}
    flat = [4, 0, 0, 0, 0, 0, 1, 2, 3]
    assert read({"levels": levels, "cost": 1}) == (flat, None)
    assert read(json.dumps({"levels": flat, "order": UNITS[::-1]}).encode("utf-16")) == (
        flat,
        UNITS[::-1],
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"levels": NOTHING | {"007": [0, 0]}}, "3 components but 2 levels"),
        ({"levels": NOTHING | {"007": [0, 0, 5]}}, "-power position 2 of unit '007'"),
        ({"levels": NOTHING | {"007": [0, 0, 0.5]}}, "whole number"),
        ({"levels": NOTHING | {"007": [0, 0, True]}}, "list of numbers"),
        ({"levels": NOTHING | {"007": [0, [0], 0]}}, "list of numbers"),
        ({"levels": NOTHING | {"x": [0, 0, 0]}}, "no unit 'x'"),
        ({"levels": {unit: [0, 0, 0] for unit in UNITS[1:]}}, "no entry for 007"),
        ({"levels": NOTHING, "order": [*UNITS, "007"]}, "more than one"),
        ({"levels": NOTHING, "order": "007"}, "list"),
        ({"levels": NOTHING, "oder": UNITS}, "looks like 'order'"),
        ({"levels": NOTHING, "format": 4}, "upgrade"),
        ({"plans": []}, "whole result"),
        ({}, 'no "levels"'),
        ('{"levels": {"007": [0], "007": [1]}}', "twice"),
        ('{"levels": ', "JSON"),
        ("unit,station,level,format\n007,engine,1,4\n", "upgrade"),
        ("unit,station,cost\n007,engine,1\n", "level or action"),
    ],
)
def test_mistakes_in_a_plan(read, content, words):
    assert words in only_mistake(read, content).message


def test_a_plan_of_a_result_is_chosen_by_its_number(read):
    result = {"plans": [{"levels": NOTHING}, {"levels": [4] * 9, "order": UNITS[::-1]}, None]}
    assert read(result, number=1) == ([0] * 9, None)
    assert read(result, number=2) == ([4] * 9, UNITS[::-1])
    for content, number, words in (
        *((result, number, "from 1 to 3") for number in (None, 0, 4)),
        (result, 3, 'no "levels"'),
        ({"levels": NOTHING}, 1, "only one plan"),
        (HEADER, 1, "only one plan"),
    ):
        with pytest.raises(jf.InputError, match=words):
            read(content, number=number)


def test_mistakes_in_levels_and_order_come_together(read):
    assert len(mistakes(read, {"levels": [0], "order": []})) == 2


def test_evaluate_gives_the_known_figures(run, cases, tmp_path):
    line = (cases / "mixed" / "plans.jsonl").read_text().splitlines()[-1]
    (tmp_path / "plan.json").write_text(line)
    known = json.loads(line)
    plan = json.loads(run("evaluate", cases / "mixed", tmp_path / "plan.json", "--json").stdout)
    for figure in ("cost", "capability", "makespan"):
        assert plan[figure] == pytest.approx(known[figure], rel=1e-9)
    assert (plan["format"], plan["levels"]) == (3, known["levels"])


def test_evaluate_names_what_is_broken_and_can_reorder(run, cases, tmp_path):
    folder = shutil.copytree(cases / "mixed", tmp_path / "mixed")
    toml, fleet = folder / "problem.toml", folder / "fleet.csv"
    toml.write_text(toml.read_text().replace("budget = 45", "budget = 5\nmax_time = 7"))
    text = fleet.read_text().replace("status", "status,min_level,max_level")
    fleet.write_text(
        text.replace("510,working", "510,working,,2").replace("12000,failed", "12000,failed,1,")
    )
    # T1 takes 6 at the engine station and 2 at the brakes; T2 takes 2 at the brakes.
    rows = "T1,engine,1,,6,\nT1,brakes,2,,6,\nT2,brakes,1,,6,\n"
    (folder / "order.csv").write_text(HEADER + rows)

    done = run("evaluate", toml, folder / "order.csv")
    assert done.returncode == 0
    for words in (
        "budget: the cost is 3.7 over",
        "max_time: the makespan is 3 over",
        "min_capability",
        "engine position 1 of unit 'T1' gets level 6, above its max_level of 2",
        "brakes position 1 of unit 'T1' gets level 0, below its min_level of 1",
    ):
        assert words in done.stdout
    plan = json.loads(run("evaluate", toml, folder / "order.csv", "--reorder", "--json").stdout)
    assert plan["makespan"] == 8
    assert set(plan["broken_limits"]) == {
        "budget",
        "max_time",
        "min_capability",
        "min_level",
        "max_level",
    }


def test_a_work_order_with_names_on_first_rows_and_a_total(problem, read):
    plan = jf.evaluate(problem, np.ones(9, int))
    rows = list(csv.reader(work_order_csv(work_order(problem.data, plan)).decode().splitlines()))
    lines = [["" if b[0] == a[0] else b[0], *b[1:]] for a, b in itertools.pairwise(rows)]
    total = ["Everything", *[""] * (rows[0].index("cost") - 1), str(plan.cost)]
    text = "\n".join(",".join(row) for row in (rows[0], *lines, total))
    assert read(text.encode()) == ([1] * 9, list(plan.order))
