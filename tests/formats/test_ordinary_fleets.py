"""Fleet and components tables as people keep them give the right figures, or say why not."""

import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf.table import CoveredTableCell, TableCell
from table_files import facts, mistakes, only_mistake, write_ods, write_xlsx

import jaxfleet as jf
from jaxfleet.formats.work_orders._plan_file import read_plan
from jaxfleet.tables._dialect import Dialect

INPUTS = Path(__file__).parents[1] / "inputs"
PARTS = (
    "subsystem,shape,scale,replace_cost,repair_time\nEngine,2,5000,900,4\nGearbox,3,4000,500,2\n"
)
FLEET = (
    "unit,subsystem,age\nV1,Engine,1234.5\nV1,Gearbox,2100.25\nV2,Engine,3050\nV2,Gearbox,860.75\n"
)
AGES = [1234.5, 2100.25, 3050, 860.75]
ROWS = [line.split(",") for line in FLEET.splitlines()]
ROWS[1:] = [[*row[:2], age] for row, age in zip(ROWS[1:], AGES, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(fleet=FLEET, parts=PARTS, **settings):
        tables = []
        for name, table in (("components.csv", parts), ("fleet.csv", fleet)):
            tables.append(table if isinstance(table, Path) else tmp_path / name)
            if not isinstance(table, Path):
                tables[-1].write_text(table, "utf-8")
        return jf.Problem(*tables, duration=200, required_units=1, **{"levels": 15} | settings)

    return read


READABLE = "blank-unit hours-minutes km-suffix merged-unit meter-difference sep-tilde totals-row"
READABLE += " units-row wide-fleet xls-binary xls-html"


@pytest.mark.parametrize(
    ("name", "capability"),
    [*((name, 0.996294365268864) for name in READABLE.split()), ("merged-status", 0.99925081)],
)
def test_the_right_capability(name, capability):
    plan = jf.evaluate(jf.load(INPUTS / name), [0, 0, 0, 0])
    assert plan.capability == pytest.approx(capability, abs=5e-9)


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("split-thousands", [2, 3, 4], "5 cells"),
        ("uncomputed-formula", [2, 3, 4, 5], "never computed"),
        ("empty-workbook", [None], "the file is empty"),
    ],
)
def test_the_right_refusal(name, rows, words):
    found = mistakes(jf.load, INPUTS / name)
    assert [m.row for m in found] == rows and all(words in m.message for m in found)


def test_a_column_of_mixed_units_of_measure_is_refused():
    assert only_mistake(jf.load, INPUTS / "mixed-meter-units").column == "meter_unit"


