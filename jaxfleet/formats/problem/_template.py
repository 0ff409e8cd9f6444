"""A problem as one workbook, with every setting and column explained."""

import io
from pathlib import Path
from typing import Any

import xlsxwriter

from jaxfleet.formats.problem._file import read_problem
from jaxfleet.formats.problem._writer import Columns, draft_of
from jaxfleet.tables import HEADING_STYLE

_SETTINGS = {
    "format": "The version of this layout. Leave it as it is.",
    "name": "What the report is headed with.",
    "currency": "Shown with every cost.",
    "time_unit": "Shown with the times of the work.",
    "age_unit": "Shown with the length of the mission.",
    "duration": "Needed. The length of the next mission, in the unit of the ages.",
    "days": "From the start of this break to the start of the next. Needed with interval_days.",
    "required_units": "How many units must survive the mission. Empty: all. For a number by type, "
    "write a row for each, named like required_units.truck.",
    "budget": "The most that a plan may cost. Empty: no limit.",
    "min_capability": "The least chance, from 0 to 1, that enough units survive. Empty: no limit.",
    "max_time": "The length of the break, in the unit of the repair times. Empty: no limit.",
    "levels": "Level 0 is no work, this level replaces, and those between repair. Not for "
    "parts with actions. Empty: 1.",
    "skip_idle_stations": "Whether a unit is spared the set-up of a station where it has no "
    "work. Empty: true.",
    "missions": "How many missions a campaign has.",
    "down_cost": "What it costs that a unit stays home for one mission. Empty: 0.",
    "lost_cost": "What it costs that a mission is not completed. Empty: 0.",
    "start": "The date and time at which the break starts. Shifts by day and last_done need it.",
    "bays": "How many units can be in the workshop at once. Empty: all.",
    "people_on_unit": "How many people can be on one unit at once. Empty: any number.",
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
    "replace_cost": "Needed without actions. Of a replacement; a repair costs its level's share.",
    "fixed_cost": "Added for any work. Empty: 0.",
    "restore_cost": "Added for repairing a failed component. Empty: 0.",
    "repair_time": "The time of the fullest repair. Empty: 0.",
    "replace_time": "The time of a replacement. Empty: the repair time.",
    "restore_time": "Added for repairing a failed component. Empty: 0.",
    "setup_time": "Spent once by each unit at this station. Empty: 0.",
    "bays": "How many units the station takes at once. Empty: 1.",
    "usage": "It runs this many times the duration. Empty: 1.",
    "spare": "The resource of which a replacement takes 1, if it has no actions.",
    "trade": "The resource that the time of its work is drawn from, if it has no actions.",
    "failure_cost": "What a failure in a mission costs, beside its repair. Empty: 0.",
    "wear_new": "What the wear of a new part reads.",
    "wear_limit": "What that of a worn-out one reads.",
    "replace_at": "The age at which today's practice replaces it.",
    "life_limit": "The most that it may run between renewals. Empty: no limit.",
    "interval_days": "The most days between renewals. With no life, it is a check.",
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
    "usage": "It runs this many times the duration. Empty: 1.",
    "survival": "The chance of lasting the mission with no work. Empty: from the age.",
    "remaining": "Or else its mean remaining life, in the unit of the ages.",
    "remaining_error": "The standard deviation of that. Empty: a fifth of it.",
    "wear": "Or else a reading of its wear, such as millimetres of tread.",
    "run": "What it has run since its renewal. Empty: its age.",
    "last_done": "The date of its last renewal. Needed with interval_days.",
}
_ACTIONS = {
    "subsystem": "Needed. As on the components sheet.",
    "type": "If the row is for one type only.",
    "component": "If it is for components of one name only.",
    "unit": "If it is for one unit only.",
    "position": "If it is for one position only.",
    "action": "Needed. Its name on the work order.",
    "when": "Either working or failed. Empty: any.",
    "cost": "Empty: 0.",
    "time": "Empty: 0.",
    "age_factor": "The age afterwards over the age before. Empty: 0, as new.",
    "survival": "The chance of lasting the mission afterwards. Empty: from the age.",
    "spare": "The resource of which it takes 1.",
    "trade": "The resource that its time is drawn from.",
}
_RESOURCES = {
    "resource": "Needed. A spare, a trade, or anything else that can run out.",
    "available": "Needed. The most that a plan may take.",
    "delivered": "For a stock in a campaign: how much arrives before each later break.",
    "lead_time": "In place of delivered: after this many breaks, what is taken is replaced.",
}
_FOR_PEOPLE = {
    "trade": "One for each person that it needs at once, with ; between them.",
    "after": "Subsystems of the unit whose work must end first, with ; between them.",
    "pause": "Write no if it may not rest while its people are off. Empty: yes.",
}
_PEOPLE = {
    "person": "Needed. A person may have several rows, which add up.",
    "trade": "Needed. One or more, with ; between them.",
    "days": "Such as Mon-Fri, or Mon; Wed, or a date.",
    "from": "With days, a time of day. Without, hours from the start. Empty: always.",
    "to": "With days, one that is not later than from is on the next day.",
    "away": "Write yes if the person does not work then, whatever other rows say.",
}
_UNITS = {
    "unit": "Needed. As on the fleet sheet. Only those that come late or leave early need a row.",
    "arrives": "A date and time, or hours from the start. Empty: at the start.",
    "due": "When its work must have ended. Empty: by max_time.",
}
_TEXTS = (
    *("after", "pause", "person", "days", "from", "to", "away", "arrives", "due", "last_done"),
    "type",
    "subsystem",
    "component",
    "unit",
    "status",
    "action",
    "when",
    "spare",
    "trade",
    "resource",
)
_NOTE = {"italic": True, "font_color": "#555555", "text_wrap": True, "valign": "top"}


