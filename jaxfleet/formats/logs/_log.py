"""A log: the rows of all its tables, as the histories of components in groups."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, InputError, Mask, Mistake
from jaxfleet.fitting import Event, Histories
from jaxfleet.formats.lives import near_twins
from jaxfleet.formats.logs import _time_checks
from jaxfleet.formats.logs._components import Components, components_of, split_lists
from jaxfleet.formats.logs._omissions import check_for_absent_parts, check_omissions
from jaxfleet.formats.logs._places import Part, Places, unit_key
from jaxfleet.formats.logs._records import Period, Records, check_time_in_use, records_of
from jaxfleet.formats.logs._renewals import Renewals, renewals_of
from jaxfleet.formats.logs._repeats import distinct_events
from jaxfleet.formats.logs._rows import Rows, highest_by, numbered_in_order
from jaxfleet.formats.logs._table import NAMES, LogTable
from jaxfleet.formats.logs._wear import Readings


class Log(NamedTuple):
    """All that is read from a log.

    Attributes:
        parts: By history. Likewise ``in_fleet``.
        dated: Whether its times are dates, and so its ages days.
        measure: The unit of its ages, if it shows one.
        renewals: What it shows of each component's last one, if it is read for a problem.
        start: For each unit, ``new`` or ``unknown``.
        notes: What was decided about it, in sentences.
        readings: Those of wear, if it has any and is read for a problem.
    """

    histories: Histories
    parts: list[Part]
    in_fleet: Mask
    groups: tuple[str, ...]
    dated: bool
    measure: str | None
    renewals: Renewals | None
    start: dict[str, str]
    notes: tuple[str, ...]
    readings: Readings | None = None


def rows_of(tables: Sequence[LogTable]) -> Rows:
    """Raises ``InputError`` with every mistake that the tables have so far."""
    tables = [one for one in tables if len(one.table) or one.table.mistakes]
    if not tables:
        raise InputError("the log has no events; add its rows under the header")
    for one in (one for one in tables if one.dated != tables[0].dated):
        kinds = ("meter readings", "dates")
        reason = (
            f"it has {kinds[one.dated]}, but {tables[0].table.source} has {kinds[not one.dated]}"
        )
        one.table.mistakes.append(
            Mistake(f"{reason}; give all the same", one.table.source, None, "time")
        )
    if mistakes := [mistake for one in tables for mistake in one.table.sorted_mistakes()]:
        raise InputError(*mistakes)
    return Rows(tables)


def _check_times(rows: Rows, period: Period, gaps: bool | None, one_meter: Mask) -> None:
    _time_checks.check_dates(rows, bool(period.since), bool(period.until))
    if gaps and rows.dated:
        raise InputError(
            Mistake(
                "the log's times are dates, and not times between events; leave this out", "gaps"
            )
        )
    if gaps:
        _time_checks.add_up_gaps(rows)
    elif gaps is None and not rows.dated:
        _time_checks.check_for_gaps(rows, rows.heading("time"))
    rows.raise_mistakes()
    if not np.isnan(rows.date).all():
        _time_checks.check_dated_meters(rows, one_meter)
    elif not rows.dated:
        _time_checks.check_bare_meters(rows, one_meter)
    _time_checks.check_after_retirement(rows)
    rows.raise_mistakes()
    if not rows.dated:
        _time_checks.check_failures_at_zero(rows)


def _check_names(rows: Rows, places: Places | None) -> None:
    """Note each name that nearly repeats another of the log, or one of the problem."""
    for column in NAMES:
        names, known = rows.names[column], places.known_names(column) if places else ()
        if column == "unit" and known:
            as_in_the_log = {unit_key(name): name for name in names}
            known = tuple(as_in_the_log.get(unit_key(name), name) for name in known)
        if twins := dict(near_twins(names, known, has_plural=column != "unit")):
            first = rows.firsts(column)
            reasons = {int(first[number]): reason for number, reason in twins.items()}
            rows.complain(np.array([*reasons]), column, reasons.__getitem__)
    rows.raise_mistakes()


def _check_closed(rows: Rows, unclosed: Mask) -> None:
    """A problem gets the ages at the end of each record, so that must be today."""
    unit = rows.of["unit"]
    at_last = rows.time == highest_by(unit, rows.time, len(unclosed))[unit]
    reason = (
        "the unit's record ends with this event, so today's ages are not known; add a row seen "
        "with no subsystem and today's reading"
    )
    rows.complain(at_last & unclosed[unit], "time", lambda _: reason)


def _parts(rows: Rows, type_of: Indices, found: Components, places: Places | None) -> list[Part]:
    """A place that has no name in one unit has that of the same place in others of its type."""
    owner = np.full(len(rows), -1)
    named = rows.of["component"][found.row] >= 0
    owner[found.row[named]] = found.history[named]
    component = np.append(rows.agreed("component", owner, "place"), np.full(len(found.unit), -1))
    rows.raise_mistakes()
    numbers = found.unit, type_of[found.unit], found.subsystem, component[: len(found.unit)]
    texts = (np.array([*rows.names[c], ""], object)[n] for c, n in zip(NAMES, numbers, strict=True))
    parts = list(map(Part._make, zip(*texts, found.position.tolist(), strict=True)))
    if places:
        parts = [p._replace(component=p.component or places.name_of(p)) for p in parts]
    known = {(p.type, p.subsystem, p.position): p.component for p in parts if p.component}
    if not known:
        return parts
    return [
        p._replace(component=p.component or known.get((p.type, p.subsystem, p.position), ""))
        for p in parts
    ]


def _group_name(part: Part, typed: bool) -> str:
    name = f"{part.subsystem}: {part.component}" if part.component else part.subsystem
    return f"{part.type}, {name}" if typed and part.type else name


def _usual_gaps(rows: Rows, found: Components, records: Records, group: Indices) -> Floats:
    """By history, the mean time between its group's events, but at most half of its record."""
    watched = (records.end - records.start).clip(0)
    events = np.bincount(group[found.history], rows.event[found.row] < Event.SEEN, group.max() + 1)
    return (
        np.minimum((np.bincount(group, watched) / np.maximum(events, 1))[group], watched / 2) + TINY
    )


