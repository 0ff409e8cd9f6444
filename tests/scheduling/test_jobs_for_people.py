"""Scheduling a table of jobs, against a checker and an exhaustive search."""

import json
import random
from datetime import datetime

import pytest
from marks import slow_after
from python_calamine import CalamineWorkbook
from roster_oracle import Shop, placed_of, random_jobs, random_people, rows_of

import jaxfleet as jf
from jaxfleet.scheduling.stations._schedule import SchedulingInterrupted
from jaxfleet.tables._writer import csv_bytes

MONDAY = datetime(2027, 1, 4, 6)
ONE = [{"person": "P", "trade": "A"}]
DAY_SHIFT = [{"person": "P", "trade": "A", "days": "Mon-Fri", "from": "06:00", "to": "14:00"}]


def job(name, time=1, trade="A", **others):
    return {
        "job": name,
        "unit": "U",
        "time": time,
        "trade": trade,
        "after": "",
        "pause": "",
    } | others


def written(path, rows):
    path.write_bytes(csv_bytes(list(rows[0]), [list(row.values()) for row in rows]))
    return path


def checked(jobs, people, **settings):
    found = jf.schedule_jobs(jobs, people, **settings)
    shop = Shop(jobs, people, settings.get("bays"), settings.get("start"))
    assert shop.faults(placed_of(found.jobs)) == []
    assert [one.job for one in found.jobs] == [one["job"] for one in jobs]
    assert found.makespan == max(one.end for one in found.jobs) >= found.lower_bound
    return found, shop


