"""A work order's figures count the work that will hold, and no other."""

import csv
import dataclasses
import json
import random
import zipfile

import numpy as np
import openpyxl
import pumps
import pytest
from pumps import ANN, REPAIR, REPLACE, row, survival
from table_files import mistakes, only_mistake

import jaxfleet as jf
from jaxfleet.formats.work_orders._lists import lists_of
from jaxfleet.formats.work_orders._plan_file import read_plan
from jaxfleet.formats.work_orders._reader import read_work_order
from jaxfleet.problem._result import plan_in_words
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._sheets import Sheet, workbook

OTHERS = [row("U2", 4, "done"), row("U3", 24)]


def rows_of(problem, plan):
    columns = jf.table(problem, plan)
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def read(problem, rows):
    return read_work_order(problem.data, rows, problem.origin.dialect)


@pytest.mark.parametrize("word", ["cancelled", "not done", "CAN", "deferred", "x"])
def test_an_unknown_status_is_refused_also_where_nothing_is_replanned(word):
    for problem in (pumps.problem(), pumps.problem(people=None, resources=None)):
        mistake = only_mistake(read, problem, [row("U1", 0, "done"), row("U2", 4, word)])
        assert (mistake.row, mistake.column) == (2, "status") and word in mistake.message


def test_a_status_needs_its_work():
    mistake = only_mistake(read, pumps.problem(), [row("U1", 0, "done", "no work")])
    assert "no work" in mistake.message


def test_a_part_that_fails_after_its_job_gets_a_second_one(tmp_path):
    problem = pumps.problem(["U1"], min_capability=0.9)
    result = jf.replan(problem, [row("U1", 0, "done"), *OTHERS], now=24)
    (plan,) = result.plans
    # The pump is new, so a repair that keeps its age is enough.
    assert [job.action for job in plan.jobs] == ["Repair", "Replace", "Replace"]
    assert (plan.cost, plan.resources) == (350, {"Pump": 3, "Mechanic": 13})
    assert plan.capability == pytest.approx(survival(0, 0, 0)) and plan.jobs[0].start >= 24

    jf.save(problem, result, tmp_path)
    assert jf.load_result(tmp_path / "result.json") == result
    assert "Failed after its job: U1 Pump" in (tmp_path / "report.html").read_text()
    assert "Pump,2," in (tmp_path / "option-1-resources.csv").read_text()
    assert read_plan(problem.data, tmp_path / "result.json", Dialect(), 1).spent == plan.spent
    for suffix in ("csv", "xlsx"):
        (again,) = jf.replan(problem, tmp_path / f"option-1-work-order.{suffix}", now=24).plans
        assert (again.changes, again.cost, again.spent) == ((), 350, plan.spent)
    with pytest.raises(jf.InputError, match="not of this problem"):
        jf.save(pumps.problem(), result, tmp_path)


@pytest.mark.parametrize("limit", [{"resources": {"Pump": 3}}, {"budget": 399}])
def test_the_first_job_stays_paid_for(limit):
    problem = pumps.problem(["U1"], min_capability=0.9, actions=[REPLACE], **limit)
    result = jf.replan(problem, [row("U1", 0, "done"), *OTHERS], now=24)
    nearest = result.shortfall.nearest
    assert nearest.cost <= 300 and nearest.resources["Pump"] <= 3
    assert nearest.broken_limits == ("min_capability",)


def test_a_service_before_the_failure_keeps_its_effect_on_the_age():
    problem = pumps.problem(["U1"], resources={"Pump": 2})
    order = [row("U1", 0, "done", "Service", why=""), *OTHERS]
    least, mended = jf.replan(problem, order, now=24).plans
    assert (least.capability, least.cost, least.cannot_go) == (0, 230, ("U1",))
    assert (mended.cost, mended.capability) == (280, pytest.approx(survival(450, 0, 0)))


def test_a_part_that_had_failed_at_the_start_is_mended_unless_it_is_marked_failed_since():
    problem = pumps.problem(["U1"], min_capability=0.9)
    for status, cost in (("done", 300), ("failed since", 350)):
        order = [row("U1", 0, status, why="failed"), *OTHERS]
        assert jf.replan(problem, order, now=24).plans[0].cost == cost
    assert "mark it failed" in only_mistake(read, pumps.problem(), order).message


def test_at_stations_too_a_part_gets_its_second_job():
    problem = pumps.problem(["U1"], people=None, resources=None, min_capability=0.9)
    order = [row("U1", 0, "done"), row("U2", 4, "done"), row("U3", 8)]
    (plan,) = jf.replan(problem, order, now=8).plans
    assert (plan.cost, plan.capability) == (350, pytest.approx(survival(0, 0, 0)))
    assert {one.unit: one.start for one in plan.operations}["U1"] >= 8
    assert jf.replan(problem, rows_of(problem, plan), now=8).plans[0].changes == ()


def test_a_job_that_is_never_finished_counts_in_no_figure(tmp_path):
    problem = pumps.problem(people=[ANN, ANN | {"person": "Temp", "days": "2027-01-04"}])
    starts = {"U1": ("Ann", 0), "U2": ("Ann", 4), "U3": ("Temp", 7)}
    jobs = [
        {"unit": unit, "subsystem": "Pump", "people": [who], "start": start}
        for unit, (who, start) in starts.items()
    ]
    plan = jf.evaluate(problem, [1, 1, 1], jobs=jobs)
    assert (plan.cost, plan.makespan, plan.broken_limits) == (200, 8, ("schedule",))
    assert plan.capability == pytest.approx(survival(0, 0, 900))
    last = rows_of(problem, plan)[-1]
    assert (last["people"], last["start"], last["end"]) == ("Temp", 7, None)
    assert "never finished" in last["note"]
    jf.save(problem, plan, tmp_path)
    assert "U3,Pump,1,900" in (tmp_path / "evaluated-fleet.csv").read_text()


