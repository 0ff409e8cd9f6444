"""What the two tables and the settings mean, and what is refused."""

import pickle
import random
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from table_files import facts, mistakes, only_mistake, records_of

import jaxfleet as jf
from jaxfleet.problem._labels import Labels
from jaxfleet.staff._clock import Clock


def part(subsystem, **cells):
    return {"subsystem": subsystem, "shape": 2, "scale": 100, "replace_cost": 1} | cells


def state(unit, subsystem, position=None, **cells):
    return {"unit": unit, "subsystem": subsystem, "position": position, "age": 10} | cells


PARTS = [part("engine"), part("brakes", count=2)]
STATES = [state("a", "engine"), state("a", "brakes", 1), state("a", "brakes", 2)]


def problem(parts=PARTS, states=STATES, **settings):
    return jf.Problem(parts, states, **{"duration": 5, "levels": 15} | settings)


@pytest.fixture(scope="module")
def mixed(cases):
    return jf.load(cases / "mixed" / "problem.toml")


def test_defaults():
    plain = problem([part("engine", repair_time=3)], [state("a", "engine", age=0)])
    assert facts(plain) | {"_structure": None} == {
        **{name: [0] for name in ("age", "failed", "fixed_cost", "restore_cost", "restore_time")},
        **dict.fromkeys(["budget", "min_capability", "max_time", "_structure"]),
        **{"shape": [2], "scale": [100], "replace_cost": [1], "age_exponent": [-1]},
        **{"repair_time": [3], "replace_time": [3], "duration": 5},
        **{"units": ("a",), "stations": ("engine",), "min_level": [0], "max_level": [15]},
        **{"types": ("",), "unit_of": [0], "station_of": [0], "position": [1]},
        **{"component_names": ("",), "setup_time": [[0]], "bays": (1,)},
        **{"skip_idle_stations": True, "spent": ()},
        **{"usage": [1], "survival": [-1], "failure_cost": [0], "available": None, "_index": None},
        **dict.fromkeys(f"action_{name}" for name in ("cost", "time", "age_factor", "survival")),
        **{"own_shape": [1], "own_scale": [-1], "own_age": [0]},
        **dict.fromkeys(["wear", "wear_new", "wear_limit", "wear_error"]),
        **{"has_age": [True], "has_life": [True], "type_usage": [1]},
        **{
            "replace_at": [np.inf],
            "delivered": [],
            "missions": (),
            "errors": None,
            "workforce": None,
            "labels": Labels(),
        },
        **dict.fromkeys(["life_limit", "run", "interval_days", "days_since", "days"]),
        **{"lead_time": [], "down_cost": 0, "lost_cost": 0, "clock": Clock()},
    }
    assert problem(levels=None).max_level.tolist() == [1, 1, 1]


@pytest.mark.parametrize("seed", range(20))
def test_component_order_against_plain_loops(seed):
    rng = random.Random(seed)
    parts = [
        part(rng.choice("pqrs"), type=rng.choice("XYZ"), count=rng.randint(1, 3), scale=row + 1)
        for row in range(rng.randint(1, 12))
    ]
    scales = {}
    for row in parts:
        subsystems = scales.setdefault(row["type"], {})
        subsystems.setdefault(row["subsystem"], []).extend([row["scale"]] * row["count"])
    types = {f"u{n}": rng.choice(list(scales)) for n in range(rng.randint(1, 5))}

    def components(units):
        return [
            (unit, subsystem, position, scale)
            for unit in units
            for subsystem, each in scales[types[unit]].items()
            for position, scale in enumerate(each, 1)
        ]

    ages = {key: rng.random() for key in components(types)}
    states = [state(*key[:3], type=types[key[0]], age=age) for key, age in ages.items()]
    rng.shuffle(states)
    units = list(dict.fromkeys(row["unit"] for row in states))
    read, expected = problem(parts, states), components(units)

    assert list(read.units) == units
    visited = {subsystem for _, subsystem, _, _ in expected}
    assert list(read.stations) == [
        s for s in dict.fromkeys(p["subsystem"] for p in parts) if s in visited
    ]
    places = zip(
        read.data.unit_of, read.data.station_of, read.data.position, read.fleet.scale, strict=True
    )
    assert [(units[u], read.stations[s], p, scale) for u, s, p, scale in places] == expected
    assert read.fleet.age.tolist() == [ages[key] for key in expected]
    structure = read.fleet.structure
    sizes = [[s.size for s in structure.types[t]] for t in structure.unit_types]
    assert sizes == [list(map(len, scales[types[unit]].values())) for unit in units]


def test_tables_in_python_equal_the_files(cases, mixed):
    paths = cases / "mixed" / "components.csv", cases / "mixed" / "fleet.csv"
    settings = {"duration": 40, "budget": 45, "min_capability": 0.5, "levels": np.int64(6)}
    for read in (pd.read_csv, records_of):
        built = jf.Problem(*map(read, paths), required_units={"Tanker": 2, "truck": 4}, **settings)
        assert facts(built) == facts(mixed)
    assert facts(pickle.loads(pickle.dumps(mixed))) == facts(mixed)