@pytest.mark.parametrize("seeds", slow_after(1, [range(16), range(16, 76)]))
def test_tiny_cases_agree_with_exhaustive_search(seeds):
    proven = 0
    for seed in seeds:
        draw = random.Random(seed)
        jobs, people = random_jobs(draw, 5, untidy=seed % 2), random_people(draw, untidy=seed % 2)
        found, shop = checked(jobs, people, bays=1 + seed // 2 % 2)
        assert found.makespan == pytest.approx(shop.shortest()), seed
        assert found.optimal == (found.lower_bound == found.makespan)
        proven += found.optimal
    assert 0 < proven < len(seeds)


def test_people_who_are_all_alike_agree_with_it_too():
    people = [{"person": f"{trade}{n}", "trade": trade} for trade in "AB" for n in range(2)]
    for seed in range(8):
        jobs = random_jobs(random.Random(seed), 5, untidy=seed % 2)
        jobs = [one | {"people_on_unit": ""} for one in jobs]
        found, shop = checked(jobs, people, steps=30)
        assert found.makespan == pytest.approx(shop.shortest()), seed


def test_times_that_are_no_whole_ticks_lose_only_a_moment():
    jobs = [job(f"J{n}", n**0.5) for n in (2, 3, 5)]
    found, _ = checked(jobs, [ONE[0] | {"from": 7**0.5}])
    assert 0 <= found.makespan - sum(n**0.5 for n in (2, 3, 5, 7)) < 1e-5


def test_the_checker_finds_each_fault():
    jobs = [job("a", 9, people_on_unit=1), job("b", 2, after="a", pause="no"), job("c", unit="V")]
    people = [*DAY_SHIFT, {"person": "Q", "trade": "A"}, {"person": "R", "trade": "B"}]
    shop = Shop(jobs, people, 1, MONDAY)
    sound = {"a": (["P"], 0, 25), "b": (["P"], 25, 27), "c": (["P"], 27, 28)}
    assert shop.faults(sound) == []
    for change, fault in [
        ({"c": (["R"], 27, 28)}, "wrong people"),
        ({"a": (["P"], 0, 9)}, "ends at 25"),
        ({"b": (["P"], 31, 49), "c": (["P"], 49, 50)}, "ends at None"),
        ({"b": (["Q"], 20, 22)}, "too soon"),
        ({"b": (["Q"], 20, 22)}, "too many people"),
        ({"c": (["P"], 26, 27)}, "two jobs at once"),
        ({"c": (["Q"], 10, 11)}, "too many units"),
    ]:
        assert fault in str(shop.faults(sound | change))


def large_case(seed, count, people):
    draw, shifts = random.Random(seed), [("06:00", "14:00"), ("13:30", "21:45"), ("22:00", "06:10")]
    staff = [
        {"person": f"P{n}", "trade": ["A", "B", "C", "A; B"][n % 4], "days": "Mon-Sat", "away": ""}
        | dict(zip(("from", "to"), shifts[n % 3], strict=True))
        for n in range(people)
    ]
    staff += [staff[0] | {"days": "2027-01-05", "from": "08:00", "to": "11:00", "away": "yes"}]
    jobs = [
        job(f"J{n}", draw.choice([0, 1 / 3, draw.uniform(0.1, 7)]), unit=f"U{n // 6}")
        | {"trade": draw.choice(["A", "B", "C", "A; B", "A; A; C", "nobody"]), "people_on_unit": 4}
        | {"after": f"J{n - 1}" * (n % 6 > 3), "pause": draw.choice(["yes", "yes", "no"])}
        for n in range(count)
    ]
    return jobs, staff


@pytest.mark.slow
def test_more_jobs_than_the_window_holds_keep_every_rule():
    jobs, people = large_case(0, 400, 40)
    found, _ = checked(jobs, people, bays=7, start=MONDAY, steps=12)
    assert {one.bay for one in found.jobs} == set(range(1, 8))
    assert found.stopped_by == "steps" and not found.optimal
    assert jf.schedule_jobs(jobs, people, bays=7, start=MONDAY, steps=12).jobs == found.jobs


@pytest.mark.slow
def test_units_that_wait_for_each_other_do_not_block_the_bays():
    jobs, people = large_case(0, 400, 40)
    draw = random.Random(0)
    for number in range(12, 400, 5):
        jobs[number]["after"] += f";J{draw.randrange(number - 6)}"
    # These two units must be in together.
    jobs[1]["after"], jobs[7]["after"] = "J6", "J0"
    checked(jobs, people, bays=7, start=MONDAY, steps=2)
    with pytest.raises(jf.InputError, match="give more bays"):
        jf.schedule_jobs(jobs, people, bays=1, start=MONDAY, steps=2)


@pytest.mark.slow
def test_the_largest_table_is_scheduled():
    jobs, people = large_case(1, 20_000, 500)
    found, _ = checked(jobs, people, start=MONDAY, steps=1)
    assert found.makespan < 2 * found.lower_bound
    with pytest.raises(jf.InputError, match="limit of 20,000 jobs"):
        jf.schedule_jobs([*jobs, job("one more")], people, start=MONDAY)


@pytest.mark.slow
def test_a_crew_is_found_that_choosing_trade_by_trade_would_miss():
    trades = {"P": "A; B", "Q": "A; C", "R": "B; C; D", "S": "C; D; E"}
    people = [{"person": person, "trade": own} for person, own in trades.items()]
    crews = "A; B; D; C", "A; A; B; C", "C; C; C; A", "D; E; B; A"
    jobs = [job(crew, trade=crew) for crew in crews]
    assert checked(jobs, people, steps=1)[0].makespan == 4


@pytest.mark.parametrize(
    ("row", "start", "end"),
    [
        ({"days": "Mon-Fri", "from": "06:00", "to": "14:00"}, 0, 26),
        ({"days": "tuesday; Thu", "from": "6", "to": "2:00 PM"}, 24, 74),
        ({"days": "Sun-Mon", "from": "22:00", "to": "07:00"}, 0, 25),
        ({"days": "2027-01-06 to 2027-01-08", "from": "0730", "to": "12.30"}, 49.5, 78.5),
        ({"days": "Wed", "from": "0:00", "to": "24:00"}, 42, 52),
        ({"from": "2027-01-04 08:30", "to": 20}, 2.5, 12.5),
        ({"from": "1,5"}, 1.5, 11.5),
        ({"from": 0.37, "to": 1e9}, 0.37, 10.37),
    ],
)
def test_hours_as_planners_write_them(row, start, end, caplog):
    people = [{"person": "P", "trade": "A"} | row, {"person": "Q", "trade": "B", "to": 1}]
    (one,) = jf.schedule_jobs([job("a", 10)], people, start="2027-01-04T06:00").jobs
    assert (one.start, one.end) == (start, end)
    assert caplog.messages == ["people: no work needs 'B', so there is none for Q."]


@pytest.mark.parametrize(
    ("jobs", "people", "place", "words"),
    [
        (
            [job("a"), job("b", after="d"), job("c", after="b; a"), job("d", after="c")],
            ONE,
            "jobs.csv 3 after",
            "circle: b is after d, which is after c, which is after b",
        ),
        ([job("a", after="a")], ONE, "jobs.csv 2 after", "waits for itself"),
        ([job("brakes"), job("b", after="brakez")], ONE, "jobs.csv 3 after", "did you mean"),
        ([job("a"), job("A")], ONE, "jobs.csv 3 job", "row 2 has"),
        ([job("a", trade="Welder")], ONE, "jobs.csv 2 trade", "nobody has the trade 'Welder'"),
        ([job("a", trade="A; A")], ONE, "jobs.csv 2 trade", "different people"),
        ([job("a", 8), job("b", 8.5, pause="no")], DAY_SHIFT, "jobs.csv 3 pause", "no shift"),
        ([job("a", 5)], [ONE[0] | {"to": 4}], "jobs.csv 2 None", "hours run out before 'a'"),
        ([job("a", 4), job("b", 0, after="a")], [ONE[0] | {"to": 4}], "jobs.csv 3 None", "'b'"),
        ([job("a", 3), job("b", 3)], [ONE[0] | {"to": 4}], "jobs.csv None None", "6 h of 'A'"),
        (
            [job("a", people_on_unit=1), job("b", people_on_unit=2)],
            ONE,
            "jobs.csv 3 people_on_unit",
            "row 2 says 1",
        ),
        (
            [job("a", trade="A; A")],
            [*DAY_SHIFT, DAY_SHIFT[0] | {"person": "Q", "days": "Sun"}],
            "jobs.csv 2 trade",
            "no time at which",
        ),
        ([job("a")], [DAY_SHIFT[0] | {"days": "Mon-Fir"}], "people.csv 2 days", "names no day"),
        ([job("a")], [DAY_SHIFT[0] | {"days": "03/04/2027"}], "people.csv 2 days", "month first"),
        ([job("a")], [DAY_SHIFT[0] | {"to": "25:00"}], "people.csv 2 to", "not a time of day"),
        ([job("a")], [DAY_SHIFT[0] | {"to": "14.5"}], "people.csv 2 to", "not a time of day"),
        ([job("a")], [ONE[0] | {"from": 22, "to": 6}], "people.csv 2 to", "name the days"),
        ([job("a")], [ONE[0] | {"away": "yes"}], "people.csv 2 person", "only ever away"),
        ([job("a")], [ONE[0] | {"person": ""}], "people.csv 2 person", "the cell is empty"),
        ([job("a")], [ONE[0] | {"trade": ""}], "people.csv 2 trade", "has no trade"),
    ],
)
def test_a_mistake_gets_its_file_row_and_remedy(tmp_path, jobs, people, place, words):
    files = written(tmp_path / "jobs.csv", jobs), written(tmp_path / "people.csv", people)
    with pytest.raises(jf.InputError) as error:
        jf.schedule_jobs(*files, start=MONDAY)
    (mistake,) = error.value.mistakes
    assert f"{mistake.source} {mistake.row} {mistake.column}".endswith(place)
    assert words in mistake.message


def test_the_command_prints_and_writes_the_schedule(run, tmp_path):
    names = [
        "=1+1",
        "History",
        "a/b: [the longest name that anyone has]",
        "A/B: [the longest name that anyone had]",
    ]
    people = [DAY_SHIFT[0] | {"person": name} for name in names]
    jobs = [job("@long", 10, "A; A"), job("b", 8, pause="no"), job("c", 7.5, pause="no")]
    written(tmp_path / "jobs.csv", jobs), written(tmp_path / "people.csv", people)
    command = "schedule", "jobs.csv", "--people", "people.csv"
    undated = run(*command, cwd=tmp_path)
    assert undated.returncode == 2 and "give --start" in undated.stderr
    done = run(*command, "--start", "2027-01-04T06:00", "--json", "--out", "out", cwd=tmp_path)
    document = json.loads(done.stdout)
    assert (document["makespan"], document["lower_bound"], document["optimal"]) == (26, 26, True)
    assert Shop(jobs, people, start=MONDAY).faults(placed_of(document["jobs"])) == []
    first = rows_of(tmp_path / "out" / "schedule.csv")[0]
    assert [first[key] for key in ("job", "date", "to")] == [
        "'@long",
        "Mon 2027-01-04",
        "Tue 2027-01-05 08:00",
    ]
    book = CalamineWorkbook.from_path(tmp_path / "out" / "schedule.xlsx")
    days = [
        book.get_sheet_by_name(name, load_merged_cells=False).to_python()[1:]
        for name in book.sheet_names[1:]
    ]
    assert sorted(map(len, days)) == [1, 1, 2, 2]
    assert ["Tue 2027-01-05", "06:00", "08:00", "@long"] in [row[:4] for own in days for row in own]
    assert (tmp_path / "out" / "schedule.png").stat().st_size > 5000
    said = run(*command, "--start", "2027-01-04T06:00", cwd=tmp_path).stdout
    assert "Makespan 26, which is optimal." in said and "Tue 2027-01-05 08:00" in said
    assert run("schedule", "jobs.csv", "--out", "out", cwd=tmp_path).returncode == 2


def test_ctrl_c_keeps_the_best_schedule_so_far():
    def interrupt(phase, done):
        raise KeyboardInterrupt

    draw = random.Random(3)
    jobs, people = random_jobs(draw, 5), random_people(draw)
    with pytest.raises(SchedulingInterrupted) as stop:
        jf.schedule_jobs(jobs, people, bays=1, progress=interrupt)
    (found,) = stop.value.schedules
    assert found.stopped_by == "interrupted"
    assert Shop(jobs, people, 1).faults(placed_of(found.jobs)) == []
