"""Logs as they are exported, and the problems that jaxfleet history writes from them."""

import csv
import datetime
import json
import logging
import shutil
import subprocess
import sys
from pathlib import Path

import history_oracle as oracle
import numpy as np
import openpyxl
import pandas
import pytest

import jaxfleet as jf

EXAMPLES = Path(__file__).parents[2] / "examples"
START = datetime.datetime(2021, 3, 1)


def write(path, rows, **form):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **form).writerows(rows)
    return path


def mistakes(*logs, **settings):
    with pytest.raises(jf.InputError) as raised:
        jf.fit_history(*logs, **settings)
    return raised.value.mistakes


def figures(fit):
    return np.array([fit.shape, fit.scale, fit.repair_factor, fit.service_factor, fit.failures])


@pytest.fixture(scope="module")
def events():
    """Unit, whole days and event. Every part is installed on day 0."""
    rows = oracle.simulated(np.random.default_rng(0), (2.6, 300, 0.6, 0.3), 10, 1500)
    days = {(row["unit"], round(row["time"])): row["event"] for row in rows}
    return [(f"U{n}", 0, "replaced") for n in range(10)] + [(*key, e) for key, e in days.items()]


@pytest.fixture(scope="module")
def plain(events):
    return figures(jf.fit_history(pandas.DataFrame(events, columns=["unit", "time", "event"])))


def dated(events, spell):
    rows = [(unit, spell(START + datetime.timedelta(day)), event) for unit, day, event in events]
    return [("Unit", "Date", "Event"), *rows]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y-%m-%d 06:00:00",
        "%Y-%m-%dT06:00:00Z",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d/%m/%y",
        "%m/%d/%Y 2:30 PM",
        "%d %b %Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%d%b%Y",
        "%Y-%b-%d",
        "%a %d %b %Y",
        "%d-%b-%y 02.30.00 PM",
        "%Y%m%d143000",
        "%d.%m.%Y 14.30",
        "%m/%d/%Y 02:30 PM EST",
    ],
)
def test_dates_in_the_usual_spellings_are_days(form, events, plain, tmp_path):
    log = write(tmp_path / "log.csv", dated(events, lambda day: day.strftime(form)))
    assert figures(jf.fit_history(log)) == pytest.approx(plain, rel=1e-6)


def test_dates_in_cells_and_in_data_frames_are_days(events, plain, tmp_path):
    book, rows = openpyxl.Workbook(), dated(events, lambda day: day)
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    for log in (tmp_path / "log.xlsx", pandas.DataFrame(rows[1:], columns=rows[0])):
        assert figures(jf.fit_history(log)) == pytest.approx(plain, rel=1e-6)


def test_where_day_and_month_could_be_swapped_it_asks(tmp_path):
    days = ["01/02/2020", "05/03/2020", "02/06/2020", "09/07/2020", "03/12/2020"]
    rows = [("unit", "date", "event"), *(("A", day, "failed") for day in days)]
    log = write(tmp_path / "log.csv", rows)
    (asked,) = mistakes(log)
    assert asked.column == "date" and "day_first" in asked.message
    for day_first, lives in ((True, [33, 89, 37, 147]), (False, [35, 35, 52, 127])):
        fit = jf.fit_history(log, day_first=day_first, after_failure="replace")
        assert fit.scale[0] == pytest.approx(jf.fit_weibull(lives, [1] * 4).scale, rel=1e-5)


def test_several_files_with_their_own_words_in_any_order_and_twice(events, plain, tmp_path, caplog):
    words = {"replaced": "NEU", "serviced": 7, "seen": "Ablesung"}
    work = [(unit, day, words[event]) for unit, day, event in events[::-1] if event != "failed"]
    faults = [(day, unit.lower()) for unit, day, event in events if event == "failed"]
    logs = (
        write(tmp_path / "work.csv", [("Fzg", "Std", "Art"), *work], delimiter=";"),
        write(tmp_path / "faults.csv", [("Std", "Asset no"), *faults, *faults[:3]]),
    )
    columns = {"unit": ["Fzg", "Asset no"], "time": "Std", "event": "Art"}
    with caplog.at_level(logging.WARNING):
        fit = jf.fit_history(*logs, columns=columns, events=words, holds={"faults.csv": "failed"})
    assert figures(fit) == pytest.approx(plain, rel=1e-6)
    assert "twice count once: 3" in caplog.text


