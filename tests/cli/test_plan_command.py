"""``jaxfleet plan`` as a user runs it."""

import json
import os
import subprocess
import sys

import pytest

import jaxfleet as jf


def test_from_init_to_a_scored_plan(run, tmp_path):
    assert run("init", tmp_path / "case").returncode == 0
    problem = tmp_path / "case" / "problem.toml"
    done = run("plan", problem, "--json", "--plans", 7, "--budget", 20, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    assert (document["format"], document["method"], document["status"]) == (3, "exact", "optimal")
    assert len(document["plans"]) == 7 and 19.9 < document["plans"][-1]["cost"] <= 20
    assert jf.load_result(tmp_path / "out" / "result.json") == jf.plan(
        jf.load(problem).replace(budget=20), plans=7
    )

    (tmp_path / "plan.json").write_text(json.dumps(document["plans"][3]))
    scored = json.loads(run("evaluate", problem, tmp_path / "plan.json", "--json").stdout)
    for key in ("cost", "capability", "risk", "makespan", "levels", "order", "operations"):
        assert scored[key] == document["plans"][3][key]


def test_the_terminal_ends_on_the_proof_the_options_and_the_next_step(run, cases):
    command = "plan", cases / "twelve" / "problem.toml", "--effort", 0.001, "--plans", 4
    done = run(*command)
    assert done.returncode == 0 and not done.stderr
    *_, proof, options, next_step = done.stdout.split("\n\n")
    assert options.startswith("Option") and "Gap" in options and "Units that finish" in options
    assert proof.startswith("Bounded") and "--list to see all 4 plans" in next_step
    first_option = options.splitlines()[2].split()[1]
    assert ("The cheapest is plan 1: " in done.stdout) == (first_option != "1")
    assert "Capability/cost" not in done.stdout and "All 4 plans" in run(*command, "--list").stdout


@pytest.mark.slow
def test_a_time_limit_that_binds(run, cases):
    done = run("plan", cases / "mixed" / "problem.toml", "--max-time", 12, "--json")
    assert done.returncode == 0, done.stderr
    assert max(plan["makespan"] for plan in json.loads(done.stdout)["plans"]) <= 12 + 1e-9


def test_no_plan_exits_3_and_says_what_would_do(run, cases):
    done = run("plan", cases / "paper" / "problem.toml", "--budget", 3, "--json")
    assert done.returncode == 3
    assert (json.loads(done.stdout)["status"], json.loads(done.stdout)["plans"]) == (
        "infeasible",
        [],
    )
    assert "budget of 3" in done.stderr and "5.01 would reach it" in done.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--plans", "many"], "--plans"),
        (["--method", "best"], "mssa-paper"),
        (["--method", "exact", "--restarts", 2], "--restarts"),
        (["--budget", -1], "budget"),
        (["--min-capability", 70], "--min-capability"),
        (["--device", "tpu"], "this machine has"),
        (["--device", "cpu:999"], "this machine has"),
        (["--processes", 2], "together"),
    ],
)
def test_wrong_flags_exit_2_with_the_remedy(run, cases, flags, words):
    done = run("plan", cases / "paper" / "problem.toml", *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_the_cache_is_private_spares_compiling_and_may_be_damaged(run_apart, cases, tmp_path):
    def plan(cache):
        environment = {"JAXFLEET_CACHE": str(cache), "JAX_EXPLAIN_CACHE_MISSES": "0"}
        done = run_apart(
            "plan", cases / "paper" / "problem.toml", "--json", "--device", "cpu", env=environment
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    def entries():
        return {path: path.read_bytes() for path in cache.iterdir()}

    cache = tmp_path / "cache"
    first, stored = plan(cache), entries()
    assert stored and cache.stat().st_mode & 0o077 == 0
    assert plan(cache) == first and entries() == stored
    for path, content in stored.items():
        path.write_bytes(content[: len(content) // 2])
    damaged = entries()
    assert plan(cache) == first
    assert all(len(path.read_bytes()) > len(content) for path, content in damaged.items())
    assert plan(next(iter(stored)) / "not a folder") == first


@pytest.mark.slow
def test_a_cache_that_others_can_write_to_is_not_used(run_apart, cases, tmp_path):
    tmp_path.chmod(0o777)
    done = run_apart(
        "plan", cases / "mixed" / "problem.toml", env={"JAXFLEET_CACHE": str(tmp_path)}
    )
    assert done.returncode == 0 and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_on_standard_error(cases, tmp_path):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "jaxfleet", "plan", cases / "paper" / "problem.toml", "--json"]
    environment = {**os.environ, "JAXFLEET_CACHE": "off", "TERM": "xterm"}
    with (tmp_path / "out").open("w") as out:
        child = subprocess.Popen(
            [*command, "--generations", "3000"], stdout=out, stderr=terminal, env=environment
        )
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", 0) as file, pytest.raises(OSError):  # raised when the child ends
        while True:
            shown += file.read(4096)
    assert child.wait() == 0 and b"Searching" in shown
    assert json.loads((tmp_path / "out").read_text())["method"] == "mssa"