def explained_workbook(problem_file: Path) -> bytes:
    """The workbook for a sound problem whose missions are all alike."""
    settings, tables = draft_of(*read_problem(problem_file))
    notes = {"components": _COMPONENTS, "fleet": _FLEET}
    notes |= {"actions": _ACTIONS, "resources": _RESOURCES}
    if "people" in tables:
        notes["components"] = {n: text for n, text in notes["components"].items() if n != "bays"}
        notes |= {"actions": _ACTIONS | _FOR_PEOPLE, "people": _PEOPLE, "units": _UNITS}
    settings["start"] = settings["start"] and f"{settings['start']:%Y-%m-%d %H:%M}"
    rows = []
    for name, meaning in _SETTINGS.items():
        if name in ("bays", "people_on_unit") and "people" not in tables:
            continue
        if isinstance(value := settings.get(name), dict):
            rows += [(f"{name}.{key}", number, meaning) for key, number in value.items()]
        else:
            rows.append((name, value, meaning))
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("settings")
        sheet.set_column(0, 0, 24)
        sheet.set_column(1, 1, 18, book.add_format({"align": "left"}))
        sheet.set_column(2, 2, 80, book.add_format(_NOTE))
        sheet.write_row(0, 0, ("setting", "value", "meaning"), book.add_format(HEADING_STYLE))
        for number, row in enumerate(rows, 1):
            sheet.write_row(number, 0, row)
        for name, its_notes in notes.items():
            _add_table(book, name, tables.get(name, {}), its_notes)
    return file.getvalue()


def _add_table(book: Any, name: str, table: Columns, notes: dict[str, str]) -> None:
    sheet = book.add_worksheet(name)
    note = book.add_format(_NOTE)
    heading = book.add_format(HEADING_STYLE)
    # In a column formatted as text, a name such as 007 stays as it is typed.
    text, number = book.add_format({"num_format": "@"}), book.add_format({"align": "left"})
    sheet.set_row(0, 96)
    sheet.freeze_panes(2, 0)
    for place, (column, meaning) in enumerate(notes.items()):
        sheet.set_column(place, place, 19, text if column in _TEXTS else number)
        sheet.write_string(0, place, meaning, note)
        sheet.write_string(1, place, column, heading)
        sheet.write_column(2, place, table.get(column, []))
