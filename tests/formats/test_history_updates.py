"""What ``jaxfleet history --problem`` makes of a fleet table's ages, runs, dates and survivals."""

import numpy as np
import pandas
import pumps
import pytest

import jaxfleet as jf
from jaxfleet.formats.problem._writer import draft_of, problem_files

SETTINGS = """format = 3
{age_unit}
components = "components.csv"
fleet = "fleet.csv"
actions = "actions.csv"
[mission]
duration = 100
days = 7
[workshop]
start = 2026-01-05T07:00:00
"""
PARTS = """subsystem,shape,scale,life_limit,interval_days
Belt,3,2000,,
Pump,2,3000,1000,
Tyre,4,2000,,
Test,,,5000,365
"""
# From mid-life. The pump has no row, the belt has run 500 since its renewal, and the tyre 300.
LOG = """unit,subsystem,date,meter,event
A,,2025-01-01,9000,seen
A,Belt,2025-05-01,9300,failed
A,Tyre,2025-08-01,9500,replaced
A,,2026-01-01,9800,seen
"""
FLEET = """unit,subsystem,age,run,last_done,survival
A,Belt,500,,,
A,Pump,1200,1500,,
A,Tyre,300,,,
A,Test,,700,2025-02-01,
"""


@pytest.fixture
def history(run, tmp_path):
    """With some text replaced in the log, and in the fleet table."""

    def history(log=(), fleet=(), age_unit='age_unit = "km"', flags=(), parts=PARTS):
        files = {
            "problem.toml": SETTINGS.format(age_unit=age_unit),
            "components.csv": parts,
            "actions.csv": "subsystem,action,cost\nBelt,New,1\nPump,New,1\nTyre,New,1\nTest,Do,1\n",
        }
        for name, text, pairs in (("log.csv", LOG, log), ("fleet.csv", FLEET, fleet)):
            files[name] = text
            for old, new in zip(pairs[::2], pairs[1::2], strict=True):
                assert old in files[name]
                files[name] = files[name].replace(old, new)
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        flags = *flags, "--after-failure", "replace", "--problem", ".", "--out", "new"
        return run("history", "log.csv", *flags, cwd=tmp_path)

    return history


@pytest.fixture
def updated(history, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxfleet.cli._history.plotted_fits", lambda *_: {})

    def updated(**changes):
        done = history(**changes)
        assert done.returncode == 0, done.stderr
        jf.load(tmp_path / "new")
        return pandas.read_csv(tmp_path / "new" / "fleet.csv").set_index("subsystem")

    return updated


def with_row(row):
    return "A,,2026", f"{row}\nA,,2026"


def test_what_the_log_does_not_know_stays_as_the_user_gave_it(updated):
    fleet = updated()
    assert fleet.age.dropna().tolist() == [500, 1200, 300] and "age_error" not in fleet
    assert fleet.run.dropna().tolist() == [1500, 700] and fleet.last_done.Test == "2025-02-01"
    assert updated(fleet=("1200,1500", ",1500")).age_error.Pump > 0


def test_a_table_that_is_behind_the_log_is_moved_on(updated):
    fleet = updated(log=("9800", "10050"))
    assert fleet.age.dropna().tolist() == [750, 1450, 550]
    assert fleet.run.dropna().tolist() == [1750, 950]


@pytest.mark.slow
def test_the_run_is_that_since_the_last_renewal_whatever_was_serviced(updated):
    rows = "A,Pump,2025-09-01,9550,replaced\nA,Pump,2025-11-01,9700,serviced"
    fleet = updated(log=with_row(rows))
    assert fleet.run.Pump == 250 and fleet.age.Pump < 250


@pytest.mark.parametrize(
    ("event", "km", "date"),
    [
        ("inspected", 200, "2025-10-01"),
        ("serviced", 200, "2025-10-01"),
        ("replaced", 200, "2025-10-01"),
        ("failed", 700, "2025-02-01"),
    ],
)
def test_a_check_is_done_by_a_row_that_names_it(updated, event, km, date):
    fleet = updated(log=with_row(f"A,Test,2025-10-01,9600,{event}"))
    assert (fleet.run.Test, fleet.last_done.Test) == (km, date)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("Tyre,300,,,0.28", "survival"),
        ("Tyre,,,,0.28", "survival"),
        ("Tyre,100,,,0.28", "own_scale"),
        ("Tyre,1900,,,0.28", None),
        ("Tyre,100,,,1", None),
    ],
)
def test_a_survival_is_todays_or_is_carried_on_or_ends(updated, row, column):
    tyre = updated(fleet=("Tyre,300,,,", row)).loc["Tyre"].dropna()
    assert {"survival", "own_scale"} & set(tyre.index) == {column} - {None}


