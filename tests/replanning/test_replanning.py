"""Replanning from a marked work order, checked by the rules as the oracles have them."""

import json
import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from marks import slow_after
from planning.test_people_in_plans import WORKSHOP, garage, problem_of, saved
from python_calamine import CalamineWorkbook
from roster_oracle import faults_of_plan, rows_of

import jaxfleet as jf
from jaxfleet.tables._writer import csv_bytes

UNITS, DEADLINE = 4, 104


def stocked():
    tables = garage(UNITS) | {"units": [{"unit": "V1", "arrives": 25, "due": ""}]}
    for row in tables["actions"]:
        row["spare"] = row["subsystem"] if row["action"] == "Replace" else ""
    for row in tables["fleet"]:
        row["status"] = "working"
    stock = {"Brakes": 2, "Engine": 2, "Test": 4}
    return tables | {"resources": [{"resource": r, "available": n} for r, n in stock.items()]}


def some_plan(problem, draw):
    """Random work within the limits, in the first gaps of the schedule."""
    top = problem.fleet.index.top
    first_gaps = {"order": problem.units}
    while True:
        levels = [draw.randint(0, most) if draw.random() < 0.8 else 0 for most in top]
        if problem.data.workforce:
            levels[2], first_gaps = (
                1,
                {"jobs": [{"unit": "V0", "subsystem": "Test", "people": ["Wires"]}]},
            )
        if not (plan := jf.evaluate(problem, levels, **first_gaps)).broken_limits:
            return plan


def marked(problem, plan, now, forgotten=()):
    """The work order as it stands at a time, but that some units' work was never begun."""
    columns = jf.table(problem, plan)
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    for row in rows:
        if row["level"] and row["start"] < now and row["unit"] not in forgotten:
            row["status"] = "done" if row["end"] <= now else "started"
    return rows


def by_place(plan):
    return {(job.unit, job.subsystem): job for job in plan.jobs}


def all_plans(result):
    return result.plans or [result.shortfall.nearest]


def rounded(records):
    return [[round(x, 8) if isinstance(x, float) else x for x in one] for one in records]


@pytest.mark.parametrize("seeds", slow_after(1, [range(8), range(8, 45)]))
def test_no_replan_moves_finished_work_overdraws_or_breaks_a_rule(seeds):
    seen = Counter()
    for seed in seeds:
        draw, tables = random.Random(seed), stocked()
        limits = {"max_time": DEADLINE, "budget": 3000, "required_units": 3}
        problem = problem_of(tables, **limits)
        plan, now = some_plan(problem, draw), draw.choice([0, 2.5, 24, 28.37, 48, 51])
        same = jf.replan(problem, order := marked(problem, plan, now), now=now)
        assert [one.changes for one in same.plans] == [()]
        assert rounded(same.plans[0].jobs) == rounded(plan.jobs)

        order = marked(problem, plan, now, forgotten=[f"V{draw.randrange(2 * UNITS)}"])
        begun = {(row["unit"], row["station"]) for row in order if row["status"]}
        busy = "".join(row["people"] for row in order if row["status"] == "started")
        if (ill := draw.choice(["Early", "Late", "Wires"])) not in busy:
            away = {"person": ill, "trade": "", "days": "", "from": now, "to": now + 24}
            tables["people"].append(away | {"away": "yes"})
        (part := draw.choice(tables["fleet"]))["status"] = "failed"
        place = part["unit"], part["subsystem"]
        lost = [r for r in order if (r["unit"], r["station"]) == place and r["status"] == "done"]
        limits["budget"] = draw.choice([3000, plan.cost, 0.8 * plan.cost])
        result = jf.replan(changed := problem_of(tables, **limits), order, now=now)
        old = by_place(plan)
        if lost:
            begun.remove(place)
            del old[place]
        for new in all_plans(result):
            assert len(new.spent) == len(lost)
            jobs = by_place(new)
            assert rounded(jobs[key][:5] + jobs[key][6:] for key in begun) == rounded(
                old[key][:5] + old[key][6:] for key in begun
            )
            assert all(job.start >= now for key, job in jobs.items() if key not in begun)
            taken = Counter(job.subsystem for job in new.jobs if job.action == "Replace")
            taken.update(row["station"] for row in lost if row["action"] == "Replace")
            assert all(taken[row["resource"]] <= row["available"] for row in tables["resources"])
            spent = sum(row["cost"] for row in order if row["status"])
            assert new.cost <= limits["budget"] + 1e-6 or not result.plans
            assert new.makespan <= DEADLINE
            assert bool(result.plans) == (spent <= limits["budget"] + 1e-6)
            differ = {
                key
                for key in old | jobs
                if key not in old
                or key not in jobs
                or rounded([old[key][:5] + old[key][6:]])
                != rounded([jobs[key][:5] + jobs[key][6:]])
            }
            assert {change[:2] for change in new.changes} == differ
            # A unit whose work was done may come back, and begun work waits for nothing new.
            faults = faults_of_plan([job._asdict() for job in new.jobs], tables, **WORKSHOP)
            excused = {f"{unit}/{name}/1: too soon after another" for unit, name in begun}
            excused |= {"a unit changes its bay"} if lost else set()
            assert set(faults) <= excused | {"too many units"}
            to_come = [job for job in new.jobs if job.end > now]
            for job in to_come:
                there = {one.unit for one in to_come if one.start <= job.start + 1e-9}
                there &= {one.unit for one in to_come if one.end > job.start + 1e-9}
                assert len(there) <= WORKSHOP["bays"]
            again = jf.replan(changed, jf.table(changed, new), now=now)
            assert () in [one.changes for one in all_plans(again)]
            seen.update(change.change for change in new.changes)
    assert {"added", "dropped", "moved"} <= seen.keys()


