"""Whatever goes wrong on the way out, the result is kept, and a folder holds one whole run."""

import dataclasses
import os
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib
import odd_depot
import pytest

import jaxfleet as jf
from jaxfleet.formats.results._output_folder import OutputFolder

EXAMPLES = Path(__file__).parents[2] / "examples"
OLD = dict.fromkeys(["result.json", "option-1-fleet.csv", "option-2-fleet.csv"], b"old")
NEW = dict.fromkeys(["result.json", "option-1-fleet.csv", "front.png"], b"new")


def shown(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if p.is_file() and p.name[0] != "."}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """It holds an earlier run, of which the user has changed one file."""
    monkeypatch.setattr("jaxfleet._core._atomic._PAUSES", (0,))
    OutputFolder(tmp_path, "plan", []).fill(OLD)
    (tmp_path / "option-1-fleet.csv").write_bytes(b"edited")
    return OutputFolder(tmp_path, "plan", [])


def on_rename(monkeypatch, act):
    """Call ``act`` with its number, source and target before each rename."""
    replace, calls = Path.replace, []

    def watched(source, target):
        calls.append(source)
        act(len(calls), source, target)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)


def refuse():
    raise PermissionError(13, "The file is open in another program")


@pytest.mark.parametrize("name", OLD)
def test_a_file_that_is_held_open_leaves_the_old_run_and_keeps_the_new(folder, monkeypatch, name):
    before = shown(folder.path)
    on_rename(monkeypatch, lambda _, source, __: source == folder.path / name and refuse())
    with pytest.raises(jf.InputError, match=f"{name}.*still holds the earlier run.*new-1"):
        folder.fill(NEW)
    assert (shown(folder.path), shown(folder.path / "new-1")) == (before, NEW)
    assert {path.name for path in folder.path.iterdir()} == {*OLD, "new-1", ".jaxfleet-plan.json"}


@pytest.mark.parametrize("call", range(1, 9))
def test_one_refused_rename_is_tried_again(folder, monkeypatch, call):
    on_rename(monkeypatch, lambda number, *_: number == call and refuse())
    folder.fill(NEW)
    assert shown(folder.path) == NEW
    assert shown(folder.path / "kept-1") == {"option-1-fleet.csv": b"edited"}


@pytest.mark.parametrize("call", range(1, 9))
def test_ctrl_c_leaves_one_whole_run(folder, monkeypatch, ctrl_c, call):
    def press(times):
        for _ in range(times):
            signal.raise_signal(signal.SIGINT)

    for times, whole in ((2, shown(folder.path)), (1, NEW)):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            on_rename(patch, lambda number, *_, times=times: number == call and press(times))
            folder.fill(NEW)
        assert shown(folder.path) == whole


def test_a_folder_that_cannot_be_made_whole_says_so_until_it_is(folder, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(jf.InputError, match="is incomplete"):
        on_rename(patch, lambda number, *_: number > 5 and refuse())
        folder.fill(NEW)
    assert b"incomplete" in shown(folder.path)["INCOMPLETE-plan.txt"]
    assert shown(folder.path / "kept-1") == {"option-1-fleet.csv": b"edited"}
    assert shown(folder.path / "new-1") == NEW
    folder.fill(NEW)
    assert shown(folder.path) == NEW


def test_a_checkpoint_that_cannot_be_replaced_does_not_end_the_search(
    cases, tmp_path, monkeypatch, caplog
):
    problem, settings = jf.load(cases / "paper"), {"population": 100, "generations": 60}
    on_rename(monkeypatch, lambda number, *_: number > 1 and refuse())
    result = jf.plan(problem, checkpoint=tmp_path / "run.npz", **settings)
    assert result == jf.plan(problem, **settings)
    assert caplog.text.count("The search goes on") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (["plan", EXAMPLES / "depot", "--plans", "2"], "report.html"),
        (["evaluate", EXAMPLES / "depot", "order.csv", "--json"], "evaluated-work-order.csv"),
        (["fit", EXAMPLES / "lifetimes.csv"], "weibull.csv"),
    ],
    ids=["plan", "evaluate", "fit"],
)
def test_the_files_are_written_when_nobody_reads_what_is_printed(
    tmp_path, cache, arguments, written
):
    (tmp_path / "order.csv").write_text("unit,station,level\n")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "jaxfleet", *arguments, "--out", "out"],
        cwd=tmp_path,
        env={**os.environ, "JAXFLEET_CACHE": str(cache)},
        stdout=writer,
        stderr=writer,
    )
    os.close(writer)
    assert done.returncode == 0 and (tmp_path / "out" / written).exists()


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    problem = odd_depot.write_problem(tmp_path_factory.mktemp("depot"))
    return problem, dataclasses.replace(odd_depot.result_for(problem), options=(1,))


def test_a_users_matplotlib_settings_neither_matter_nor_change(depot, tmp_path):
    jf.save(*depot, tmp_path / "plain")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        jf.save(*depot, tmp_path / "theirs")
        assert matplotlib.rcParams["text.usetex"]
    assert shown(tmp_path / "theirs")["front.png"] == shown(tmp_path / "plain")["front.png"]


def test_a_picture_that_fails_costs_only_itself(depot, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("jaxfleet.report._front_plot.front_png", lambda _: 1 / 0)
    jf.save(*depot, tmp_path)
    assert "front.png" not in shown(tmp_path) and "front.png could not be drawn" in caplog.text
    assert {"option-1-gantt.png", "report.html", "result.json"} <= shown(tmp_path).keys()


def test_an_interrupted_run_never_replaces_a_finished_one(depot, tmp_path, run, monkeypatch):
    problem, result = depot
    cut_short = dataclasses.replace(result, interrupted=True)
    jf.save(problem, result, tmp_path)
    before = shown(tmp_path)
    jf.save(problem, cut_short, tmp_path)
    assert jf.load_result(tmp_path / "interrupted-1" / "result.json") == cut_short

    def interrupt(*_, **__):
        raise jf.Interrupted(dataclasses.replace(cut_short, plans=(), options=()))

    monkeypatch.setattr("jaxfleet.api.plan", interrupt)
    done = run("plan", problem.origin.paths[0], "--out", tmp_path)
    assert (done.returncode, done.stdout) == (130, "") and "Nothing was written" in done.stderr
    assert shown(tmp_path) == before and not (tmp_path / "interrupted-2").exists()
