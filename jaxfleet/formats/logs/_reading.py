"""From a log's files, and what the user says of them, to its fit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import (
    InputError,
    Mistake,
    heading_key,
    is_misspelling,
    listed,
    name_key,
    numbered,
    quoted,
    suggestion,
    warn_about,
)
from jaxfleet.fitting import Beliefs, Event, HistoryFit, critical_value, fit_stretches, stretches_of
from jaxfleet.formats.lives import (
    GroupName,
    beliefs_of,
    measured,
    measures_of,
    names_of,
    one_measure,
    read_prior,
)
from jaxfleet.formats.logs._log import Log, joined, rows_of
from jaxfleet.formats.logs._places import Places
from jaxfleet.formats.logs._problem_measure import check_measure, check_scales
from jaxfleet.formats.logs._records import STARTS, Period
from jaxfleet.formats.logs._rows import Rows
from jaxfleet.formats.logs._table import COLUMN_NAMES, LogTable, read_log_table
from jaxfleet.formats.logs._unit_times import Moment
from jaxfleet.formats.logs._wear import last_readings
from jaxfleet.formats.problem import Origin
from jaxfleet.problem import ProblemData
from jaxfleet.tables import (
    COMPACT,
    Dialect,
    Source,
    Table,
    bare_key,
    dialect_from,
    is_written_date,
    one_date,
    selection_mistakes,
    word_key,
    word_lists,
)

_EVENTS = {event.name.lower(): event for event in Event}
_CHOICES = {"after_failure": ("repair", "replace"), "start": STARTS, "pool": ("auto", "none")}


class LogSettings(NamedTuple):
    """The arguments of ``fit_history`` that are not part of the dialect."""

    events: Mapping[str, Any] | None = None
    holds: Mapping[Any, str] | None = None
    since: Any = None
    until: Any = None
    after_failure: str = "repair"
    confidence: float = 0.95
    start: str = "auto"
    gaps: bool | None = None
    prior: Source = None
    pool: str = "auto"


def log_dialect(**given: Any) -> Dialect:
    """What the arguments in Python say of how the tables are written."""
    dialect, mistakes = dialect_from(given, COLUMN_NAMES, (), None)
    if mistakes:
        raise InputError(*mistakes)
    return dialect


def _event(name: Any, argument: str) -> Event:
    if name not in _EVENTS:
        reason = f"{quoted(name)} is not a known event; {suggestion(str(name), _EVENTS)}"
        raise InputError(Mistake(reason, argument))
    return _EVENTS[name]


def _own_words(events: Mapping[str, Any]) -> dict[str, Event]:
    words, mistakes = dict[str, Event](), list[Mistake]()
    lists = word_lists("events", events, None, mistakes)
    if mistakes:
        raise InputError(*mistakes)
    for meaning, theirs in lists.items():
        event = _event(meaning, "events")
        for word in theirs:
            if words.setdefault(word_key(word), event) != event:
                raise InputError(
                    Mistake(f"{quoted(word)} is given two meanings; keep one", "events")
                )
    return words


def _held(sources: Sequence[Source], holds: Mapping[Any, str]) -> dict[int, Event]:
    """By a table's place, its one event. A key is that place, or the table's path or file name."""
    found: dict[int, Event] = {}
    paths = [Path(s) if isinstance(s, str | PathLike) else None for s in sources]
    for key, name in holds.items():
        places = [
            i
            for i, p in enumerate(paths)
            if key == i or (p and str(key) in (str(p), str(sources[i]), p.name))
        ]
        if not places:
            names = listed(path.name if path else i for i, path in enumerate(paths))
            reason = f"{quoted(key)} is not one of the logs; name one of {names}"
            raise InputError(Mistake(reason, "holds"))
        found |= dict.fromkeys(places, _event(name, "holds"))
    return found


def _moment(value: Any, name: str, rows: Rows, day_first: bool | None) -> Moment | None:
    """``since`` or ``until``."""
    if value is None:
        return None
    try:
        is_date = is_written_date(str(value))
        if rows.dated and not is_date and not COMPACT.fullmatch(str(value)):
            raise ValueError(f"{quoted(value)} is not a date; write one such as 2024-03-31")
        if is_date and np.isnan(rows.days).all():
            raise ValueError("the log's times are meter readings; give one of those, not a date")
        if rows.dated or is_date:
            return Moment(one_date(value, day_first), not rows.dated)
        if not re.fullmatch(r"\d+\.?\d*(e\+?\d{1,2})?", str(value).strip()):
            raise ValueError(f"{quoted(value)} is not a meter reading; write a plain number")
        return Moment(float(value))
    except ValueError as error:
        raise InputError(Mistake(str(error), name)) from None


def _period(rows: Rows, settings: LogSettings, day_first: bool | None) -> Period:
    since, until = (
        _moment(getattr(settings, name), name, rows, day_first) for name in ("since", "until")
    )
    if until is not None:
        first = np.nanmin(rows.date if until.is_date else rows.time)
        if until.value < first or (since and since.is_date == until.is_date and until <= since):
            reason = "it is before the log, or its failures, began; give a later one"
            raise InputError(Mistake(reason, "until"))
    return Period(settings.start, since, until)


def _tables(sources: Sequence[Source], dialect: Dialect, settings: LogSettings) -> list[LogTable]:
    words, holds = _own_words(settings.events or {}), _held(sources, settings.holds or {})
    tables, mistakes = [], list[Mistake]()
    for place, source in enumerate(sources):
        try:
            tables.append(read_log_table(source, dialect, words, holds.get(place)))
        except InputError as error:
            mistakes += error.mistakes
    if mistakes:
        raise InputError(*mistakes, *(m for one in tables for m in one.table.sorted_mistakes()))
    if mistakes := selection_mistakes(dialect, [one.table for one in tables]):
        raise InputError(*mistakes)
    if dialect.rules and not any(len(one.table) for one in tables):
        raise InputError(Mistake("it leaves no row; leave fewer out", dialect.rules[-1].argument))
    used = [one.table.headings[name] for one in tables for name in one.table.places]
    found = {key(heading) for heading in used for key in (heading_key, bare_key)}
    for name, headings in dialect.headings.items():
        if not found & set(map(heading_key, headings)):
            reason = f"no table has a column headed {listed(map(quoted, headings))}, for the {name}"
            raise InputError(Mistake(reason, "columns"))
    for table in (one.table for one in tables):
        dialect.warn_of_unused(table.source, table.unused.values())
    return tables


def _listed_parts(prior: Table, rows: Rows) -> list[tuple[str, str]]:
    """The type and the subsystem of each row of a prior. One that is nearly the log's is a slip."""
    known = {name_key(name): name for name in rows.names["subsystem"]}
    names = names_of(prior)
    listed_keys = {name_key(name.subsystem) for name in names}
    for place, name in enumerate(names):
        key = name_key(name.subsystem)
        near = [
            known[k]
            for k in known.keys() - listed_keys
            if key not in known and is_misspelling(key, k)
        ]
        if near and not re.search(r"\d", key):
            reason = f"the log has no {quoted(name.subsystem)}; did you mean {quoted(near[0])}?"
            prior.complain(place, "subsystem", reason)
    prior.raise_mistakes()
    return [(name.type, name.subsystem) for name in names]


