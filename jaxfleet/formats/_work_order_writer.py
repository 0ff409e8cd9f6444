"""A plan as the sheets that go to the workshop and the stores."""

import io
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfleet.formats._versions import FORMATS
from jaxfleet.model._action_index import SPARE, TRADE
from jaxfleet.planning._units import left_down
from jaxfleet.problem._data import NO_WORK, ProblemData
from jaxfleet.problem._result import Plan
from jaxfleet.tables._writer import HEADING_STYLE, Cell, csv_bytes, tidy

_TEXTS = ("unit", "station", "component", "action", "spare", "trade", "note", "for units")
_OF_FORMAT_2 = ("spare", "trade", "time")
_WIDEST = 45  # characters of a column
_LONGEST_TITLE = 115  # A page's header holds 255 characters, and an & takes two.


class Line(NamedTuple):
    """One row of a work order. Work that takes no time has no bay, start or end."""

    unit: str
    station: str = ""
    position: int | None = None
    component: str = ""
    level: int = 0
    action: str = NO_WORK
    spare: str = ""
    trade: str = ""
    time: float | None = None
    cost: float = 0
    bay: int | None = None
    start: float | None = None
    end: float | None = None
    note: str = ""


class Sheet(NamedTuple):
    """A table to write."""

    name: str
    headings: Sequence[str]
    rows: list[list[Cell]]


def spare_and_trade(problem: ProblemData, component: int, level: int) -> tuple[str, str]:
    """The names of those that some work takes; empty for none."""
    if not problem.resources:
        return "", ""
    resource, amount = (
        c[component, level] for c in (problem.actions.resource, problem.actions.amount)
    )
    spare, trade = (problem.resources[resource[s]] if amount[s] else "" for s in (SPARE, TRADE))
    return spare, trade


def _line(problem: ProblemData, component: int, level: int) -> Line:
    return Line(
        problem.units[problem.unit_of[component]],
        problem.stations[problem.station_of[component]],
        int(problem.position[component]),
        problem.component_names[component],
        level,
        problem.level_names(component)[level],
        *spare_and_trade(problem, component, level),
        tidy(problem.actions.time[component, level]),
        tidy(problem.actions.cost[component, level]),
    )


def work_order(problem: ProblemData, plan: Plan) -> Sheet:
    """The rows by workshop order of the units, then station, then position.

    After them come the components that stay failed, and then any other units that get no work.
    """
    station_number = {name: i for i, name in enumerate(problem.stations)}
    visits: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for component in np.flatnonzero(plan.levels).tolist():
        line = _line(problem, component, int(plan.levels[component]))
        visits[line.unit][line.station].append(line)
    for unit, station, bay, start, end in plan.operations:
        visits[unit][station] = [
            line._replace(bay=int(bay), start=tidy(start), end=tidy(end))
            for line in visits[unit][station] or [Line(unit, station, note="set-up only")]
        ]
    lines: list[Line] = []
    for unit in plan.order:
        stations = sorted(visits[unit], key=station_number.__getitem__)
        lines += [line for station in stations for line in visits[unit][station]]
    failed, stuck = left_down(problem, plan.levels)
    for component in failed.tolist():
        note = "stays failed" + "; the unit cannot go" * bool(problem.unit_of[component] in stuck)
        lines.append(_line(problem, component, 0)._replace(time=None, note=note))
    named = {line.unit for line in lines}
    lines += [Line(unit) for unit in plan.order if unit not in named]
    headings = [name for name in Line._fields if problem.format > 1 or name not in _OF_FORMAT_2]
    number = min(problem.format, FORMATS["work order"])
    rows = [[*(getattr(line, name) for name in headings), number] for line in lines]
    return Sheet("work order", [*headings, "format"], rows)


def resource_lists(problem: ProblemData, plan: Plan) -> list[Sheet]:
    """The spares and other stores to draw, and the hours by trade."""
    if problem.fleet.index is None:
        return []
    actions, is_trade = problem.actions, problem.fleet.index.trades
    units: dict[int, dict[str, None]] = defaultdict(dict)
    for component in np.flatnonzero(plan.levels).tolist():
        cell = component, plan.levels[component]
        for resource in actions.resource[cell][actions.amount[cell] > 0].tolist():
            units[resource][problem.units[problem.unit_of[component]]] = None
    used, place = problem.use(plan.levels[None])[0], {u: i for i, u in enumerate(plan.order)}

    def row(resource: int) -> list[Cell]:
        there = problem.available[resource]
        limit = [there, tidy(there - used[resource])] if math.isfinite(there) else [None, None]
        takers = ", ".join(sorted(units[resource], key=place.__getitem__))
        return [problem.resources[resource], tidy(used[resource]), *limit, takers]

    rest = "available", "left", "for units"
    drawn = np.flatnonzero(~is_trade & (used > 0)).tolist()
    spares = Sheet("spares", ("spare", "to draw", *rest), list(map(row, drawn)))
    trades = Sheet(
        "trades", ("trade", "hours", *rest), list(map(row, np.flatnonzero(is_trade).tolist()))
    )
    return [spares] * (not is_trade.all()) + [trades] * bool(is_trade.any())


def work_order_csv(order: Sheet) -> bytes:
    """The work order as a CSV file."""
    return csv_bytes(order.headings, order.rows)


def work_order_xlsx(order: Sheet, others: Sequence[Sheet], title: str) -> bytes:
    """The work order and other lists as a workbook, laid out for printing under ``title``."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        first, *_ = [_add_sheet(book, sheet, title) for sheet in (order, *others)]
        level = order.headings.index("level")
        hint = "To change the work, change level or action, and empty the other."
        first.data_validation(
            1, level, len(order.rows), level + 1, {"validate": "any", "input_message": hint}
        )
    return file.getvalue()


def _add_sheet(book: Any, table: Sheet, title: str) -> Any:
    """With a rule above each row whose first cell is new."""
    sheet, rows = book.add_worksheet(table.name), table.rows
    for column, heading in enumerate(table.headings):
        numeric = heading not in _TEXTS
        style: dict[str, Any] = {"align": "right", "indent": 1} if numeric else {"num_format": "@"}
        if heading in ("time", "cost", "start", "end"):
            style["num_format"] = "#,##0.00#"
        if heading == "for units":
            style["text_wrap"] = True
        cells = [row[column] for row in rows]
        width = 9 if numeric else max(len(str(cell)) for cell in (heading, *cells))
        plain, ruled = book.add_format(style), book.add_format(style | {"top": 1})
        sheet.set_column(column, column, min(width, _WIDEST) + 4, plain)
        sheet.write_string(0, column, heading, book.add_format(style | HEADING_STYLE))
        for row, cell in enumerate(cells):
            look = ruled if row and rows[row][0] != rows[row - 1][0] else plain
            # The general write() would turn a name such as =1+1 into a formula.
            if cell is None or cell == "":
                sheet.write_blank(row + 1, column, None, look)
            elif isinstance(cell, str):
                sheet.write_string(row + 1, column, cell, look)
            else:
                sheet.write_number(row + 1, column, cell, look)
    sheet.ignore_errors({"number_stored_as_text": f"A1:H{len(rows) + 1}"})
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_header(f"&L{title[:_LONGEST_TITLE].replace('&', '&&')}&RPage &P of &N")
    return sheet