@pytest.mark.parametrize(
    ("rows", "row", "column", "words"),
    [
        (
            "unit,date,meter,event|A,2020-01-05,900,failed|A,2020-03-20,400,failed",
            3,
            "meter",
            "runs backwards",
        ),
        ("unit,time,event|A,5,failed|A,9,exploded", 3, "event", "exploded"),
        ("unit,time,event|A,5,failed|A,-9,failed", 3, "time", "-9"),
        ("unit,date,event|A,2020-01-05,failed|A,2020-02-30,failed", 3, "date", "2020-02-30"),
        (
            "unit,subsystem,time,event|A,pump,5,failed|B,,9,failed|B,,11,seen",
            3,
            "subsystem",
            "what",
        ),
        ("unit,type,time,event|A,van,5,failed|A,bus,9,failed", 3, "type", "van"),
        ("unit,date,event|A,20-01-13,failed|A,21-06-28,failed", 2, "date", "year first"),
        ("unit,subsystem,time,event|A,pump,200,failed|A,fan,900,seen", 2, "time", "unit ran on"),
        (
            "unit,subsystem,time,event|A,pump,200,failed|A,fan,200,seen|B,fan,50,seen",
            4,
            "unit",
            "this unit's 'pump'",
        ),
        ("unit,time,event|A,0,failed|A,9,failed", 2, "time", "a meter of 0"),
        ("unit,time|A,5", None, "event", "holds"),
    ],
)
def test_a_mistake_is_named_with_its_place(rows, row, column, words, tmp_path):
    (log := tmp_path / "log.csv").write_text(rows.replace("|", "\n"))
    (mistake,) = mistakes(log)
    assert (mistake.source, mistake.row, mistake.column) == (str(log), row, column)
    assert words in mistake.message


def test_a_reading_of_a_whole_unit_is_for_all_parts_and_no_unit_vanishes():
    lives = [300, 520, 410, 660]
    rows = [("A", "tanker", "pump", time, "failed") for time in np.cumsum(lives)]
    rows += [("A", "tanker", None, 2000, "seen"), ("B", "truck", None, 900, "seen")]
    log = pandas.DataFrame(rows, columns=["unit", "type", "subsystem", "time", "event"])
    expected = jf.fit_weibull([*lives, 110, 900], [1] * 4 + [0] * 2)
    fit = jf.fit_history(log.drop(columns="type"), after_failure="replace", pool="none")
    assert fit.scale[0] == pytest.approx(expected.scale, rel=1e-5)
    (mistake,) = mistakes(log)
    assert (mistake.row, mistake.column) == (6, "type") and "no row names a part" in mistake.message


@pytest.mark.slow
def test_from_a_log_to_a_work_order_in_two_commands_and_one_edit(run, events, tmp_path):
    log = write(tmp_path / "log.csv", dated(events, lambda day: day.date()))
    made = run("history", log, "--out", tmp_path / "p", "--duration", 20, "--json")
    (fit,) = json.loads(made.stdout)["fits"]
    assert fit["shape_interval"][0] < fit["shape"] < fit["shape_interval"][1]
    assert (tmp_path / "p" / "failures-1.png").exists()

    lacking = run("check", tmp_path / "p")
    assert lacking.returncode == 2
    assert [line.split(", ")[2][:11] for line in lacking.stderr.splitlines()] == ["column cost"] * 3
    prices = tmp_path / "p" / "actions.csv"
    prices.write_bytes(prices.read_bytes().replace(b"?", b"100", 2).replace(b"?", b"400"))

    ages, day_of = {}, {}
    factors = {"failed": fit["repair_factor"], "serviced": fit["service_factor"], "replaced": 0}
    for unit, day, event in sorted(events):
        ages[unit] = (ages.get(unit, 0) + day - day_of.get(unit, 0)) * factors.get(event, 1)
        day_of[unit] = day
    assert jf.load(tmp_path / "p").fleet.age == pytest.approx(list(ages.values()), rel=1e-7)

    planned = run("plan", tmp_path / "p", "--out", tmp_path / "plans")
    assert "95% interval" in planned.stdout
    for plan in jf.load_result(tmp_path / "plans" / "result.json").plans:
        assert plan.capability_interval[0] < plan.capability < plan.capability_interval[1]
    assert "service" in (tmp_path / "plans" / "option-2-work-order.csv").read_text("utf-8")


