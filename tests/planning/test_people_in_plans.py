"""Problems with people: from their tables to plans, work orders, reports and campaigns."""

import json
import logging
import random
from datetime import datetime
from itertools import product

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from roster_oracle import faults_of_plan, random_people, rows_of, shop_of_plan

import jaxfleet as jf
from jaxfleet.tables._writer import csv_bytes

MONDAY = datetime(2027, 1, 4, 6)
WORKSHOP = {"bays": 2, "people_on_unit": 2, "start": MONDAY}


def garage(units=4):
    """Vans whose test comes after their brakes, with crews, set-ups, and times that are untidy."""
    draw, lives = random.Random(1), {"Brakes": 900, "Engine": 1500, "Test": 700}
    actions = [
        ("Brakes", "Reline", 120, 2.37, 0.5, "Fitter", "", "yes"),
        ("Brakes", "Replace", 300, 3.1, 0, "Fitter; Fitter", "", "yes"),
        ("Engine", "Replace", 900, 9.25, 0, "Fitter; Sparks", "", "yes"),
        ("Test", "Replace", 80, 1 / 3 + 2, 0, "Sparks", "Brakes; Engine", "no"),
    ]
    keys = "subsystem", "action", "cost", "time", "age_factor", "trade", "after", "pause"
    shifts = [
        ("Early", "Fitter", "Mon-Fri", "06:00", "14:00", ""),
        ("Late", "Fitter; Sparks", "Mon-Fri", "09:30", "18:00", ""),
        ("Wires", "Sparks", "Mon; Wed", "08:00", "16:00", ""),
        ("Early", "", "2027-01-05", "06:00", "09:00", "yes"),
    ]
    return {
        "components": [
            {
                "subsystem": name,
                "shape": 2.5,
                "scale": scale,
                "setup_time": 0.25 * (name == "Brakes"),
            }
            for name, scale in lives.items()
        ],
        "fleet": [
            {"unit": f"V{n}", "subsystem": name, "age": round(scale * draw.uniform(0.3, 1.1))}
            | {"status": "failed" if draw.random() < 0.1 else "working"}
            for n in range(units)
            for name, scale in lives.items()
        ],
        "actions": [dict(zip(keys, row, strict=True)) for row in actions],
        "people": [
            dict(zip(("person", "trade", "days", "from", "to", "away"), row, strict=True))
            for row in shifts
        ],
        "units": [
            {"unit": "V1", "arrives": 25, "due": ""},
            {"unit": "V2", "arrives": "", "due": 31},
        ],
    }


def problem_of(tables, **settings):
    return jf.Problem(**tables, **{"duration": 100} | WORKSHOP | settings)


def saved(folder, tables, limits="max_time = 2027-01-06T18:00:00"):
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_bytes(csv_bytes(list(rows[0]), [r.values() for r in rows]))
    (folder / "problem.toml").write_text(
        "format = 3\n"
        + "".join(f'{name} = "{name}.csv"\n' for name in tables)
        + "[mission]\nduration = 100\n[workshop]\nstart = 2027-01-04T06:00:00\nbays = 2\n"
        + f"people_on_unit = 2\n[limits]\n{limits}\n"
    )
    return folder


