"""Restarts over devices and processes, and runs that are broken off and resumed."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

import jaxfleet as jf

SETTINGS = {"restarts": 5, "population": 100, "generations": 60}
FLAGS = [word for name, value in SETTINGS.items() for word in (f"--{name}", value)]
LONG = ["--restarts", 2, "--population", 100, "--generations", 60_000]


@pytest.fixture(scope="module")
def path(cases):
    return cases / "paper" / "problem.toml"


@pytest.fixture
def start(path, tmp_path, ctrl_c):
    """Start ``jaxfleet plan`` without waiting for it. None outlives the test."""
    with ExitStack() as stack:

        def start(*flags, **variables):
            child = subprocess.Popen(
                [sys.executable, "-m", "jaxfleet", "plan", path, "--json", *map(str, flags)],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                env={**os.environ, "JAXFLEET_CACHE": str(tmp_path / "cache"), **variables},
            )
            stack.enter_context(child)
            stack.callback(child.kill)
            return child

        yield start


def pair(start, *flags):
    """Two processes, with different numbers of devices."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    return [
        start(
            *flags,
            "--coordinator",
            address,
            "--processes",
            2,
            "--process-id",
            i,
            JAX_NUM_CPU_DEVICES=f"{i + 1}",
        )
        for i in range(2)
    ]


def wait_until_under_way(checkpoint):
    for _ in range(1200):
        if checkpoint.exists():
            with np.load(checkpoint) as stored:
                if stored["step"] or stored["done"]:
                    return
        time.sleep(0.1)
    raise AssertionError("no checkpoint was written")


def stored(text, tmp_path):
    (tmp_path / "result.json").write_text(text)
    return jf.load_result(tmp_path / "result.json")


@pytest.mark.slow
def test_three_devices_give_what_one_does(run_apart, path, tmp_path):
    done = run_apart("plan", path, "--json", *FLAGS, env={"JAX_NUM_CPU_DEVICES": "3"})
    assert stored(done.stdout, tmp_path) == jf.plan(jf.load(path), **SETTINGS)


@pytest.mark.slow
def test_two_processes_give_what_one_does_and_the_first_writes_it(start, path, tmp_path):
    first, second = children = pair(start, *FLAGS)
    outputs = [child.communicate(timeout=200) for child in children]
    assert (first.returncode, second.returncode) == (0, 0), outputs
    assert outputs[1][0] == ""
    assert stored(outputs[0][0], tmp_path) == jf.plan(jf.load(path), **SETTINGS)


@pytest.mark.slow
@pytest.mark.parametrize("dying", [0, 1])
def test_when_one_process_dies_the_other_ends_and_says_so(start, tmp_path, dying):
    children = pair(start, *LONG[:-1], 10**8, "--checkpoint", tmp_path / "run.npz")
    wait_until_under_way(tmp_path / "run.npz")
    children.pop(dying).kill()
    output, errors = children[0].communicate(timeout=100)
    assert (children[0].returncode, output) == (1, "")
    assert "lost contact" in errors.splitlines()[-1] and "Traceback" not in errors


@pytest.mark.slow
def test_repeated_ctrl_c_to_one_process_ends_both(start, tmp_path):
    children = pair(start, *LONG[:-1], 10**8, "--checkpoint", tmp_path / "run.npz")
    wait_until_under_way(tmp_path / "run.npz")
    for _ in range(5):
        children[1].send_signal(signal.SIGINT)
        time.sleep(0.02)
    for child in children:
        assert "Traceback" not in child.communicate(timeout=100)[1]
        assert child.returncode in (1, 130)


@pytest.mark.slow
def test_ctrl_c_writes_the_best_so_far_and_a_killed_run_resumes_to_the_same_result(start, tmp_path):
    unbroken = start(*LONG).communicate(timeout=280)[0]
    checkpoint = tmp_path / "run.npz"
    killed = start(*LONG, "--checkpoint", checkpoint)
    wait_until_under_way(checkpoint)
    killed.kill()
    assert killed.wait() == -signal.SIGKILL
    assert start(*LONG, "--checkpoint", checkpoint).communicate(timeout=280)[0] == unbroken

    stopped = start(
        *LONG[:-1], 10**8, "--checkpoint", tmp_path / "long.npz", "--out", tmp_path / "out"
    )
    wait_until_under_way(tmp_path / "long.npz")
    stopped.send_signal(signal.SIGINT)
    assert json.loads(stopped.communicate(timeout=100)[0])["plans"]
    assert stopped.returncode == 130
    assert jf.load_result(tmp_path / "out" / "result.json").interrupted


def interrupt_at(fraction):
    def progress(phase, done):
        if phase == "Searching" and done >= fraction:
            signal.raise_signal(signal.SIGINT)

    return progress


@pytest.mark.parametrize("memory", [0.002, 1])
def test_an_interrupted_run_resumes_to_the_same_result_in_rounds_of_any_size(
    path, tmp_path, ctrl_c, monkeypatch, memory
):
    monkeypatch.setattr("jaxfleet.search._ensemble._LEVELS_PER_LOOK", 1e5)
    problem, settings = jf.load(path), SETTINGS | {"checkpoint": tmp_path / "run.npz"}
    with pytest.raises(jf.Interrupted) as stop:
        jf.plan(problem, memory=0.002, progress=interrupt_at(0.7), **settings)
    assert stop.value.result.interrupted and stop.value.result.plans
    assert 0 < len(stop.value.result.ensemble.hypervolume) < 5
    seen = []
    resumed = jf.plan(
        problem, memory=memory, progress=lambda *report: seen.append(report), **settings
    )
    assert resumed == jf.plan(problem, **SETTINGS)
    assert next(done for phase, done in seen if phase == "Searching") > 0.4


def test_the_checkpoint_of_another_run_is_refused_and_left_as_it_is(path, tmp_path):
    problem, checkpoint = jf.load(path), tmp_path / "run.npz"
    jf.plan(problem, checkpoint=checkpoint, **SETTINGS)
    content = checkpoint.read_bytes()
    for other, seed in [
        (problem.replace(budget=30), 0),
        (problem.replace(age=200), 0),
        (problem, 1),
    ]:
        with pytest.raises(jf.InputError, match="another problem"):
            jf.plan(other, seed=seed, checkpoint=checkpoint, **SETTINGS)
    assert checkpoint.read_bytes() == content
    for damaged in (content[:-200], b"unit,age\n", b""):
        checkpoint.write_bytes(damaged)
        with pytest.raises(jf.InputError, match="damaged"):
            jf.plan(problem, checkpoint=checkpoint, **SETTINGS)
        assert checkpoint.read_bytes() == damaged
    with pytest.raises(jf.InputError, match="missing"):
        jf.plan(problem, checkpoint=tmp_path / "missing" / "run.npz", **SETTINGS)


def test_a_checkpoint_of_format_1_resumes(path, cases, tmp_path):
    """It was written partway through the second of three restarts."""
    checkpoint = tmp_path / "run.npz"
    checkpoint.write_bytes((cases.parent / "format_1" / "checkpoint.npz").read_bytes())
    with np.load(checkpoint) as before:
        assert before["done"] == 1 and before["step"] > 0
        first = before["convergence"][0] * 35
    settings = {"restarts": 3, "population": 20, "generations": 100, "memory": 1e-6}
    result = jf.plan(jf.load(path), checkpoint=checkpoint, **settings)
    np.testing.assert_allclose(result.ensemble.convergence[0], first, rtol=1e-6)
    assert (result.ensemble.hypervolume > 0).all() and result.plans