@pytest.mark.slow
def test_at_stations_begun_work_stays_and_the_rest_follows(cases):
    problem, draw = (
        jf.load(cases / "depot").replace(min_capability=None, max_time=30),
        random.Random(0),
    )
    moved = 0
    for _ in range(6):
        plan = jf.evaluate(problem, 0 * problem.min_level, order=problem.units)
        for component in draw.sample(range(len(plan.levels)), 14):
            levels = plan.levels.copy()
            levels[component] = np.flatnonzero(problem.data.actions.allowed[component])[-1]
            more = jf.evaluate(problem, levels, order=problem.units)
            plan = plan if more.broken_limits else more
        now = draw.uniform(0.2, 0.8) * plan.makespan
        (same,) = jf.replan(problem, marked(problem, plan, now), now=now).plans
        assert same.changes == () and rounded(same.operations) == rounded(plan.operations)

        order = marked(problem, plan, now, forgotten=problem.units[:2])
        begun = {(row["unit"], row["station"]) for row in order if row["status"]}
        for new in jf.replan(problem, order, now=now).plans:
            kept = [[one for one in p.operations if one[:2] in begun] for p in (plan, new)]
            assert rounded(kept[0]) == rounded(kept[1]) and new.makespan <= 30
            assert all(one.start >= now for one in new.operations if one[:2] not in begun)
            for a, b in combinations(new.operations, 2):
                if a.unit == b.unit or a[1:3] == b[1:3]:
                    assert a.end <= b.start + 1e-7 or b.end <= a.start + 1e-7
            moved += len(new.changes)
    assert moved


def one_bay(status, failed=(), **settings):
    """A's brakes were done first, and then B came into the only bay."""
    tables = stocked() | {"units": None}
    for row in tables["fleet"]:
        row["status"] = "failed" if (row["unit"], row["subsystem"]) in failed else "working"
    keys = "unit", "station", "action", "people", "start", "status"
    rows = [
        ("V0", "Brakes", "Reline", "Early", 0, "done"),
        ("V1", "Brakes", "Reline", "Early", 6, status),
    ]
    return (
        tables,
        [dict(zip(keys, row, strict=True)) for row in rows],
        {"bays": 1, "max_time": 60} | settings,
    )


