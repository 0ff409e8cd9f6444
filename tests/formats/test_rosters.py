"""Rosters as people keep them give the hours that were meant, or say what is in doubt."""

import csv
import datetime
import io
import random
from zoneinfo import ZoneInfo

import openpyxl
import pumps
import pytest
from table_files import mistakes, only_mistake

import jaxfleet as jf
from jaxfleet.formats.people._job_table import COLUMN_NAMES, read_jobs
from jaxfleet.formats.people._people import PEOPLE_STATES
from jaxfleet.formats.people._start import clock_of
from jaxfleet.tables._dialect import dialect_from

PLAIN = "person,trade,days,from,to,away\n"
WEEKDAYS = "Ada,Fitter,Mon-Fri,08:00,16:00"
NIGHTS = PLAIN + "Ada,Fitter,Mon-Wed,22:00,06:00,\n"
MONDAY_AND_WEDNESDAY = [(8, 16), (56, 64)]


def hours(table, start="2027-01-04", timezone=None, person=0, **settings):
    """A person's shifts in the first four days."""
    people = list(csv.DictReader(io.StringIO(table))) if isinstance(table, str) else table
    dialect, wrong = dialect_from(settings, COLUMN_NAMES, PEOPLE_STATES, None)
    assert not wrong
    jobs = [{"job": "a", "time": 1, "trade": "Fitter"}]
    given = read_jobs(jobs, people, None, clock_of(start, timezone, None), dialect)
    return [span for span in zip(*given.place.staff.shifts([person]), strict=True) if span[0] < 96]


@pytest.mark.parametrize(
    "table",
    [
        "person,trade,2027-01-04,2027-01-05,2027-01-06\nAda,Fitter,08:00-16:00,OFF,8-16",
        "person,trade,Mon,Tue,Wed\nAda,Fitter,8am - 4pm,,0800\u20131600",
        "person,trade,Mon 4 Jan,Tue 5 Jan,Wed 6 Jan\nAda,Fitter,8:00-16:00,A/L,Day 8:00-16:00",
        "person,trade,04/01/2027,05/01/2027,06/01/2027\nAda,Fitter,8:00-16:00,-,8:00-16:00",
        "person,trade,1/4,1/5,1/6\nAda,Fitter,8:00 to 16:00,Rest day,8:00 to 16:00",
        "person,trade,from,to,monday,tuesday,wednesday\nAda,Fitter,8:00,16:00,1,0,x",
        "person,trade,days,Shift\nAda,Fitter,Mon; Wed,08:00-16:00",
        "person,trade,days,Working hours\nAda,Fitter,Mon; Wed,8:00 AM - 4:00 PM",
        "person,trade,days,from\nAda,Fitter,Mon; Wed,08:00-16:00",
        "person,trade,days\nAda,Fitter,Mon; Wed 08:00-16:00",
        "person,trade,days,shift,from,to\nAda,Fitter,Mon-Wed,General,8,16\nAda,,Tue,Week-Off,,",
        PLAIN + "Ada,Fitter,Mon-Wed,8,16,\nAda,,Tue,,,Annual leave",
        PLAIN + "Ada,Fitter,Mon-Wed,8,16,\nEverybody,,2027-01-05,,,yes",
        PLAIN + "Ada,Fitter,Mon,8,16,\n,,Wed,8,16,",
        PLAIN + "Ada,Fitter,1/4/2027,8,16,\nAda,,1/6/2027,8,16,\nAda,,1/13/2027,8,16,",
        PLAIN + "Ada,Fitter,04.01.2027,8,16,\nAda,,,06.01.2027 08:00,06.01.2027 16:00,\n"
        "Ada,,13.01.2027,8,16,",
        "person,trade,days,from,to,valid from,valid to\nAda,Fitter,daily,8,16,,2027-01-04\n"
        "Ada,,daily,8,16,2027-01-06,2027-01-06\nAda,,daily,0,8,2026-12-01,2026-12-31",
        "person,trade,days,from,to,Notes,Phone,Born on birth date,Status,Team,Rate\n"
        "Ada,Fitter,Mon; Wed,8,16,off,0171 23,1990-02-03,Active,Red,31.50",
    ],
)
def test_each_form_gives_the_same_hours(table):
    assert hours(table) == MONDAY_AND_WEDNESDAY


