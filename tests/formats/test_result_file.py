"""result.json gives the result back whole, and a damaged one says where it is damaged."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet.formats.results._result_file import result_document
from jaxfleet.problem._result import Ensemble, Operation, Shortfall

PLAN = jf.Plan(
    cost=0.1 + 0.2,
    capability=1.0,
    risk=1.234567890123456e-20,
    makespan=7 / 3,
    cost_bound=0.25,
    levels=np.array([0, 15, 7], np.int32),
    unit_sizes={"卡车": 2, "007": 1},
    order=("007", "卡车"),
    operations=(Operation("007", "pump", 2, 0.0, 1 / 3), Operation("卡车", "pump", 1, 0.0, 7 / 3)),
)
FREE = dataclasses.replace(PLAN, cost=0.0, cost_bound=None, operations=())
ENSEMBLE = Ensemble(
    (35.0, 0.7),
    np.array([0, 10]),
    np.random.default_rng(0).random((3, 2)),
    np.linspace(0, 35, 4),
    np.random.default_rng(1).random((3, 4)),
)
NEAREST = dataclasses.replace(PLAN, broken_limits=("budget", "max_time"))
BOUND = np.array([[0.0, 0.5], [0.25, 1.0]])
RESULTS = [
    jf.Result("exact", "bounded", (FREE, PLAN), (1,), BOUND),
    jf.Result("mssa", "heuristic", (PLAN,), (0,), np.zeros((0, 2)), None, ENSEMBLE, True),
    jf.Result(
        "exact",
        "infeasible",
        (),
        (),
        BOUND,
        Shortfall(("budget",), "No.", True, NEAREST, None, 0.3),
    ),
]


def written(folder, document, encoding="utf-8"):
    path = folder / "result.json"
    path.write_text(json.dumps(document, allow_nan=False, ensure_ascii=False), encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("result", RESULTS)
def test_round_trip(tmp_path, result, encoding):
    loaded = jf.load_result(written(tmp_path, result_document(result), encoding))
    assert loaded == result
    assert loaded != dataclasses.replace(result, interrupted=not result.interrupted)


def test_files_of_format_1_still_open():
    """They were written by release 0.1.0 for the paper's case. Never write them again."""
    optimal, infeasible, restarts = (
        jf.load_result(Path(__file__).parents[1] / "format_1" / f"{name}.json")
        for name in ("optimal", "infeasible", "restarts")
    )
    cheapest = optimal.plans[0]
    assert (optimal.status, len(optimal.plans), cheapest.levels.shape) == ("optimal", 2, (72,))
    assert [cheapest.cost, cheapest.capability] == pytest.approx([5.01, 0.7036256738])
    assert max(stay.end for stay in cheapest.operations) == cheapest.makespan
    assert optimal.bound[-1, 1] >= optimal.plans[-1].capability
    assert infeasible.shortfall.budget_needed == pytest.approx(5.01)
    assert infeasible.shortfall.nearest.broken_limits == ("min_capability",)
    assert restarts.ensemble.hypervolume.shape == (2,)


def places(value):
    """Every container and key in a document."""
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        if key not in (
            "cost_effectiveness",
            "expected_units",
            "hypervolume",
            "total_cost",
        ):  # derived, and not read
            yield value, key
            if isinstance(value[key], dict | list):
                yield from places(value[key])


@pytest.mark.parametrize("result", RESULTS)
def test_damage_to_any_value_is_refused(tmp_path, result):
    document = result_document(result)
    for container, key in list(places(document)):
        good = container[key]
        for bad in {"x": None}, [[None]], 10**400, (-1 if isinstance(good, str) else "x"):
            container[key] = bad
            with pytest.raises(jf.InputError, match=r"result\.json"):
                jf.load_result(written(tmp_path, document))
        container[key] = good


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        ('"format": 3', '"format": 4', "format 4 is newer.*upgrade"),
        ('"format": 3,', "", "the file has no 'format'"),
        ('"bay": 2', '"bay": 0', r"`plans\[1\].operations\[0\].bay`"),
        ('"options": [1]', '"options": [2]', r"options\[0\] is not for one of the plans"),
        ('"cost": 0.0', '"cost": NaN', r"`plans\[0\].cost`"),
        ('"cost_bound": null', '"cost_bound": 1e999', r"`plans\[0\].cost_bound`"),
        ('"broken_limits": [], ', "", r"`broken_limits`.*`plans\[0\]`"),
        ('"unit": "007"', '"unit": "7"', r"plans\[1\].operations is not for the plan's units"),
        ('"order": ["007", ', '"order": [', "each once"),
        ("[]}", "[", "not whole JSON"),
    ],
)
def test_messages(tmp_path, good, bad, words):
    path = written(tmp_path, result_document(RESULTS[0]))
    path.write_text(path.read_text("utf-8").replace(good, bad), "utf-8")
    with pytest.raises(jf.InputError, match=words):
        jf.load_result(path)


def test_other_files(tmp_path):
    with pytest.raises(jf.InputError, match="cannot be read"):
        jf.load_result(tmp_path / "missing.json")
    (tmp_path / "front.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    with pytest.raises(jf.InputError, match="not JSON text"):
        jf.load_result(tmp_path / "front.png")


def lists_in(value, place=()):
    """The place of every list, with the first entry of each standing for all."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from lists_in(inner, (*place, key))
    elif isinstance(value, list) and value:
        yield place
        yield from lists_in(value[0], (*place, 0))


@pytest.mark.parametrize("name", ["format_2/campaign", "format_2/result", "format_1/restarts"])
def test_a_file_with_an_emptied_list_is_refused_or_can_be_shown(name, tmp_path):
    text, refused = (Path(__file__).parents[1] / f"{name}.json").read_text(), {}
    for *way, last in lists_in(json.loads(text)):
        inner = document = json.loads(text)
        for step in way:
            inner = inner[step]
        inner[last] = []
        (tmp_path / "damaged.json").write_text(json.dumps(document))
        try:
            loaded = jf.load_result(tmp_path / "damaged.json")
        except jf.InputError as error:
            refused[last] = str(error)
        else:
            assert repr(loaded) and jf.table(loaded)
            assert getattr(loaded, "ensemble", None) is None or loaded.ensemble.hypervolume.size
    for needed in ("policies", "missions") if "campaign" in name else ("plans",):
        assert f"{needed} is not a list with" in refused[needed]