def test_a_unit_that_has_left_can_come_back_and_its_new_work_order_is_sound(run, tmp_path):
    tables, order, settings = one_bay("started", failed=[("V0", "Test")])
    problem = problem_of(tables, **settings)
    as_it_was, mended = jf.replan(problem, order, now="2027-01-05T06:00").plans
    assert as_it_was.cannot_go == ("V0",) and not as_it_was.changes
    assert [change[:4] for change in mended.changes] == [("V0", "Test", 1, "added")]
    assert {job.bay for job in mended.jobs} == {1} and (mended.done, mended.started) == ((0,), (3,))

    folder = saved(tmp_path, {name: rows for name, rows in tables.items() if rows})
    toml = folder / "problem.toml"
    toml.write_text(toml.read_text().replace("bays = 2", "bays = 1"))
    (folder / "order.csv").write_bytes(csv_bytes(list(order[0]), [row.values() for row in order]))
    done = run("plan", ".", "--from", "order.csv", "--now", 24, "--out", "new", cwd=folder)
    assert done.returncode == 0 and "Option 2 has 1 change to the work order" in done.stdout
    assert jf.load_result(folder / "new" / "result.json").plans[1] == mended
    book = CalamineWorkbook.from_path(folder / "new" / "option-2-work-order.xlsx")
    assert book.get_sheet_by_name("changes", load_merged_cells=False).to_python()[1][:4] == [
        "V0",
        "Test",
        1,
        "added",
    ]
    rows = rows_of(folder / "new" / "option-2-work-order.csv")
    assert [row["status"] for row in rows[:3]] == ["done", "", "started"]
    for plan in (["new/option-2-work-order.xlsx"], ["new/result.json", "--plan", 2]):
        assert json.loads(run("evaluate", ".", *plan, "--json", cwd=folder).stdout)["clashes"] == []


def test_a_started_job_whose_person_is_ill_is_named_and_a_done_one_keeps_its_end():
    tables, order, settings = one_bay("started")
    away = {"person": "Early", "trade": "", "from": "", "to": "", "away": "yes"}
    tables["people"].append(away | {"days": "2027-01-04 to 2027-01-08"})
    order[0]["end"] = 2.62
    shortfall = jf.replan(problem_of(tables, **settings), order, now=24).shortfall
    assert "V1 Brakes would end at Mon 2027-01-11" in shortfall.message
    order[1]["status"] = ""
    (plan,) = jf.replan(problem_of(tables, **settings), order, now=24).plans
    assert [job[4:] for job in plan.jobs] == [(("Early",), 1, 0, 2.62), (("Late",), 1, 27.5, 30.12)]


@pytest.mark.parametrize(
    ("cells", "end"),
    [
        ({"status": "started", "to": "Tue 11:00"}, 29),
        ({"status": "started", "end": 29.5}, 29.5),
        ({"status": "done", "to": "13:00"}, 7),
        ({"status": "done", "from": "19:00", "to": "Mon 2027-01-04 20:15"}, 14.25),
        ({"status": "done", "from": "19:00"}, 15.62),
    ],
)
def test_a_job_that_has_begun_ends_when_the_foreman_says(cells, end, tmp_path):
    tables, order, settings = one_bay("")
    problem = problem_of(tables, **settings)
    (plan,) = jf.replan(problem, order, now=3).plans
    jf.save(problem, plan, tmp_path)
    rows = rows_of(tmp_path / "evaluated-work-order.csv")
    rows[1] |= cells
    (new,) = jf.replan(problem, rows, now=24).plans
    assert new.jobs[1].end == pytest.approx(end)


def test_a_work_order_with_no_rows_is_one_with_no_work():
    problem = problem_of(stocked(), max_time=60)
    (plan,) = jf.replan(
        problem, {"unit": [], "station": [], "action": [], "people": [], "start": []}, now=1
    ).plans
    assert plan.jobs == () and plan.changes == ()


