"""report.html in a real browser."""

import dataclasses
import os
import shutil
from itertools import product

import numpy as np
import odd_depot
import pytest
from odd_depot import LEVELS, PUMP, RADIO, UNITS
from playwright.sync_api import expect, sync_playwright

import jaxfleet as jf
from jaxfleet._core._figures import amount, percent
from jaxfleet.report._page import report_html

NOTHING = np.zeros((6, 3), int)


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a report. Any error, dialog or request for another file fails the test."""
    path, troubles = tmp_path / "report.html", []

    def show(problem, result, **options):
        path.write_bytes(report_html(problem.data, result))
        page = browser.new_page(offline=True, **options)
        for event in "pageerror", "console", "dialog":
            page.on(event, lambda trouble: troubles.append(str(trouble)))
        page.on("request", lambda r: r.url.startswith(path.as_uri()) or troubles.append(r.url))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.locator("#survival li").first.wait_for()
        return page

    yield show
    for context in browser.contexts:
        context.close()
    assert not troubles


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    problem = odd_depot.write_problem(tmp_path_factory.mktemp("depot"))
    return problem, odd_depot.result_for(problem)


def cells(page, rows):
    script = "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
    return page.locator(rows).evaluate_all(script)


def shows(page, name):
    expect(page.locator("#toolbar h2")).to_have_text(name)


def number(text):
    return float(text.replace("\N{MINUS SIGN}", "-").rstrip("%"))


def test_it_opens_with_the_decision_even_without_scripts(show, depot):
    page = show(*depot, java_script_enabled=False)
    idle, *chances = (
        odd_depot.capability(odd_depot.component_survival(levels)) for levels in [NOTHING, *LEVELS]
    )
    expect(page.locator("h1")).to_contain_text(f"capability is {idle:.2%}")
    expect(page.locator("header")).to_contain_text("at least 5 of the 6 units")
    rows = page.locator("#decision .option")
    for row, chance, cost in zip(rows.all(), chances[1:], ["25", "64"], strict=True):
        expect(row.locator(".figure")).to_contain_text([f"{chance:.2%}", cost])
        expect(row).to_contain_text("at most 0.2% above the cheapest possible")
    expect(rows.last).to_be_in_viewport()


def test_a_click_on_the_front_shows_that_plan(show, depot):
    page = show(*depot)
    shows(page, "Option 1")
    expect(page.locator("#front .bound")).to_be_visible()
    page.locator("#front circle.plan").first.click()
    shows(page, "Plan 1")
    rows = cells(page, "#work tbody tr")
    assert rows[0][4] == "worn age 314.1, 19.10% to fail" and rows[1][4].startswith("failed")
    assert [row[:4] + row[6:] for row in rows] == [
        [UNITS[5], RADIO, RADIO, "repair to level 2 of 4", "1", "1", "0", "2"],
        [UNITS[2], PUMP, "-seal #1", "replace", "8", "1", "0", "3"],
    ]
    before, after = (
        odd_depot.unit_survival(odd_depot.component_survival(f)) for f in (NOTHING, LEVELS[0])
    )
    assert cells(page, "#survival li") == [
        [unit, "", f"{a:.2%} → {b:.2%}"] for unit, a, b in zip(UNITS, before, after, strict=True)
    ]
    short, long = (bar.bounding_box() for bar in page.locator("#gantt rect").all()[::-1])
    assert short["width"] / long["width"] == pytest.approx(2 / 3, abs=0.01)
    page.locator("#gantt rect").first.hover()
    expect(page.locator("#tip")).to_contain_text(f"{UNITS[2]} at {PUMP}, bay 1")


def test_the_other_ways_to_choose(show, depot):
    page = show(*depot)
    page.click("#dearer")
    shows(page, "Option 2")
    expect(page.locator("#dearer")).to_be_disabled()
    page.reload()
    shows(page, "Option 2")
    page.select_option("#choice", "1")
    shows(page, "Plan 1")
    page.get_by_role("button", name="No maintenance").press("Enter")
    shows(page, "No maintenance")
    expect(page.locator("#work")).to_contain_text("no work to do")


def test_what_holds_the_fleet_back(show, depot):
    page = show(*depot)
    survival = odd_depot.component_survival(LEVELS[1])
    now = odd_depot.capability(survival)

    def with_survival(place, value):
        changed = survival.copy()
        changed[place] = value
        return odd_depot.capability(changed)

    def per_percent(**change):
        return 1e6 * (odd_depot.capability(odd_depot.component_survival(LEVELS[1], **change)) - now)

    places = sorted(product(range(6), range(3)), key=lambda place: -with_survival(place, 1))
    rows = cells(page, "#weak-components tbody tr")
    for (unit, _, gain, _, birnbaum, older), place in zip(rows[:4], places[:4], strict=True):
        ages = odd_depot.AGES.copy()
        ages[place] *= 1 + 1e-6
        best, worst = with_survival(place, 1), with_survival(place, 0)
        assert unit == UNITS[place[0]]
        assert number(gain) == pytest.approx(100 * (best - now), rel=0.006)
        assert number(birnbaum) == pytest.approx(100 * (best - worst), abs=0.006)
        assert number(older) == pytest.approx(per_percent(ages=ages), rel=0.006)
    longer = page.locator("#weak .note").first.text_content().split()[-2]
    assert number(longer) == pytest.approx(per_percent(duration=50 * (1 + 1e-6)), rel=0.006)


def test_names_stay_text(show, depot):
    page = show(*depot)
    page.select_option("#lanes", "unit")
    expect(page.locator("#gantt .legend")).to_contain_text(PUMP)
    page.fill("#find", "</SCRIPT>")
    assert [row[0] for row in cells(page, "#survival li, #work tbody tr")] == [UNITS[0]] * 2
    assert page.locator("img, #gantt b, #work b, #weak b").count() == 0


def test_no_plan_and_an_interrupted_search(show, depot):
    problem, result = odd_depot.infeasible(depot[0])
    page = show(problem, result)
    expect(page.locator("h1")).to_contain_text("No plan meets the limits")
    expect(page.locator(".alert").first).to_have_text(result.shortfall.message)
    shows(page, "Nearest plan")
    expect(page.locator("#toolbar")).to_contain_text("breaks")
    page = show(depot[0], dataclasses.replace(depot[1], interrupted=True))
    expect(page.locator(".alert").first).to_contain_text("interrupted")


def test_one_plan_that_does_nothing(show, depot):
    plan = jf.evaluate(depot[0], NOTHING.ravel())
    bound = np.array([[0, plan.capability]])
    page = show(depot[0], jf.Result("exact", "optimal", (plan,), (0,), bound))
    expect(page.locator("#front circle.option")).to_be_visible()
    expect(page.locator("#gantt")).to_contain_text("No unit spends time")


def test_the_page_words_figures_as_the_terminal_does(show, depot):
    page = show(*depot)
    source = page.locator("script[type=module]").text_content()
    source = source[source.index("const amount") : source.index("function planInWords")]
    random = np.random.default_rng(0)
    sizes = (10 ** random.uniform(-5, 9, 200)).tolist()
    chances = [p for rare in 10 ** random.uniform(-13, 0, 200) for p in (rare, 1 - rare)]
    script = f"([a, b]) => {{ {source}; return [a.map(amount), b.map(percent)]; }}"
    in_python = [list(map(amount, sizes)), list(map(percent, chances))]
    assert page.evaluate(script, [sizes, chances]) == in_python


@pytest.mark.slow
def test_sixty_plans_for_a_hundred_units(show, cases, tmp_path):
    random = np.random.default_rng(0)
    _, *rows = (cases / "paper" / "fleet.csv").read_text().splitlines()
    vehicle = [row.split(",")[1:4] for row in rows[:18]]
    fleet = [
        {"unit": f"V{u}", "type": kind, "subsystem": name, "position": position, "age": age}
        for u in range(100)
        for (kind, name, position), age in zip(vehicle, random.uniform(150, 350, 18), strict=True)
    ]
    problem = jf.Problem(
        cases / "paper" / "components.csv", fleet, duration=12, required_units=85, levels=15
    )
    levels = random.integers(0, 16, (60, 1800)) * (random.random((60, 1800)) < 0.5)
    plans = [jf.evaluate(problem, row, order=problem.units) for row in levels]
    plans.sort(key=lambda plan: plan.cost)
    page = show(problem, jf.Result("mssa", "heuristic", tuple(plans), (9,), np.zeros((0, 2))))
    assert (tmp_path / "report.html").stat().st_size < 10e6

    jobs, work = int(np.count_nonzero(plans[9].levels)), page.locator("#work tbody tr")
    expect(page.locator("#gantt rect")).to_have_count(len(plans[9].operations))
    expect(page.locator("#survival li")).to_have_count(100)
    expect(work).to_have_count(100)
    page.evaluate(
        "addEventListener('beforeprint', () => "
        "{ window.printed = document.querySelectorAll('#work tbody tr').length; })"
    )
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("window.printed") == jobs
    page.click("#work button")
    expect(work).to_have_count(jobs)

    page.locator("#zoom").fill("4")
    expect(page.locator("#gantt .inside").first).to_have_text("V0")
    page.fill("#find", "v1")
    expect(work).to_have_count(18 - plans[9].levels_by_unit["V1"].count(0))
    for width in 1280, 400:
        page.set_viewport_size({"width": width, "height": 800})
        expect(page.locator("#gantt .wide")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width


AWKWARD = "<img src=x onerror=alert(1)>", "</td><b>bold", "{{ 7 * 7 }}", "W" * 50


@pytest.fixture(scope="module")
def workshop():
    """Awkward names in every table. A spare is short, so that the second unit cannot go."""
    station, action, spare, trade = AWKWARD
    life = {"shape": 2, "scale": 400, "shape_error": 0.2, "scale_error": 0.1, "failure_cost": 9e5}
    work = {"cost": 1_234_567, "time": 2.25, "spare": spare, "trade": trade}
    return jf.Problem(
        [{"subsystem": station, "component": action, **life}],
        [
            {"unit": unit, "subsystem": station, "age": 100, "status": "failed" if n < 2 else "ok"}
            for n, unit in enumerate(UNITS)
        ],
        actions=[{"subsystem": station, "action": action, **work}],
        resources={spare: 1, trade: 40},
        **{"duration": 50, "required_units": 4, "min_capability": 0.7, "missions": 3},
        **{"name": station, "currency": "<b>€", "time_unit": "<b>h"},
    )


def fits_and_stays_text(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.locator("b:text('bold'), b:text('€'), img[src=x]").count() == 0
    page.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=width)
    for cell in page.locator("table.cards td:visible, table.cards a:visible").all():
        box = cell.bounding_box()
        assert 0 <= box["x"] <= box["x"] + box["width"] <= width
        assert cell.evaluate("cell => cell.scrollWidth <= cell.clientWidth + 1")


@pytest.mark.parametrize("width", [390, 1280])
def test_a_workshops_report_at_phone_and_desktop_widths(show, workshop, width):
    station, action, spare, trade = AWKWARD
    page = show(workshop, jf.plan(workshop, plans=1))
    fits_and_stays_text(page, width)
    ((unit, *down),) = cells(page, "#down tbody tr")
    assert unit in UNITS[:2] and down == [station, action, "failed", "no spare", "cannot go"]
    expect(page.locator("#decision .down .bad")).to_contain_text(unit)
    assert cells(page, "#binding tbody tr")[0][:2] == [spare, "1 of 1"]
    assert {tuple(r[:2]) for r in cells(page, "#resources tbody tr")} == {
        (spare, "1"),
        (trade, "2.25"),
    }
    (first, *_) = cells(page, "#work tbody tr")
    assert [first[3], *first[7:9]] == [action, spare, trade]
    expect(page.locator("#finishing .chart svg")).to_be_visible()
    expect(page.locator("#decision")).to_contain_text("<b>€")


@pytest.mark.slow
def test_a_campaigns_report_at_phone_and_desktop_widths(browser, workshop, tmp_path):
    campaign = jf.campaign(workshop, policies={AWKWARD[1]: "run-to-failure"}, futures=100)
    jf.save(workshop, campaign, tmp_path)
    with browser.new_page(offline=True) as page:
        page.goto((tmp_path / "campaign.html").as_uri())
        for width in 390, 1280:
            fits_and_stays_text(page, width)
        (row,) = cells(page, "#policies tbody tr")
        assert row[0] == AWKWARD[1] and row[3] == f"{campaign.policies[0].success:.1%}"
        assert cells(page, "#spares tbody tr")[0][0] == AWKWARD[2]
        expect(page.locator("#missions img")).to_have_count(3)


def test_people_are_shown_by_person_bay_and_unit_with_their_hours_off(show):
    people = [
        {"person": "<b>Early</b>", "trade": "A", "days": "Mon-Fri", "from": "06:00", "to": "14:00"},
        {"person": "Idle", "trade": "B", "days": "Mon-Fri", "from": "10:00", "to": "18:00"},
    ]
    problem = jf.Problem(
        [{"subsystem": "Pump", "shape": 3, "scale": 100}],
        [{"unit": unit, "subsystem": "Pump", "age": 90, "min_level": 1} for unit in "UV"],
        actions=[{"subsystem": "Pump", "action": "Replace", "cost": 5, "time": 5, "trade": "A"}],
        people=people,
        start="2027-01-04T06:00",
        bays=1,
        duration=10,
    )
    jobs = [{"unit": "U", "subsystem": "Pump", "start": 0}]
    plan = jf.evaluate(problem, [1, 1], jobs=jobs)
    page = show(
        problem,
        jf.Result("exact", "heuristic", (plan,), (0,), np.zeros((0, 2))),
        timezone_id="Asia/Tokyo",
    )
    for rows, names in (
        ("person", ["<b>Early</b>", "Idle"]),
        ("bay", ["Bay 1"]),
        ("unit", ["U", "V"]),
    ):
        page.select_option("#lanes", rows)
        expect(page.locator("#gantt .names text")).to_have_text(names)
        expect(page.locator("#gantt .wide rect")).to_have_count(2)
        expect(page.locator("#gantt .off")).to_have_count(len(names))
    cells = page.locator("#work tbody tr").last.locator("td").all_inner_texts()
    assert cells[-5:] == ["<b>Early</b>", "5", "1", "Mon 4 Jan 11:00", "Tue 5 Jan 08:00"]
