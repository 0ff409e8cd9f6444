"""When each unit's record begins and ends, and whether its parts were new at the start."""

import logging
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import Floats, Mask
from jaxfleet._core._figures import counted
from jaxfleet.fitting._events import Event
from jaxfleet.formats.logs._components import Components
from jaxfleet.formats.logs._rows import Rows, highest_by, lowest_by
from jaxfleet.formats.logs._unit_times import MANY_EVENTS, Moment, UnitTimes

STARTS = ("auto", "new", "unknown")
# A log is from mid-life if the running before it is this share of that within it, and would have
# had so many events at the log's own rate.
_MISSED_SHARE, _MISSED_EVENTS = 0.15, 5
# With no dates: if the first readings are so many gaps between events from 0, and half their span.
_MISSED_GAPS = 10
_NEARLY_ALL = 0.9
_warn = logging.getLogger("jaxfleet").warning


class Period(NamedTuple):
    """What the user says of the time that the log covers."""

    start: str
    since: Moment | None
    until: Moment | None


class Records(NamedTuple):
    """The four times of ``Histories``, by history.

    Attributes:
        unknown: By unit, whether its parts were of unknown age at the start.
        retired: By unit, whether it has left the fleet.
        notes: What was decided, in sentences.
    """

    start: Floats
    end: Floats
    since: Floats
    unit_age: Floats
    unknown: Mask
    retired: Mask
    notes: tuple[str, ...]


def _opened(units: UnitTimes, until: Floats) -> Mask:
    """Which units' first row is an opening reading. One that stands alone is so if it is early."""
    alone, early = units.first == units.last, np.zeros(units.count, bool)
    if units.days is not None:
        early = units.lowest(units.rows.days, ~np.isnan(units.rows.days)) < np.mean(units.days)
    elif np.isfinite(until).any():
        early = units.first < until
    return units.read_first & ~units.installed & (~alone | early)


def _from_mid_life(units: UnitTimes, begins: Floats, among: Mask) -> bool:
    """Whether the meters of some units were far from 0 when the log ``begins``."""
    events = np.bincount(units.unit, units.logged, units.count) * among
    watched = (units.last - begins) * among
    if not watched.sum() > 0:
        return False
    if units.days is not None:
        missed = begins[among].sum() / watched.sum()
        return bool(missed > _MISSED_SHARE and missed * events.sum() > _MISSED_EVENTS)
    first = np.median(begins[among & (events > 0)]) if events.any() else 0
    gap = watched.sum() / max((events - 1).clip(0).sum(), 1)
    return bool(first > max(_MISSED_GAPS * gap, np.median(watched[watched > 0]) / 2))


def _installs_each_part(rows: Rows, parts: Components, among: Mask) -> bool:
    """Whether nearly every history of some units begins with the part's installation."""
    time, count = rows.time[parts.row], len(parts.unit)
    at_first = time == lowest_by(parts.history, time, count)[parts.history]
    replaced, failed, has_row = (
        np.bincount(parts.history, at_first & chosen, count) > 0
        for chosen in (
            rows.event[parts.row] == Event.REPLACED,
            rows.event[parts.row] == Event.FAILED,
            True,
        )
    )
    counted_ones = among[parts.unit] & has_row
    return bool(counted_ones.any() and (replaced & ~failed)[counted_ones].mean() >= _NEARLY_ALL)


def _all_installed_at_once(units: UnitTimes, parts: Components) -> Mask:
    """Which units have several parts, and begin with the installation of every one."""
    rows, row = units.rows, parts.row
    at_first = rows.time[row] == units.first[units.unit[row]]
    replaced, failed = (
        np.bincount(parts.history, at_first & (rows.event[row] == event), len(parts.unit)) > 0
        for event in (Event.REPLACED, Event.FAILED)
    )
    count, new = (np.bincount(parts.unit, x, units.count) for x in (None, replaced & ~failed))
    return (new == count) & (count > 1)