DATED = "date,meter,", "date,gauge,"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"fleet": ("1200,1500", "1200,400")}, "column run: for A Pump, 400 is less than the 800"),
        ({"fleet": ("1200,1500", "0,1500")}, "column age: for A Pump, 0 is less than the 800"),
        ({"log": ("Belt", "Belts")}, "row 3, column subsystem: 'Belts' is nearly 'Belt'"),
        (
            {"log": ("A,,2026-01-01,9800,seen\n", ""), "flags": ("--ignore", "date")},
            "row 4, column meter: the unit's record ends",
        ),
        (
            {"log": with_row("A,Test,,9600,inspected")},
            "column last_done: for A Test",
        ),
        ({"log": DATED, "age_unit": "", "flags": ("--start", "new")}, "it has no age_unit"),
        ({"log": DATED, "age_unit": 'age_unit = "hours a day"'}, "gives ages in days"),
        ({"log": ("meter", "hours")}, "'hours' of log.csv is in h"),
        ({"log": ("meter", "Miles run"), "flags": ("--column", "time=Miles run")}, "is in mi"),
        ({"log": ("meter", "odometer"), "age_unit": 'age_unit = "days"'}, "is a distance"),
        (
            {"log": ("meter", "km"), "age_unit": "", "parts": PARTS.replace("scale", "scale (h)")},
            "column scale (h): this is in h",
        ),
    ],
)
def test_what_the_log_puts_in_doubt_is_refused(history, changes, said):
    done = history(**changes)
    assert (done.returncode, done.stdout) == (2, "") and said in done.stderr


def test_lives_far_from_the_problems_are_refused_unless_both_name_their_unit(history):
    rows = "\n".join(f"A,Belt,,{9500 + 20 * n + n % 3},failed" for n in range(1, 14))
    done = history(log=with_row(rows), flags=("--pool", "none"))
    assert done.returncode == 2 and "another unit" in done.stderr


def test_a_prior_is_in_the_logs_unit():
    log = {"unit": ["A"] * 2, "date": ["2025-01-01", "2025-03-01"], "event": ["new", "failed"]}
    with pytest.raises(jf.InputError, match="gives ages in days"):
        jf.fit_history(log, prior=[{"subsystem": "whole unit", "mtbf (h)": 900}])


def test_a_problem_that_is_written_again_keeps_its_units_its_zone_and_its_words(tmp_path):
    (tmp_path / "people.csv").write_text(
        "person,trade,03/04/2027,04/04/2027\nAnn,Mechanic,07:00-15:00,frei\n"
    )
    given = jf.Problem(
        components=[{"subsystem": "Pump", "shape": 2, "scale": 900, "interval_days": "12 months"}],
        fleet=[{"unit": "A", "subsystem": "Pump", "age": 500, "last_done": "2027-01-20"}],
        actions=[
            pumps.REPLACE | {"time": "90 min", "trade": "Mechanic", "spare": "", "Oil": "0.5 l"}
        ],
        resources=[{"resource": "Oil", "available": "2 l"}],
        people=tmp_path / "people.csv",
        start="2027-04-03T06:00",
        timezone="Europe/Berlin",
        day_first=True,
        status={"away": "frei", "done": "fertig"},
        duration=100,
        days=7,
    )
    for name, data in problem_files(draft_of(given.data, given.origin), "").items():
        (tmp_path / name).write_bytes(data)
    again = jf.load(tmp_path)
    (job,) = jf.evaluate(again, [1]).jobs
    assert (job.start, job.end) == (1, 2.5)
    assert again.data.clock == given.data.clock and again.origin.dialect.words["done"] == (
        "fertig",
    )
    assert again.data.use(np.ones((1, 1), int))[0, 0] / again.data.available[0] == 0.25
    assert again.fleet.interval_days == given.fleet.interval_days
