"""Problem files and whole-problem workbooks, and the commands that write and check them."""

import json
import shutil
from pathlib import Path

import pytest
from table_files import (
    facts,
    mistakes,
    only_mistake,
    records_of,
    rows_of,
    typed,
    write_ods,
    write_xlsx,
)

import jaxfleet as jf

DEPOT = Path(__file__).parents[2] / "examples" / "depot"
SETTINGS = [
    ["Duration", 40],
    ["required_units.truck", 4],
    ["Required units.tanker", 2],
    ["limits.budget", "45,0"],
    ["min capability", "50%"],
    ["max_time", None],
    ["levels", 6],
    ["skip_idle_stations", "Yes"],
]


@pytest.fixture
def path(cases, tmp_path):
    return shutil.copytree(cases / "mixed", tmp_path / "mixed") / "problem.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marks_and_windows_line_ends(path, encoding):
    clean = facts(jf.load(path))
    path.write_text(path.read_text().replace('"fleet', '".\\\\fleet'), encoding, newline="\r\n")
    assert facts(jf.load(str(path))) == clean


def test_sources_are_the_files_read(path):
    names = "problem.toml", "components.csv", "fleet.csv"
    assert jf.load(path.parent).origin.paths == tuple(path.resolve().with_name(n) for n in names)


def test_inline_rows(path):
    clean = facts(jf.load(path))
    for name in ("components", "fleet"):
        edit(path, f'{name} = "{name}.csv"', "")
        with path.open("a") as file:
            for row in records_of(path.with_name(f"{name}.csv")):
                cells = (f"{k} = {json.dumps(v)}" for k, v in row.items() if v is not None)
                print(f"[[{name}]]", *cells, sep="\n", file=file)
    assert facts(jf.load(path)) == clean
    edit(path, "age = 12000.0", "age = -1")
    assert str(only_mistake(jf.load, path)).startswith(f"{path}, [[fleet]], row 2, column age")


@pytest.mark.parametrize(
    ("old", "new", "row", "words"),
    [
        ("budget", "budgte", 10, "did you mean 'budget'"),
        ("[limits]", "[limts]", 9, "did you mean 'limits'"),
        ("[limits]\nbudget = 45", "budget = 45\n[limits]", 9, "move it under [limits]"),
        ("budget = 45", "budget = -45", 10, "budget: -45 is negative"),
        ("budget = 45", "budget = 45,5", 10, "decimal point"),
        ("truck = 4", "truck = 6", 7, "only 5"),
        ("duration = 40", "", None, "duration: it is missing"),
        ('fleet = "fleet.csv"', "", None, 'fleet = "fleet.csv"'),
        ('"fleet.csv"', '"C:\\data\\fleet.csv"', 3, "write / between folders"),
        ("format = 1", "format = 4\nnovelty = 1", None, "upgrade jaxfleet"),
        ("format = 1", "format = 0", None, "write 1, 2 or 3"),
    ],
)
def test_mistakes_in_the_file(path, old, new, row, words):
    edit(path, old, new)
    mistake = only_mistake(jf.load, path)
    assert (mistake.source, mistake.row) == (str(path), row)
    assert words in mistake.message


def test_a_table_in_place_of_the_problem_file(path):
    assert "this is a table" in only_mistake(jf.load, path.with_name("fleet.csv")).message


def test_a_declared_decimal_mark(path):
    clean = facts(jf.load(path))
    edit(path.with_name("fleet.csv"), "12000", '"12,000"')
    assert "[files]" in only_mistake(jf.load, path).message
    edit(path, "[limits]", '[files]\ndecimal = "."\n[limits]')
    assert facts(jf.load(path)) == clean


def test_an_export_with_its_own_names():
    depot = jf.load(DEPOT / "problem.toml")
    rows = [line.split(";") for line in (DEPOT / "export.csv").read_text().splitlines()[3:]]
    assert depot.units == tuple(dict.fromkeys(row[1] for row in rows))
    assert depot.fleet.age.tolist() == [
        float(r[6].replace(".", "").replace(",", ".")) for r in rows
    ]
    assert depot.fleet.failed.tolist() == [row[7] == "NOT READY" for row in rows]


def workbook(path, settings, write=write_xlsx):
    tables = {
        name.title(): [list(map(typed, row)) for row in rows_of(path.with_name(f"{name}.csv"))]
        for name in ("components", "fleet")
    }
    return write(path.with_name("book"), Settings=settings, **tables)


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
@pytest.mark.parametrize("above", [[], [["Our depot"], [None], ["Setting", "Value"]]])
def test_one_workbook(path, write, above):
    assert facts(jf.load(workbook(path, above + SETTINGS, write))) == facts(jf.load(path))


def test_a_workbook_maps_names_and_keeps_every_digit(path):
    edit(path.with_name("fleet.csv"), "unit", "ASSETNUM")
    edit(path.with_name("fleet.csv"), "failed", "U/S")
    more = [["columns.unit", "ASSETNUM"], ["status.failed", "U/S"], ["max_time", 1.234]]
    problem = jf.load(workbook(path, SETTINGS + more))
    assert (problem.units[0], problem.fleet.failed[1], problem.max_time) == ("T1", 1, 1.234)


def test_mistakes_in_a_workbook(path):
    settings = [["duraton", 1], ["duration", "long"], ["budget", 1], ["budget", 2], ["levels", 101]]
    found = mistakes(jf.load, workbook(path, settings))
    assert sorted(m.row for m in found) == [1, 2, 4, 5]
    assert all(m.source.endswith("sheet Settings") for m in found)
    assert "upgrade" in only_mistake(jf.load, workbook(path, [["format", 4], *SETTINGS])).message
    lacking = write_xlsx(path.with_name("book"), settings=SETTINGS, fleet=[])
    assert "no sheet 'components'" in only_mistake(jf.load, lacking).message


@pytest.mark.parametrize(("flags", "name"), [((), "problem.toml"), (("--xlsx",), "problem.xlsx")])
def test_init_writes_the_paper_s_case_and_never_overwrites(run, cases, tmp_path, flags, name):
    folder = tmp_path / "new" / "case"
    assert run("init", folder, *flags).returncode == 0
    assert facts(jf.load(folder / name)) == facts(jf.load(cases / "paper"))
    for file in folder.iterdir():
        file.unlink()
    (folder / name).write_text("mine")
    again = run("init", folder, *flags)
    assert (again.returncode, name in again.stderr) == (2, True)
    assert {file.name: file.read_text() for file in folder.iterdir()} == {name: "mine"}


def test_check_says_what_it_understood(run):
    said = run("check", DEPOT / "problem.toml").stdout
    for words in ("ASSETNUM as unit", "not used: SITEID", "Truck 4 of 5", "3 failed", "0107"):
        assert words in said
    summary = json.loads(run("check", DEPOT / "problem.toml", "--json").stdout)
    assert (summary["components"], summary["required_units"]) == (51, {"Truck": 4, "Tanker": 2})


def test_check_lists_the_mistakes_of_every_file(run, path):
    edit(path, "budget", "budgte")
    edit(path.with_name("components.csv"), "2.6", "x")
    edit(path.with_name("fleet.csv"), "12000", "old")
    done = run("check", path, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert [line.partition(": ")[0] for line in done.stderr.splitlines()] == [
        f"{path}, row 10",
        f"{path.with_name('components.csv')}, row 2, column shape",
        f"{path.with_name('fleet.csv')}, row 3, column age",
    ]