@pytest.mark.parametrize(
    ("heading", "cells", "settings"),
    [
        ("Availability", ("Available", "UNAVAILABLE"), {"columns": {"away": "Availability"}}),
        ("Available", ("yes", "no"), {"columns": {"away": "Available"}}),
        ("Kind", ("", "ZA"), {"columns": {"away": "Kind"}, "status": {"away": "ZA"}}),
        ("Status", ("Approved", "Rejected"), {"without": {"Status": "rejected"}}),
        ("Active", ("1", "0"), {"where": {"Active": 1}}),
    ],
)
def test_the_user_settles_a_column_that_changes_the_meaning(heading, cells, settings):
    table = f"person,trade,days,from,to,{heading}\n"
    table += f"Ada,Fitter,Mon; Wed,8,16,{cells[0]}\nAda,Fitter,Tue,8,16,{cells[1]}"
    assert hours(table, **settings) == MONDAY_AND_WEDNESDAY
    if heading != "Kind":
        assert only_mistake(hours, table).column == heading


@pytest.mark.parametrize(
    ("table", "row", "column"),
    [
        (PLAIN + f"{WEEKDAYS},\nAda,,Sat,,,", 2, "from"),
        (PLAIN + f"{WEEKDAYS},\nAda,,Sat,08:00,,", 2, "to"),
        (PLAIN + f"{WEEKDAYS},\nAda,Welder,,,,", 2, "from"),
        (
            PLAIN + "Ada,Fitter,,2027-01-04 08:00,2027-01-04 16:00,\nAda,,,2027-01-05 8:00,,",
            2,
            "to",
        ),
        (PLAIN + f"{WEEKDAYS},\n,,2027-01-05,,,yes", 2, "person"),
        (PLAIN + f"{WEEKDAYS},\n,Welder,Sat,8,16,", 2, "person"),
        (PLAIN + "Ada,Fitter,Mon,9:00,5:00,", 1, "to"),
        (PLAIN + "Ada,Fitter,Mon,1:00,5:00 PM,", 1, "to"),
        (PLAIN + "Ada,Fitter,Mon,00:00,00:00,", 1, "to"),
        (PLAIN + "Ada,Fitter,,08:00,16:00,", 1, "to"),
        (PLAIN + "Ada,Fitter,1/4/2027,8,16,", 1, "days"),
        (PLAIN + "Ada,Fitter,,2027-01-04T08:00Z,2027-01-04T16:00Z,", 1, "from"),
        (PLAIN + f"{WEEKDAYS},\nBo,Welder/Fitter,Mon,8,16,", 2, "trade"),
        ("person,trade,Mon,Tue\nAda,Fitter,8-16,L", 1, "Tue"),
        ("person,trade,Mon,Tue\nAda,Fitter,8-16,On call 18-06", 1, "Tue"),
        ("person,trade,4,5\nAda,Fitter,8:00-16:00,6:00-14:00", 1, "4"),
        ("person,trade,days,Shift\nAda,Fitter,Mon,Early", 1, "Shift"),
        ("person,trade,days,Hours per day\nAda,Fitter,Mon,7.5", 1, "Hours per day"),
        ("person,trade,days,In,Out\nAda,Fitter,Mon,07:00,15:00", 1, "In"),
        *(
            (f"person,trade,days,from,to,{heading}\n{WEEKDAYS},{cell}", 1, heading)
            for heading, cell in [
                ("Unpaid break (min)", "30"),
                ("Effective", "2027-02-01"),
                ("Type", "Lunch"),
                ("FTE", "0.6"),
                ("Week", "A"),
                ("Is Deleted", "true"),
                ("Request State", "eingereicht"),
            ]
        ),
    ],
)
def test_a_doubt_is_refused_with_its_place(table, row, column):
    assert (row, column) in [(one.row, one.column) for one in mistakes(hours, table)]


def test_breaks_in_columns_and_in_cells():
    table = "person,trade,days,from,to,Break start,Break end\nAda,Fitter,Mon,22:00,6:00,2:00,3:00"
    columns = {"break_from": "Break start", "break_to": "Break end"}
    assert hours(table, columns=columns) == [(22, 26), (27, 30)]
    assert hours('person,trade,Mon\nAda,Fitter,"22:00-02:00, 03:00-06:00"') == [(22, 26), (27, 30)]
    outside = table.replace("2:00,3:00", "12:00,13:00")
    assert "not within" in only_mistake(hours, outside, columns=columns).message


@pytest.mark.parametrize(
    ("absence", "left"),
    [
        ("2027-01-05,,", [(22, 30), (70, 78)]),
        (",2027-01-05,2027-01-05", [(22, 30), (70, 78)]),
        ("Mon-Wed,02:00,03:00", [(22, 26), (27, 30), (46, 50), (51, 54), (70, 74), (75, 78)]),
        ("Tue-Thu,02:00,03:00", [(22, 26), (27, 30), (46, 50), (51, 54), (70, 74), (75, 78)]),
        ("2027-01-05,02:00,03:00", [(22, 30), (46, 50), (51, 54), (70, 78)]),
        (",2027-01-05 02:00,2027-01-05 03:00", [(22, 26), (27, 30), (46, 54), (70, 78)]),
    ],
)
def test_a_night_belongs_to_the_day_on_which_it_starts(absence, left):
    assert hours(f"{NIGHTS}Ada,,{absence},yes") == left


