"""Lists of jobs as programs for projects and for maintenance export them."""

import csv
import io

import pytest
from table_files import mistakes, only_mistake

from jaxfleet.api._jobs import scheduled_table
from jaxfleet.formats.people._job_table import COLUMN_NAMES, read_jobs
from jaxfleet.formats.people._start import clock_of
from jaxfleet.tables._dialect import dialect_from

PEOPLE = [
    {"person": name, "trade": trade, "days": "Mon-Fri", "from": "08:00", "to": "16:00"}
    for name, trade in (("Ada", "Fitter"), ("Ben", "Sparky"), ("Cal", "Fitter"))
]


def read(table, **settings):
    dialect, wrong = dialect_from(settings, COLUMN_NAMES, (), None)
    assert not wrong
    rows = list(csv.DictReader(io.StringIO(table)))
    return read_jobs(rows, PEOPLE, None, clock_of("2027-01-04", None), dialect)


@pytest.mark.parametrize("cell", ["1;2", '"1,2"', '"1, 2"', '"1FS,2FS+0 hrs"', "1.0;2.0"])
def test_predecessors(cell):
    given = read(f"job,time,trade,after\n1,2,Fitter,\n2,1,Fitter,-\n3,1,Fitter,{cell}")
    assert given.jobs.links.tolist() == [[0, 2], [1, 2]]


def test_a_name_with_a_comma_is_one_predecessor():
    given = read('job,time,trade,after\na,1,Fitter,\n"a, b",2,Fitter,\nc,1,Fitter,"a, b"')
    assert given.jobs.links.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("cell", "crew"),
    [
        *((cell, (0, 0)) for cell in ("Fitter[200%]", "2 x Fitter", "Fitter (2)", "2 Fitters")),
        ('"Fitter[100%],Sparky"', (0, 1)),
        ("nobody", ()),
    ],
)
def test_crews(cell, crew):
    given = read(f"job,time,trade\na,2,{cell}")
    assert given.place.crews[given.jobs.crew[0]] == crew


def test_the_size_of_a_crew_in_a_column_of_its_own():
    table = "job,time,trade,Crew size\na,2,Fitter,2\nb,2,Sparky,1"
    assert only_mistake(read, table).column == "Crew size"
    given = read(table, columns={"headcount": "Crew size"})
    assert [given.place.crews[crew] for crew in given.jobs.crew] == [(0, 0), (1,)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("time", ("90 mins", "2 h")),
        ("time", ("1:30", "7200 s")),
        ("time (min)", ("90", "2 hrs")),
        ("Minutes", ("90", "120")),
        ("estimatedMinutes", ("90", "120")),
        ("Min hours", ("1.5", "2")),
    ],
)
def test_times_become_hours(heading, cells):
    table = f"job,{heading},trade\na,{cells[0]},Fitter\nb,{cells[1]},Fitter"
    assert read(table, columns={"time": heading}).jobs.time.tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("table", "column", "words"),
    [
        ("job,time,trade\na,2 days,Fitter", "time", "does not convert"),
        ("job,time,trade\na,2,Fitter\nb,90 min,Fitter", "time", "has no unit"),
        ("job,time,trade,UoM\na,90,Fitter,min", "UoM", "unit of the numbers"),
        ("job,time,trade\na,2,Fitter[50%]", "trade", "whole number of people"),
        ("job,time,trade\na,2,Fitter\nb,2,", "trade", "nobody"),
        ("job,time,trade,after\nStrip,2,,\nb,2,Fitter,Strip", "trade", "nobody"),
        ("job,time,trade,after\n1,2,Fitter,\n2,1,Fitter,1FS+2 hrs", "after", "has a lag"),
        ("job,time,trade,after\n1,2,Fitter,\n2,1,Fitter,1SS", "after", "from an end to a start"),
        ("job,unit,time,trade,due\na,B,1,Fitter,20\nb,B,1,Fitter,30", "due", "another time"),
        *(
            (f"job,time,trade,{heading}\na,2,Fitter,{cell}", heading, words)
            for heading, cell, words in [
                ("Status", "Complete", "without="),
                ("Zustand", "erledigt", "without="),
                ("Stage", "Awaiting parts", "without="),
                ("Completed", "TRUE", "without="),
                ("% Complete", "50%", "is done"),
                ("Outline Level", "2", "summary rows"),
                ("Finish", "2027-01-06", "counts days"),
                ("Successors", "b", "wait for this one"),
            ]
        ),
    ],
)
def test_a_doubt_is_refused(table, column, words):
    assert words in next(one for one in mistakes(read, table) if one.column == column).message


def test_remarks_names_and_harmless_states_need_nothing():
    table = "job,time,trade,Description,Assigned to,Priority,Status,% Complete,Created,Cost\n"
    assert len(read(table + "a,2,Fitter,cancelled,Ada,High,Open,0%,2026-12-01,120").jobs) == 1


def test_a_wait_needs_no_trade_and_finished_jobs_can_be_left_out():
    table = "job,time,trade,after,Status\ndry,2,,,Open\nb,1,Fitter,dry,Open\nc,9,Fitter,,Closed"
    assert read(table, without={"Status": "Closed"}).names == ("dry", "b")
    assert "no column is headed 'Stat'" in mistakes(read, table, where={"Stat": "Open"})[0].message


def test_a_job_keeps_to_when_its_unit_is_there():
    table = "job,time,trade,arrives,due\na,2,Fitter,2027-01-05 09:00,2027-01-0"
    found = scheduled_table(read(table + "6"), lambda *_: None, steps=5)
    assert (found.jobs[0].start, found.makespan) == (33, 35)
    too_soon = only_mistake(scheduled_table, read(table + "5 10:00"), lambda *_: None)
    assert (too_soon.row, too_soon.column) == (1, "due")


def test_the_flags_settle_the_same(run, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,time,trade,Status\na,8,Fitter,Open\nb,1,Fitter,Done")
    people = "person,trade,days,from,to,Kind\nAda,Fitter,03/27/2027,22:00,09:00,"
    (tmp_path / "people.csv").write_text(people + "\nAda,,03/04/2027,22:00,23:00,ZA")
    flags = "--without Status=Done --column away=Kind --status away=ZA --month-first --steps 5"
    clock = "--start 2027-03-27T22:00 --timezone Europe/Berlin"
    done = run(*f"schedule jobs.csv --people people.csv {flags} {clock}".split(), cwd=tmp_path)
    assert "22:00  Sun 2027-03-28 07:00" in done.stdout and "Makespan 8" in done.stdout