def test_a_started_job_that_should_have_ended_is_asked_about():
    problem, order = pumps.problem(), [row("U1", 0, "started"), row("U2", 24)]
    assert "should have ended" in only_mistake(jf.replan, problem, order, now=24).message
    order[0]["end"] = 26
    assert jf.replan(problem, order, now=24).plans[0].jobs[1].start == 26


@pytest.mark.parametrize("name", ["NA", "N/A", "null"])
def test_a_person_or_a_trade_may_be_named_like_an_empty_cell(name):
    people = [ANN | {"trade": name}, ANN | {"person": name, "trade": name}]
    problem = pumps.problem(people=people, actions=[REPLACE | {"trade": name}])
    (plan,) = jf.replan(problem, [row("U1", 0, "done", people=name)], now=4).plans
    assert (plan.jobs[0].people, plan.changes) == ((name,), ())


def test_no_hours_is_said_only_if_no_action_fits():
    slow = REPAIR | {"time": 9, "trade": "Welder"}
    people = [ANN | {"to": "08:00"}, ANN | {"person": "Bo", "trade": "Welder"}]
    for max_time, why in ((30, "not worth it"), (8, "no hours")):
        problem = pumps.problem(["U1"], people=people, actions=[REPLACE, slow], max_time=max_time)
        assert rows_of(problem, jf.evaluate(problem, [0, 0, 0]))[0]["why"] == why


def test_each_trades_peak_is_the_most_of_its_jobs_at_one_time():
    draw = random.Random(0)
    parts = [
        {"subsystem": name, "component": trade, "shape": 3, "scale": 1000, "replace_cost": 1}
        | {"repair_time": draw.choice([0.1, 0.7, 2]), "trade": trade, "bays": 3, "setup_time": 0.3}
        for name in ("Pump", "Valve")
        for trade in ("Fitter", "Welder")
    ]
    fleet = [
        {"unit": unit, "subsystem": name, "position": position, "age": 500}
        for unit in "ABCDE"
        for name in ("Pump", "Valve")
        for position in (1, 2)
    ]
    problem = jf.Problem(parts, fleet, duration=10)
    for _ in range(10):
        plan = jf.evaluate(
            problem, [(draw.random() < 0.7 and 1) or 0 for _ in fleet], order=[*"ABCDE"]
        )
        spans, clock = [], {}
        for job in (job for job in rows_of(problem, plan) if job["level"]):
            start = clock.get(place := (job["unit"], job["station"]), job["start"] + 0.3)
            clock[place] = start + job["time"]
            spans.append((job["trade"], start, clock[place]))
        at_once = {
            trade: max(
                sum(other == trade and a <= start + 1e-6 < b for other, a, b in spans)
                for _, start, _ in spans
            )
            for trade, _, _ in spans
        }
        assert plan.peaks == at_once
    assert f"{plan.peaks['Fitter']} Fitter" in plan_in_words(plan)


def test_warnings_stand_in_the_report_and_the_workbook_without_folders(tmp_path):
    with (tmp_path / "people.csv").open("w", newline="") as file:
        csv.writer(file).writerows([[*ANN, "Phone"], [*ANN.values(), "<b>12</b>"]])
    problem = pumps.problem(people=tmp_path / "people.csv")
    jf.save(problem, jf.replan(problem, [row("U1", 0)], now=2), tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    sheet = openpyxl.load_workbook(tmp_path / "out" / "option-1-work-order.xlsx")["warnings"]
    for text in (page, str(list(sheet.values))):
        assert "people.csv: columns not used: Phone" in text and "has no status" in text
        assert str(tmp_path) not in text
    assert json.loads((tmp_path / "out" / "result.json").read_text())["plans"][0]["warnings"]


@pytest.mark.parametrize("title", ["R&G Haulage", "A&[Picture]", "&G" * 200, "\U0001f68c" * 200])
def test_any_title_is_a_page_header(title, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook([Sheet("a", ["unit"], [["x"]])], title))
    sheet = zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml").decode()
    shown = sheet.partition("<oddHeader>&amp;L")[2].replace("&amp;", "&")
    assert shown.replace("&B&B", "").replace("&&", "&").startswith(title[:20])


def test_a_long_list_of_units_goes_on_in_further_rows(tmp_path):
    names = [f"{unit} {'x' * 20_000}" for unit in pumps.UNITS]
    problem = pumps.problem(fleet=[{"unit": n, "subsystem": "Pump", "age": 900} for n in names])
    plan = dataclasses.replace(jf.evaluate(pumps.problem(), np.ones(3, int)), order=tuple(names))
    (tmp_path / "a.xlsx").write_bytes(workbook(lists_of(problem.data, plan, ()), ""))
    cells = [row[4] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["spares"].values]
    assert cells[1:] == names
    too_long = [Sheet("a", ["unit"], [["x" * 40_000]])]
    assert "32,767" in mistakes(workbook, too_long, "")[0].message
