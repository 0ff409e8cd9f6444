"""What a planner does in the tutorial's week that the tutorial does not spell out."""

import csv
import re

import pytest
from doc_pages import ROOT
from planning.test_people_in_plans import problem_of
from replanning.test_replanning import one_bay

import jaxfleet as jf
from jaxfleet.tables._writer import csv_bytes

TURBO = {"unit": "T17", "station": "Turbo", "position": 1, "action": "Replace"}


@pytest.fixture
def week(run, tmp_path):
    assert run("init", "--example", "week", cwd=tmp_path).returncode == 0
    return tmp_path / "week"


def append(path, *lines):
    path.write_text(path.read_text() + "".join(f"{line}\n" for line in lines))


def evaluated(run, week, rows):
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    order = week.parent / "order.csv"
    order.write_bytes(csv_bytes(headings, [map(row.get, headings) for row in rows]))
    return run("evaluate", week, order)


@pytest.mark.slow
def test_the_next_weeks_log_renews_parts_and_gives_checks_no_life(run, week):
    (replaced,) = re.findall(r"^\d+,T13,.*", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.M)
    append(week / "log.csv", replaced, "50446,T02,2026-12-22,719097,Annual test,Replace")
    append(week / "log-of-odometers.csv", "T13,2026-12-27,544916,Reading")
    columns = ("unit=Vehicle", "subsystem=Part group", "event=Job type")
    done = run(
        *("history", week / "log.csv", week / "log-of-odometers.csv", "--after-failure", "replace"),
        *("--problem", week, "--out", week.parent / "fitted"),
        *(word for column in columns for word in ("--column", column)),
    )
    assert done.returncode == 0 and "Starter" in done.stdout and "Annual test" not in done.stdout
    assert re.search("Still marked failed.*T17 Turbo", done.stderr)
    with (week.parent / "fitted" / "fleet.csv").open(encoding="utf-8-sig") as file:
        ages = {(row["unit"], row["subsystem"]): row["age"] for row in csv.DictReader(file)}
    assert float(ages["T13", "Starter"]) == 2500
    assert {age for (_, part), age in ages.items() if part == "Annual test"} == {""}


def test_an_absence_in_the_wrong_year_gets_a_warning(week, caplog):
    append(week / "people.csv", "Mechanic 2,,2026-12-18 to 2026-12-22,,,yes")
    jf.load(week)
    assert not caplog.text
    append(week / "people.csv", "Mechanic 1,,2025-12-23 to 2025-12-25,,,yes")
    jf.load(week)
    assert "not in the 182 days from the start changes nothing: row 11." in caplog.text


def test_a_time_after_the_deadline_gets_a_warning_and_moves_no_job_there(caplog):
    tables, order, settings = one_bay("")
    (plan,) = jf.replan(problem_of(tables, **settings), order, now="2028-01-05T06:00").plans
    assert "it is Wed 2028-01-05 06:00, and the max_time was" in caplog.text
    assert [change.change for change in plan.changes] == ["dropped"]


def test_an_added_job_overrules_the_reason_why_its_part_stays_down(run, week):
    left = TURBO | {"action": "no work", "why": "no spare"}
    done = evaluated(run, week, [left, TURBO | {"position": None}])
    assert done.returncode == 0 and "it takes 1 of 'Turbo', and 0 is available" in done.stdout


@pytest.mark.parametrize("why", ["", "failed"])
def test_a_planners_own_row_with_no_work_is_not_overruled(run, week, why):
    done = evaluated(run, week, [TURBO | {"action": "no work", "why": why}, TURBO])
    assert done.returncode == 2 and "duplicate of row 2" in done.stderr


def test_a_wrong_date_is_one_mistake_and_a_late_end_is_given_by_the_clock(run, week):
    job = TURBO | {"people": "Mechanic 1", "from": "07:00", "who": "me"}
    other = job | {"unit": "T01", "date": "2026-12-21"}
    done = evaluated(run, week, [job | {"date": "Thu 2026-12-23"}, other])
    assert "2026-12-23 is a Wed, not a Thu" in done.stderr and "first gap" not in done.stderr
    done = evaluated(run, week, [job | {"date": "2026-12-28"}])
    assert re.search("ends at Mon 2026-12-28 .*limit of Fri 2026-12-25 15:00", done.stdout)


def test_a_planners_own_headings_are_not_taken_for_slips(run, cases, tmp_path):
    problem = jf.load(cases / "paper")
    order = jf.table(problem, jf.evaluate(problem, problem.min_level + 1))
    headings = "unit", "station", "position", "level"
    rows = [(*row, "Ann", "ok") for row in zip(*map(order.get, headings), strict=True)]
    (tmp_path / "order.csv").write_bytes(csv_bytes((*headings, "who", "stats"), rows))
    done = run("evaluate", cases / "paper", tmp_path / "order.csv")
    assert done.returncode == 0, done.stderr


def test_a_status_that_is_not_known_is_refused(run, week):
    done = evaluated(run, week, [TURBO | {"status": "done."}])
    assert done.returncode == 2 and "did you mean 'done'" in done.stderr