def _warn_of_old_installations(units: UnitTimes) -> None:
    if units.days is None or not units.installed.any() or not units.logged.any():
        return
    rows = units.rows
    first_day = np.nanmin(rows.days[units.logged], initial=np.inf)
    idle = (first_day - units.lowest(rows.days, ~np.isnan(rows.days)))[units.installed]
    watched = units.days[1] - first_day
    if np.median(idle) > watched and units.logged.sum() >= MANY_EVENTS:
        day = np.datetime64(int(first_day), "D")
        _warn(
            "Units are taken to have run from their installation to %s without a failure. If "
            "nothing was logged until then, give %s.",
            *(day, rows.flag(f"--since {day}", f'since="{day}"')),
        )


class _Starts(NamedTuple):
    """By unit: when its record begins, and whether its parts were then of unknown age.

    Attributes:
        unsaid: Whether it has no row that opens its record.
        by_part: Whether each part of such a unit begins at its own installation instead.
    """

    time: Floats
    unknown: Mask
    unsaid: Mask
    by_part: bool = False

    def moved(self, units: Mask, time: Floats, unknown: bool = True) -> "_Starts":
        """With the records of some units beginning at another time."""
        return self._replace(
            time=np.where(units, time, self.time), unknown=self.unknown | (units & unknown)
        )


def _starts(
    units: UnitTimes,
    parts: Components,
    lists_parts: Mask,
    period: Period,
    since: Floats,
    until: Floats,
) -> _Starts:
    """A unit's first row may say where its record begins. Otherwise the log as a whole does."""
    rows, may_be_old = units.rows, period.start != "new"
    opened = _opened(units, until)
    unsaid = ~opened & ~units.installed
    starts = _Starts(
        np.where(unsaid & (not rows.dated), 0, units.first),
        opened & may_be_old & (rows.dated | (units.first > 0)),
        unsaid,
    )
    has_earlier_rows = (units.logged & (rows.time < since[units.unit])).any()
    if period.since and may_be_old and not has_earlier_rows:
        ran_before = ~opened & ((since > starts.time) | (unsaid & rows.dated))
        return starts.moved(ran_before, since if rows.dated else np.minimum(since, units.last))

    begins = units.first
    if units.days is not None:
        begins = np.fmin(units.time_on(units.day_of_start()), units.first)
    joined = unsaid & _all_installed_at_once(units, parts)
    if rows.dated:
        if period.start != "unknown" and _installs_each_part(rows, parts, unsaid):
            return starts._replace(by_part=True)
        return starts.moved(unsaid & ~joined, begins, may_be_old)
    if period.start == "unknown" or (
        may_be_old and not period.since and _from_mid_life(units, begins, unsaid & ~lists_parts)
    ):
        return starts.moved(joined, units.first, False).moved(
            unsaid & ~joined & (begins > 0), begins
        )
    return starts


def _ends(units: UnitTimes, until: Floats, runs_on: Mask) -> tuple[Floats, Mask]:
    """By unit, when its record ends, and whether that is because it has left the fleet."""
    rows, is_given = units.rows, np.isfinite(until)
    end = np.where(is_given, until, units.last)
    if units.days is not None:
        end = np.where(runs_on, np.fmax(units.time_on(units.days[1]), end), end)
    retired_at = units.lowest(rows.time, units.whole_unit & (rows.event == Event.RETIRED))
    ended_early = units.ended & is_given & (units.last < until)
    end = np.minimum(np.where(ended_early, units.last, end), retired_at)
    # Where all records end early, it is the log that does.
    return end, (retired_at <= end) | (ended_early & ~ended_early.all())


