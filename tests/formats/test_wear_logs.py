"""Readings of wear in a log, as a workshop exports them."""

import csv

import pytest

TABLES = {
    "problem.toml": 'format = 3\ncomponents = "components.csv"\nfleet = "fleet.csv"\n'
    "[mission]\nduration = 1000\n",
    "components.csv": "subsystem,shape,scale,replace_cost,wear_new,wear_limit\n"
    "Pads,4,60000,240,21,3\n",
    "fleet.csv": "unit,subsystem\nA,Pads\nB,Pads\n",
    "log.csv": "unit,subsystem,date,time,event\n"
    "A,,2026-01-01,0,replaced\nB,,2026-01-01,0,replaced\n"
    "B,Pads,2026-12-02,33500,replaced\nA,,2027-01-01,36500,seen\nB,,2027-01-01,36500,seen\n",
}
HEADINGS = "Fleet No,Assembly,Measured on,mm\n"
FLAGS = [
    f"--column={c}" for c in ("unit=Fleet No", "subsystem=Assembly", "date=Measured on", "wear=mm")
]


@pytest.fixture
def history(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_readings(rows, **changes):
        for name, text in (TABLES | {"wear.csv": HEADINGS + rows} | changes).items():
            (tmp_path / name).write_text(text)
        return run("history", "log.csv", "wear.csv", *FLAGS, "--problem", ".", "--out", "new")

    return with_readings


def cells(*names):
    with open("new/fleet.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        return [[row.get(name, "") for name in names] for row in csv.DictReader(file)]


def test_the_last_reading_of_each_part_counts_with_the_running_since(history, run):
    done = history("A,Pads,2026-06-01,14\nA,Pads,2026-12-22,4.1\nB,Pads,2026-11-20,3.2\n")
    assert done.returncode == 0, done.stderr
    assert cells("wear", "since_wear") == [["4.1", "1000"], ["", ""]]
    assert "within two missions: A Pads (reads 4.1, limit 3;" in run("check", "new").stdout


@pytest.mark.parametrize(("reading", "kept"), [("3.2", ""), ("20.8", "20.8")])
def test_a_reading_on_the_day_of_a_renewal_is_of_the_part_that_it_suits(history, reading, kept):
    history(f"B,Pads,2026-12-02,{reading}\n")
    assert cells("wear")[1] == [kept]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            "A,Pads,2026-06-01,6\nA,Pads,2026-12-22,19\n",
            "row 3, column mm: it is less worn than the 6 in row 2",
        ),
        ("A,Pads,2026-12-22,41\n", "row 2, column mm: this is more than a new part has"),
        ("C,Pads,2026-12-22,4\n", "row 2, column Assembly: the problem has no 'Pads' on 'C'"),
    ],
)
def test_a_reading_that_cannot_be_gets_its_row(history, rows, words):
    done = history(rows)
    assert done.returncode == 2 and f"wear.csv, {words}" in done.stderr


def test_what_was_known_moves_on_with_the_part_and_ends_with_it(history):
    history(
        "", **{"fleet.csv": "unit,subsystem,age,remaining\nA,Pads,35000,4000\nB,Pads,32000,900\n"}
    )
    assert cells("remaining", "own_age", "own_at") == [["", "1500", "36500"], ["", "", ""]]
