"""A problem as one workbook, with every setting and column explained."""

import io
import math
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from jaxfleet.formats.problem._fleet_table import FORMAT_COLUMN, fleet_columns
from jaxfleet.formats.problem._unit_types import component_columns
from jaxfleet.tables._columns import Column, Number, Text
from jaxfleet.tables._reader import read_table
from jaxfleet.tables._writer import HEADING_STYLE

_SETTINGS = {
    "format": "The version of this layout. Leave it as it is.",
    "duration": "Needed. The length of the next mission, in the unit of the ages.",
    "required_units": "How many units must survive the mission. Empty: all. For a number by type, "
    "write a row for each, named like required_units.truck.",
    "budget": "The most that a plan may cost. Empty: no limit.",
    "min_capability": "The least chance, from 0 to 1, that enough units survive. Empty: no limit.",
    "max_time": "The length of the break, in the unit of the repair times. Empty: no limit.",
    "levels": "Level 0 is no work, this level replaces, and those between repair. Empty: 15.",
    "skip_idle_stations": "Whether a unit is spared the set-up of a station where it has no "
    "work. Empty: true.",
}
_COMPONENTS = {
    "type": "The type of unit. May be empty if there is only one.",
    "subsystem": "Needed. A unit works while all its subsystems do. Each is also a station, "
    "visited in this order.",
    "component": "A name for the work order.",
    "count": "How many identical components. Empty: 1.",
    "required": "How many of the subsystem's components must work. Empty: 1.",
    "shape": "Needed. Weibull shape: above 1, the component wears out.",
    "scale": "Needed. Weibull scale: the age by which 63% have failed.",
    "age_exponent": "The higher, the less a partial repair helps. Empty: from the age.",
    "replace_cost": "Needed. The cost of a replacement; a repair costs its level's share.",
    "fixed_cost": "Added for any work. Empty: 0.",
    "restore_cost": "Added for repairing a failed component. Empty: 0.",
    "repair_time": "The time of the fullest repair. Empty: 0.",
    "replace_time": "The time of a replacement. Empty: the repair time.",
    "restore_time": "Added for repairing a failed component. Empty: 0.",
    "setup_time": "Spent once by each unit at this station. Empty: 0.",
    "bays": "How many units the station takes at once. Empty: 1.",
}
_FLEET = {
    "unit": "Needed. The unit's name. It has a row for each of its components.",
    "type": "Its type, as on the components sheet. May be empty if there is only one.",
    "subsystem": "Needed. As on the components sheet.",
    "position": "From 1 within the subsystem. May be empty if there is only one.",
    "age": "Needed. Use since new, in the unit of the scale.",
    "status": "Either working or failed. Empty: working.",
    "min_level": "Work that is mandatory: the lowest level allowed. Empty: 0.",
    "max_level": "The highest level allowed, say with no spare in stock. Empty: any.",
}
_NOTE = {"italic": True, "font_color": "#555555", "text_wrap": True, "valign": "top"}


def explained_workbook(problem_file: Path) -> bytes:
    """The workbook for a sound problem file that names its two tables."""
    document = tomllib.loads(problem_file.read_text(encoding="utf-8"))
    sections = (value for value in document.values() if isinstance(value, dict))
    settings = {"format": document["format"]} | {
        k: v for section in sections for k, v in section.items()
    }
    fleet = [c for c in fleet_columns(settings["levels"], {}, 1) if c is not FORMAT_COLUMN]
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("settings")
        sheet.set_column(0, 0, 24)
        sheet.set_column(1, 1, 12, book.add_format({"align": "left"}))
        sheet.set_column(2, 2, 80, book.add_format(_NOTE))
        sheet.write_row(0, 0, ("setting", "value", "meaning"), book.add_format(HEADING_STYLE))
        for row, (name, meaning) in enumerate(_SETTINGS.items(), 1):
            sheet.write_row(row, 0, (name, settings.get(name), meaning))
        for name, columns, notes in (
            ("components", component_columns(1), _COMPONENTS),
            ("fleet", fleet, _FLEET),
        ):
            _add_table(book, name, problem_file.parent / document[name], columns, notes)
    return file.getvalue()


def _add_table(
    book: Any, name: str, path: Path, columns: Sequence[Column], notes: dict[str, str]
) -> None:
    table, sheet = read_table(path, columns, name), book.add_worksheet(name)
    note, heading = book.add_format(_NOTE), book.add_format(HEADING_STYLE)
    # In a column formatted as text, a name such as 007 stays as it is typed.
    text, number = book.add_format({"num_format": "@"}), book.add_format({"align": "left"})
    sheet.set_row(0, 96)
    sheet.freeze_panes(2, 0)
    for place, column in enumerate(columns):
        sheet.set_column(place, place, 19, number if isinstance(column, Number) else text)
        sheet.write_string(0, place, notes[column.name], note)
        sheet.write_string(1, place, column.name, heading)
        if column.name not in table.headings:
            continue
        cells: list[Any]
        if isinstance(column, Text):
            cells = table.texts[column.name]
        elif isinstance(column, Number):
            cells = [None if math.isnan(x) else x for x in table.numbers[column.name].tolist()]
        else:
            cells = ["failed" if failed else "working" for failed in table.numbers[column.name]]
        sheet.write_column(2, place, cells)