def records_of(
    rows: Rows, whole_unit: Mask, parts: Components, lists_parts: Mask, period: Period
) -> Records:
    """``whole_unit`` are the rows that name no subsystem, and ``lists_parts`` is by unit."""
    units = UnitTimes(rows, whole_unit)
    since, until = units.at(period.since, -np.inf), units.at(period.until, np.inf)
    starts = _starts(units, parts, lists_parts, period, since, until)
    # An export from mid-life covers all its units to its last day.
    runs_on = starts.unknown & ~units.read_last & np.isinf(until)
    end, retired = _ends(units, until, runs_on)
    if not period.since:
        _warn_of_old_installations(units)
        if period.start == "auto" and (guessed := starts.unknown & starts.unsaid).any():
            _say_guessed(units, guessed, starts.time)

    new_at = np.where(units.installed, units.first, -np.inf if rows.dated else 0)
    unit_age = np.where(starts.unknown, starts.time - new_at, np.nan)
    own_start, own_end = starts.unsaid & starts.by_part, lists_parts & np.isinf(until)
    unit = parts.unit
    return Records(
        *_own_times(rows, parts, starts.time[unit], end[unit], own_start[unit], own_end[unit]),
        since[unit],
        unit_age[unit],
        starts.unknown,
        retired,
        tuple(_notes(units, starts.unknown, runs_on, retired, period)),
    )


def _own_times(
    rows: Rows, parts: Components, start: Floats, end: Floats, own_start: Mask, own_end: Mask
) -> tuple[Floats, Floats]:
    """By history: its unit's start and end, or those of its own rows."""
    time, count = rows.time[parts.row], len(parts.unit)
    first, last = lowest_by(parts.history, time, count), highest_by(parts.history, time, count)
    at_last = (time == last[parts.history]) & (rows.event[parts.row] > Event.SEEN)
    renewed = (time == last[parts.history]) & (rows.event[parts.row] == Event.REPLACED)
    stops = (np.bincount(parts.history, at_last, count) > 0) & (
        np.bincount(parts.history, renewed, count) == 0
    )
    return np.where(own_start, first, start), np.where(own_end | stops, np.minimum(last, end), end)


def _say_guessed(units: UnitTimes, guessed: Mask, start: Floats) -> None:
    rows, how_many = units.rows, counted(int(guessed.sum()), "unit")
    day = "" if units.days is None else str(np.datetime64(int(units.days[0]), "D"))
    usual = f"{float(f'{np.median(start[guessed]):.3g}'):,.12g}"
    begins = "when the log begins" + f", on {day}" * bool(day)
    if rows.dated:
        found = f"Nothing says that the parts of {how_many} were new {begins}"
    elif day:
        found = f"By the dates, the meters of {how_many} stood at about {usual} {begins}"
    else:
        found = f"The records of {how_many} begin at readings of about {usual}, far from 0"
    _warn(
        "%s. Their parts are taken to be of unknown age. If they were new, give %s; to say where "
        "each record begins, add a first row seen with no subsystem.",
        *(found, rows.flag("--start new", 'start="new"')),
    )


def _notes(
    units: UnitTimes, unknown: Mask, runs_on: Mask, retired: Mask, period: Period
) -> list[str]:
    kinds = {"new parts": int((~unknown).sum()), "parts of unknown age": int(unknown.sum())}
    began = ", and ".join(f"{counted(n, 'unit')} with {kind}" for kind, n in kinds.items() if n)
    notes = [f"At the start of their records: {began}."]
    remedy = f"give {units.rows.flag('--until', 'until')}, or a last row seen with no subsystem"
    unread = ~units.any(~units.is_event & (units.rows.time == units.last[units.unit]))
    if units.days is not None and runs_on.any():
        day = np.datetime64(int(units.days[1]), "D")
        records = counted(int(runs_on.sum()), "record")
        notes.append(f"With no closing reading, {records} ran on to {day}; if not, {remedy}.")
        unread &= ~runs_on
    if unread.any() and not period.until:
        notes.append(
            f"{counted(int(unread.sum()), 'record')} ended at the unit's last event. If it ran on, "
            f"the lives come out too short: {remedy}."
        )
    if retired.any():
        notes.append(f"Left out of the fleet as retired: {counted(int(retired.sum()), 'unit')}.")
    return notes
