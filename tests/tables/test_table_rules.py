"""A problem's tables: empty cells, columns that change the meaning, and units of measure."""

import datetime

import pumps
import pytest
from pumps import REPLACE, SERVICE, row
from table_files import mistakes, only_mistake

import jaxfleet as jf
from jaxfleet.formats.work_orders._reader import read_work_order

PUMP = {"subsystem": "Pump", "shape": 3, "scale": 1000}
FLEET = [{"unit": "U1", "subsystem": "Pump", "age": 900}]


def lacking(cells, *names):
    return {name: cell for name, cell in cells.items() if name not in names}


def places(**changes):
    return [(one.source, one.row, one.column) for one in mistakes(pumps.problem, **changes)]


@pytest.mark.parametrize("people", [{}, {"people": None, "resources": None}])
@pytest.mark.parametrize("cell", ["", "N/A"])
@pytest.mark.parametrize("column", ["cost", "time", "age_factor", "trade"])
def test_an_empty_cell_of_an_action_is_not_taken_for_the_best(column, cell, people):
    actions = [REPLACE, SERVICE | {column: cell}]
    assert places(actions=actions, **people) == [("actions", 2, column)]


def test_what_is_plain_needs_no_cell():
    actions = [REPLACE | {"age_factor": "", "trade": "nobody"}, SERVICE | {"time": 0, "trade": ""}]
    for people in ({}, {"people": None, "resources": None}):
        plan = jf.evaluate(pumps.problem(actions=actions, **people), [1, 1, 1], order=pumps.UNITS)
        assert plan.resources["Pump"] == 3 and not plan.resources.get("Mechanic")


def test_light_work_is_not_as_good_as_new_for_want_of_a_column():
    replace, service = (lacking(action, "age_factor") for action in (REPLACE, SERVICE))
    assert places(actions=[replace, service]) == [("actions", 2, "age_factor")]
    assert places(actions=[service | {"action": "Grease"}]) == [("actions", 1, "age_factor")]
    assert pumps.problem(actions=[replace]).fleet.action_age_factor.tolist() == [0]


@pytest.mark.parametrize("column", ["repair_time", "fixed_cost", "failure_cost", "trade"])
def test_an_empty_cell_of_a_component_likewise(column):
    pump = PUMP | {"replace_cost": 9, "repair_time": 2, "fixed_cost": 1, "failure_cost": 50}
    parts = [pump | {"trade": "Fitter"}, pump | {"subsystem": "Fan", "trade": "Fitter", column: ""}]
    fleet = [*FLEET, FLEET[0] | {"subsystem": "Fan"}]
    mistake = only_mistake(jf.Problem, parts, fleet, duration=1)
    assert (mistake.row, mistake.column) == (2, column)


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("fleet", [FLEET[0] | {"Health": "failed"}]),
        ("fleet", [FLEET[0] | {"Pump OK": "no"}]),
        ("fleet", [FLEET[0] | {"Vehicle Status": "Sold"}]),
        ("actions", [REPLACE | {"Crew size": 2}]),
        ("actions", [REPLACE | {"Active": False}]),
        ("actions", [lacking(REPLACE, "cost") | {"Parts cost": 80}]),
        ("actions", [lacking(REPLACE, "time") | {"Labour minutes": 80}]),
        ("components", [PUMP | {"Service interval": 6}]),
        ("resources", [{"resource": "Pump", "available": 3, "Qty Allocated": 1}]),
        ("resources", [{"resource": "Pump", "available": 3, "Stock type": "Quarantine"}]),
        ("resources", [{"resource": "Pump", "available": 3, "ETA": "2027-02-01"}]),
        ("units", [{"unit": "U1", "arrives": 2, "Back on route": "2027-01-05"}]),
    ],
)
def test_a_column_that_changes_the_meaning_is_refused_until_it_is_ignored(table, rows):
    heading = list(rows[0])[-1]
    assert places(**{table: rows}) == [(table, 1, heading)]
    assert pumps.problem(**{table: rows}, columns={"ignore": heading}).units


