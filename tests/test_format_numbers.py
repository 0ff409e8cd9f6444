"""Each kind of file has its own format number, and raising it keeps the earlier files readable."""

import json
import shutil
from dataclasses import dataclass, replace

import jax
import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.formats._plan_file import read_plan
from jaxfleet.formats._versions import FORMATS

SEARCH = {"restarts": 3, "population": 20, "generations": 100, "memory": 1e-6}


@pytest.fixture
def checkpoint(cases, tmp_path):
    return shutil.copy(cases.parent / "format_1" / "checkpoint.npz", tmp_path)


@pytest.mark.slow
def test_files_of_format_1_open_after_every_number_is_raised(
    cases, tmp_path, checkpoint, monkeypatch
):
    problem = jf.load(cases / "paper")
    result = jf.plan(problem, plans=1)
    jf.save(problem, result, tmp_path)
    for kind in FORMATS:
        monkeypatch.setitem(FORMATS, kind, FORMATS[kind] + 1)

    assert jf.load(cases / "paper").units == problem.units
    assert jf.load_result(tmp_path / "result.json") == result
    for name, number in [("result.json", 1), ("option-1-work-order.xlsx", None)]:
        levels, *_ = read_plan(problem.data, tmp_path / name, problem.origin.dialect, number)
        assert levels.tolist() == result.plans[0].levels.tolist()
    jf.Problem(cases / "paper" / "components.csv", tmp_path / "option-1-fleet.csv", duration=1)
    assert jf.plan(problem, checkpoint=checkpoint, **SEARCH).plans
    jf.save(problem, result, tmp_path)
    assert not (tmp_path / "kept-1").exists()


def test_one_kinds_number_says_nothing_of_another(cases, tmp_path, monkeypatch):
    newer = FORMATS["result"] + 1
    monkeypatch.setitem(FORMATS, "problem", newer)
    document = json.loads((cases.parent / "format_1" / "optimal.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(document | {"format": newer}))
    with pytest.raises(jf.InputError, match="newer"):
        jf.load_result(tmp_path / "result.json")


def test_a_new_leaf_of_the_fleet_orphans_no_checkpoint(cases, checkpoint):
    @dataclass(frozen=True, eq=False)
    class Larger(jf.Fleet):
        usage: float = 1.0

    problem = jf.load(cases / "paper")
    with np.load(checkpoint) as stored:
        keys, digest = set(stored), stored["fingerprint"].tobytes()
    jax.tree_util.register_pytree_node(
        Larger,
        lambda fleet: ([*jax.tree.leaves(problem.fleet), fleet.usage], None),
        lambda _, leaves: Larger(*leaves[:-1], problem.fleet.structure, leaves[-1]),
    )
    larger = problem.replace()
    vars(larger)["data"] = replace(problem.data, fleet=Larger(**vars(problem.fleet)))
    assert jf.plan(larger, checkpoint=checkpoint, **SEARCH).plans
    with np.load(checkpoint) as stored:
        assert set(stored) <= keys and stored["fingerprint"].tobytes() == digest
