"""Logs and stock lists as people keep them: each is read rightly, or refused by its row."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas
import pytest
import simulated_exports as exports
from table_files import mistakes

import jaxfleet as jf

INPUTS = Path(__file__).parents[1] / "inputs"
BY_DATE, BY_METER = (INPUTS / name / "clean.csv" for name in ("null-as-name", "gap-times"))
BY_BOTH = INPUTS / "used-unit" / "clean.csv"
SAP = (
    "list.txt --column unit=Equipment --column subsystem=Assembly --column 'date=Bas. start date' "
    "--column 'event=Order Type' --event failed=PM01 --event replaced=PM05 --event seen=PM03"
)


def figures(log, **settings):
    fit = jf.fit_history(log, after_failure="replace", **settings)
    return np.array([fit.failures, fit.shape, fit.scale])


@pytest.fixture
def history(run):
    def history(kind, words):
        flags = ("--after-failure", "replace", "--pool", "none", "--json")
        return run("history", *shlex.split(words), *flags, cwd=INPUTS / kind)

    return history


@pytest.fixture
def edited(tmp_path):
    """A log with some of its text replaced, and some rows added."""

    def edited(log, *pairs, rows=""):
        text = log.read_text()
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "log.csv").write_text(text + rows.replace("|", "\n"))
        return tmp_path / "log.csv"

    return edited


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("cancelled-orders", "log.csv --without Stage=Cancelled"),
        ("cancelled-orders", "log.csv --where stage=done"),
        ("date-spelling", "log.csv"),
        ("failure-then-repair", "log.csv"),
        ("gap-times", "log.csv --column time=RunningTime --gaps"),
        ("null-as-name", "log.csv"),
        ("page-titles", SAP),
        ("retired-unit", "log.csv --until 2023-12-18"),
        ("several-parts-in-cell", "log.csv"),
        ("unit-is-measure", "log.csv --column unit=Vehicle"),
        ("used-unit", "log.csv"),
    ],
)
def test_a_log_whose_meaning_is_plain_gives_the_fit_of_the_clean_one(history, kind, words):
    ours, clean = history(kind, words), history(kind, "clean.csv")
    assert (ours.returncode, clean.stderr) == (0, "")
    for one, other in zip(
        *(json.loads(done.stdout)["fits"] for done in (ours, clean)), strict=True
    ):
        names = "failures", "shape", "scale"
        assert [one[name] for name in names] == pytest.approx([other[name] for name in names])


@pytest.mark.parametrize(
    ("kind", "words", "said"),
    [
        ("cancelled-orders", "log.csv", "row 5, column Stage: 'Cancelled', in 3 rows"),
        ("cancelled-orders", "log.csv --where Stage=Dun", "--where: no row has 'Dun'"),
        ("cancelled-orders", "log.csv --without Stage=Canceled", "did you mean 'Cancelled'"),
        ("cancelled-orders", "log.csv --without Stag=x", "did you mean 'Stage'"),
        ("damaged-unit-number", "log.csv", "row 2, column unit: '1.00001E+11'"),
        ("gap-times", "log.csv --column time=RunningTime", "give --gaps"),
        ("half-converted-dates", "log.xlsx", "swapped"),
        ("meter-extra-digit", "log.csv", "row 9, column meter: 54,970"),
        ("meter-replaced", "log.csv", "row 8, column meter: the meter runs backwards"),
        ("meter-zero", "log.csv", "row 4, column meter: a meter of 0"),
        ("order-without-unit", "log.csv", "row 11, column unit"),
        ("placeholder-date", "log.csv", "row 9, column date: '1900-01-01'"),
        ("unit-is-measure", "log.csv", "--column unit=HEADING"),
    ],
)
def test_a_log_that_cannot_be_true_is_refused(history, kind, words, said):
    done = history(kind, words)
    assert done.returncode == 2 and said in done.stderr


@pytest.mark.parametrize(
    ("log", "pairs", "rows", "row", "said"),
    [
        (BY_DATE, ("2022-06-01", "9999-12-31"), "", 9, "stands for no date"),
        (BY_DATE, ("2022-06-01", "1970-01-01"), "", 9, "stands for no date"),
        (BY_DATE, ("2022-06-01", "2002-06-01"), "", 9, "far from the rest"),
        (BY_DATE, ("V12,,2023-12-18", "V12,,2032-12-18"), "", 11, "far from the rest"),
        (BY_DATE, ("V12,Pump,2022", "NULL,Pump,2022"), "", 9, "is not a name"),
        (BY_DATE, (), "V12,,2023-01-05,sold|", 10, "the unit is retired"),
        (BY_METER, ("V14,Pump,1034", "V-14,Pump,1034"), "", 13, "spell them alike"),
        (BY_METER, ("V11,Pump,3048", "V11,Pumps,3048"), "", 4, "'Pumps' is nearly 'Pump'"),
        (BY_METER, ("V11,Pump,3048", "V11,Pumps.,3048"), "", 4, "'Pumps.' is nearly 'Pump'"),
        (BY_METER, ("V11,Pump,3048", "V11,Pump,1348"), "", 4, "otherwise in order"),
        (BY_METER, ("5497", "54970"), "", 9, "a digit too many"),
        (BY_BOTH, ("2022-09-15,1543", "2022-09-15,15430"), "", 5, "runs backwards"),
        (BY_BOTH, ("2023-12-18,5497", "2023-12-18,549"), "", 11, "runs backwards"),
    ],
)
def test_other_slips_are_named_by_their_row(edited, log, pairs, rows, row, said):
    (mistake,) = mistakes(figures, edited(log, *pairs, rows=rows))
    assert mistake.row == row and said in mistake.message


@pytest.mark.parametrize(
    ("heading", "cells", "said"),
    [
        ("WO status", ["CLOSE", "WAPPR"], "'WAPPR', in 1 row"),
        ("Zustand", ["erledigt", "storniert"], "'storniert'"),
        ("is_cancelled", [0, 1], "'1', in 1 row"),
        ("Qty used", [1, 4], "how many components"),
        ("WOSTATUS", ["COMP", "Open"], "'Open'"),
        ("Status", ["Closed", "Superseded"], "'Superseded'"),
        ("Status", ["Closed", "Closed - duplicate"], "'Closed - duplicate'"),
        ("Completed", ["Yes", "No"], "'No'"),
        ("Remark", ["", "Cancelled - raised in error"], "raised in error"),
        ("Country", ["USA", "CAN"], None),
        ("Qty on hand", [3, 4], None),
        ("Status", ["Closed", "Completed"], None),
        ("Qty", [1, ""], None),
        ("Mechanic", ["A", "B"], None),
    ],
)
def test_an_unused_column_that_would_matter_is_not_passed_over(heading, cells, said):
    log = pandas.read_csv(BY_DATE)
    log[heading] = [cells[place == 3] for place in range(len(log))]
    if said:
        (mistake,) = mistakes(figures, log)
        assert (mistake.row, mistake.column) == (4, heading) and said in mistake.message
    ignored = {"ignore": heading} if said else None
    assert figures(log, columns=ignored) == pytest.approx(figures(BY_DATE))


def test_each_unknown_word_is_listed_once_with_its_count(edited):
    found = mistakes(
        figures, edited(BY_DATE, "failed", "BRK", "V11,,2023-12-18,seen", "V11,,2023-12-18,?!")
    )
    assert [mistake.message.split(" is ")[0] for mistake in found] == [
        "in 12 rows, 'BRK'",
        "in 1 row, '?!'",
    ]


def test_a_replacement_that_is_logged_days_after_its_failure_is_the_remedy(caplog):
    log = pandas.read_csv(BY_DATE, parse_dates=["date"])
    later = log[log.event == "failed"].assign(
        event="replaced", date=lambda f: f.date + pandas.Timedelta(days=3)
    )
    fit = jf.fit_history(pandas.concat([log, later]))
    assert [fit.failures, fit.shape, fit.scale] == pytest.approx(figures(BY_DATE))
    assert "In 12 rows, 'replaced'" in caplog.text
    doubled = pandas.concat([log, later.assign(event="failed")])
    assert sum("a further order" in m.message for m in mistakes(figures, doubled)) == 12
    assert figures(doubled.assign(count=1))[0] == 24


@pytest.mark.parametrize(
    ("pairs", "settings", "said"),
    [
        ((), {"without": {"unit": "V41"}}, "no row has 'V41'"),
        (("Pump", ""), {"prior": [{"subsystem": "Gearbox", "mtbf": 9}]}, "are not used"),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(edited, caplog, pairs, settings, said):
    figures(edited(BY_METER, *pairs), pool="none", **settings)
    assert said in caplog.text


@pytest.mark.parametrize(
    ("pairs", "rows"),
    [
        (("unit,subsystem,date", "unit,subsystem,Service date"), ""),
        (("V11,,", "V11,Vehicle,", "V12,,", "V12,All,"), ""),
        ((), "V11,Pump,2023-11-09,4232,scrapped|V11,Pump,2023-11-09,4232,installed|"),
    ],
)
def test_other_ways_to_say_the_same(edited, caplog, pairs, rows):
    assert figures(edited(BY_BOTH, *pairs, rows=rows)) == pytest.approx(figures(BY_BOTH))
    assert not caplog.text


def test_readings_alone_are_a_log_with_no_failures():
    fit = jf.fit_history({"unit": ["A", "B"], "time": [500, 700], "event": ["seen"] * 2})
    assert (fit.group, fit.reason) == (("whole unit",), ("no failures",))


def test_a_count_is_read_only_where_it_does_not_matter_which_components_it_means():
    rows = [("A", "tyre", 0, "new", 4), ("A", "tyre", 500, "failed", 1)]
    rows += [("A", "tyre", 500, "replaced", 4), ("A", "tyre", 1120, "failed", 4)]
    rows += [("A", None, 2000, "seen", None)]
    log = pandas.DataFrame(rows, columns=["unit", "subsystem", "time", "event", "count"])
    plain = jf.fit_weibull([500, 500, 620, 880], [1, 0, 1, 0], count=[1, 3, 4, 4])
    assert figures(log)[:, 0] == pytest.approx([5, plain.shape, plain.scale])
    for partial in (log.drop(index=2), log.assign(count=[4, 4, 2, 4, None]).drop(index=1)):
        (mistake,) = mistakes(figures, partial)
        assert (mistake.row, mistake.column) == (2, "count") and "of the 4" in mistake.message


def test_a_unit_with_a_decimal_point_is_the_same_unit(caplog):
    log = pandas.read_csv(BY_DATE).assign(unit=lambda f: f.unit.str[1:])
    faults = log[log.event == "failed"].assign(unit=lambda f: f.unit + ".0")
    assert figures([faults, log[log.event != "failed"]]) == pytest.approx(figures(BY_DATE))
    assert not caplog.text


def test_a_first_reading_of_0_that_needs_twice_the_usual_running_is_refused():
    rows = [
        {"unit": unit, "date": f"{2021 + year}-03-01", "meter": 2500 * (year + 1), "event": event}
        for unit in "ABC"
        for year, event in enumerate(["replaced", "failed", "failed", "seen"])
    ]
    rows[4]["meter"] = 0
    (mistake,) = mistakes(figures, rows)
    assert (mistake.row, mistake.column) == (5, "meter")


def test_dates_carry_a_record_with_no_closing_row_to_the_end_of_the_log(edited):
    unclosed = edited(BY_DATE, "V11,,2023-12-18,seen\n", "")
    assert figures(unclosed) == pytest.approx(figures(BY_DATE))


@pytest.mark.parametrize(
    "make",
    [lambda rows: rows, lambda rows: [r for r in rows if r["subsystem"] in ("", "P1", "P2")]],
)
def test_dates_alone_do_not_say_how_old_a_fleet_is(make):
    export = exports.export(0, by_meter=False, years=(2, 2.1), units=60)
    (mistake,) = mistakes(figures, make(export.rows))
    assert "when it entered service" in mistake.message


def test_a_young_fleet_gets_its_true_lives_from_its_installations_and_the_logs_first_day():
    export = exports.export(0, by_meter=False, years=(2.5, 4))
    rows, since = exports.told(export)
    (mistake,) = mistakes(figures, rows)
    assert 'since="2024-07-01"' in mistake.message
    fit = jf.fit_history(rows, after_failure="replace", **since)
    truth, (low, high) = np.array([export.lives[g][1] for g in fit.group]), fit.scale_interval.T
    assert np.median(fit.scale / truth) == pytest.approx(1, abs=0.1)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.85


def test_a_retired_unit_counts_in_the_fit_and_leaves_the_fleet(history, tmp_path):
    history("retired-unit", f"log.csv --until 2023-12-18 --out {tmp_path}")
    assert pandas.read_csv(tmp_path / "fleet.csv").unit.tolist() == ["V11", "V13", "V14"]


@pytest.mark.parametrize(
    ("log", "settings", "unknown"),
    [
        (BY_METER, {}, 0),
        (BY_METER, {"since": 500}, 4),
        (BY_METER, {"start": "unknown"}, 4),
        (INPUTS / "meter-replaced" / "clean.csv", {}, 0),
        (BY_DATE, {"start": "unknown"}, 0),
        (BY_DATE, {"since": "2022-04-01"}, 4),
    ],
)
def test_what_is_decided_of_the_start_is_said(log, settings, unknown):
    fit = jf.fit_history(log, after_failure="replace", pool="none", **settings)
    assert list(fit.start.values()).count("unknown") == unknown
    assert ("4 units with parts of unknown age" in fit.notes[0]) == bool(unknown)


@pytest.mark.slow
@pytest.mark.parametrize("by_meter", [True, False])
def test_a_clean_export_gets_no_warning_in_any_order(by_meter, caplog):
    for seed, preventive in enumerate(exports.PREVENTIVE):
        rows, since = exports.told(exports.export(seed, by_meter, preventive, True, parts=6))
        by_unit = sorted(rows, key=lambda row: row["unit"])
        figures(rows[::-1] if (seed + by_meter) % 2 else by_unit, **since)
    assert not caplog.text


def test_a_date_far_ahead_is_no_removal(run):
    ours, clean = (
        run("fit", name, "--until", "2023-06-30", "--json", cwd=INPUTS / "placeholder-date-fit")
        for name in ("lives.csv", "clean.csv")
    )
    assert ours.returncode == 0 and ours.stdout == clean.stdout


@pytest.mark.parametrize(
    ("kind", "warning"),
    [("spare-quantity", ""), ("negative-stock", "read as 0: Wiper blade")],
)
def test_a_stock_list_is_read_as_the_clean_one(kind, warning, caplog):
    clean = jf.load(INPUTS / kind / "clean")
    assert not caplog.text
    ours, levels = jf.load(INPUTS / kind), np.ones((1, len(clean.min_level)), int)
    assert ours.resources == clean.resources and warning in caplog.text
    assert (ours.data.use(levels) == clean.data.use(levels)).all()


def test_a_figure_that_is_missing_or_in_another_unit_is_not_passed_over(caplog):
    (mistake,) = mistakes(jf.load, INPUTS / "blank-action-figure")
    assert (mistake.row, mistake.column) == (2, "age_factor")
    in_minutes, clean = (jf.load(INPUTS / "resource-measure" / part) for part in ("", "clean"))
    assert in_minutes.resources == clean.resources
    tables = {
        name: INPUTS / "negative-stock" / f"{name}.csv"
        for name in ("components", "fleet", "actions")
    }
    stock = {
        "resource": ["Pump kit", "Pad set", "Fitter"],
        "available": [-1, 3, 2],
        "UoM": ["ea", "ea", "days"],
    }
    found = mistakes(lambda: jf.Problem(**tables, resources=stock, duration=1, time_unit="hours"))
    assert [(m.row, m.message[:14]) for m in found] == [
        (1, "-1 is negative"),
        (3, "'Fitter' is in"),
    ]
