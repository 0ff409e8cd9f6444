"""A plan as the sheet that goes to the workshop."""

import io
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from jaxfleet.formats._versions import FORMATS
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Plan
from jaxfleet.tables._writer import HEADING_STYLE, csv_bytes


class Line(NamedTuple):
    """One row of a work order. Work that takes no time has no bay, start or end."""

    unit: str
    station: str = ""
    position: int | None = None
    component: str = ""
    level: int = 0
    action: str = "no work"
    cost: float = 0
    bay: int | None = None
    start: float | None = None
    end: float | None = None
    format: int = FORMATS["work order"]


def action_in_words(level: int, levels: int) -> str:
    """What the workshop is to do to a component."""
    if level == 0:
        return "no work"
    return "replace" if level == levels else f"repair to level {level} of {levels}"


def work_order(problem: ProblemData, plan: Plan) -> list[Line]:
    """The rows by workshop order of the units, then station, then position.

    Every unit has a row, so that the rows give the whole order.
    """
    station_number = {name: i for i, name in enumerate(problem.stations)}
    visits: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for i in np.flatnonzero(plan.levels).tolist():
        unit, station = problem.units[problem.unit_of[i]], problem.stations[problem.station_of[i]]
        level = int(plan.levels[i])
        action = action_in_words(level, problem.fleet.levels)
        name, position = problem.component_names[i], int(problem.position[i])
        visits[unit][station].append(
            Line(
                unit, station, position, name, level, action, _tidy(problem.actions.cost[i, level])
            )
        )
    for unit, station, bay, start, end in plan.operations:
        visits[unit][station] = [
            line._replace(bay=int(bay), start=_tidy(start), end=_tidy(end))
            for line in visits[unit][station] or [Line(unit, station)]
        ]
    lines: list[Line] = []
    for unit in plan.order:
        stations = sorted(visits[unit], key=station_number.__getitem__)
        lines += [line for station in stations for line in visits[unit][station]] or [Line(unit)]
    return lines


def work_order_csv(lines: list[Line]) -> bytes:
    """The work order as a CSV file."""
    return csv_bytes(Line._fields, lines)


def work_order_xlsx(lines: list[Line], title: str) -> bytes:
    """The work order as a workbook, laid out for printing under ``title``."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("work order")
        for column, heading in enumerate(Line._fields):
            numeric = heading not in ("unit", "station", "component", "action")
            style = {"align": "right", "indent": 1} if numeric else {"num_format": "@"}
            if heading in ("cost", "start", "end"):
                style["num_format"] = "#,##0.00#"
            cells = [line[column] for line in lines]
            width = 9 if numeric else max(len(str(cell)) for cell in (heading, *cells))
            plain, ruled = book.add_format(style), book.add_format(style | {"top": 1})
            sheet.set_column(column, column, min(width, 45) + 4, plain)
            sheet.write_string(0, column, heading, book.add_format(style | HEADING_STYLE))
            for row, cell in enumerate(cells):
                look = ruled if row and lines[row].unit != lines[row - 1].unit else plain
                # The general write() would turn a name such as =1+1 into a formula.
                if cell is None or cell == "":
                    sheet.write_blank(row + 1, column, None, look)
                elif isinstance(cell, str):
                    sheet.write_string(row + 1, column, cell, look)
                else:
                    sheet.write_number(row + 1, column, cell, look)
        level = Line._fields.index("level")
        hint = "To change the work, change level or action, and empty the other."
        sheet.data_validation(
            1, level, len(lines), level + 1, {"validate": "any", "input_message": hint}
        )
        sheet.ignore_errors({"number_stored_as_text": f"A1:D{len(lines) + 1}"})
        sheet.freeze_panes(1, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header(f"&L{title}&RPage &P of &N")
    return file.getvalue()


def _tidy(value: float) -> float:
    """Without the last digits' noise, as in 0.30000000000000004."""
    return float(f"{value:.12g}")