def joined(
    rows: Rows,
    period: Period,
    gaps: bool | None,
    places: Places | None,
    listed_parts: Sequence[tuple[str, str]],
    renews: bool,
    measure: str | None,
) -> Log:
    """The ``places`` of a problem give the types, names and components that the log does not.

    ``renews`` says whether every failure brings a replacement.

    Raises:
        InputError: With every mistake that shows in the log as a whole.
    """
    split_lists(rows, "subsystem", places.subsystems if places else [n for _, n in listed_parts])
    if rows.dated:
        split_lists(rows, "unit")
    _check_names(rows, places)
    unit, units = rows.of["unit"], rows.names["unit"]
    # Where parts have closing rows of their own and the unit has none, each may have its own meter.
    reads_part, reads_unit = (
        np.bincount(unit, chosen) > 0
        for chosen in (~rows.whole_unit & (rows.event >= Event.SEEN), rows.whole_unit)
    )
    lists_parts = reads_part & ~reads_unit
    _check_times(rows, period, gaps, one_meter=~lists_parts)

    type_of = rows.agreed("type", unit, "unit")
    if places and not rows.names["type"]:
        type_of, rows.names["type"] = numbered_in_order([*map(places.type_of, units)])
    names_none = not rows.names["subsystem"]
    found = components_of(rows, type_of, lists_parts, places, listed_parts)
    parts = _parts(rows, type_of, found, places)
    # A check has no life to fit. Its rows still say how far their units have run.
    is_check = np.array([places.is_check(p) for p in parts] if places else [False] * len(parts))
    if is_check.all():
        raise InputError("the log's rows are all for checks, which have no life to fit")
    records = records_of(rows, rows.whole_unit | names_none, found, ~is_check, lists_parts, period)
    renewals = renewals_of(rows, found, parts, records, is_check, renews) if places else None
    found, records = found.only(~is_check), records.only(~is_check)
    parts = list(compress(parts, ~is_check))

    group, groups = numbered_in_order([_group_name(p, len(rows.names["type"]) > 1) for p in parts])
    check_time_in_use(rows, found, group, records)
    if places:
        _check_closed(rows, records.unclosed)
    elif lists_parts.any() and not period.until:
        check_for_absent_parts(rows, found, parts)
    events = distinct_events(
        rows, found.row, found.history, _usual_gaps(rows, found, records, group)
    )
    histories = Histories(
        *events, group, records.start, records.end, records.since, records.unit_age
    )
    check_omissions(rows, found, parts, histories)
    start = dict(zip(units, np.where(records.unknown, "unknown", "new").tolist(), strict=True))
    in_fleet = ~records.retired[found.unit]
    return Log(
        histories, parts, in_fleet, groups, rows.dated, measure, renewals, start, records.notes
    )
