"""The output folder loses nothing of the user's, and holds one run only."""

import dataclasses
import json
import os
import shutil

import odd_depot
import pytest

import jaxfleet as jf
from jaxfleet._core._atomic import write_bytes
from jaxfleet.formats.results._output_folder import OutputFolder


def prepare(folder, problem):
    OutputFolder(folder, "plan", problem.origin.paths)


KINDS = ("work-order.csv", "work-order.xlsx", "fleet.csv", "gantt.png")
ALWAYS = {"result.json", "report.html", ".jaxfleet-plan.json"}


def files_of(*prefixes):
    return {f"{prefix}-{kind}" for prefix in prefixes for kind in KINDS}


def listing(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    problem = odd_depot.write_problem(folder)
    result = odd_depot.result_for(problem)
    jf.save(problem, result, str(folder / "new" / "out"))
    return problem, result, folder / "new" / "out"


@pytest.fixture
def saved(first_run, tmp_path):
    return *first_run[:2], shutil.copytree(first_run[2], tmp_path / "out")


def test_the_files(saved):
    _, result, out = saved
    assert set(listing(out)) == ALWAYS | {"front.png"} | files_of("option-1", "option-2")
    assert jf.load_result(out / "result.json") == result


def test_a_second_run_drops_stale_files_and_keeps_the_users(saved, caplog):
    problem, result, out = saved
    theirs = {"option-1-work-order.csv": b"edited", "option-2-fleet.csv": b"edited too"}
    for name, data in (theirs | {"option-1-notes.txt": b"notes"}).items():
        (out / name).write_bytes(data)
    (out / "kept-1").write_bytes(b"in the way")
    jf.save(problem, dataclasses.replace(result, options=(0,)), out)
    found = listing(out)
    for name in ALWAYS | {"front.png"} | files_of("option-1"):
        del found[name]
    kept = {f"kept-2/{name}": data for name, data in theirs.items()}
    assert found == kept | {"option-1-notes.txt": b"notes", "kept-1": b"in the way"}
    assert "kept-2" in caplog.text


@pytest.mark.parametrize("checksums", [b"", b"[]", b'{"format": 2, "sha256": {}}'])
def test_without_usable_checksums_every_file_is_kept(saved, checksums):
    problem, result = odd_depot.infeasible(saved[0])
    before = listing(out := saved[2])
    (out / ".jaxfleet-plan.json").write_bytes(checksums)
    jf.save(problem, result, out)
    del before[".jaxfleet-plan.json"]
    assert listing(out / "kept-1") == before
    assert {path.name for path in out.iterdir()} == ALWAYS | files_of("nearest") | {"kept-1"}


def test_an_infeasible_run_leaves_no_option_behind(saved):
    problem, result = odd_depot.infeasible(saved[0])
    jf.save(problem, result, saved[2])
    assert set(listing(saved[2])) == ALWAYS | files_of("nearest")
    assert jf.load_result(saved[2] / "result.json") == result


@pytest.mark.parametrize("way", ["itself", "symlink", "hardlink", "linked input", "linked folder"])
def test_an_input_is_never_replaced(tmp_path, way):
    odd_depot.write_problem(tmp_path)
    fleet, out = tmp_path / "fleet.csv", tmp_path / "out"
    out.mkdir()
    target = out / "option-7-fleet.csv"
    if way in ("symlink", "hardlink"):
        (os.symlink if way == "symlink" else os.link)(fleet, target)
    elif way == "linked input":
        fleet.rename(target)
        fleet.symlink_to(target)
    else:
        fleet.rename(target)
        settings = odd_depot.PROBLEM.replace('"fleet.csv"', '"out/option-7-fleet.csv"')
        (tmp_path / "problem.toml").write_text(settings)
    if way == "linked folder":
        out = tmp_path / "alias"
        out.symlink_to(tmp_path / "out")
    with pytest.raises(jf.InputError, match=r"option-7-fleet\.csv: this is an input"):
        prepare(out, jf.load(tmp_path / "problem.toml"))


def test_the_problems_own_folder_will_do(tmp_path):
    problem = odd_depot.write_problem(tmp_path)
    before = listing(tmp_path)
    prepare(tmp_path, problem)
    assert listing(tmp_path) == before


def test_unusable_folders(first_run, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "report.html").mkdir()
    for folder, words in (
        ("file", "is a file"),
        ("file/out", "cannot be written"),
        (".", "a folder"),
    ):
        with pytest.raises(jf.InputError, match=words):
            prepare(tmp_path / folder, first_run[0])


def test_a_read_only_folder_is_found_out(first_run, tmp_path, monkeypatch):
    # Permissions do not bind a superuser, so the system's refusal is played here.
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(jf.InputError, match="Permission denied"):
        patch.setattr(os, "open", refuse)
        prepare(tmp_path, first_run[0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"age": 200}, "capability"),
        ({"duration": 51}, "capability"),
        ({"replace_cost": 3}, "cost"),
        ({"repair_time": 4}, "time in bays"),
        ({"budget": 20}, "breaks the problem's budget"),
        ({"max_level": 3}, "level"),
        (None, "units"),
    ],
)
def test_a_result_of_another_problem_is_refused(saved, cases, change, words):
    problem, result, out = saved
    other = problem.replace(**change) if change else jf.load(cases / "paper" / "problem.toml")
    before = listing(out)
    with pytest.raises(jf.InputError, match=f"not of this problem: .*{words}"):
        jf.save(other, result, out)
    assert listing(out) == before


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(jf.InputError, match="No space left"):
        write_bytes(tmp_path / "a", b"new")
    assert listing(tmp_path) == {"a": b"old"}


def test_a_write_keeps_permissions_and_does_not_follow_a_link(tmp_path):
    private, link = tmp_path / "private", tmp_path / "link"
    private.touch(0o600)
    link.symlink_to(private)
    write_bytes(private, b"one")
    write_bytes(link, b"two")
    assert listing(tmp_path) == {"private": b"one", "link": b"two"}
    assert private.stat().st_mode & 0o777 == 0o600


def test_from_the_command_line(run, tmp_path):
    odd_depot.write_problem(tmp_path)
    done = run("plan", "problem.toml", "--budget", 30, "--json", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0 and "Warning" not in done.stderr
    document = json.loads(done.stdout)
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == document
    done = run("evaluate", "problem.toml", "out/option-2-work-order.xlsx", "--json", cwd=tmp_path)
    scored, planned = json.loads(done.stdout), document["plans"][document["options"][1]]
    assert scored["levels"] == planned["levels"]
    assert scored["makespan"] == pytest.approx(planned["makespan"])


def test_evaluate_writes_what_an_option_has_and_spares_the_rest(run, saved):
    problem, result, out = saved
    before, toml = listing(out), problem.origin.paths[0]
    done = run("evaluate", toml, out / "result.json", "--plan", result.options[1] + 1, "--out", out)
    assert done.returncode == 0, done.stderr
    after = listing(out)
    assert after.keys() - before.keys() == files_of("evaluated") | {".jaxfleet-evaluate.json"}
    assert before.items() <= after.items()
    for kind in ("work-order.csv", "fleet.csv"):
        assert after[f"evaluated-{kind}"] == before[f"option-2-{kind}"]

    done = run("evaluate", toml, out / "evaluated-work-order.csv", "--out", out)
    assert done.returncode == 2 and "this is an input" in done.stderr
    assert listing(out) == after
