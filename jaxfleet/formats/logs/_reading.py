"""From a log's files, and what the user says of them, to its fit."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import heading_key, listed, quoted, suggestion
from jaxfleet.fitting._events import Event, stretches_of
from jaxfleet.fitting._fit import critical_value
from jaxfleet.fitting._history_fit import HistoryFit, fit_stretches
from jaxfleet.formats.logs._doubts import warn_of_times
from jaxfleet.formats.logs._log import Log, joined
from jaxfleet.formats.logs._places import Places
from jaxfleet.formats.logs._table import COLUMN_NAMES, LogTable, read_log_table
from jaxfleet.tables._columns import word_key
from jaxfleet.tables._dates import COMPACT, is_written_date, one_date
from jaxfleet.tables._dialect import Dialect, checked_dialect
from jaxfleet.tables._grid import as_cell, as_text
from jaxfleet.tables._header import bare_key
from jaxfleet.tables._source import Source

_EVENTS = {event.name.lower(): event for event in Event}
_AFTER_FAILURE = ("repair", "replace")


class LogSettings(NamedTuple):
    """The arguments of ``fit_history``, which describes them."""

    events: Mapping[str, Any] | None = None
    holds: Mapping[Any, str] | None = None
    since: Any = None
    until: Any = None
    after_failure: str = "repair"
    day_first: bool | None = None
    confidence: float = 0.95


def log_dialect(columns: Mapping[str, Any], decimal: Any, encoding: Any) -> Dialect:
    """What the arguments in Python say of how the tables are written."""
    headings = {k: (v,) if isinstance(v, str) else tuple(map(str, v)) for k, v in columns.items()}
    ignored = headings.pop("ignore", ())
    dialect, mistakes = checked_dialect(headings, ignored, decimal, encoding, None)
    for name in (name for name in headings if name not in COLUMN_NAMES):
        mistakes.append(
            Mistake(f"{quoted(name)} is unknown; {suggestion(name, COLUMN_NAMES)}", "columns")
        )
    if mistakes:
        raise InputError(*mistakes)
    return dialect


def _event(name: Any, argument: str) -> Event:
    if name not in _EVENTS:
        reason = f"{quoted(name)} is no event; {suggestion(str(name), _EVENTS)}"
        raise InputError(Mistake(reason, argument))
    return _EVENTS[name]


def _own_words(events: Mapping[str, Any]) -> dict[str, Event]:
    words: dict[str, Event] = {}
    for meaning, theirs in events.items():
        event = _event(meaning, "events")
        for word in theirs if isinstance(theirs, list | tuple | set) else [theirs]:
            if words.setdefault(word_key(as_text(as_cell(word))), event) != event:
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
            reason = f"{quoted(key)} is none of the logs; name one of {names}"
            raise InputError(Mistake(reason, "holds"))
        found |= dict.fromkeys(places, _event(name, "holds"))
    return found


def _moment(value: Any, name: str, dated: bool, day_first: bool | None) -> float | None:
    """``since`` or ``until``, in the unit of the log's times."""
    if value is None:
        return None
    try:
        if dated and not is_written_date(str(value)) and not COMPACT.fullmatch(str(value)):
            raise ValueError(f"{quoted(value)} is no date; write one such as 2024-03-31")
        if dated:
            return one_date(value, day_first)
        if is_written_date(str(value)):
            raise ValueError("the log's times are meter readings; give one of those, not a date")
        if not re.fullmatch(r"\d+\.?\d*(e\+?\d{1,2})?", str(value).strip()):
            raise ValueError(f"{quoted(value)} is no meter reading; write a plain number")
        return float(value)
    except ValueError as error:
        raise InputError(Mistake(str(error), name)) from None


def _tables(sources: Sequence[Source], dialect: Dialect, settings: LogSettings) -> list[LogTable]:
    words, holds = _own_words(settings.events or {}), _held(sources, settings.holds or {})
    tables, mistakes = [], list[Mistake]()
    for place, source in enumerate(sources):
        try:
            tables.append(
                read_log_table(source, dialect, words, holds.get(place), settings.day_first)
            )
        except InputError as error:
            mistakes += error.mistakes
    if mistakes:
        raise InputError(*mistakes, *(m for one in tables for m in one.table.sorted_mistakes()))
    used = [one.table.headings[name] for one in tables for name in one.table.places]
    found = {key(heading) for heading in used for key in (heading_key, bare_key)}
    for name, headings in dialect.headings.items():
        if not found & set(map(heading_key, headings)):
            reason = f"no table has a column headed {listed(map(quoted, headings))}, for the {name}"
            raise InputError(Mistake(reason, "columns"))
    for table in (one.table for one in tables):
        if unused := [text for text in table.unused.values() if not dialect.ignores(text)]:
            logging.getLogger("jaxfleet").warning(
                "%s: columns not used: %s.", table.source, listed(unused)
            )
    return tables


def fitted_log(
    sources: Sequence[Source],
    dialect: Dialect,
    settings: LogSettings,
    places: Places | None = None,
) -> tuple[Log, HistoryFit]:
    """Read and fit. Raises ``InputError`` with every mistake in the tables."""
    critical_value(settings.confidence)
    if settings.after_failure not in _AFTER_FAILURE:
        reason = f"{quoted(settings.after_failure)} is unknown; write repair or replace"
        raise InputError(Mistake(reason, "after_failure"))
    log = joined(_tables(sources, dialect, settings), places)
    since, until = (
        _moment(value, name, log.histories.dated, settings.day_first)
        for name, value in (("since", settings.since), ("until", settings.until))
    )
    since = -math.inf if since is None else since
    if until is not None and (until <= since or until < log.histories.time.min()):
        raise InputError(
            Mistake("it is before the log, or its failures, began; give a later one", "until")
        )
    stretches = stretches_of(log.histories, since, until, settings.after_failure == "replace")
    warn_of_times(log.histories, log.parts, stretches, since, until)
    return log, fit_stretches(stretches, log.groups, settings.confidence)