def test_a_night_in_two_rows_is_one_shift_and_leave_takes_it_whole():
    table = PLAIN + "Ada,Fitter,Mon-Tue,18:00,23:59,\nAda,,Tue-Wed,00:00,06:00,\n"
    assert hours(table) == [(18, 30), (42, 54)]
    assert hours(table + "Ada,,2027-01-04,,,yes") == [(42, 54)]
    assert hours(PLAIN + "Ada,Fitter,Mon-Fri,00:00,00:00,") == [(0, 120)]
    assert hours(PLAIN + "Ada,Fitter,Mon,06:00,06:00,") == [(6, 30)]
    assert hours(PLAIN + "Ada,Fitter,,always,,\nAda,,Tue,,,yes")[:1] == [(0, 24)]


def test_midnight_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["person", "trade", "days", "from", "to"])
    book.active.append(["Ada", "Fitter", "Mon", datetime.time(16), 1.0])
    book.active["E2"].number_format = "hh:mm"
    book.save(tmp_path / "people.xlsx")
    assert hours(tmp_path / "people.xlsx") == [(16, 24)]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe"])
def test_with_a_timezone_shifts_last_the_hours_that_pass(zone):
    draw, place = random.Random(zone), ZoneInfo(zone)
    for eve in ("2027-03-13", "2027-03-27", "2027-04-03", "2027-10-02", "2027-10-30", "2027-11-06"):
        start = datetime.datetime.fromisoformat(eve).replace(hour=12, tzinfo=place)
        first, last = draw.randint(13, 23), draw.randint(4, 11)
        ends = start.replace(hour=first), start.replace(hour=last) + datetime.timedelta(1)
        passed = tuple((time.timestamp() - start.timestamp()) / 3600 for time in ends)
        table = f"{PLAIN}Ada,Fitter,{eve},{first}:00,{last}:00,"
        assert hours(table, f"{eve} 12:00", zone) == hours(table, start) == [passed]


def test_an_offset_alone_does_not_say_whether_summer_time_begins():
    table = PLAIN + "Ada,Fitter,Sat,22:00,06:00,"
    assert "timezone" in only_mistake(hours, table, "2027-03-27T22:00+01:00").message
    assert hours(table, "2027-03-27T21:00Z", "Europe/Berlin") == [(0, 7)]
    assert "Europe/Berlin" in only_mistake(hours, table, timezone="Europe/Berln").message


def test_an_offset_is_converted_to_the_workshops_clock():
    units = [{"unit": "U1", "arrives": "2027-01-04T03:00:00Z"}]
    problem = pumps.problem(units=units, start="2027-01-04T07:00+10:00")
    assert jf.table(problem, jf.evaluate(problem, [1, 0, 0]))["from"][0] == "13:00"


def test_a_work_order_keeps_its_times_through_the_hour_that_comes_twice(tmp_path):
    nights = pumps.ANN | {"days": "Sat", "from": "22:00", "to": "08:00"}
    problem = pumps.problem(people=[nights], start="2027-10-30 22:00", timezone="Europe/Berlin")
    jobs = [
        {"unit": unit, "subsystem": "Pump", "people": ["Ann"], "start": start}
        for unit, start in (("U1", 0.5), ("U2", 5.5))
    ]
    plan = jf.evaluate(problem, [1, 1, 0], jobs=jobs)
    order = jf.table(problem, plan)
    assert (order["from"][:2], order["to"][1]) == (["22:30", "02:30"], "06:30")
    jf.save(problem, plan, tmp_path)
    (again,) = jf.replan(problem, tmp_path / "evaluated-work-order.csv", now=0).plans
    assert (again.jobs, problem.data.clock.changes(24)) == (plan.jobs, [(5, -1)])


def test_overlapping_rows_of_one_person_are_laid_out_once():
    rows = [
        {
            "person": "P",
            "trade": "A",
            "days": "daily",
            "from": f"06:{minute:02}",
            "to": f"14:{minute:02}",
        }
        for minute in range(60)
    ]
    jobs = [{"job": "J", "time": 9, "trade": "A"}]
    (job,) = jf.schedule_jobs(jobs, rows, start="2027-01-04T06:00").jobs
    assert (job.start, job.end) == (0, pytest.approx(24 + 1 / 60))
