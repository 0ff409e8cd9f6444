"""What people add to a problem: their table, that of the units, and the actions' crews."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jaxfleet._core._arrays import Floats, Indices
from jaxfleet._core._errors import Mistake
from jaxfleet._core._names import listed, looked_up, quoted, suggestion
from jaxfleet._core._sizes import MOST_UNITS
from jaxfleet.formats.people._crew_cells import Crews
from jaxfleet.formats.people._job_table import circle_in_words
from jaxfleet.formats.people._moments import read_hours
from jaxfleet.formats.people._people import names_in
from jaxfleet.formats.problem._units import Units
from jaxfleet.model._action_index import NO_ROW
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._given_plan import unknown_unit
from jaxfleet.problem._workforce import Workforce
from jaxfleet.scheduling.people._clock import Clock
from jaxfleet.scheduling.people._jobs import Workplace, circle_in
from jaxfleet.scheduling.people._staff import Staff
from jaxfleet.tables._columns import NOTHING, Column, Text
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._reader import read_table
from jaxfleet.tables._source import Source
from jaxfleet.tables._table import Table

UNIT_COLUMNS: tuple[Column, ...] = (
    Text("unit", lookalikes=("vehicle", "asset")),
    Text("arrives", default="", lookalikes=("arrival", "from", "release", "available")),
    Text("due", default="", lookalikes=("deadline", "due date", "leaves", "until", "to")),
)
_LOG = logging.getLogger("jaxfleet")


def read_units(source: Source, dialect: Dialect) -> Table:
    """The table of when units come, and when they are due out."""
    # The export's own heading for a unit need not be that of this table.
    columns = replace(UNIT_COLUMNS[0], shared=True), *UNIT_COLUMNS[1:]
    limit = MOST_UNITS, "units"
    return read_table(source, columns, "units", dialect=dialect, most_rows=limit, may_be_empty=True)


class Staffing:
    """The people, checked against the other tables. Mistakes are noted in the tables."""

    def __init__(self, staff: Staff, source: str, parts: Table, actions: Table | None) -> None:
        self._parts, self._actions = parts, actions or None
        self.crews = Crews(staff, source)
        self._of_parts = self.crews.of(parts)
        self._of_actions = self.crews.of(actions) if actions else np.zeros(0, np.int64)

    def trades_of(self, table: Table) -> list[tuple[str, ...]]:
        """By row of the components or the actions, the trade of each person."""
        crews, trades = self.crews.found, self.crews.staff.trades
        named = [tuple(trades[trade] for trade in crew) for crew in crews]
        return [
            named[crew] for crew in (self._of_parts if table is self._parts else self._of_actions)
        ]

    def added_to(
        self,
        problem: ProblemData,
        units: Units,
        stays: Table | None,
        settings: Mapping[str, int | None],
    ) -> ProblemData:
        """The problem with its people. ``settings`` are ``bays`` and ``people_on_unit``."""
        on_unit, actions = settings["people_on_unit"], self._actions
        room = np.full(len(problem.units), on_unit or math.inf)
        place = Workplace(
            self.crews.staff,
            self.crews.found,
            settings["bays"],
            room,
            *_stays(stays, problem, problem.clock),
        )
        pause = np.append(actions.numbers["pause"] != 0 if actions else [], True).astype(bool)
        workforce = Workforce(
            place,
            on_unit,
            self._of_parts[units.component_row],
            np.append(self._of_actions, 0),
            pause,
            _after(actions, problem.stations, self._parts.texts["subsystem"]),
        )
        self.crews.check_room(self._parts, self._of_parts, on_unit or math.inf)
        if actions and (index := problem.fleet.index):
            rows = index.rows[index.kind_of].reshape(len(index.kind_of), -1)
            component, cell = np.nonzero(rows != NO_ROW)
            row, setup = rows[component, cell], np.zeros(len(actions))
            unit, station = problem.unit_of[component], problem.station_of[component]
            np.maximum.at(setup, row, problem.setup_time[unit, station])
            time = actions.numbers["time"] + setup
            self.crews.check_shifts(actions, self._of_actions, time, pause[:-1])
            self.crews.check_room(actions, self._of_actions, on_unit or math.inf)
            _check_circles(actions, problem, workforce, unit, station, row)
        self._warn_of_oddities(problem, units)
        return replace(problem, workforce=workforce)

    def _warn_of_oddities(self, problem: ProblemData, units: Units) -> None:
        parts, actions, index = self._parts, self._actions, problem.fleet.index
        self.crews.warn_of_idle_people()
        if parts.filled("bays").any():
            _LOG.warning(
                "%s: with people there are no stations, so the column %s is not used. The "
                "workshop's bays are a setting.",
                *(parts.source, quoted(parts.headings["bays"])),
            )
        by_the_paper = np.zeros(len(parts), bool)
        by_the_paper[units.component_row[~index.named] if index else slice(None)] = True
        takes_time = sum(
            np.nan_to_num(parts.numbers[name]) for name in parts.numbers if name.endswith("_time")
        )
        unmanned = [(parts, by_the_paper & (self._of_parts == 0) & (takes_time > 0))]
        if actions:
            unmanned.append((actions, (self._of_actions == 0) & (actions.numbers["time"] > 0)))
        for table, rows in unmanned:
            if rows.any():
                _LOG.warning(
                    "%s: with no trade, the work needs nobody and goes on day and night: row %s.",
                    *(table.source, listed(np.array(table.rows)[rows], 5)),
                )


def _after(actions: Table | None, stations: Sequence[str], listed_ones: Sequence[str]) -> Any:
    """By row and station, what the work waits for. No unit need have a subsystem that is listed."""
    texts = actions.texts["after"] if actions else []
    pairs = [(row, name) for row, text in enumerate(texts) for name in names_in(text)]
    names = [name for _, name in pairs]
    station = np.array(looked_up(names, stations), np.int64)
    unknown = {
        row: name
        for (row, name), known in zip(pairs, looked_up(names, listed_ones), strict=True)
        if known < 0 and name.lower() not in NOTHING
    }
    if actions:
        actions.complain(
            list(unknown),
            "after",
            lambda i: (
                f"there is no subsystem {quoted(unknown[i])}; {suggestion(unknown[i], stations)}"
            ),
        )
    places = np.array([row for row, _ in pairs], np.int64)[station >= 0], station[station >= 0]
    return sparse.csr_array(
        (np.ones(len(places[0]), bool), places), (len(texts) + 1, len(stations))
    )


def _check_circles(
    actions: Table, problem: ProblemData, workforce: Workforce, *work: Indices
) -> None:
    """``work`` has the unit, the station and the row of all that could be done."""
    unit, station, row = work
    waiting, earlier = workforce.after[row].nonzero()
    size = len(problem.stations)
    first, second = (unit[waiting] * size + at for at in (earlier, station[waiting]))
    nodes, links = np.unique(np.column_stack([first, second]), return_inverse=True)
    links = links.reshape(-1, 2)
    if circle := circle_in(len(nodes), np.unique(links, axis=0)):
        link = (links == [circle[1 % len(circle)], circle[0]]).all(1).argmax()
        names = [problem.stations[nodes[node] % size] for node in circle]
        actions.complain(row[waiting[link]], "after", circle_in_words(names))


def _stays(table: Table | None, problem: ProblemData, clock: Clock) -> tuple[Floats, Floats]:
    """By unit, when it arrives and when it is due."""
    arrives, due = np.zeros(len(problem.units)), np.full(len(problem.units), math.inf)
    if not table:
        return arrives, due
    names = table.texts["unit"]
    unit = np.array(looked_up(names, problem.units), np.int64)
    table.complain(
        (unit < 0) & ~table.faulty["unit"], "unit", lambda i: unknown_unit(problem, names[i])
    )
    table.complain_of_repeats(unit, "unit", "keep one row")
    if not {"arrives", "due"} & table.headings.keys():
        reason = "the units table needs a column headed arrives or due; add one"
        table.mistakes.append(Mistake(reason, table.source))
    comes = np.array(read_hours(table, "arrives", clock), float)
    goes = np.array(read_hours(table, "due", clock, closes=True), float)
    if (early := goes < np.fmax(comes, 0)).any():
        table.complain_of_cells(
            early, "due", "is before the unit arrives, or before the start; change one"
        )
    arrives[unit] = np.fmax(comes, 0)
    due[unit] = np.where(np.isnan(goes), math.inf, goes)
    return arrives, due