def test_a_delivery_brings_back_the_unit_that_waited_for_it():
    tables, _, settings = one_bay("", failed=[("V2", "Engine")], required_units=2)
    problem = problem_of(tables, **settings)
    short = problem.replace(resources={"Engine": 0})
    order = jf.table(short, jf.evaluate(short, 0 * short.min_level))
    assert order["why"][0] == "no spare" and len(jf.replan(short, order, now=1).plans) == 1
    assert jf.replan(problem, order, now=1).plans[1].cannot_go == ()


def test_a_higher_capability_is_reached_by_few_changes_or_else_by_the_full_planner(monkeypatch):
    from jaxfleet.replanning._repair import Repairer

    tables, order, settings = one_bay("started", required_units=3, bays=2, min_capability=0.5)
    problem = problem_of(tables, **settings)
    (plan,) = jf.replan(problem, order, now=24).plans
    assert plan.capability >= 0.5 and {change.change for change in plan.changes} == {"added"}
    for component in np.setdiff1d(np.flatnonzero(plan.levels), [0, 3]):
        without = np.where(np.arange(len(plan.levels)) == component, 0, plan.levels)
        assert jf.capability(problem.fleet, without) < 0.5

    monkeypatch.setattr(Repairer, "improved", lambda _, draft, *__, **___: draft)
    (afresh,) = jf.replan(problem, order, now=24).plans
    assert afresh.capability >= 0.5 and afresh.cost <= plan.cost
    assert [job for job in afresh.jobs if job.start < 24] == [
        job for job in plan.jobs if job.start < 24
    ]


@pytest.mark.parametrize(
    ("change", "now", "words"),
    [
        ({"status": "half"}, 24, "row 2, column status: 'half' is not a known job status"),
        ({"start": ""}, 24, "row 2, column start: the work has begun"),
        ({"people": "Nobody"}, 24, "row 2, column people: there is no person 'Nobody'"),
        ({}, "2026-12-01", "now: it is before the workshop's start"),
        ({}, "Wednesday", "now: 'Wednesday' is not clear"),
    ],
)
def test_a_mistake_in_the_marks_is_named(change, now, words):
    tables, order, settings = one_bay("started")
    with pytest.raises(jf.InputError, match=words):
        jf.replan(problem_of(tables, **settings), [order[0], order[1] | change], now=now)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--now", 3], "--now: it needs --from"),
        (["--from", "x.csv"], "--from: it needs --now"),
        (["--from", "x.csv", "--now", 3, "--plans", 5], "--plans: it has no meaning with --from"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(run, cases, flags, words):
    done = run("plan", cases / "depot", *flags)
    assert done.returncode == 2 and words in done.stderr


@pytest.mark.slow
def test_the_full_planner_knows_that_a_begun_job_holds_its_bay(cases):
    folder = cases.parent / "inputs" / "replan-gives-up"
    problem = jf.load(folder)
    plan = jf.replan(problem, folder / "marked.csv", now=11).plans[0]
    assert plan.capability >= 0.9996 and {change.change for change in plan.changes} <= {
        "moved",
        "other people",
    }
    assert not jf.evaluate(problem, plan.levels, jobs=plan.jobs).broken_limits


def test_no_job_is_added_behind_a_begun_one_that_should_follow_it(caplog):
    work = {"action": "Fix", "cost": 5, "time": 2, "trade": "Fitter"}
    problem = jf.Problem(
        [{"subsystem": name, "shape": 2, "scale": 900} for name in ("Pump", "Cover")],
        [
            {"unit": "A", "subsystem": name, "age": 1, "status": "failed"}
            for name in ("Pump", "Cover")
        ],
        actions=[
            work | {"subsystem": "Pump", "after": ""},
            work | {"subsystem": "Cover", "after": "Pump"},
        ],
        people=[{"person": "P", "trade": "Fitter"}],
        duration=10,
    )
    order = [
        {
            "unit": "A",
            "station": "Cover",
            "action": "Fix",
            "people": "P",
            "start": 0,
            "status": "started",
        }
    ]
    for plan in all_plans(jf.replan(problem, order, now=1)):
        assert plan.levels.tolist() == [0, 1]
    assert "A Pump: no work is added" in caplog.text
