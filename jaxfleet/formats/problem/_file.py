"""A problem on disk: a TOML file that names its tables, or one workbook."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from jaxfleet._core import MOST_LEVELS, InputError, Mistake, quoted, suggestion
from jaxfleet.formats.problem._parse import NEEDED_TABLES, TABLES, Origin, parse_problem
from jaxfleet.formats.problem._settings import LABELS, MAPPINGS, SECTIONS
from jaxfleet.formats.problem._settings_sheet import read_settings
from jaxfleet.formats.versions import (
    ASK_FOR_FORMAT,
    format_mistake,
    needs_a_format,
    upgraded_sections,
)
from jaxfleet.problem import ProblemData
from jaxfleet.tables import Workbook, decode, is_workbook, other_kind, python_grid, read_bytes

_HOMES = {key: section for section, keys in SECTIONS.items() for key in keys}
_OPTIONAL_TABLES = tuple(name for name in TABLES if name not in NEEDED_TABLES)
_TOP = ("format", *LABELS, *TABLES, *MAPPINGS, *SECTIONS)


@dataclass
class _Given:
    """What a file holds: the arguments of ``Problem``, and where the settings stand."""

    source: str
    arguments: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    mistakes: list[Mistake] = field(default_factory=list)


def read_problem(path: str | PathLike[str], awaits_fit: bool = False) -> tuple[ProblemData, Origin]:
    """Read a TOML file, a workbook, or a folder that holds either.

    One that ``awaits_fit`` may lack ages and lives.
    """
    path = Path(path)
    # A path that cannot be looked at is reported when it is read.
    with suppress(OSError):
        if path.is_dir():
            inside = (path / "problem.toml", path / "problem.xlsx")
            path = next((file for file in inside if file.exists()), inside[0])
    data = read_bytes(path)
    if not data.strip():
        raise InputError(
            Mistake("the file is empty; jaxfleet init writes one to start from", str(path))
        )
    if not is_workbook(data) and path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
        kind = other_kind(data) or ("a web page (HTML)" if data.lstrip()[:1] == b"<" else "")
        if kind or not re.search(rb"(?m)^\s*(components\s*=|\[\[components)", data):
            reason = f"despite its name, this is {kind or 'no workbook'}; save the problem as xlsx"
            raise InputError(Mistake(reason, str(path)))
    given = _from_workbook(data, path) if is_workbook(data) else _from_toml(data, path)
    if needs_a_format(given.arguments):
        given.mistakes.append(Mistake(ASK_FOR_FORMAT, given.source))
        given.arguments["levels"] = MOST_LEVELS  # With this stand-in, no level is a mistake too.
    try:
        problem, origin = parse_problem(given.arguments, awaits_fit)
    except InputError as error:
        # A setting that could not be read is not reported again as missing.
        reported = {(m.source, m.row) for m in given.mistakes if m.row}
        placed = (_placed(mistake, given) for mistake in error.mistakes)
        given.mistakes += [m for m in placed if (m.source, m.row) not in reported]
    if given.mistakes:
        raise InputError(*given.mistakes)
    return problem, origin._replace(paths=(path.resolve(), *origin.paths))


def _placed(mistake: Mistake, given: _Given) -> Mistake:
    """A mistake in an argument of ``Problem``, as one in the file that gave the argument."""
    name = mistake.source or ""
    if name not in (*_HOMES, *LABELS, *MAPPINGS, *_OPTIONAL_TABLES):
        return mistake
    return Mistake(f"{name}: {mistake.message}", given.source, given.rows.get(name))


def _from_workbook(data: bytes, path: Path) -> _Given:
    book = Workbook(data, str(path))
    grids = {}
    for name in ("settings", *NEEDED_TABLES):
        if sheet := book.find(name):
            grids[name] = book.grid(sheet)
    if absent := [name for name in ("settings", *NEEDED_TABLES) if name not in grids]:
        if not any(any(book.grid(sheet).rows) for sheet in book.sheets):
            reason = "the workbook is empty; jaxfleet init --xlsx writes one to start from"
            raise InputError(Mistake(reason, str(path)))
        remedy = "a whole problem has the sheets settings, components and fleet"
        has = ", ".join(map(quoted, book.sheets))
        raise InputError(
            *(Mistake(f"there is no sheet {n!r}, only {has}; {remedy}", str(path)) for n in absent)
        )
    settings = grids.pop("settings")
    arguments, rows, mistakes = read_settings(settings, [*_HOMES, *LABELS])
    for name in _OPTIONAL_TABLES:
        # Without people, a sheet called units is the user's own.
        if (sheet := book.find(name)) and (name != "units" or "people" in grids):
            grids[name] = book.grid(sheet)
    return _Given(settings.source, arguments | grids, rows, mistakes)


def _from_toml(data: bytes, path: Path) -> _Given:
    text, given = decode(data, str(path)), _Given(str(path))
    document = upgraded_sections(_parsed(text, path))
    if reason := format_mistake("problem", document.get("format", 1)):
        raise InputError(Mistake(reason, given.source))

    def line_of(key: str) -> int | None:
        found = re.search(rf"^[ \t\[]*(\w+\.)?\"?{re.escape(key)}\"?[ \t]*[=\].]", text, re.M)
        return text.count("\n", 0, found.start()) + 1 if found else None

    def complain(key: str, message: str) -> None:
        given.mistakes.append(Mistake(message, given.source, line_of(key)))

    def unknown(key: str, place: str, allowed: tuple[str, ...]) -> None:
        if key in _HOMES:
            remedy = f"move it under [{_HOMES[key]}]"
            given.arguments.setdefault(key, (document.get(place) or document)[key])
        elif key in _TOP:
            remedy = "move it to the top of the file, above the first [section]"
        else:
            remedy = suggestion(key, allowed)
        complain(key, f"unknown key {quoted(key)}{f' in [{place}]' if place else ''}; {remedy}")

    for key, value in document.items():
        if key not in _TOP:
            unknown(key, "", _TOP)
        elif key in ("format", *LABELS, *MAPPINGS):
            given.arguments[key] = value
        elif key in SECTIONS and not isinstance(value, dict):
            complain(
                key, f"{key} is a section; write [{key}], with its settings on the lines below"
            )
        elif key in SECTIONS:
            for name in value:
                if name in SECTIONS[key]:
                    given.arguments[name] = value[name]
                else:
                    unknown(name, key, SECTIONS[key])
    given.rows = {key: row for key in (*given.arguments, *TABLES) if (row := line_of(key))}

    for name in (name for name in TABLES if name in document or name in NEEDED_TABLES):
        table = document.get(name)
        if isinstance(table, str) and table.strip():
            # A file written on Windows may have backslashes between folders.
            given.arguments[name] = path.parent / table.strip().replace("\\", "/")
        elif isinstance(table, list) and all(isinstance(row, dict) for row in table):
            given.arguments[name] = python_grid(table, f"{path}, [[{name}]]")
        elif name == "resources" and isinstance(table, dict):
            rows = [{"resource": key, "available": amount} for key, amount in table.items()]
            given.arguments[name] = python_grid(rows, f"{path}, [{name}]")
        else:
            remedy = f'write {name} = "{name}.csv" at the top of the file, or [[{name}]] rows'
            complain(name, f"the {name} table is not given; {remedy}")
    if not all(name in given.arguments for name in NEEDED_TABLES):
        raise InputError(*given.mistakes)
    return given


def _parsed(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = f"this is not valid TOML: {error}"
        place = re.search(r"at line (\d+)", reason)
        row = int(place[1]) if place else None
        line = text.split("\n", row)[row - 1] if row else ""
        if path.suffix.lower() in (".csv", ".tsv"):
            reason = (
                "this is a table; give the problem file that names it (jaxfleet init writes one)"
            )
        elif "\xa0" in line:
            reason += "; the line has a no-break space, so type its spaces again"
        elif "\\" in line:
            reason += "; write / between folders"
        elif re.search(r"=\s*\d+,\d", line):
            reason += "; write numbers here with a decimal point and no commas"
        else:
            reason += '; write name = value, with text in straight "quotes"'
        raise InputError(Mistake(reason, str(path), row)) from None