def tiny(seed):
    draw = random.Random(seed)
    parts = [("U", "S"), ("U", "T"), ("V", "S"), ("V", "T"), ("W", "S"), ("W", "T")]
    late = [{"unit": "W", "arrives": 20}] * (seed % 4 == 1)
    return {
        "components": [{"subsystem": name, "shape": 3, "scale": 500} for name in "ST"],
        "fleet": [
            {
                "unit": unit,
                "subsystem": name,
                "age": draw.randint(100, 600),
                "max_level": int(n < 5),
            }
            for n, (unit, name) in enumerate(parts)
        ],
        "actions": [
            {"subsystem": name, "action": "Replace", "cost": draw.randint(50, 99), "after": after}
            | {"time": round(draw.uniform(1, 4), 2), "trade": draw.choice(["A", "B", "A; B"])}
            | {"pause": draw.choice(["yes", "no"])}
            for name, after in (("S", ""), ("T", "S"))
        ],
        "people": random_people(draw, untidy=True),
        "units": [{"unit": "V", "arrives": draw.randint(0, 3), "due": draw.choice([7, 99])}, *late],
    }


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(1), range(1, 20)])
def test_tiny_fronts_agree_with_exhaustive_search(seeds):
    workshop, left_out = {"bays": 2, "people_on_unit": 2}, 0
    for seed in seeds:
        tables = tiny(seed)
        most = 99 if seed % 3 == 2 else 9
        problem = jf.Problem(**tables, **workshop, duration=50, max_time=9 if most == 9 else None)
        points = []
        for choice in product((0, 1), repeat=5):
            rows = [row for row, level in zip(tables["fleet"], choice, strict=False) if level]
            work = [(row["unit"], row["subsystem"], 1, "Replace") for row in rows]
            if shop_of_plan(work, tables, **workshop).shortest(best=most + 1) <= most + 1e-9:
                levels = np.array([*choice, 0])
                hazard = [
                    ((a + 50) / 500) ** 3 - (a / 500) ** 3 for a in problem.fleet.age * (1 - levels)
                ]
                cost = sum(tables["actions"][n % 2]["cost"] for n in np.flatnonzero(levels))
                points.append((cost, -np.exp(-sum(hazard))))
        left_out += 32 - len(points)
        front = [p for p in sorted(points) if all(q[1] > p[1] for q in points if q < p)]
        result = jf.plan(problem, plans="all")
        np.testing.assert_allclose([(p.cost, -p.capability) for p in result.plans], front, 1e-9)
        for plan in result.plans:
            assert (
                faults_of_plan(plan.jobs, tables, **workshop) == [] and plan.makespan <= most + 1e-9
            )
            assert plan.cost_bound <= plan.cost
    assert left_out


@pytest.fixture(scope="module")
def planned():
    tables = garage(12)
    problem = problem_of(tables, max_time=datetime(2027, 1, 6, 18), required_units=8)
    return tables, problem, jf.plan(problem, plans=12, effort=0.2)


def test_every_plan_is_staffed_in_time(planned):
    tables, problem, result = planned
    assert problem.max_time == 60 and result.solver == "prices" and len(result.plans) > 8
    for plan in result.plans:
        assert faults_of_plan(plan.jobs, tables, **WORKSHOP) == []
        assert len(plan.jobs) == np.count_nonzero(plan.levels) and not plan.operations
        assert plan.makespan == max((job.end for job in plan.jobs), default=0) <= 60
        assert plan.cost_bound <= plan.cost and plan.capability <= plan.capability_bound
    # Cutting the plan for all the hours down to what is in time leaves only 0.85.
    best = result.plans[-1]
    assert best.makespan > 56 and best.capability > 0.92
    assert jf.evaluate(problem, best.levels, jobs=best.jobs).jobs == best.jobs
    assert jf.table(best)["people"][0] == "; ".join(best.jobs[0].people)


def test_a_trade_with_a_row_is_held_to_that_total_too():
    tables = garage()
    levels = np.array([2, 1, 0] * 2 + [0] * 6)
    for amount, broken in ((30.9, False), (30.8, True)):
        problem = problem_of(tables, resources={"Fitter": amount})
        plan = jf.evaluate(
            problem, levels, jobs=[{"unit": "V0", "subsystem": "Engine", "start": 3.5}]
        )
        assert plan.resources == pytest.approx({"Fitter": 2 * (2 * 3.1 + 9.25), "Sparks": 18.5})
        assert ("resources" in plan.broken_limits) == broken