def test_names_match_in_any_spelling():
    states = [state("a", "ENGINE"), state("A ", "Fuel pump")]
    read = problem([part("engine"), part("fuel_pump")], states)
    assert (read.units, read.stations) == (("a",), ("engine", "fuel_pump"))


@pytest.mark.parametrize(
    ("up", "down"),
    [
        ("Yes", "NO"),
        (1, 0),
        ("1.0", "0,0"),
        (True, False),
        ("up", "down"),
        (None, "Out-of-service"),
    ],
)
def test_status_words(up, down):
    states = [row | {"status": s} for row, s in zip(STATES, (up, down, up), strict=True)]
    assert problem(states=states).fleet.failed.tolist() == [0, 1, 0]


def test_reversed_status_words_turn_ours_off():
    states = [row | {"status": s} for row, s in zip(STATES, (0, 1, "failed"), strict=True)]
    assert problem(states=states, status={"working": 0, "failed": 1}).fleet.failed.tolist() == [
        0,
        1,
        1,
    ]
    assert only_mistake(problem, states=states, status={"failed": 1}).row == 1


def test_mapped_headings():
    states = [{"ASSET": "x", "unit": "hours", "subsystem": "engine", "age": 1, "state": "Ohio"}]
    assert "looks like 'status'" in only_mistake(problem, PARTS[:1], states).message
    columns = {"unit": ["asset", "other"], "ignore": "state"}
    assert problem(PARTS[:1], states, columns=columns).units == ("x",)
    # An optional column that is mapped is meant to be there.
    assert "'COND'" in only_mistake(problem, columns={"status": "COND"}).message


def test_a_table_that_we_wrote_is_read_whatever_is_mapped():
    states = [state("a", "engine", 1, status="failed", format=1)]
    columns = {"subsystem": "POSITION", "ignore": "status", "max_level": "CAP"}
    assert problem(PARTS[:1], states, columns=columns).fleet.failed.tolist() == [1]
    assert "upgrade" in only_mistake(problem, PARTS[:1], [states[0] | {"format": 4}]).message


def test_values_of_a_subsystem_and_of_a_station():
    parts = [
        part("p", type="X"),
        part("p", type="X", required=2, setup_time=3),
        part("p", type="Y", bays=2),
        part("q", type="Y", setup_time=1),
    ]
    states = [
        state("x", "p", 1, type="X"),
        state("x", "p", 2),
        state("y", "p", type="Y"),
        state("y", "q"),
    ]
    read = problem(parts, states)
    assert read.data.setup_time.tolist() == [[3, 0], [3, 1]]
    assert read.data.bays == (2, 1)
    assert read.fleet.structure.types == (((2, 2),), ((1, 1), (1, 1)))
    parts[2] |= {"setup_time": 0}
    assert problem(parts, states).data.setup_time.tolist() == [[3, 0], [0, 1]]
    unclear = only_mistake(problem, [*parts, part("p", type="Z")], states)
    assert (unclear.row, unclear.column) == (5, "setup_time")
    parts[0] |= {"required": 1, "setup_time": 2, "bays": 1}
    places = [(m.row, m.column) for m in mistakes(problem, parts, states)]
    assert places == [(2, "required"), (2, "setup_time"), (3, "bays")]


def test_pools(mixed):
    def pools(required):
        return mixed.replace(required_units=required).fleet.structure.pools

    assert pools(6) == ((tuple(range(8)), 6),)
    assert pools(None) == ((tuple(range(8)), 8),)
    assert pools({"truck": 0, "tanker": 3, "bus": 0}) == (((0, 1, 2, 3, 4), 0), ((5, 6, 7), 3))
    assert "tanker" in only_mistake(pools, {"truck": 1}).message
    assert "only 3" in only_mistake(pools, {"truck": 1, "tanker": 4}).message
    assert "did you mean 'tanker'" in mistakes(pools, {"truck": 1, "tankr": 1})[0].message


@pytest.mark.parametrize(
    ("states", "row", "column", "words"),
    [
        (STATES[:2], 1, "unit", "missing brakes position 2"),
        ([*STATES, STATES[1]], 4, "position", "duplicate of row 2"),
        ([*STATES[:2], state("a", "brakes", 3)], 3, "position", "1 to 2"),
        ([*STATES[:2], state("a", "brakes")], 3, "position", "1 to 2"),
        ([*STATES[:2], state("a", "brakes", 0)], 3, "position", "above 0"),
        ([*STATES[:2], state("a", "braeks", 2)], 3, "subsystem", "did you mean 'brakes'"),
        ([*STATES[:2], STATES[2] | {"age": None}], 3, "age", "empty"),
        ([*STATES[:2], STATES[2] | {"max_level": 16}], 3, "max_level", "15 or less"),
        ([*STATES[:2], STATES[2] | {"min_level": 3, "max_level": 2}], 3, "min_level", "above"),
        ([STATES[0] | {"type": "X"}, STATES[1] | {"type": "Y"}, STATES[2]], 2, "type", "none in"),
    ],
)
def test_mistakes_in_the_fleet(states, row, column, words):
    mistake = only_mistake(problem, states=states)
    assert (mistake.source, mistake.row, mistake.column) == ("fleet", row, column)
    assert words in mistake.message