@pytest.mark.slow
def test_an_existing_problem_gets_new_ages_and_lives_and_keeps_the_rest(run, tmp_path):
    shutil.copytree(EXAMPLES / "depot", tmp_path / "depot")
    simulated = subprocess.run([sys.executable, EXAMPLES / "depot_log.py"], capture_output=True)
    assert simulated.stdout.splitlines() == (EXAMPLES / "depot/log.csv").read_bytes().splitlines()
    done = run("history", "depot/log.csv", "--problem", "depot", "--out", "new", cwd=tmp_path)
    assert done.returncode == 0 and "Not in the problem" not in done.stderr
    old, new = jf.load(tmp_path / "depot"), jf.load(tmp_path / "new")
    assert new.fleet.age == pytest.approx(old.fleet.age, abs=0.11)
    assert (new.fleet.scale != old.fleet.scale).all()
    assert new.fleet.scale == pytest.approx(old.fleet.scale, rel=0.35)
    same = new.replace(shape=old.fleet.shape, scale=old.fleet.scale, age=old.fleet.age)
    assert (
        jf.model.unit_survival(same.fleet, same.min_level)
        == jf.model.unit_survival(old.fleet, old.min_level)
    ).all()
    for name in ("cost", "time", "age", "allowed", "amount"):
        assert (getattr(same.data.actions, name) == getattr(old.data.actions, name)).all()
    assert (new.resources, new.data.limits) == (old.resources, old.data.limits)
    assert (
        run("history", "depot/log.csv", "--problem", "new", "--out", "new", cwd=tmp_path).returncode
        == 2
    )


def table(text, tmp_path):
    (path := tmp_path / "log.csv").write_text(text.replace("|", "\n"))
    return path


@pytest.mark.parametrize(
    ("heading", "times", "lives"),
    [
        ("time", "20200101 20200111 20200131 20200301", [10, 20, 30]),
        ("Km to date", "0 21000 33000 50000", [21000, 12000, 17000]),
        ("Work date", "43831 43841 43861 43891", [10, 20, 30]),
    ],
)
def test_numbers_are_told_from_dates(heading, times, lives, tmp_path):
    rows = (f"A,{time},{'failed' if n else 'new'}" for n, time in enumerate(times.split()))
    log = table("|".join([f"unit,{heading},event", *rows]), tmp_path)
    fit = jf.fit_history(log, columns={"time": heading}, after_failure="replace")
    assert fit.scale[0] == pytest.approx(jf.fit_weibull(lives, [1] * 3).scale, rel=1e-5)


def test_a_time_of_day_beside_the_date_is_no_meter(tmp_path):
    rows = "A,2020-01-01,,new|A,2020-01-03,06:00:00.000,failed|A,2020-01-09,6:00 PM,failed"
    fit = jf.fit_history(table(f"unit,date,time,event|{rows}", tmp_path), after_failure="replace")
    assert fit.scale[0] == pytest.approx(jf.fit_weibull([2.25, 6.5], [1, 1]).scale, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ("A,pump,200,failed|A,pump,900,failed", {"until": 500}, "end of the log are left out: 1"),
        ("A,pump,43831,new|A,pump,44100,failed", {}, "far from 0"),
        ("007,pump,200,failed|7,pump,900,failed", {}, "one unit: 7 and 007"),
    ],
)
def test_a_log_that_may_mean_something_else_gets_a_warning(rows, settings, words, tmp_path, caplog):
    jf.fit_history(table(f"unit,subsystem,time,event|{rows}", tmp_path), **settings)
    (warning,) = caplog.messages
    assert words in warning


def test_names_stand_for_positions(tmp_path):
    rows = "A,El,Batt,300,failed|A,El,Alt,500,failed|A,El,Batt,700,failed|A,El,,900,seen"
    fit = jf.fit_history(table(f"unit,subsystem,component,time,event|{rows}", tmp_path))
    assert (fit.group, fit.failures.tolist()) == (("El: Alt", "El: Batt"), [1, 2])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0107,Brakes,500,failed|0107,Brakes,900,failed", "has several components"),
        ("0107,Engine,2020-01-01,new|0107,Engine,2021-01-01,failed", "gives ages in days"),
    ],
)
def test_a_log_that_does_not_fit_the_problem_is_refused(run, rows, words, tmp_path):
    log = table(f"unit,subsystem,time,event|{rows}", tmp_path)
    done = run("history", log, "--problem", EXAMPLES / "depot", "--out", tmp_path / "new")
    assert done.returncode == 2 and words in done.stderr


def test_an_age_that_rests_on_no_estimate_is_not_invented(run, tmp_path):
    rows = "107,Engine,9000,serviced|107,Engine,9900,seen|112,Engine,70,new|112,Engine,100,seen"
    log = table(f"unit,subsystem,time,event|{rows}", tmp_path)
    run(
        "history", log, "--problem", EXAMPLES / "depot", "--out", tmp_path / "new", "--pool", "none"
    )
    assert jf.load(tmp_path / "new").fleet.age[[0, 6]].tolist() == [2702.3, 30]


def test_mistakes_past_those_that_are_listed_are_counted():
    rows = [
        {"unit": "A", "type": "bus" if n else "van", "time": n, "event": "seen"} for n in range(251)
    ]
    assert "and 50 more" in mistakes(rows)[-1].message