def test_the_outputs_have_names_dates_and_each_persons_days(planned, tmp_path):
    _, problem, result = planned
    jf.save(problem, result, tmp_path)
    assert jf.load_result(tmp_path / "result.json") == result
    assert json.loads((tmp_path / "result.json").read_text())["format"] == 3
    last = len(result.options)
    plan, rows = (
        result.plans[result.options[-1]],
        rows_of(tmp_path / f"option-{last}-work-order.csv"),
    )
    rows = {(row["unit"], row["station"]): row for row in rows if row["people"]}
    assert len(rows) == len(plan.jobs)
    for job in plan.jobs:
        row = rows[job.unit, job.subsystem]
        moment = datetime.strptime(f"{row['date']} {row['from']}", "%a %Y-%m-%d %H:%M")
        assert abs((moment - MONDAY).total_seconds() - 3600 * job.start) <= 30
        assert (row["people"], row["format"]) == ("; ".join(job.people), "3")
    book = CalamineWorkbook.from_path(tmp_path / f"option-{last}-work-order.xlsx")
    _, *days = book.get_sheet_by_name("Late", load_merged_cells=False).to_python()
    hours = sum(
        (datetime.strptime(d[2], "%H:%M") - datetime.strptime(d[1], "%H:%M")).seconds for d in days
    )
    own = [float(row["time"]) for row in rows.values() if "Late" in row["people"]]
    assert hours / 3600 == pytest.approx(sum(own), abs=len(days) / 60)
    with pytest.raises(jf.InputError, match="cannot work"):
        jf.save(problem.replace(bays=1), result, tmp_path)


ORDER = [
    ("V0", "Brakes", "Reline", "Early", "Mon 2027-01-04", "06:00", 0),
    ("V0", "Test", "Replace", "Wires", "Mon 2027-01-04", "09:00", 3),
    ("V2", "Brakes", "Reline", "Late", "Mon 2027-01-04", "09:30", 3.5),
    ("V3", "Brakes", "Reline", "Early", "Mon 2027-01-04", "12:30", 6.5),
]


@pytest.fixture
def evaluate(run, tmp_path):
    """Evaluate that work order, with some cells of some rows changed."""

    def evaluate(changes):
        keys = "unit", "station", "action", "people", "date", "from", "start", "issued"
        rows = [dict(zip(keys, (*row, row[-1]), strict=True)) for row in ORDER]
        rows = [(row | changes.get(n, {})).values() for n, row in enumerate(rows)]
        (saved(tmp_path, garage()) / "order.csv").write_bytes(csv_bytes(keys, rows))
        return run("evaluate", ".", "order.csv", "--json", cwd=tmp_path)

    return evaluate


@pytest.mark.parametrize(
    ("changes", "starts", "clashes"),
    [
        ({}, [0, 3, 3.5, 6.5], []),
        ({3: {"from": "13:00"}}, [0, 3, 3.5, 7], []),
        ({3: {"start": 7.25}}, [0, 3, 3.5, 7.25], []),
        ({3: {"start": "", "people": ""}}, [0, 3, 3.5, 16 / 3], []),
        (
            {3: {"from": "08:00"}},
            [0, 3, 3.5, 2],
            [
                "V3 Brakes at Mon 2027-01-04 08:00, but is on V0 Brakes until Mon 2027-01-04 08:37",
                "3 units are in the workshop: V0, V3, V2",
            ],
        ),
        (
            {2: {"people": "Wires"}},
            [0, 3, 3.5, 6.5],
            ["V2 Brakes needs Fitter, and has Wires", "Wires starts V2"],
        ),
        ({1: {"from": "08:00"}}, [0, 2, 3.5, 6.5], ["comes after V0 Brakes"]),
        ({1: {"from": "15:00"}}, [0, 9, 3.5, 6.5], ["V0 Test may not pause"]),
        ({3: {"date": "2027-01-05", "from": "07:00"}}, [0, 3, 3.5, 25], ["when Early is off"]),
        (
            {2: {"date": "2027-01-05", "from": "12:00"}},
            [0, 3, 30, 6.5],
            ["due at Tue 2027-01-05 13:00"],
        ),
        ({3: {"unit": "V1"}}, [0, 3, 6.5, 3.5], ["before its unit arrives"]),
        (
            {1: {"people": "Wires; Late", "start": 2.5}, 2: {"start": 28}},
            [0, 2.5, 28, 6.5],
            ["needs Sparks", "Late is off", "comes after", "3 people are on V0"],
        ),
    ],
)
def test_edited_people_and_times_are_kept_and_each_clash_is_named(
    evaluate, changes, starts, clashes
):
    done = evaluate(changes)
    plan = json.loads(done.stdout)
    assert [job["start"] for job in plan["jobs"]] == pytest.approx(starts)
    assert len(plan["clashes"]) == len(clashes), plan["clashes"]
    for words, clash in zip(clashes, plan["clashes"], strict=True):
        assert words in clash and f"Clash: {clash}" in done.stderr
    assert plan["broken_limits"] == ["schedule"] * bool(clashes)
    assert bool(faults_of_plan(plan["jobs"], garage(), **WORKSHOP)) == bool(clashes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"people": "Erly"}, "row 2, column people: there is no person 'Erly'; did you mean"),
        ({"from": "07:00", "start": 2}, "make them agree"),
        ({"date": "Tue 2027-01-04"}, "is a Mon"),
        ({"from": ""}, "needs both"),
        ({"start": "08:00"}, "looks like a time of day"),
        ({"from": "05:00"}, "before the workshop's start"),
    ],
)
def test_a_work_order_that_cannot_be_read_is_refused(evaluate, change, words):
    done = evaluate({0: change})
    assert done.returncode == 2 and words in done.stderr


