"""Lifetimes and station times as people keep them: no column that matters is dropped."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from table_files import mistakes, only_mistake, write_xlsx

import jaxfleet as jf
from jaxfleet.fitting._fit import fit_records
from jaxfleet.formats.lives._lifetimes import read_lifetimes
from jaxfleet.formats.times._file import read_times
from jaxfleet.tables._dialect import Dialect

INPUTS = Path(__file__).parents[1] / "inputs"
LIVES = "time,event\n410,1\n620,1\n700,0\n880,1\n950,0\n"
TIMES = [[4, 7, 2], [6, 1, 5], [3, 8, 4]]
TABLE = "unit,wash,engine,paint\nA,4,7,2\nB,6,1,5\nC,3,8,4\n"


@pytest.fixture
def file(tmp_path):
    """A folder of ``inputs`` by its name, or a file with the text."""

    def file(text):
        if "\n" not in text:
            return next((INPUTS / text).glob("*.csv"))
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return file


@pytest.fixture
def fit(file):
    def fit(text, **dialect):
        records, _ = read_lifetimes(file(text), Dialect(place="flags", **dialect))
        found = fit_records(records, 0.95)
        return np.column_stack([found.shape, found.scale]).ravel().tolist()

    return fit


@pytest.fixture
def times(file):
    return lambda text, **dialect: read_times(file(text), Dialect(place="flags", **dialect))


def with_column(heading, *cells):
    lines = zip(LIVES.splitlines(), (heading, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


FAN, HUB = [3.21478, 895.076], [4.33154, 9435.70]


@pytest.mark.parametrize(
    ("text", "dialect", "right"),
    [
        ("fit-censored-flag", {}, FAN),
        ("fit-subsystem-pooled", {}, FAN + HUB),
        ("fit-start-ignored", {"headings": {"entry": ("start",)}}, [5.07789, 1652.68]),
        (LIVES + "3560,3\n", {}, FAN),
        (LIVES.replace("0,", "0:00,"), {}, FAN),
        (LIVES.replace("0,", "0 km,"), {}, FAN),
        (with_column("group", "Fan", "", "", "", ""), {}, FAN),
        (with_column("censored", "no", "no", "yes", "", "yes"), {}, FAN),
        (with_column("Serial no", 17, 4, 99, 23, 8), {}, FAN),
        (with_column("Notes", "worn", "worn", "", "leak", ""), {}, FAN),
        (with_column("Technician", *"aabbb"), {}, FAN),
        (with_column("No.", 1, 2, 3, 4, 5), {}, FAN),
        (with_column("Repair cost EUR", 100, 200, 100, 50, 70), {}, FAN),
        (with_column("Status", *"FFSFS"), {}, FAN),
        (with_column("suspended", "", "", "2024-01-05", "", "2024-02-01"), {}, FAN),
        ("fit-interval", {}, (1.98962, 1220.86)),
        ("fit-last-inspected", {}, (1.98962, 1220.86)),
        ("fit-dates", {}, (2.52665, 509.467)),
        (with_column("count", *"11111") + "Total,,5\n", {}, FAN),
        (with_column("Anzahl", 3, 1, 2, 1, 9), {"ignored": ("anzahl",)}, FAN),
    ],
)
def test_the_right_fit(fit, text, dialect, right):
    assert fit(text, **dialect) == pytest.approx(right, rel=5e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fit-start-ignored", "--column entry=start, or --ignore start"),
        ("fit-thousands", "--decimal"),
        (with_column("component", *"aabbb"), "looks like 'group'"),
        (with_column("Baugruppe", *"aabbb"), "looks like 'group'"),
        (with_column("part type", 1, 1, 2, 2, 2), "looks like 'group'"),
        (with_column("n", 1, 2, 3, 4, 5), "looks like 'count'"),
        (with_column("Anzahl", 3, 1, 2, 1, 9), "looks like 'count'"),
        (with_column("age when bought", 100, 0, 350.5, 0, 20), "looks like 'entry'"),
        (with_column("age at first record", 100, 0, 350, 0, 20), "looks like 'entry'"),
        (with_column("hours at entry", 1000, 0, 350, 0, 20), "looks like 'entry'"),
        (with_column("count per site", 3, 1, 2, 1, 9), "looks like 'count'"),
        ("time,event\n100,1\n200,1\n300,\n400,0\n", "fill in the event"),
        (with_column("censored", 1, 1, 0, 1, 0), "contradicts the event"),
        (with_column("group", "Fan", "Fan", "Fans", "Fans", "Fan"), "spell them alike"),
        ("time,event,truck\n" + "".join(f"{n}00,1,A\n" for n in range(1, 8)), "jaxfleet history"),
    ],
)
def test_records_that_would_give_a_wrong_fit_are_refused(fit, text, words):
    assert all(words in mistake.message for mistake in mistakes(fit, text))


@pytest.mark.parametrize(
    ("heading", "means"),
    [
        ("Censor", "censored"),
        ("StillRunning", "censored"),
        ("Not failed", "censored"),
        ("Broken", "event"),
        ("Uncensored", "event"),
    ],
)
def test_a_flag_is_not_read_against_its_heading(fit, heading, means):
    marks = (1, 1, 0, 1, 0) if means == "event" else (0, 0, 1, 0, 1)
    rows = map("{},{}\n".format, (410, 620, 700, 880, 950), marks)
    text, other = f"time,{heading}\n" + "".join(rows), {"event", "censored"} - {means}
    assert fit(text, headings={means: (heading,)}) == pytest.approx(FAN, rel=5e-6)
    (mistake,) = mistakes(lambda: fit(text, headings=dict.fromkeys(other, (heading,))))
    assert mistake.column == heading and f"{means}={heading}" in mistake.message


def test_ages_under_mapped_headings_are_in_one_unit(fit):
    text = with_column("Days at entry", 10, 0, 30, 0, 20).replace("time", "Run hours")
    mapped = {"time": ("Run hours",), "entry": ("Days at entry",)}
    assert mistakes(lambda: fit(text, headings=mapped))[0].column == "Days at entry"


def test_names_that_differ_in_a_letter_or_a_number_of_their_own_are_not_twins(file):
    text = with_column("group", "Model S", "Model Y", "Model", "1-12", "11-2")
    assert len(read_lifetimes(file(text), Dialect())[0].names) == 5


def test_a_word_for_a_total_that_other_records_have_too_is_a_name(file):
    text = "cause,time,event\ntotal loss,100,1\nwear,300,1\ntotal loss,400,1\n"
    assert len(read_lifetimes(file(text), Dialect())[0].time) == 3


def test_fit_takes_a_mapping_a_decimal_mark_and_an_encoding(run, tmp_path):
    rows = ["Stunden;event;Díl;n", *(f"{t};1;Převod;2" for t in ("1.100", "1.900", "2.500"))]
    (tmp_path / "lives.csv").write_bytes("\n".join(rows).encode("cp1250"))
    flags = "--column time=Stunden --column group=Díl --ignore n --decimal , --encoding cp1250"
    done = run("fit", tmp_path / "lives.csv", "--json", *flags.split())
    (found,) = json.loads(done.stdout)["fits"]
    assert (found["group"], done.stderr) == ("Převod", "")
    assert found["scale"] == pytest.approx(jf.fit_weibull([1100, 1900, 2500], 1).scale)
    done = run("fit", tmp_path / "lives.csv", "--column", "age=x", "--decimal", ";")
    assert [line.split(":")[0] for line in done.stderr.splitlines()] == ["--column", "--decimal"]


def test_a_line_break_in_a_name_does_not_break_the_table(run, file):
    assert "\ntwo lines  " in run("fit", file("newline-in-table")).stdout


@pytest.mark.parametrize(
    "text",
    [
        "grand-total",
        "schedule-due-date",
        "schedule-long-form",
        "schedule-order-number",
        "job,wash,engine,paint,All in\nA,4,7,2,13\nB,6,1,5,12\nC,3,8,4,15\nWhole,13,16,11,40\n",
        "unit,wash,engine,paint\nAnna,4,7,2\nBert,6,1,5\nCarl,3,8,4\nAlle drei,13,16,11\n",
        "unit,wash,engine,dirty work,paint\nA,4,7,11,2\nB,6,1,7,5\nC,3,8,11,4\n".replace(
            "dirty work", "Subtotal"
        ),
        TABLE.replace("C,", "Depot north,10,8,7\nC,") + "Total south,3,8,4\nTotal,13,16,11\n",
        TABLE.replace("A,", "All,13,16,11\nA,"),
        TABLE + "Average,4.33,5.33,3.67\n",
        TABLE.replace("paint\n", "paint\n,h,h,h\n"),
        TABLE.replace(",7,", ",7:00,").replace(",1,", ",1 h,"),
        TABLE + "Average per unit,4.33,5.33,3.67\nTotal time (h),14,16,12\n",
        "unit,wash,engine,paint,Overall\nA,4,7,2,13\nB,6,1,5,12\nC,3,8,4,15\n",
        TABLE.replace("engine", "Software update").replace("paint", "tail"),
        "plate,wash,engine,paint\n12AB,4,7,2\n34CD,6,1,5\n56EF,3,8,4\n",
        "unit,model,driven,arrives,fleet no,wash,engine,paint\nA,4x4,120 km,08:00,71,4,7,2\n"
        "B,6x6,90 km,09:30,75,6,1,5\nC,4x4,15 km,10:00,79,3,8,4\n",
        "truck,station,time_h\nA,a,4\nA,b,7\nA,c,2\nA,Work,13\nB,a,6\nB,b,1\nB,c,5\nB,Work,12\n"
        "C,a,3\nC,b,8\nC,c,4\nC,Work,15\n",
        "sep=~\n" + TABLE.replace(",", "~"),
        "job,machine,duration\nA,a,4\nB,a,6\nC,a,3\nA,b,7\nB,b,1\nC,b,8\nA,c,2\nB,c,5\nC,c,4\n,,40\n",
        "unit,step,station,time\nA,3,c,2\n,1,a,4\n,2,b,7\n"
        "B,1,a,6\n,2,b,1\n,3,c,5\nC,2,b,8\n,1,a,3\n,3,c,4\n",
    ],
)
def test_the_right_times(times, text):
    assert times(text).times.tolist() == TIMES


def test_times_in_hours_and_minutes_keep_their_station(times, tmp_path):
    given = times("schedule-station-dropped")
    assert given.times[:, 1].tolist() == [2.5, 0.75, 4]
    assert jf.schedule(given.times).makespan == 9.5
    rows = [["unit", "a", "b"], ["A", datetime.time(2, 30), datetime.timedelta(hours=26.75)]]
    book = write_xlsx(tmp_path / "times.xlsx", Data=rows)
    assert read_times(book, Dialect()).times.tolist() == [[2.5, 26.75]]


def test_a_unit_passes_a_station_for_which_it_has_no_operation(times):
    given = times("unit,station,time\nA,wash,1\nA,paint,2\nB,wash,3\nB,engine,4\nB,paint,5\n")
    assert (given.stations, given.times.tolist()) == (
        ["wash", "engine", "paint"],
        [[1, 0, 2], [3, 4, 5]],
    )


def test_a_unit_or_a_station_that_may_be_a_total_is_asked_about(times):
    assert len(times(TABLE + "D,13,16,11\n").units) == 4
    worded = TABLE + "Total Oil 1,6,1,5\n"
    (mistake,) = mistakes(times, worded)
    assert mistake.row == 5 and "--column unit=unit" in mistake.message
    assert len(times(worded, headings={"unit": ("unit",)}).units) == 4
    for heading, text in [
        ("Paint", "unit,Bay 1,Bay 2,Paint\nT1,1,1,2\nT2,1,1,2\n"),
        ("Sum check", "unit,wash,Sum check\nT1,4,4\nT2,6,1\nT3,3,8\n"),
    ]:
        assert mistakes(times, text)[0].column == heading
        assert times(text, headings={"time": (heading,)}).stations[-1] == heading
    assert times("unit,s1,s2,s3\nA,1,2,3\nB,2,5,7\nC,4,4,8\n").times.shape == (3, 3)
    assert times("unit,wash,engine,paint\nA,1,1,2\nB,1,1,2\nC,1,1,2\n").times.shape == (3, 3)


def test_the_user_has_the_last_word_on_a_column(times):
    assert "--column time=weight" in times("schedule-due-date").notes[-1]
    given = times("schedule-due-date", headings={"time": ("weight",)}, ignored=("s1", "due date"))
    assert (given.stations, given.notes) == (["s2", "s3", "weight"], [])
    mapped = {"unit": ("Wagen",), "station": ("Platz",), "time": ("Dauer",)}
    assert times("Wagen,Platz,Dauer\n1,1,4\n1,2,7\n", headings=mapped).times.tolist() == [[4, 7]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,wash,engine\nA,1,2-3\n", "'2-3' is not a number"),
        ("unit,wash,engine\nA,1 h,30 min\n", "one unit"),
        ("Auftrag,s1,s2\n4711,4,7\n4720,6,1\n", "--column unit=Auftrag"),
        ("Bus,s1,s2\n11,4,7\n15,6,1\n", "--column unit=Bus"),
        ("unit,wash,remarks\nA,1,234,\nB,2,100,\n", "4 cells"),
        ("unit,station,time\nA,a,1\nA,b,1\nB,b,1\nB,a,1\n", "different orders"),
        ("unit,station,time\nA,a,1\nA,a,2\n", "visits a station once"),
    ],
)
def test_times_that_would_give_a_wrong_schedule_are_refused(times, text, words):
    assert any(words in mistake.message for mistake in mistakes(times, text))


def test_a_station_of_formulas_that_nothing_computed_is_not_dropped(tmp_path):
    book = write_xlsx(
        tmp_path / "times.xlsx", Data=[["unit", "a", "b"], ["A", 1, "=1+1"], ["B", 2, 3]]
    )
    assert "never computed" in only_mistake(read_times, book, Dialect()).message
    book = write_xlsx(tmp_path / "times.xlsx", Data=[["unit", "a", "b"], ["A", 1, "=1+1"]])
    assert "never computed" in str(mistakes(read_times, book, Dialect()))


def test_schedule_takes_the_same_flags(run, file):
    path = file("Wagen;a;b;x\n7;1.000;2;9\n9;3;1.000;9\n")
    done = run(
        "schedule", path, "--json", "--column", "unit=Wagen", "--ignore", "x", "--decimal", ","
    )
    assert (json.loads(done.stdout)["makespan"], done.stderr) == (1005, "")