@pytest.mark.parametrize(
    ("types", "words"),
    [(("X", "Y"), "one type"), ((None, None), "one of X, Y"), (("X", "Z"), "no type 'Z'")],
)
def test_mistakes_in_a_unit_s_type(types, words):
    parts = [part("p", type="X", count=2), part("p", type="Y", count=2)]
    states = [state("a", "p", n, type=name) for n, name in enumerate(types, 1)]
    assert words in only_mistake(problem, parts, states).message


@pytest.mark.parametrize(
    "cells",
    [
        {"shape": 0},
        {"scale": -1},
        {"count": 1.5},
        {"required": 3},
        {"bays": 0},
        {"fixed_cost": 1e300},
    ],
)
def test_mistakes_in_the_components(cells):
    mistake = only_mistake(problem, [PARTS[0], PARTS[1] | cells])
    assert (mistake.source, mistake.row, mistake.column) == ("components", 2, *cells)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("duration", value) for value in (0, None, "12", True, float("nan"), [1], 10**400)),
        *(("required_units", value) for value in (0, 2, 0.5, {"truck": 1})),
        *(("levels", value) for value in (0, 101, 2.5)),
        ("budget", -1),
        ("max_time", float("inf")),
        ("min_capability", 70),
        ("skip_idle_stations", "no"),
        ("columns", {"ASSETNUM": "unit"}),
        ("columns", ["unit"]),
        ("status", {"working": "x", "failed": "X"}),
        ("decimal", ";"),
        ("encoding", "hex"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_in_the_settings(name, value):
    assert only_mistake(problem, **{name: value}).source == name


def test_settings_and_both_tables_are_reported_together():
    found = mistakes(problem, [PARTS[0] | {"shape": "x"}, PARTS[1]], STATES[1:], required_units=2)
    assert [m.source for m in found] == ["required_units", "components", "fleet"]


@pytest.mark.parametrize(
    ("parts", "units", "words"),
    [
        ([part("p", count=10**12)], 1, "500,000"),
        ([part("p", count=400_000)] * 500, 1, "500,000 components"),
        ([part("p", count=400_000)], 5_000, "500,000"),
        ([part("p")], 5_001, "5,000 units"),
        ([part("p"), *(part(f"s{n}") for n in range(200))], 1, "200 stations"),
    ],
)
def test_limits_are_named_before_memory_is_spent(parts, units, words):
    states = [state(f"u{n}", "p", 1) for n in range(units)]
    tracemalloc.start()
    try:
        message = only_mistake(problem, parts, states).message
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert words in message
    assert peak < 10**7


def test_a_problem_on_the_limits_is_read():
    assert (
        len(problem([part("p")], [state(n, "p") for n in range(5_000)], levels=100).units) == 5_000
    )
    names = [f"s{n}" for n in range(200)]
    assert len(problem([part(s) for s in names], [state("a", s) for s in names]).stations) == 200


def test_replace_changes_only_a_copy(mixed):
    before, ages = facts(mixed), np.arange(48.0)
    changed = mixed.replace(budget=None, max_time=3, duration=7, age=ages, max_level=2)
    expected = {"budget": None, "max_time": 3, "duration": 7, "age": [*ages], "max_level": [2] * 48}
    ages[0] = 99
    assert facts(changed) == before | expected
    assert facts(mixed.replace(fleet=mixed.fleet.replace(scale=5))) == before | {"scale": [5] * 48}
    assert facts(mixed) == before
    with pytest.raises(AttributeError, match="replace"):
        mixed.budget = 1
    with pytest.raises(ValueError, match="read-only"):
        mixed.fleet.age[0] = 1


def test_replace_checks(mixed):
    for name, value in [
        ("age", -1),
        ("age", [1, 2]),
        ("failed", 0.5),
        ("shape", np.nan),
        ("max_level", 7),
        ("budget", -1),
        ("fleet", problem().fleet),
    ]:
        assert only_mistake(mixed.replace, **{name: value}).source == name
    assert only_mistake(mixed.replace, fleet=mixed.fleet.replace(scale=0)).source == "scale"
    assert only_mistake(mixed.replace, min_level=3, max_level=2).source == "min_level"
    with pytest.raises(TypeError, match="budgte"):
        mixed.replace(budgte=1)


@pytest.mark.parametrize(
    ("written", "clear", "value"),
    [("4,100", "4,1", 4.1), ("4,000", "4", 4), ("4,125", "4,1250", 4.125)],
)
def test_the_remedy_for_an_ambiguous_number_works(written, clear, value):
    def age_read(text):
        components = [{"subsystem": "pump", "shape": 2, "scale": 9, "replace_cost": 1}]
        fleet = [{"unit": "A", "subsystem": "pump", "age": text}]
        return jf.Problem(components, fleet, duration=1).fleet.age[0]

    with pytest.raises(jf.InputError, match=f"or {clear} for the other"):
        age_read(written)
    assert age_read(clear) == value