def _beliefs(log: Log, firsts: list[int], prior: Table | None, places: Places | None) -> Beliefs:
    """By group, the life that the prior gives, or else that of the problem."""
    beliefs = Beliefs.none(len(log.groups))
    for part, group in zip(log.parts, log.histories.group.tolist(), strict=True) if places else ():
        if places and np.isnan(beliefs.shape[group]) and (life := places.life_of(part)):
            beliefs.shape[group], beliefs.scale[group] = life
    if prior is None:
        return beliefs
    parts = (log.parts[first] for first in firsts)
    return beliefs_of(prior, [GroupName(p.subsystem, p.type, p.component) for p in parts], beliefs)


def fitted_log(
    sources: Sequence[Source],
    dialect: Dialect,
    settings: LogSettings,
    problem: tuple[ProblemData, Origin] | None = None,
) -> tuple[Log, HistoryFit]:
    """Read and fit. Raises ``InputError`` with every mistake in the tables."""
    critical_value(settings.confidence)
    for name, choices in _CHOICES.items():
        if (value := getattr(settings, name)) not in choices:
            raise InputError(
                Mistake(f"{quoted(value)} is unknown; write {' or '.join(choices)}", name)
            )
    tables = _tables(sources, dialect, settings)
    prior = (
        None if settings.prior is None else read_prior(settings.prior, replace(dialect, rules=()))
    )
    with_wear = [one for one in tables if "wear" in one.table.places]
    if mistakes := [
        m for one in tables if one.only_reads_wear for m in one.table.sorted_mistakes()
    ]:
        raise InputError(*mistakes)
    tables = [one for one in tables if not one.only_reads_wear] or tables
    rows = rows_of(tables)
    of_log = [
        measured(one.table, "time" if "time" in one.table.places else "date", one.dated)
        for one in tables
    ]
    shown = one_measure([*of_log, *(measures_of(prior) if prior else ())])
    places = Places(problem[0]) if problem else None
    if problem:
        check_measure(*problem, shown or of_log[0], rows.dated)
    listed_parts = _listed_parts(prior, rows) if prior else []
    period, renews = _period(rows, settings, dialect.day_first), settings.after_failure == "replace"
    measure = shown.measure if shown else None
    log = joined(rows, period, settings.gaps, places, listed_parts, renews, measure)

    if with_wear and problem and places and log.renewals:
        log = log._replace(
            readings=last_readings(with_wear, rows, log.renewals, problem[0], places)
        )
    elif with_wear:
        warn_about(with_wear[0].table.source, "the wear is read only to update a problem.")
    firsts = np.unique(log.histories.group, return_index=True)[1].tolist()
    pooled = settings.pool != "none"
    beliefs = _beliefs(log, firsts, prior, places if pooled else None)
    part = numbered([f"{log.parts[i].subsystem}: {log.parts[i].component}" for i in firsts])[0]
    stretches = stretches_of(log.histories, renews)
    fit = fit_stretches(
        stretches, log.groups, settings.confidence, beliefs, np.array(part) if pooled else None
    )
    if problem and places:
        lives = [places.life_of(log.parts[first]) or (np.nan, np.nan) for first in firsts]
        check_scales(problem[0], np.array(lives)[:, 1], fit, shown or of_log[0])
    return log, replace(fit, start=log.start, notes=log.notes)
