"""When each unit's record begins and ends, and whether its parts were new at the start."""

import logging
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Mask, counted
from jaxfleet.fitting import Event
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
# Events set in too abruptly for wear if so many come within this share of the quiet time before.
# With a shape of 4, that is one log in a thousand.
_ABRUPT_EVENTS, _ABRUPT_SHARE = 30, 0.5
# A fleet is young if this first share of its log lacks events, by so many standard deviations.
_EARLY, _TOO_FEW = 0.2, 2.5
_START_NEW = "--start new", 'start="new"'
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
        unclosed: By unit, whether its record ends at its last event, for want of a later reading.
        notes: What was decided, in sentences.
    """

    start: Floats
    end: Floats
    since: Floats
    unit_age: Floats
    unknown: Mask
    retired: Mask
    unclosed: Mask
    notes: tuple[str, ...]

    def only(self, kept: Mask) -> "Records":
        """Those of some histories."""
        times = {name: getattr(self, name)[kept] for name in self._fields[:4]}
        return self._replace(**times)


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


def _check_onset(units: UnitTimes, begin_new: Mask, events: Mask) -> None:
    """Note ``events`` that set in so long after the installations that the log may begin then."""
    rows = units.rows
    logged = rows.days[events & ~np.isnan(rows.days)]
    if units.days is None or len(logged) < MANY_EVENTS:
        return
    installed = units.lowest(rows.days, ~np.isnan(rows.days))
    earlier = begin_new & (installed < logged.min())
    if not earlier.any():
        return
    quiet, watched = np.median(logged.min() - installed[earlier]), units.days[1] - logged.min()
    soon = np.unique(logged[logged < logged.min() + _ABRUPT_SHARE * quiet])
    if quiet > watched or len(soon) >= _ABRUPT_EVENTS:
        then, all_along = (
            rows.flag(f"--since {day}", f'since="{day}"')
            for day in np.array([logged.min() - 1, installed.min()], int).astype("datetime64[D]")
        )
        reason = (
            "this is the first such event, long after the installations. Say when the log begins: "
            f"give {then} if nothing was logged before, or {all_along} if nothing happened"
        )
        rows.complain(
            np.flatnonzero(events & (rows.days == logged.min()))[:1], "date", lambda _: reason
        )


def check_time_in_use(rows: Rows, found: Components, group: Indices, records: Records) -> None:
    """Note a log of dates alone whose lives depend on how old its units are, which it does not say.

    They hardly do where the parts have an event each, on average, unless the log begins quietly.
    """
    undated = np.isinf(records.unit_age)
    counts = (rows.event[found.row] < Event.SEEN) & undated[found.history]
    parts = np.bincount(group, undated)
    events = np.bincount(group[found.history], counts, len(parts))
    start, end = (times[found.history[counts]] for times in (records.start, records.end))
    early = np.count_nonzero(rows.time[found.row[counts]] - start < _EARLY * (end - start))
    usual = _EARLY * len(start)
    is_young = early < usual - _TOO_FEW * np.sqrt(usual * (1 - _EARLY))
    units = np.unique(found.unit[undated & (is_young | (events < parts)[group])])
    if len(units):
        day = np.datetime64(int(records.start[undated].min()), "D")
        since, new = rows.flag(f"--since {day}", f'since="{day}"'), rows.flag(*_START_NEW)
        reason = (
            "nothing says how old this unit is, and the lives depend on it "
            f"({counted(len(units), 'unit')} in all). Add a row installed with no subsystem for "
            f"each, dated roughly when it entered service, and give {since}; or if the units were "
            f"new when their records begin, give {new}"
        )
        rows.complain(rows.firsts("unit")[units[:1]], "unit", lambda _: reason)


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


def _has_earlier_rows(units: UnitTimes, since: Floats) -> bool:
    return bool((units.logged & (units.rows.time < since[units.unit])).any())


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
    if period.since and may_be_old and not _has_earlier_rows(units, since):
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
    rows: Rows,
    whole_unit: Mask,
    parts: Components,
    has_life: Mask,
    lists_parts: Mask,
    period: Period,
) -> Records:
    """``whole_unit`` is by row, ``has_life`` by history, ``lists_parts`` by unit."""
    units = UnitTimes(rows, whole_unit)
    since, until = units.at(period.since, -np.inf), units.at(period.until, np.inf)
    starts = _starts(units, parts.only(has_life), lists_parts, period, since, until)
    # A log with dates covers all its units to its last day.
    is_open = ~units.read_last & np.isinf(until)
    runs_on = is_open & (units.days is not None) & (starts.unknown | ~lists_parts)
    end, retired = _ends(units, until, runs_on)
    begin_new = units.installed | (starts.unsaid & starts.by_part)
    if period.since and period.start != "new" and _has_earlier_rows(units, since):
        # The work before it sets the ages, and so must have been logged all along.
        _check_onset(units, units.installed, units.logged)
    if not period.since:
        _check_onset(units, begin_new, rows.event == Event.FAILED)
        if period.start == "auto" and (guessed := starts.unknown & starts.unsaid).any():
            _say_guessed(units, guessed, starts.time)

    new_at = np.where(units.installed, units.first, -np.inf if rows.dated else 0)
    unit_age = np.where(starts.unknown, starts.time - new_at, np.nan)
    own_start, own_end = starts.unsaid & starts.by_part, lists_parts & np.isinf(until)
    read_last = units.any(~units.is_event & (rows.time == units.last[units.unit]))
    unit, unclosed = parts.unit, is_open & ~runs_on & ~read_last
    return Records(
        *_own_times(rows, parts, starts.time[unit], end[unit], own_start[unit], own_end[unit]),
        since[unit],
        unit_age[unit],
        starts.unknown,
        retired,
        unclosed,
        tuple(_notes(units, starts.unknown, runs_on, unclosed, retired)),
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
        *(found, rows.flag(*_START_NEW)),
    )


def _notes(
    units: UnitTimes, unknown: Mask, runs_on: Mask, unclosed: Mask, retired: Mask
) -> list[str]:
    kinds = {"new parts": int((~unknown).sum()), "parts of unknown age": int(unknown.sum())}
    began = ", and ".join(f"{counted(n, 'unit')} with {kind}" for kind, n in kinds.items() if n)
    notes = [f"At the start of their records: {began}."]
    remedy = f"give {units.rows.flag('--until', 'until')}, or a last row seen with no subsystem"
    if units.days is not None and runs_on.any():
        day = np.datetime64(int(units.days[1]), "D")
        records = counted(int(runs_on.sum()), "record")
        notes.append(f"With no closing reading, {records} ran on to {day}; if not, {remedy}.")
    if unclosed.any():
        notes.append(
            f"{counted(int(unclosed.sum()), 'record')} ended at the unit's last event. If it ran "
            f"on, the lives come out too short: {remedy}."
        )
    if retired.any():
        notes.append(f"Left out of the fleet as retired: {counted(int(retired.sum()), 'unit')}.")
    return notes