def test_such_columns_can_be_mapped_and_their_rows_left_out():
    stock = [
        {"resource": "Pump", "available": 3, "Reserved": 2, "Bin": "A", "Min": 1, "State": "OK"},
        {"resource": "Pump", "available": 9, "Reserved": 0, "State": "Quarantined"},
    ]
    fleet = [FLEET[0] | {"Failed": "yes"}, FLEET[0] | {"unit": "U2", "Failed": "no"}]
    columns = {"for_other_work": "Reserved", "status": "Failed"}
    problem = pumps.problem(
        resources=stock, fleet=fleet, columns=columns, without={"State": "Quarantined"}
    )
    assert (problem.resources["Pump"], problem.fleet.failed.tolist()) == (1, [1, 0])


def test_a_work_orders_states_under_an_exports_heading_and_in_its_words():
    def statuses(**settings):
        words = "COMP", "Läuft", "Storniert"
        rows = [lacking(row(unit, 0), "status") for unit in pumps.UNITS]
        rows = [cells | {"WO Status": word} for cells, word in zip(rows, words, strict=True)]
        problem = pumps.problem(**settings)
        return [
            job.status for job in read_work_order(problem.data, rows, problem.origin.dialect).jobs
        ]

    assert only_mistake(statuses).column == "WO Status"
    settled = {"columns": {"job_status": "WO Status"}, "status": {"started": "läuft"}}
    assert statuses(**settled, without={"WO Status": "Storniert"}) == ["done", "started"]


def test_ages_are_converted_only_to_a_unit_that_is_known():
    given = {"fleet": [lacking(FLEET[0], "age") | {"Miles": 100}], "columns": {"age": "Miles"}}
    given["components"] = [PUMP | {"scale": "1000 km"}]
    assert "age_unit" in only_mistake(pumps.problem, **given).message
    assert pumps.problem(**given, age_unit="km").fleet.age == pytest.approx([160.9344])
    assert "does not convert" in mistakes(pumps.problem, **given, age_unit="h")[0].message


def test_a_duration_is_an_age_only_in_hours():
    fleet = [FLEET[0] | {"age": datetime.timedelta(days=2)}]
    assert "age_unit" in only_mistake(pumps.problem, fleet=fleet).message
    assert pumps.problem(fleet=fleet, age_unit="h").fleet.age.tolist() == [48]


@pytest.mark.parametrize(
    ("heading", "cell", "days"),
    [
        ("interval_days", "12 months", 365),
        ("interval_days", "6 weeks", 42),
        ("Interval (years)", 2, 730),
        ("Every months", 24, 730),
        ("interval_days", "6 months", None),
        ("interval_days", "500 h", None),
    ],
)
def test_an_interval_becomes_days_where_that_is_exact(heading, cell, days):
    given = {"components": [PUMP | {heading: cell}], "columns": {"interval_days": heading}}
    given |= {"fleet": [FLEET[0] | {"last_done": "2026-12-01"}], "days": 7}
    if days:
        assert pumps.problem(**given).fleet.interval_days.tolist() == [days]
    else:
        assert only_mistake(pumps.problem, **given).column == heading


def test_work_and_stock_are_in_one_unit():
    stock = [{"resource": "Pump", "available": 3}, {"resource": "Oil", "available": "20 litres"}]
    oiled = [REPLACE | {"Oil (ml)": 500}]
    assert places(resources=stock, actions=oiled) == [("actions", 1, "Oil (ml)")]
    oiled = [REPLACE | {"spare": "Oil", "quantity": "500 ml"}]
    assert places(resources=stock, actions=oiled) == [("actions", 1, "quantity")]
    in_minutes = pumps.problem(
        resources={"Pump": 3, "Mechanic": "480 min"}, actions=[REPLACE | {"time": "90 min"}]
    )
    assert (in_minutes.resources["Mechanic"], *in_minutes.fleet.action_time) == (8, 1.5)


def test_a_spare_that_no_action_takes_is_not_passed_over():
    given = {"components": [PUMP | {"spare": "Pump"}], "actions": [REPLACE | {"spare": ""}]}
    assert places(**given) == [("components", 1, "spare")]


def test_bays_of_stations_do_not_vanish_with_people():
    assert places(components=[PUMP | {"bays": 1}]) == [("components", None, "bays")]


def test_a_mission_that_passes_a_limit_by_itself_is_refused():
    assert places(components=[PUMP | {"life_limit": 99}]) == [("duration", None, None)]
    problem = pumps.problem(components=[PUMP | {"life_limit": 100}])
    assert only_mistake(problem.replace, duration=101).source == "duration"
