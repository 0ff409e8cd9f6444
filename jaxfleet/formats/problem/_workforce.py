"""What people add to a problem: their table, that of the units, and the actions' crews."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jaxfleet._core import (
    MOST_UNITS,
    Floats,
    Indices,
    Mistake,
    listed,
    looked_up,
    numbered,
    quoted,
    warn_about,
)
from jaxfleet.formats.people import (
    SAY_NOBODY,
    STAY_COLUMNS,
    Crews,
    circle_in_words,
    jobs_before,
    stays_of,
)
from jaxfleet.formats.problem._units import Units
from jaxfleet.model import NO_ROW
from jaxfleet.problem import ProblemData, Workforce, unknown_unit
from jaxfleet.staff import Clock, Staff, Workplace, circle_in
from jaxfleet.tables import (
    CANCELLED,
    Column,
    Dialect,
    Doubt,
    Source,
    Table,
    Text,
    is_written_date,
    read_table,
    state_doubts,
)

UNIT_COLUMNS: tuple[Column, ...] = (
    Text("unit", lookalikes=("vehicle", "asset")),
    *STAY_COLUMNS,
)
_OF_STAYS = "when the unit is there"
_DOUBTS = (
    *state_doubts("a unit that does not come", CANCELLED, "booked|confirmed|planned"),
    Doubt(_OF_STAYS, cell=is_written_date, as_written=True, column="arrives"),
    Doubt(_OF_STAYS, cell=is_written_date, as_written=True, column="due"),
)


def read_units(source: Source, dialect: Dialect) -> Table:
    """The table of when units come, and when they are due out."""
    # The export's own heading for a unit need not be that of this table.
    columns = replace(UNIT_COLUMNS[0], shared=True), *UNIT_COLUMNS[1:]
    limit = MOST_UNITS, "units"
    return read_table(
        source,
        columns,
        "units",
        dialect=dialect,
        most_rows=limit,
        may_be_empty=True,
        doubts=_DOUBTS,
    )


class Staffing:
    """The people, checked against the other tables. Mistakes are noted in the tables."""

    def __init__(self, staff: Staff, people: Table, parts: Table, actions: Table | None) -> None:
        self._people, self._parts, self._actions = people, parts, actions or None
        self.crews = Crews(staff, people.source)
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
            _after(actions, problem.stations, numbered(self._parts.texts["subsystem"])[1]),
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
            self._check_unmanned(actions, workforce, station, row)
        if not any(table.mistakes for table in (self._parts, actions) if table):
            self.crews.check_trades(self._people)
        self._check_bays(settings["bays"])
        return replace(problem, workforce=workforce)

    def _check_unmanned(
        self, actions: Table, workforce: Workforce, station: Indices, row: Indices
    ) -> None:
        """Only a wait, which other work comes after, may leave its trade out.

        ``station`` and ``row`` are those of all the work that could be done.
        """
        is_wait = np.isin(np.arange(len(actions)), row[workforce.after.sum(0)[station] > 0])
        has_none = ~actions.has_value("trade") & (self._of_actions == 0)
        has_none &= actions.numbers["time"] > 0
        actions.require("trade", np.flatnonzero(has_none & ~is_wait), f"or {SAY_NOBODY}")
        if (has_none & is_wait).any():
            rows = listed(np.array(actions.rows)[has_none & is_wait], 5)
            reason = "work with no trade that other work comes after is a wait, and needs nobody"
            warn_about(actions.source, f"{reason}: row {rows}.")

    def _check_bays(self, of_workshop: int | None) -> None:
        if (parts := self._parts).filled("bays").any():
            heading, reason = parts.headings["bays"], "with people there are no stations"
            if of_workshop is None:
                remedy = f"set the workshop's bays, or {parts.dialect.to_ignore(heading)}"
                parts.mistakes.append(Mistake(f"{reason}; {remedy}", parts.source, None, heading))
            else:
                warn_about(parts.source, f"{reason}, so {quoted(heading)} is not used.")


def _after(actions: Table | None, stations: Sequence[str], listed_ones: Sequence[str]) -> Any:
    """By row and station, what the work waits for. No unit need have a subsystem that is listed."""
    pairs = jobs_before(actions, listed_ones, "subsystem") if actions else []
    rows, named = np.array(pairs, np.int64).reshape(-1, 2).T
    station = np.array(looked_up(listed_ones, stations), np.int64)[named]
    places = rows[station >= 0], station[station >= 0]
    shape = len(actions or ()) + 1, len(stations)
    return sparse.csr_array((np.ones(len(places[0]), bool), places), shape)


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
    if not table:
        return np.zeros(len(problem.units)), np.full(len(problem.units), math.inf)
    names = table.texts["unit"]
    unit = np.array(looked_up(names, problem.units), np.int64)
    table.complain(
        (unit < 0) & ~table.faulty["unit"], "unit", lambda i: unknown_unit(problem, names[i])
    )
    table.complain_of_repeats(unit, "unit", "keep one row")
    if not {"arrives", "due"} & table.headings.keys():
        reason = "the units table needs a column headed arrives or due; add one"
        table.mistakes.append(Mistake(reason, table.source))
    return stays_of(table, unit, len(problem.units), clock)
