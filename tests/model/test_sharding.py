"""The model inside a caller's own sharding, export and tree tools."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import equinox
import jax
import numpy as np
import pytest
from marks import slow_after

import jaxfleet as jf
from jaxfleet.model import _export

GROUPS = "capability", "model", "training", "quick_plan"


@pytest.fixture
def environment(cache):
    return os.environ | {
        "JAX_NUM_CPU_DEVICES": "2",
        "JAX_COMPILATION_CACHE_DIR": str(cache),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }


@pytest.mark.parametrize("group", slow_after(1, [*GROUPS, "gradients", "weights", "drivers"]))
def test_shard_map_explicit_meshes_and_export_on_two_devices(group, environment):
    program = Path(__file__).with_name("sharding_checks.py")
    if group != "drivers":  # The others compile many programs, and run each once on a tiny fleet.
        flags = environment.get("XLA_FLAGS", "")
        environment["XLA_FLAGS"] = flags.replace("optimization_level=1", "optimization_level=0")
    done = subprocess.run(
        [sys.executable, program, group], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_an_export_keeps_a_fleets_structure_under_a_format_number(cases):
    fleet = jf.load(cases / "week").fleet
    stored = _export._stored((fleet.structure, fleet.index))
    assert _export._restored(stored) == (fleet.structure, fleet.index)
    with pytest.raises(ValueError, match=r"format 3.*upgrade"):
        _export._restored(json.dumps(json.loads(stored) | {"format": 3}).encode())


@pytest.mark.parametrize("wide", [False, True])
def test_equinox_finds_a_leaf_of_a_loaded_fleet(cases, wide):
    fleet = jf.load(cases / "stock").fleet
    with jax.enable_x64(wide):
        older = equinox.tree_at(lambda fleet: fleet.age, fleet, 2 * fleet.age)
    assert np.array_equal(older.age, 2 * fleet.age) and np.array_equal(older.scale, fleet.scale)
    for precision in (wide, not wide):
        with jax.enable_x64(precision):
            age = jax.jit(lambda level: jf.model.age_after(older, level))(np.zeros(len(fleet.age)))
            assert np.allclose(age, older.age) and age.itemsize == (8 if precision else 4)


ONE_PROCESS_ALONE = """
import sys, time, warnings
import jax
import jaxfleet as jf
from jaxfleet.search import _hosts

address, number, path, checkpoint = sys.argv[1:]
jax.distributed.initialize(address, 2, int(number), coordinator_bind_address=address)
jax.devices()
problem = jf.load(path)
settings = dict(restarts=3, population=20, generations=10, plans=3, plain_start=True)
if number == "1":
    alone = jf.plan(problem, local=True, checkpoint=checkpoint, **settings)
    time.sleep(1)
_hosts._QUIET_MS = 200
with warnings.catch_warnings(record=True) as caught:
    together = jf.plan(problem, **settings)
print(together.plans == alone.plans if number == "1" else caught[0].message)
"""


@pytest.mark.slow
def test_a_search_can_stay_in_one_process_of_a_distributed_job(cases, tmp_path, environment):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command, checkpoint = [sys.executable, "-c", ONE_PROCESS_ALONE, address], tmp_path / "run.npz"
    children = [
        subprocess.Popen(
            [*command, number, cases / "paper", checkpoint],
            env=environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        for number in "01"
    ]
    try:
        waiting, alone = (child.communicate(timeout=200)[0] for child in children)
    finally:
        for child in children:
            child.kill()
    assert "pass local=True" in waiting and alone.endswith("True\n") and checkpoint.exists()
