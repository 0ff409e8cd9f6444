"""Names that look like formulas or markup stay text, from Monday's plan to the replan."""

import csv
import html
import json

import openpyxl
import pytest
from planning.test_people_in_plans import saved

UNITS = "=1+1", "007", "[bold]van[/bold]"
PUMP, TEST = "@SUM(A1)", "<b>test</b>"
ACTION, SPARE, TRADE = "+swap", '=HYPERLINK("x")', "-fitter"
PEOPLE = "=A1", "O'Neil [red]", "<img src=x>"


def tables():
    shift = {"trade": TRADE, "days": "Mon-Fri", "from": "06:00", "to": "14:00"}
    work = {"action": ACTION, "time": 3, "trade": f"{TRADE}; {TRADE}"}
    return {
        "components": [
            {"subsystem": PUMP, "shape": 3, "scale": 500, "life_limit": ""},
            {"subsystem": TEST, "shape": "", "scale": "", "life_limit": 1000},
        ],
        "fleet": [
            {"unit": unit, "subsystem": subsystem, "age": age}
            for unit in UNITS
            for subsystem, age in ((PUMP, 450), (TEST, 950))
        ],
        # The one spare is the cheaper way to renew a pump, so a second is worth ordering.
        "actions": [
            {"subsystem": PUMP, **work, "cost": 10, "spare": SPARE},
            {"subsystem": PUMP, **work, "action": "rebuild", "cost": 40, "spare": ""},
            {"subsystem": TEST, **work, "cost": 5, "spare": ""},
        ],
        "resources": [{"resource": SPARE, "available": 1}],
        "people": [{"person": name, **shift} for name in PEOPLE],
    }


def texts_by_sheet(path):
    """Every cell's value, under the sheet's name. No cell may hold a formula."""
    texts = {}
    for sheet in openpyxl.load_workbook(path):
        cells = [cell for row in sheet.iter_rows() for cell in row]
        assert not [cell.value for cell in cells if cell.data_type == "f"]
        texts[sheet.title] = {cell.value for cell in cells}
    return texts


def check_csv_files_and_report(folder):
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert not {cell[:1] for row in csv.reader(file) for cell in row} & set("=+-@")
    page = (folder / "report.html").read_text("utf-8")
    assert TEST not in page and PEOPLE[2] not in page and html.escape(TEST) in page


@pytest.mark.slow
def test_they_stay_text_in_the_terminal_the_sheets_and_the_report(run, tmp_path):
    folder = saved(tmp_path, tables(), "max_time = 60\nmin_capability = 0.9")
    checked = run("check", folder).stdout
    assert all(name in checked for name in (*UNITS, *PEOPLE, TEST))

    planned = run("plan", folder, "--out", monday := tmp_path / "monday")
    assert planned.returncode == 0 and SPARE in planned.stdout
    check_csv_files_and_report(monday)
    sheets = texts_by_sheet(issued := monday / "option-1-work-order.xlsx")
    assert {*UNITS, PUMP, TEST, ACTION, SPARE} <= sheets["work order"]
    assert SPARE in sheets["to order"] and SPARE in sheets["spares"]
    assert {*UNITS, TEST} <= sheets["due"]
    personal = [texts for name, texts in sheets.items() if "with" in texts]
    assert len(personal) >= 2 and all(texts & {*PEOPLE} and texts & {*UNITS} for texts in personal)

    (plan,) = json.loads((monday / "result.json").read_text("utf-8"))["plans"]
    for work_order in issued, issued.with_suffix(".csv"):
        scored = json.loads(run("evaluate", folder, work_order, "--json").stdout)
        assert (scored["jobs"], scored["broken_limits"]) == (plan["jobs"], [])

    # Nothing was begun in the first hour, so the work that was to start then has to move.
    flags = "--from", issued, "--now", 1, "--out", tmp_path / "later"
    replanned = run("plan", folder, *flags)
    assert replanned.returncode == 0 and any(unit in replanned.stdout for unit in UNITS)
    check_csv_files_and_report(tmp_path / "later")
    changes = texts_by_sheet(tmp_path / "later" / "option-1-work-order.xlsx")["changes"]
    assert changes & {*UNITS} and changes & {PUMP, TEST}
