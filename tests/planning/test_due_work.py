"""Limits by meter and by date, against brute force and a plain simulation."""

import json
import math
import random
from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from marks import slow_after
from roster_oracle import rows_of

import jaxfleet as jf
from jaxfleet.tables._writer import csv_bytes

START, DAYS, DURATION = date(2027, 1, 4), 7, 100
KINDS = {
    "Belt": {"shape": 2.5, "scale": 900, "life_limit": 650, "usage": 1.3},
    "Hose": {"count": 2, "shape": 2, "scale": 700, "interval_days": 30},
    "Test": {"interval_days": 20},
}
WORK = {
    "Belt": [("Tension", 0.4, 13.7), ("Renew", 0, 61.3)],
    "Hose": [("Renew", 0, 24.9)],
    "Test": [("Do", 0, 35.2)],
}
SETTINGS = {"duration": DURATION, "days": DAYS, "start": START, "required_units": 1}


def tables_of(seed):
    """Two units, of which about half the parts are due, and some have failed."""
    draw, fleet = random.Random(seed), []
    for unit, (name, kind) in product("AB", KINDS.items()):
        for position in range(1, kind.get("count", 1) + 1):
            row = dict.fromkeys(("age", "run", "last_done"), "")
            if "scale" in kind:
                row["age"] = round(draw.uniform(200, 620), 1)
            if "life_limit" in kind and draw.random() < 0.5:
                row["run"] = row["age"] + 150
            if "interval_days" in kind:
                row["last_done"] = str(
                    START - timedelta(kind["interval_days"] - draw.randint(3, 12))
                )
            status = "failed" if draw.random() < 0.15 else "working"
            fleet.append(
                {"unit": unit, "subsystem": name, "position": position, "status": status} | row
            )
    keys = "action", "age_factor", "cost"
    actions = [
        {"subsystem": name, **dict(zip(keys, work, strict=True)), "spare": "" if work[1] else name}
        for name, own in WORK.items()
        for work in own
    ]
    empty = dict.fromkeys(("count", "shape", "scale", "life_limit", "interval_days", "usage"), "")
    components = [{"subsystem": n, **empty, "failure_cost": 40} | kind for n, kind in KINDS.items()]
    return {"components": components, "fleet": fleet, "actions": actions}


def state_of(row):
    since = (START - date.fromisoformat(row["last_done"])).days if row["last_done"] else 0
    age = row["age"] or 0
    return row | {"age": age, "run": row["run"] or age, "since": since}


def is_due(part):
    kind = KINDS[part["subsystem"]]
    runs_to = part["run"] + DURATION * kind.get("usage", 1)
    return runs_to > kind.get("life_limit", math.inf) or (
        part["since"] + DAYS > kind.get("interval_days", math.inf)
    )


def hazard(kind, age):
    return (age / kind["scale"]) ** kind["shape"] if "scale" in kind else 0


def survival(part, level):
    kind, factor = KINDS[part["subsystem"]], WORK[part["subsystem"]][level - 1][1] if level else 1
    if (part["status"] == "failed" and not level) or (is_due(part) and factor):
        return 0
    age = part["age"] * factor
    return math.exp(hazard(kind, age) - hazard(kind, age + DURATION * kind.get("usage", 1)))


def of_units(chances):
    return [
        belt * (1 - (1 - a) * (1 - b)) * test for belt, a, b, test in (chances[:4], chances[4:])
    ]


@pytest.mark.parametrize("seeds", slow_after(1, [range(3), range(3, 25)]))
def test_fronts_agree_with_brute_force(seeds):
    due = 0
    for seed in seeds:
        tables, stock = tables_of(seed), {"Belt": 1 + seed % 2, "Hose": 2, "Test": 2}
        parts, points = list(map(state_of, tables["fleet"])), []
        problem = jf.Problem(**tables, **SETTINGS, resources=stock)
        due += sum(map(is_due, parts))
        plans = list(product(*(range(len(WORK[p["subsystem"]]) + 1) for p in parts)))
        capabilities = []
        for levels in plans:
            one, other = of_units(list(map(survival, parts, levels)))
            capabilities.append(one + other - one * other)
            jobs = [
                (p["subsystem"], WORK[p["subsystem"]][n - 1])
                for p, n in zip(parts, levels, strict=True)
                if n
            ]
            taken = [name for name, work in jobs if not work[1]]
            if all(taken.count(name) <= most for name, most in stock.items()):
                points.append((round(sum(work[2] for _, work in jobs), 6), -capabilities[-1]))
        np.testing.assert_allclose(
            jf.capability(problem.fleet, np.array(plans)), capabilities, atol=1e-5
        )
        front = [min(points)]
        for point in sorted(points):
            front += [point] * (point[1] < front[-1][1] - 1e-12)
        result = jf.plan(problem, plans="all")
        assert result.status == "optimal"
        np.testing.assert_allclose(
            [(p.cost, -p.capability) for p in result.plans], front, 1e-9, 1e-12
        )
        for plan in result.plans:
            down = [c for c, part in enumerate(parts) if not survival(part, plan.levels[c])]
            assert list(plan.left_failed) == down
    assert due > 2 * len(seeds)