FORMS = {
    "subtotals": "unit,subsystem,age\nV1,Engine,1234.5\nV1,Gearbox,2100.25\nV1 together,,3334.75\n"
    "V2,Engine,3050\nV2,Gearbox,860.75\nV2,Alles,3910.75\n,,7245.5\n",
    "pivot": "unit,subsystem,age\nV1,,3334.75\n,Engine,1234.5\n,Gearbox,2100.25\n"
    "V2,,3910.75\n,Engine,3050\n,Gearbox,860.75\nFleet,,7245.5\n",
    "rounded total": FLEET + "Whole fleet,,7246\n",
    "units of measure": FLEET.replace("age\n", "age\n-,-,[h]\n"),
    "a bare unit of measure": FLEET.replace("age\n", "age\n,,hours\n"),
    "headings under a group's": "unit,subsystem,Life\n,,age\n" + FLEET.partition("\n")[2],
    "suffix": "unit;subsystem;age\nV1;Engine;1.234,5h\nV1;Gearbox;2.100,25 hrs\n"
    "V2;Engine;3.050 h\nV2;Gearbox;860,75 Hours\n",
    "clock among plain": FLEET.replace("1234.5", '"1,234:30:00"').replace("860.75", "860h45"),
    "quoted sep": '"sep=:"\n' + FLEET.replace(",", ":"),
    "odometer": "unit,subsystem,Current odometer,Odometer at installation\nV1,Engine,5234.5,4000\n"
    "V1,Gearbox,5234.5,3134.25\nV2,Engine,3050,0\nV2,Gearbox,3050,2189.25\n",
    "wide": "Fleet\nUnit,gearbox (h),Engine age,Total\nV1,2100:15,1234.5,3334.75\n"
    "V2,860.75,3050,3910.75\nBeide,2961,4284.5,7245.5\n",
    "totals by subsystem": FLEET + "Total,Engine,4284.5\nTotal,Gearbox,2961\n",
    "unworded totals by subsystem": FLEET + "Depot,Engine,4284.5\nDepot,Gearbox,2961\n",
    "an average, and a total with no number": FLEET + "Average,,1811.38\nTotal,,\n",
    "outline": FLEET.replace("V1,G", ",G").replace("V2,G", ",G").replace(",E", ",,\n,E"),
    "kinds of value": FLEET.replace("age\n", "age\nID,name,hh:mm\n"),
    "wide in km": "unit,Engine km,Gearbox km\nV1,1234.5,2100.25\nV2,3050,860.75\n",
    "trailing commas": FLEET.replace("5\n", "5,\n").replace("0\n", "0,\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_the_fleet_table(read, form):
    assert facts(read(FORMS[form])) == facts(read())


@pytest.mark.parametrize("total", ["Total,,,1400,6", 'Alles,,,"1,400.00",', "Summe,5,9000,1400,6"])
def test_a_total_under_the_components(read, caplog, total):
    assert facts(read(parts=f"{PARTS}{total}\n")) == facts(read())
    assert "taken for a total, and not used: row 4" in caplog.text


def test_data_that_only_looks_like_a_total_is_kept(read, caplog):
    fleet = "unit,subsystem,age\nA,Sump,100\nB,Sump,200\nC,Sump,300\nTotal 2,Sump,50\nSum,Sump,50\n"
    problem = read(fleet, "subsystem,shape,scale,replace_cost\nSump,2,900,1\n")
    assert problem.fleet.age.tolist() == [100, 200, 300, 50, 50]
    assert len(read("unit,Engine,Gearbox\nV1,1,2\nV2,3,4\nV3,4,6\n").units) == 3
    assert not caplog.text


@pytest.mark.parametrize(
    ("fleet", "row", "column", "words"),
    [
        (FLEET + "Total,,9000\n", 6, None, "looks like a total"),
        (FLEET.replace("5\n", "5 km\n").replace("0\n", "0 mi\n"), 4, "age", "is in mi"),
        (FLEET.replace("5\n", "5 km\n"), 4, "age", "has no unit"),
        (FLEET.replace("3050", "3k"), 4, "age", "not a number"),
        (FLEET.replace("3050", "30:75"), 4, "age", "not a number"),
        (FLEET.replace("3050", "=B2-C2"), 4, "age", "formula"),
        (FLEET.replace("age", "age (km)").replace("3050", "30:30"), 4, "age (km)", "is in h"),
        (FORMS["odometer"].replace(",0\n", ",4000\n"), 4, "Odometer at installation", "above"),
        ("unit,Engine,Gearbox\nV1,1,x\n", 2, "Gearbox", "not a number"),
        ("unit,Engine,Gearbox\nV1,1,\n", 2, "unit", "missing Gearbox"),
        ("unit,Engine,Gearbox,status\nV1,1,2,failed\n", 2, "status", "which component"),
        ("unit,subsystem,age,note\nV1,Engine,1,234\nV1,Gearbox,860\n", 2, "age", "two cells"),
        ("unit,subsystem,age,note\nV1,Engine,12,5,\nV1,Gearbox,860,\n", 2, None, "5 cells"),
        ("unit,Engine,Gearbox,Engine failed\nV1,1,2,yes\n", 2, "Engine failed", "has failed"),
        (FLEET.replace("3050", "3 Mrd"), 4, "age", "not a number"),
        (
            FORMS["odometer"].replace("Current odometer", "hours").replace("Odometer", "km"),
            None,
            "km at installation",
            "one unit",
        ),
        ("<html><frameset></frameset></html>", None, None, "HTML"),
        ("<table><tr><td>unit</td><td>sub", None, None, "cut short"),
        ('<?xml version="1.0"?>\n<Workbook xmlns="x">', None, None, "Excel 2003"),
        ("%PDF-1.7\n", None, None, "PDF"),
    ],
)
def test_what_cannot_be_read_has_its_true_cause(read, fleet, row, column, words):
    mistake = only_mistake(read, fleet)
    assert (mistake.row, mistake.column) == (row, column) and words in mistake.message


def test_every_row_may_be_split_at_its_thousands(read):
    parts = "subsystem,shape,scale,replace_cost,fixed_cost\n"
    parts += "Engine,2,5000,1,900,\nGearbox,3,4000,2,500,\n"
    assert [m.row for m in mistakes(read, parts=parts)] == [2, 3]


def test_columns_that_are_set_against_each_other_share_their_unit(read):
    in_km = FLEET.replace("5\n", "5 km\n").replace("0\n", "0 km\n")
    assert "one unit" in only_mistake(read, in_km, PARTS.replace("000,", "000 h,")).message
    headed = FLEET.replace("age", "age (km)"), PARTS.replace("scale", "scale (h)")
    assert "one unit" in only_mistake(read, *headed).message


def test_a_wide_table_with_types_positions_and_failures(read):
    parts = "type,subsystem,count,shape,scale,replace_cost\nvan,Tyre,2,2,90,1\n,Winch,1,2,90,1\n"
    parts += "cart,Tyre,2,2,90,1\n"
    wide = "unit,type,Tyre 2,Tyre 1,Winch,Tyre 2 status\nA,van,2,1,3,failed\nB,cart,5,4,,\n"
    fleet = read(wide, parts).fleet
    assert (fleet.age.tolist(), fleet.failed.tolist()) == ([1, 2, 3, 4, 5], [0, 1, 0, 0, 0])
    assert "Tyre 1, Tyre 2" in only_mistake(read, "unit,type,Tyre\nB,cart,5\n", parts).message


@pytest.mark.parametrize("heading", ["Gearbox condition", "Status of gearbox"])
def test_a_wide_tables_status_under_other_headings(read, heading):
    assert read(f"unit,Engine,Gearbox,{heading}\nV1,1,2,failed\n").fleet.failed.tolist() == [0, 1]


def test_a_subsystems_name_is_no_unit_of_measure(read):
    parts = PARTS.replace("Gearbox", "Day tank")
    assert read("unit,Engine hours,Day tank\nV1,1,2\n", parts).fleet.age.tolist() == [1, 2]


def test_a_unit_as_old_as_the_two_others_is_kept(read):
    parts = PARTS + "Brakes,2,900,50,1\n"
    rows = [
        f"{unit},{subsystem},{100 * i * j}\n"
        for i, unit in enumerate(("Anna", "Bert", "Carl"), 1)
        for j, subsystem in enumerate(("Engine", "Gearbox", "Brakes"), 1)
    ]
    text = "unit,subsystem,age\n" + "".join(rows)
    assert len(read(text, parts).units) == 3


def test_a_component_with_a_slip_and_one_sum_is_no_total(read):
    fleet = FLEET + "V1,Brakes,1\nV2,Brakes,1\n"
    assert only_mistake(read, fleet, parts=PARTS + "Brakes,2,,700,6\n").column == "scale"


def test_costs_share_their_currency(read):
    parts = "subsystem,shape,scale,replace_cost,fixed_cost\n"
    parts += "Engine,2,5000,900 EUR,4 USD\nGearbox,3,4000,500 EUR,2 USD\n"
    assert "one unit" in only_mistake(read, parts=parts).message


def test_a_unit_that_is_named_like_a_unit_of_measure_keeps_its_place(read, tmp_path):
    problem = read(FLEET.replace("V2", "H"))
    (tmp_path / "order.csv").write_text("unit,station,level\nH,,\nV1,Engine,15\n")
    assert read_plan(problem.data, tmp_path / "order.csv", Dialect())[1] == ["H", "V1"]


def test_meters_are_passed_over_beside_an_age(read):
    both = FLEET.replace("\n", ",9,1\n").replace("age,9,1", "age,meter_now,meter_at_install")
    assert read(both).fleet.age.tolist() == AGES


MERGED_PARTS = [
    ["Parts list", None, None, None, None, None, None],
    ["subsystem", "shape", "scale", "replace_cost", "fixed_cost", "repair_time", "replace_time"],
    ["Engine", 2, 5000, 900, 50, 4, 1],
    ["Gearbox", 3, 4000, 500, None, 2, None],
]
MERGES = [(0, 0, 0, 6), (2, 3, 4, 4), (3, 3, 5, 6)]


def merged_xlsx(path):
    book = openpyxl.load_workbook(write_xlsx(path.with_suffix(".xlsx"), Data=MERGED_PARTS))
    for top, bottom, left, right in MERGES:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def merged_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for row, cells in enumerate(MERGED_PARTS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    for top, bottom, left, right in MERGES:
        sheet.write_merge(top, bottom, left, right, MERGED_PARTS[top][left])
    book.save(path)


def merged_ods(path):
    rows = [[CoveredTableCell() if c is None else c for c in row] for row in MERGED_PARTS]
    rows[2][4] = TableCell(valuetype="float", value=50, numberrowsspanned=2)
    rows[3][5] = TableCell(valuetype="float", value=2, numbercolumnsspanned=2)
    write_ods(path, Data=rows)


def merged_html(path):
    header = "".join(f"<th>{heading}</th>" for heading in MERGED_PARTS[1])
    path.write_text(
        f"<html><table><tr><td colspan=7>Parts list<tr>{header}"
        "<tr><td>Engine<td>2<td>5000<td>900<td rowspan=2><b>50</b><td>4<td>1"
        "<tr><td>Gearbox&nbsp;<td>3<td>4000<td>500<td colspan=2>2</table></html>"
    )


@pytest.mark.parametrize("write", [merged_xlsx, merged_xls, merged_ods, merged_html])
def test_a_merged_value_holds_for_all_its_cells(read, tmp_path, write):
    write(tmp_path / "parts")
    fleet = read(parts=tmp_path / "parts").fleet
    assert (fleet.fixed_cost.tolist(), fleet.replace_time.tolist()) == ([50] * 4, [1, 2, 1, 2])


def test_a_heading_merged_across_is_one_heading(read, tmp_path):
    book = openpyxl.load_workbook(write_xlsx(tmp_path / "fleet.xlsx", Data=ROWS))
    for row in range(1, 6):
        book.active.merge_cells(f"C{row}:D{row}")
    book.active["E1"] = "remarks"
    book.save(tmp_path / "fleet.xlsx")
    assert read(tmp_path / "fleet.xlsx").fleet.age.tolist() == AGES


def xls_of(path, ages, layout="General"):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, (cells, age) in enumerate(zip(ROWS, ["age", *ages], strict=True)):
        for column, cell in enumerate([*cells[:2], age]):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str=layout))
    book.save(path)
    return path


def test_hours_and_minutes_in_cells(read, tmp_path):
    def table(cell):
        return [ROWS[0], *([*row[:2], cell(row[2])] for row in ROWS[1:])]

    def ods_time(hours):
        return TableCell(
            valuetype="time", timevalue=f"PT{hours // 1:.0f}H{hours % 1 * 60:02.0f}M00S"
        )

    for path in (
        write_xlsx(tmp_path / "a.xlsx", Data=table(lambda age: datetime.timedelta(hours=age))),
        write_ods(tmp_path / "a.ods", Data=table(ods_time)),
        xls_of(tmp_path / "a.xls", np.divide(AGES, 24), "[h]:mm"),
    ):
        assert read(path).fleet.age.tolist() == AGES


def test_formulas_that_nothing_computed(read, tmp_path):
    def book_with(*values):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate(ROWS):
                sheet.write_row(row, 0, [*cells, "max_level" * (not row)])
            for row, value in enumerate(values, 1):
                sheet.write_formula(row, 3, "=1+2", None, value)
        return tmp_path / "a.xlsx"

    zero = TableCell(formula="of:=1+2", valuetype="float", value=0)
    for path in (
        book_with(0),
        write_ods(tmp_path / "a.ods", Data=[ROWS[0], ["V1", "Engine", zero], *ROWS[2:]]),
        xls_of(tmp_path / "a.xls", [xlwt.Formula("1+2"), *AGES[1:]]),
    ):
        assert "never computed" in only_mistake(read, path).message
    assert read(book_with(3, 2)).max_level.tolist() == [3, 2, 15, 15]
    doubt = only_mistake(read, book_with(3, 0))
    assert doubt.row == 3 and "never computed" in doubt.message


def test_a_workbook_that_is_empty_or_cut_short(read, tmp_path):
    empty = write_xlsx(tmp_path / "empty.xlsx", Sheet1=[], Sheet2=[])
    assert "workbook is empty" in only_mistake(read, empty).message
    assert "workbook is empty" in only_mistake(jf.load, empty).message
    empty.write_bytes(empty.read_bytes()[:-300])
    assert "cut short" in only_mistake(read, empty).message
    empty.write_text("<html></html>")
    assert "HTML" in only_mistake(jf.load, empty).message


def test_a_result_that_is_cut_short(run, cases, tmp_path):
    whole = (cases.parent / "format_1" / "optimal.json").read_text()
    for end in range(1, 400):
        (tmp_path / "result.json").write_text(whole[:end])
        assert "cut short" in only_mistake(jf.load_result, tmp_path / "result.json").message
    done = run("evaluate", cases / "paper", tmp_path / "result.json", "--plan", 1)
    assert done.returncode == 2 and "cut short" in done.stderr


def test_plan_names_unused_columns_also_in_the_report(run, tmp_path):
    (tmp_path / "components.csv").write_text(PARTS)
    (tmp_path / "fleet.csv").write_text(
        FLEET.replace("\n", ",x,y\n").replace("x,y", "Depot,Bin", 1)
    )
    settings = (INPUTS / "blank-unit" / "problem.toml").read_text() + '[columns]\nignore = "Bin"\n'
    (tmp_path / "problem.toml").write_text(settings)
    done = run("plan", tmp_path, "--json", "--out", tmp_path / "out")
    assert json.loads(done.stdout)["plans"] and "columns not used: Depot." in done.stderr
    assert "columns not used: Depot." in (tmp_path / "out" / "report.html").read_text()
