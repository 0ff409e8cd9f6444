"""Work orders and fleet tables say what the plan does, and read back."""

import csv

import numpy as np
import odd_depot
import openpyxl
import pytest
from odd_depot import LEVELS, PUMP, RADIO, UNITS

import jaxfleet as jf
from jaxfleet.formats.work_orders._plan_file import read_plan

# Option 1 by hand. The pump has two bays and a set-up of 1; a new radio takes no time.
WORK_ORDER = [
    ("unit", "station", "position", "component", "level", "action", "cost", "bay", "start", "end"),
    (UNITS[5], PUMP, 2, "-seal", 2, "repair to level 2 of 4", 4, 1, 0, 3),
    (UNITS[5], RADIO, 1, None, 2, "repair to level 2 of 4", 1, 1, 3, 5),
    (UNITS[4], RADIO, 1, None, 4, "replace", 2, None, None, None),
    (UNITS[2], PUMP, 1, "-seal", 4, "replace", 8, 2, 0, 6),
    (UNITS[2], PUMP, 2, "-seal", 3, "repair to level 3 of 4", 6, 2, 0, 6),
    (UNITS[1], PUMP, 1, "-seal", 1, "repair to level 1 of 4", 2, 1, 3, 5),
    (UNITS[0], RADIO, 1, None, 4, "replace", 2, None, None, None),
    (UNITS[3], PUMP, 2, "-seal", 0, "no work", 0, None, None, None),
]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("depot")
    problem = odd_depot.write_problem(folder)
    jf.save(problem, odd_depot.result_for(problem), folder)
    return folder


def csv_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def columns(rows, headings):
    rows = list(rows)
    return [tuple(row[rows[0].index(heading)] for heading in headings) for row in rows]


def test_the_workbook_holds_values_and_no_formula(out):
    sheet = openpyxl.load_workbook(out / "option-1-work-order.xlsx").active
    assert columns(sheet.values, WORK_ORDER[0]) == WORK_ORDER
    assert columns(sheet.values, ["note", "format"])[1:] == [(None, 3)] * 7 + [("stays failed", 3)]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}


def test_the_csv_has_the_same_rows(out):
    rows = columns(csv_rows(out / "option-1-work-order.csv"), WORK_ORDER[0])
    expected = [["" if cell is None else str(cell) for cell in row] for row in WORK_ORDER]
    assert [[cell.removeprefix("'") for cell in row] for row in rows] == expected


@pytest.mark.parametrize("name", ["option-2-work-order.csv", "option-2-fleet.csv"])
def test_no_csv_cell_starts_like_a_formula(out, name):
    assert not {cell[:1] for row in csv_rows(out / name) for cell in row} & set("=+-@")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("option", [1, 2])
def test_a_work_order_reads_back(out, option, suffix):
    problem = jf.load(out / "problem.toml")
    levels, order, *_ = read_plan(
        problem.data, out / f"option-{option}-work-order.{suffix}", problem.origin.dialect
    )
    # A unit with no work comes last.
    visiting = sorted(range(6), key=lambda unit: (not any(LEVELS[option][unit]), -unit))
    assert (levels.reshape(6, 3).tolist(), order) == (LEVELS[option], [UNITS[u] for u in visiting])


def test_a_stay_for_set_up_alone_has_a_row(out, tmp_path):
    problem = jf.load(out / "problem.toml").replace(skip_idle_stations=False)
    jf.save(problem, odd_depot.result_for(problem), tmp_path)
    rows = csv_rows(tmp_path / "option-1-work-order.csv")
    row = columns(rows, [*WORK_ORDER[0], "note"])[3]
    assert row == (UNITS[4], PUMP, "", "", "0", "no work", "0", "2", "0", "1", "set-up only")
    levels, order, *_ = read_plan(
        problem.data, tmp_path / "option-1-work-order.csv", problem.origin.dialect
    )
    assert (levels.reshape(6, 3).tolist(), order) == (LEVELS[1], UNITS[::-1])


def next_break(out, fleet):
    (out / "next.toml").write_text(odd_depot.PROBLEM.replace("fleet.csv", fleet))
    return jf.load(out / "next.toml")


def test_the_same_problem_file_reads_the_fleet_after_maintenance(out):
    problem = next_break(out, "option-1-fleet.csv")
    assert problem.units == tuple(UNITS)
    ages = odd_depot.AGES * (1 - np.array(LEVELS[1]) / 4)
    np.testing.assert_allclose(problem.fleet.age, ages.ravel(), rtol=1e-14)
    assert np.argwhere(problem.fleet.failed.reshape(6, 3)).tolist() == [[3, 1]]


def test_untouched_ages_are_not_taken_for_thousands(out):
    problem = jf.load(out / "problem.toml")
    idle = jf.evaluate(problem, np.zeros(18, int))
    jf.save(problem, jf.Result("mssa", "heuristic", (idle,), (0,), np.zeros((0, 2))), out / "idle")
    assert next_break(out, "idle/option-1-fleet.csv").fleet.age.tolist() == list(
        odd_depot.AGES.flat
    )


def test_the_next_break_starts_at_the_plans_capability(cases, tmp_path):
    problem = jf.load(cases / "mixed" / "problem.toml").replace(budget=None, min_capability=None)
    plan = jf.evaluate(problem, np.random.default_rng(0).integers(0, 7, 48))
    jf.save(problem, jf.Result("mssa", "heuristic", (plan,), (0,), np.zeros((0, 2))), tmp_path)
    after = jf.Problem(
        cases / "mixed" / "components.csv",
        tmp_path / "option-1-fleet.csv",
        duration=40,
        required_units={"truck": 4, "tanker": 2},
        levels=6,
    )
    idle = jf.evaluate(after, np.zeros(48, int))
    assert idle.capability == pytest.approx(plan.capability, rel=1e-12)
