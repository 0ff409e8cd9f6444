"""``jaxfleet fit``: its table of records, its output and its plots."""

import csv
import json

import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.fitting._fit import fit_records
from jaxfleet.formats.lives._fit_file import fit_document
from jaxfleet.formats.lives._lifetimes import read_lifetimes
from jaxfleet.report._probability_plot import probability_plot
from jaxfleet.tables._dialect import Dialect

RECORDS = """group,time,event,entry,count
007,31.5,1,,1
007,58,1,20,2
007,90,0,0,3
=$pump$,12,1,0,1
=$pump$,40,1,0,1
winch,15,0,0,4
"""


def written(folder, text, name="records.csv", encoding="utf-8"):
    path = folder / name
    path.write_text(text, encoding)
    return path


def test_json_and_files(run, tmp_path):
    done = run("fit", written(tmp_path, RECORDS), "--json", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    first, pump, winch = json.loads(done.stdout)["fits"]
    expected = jf.fit_weibull([31.5, 58, 58, 90, 90, 90], [1, 1, 1, 0, 0, 0], [0, 20, 20, 0, 0, 0])
    for key in ("shape", "scale", "shape_interval", "scale_interval", "failures", "censored"):
        np.testing.assert_allclose(first[key], getattr(expected, key), rtol=1e-9)
    assert (first["group"], pump["group"], winch["reason"]) == ("007", "=$pump$", "no failures")
    assert winch["shape"] is winch["scale"] is winch["scale_interval"] is None
    assert "No estimate for winch" in done.stderr
    assert (tmp_path / "out/probability-1.png").read_bytes().startswith(b"\x89PNG")

    with (tmp_path / "out/weibull.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["subsystem"] for row in rows] == ["007", "'=$pump$", "winch"]
    assert rows[2]["shape"] == ""
    fleet = [{"unit": "A", "subsystem": "007", "age": 1}]
    problem = jf.Problem([rows[0] | {"replace_cost": 1}], fleet, duration=1)
    assert (problem.fleet.shape[0], problem.fleet.scale[0]) == (first["shape"], first["scale"])


def test_table_without_groups(run, tmp_path):
    done = run("fit", written(tmp_path, "time,event,serial\n12,1,a\n40,1,b\n"), "--confidence", 0.9)
    name, shape, scale, *_ = done.stdout.splitlines()[2].split()
    expected = jf.fit_weibull([12, 40], [1, 1])
    assert (float(shape), float(scale)) == pytest.approx((expected.shape, expected.scale), rel=1e-4)
    assert name == "all" and "90% interval" in done.stdout and "only rough" in done.stdout
    assert "not used: serial" in done.stderr


def test_the_input_is_never_overwritten(run, tmp_path):
    source = written(tmp_path, RECORDS, "weibull.csv")
    done = run("fit", source, "--out", tmp_path)
    assert done.returncode == 2 and "another output folder" in done.stderr
    assert source.read_text() == RECORDS


def test_a_second_fit_drops_stale_plots_and_keeps_an_edited_table(run, tmp_path):
    out = tmp_path / "out"
    run("fit", written(tmp_path, RECORDS), "--out", out)
    assert (out / "probability-1.png").exists()
    written(out, "edited", "weibull.csv")
    run("fit", written(tmp_path, "time,event\n12,0\n"), "--out", out)
    assert {path.name for path in out.glob("[!.]*")} == {"weibull.csv", "kept-1"}
    assert (out / "kept-1" / "weibull.csv").read_text() == "edited"


def test_a_wrong_flag_is_named(run, tmp_path):
    done = run("fit", written(tmp_path, RECORDS), "--confidence", 95)
    assert done.returncode == 2 and done.stderr.startswith("--confidence: ")


def test_a_spreadsheets_export_reads_like_the_clean_file(tmp_path):
    export = RECORDS.replace(",", ";").replace(".", ",").replace("time;event", "Time (h); Event")
    export = "Service records\n\n" + export.replace("58;1", "58;Failed").replace("90;0", "90;no")
    export = export.replace("$pump$;40", "$PUMP$\xa0;40")
    clean, _ = read_lifetimes(written(tmp_path, RECORDS), Dialect())
    saved, _ = read_lifetimes(written(tmp_path, export, encoding="utf-16"), Dialect())
    np.testing.assert_equal(tuple(saved), tuple(clean))


def test_all_mistakes_are_listed_with_their_place(tmp_path):
    text = "time,event,entry,group\n-1,1,0,a\n5,2,0,a\n5,1,9,a\n0,1,0,a\n5,1,5,a\n5,0,0,\n"
    with pytest.raises(jf.InputError) as caught:
        read_lifetimes(written(tmp_path, text), Dialect())
    places = [(mistake.row, mistake.column) for mistake in caught.value.mistakes]
    assert places == list(enumerate(["time", "event", "entry", "time", "entry", "group"], 2))


def test_an_interval_beyond_floating_point_is_null():
    records, _ = read_lifetimes({"time": [1e-100, 1e100], "event": [1, 0]}, Dialect())
    (fit,) = fit_document(fit_records(records, 0.95))["fits"]
    assert fit["group"] is None and fit["scale"] > 0 and fit["scale_interval"][1] is None


def test_the_plot_of_a_weibull_sample_is_straight():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 100, 10_000).clip(40)
    life = 100 * ((entry / 100) ** 3 + rng.exponential(size=len(entry))) ** (1 / 3)
    columns = {"time": np.minimum(life, entry + 30), "event": life < entry + 30, "entry": entry}
    records, _ = read_lifetimes(columns, Dialect())
    fit = fit_records(records, 0.95)
    (axes,) = probability_plot(records, fit, [0]).axes
    for line in axes.lines:
        ages, height = line.get_data()
        np.testing.assert_allclose(height, 3 * np.log(ages / 100), atol=0.15)
    shares = [float(label.get_text()[:-1]) / 100 for label in axes.get_yticklabels()]
    np.testing.assert_allclose(shares, 1 - np.exp(-np.exp(axes.get_yticks())))


def test_of_very_many_groups_those_with_the_most_failures_are_plotted(run, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxfleet.cli._notes._MOST_PLOTTED", 2)
    plotted = []
    monkeypatch.setattr(
        "jaxfleet.report._probability_plot._draw", lambda *given: plotted.append(given[-1])
    )
    rows = [f"{10 + 3 * n},1,{group}" for group in (3, 6, 4, 5) for n in range(group)]
    source = written(tmp_path, "\n".join(["time,event,group", *rows]))
    done = run("fit", source, "--out", tmp_path / "out")
    assert "Of 4 groups, the 2 with the most failures are plotted." in done.stderr
    assert plotted == [1, 3] and len((tmp_path / "out" / "weibull.csv").read_text().split()) == 5