def test_with_only_its_people_given_a_plan_is_placed_without_clashes(planned):
    tables, problem, result = planned
    plan = result.plans[-1]
    jobs = [job._replace(start=None) for job in plan.jobs if job.unit != "V2"]
    again = jf.evaluate(problem, plan.levels * (np.arange(36) // 3 != 2), jobs=jobs)
    assert [job.people for job in again.jobs] == [job.people for job in jobs]
    assert faults_of_plan(again.jobs, tables, **WORKSHOP) == [] and not again.clashes


def test_a_written_work_order_comes_back_unchanged(planned, run, tmp_path):
    tables, problem, result = planned
    jf.save(problem, plan := result.plans[-1], tmp_path / "out")
    for kind in ("csv", "xlsx"):
        done = run(
            "evaluate",
            saved(tmp_path, tables),
            tmp_path / "out" / f"evaluated-work-order.{kind}",
            "--json",
        )
        again = json.loads(done.stdout)
        assert not again["broken_limits"]
        for old, new in zip(plan.jobs, again["jobs"], strict=True):
            assert (list(old.people), old.bay) == (new["people"], new["bay"])
            assert (old.start, old.end) == pytest.approx((new["start"], new["end"]), abs=1e-9)


@pytest.mark.parametrize(
    ("mandatory", "settings", "words"),
    [
        ([0, 0, 1] * 12, {"max_time": 30, "bays": None}, "h of work for 'Sparks', who have"),
        ([0, 1, 0] + [0] * 33, {"max_time": 10}, "V0 Engine cannot end before"),
        ([0] * 6 + [2, 1, 1] + [0] * 27, {}, "V2"),
        (
            [0, 0, 1] * 5 + [0] * 21,
            {"max_time": 10, "bays": 1, "people_on_unit": 2},
            "V1 Test cannot end before Tue",
        ),
    ],
)
def test_mandatory_work_that_cannot_be_staffed_names_what_is_in_the_way(mandatory, settings, words):
    problem = problem_of(garage(12), **settings).replace(min_level=mandatory)
    shortfall = jf.plan(problem, effort=0.05).shortfall
    assert shortfall.proven and words in shortfall.message, shortfall.message


@pytest.mark.slow
def test_the_bays_are_named_when_they_are_too_few():
    tables = garage()
    tables["people"] = [{"person": f"P{n}", "trade": "Fitter; Sparks"} for n in range(8)]
    del tables["units"]
    problem = problem_of(tables, max_time=30, bays=1).replace(min_level=[0, 1, 0] * 4)
    shortfall = jf.plan(problem, effort=0.05).shortfall
    assert (
        "bays" in shortfall.message
        and "A max_time of 37 (Tue 2027-01-05 19:00)" in shortfall.message
    )


def test_a_capability_that_the_hours_cannot_give_names_the_trade(planned):
    _, problem, result = planned
    wanted = (1 + result.plans[-1].capability_bound) / 2
    shortfall = jf.plan(problem.replace(min_capability=wanted), plans=12, effort=0.2).shortfall
    assert "max_time" in shortfall.limits or "schedule" in shortfall.limits
    assert (
        "The best that fits has" in shortfall.message and "The quickest plan" in shortfall.message
    )


@pytest.mark.parametrize(
    ("table", "row", "change", "place", "words"),
    [
        ("actions", 0, {"after": "Test"}, "actions.csv 2 after", "circle: Brakes is after Test"),
        ("actions", 0, {"after": "Engin"}, "actions.csv 2 after", "did you mean 'Engine'"),
        ("actions", 1, {"trade": "Welder"}, "actions.csv 3 trade", "nobody has"),
        ("actions", 2, {"pause": "no"}, "actions.csv 4 pause", "no shift"),
        (
            "actions",
            1,
            {"trade": "Fitter; Fitter; Sparks"},
            "actions.csv 3 trade",
            "people_on_unit",
        ),
        ("units", 0, {"unit": "V9"}, "units.csv 2 unit", "no unit 'V9'"),
        ("units", 0, {"due": "2027-01-04"}, "units.csv 2 due", "before the unit arrives"),
        ("units", 1, {"due": 46392.5}, "units.csv 3 due", "number for a date"),
        ("people", 2, {"person": "Wires; J"}, "people.csv 4 person", "has a ;"),
    ],
)
def test_a_mistake_gets_its_file_row_and_remedy(tmp_path, table, row, change, place, words):
    tables = garage()
    tables[table][row] |= change
    with pytest.raises(jf.InputError) as error:
        jf.load(saved(tmp_path, tables))
    (mistake,) = error.value.mistakes
    assert f"{mistake.source} {mistake.row} {mistake.column}".endswith(place)
    assert words in mistake.message


def test_settings_that_do_not_go_together_are_refused(caplog):
    tables = garage()
    for changes, words in [
        ({"start": None}, "needs the workshop's start"),
        ({"time_unit": "min"}, "shifts are in hours"),
        ({"max_time": "2027-01-03 12:00"}, "before the workshop's start"),
        ({"max_time": 5000}, "182 days"),
        ({"people": None}, "only with people"),
    ]:
        with pytest.raises(jf.InputError, match=words):
            problem_of({}, **tables | changes)
    with caplog.at_level(logging.WARNING):
        assert problem_of(tables).replace(max_time="2027-01-05").max_time == 42
    assert not caplog.records


@pytest.mark.slow
def test_the_depot_is_the_same_as_a_workbook_and_after_a_history(run, tmp_path):
    run("init", "files", "--example", "depot", cwd=tmp_path)
    run("init", "book", "--example", "depot", "--xlsx", cwd=tmp_path)
    run("history", "files/log.csv", "--problem", "files", "--out", "fitted", cwd=tmp_path)
    first, *others = (
        json.loads(run("check", name, "--json", cwd=tmp_path).stdout)
        for name in ("files", "book", "fitted")
    )
    assert [one["hours"] for one in first["people"]] == [16, 16, 14, 16]
    workforce = jf.load(tmp_path / "files").data.workforce
    for name, other in zip(("book", "fitted"), others, strict=True):
        assert all(other[key] == first[key] for key in ("people", "workshop", "max_time"))
        own = jf.load(tmp_path / name).data.workforce
        assert (own.pause == workforce.pause).all() and (own.after != workforce.after).nnz == 0


@pytest.mark.slow
def test_a_campaign_keeps_its_breaks_to_the_hours(tmp_path):
    tables = garage(12)
    problem = problem_of(tables, max_time=12, required_units=6, missions=4, min_capability=0.5)
    eager = {"all": lambda fleet, now: np.array([2, 1, 1] * 12)}
    campaign = jf.campaign(problem, policies=eager, futures=20)
    # In 12 hours the Fitters have 16.5, and so have Sparks. The dearest work that
    # fits is one engine, one set of brakes and three tests.
    unlimited = jf.campaign(problem.replace(max_time=None), policies=eager, futures=20)
    for own, free in zip(
        campaign.policies[0].missions, unlimited.policies[0].missions, strict=True
    ):
        assert 0 < own.cost <= 900 + 300 + 3 * 80 < free.cost
    jf.save(problem, campaign, tmp_path)
    assert jf.load_result(tmp_path / "campaign.json") == campaign
