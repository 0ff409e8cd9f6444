"""The package as it is shipped."""

import ast
import os
import re
import shlex
import subprocess
import sys
import zipfile
from operator import itemgetter
from pathlib import Path

import openpyxl
import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_tutorial_runs_from_a_wheel_in_an_empty_folder(tmp_path, cache):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    (folder := tmp_path / "empty").mkdir()

    def python(*arguments):
        environment = {
            **os.environ,
            "PYTHONPATH": str(tmp_path / "site"),
            "JAXFLEET_CACHE": str(cache),
        }
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=folder, env=environment, text=True
        )

    assert python("-c", "import jaxfleet; print(jaxfleet.__file__)").startswith(str(tmp_path))
    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8").replace("\\\n", "")
    printed = ""
    for command in re.findall(r"^jaxfleet .*", tutorial, re.M):
        if "--from" in command:
            make_wednesdays_edits(folder, re.search(r"^Mechanic 1,.*", tutorial, re.M)[0])
        printed += python("-m", *shlex.split(command))
    for shown in re.findall(r"```text\n(Unit .*)", tutorial):
        assert " ".join(shown.split()) in " ".join(printed.split())
    assert re.search(r"Recommended: \d+ jobs(.*\n){3}\nTotal cost +EUR", printed)
    assert "Cannot go: T17" in printed and re.search(r"T13 +Starter +added", printed)
    for name in re.findall(r"`((?:fitted|monday|issued|wednesday)/\S+)`", tutorial):
        assert (folder / name).stat().st_size > 200
    marked, new = (
        [row for row in rows_of_workbook(folder / name) if row["status"]]
        for name in ("marked.xlsx", "wednesday/recommended-work-order.xlsx")
    )
    facts = itemgetter("unit", "station", "action", "people", "start", "end", "status")
    assert len(marked) > 20 and sorted(map(facts, marked)) == sorted(map(facts, new))


def rows_of_workbook(path):
    headings, *rows = openpyxl.load_workbook(path).active.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def make_wednesdays_edits(folder, absence):
    book = openpyxl.load_workbook(issued := folder / "issued" / "evaluated-work-order.xlsx")
    for number, row in enumerate(rows_of_workbook(issued), 2):
        if row["level"] and row["start"] < 48:
            status = "done" if row["end"] <= 48 else "started" * (row["people"] != "Mechanic 1")
            book.active.cell(number, list(row).index("status") + 1, status)
    book.save(folder / "marked.xlsx")
    fleet, people = folder / "fitted" / "fleet.csv", folder / "fitted" / "people.csv"
    fleet.write_text(re.sub(r"(T13,\w+,Starter,.*)working", r"\1failed", fleet.read_text()))
    people.write_text(f"{people.read_text()}{absence}\n")


def test_a_package_is_used_through_its_init():
    """No module imports a private module of another folder."""
    reaching_in = []
    for path in (ROOT / "jaxfleet").rglob("*.py"):
        own = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
            else:
                names = (alias.name for alias in node.names) if isinstance(node, ast.Import) else ()
            for name in names:
                private = re.match(r"(jaxfleet(?:\._core|\.[a-z]\w*)*)\._(?!core\b|_)", name)
                if private and private[1] != own:
                    reaching_in.append((path.name, name))
    assert not reaching_in