def simulated(tables, missions, down_cost, random):
    """One future's planned work, repairs, failures and downtime, and the belts that it takes.

    One belt is on the shelf, and each that is taken comes again two breaks later.
    """
    parts, costs, taken = list(map(state_of, tables["fleet"])), np.zeros(4), []
    for _ in range(missions):
        shelf, belts = 1 - sum(taken[-1:]), 0
        for part in parts:
            failed, work = part["status"] == "failed", WORK[part["subsystem"]][-1]
            if not failed and not is_due(part):
                continue
            if part["subsystem"] == "Belt" and belts == shelf:
                if is_due(part):
                    continue
                work = WORK["Belt"][0]
            costs[int(failed)] += work[2]
            part.update(status="working", age=part["age"] * work[1])
            if not work[1]:
                part.update(run=0, since=0)
                belts += part["subsystem"] == "Belt"
        taken.append(belts)
        chances = [survival(part, 0) for part in parts]
        going = of_units(chances)
        costs[3] += down_cost * going.count(0)
        for place, (part, lasts) in enumerate(zip(parts, chances, strict=True)):
            kind, age = KINDS[part["subsystem"]], part["age"]
            if going[place // 4] and lasts:
                part["age"] += DURATION * kind.get("usage", 1)
                if (luck := random.random()) > lasts:
                    part["age"] = kind["scale"] * (hazard(kind, age) - math.log(luck)) ** (
                        1 / kind["shape"]
                    )
                    part["status"], costs[2] = "failed", costs[2] + 40
            part.update(run=part["run"] + part["age"] - age, since=part["since"] + DAYS)
    return [*costs, sum(taken)]


@pytest.mark.slow
def test_a_campaign_keeps_due_work_and_lead_times_as_a_plain_simulation_does():
    tables, futures, draw = tables_of(1), 1500, random.Random(0)
    shelves = [("Belt", 1, 2), ("Hose", 99, None), ("Test", 99, None)]
    resources = [
        dict(zip(("resource", "available", "lead_time"), row, strict=True)) for row in shelves
    ]
    problem = jf.Problem(**tables, **SETTINGS, resources=resources, missions=14, down_cost=75)
    (ours,) = jf.campaign(problem, policies="run-to-failure", futures=10_000).policies
    plain = np.array([simulated(tables, 14, 75, draw) for _ in range(futures)])
    parts = ours.cost_parts
    figures = [parts.planned, parts.repairs, parts.failures, parts.downtime, ours.spares[0].mean]
    assert (plain.mean(0) > 1).all()
    assert (abs(figures - plain.mean(0)) < 4 * plain.std(0) / futures**0.5).all()
    assert sum(vars(ours.cost_parts).values()) == pytest.approx(ours.cost)
    assert ours.cost_range == pytest.approx(
        np.quantile(plain[:, :4].sum(1), [0.05, 0.95]), rel=0.03
    )
    assert 75 * sum(m.home for m in ours.missions) == pytest.approx(ours.cost_parts.downtime)


def test_a_limit_that_is_met_exactly_is_kept():
    tables = tables_of(0)
    for row in tables["fleet"]:
        days = KINDS[row["subsystem"]].get("interval_days", 0) - DAYS + (row["unit"] == "B")
        row.update(
            status="working",
            run=520 + 0.01 * (row["unit"] == "B"),
            last_done=START - timedelta(max(days, 0)),
        )
    problem = jf.Problem(**tables, **SETTINGS | {"start": "2027-01-04T06:00"})
    assert jf.evaluate(problem, [0] * 8).left_failed == (4, 5, 6, 7)


def saved(folder, tables):
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_bytes(csv_bytes(list(rows[0]), [r.values() for r in rows]))
    dates = "days = 7\n[workshop]\nstart = 2027-01-04\n"
    (folder / "problem.toml").write_text(
        "format = 3\n"
        + "".join(f'{name} = "{name}.csv"\n' for name in tables)
        + f"[mission]\nduration = 100\nrequired_units = 1\n{dates}"
    )
    return folder


def test_the_next_break_starts_from_what_is_left_and_still_owed(run, tmp_path):
    tables = tables_of(0)
    for row in tables["fleet"]:
        row.update(
            status="working", min_level=int(row["subsystem"] == "Hose" and row["position"] == 1)
        )
    tables["fleet"][0].update(age=500, run="")
    tables["fleet"][3]["last_done"], tables["fleet"][7]["last_done"] = "2026-12-17", "2026-12-24"
    tables["resources"] = [{"resource": name, "available": 3, "lead_time": 2} for name in KINDS]
    saved(tmp_path, tables)
    listed = json.loads(run("check", tmp_path, "--json").stdout)["due"]
    tests = [
        (one["unit"], one["now"], one["limit"]) for one in listed if one["subsystem"] == "Test"
    ]
    assert tests == [("A", True, "by 2027-01-06"), ("B", False, "by 2027-01-13")]

    (tmp_path / "plan.json").write_text(json.dumps({"levels": [1, 1, 0, 1, 0, 0, 0, 0]}))
    assert (
        run("evaluate", tmp_path, tmp_path / "plan.json", "--out", tmp_path / "out").returncode == 0
    )
    after = {name: tmp_path / "out" / f"evaluated-{name}.csv" for name in ("fleet", "resources")}
    fleet = rows_of(after["fleet"])
    assert (fleet[0]["age"], fleet[0]["run"]) == ("200", "500")
    assert (fleet[3]["last_done"], fleet[7]["last_done"]) == ("2027-01-04", "2026-12-24")
    later = jf.Problem(**tables | after, **SETTINGS)
    assert later.min_level.tolist() == [0, 0, 0, 0, 0, 1, 0, 0]
    assert later.resources == {"Belt": 3, "Hose": 2, "Test": 2}
    assert later.data.lead_time.tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("cell", "settings", "words"),
    [
        ("", {}, "row 4, column last_done: the cell is empty"),
        ("2027-02-01", {}, "row 4, column last_done: '2027-02-01' is after the start"),
        ("soon", {}, "row 4, column last_done: 'soon' is not a date"),
        ("2026-12-24", {"days": None}, "days: interval_days needs it"),
        ("2026-12-24", {"start": None}, "start: last_done needs it"),
    ],
)
def test_what_a_date_lacks_is_named(cell, settings, words):
    tables = tables_of(0)
    tables["fleet"][3]["last_done"] = cell
    with pytest.raises(jf.InputError, match=words):
        jf.Problem(**tables, **SETTINGS | settings)


LIMITED = "subsystem,shape,scale,replace_cost,{}\nKühler,2,900,5,650\n"
OLD = [{"unit": "A", "subsystem": "Kühler", "age": 600}]


@pytest.mark.parametrize(
    ("heading", "encoding", "settings"),
    [
        ("life_limit", "utf-8", {}),
        ("life_limit", "cp850", {"encoding": "cp850"}),
        ("Grenze", "utf-8", {"columns": {"life_limit": "Grenze"}}),
    ],
)
def test_a_limit_is_read_however_its_file_is_written(tmp_path, heading, encoding, settings):
    (parts := tmp_path / "parts.csv").write_text(LIMITED.format(heading), encoding)
    problem = jf.Problem(parts, OLD, duration=DURATION, **settings)
    assert jf.evaluate(problem, [0]).capability == 0


def test_an_amount_may_be_an_array_of_no_dimensions():
    spares = {"Belt": np.array(2), "Hose": np.array(1), "Test": np.array(3)}
    problem = jf.Problem(**tables_of(0), resources=spares, **SETTINGS)
    assert sorted(problem.data.available.tolist()) == [1, 2, 3]
