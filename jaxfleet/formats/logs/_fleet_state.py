"""A fleet table's ages, runs, dates and conditions, brought up to the end of a log.

What the log knows replaces the table's figure. What it only estimates does not.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxfleet._core import MOST_LISTED, Floats, InputError, Mask, Mistake, listed
from jaxfleet.formats.logs._places import Places
from jaxfleet.formats.logs._problem import AGE_DIGITS, Age
from jaxfleet.formats.logs._renewals import Renewals
from jaxfleet.formats.logs._wear import Readings
from jaxfleet.formats.problem import AS_GIVEN, CARRIED, STATEMENTS, Columns, Origin
from jaxfleet.model import FROM_THE_AGE, running_time
from jaxfleet.problem import ProblemData
from jaxfleet.tables import tidy

_SAME_READING = 0.05  # Two readings that differ by this share of the mission are one, rounded.
_RATE_ERROR = 0.5  # Running that follows from a unit's usual rate may be off by this share.
_SURELY_RUN = 0.9  # of the running in a record, whose start may have been worked out from a rate
_FEWEST_AGREEING = 2  # parts of a unit, to show how far its rows are behind the log


def _numbers(cells: list[Any]) -> Floats:
    return np.array(cells, np.float64)


def _cells(values: Floats) -> list[Any]:
    return [None if np.isnan(value) else tidy(value, AGE_DIGITS) for value in values.tolist()]


class FleetState:
    """What the log shows of each component of a problem, beside what the fleet table says."""

    def __init__(
        self, problem: ProblemData, origin: Origin, places: Places, log: Renewals, stays: Mask
    ) -> None:
        self._problem, self._origin, self._stays = problem, origin, stays
        self._mistakes: list[Mistake] = []
        place = np.full(len(stays), -1)
        for number, part in enumerate(log.parts):
            if (component := places.component(part)) is not None:
                place[component] = number
        self._run, self._day = (np.append(x, np.nan)[place] for x in (log.run, log.day))
        self._renewed, self._from_new, self._mended = (
            np.append(x, False)[place] for x in (log.renewed, log.from_new, log.mended)
        )
        self._unread = np.append(log.unread, 0)[place]
        self._slack = _SAME_READING * float(problem.fleet.duration) + _RATE_ERROR * self._unread
        self._age = np.where(problem.has_age & ~problem.is_check, problem.fleet.age, np.nan)
        run = np.asarray(FROM_THE_AGE if problem.fleet.run is None else problem.fleet.run)
        self._given_run = np.where(run >= 0, run, self._age)
        self._renewed_since = self._renewed & (self._given_run > self._run + self._slack)

    def updated(self, fleet: Columns, ages: list[Age | None], readings: Readings | None) -> Columns:
        """The table's columns, given the log's ``ages`` and ``readings``.

        Raises:
            InputError: For each figure of the table that the log puts in doubt and cannot replace.
        """
        age, error, _ = np.array([age or (None,) * 3 for age in ages], np.float64).T
        behind = self._behind(self._from_new & ~self._mended)
        fleet = fleet | self._ages(fleet, ages, np.where(error > 0, np.nan, age), behind)
        if self._problem.fleet.life_limit is not None:
            fleet["run"] = self._runs(behind)
        if "last_done" in fleet:
            fleet["last_done"] = self._dates(fleet["last_done"])
        fleet = {
            name: cells for name, cells in fleet.items() if name not in (*AS_GIVEN, *CARRIED)
        } | self._conditions(fleet, behind, readings)
        if self._mistakes:
            raise InputError(*self._mistakes)
        return fleet

    def _complain(self, wrong: Mask, column: str, message: Callable[[int], str]) -> None:
        table = self._origin.tables[1]
        for component in np.flatnonzero(wrong & self._stays)[:MOST_LISTED].tolist():
            reason = f"for {self._problem.job_name(component)}, {message(component)}"
            heading = table["columns"].get(column, column)
            self._mistakes.append(Mistake(reason, table["source"], column=heading))

    def _behind(self, known: Mask) -> Floats:
        """By component, how far its unit has run since the table was filled in; 0 if none shows.

        It shows where most of a unit's parts of ``known`` age have the same amount too little.
        """
        unit, lack = self._problem.unit_of, self._run - self._age
        telling = np.flatnonzero(known & (lack >= -self._slack))
        telling = telling[np.lexsort((lack[telling], unit[telling]))]
        counts = np.bincount(unit[telling], minlength=len(self._problem.units))
        median = np.append(lack[telling], 0)[np.cumsum(counts) - counts + (counts - 1).clip(0) // 2]
        agree = np.bincount(unit, known & (abs(lack - median[unit]) <= self._slack))
        shows = (agree >= _FEWEST_AGREEING) & (2 * agree > counts)
        return np.where(shows[unit] & (median[unit] > self._slack), median[unit], 0)

    def _stands(self, given: Floats, logged: Floats) -> Mask:
        """Where the log's figure rests on a rate of running, and the table's is near enough."""
        return (self._unread > 0) & (abs(given - logged) <= self._slack)

    def _check_running(self, given: Floats, among: Mask, column: str) -> None:
        self._complain(
            among & ~self._problem.is_check & (given < _SURELY_RUN * self._run),
            column,
            lambda c: (
                f"{given[c]:,.12g} is less than the {self._run[c]:,.0f} that it has run in the log "
                f"with no renewal; write today's {column}, or add its replacement to the log"
                + ", or empty the cell for an estimate"
                * (column == "age")
            ),
        )

    def _ages(
        self, fleet: Columns, ages: list[Age | None], known: Floats, behind: Floats
    ) -> Columns:
        """An age with an error is an earlier estimate, and gives way to the new one."""
        none = [None] * len(ages)
        old = map(Age._make, zip(*(fleet.get(name, none) for name in Age._fields), strict=True))
        moved_on = self._age + behind
        outdated = self._renewed & (moved_on > self._run + self._slack)
        moved_on = np.where(outdated, self._run, moved_on)
        is_given = ~np.isnan(moved_on) & ~(_numbers(fleet.get("age_error", none)) > 0)
        # A part that the log takes as new at its start, and never renews, may have been older.
        was_used = ~self._renewed & ~self._mended & (moved_on > known + self._slack)
        kept = is_given & (np.isnan(known) | was_used | self._stands(moved_on, known))
        self._check_running(moved_on, kept & ~self._from_new & ~self._mended, "age")
        new = [
            own._replace(age=cell) if keeps or age is None else age
            for own, age, keeps, cell in zip(old, ages, kept, _cells(moved_on), strict=True)
        ]
        columns = dict(zip(Age._fields, map(list, zip(*new, strict=True)), strict=True))
        return {name: cells for name, cells in columns.items() if name in fleet or any(cells)}

    def _runs(self, behind: Floats) -> list[Any]:
        limited = np.isfinite(np.asarray(self._problem.fleet.life_limit))
        given = self._given_run + behind
        self._check_running(given, limited & ~self._from_new, "run")
        least = np.where(self._from_new | ~self._problem.is_check, self._run, np.nan)
        run = np.where(self._renewed, self._run, np.fmax(given, least))
        run = np.where(self._stands(given, self._run), given, run)
        return _cells(np.where(limited, run, np.nan))

    def _dates(self, given: list[Any]) -> list[Any]:
        """The later of the table's date and the log's, since a log need not have every check."""
        has_interval = np.array([date is not None for date in given])
        self._complain(
            has_interval & self._renewed_since & np.isnan(self._day),
            "last_done",
            lambda c: (
                "the log has a later renewal, with no date; give that row its date, or write it "
                f"here, with {self._run[c]:,.12g} as the age and any run"
            ),
        )
        logged = np.floor(np.nan_to_num(self._day)).astype(int).astype("datetime64[D]").astype(str)
        return [
            max(date, day) if date and shown else date
            for date, day, shown in zip(given, logged.tolist(), ~np.isnan(self._day), strict=True)
        ]

    def _conditions(self, fleet: Columns, behind: Floats, readings: Readings | None) -> Columns:
        """What is known of a part ends with its renewal, and else moves on as far as it has run."""
        none, age = [None] * len(behind), _numbers(fleet["age"])
        known = {name: _numbers(fleet.get(name, none)) for name in (*AS_GIVEN, *CARRIED)}
        is_estimate = _numbers(fleet.get("age_error", none)) > 0
        ran, ended = self._since_the_table(age, is_estimate, behind)
        if (was_sure := (known["survival"] == 1) & (ran > 0) & ~ended).any():
            logging.getLogger("jaxfleet").warning(
                "A survival of 1 is old, and is cleared, where the part has run since: %s.",
                listed(map(self._problem.job_name, np.flatnonzero(was_sure))),
            )
        ended |= was_sure  # Carried on, it would say that the part can never fail.
        known["own_age"] += ran
        known["own_at"] = np.where(np.isnan(known["own_at"]), np.nan, np.nan_to_num(age))
        since = np.where(np.isnan(known["wear"]), np.nan, np.nan_to_num(known["since_wear"]) + ran)
        # These hold from the day on which they were written. The own life carries them on.
        for name in ("survival", "remaining", "remaining_error"):
            known[name][ran > 0] = np.nan
        is_stated = ~np.isnan([known[name] for name in STATEMENTS]).all(0) & ~ended
        logged = readings or Readings(*np.full((2, len(age)), np.nan))
        is_older = is_stated & (logged.since > np.nan_to_num(since) + self._slack)
        is_read = ~np.isnan(logged.wear) & ~is_older
        for name, values in known.items():
            values[ended | is_read | (is_stated & (name in CARRIED))] = np.nan
        known["wear"][is_read], since[is_read] = logged.wear[is_read], logged.since[is_read]
        known["since_wear"] = np.where((since > 0) & ~np.isnan(known["wear"]), since, np.nan)
        return {
            name: _cells(column) for name, column in known.items() if not np.isnan(column).all()
        }

    def _since_the_table(
        self, age: Floats, is_estimate: Mask, behind: Floats
    ) -> tuple[Floats, Mask]:
        """How far each part has run since the table was filled in, and whether it was renewed."""
        undated = np.isnan(self._age)
        agrees = np.fmin(abs(self._age - age), abs(self._age - self._run)) <= self._slack
        ran = np.where(undated | is_estimate, behind, np.nan_to_num(age - self._age).clip(0))
        is_new = self._run < np.asarray(running_time(self._problem.fleet))
        is_younger = ~agrees & (self._age + behind > self._run)
        return ran * ~agrees, self._renewed & np.where(undated, is_new, is_younger)
