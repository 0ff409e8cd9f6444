"""The problem that a fitted log leads to: a new one, or an existing one with new ages and lives."""

import logging
import math
import re
from collections import Counter, defaultdict
from itertools import compress, groupby
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import listed, name_key, quoted
from jaxfleet.fitting._estimates import critical_value
from jaxfleet.fitting._events import Work
from jaxfleet.fitting._history_fit import HistoryFit
from jaxfleet.formats._fit_file import ERROR_COLUMNS
from jaxfleet.formats.logs._log import Log
from jaxfleet.formats.logs._places import Places
from jaxfleet.formats.problem._parse import Origin
from jaxfleet.formats.problem._writer import Columns, Draft, draft_of
from jaxfleet.life._uncertainty import Uncertainty
from jaxfleet.problem._data import ProblemData
from jaxfleet.tables._columns import TO_FILL_IN
from jaxfleet.tables._writer import tidy

_LIFE = ("shape", "scale", *ERROR_COLUMNS)
_DIGITS = 7
_EXACT = 1e-3  # An age whose error is a smaller share of it is written with none.
_FORMAT = 3
_DAYS = re.compile(r"day|tag|jour|d[ií]a|giorn|dag|^d$", re.I)
_OTHER_UNIT = 3  # Scales that change by more than this factor are likely in another unit.
_LOG = logging.getLogger("jaxfleet")


def _life(fit: HistoryFit, group: int) -> list[Any]:
    """A group's cells under the headings of ``_LIFE``."""
    if fit.reason[group]:
        return [TO_FILL_IN, TO_FILL_IN, None, None, None]
    errors = Uncertainty._make(field[group] for field in fit.detail.uncertainty).errors(
        fit.shape[group]
    )
    return [tidy(figure, _DIGITS) for figure in (fit.shape[group], fit.scale[group], *errors)]


class _Age(NamedTuple):
    """A component's cells in the fleet table. An age that is known has no error."""

    age: Any = TO_FILL_IN
    age_error: float | None = None
    age_elasticity: float | None = None


def _ages(log: Log, fit: HistoryFit) -> list[_Age | None]:
    """Each history's virtual age at its end.

    It is ``None`` if the history had not begun by then, or rests on what has no estimate.
    """
    ages: list[_Age | None] = [None] * len(log.parts)
    stretches, ends, errors, elasticity, _ = fit.detail
    life = np.cumsum(stretches.work == Work.RENEWAL)
    mended = np.bincount(life, stretches.work != Work.RENEWAL)[life] > 0
    unknown = (mended & np.isnan(fit.shape)[stretches.group]) | np.isnan(ends)
    for last in np.flatnonzero((np.diff(stretches.history, append=-1) != 0) & ~unknown).tolist():
        age = _Age(tidy(ends[last], _DIGITS + 2))
        if errors[last] > _EXACT * ends[last]:
            age = _Age(age.age, tidy(errors[last], 3), round(float(elasticity[last]), 2))
        ages[stretches.history[last]] = age
    return ages


def _columns(
    headings: tuple[str, ...], rows: list[tuple[Any, ...]], needed: tuple[str, ...] = ()
) -> Columns:
    """Without those that are all empty, unless they are needed."""
    cells = {heading: [row[i] for row in rows] for i, heading in enumerate(headings)}
    return {
        h: column
        for h, column in cells.items()
        if h in needed or any(c not in (None, "") for c in column)
    }


def new_problem(log: Log, fit: HistoryFit, settings: dict[str, Any]) -> Draft:
    """With a question mark for all that only the user knows."""
    places: dict[str, dict[str, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
    for history, part in enumerate(log.parts):
        places[part.type][part.subsystem].setdefault(part.position, history)
    components, actions = [], {}
    for kind, subsystem, known in (
        (k, s, in_place) for k in places for s, in_place in places[k].items()
    ):
        # A position that the log never names is like the next that it does.
        like = [known[min(p for p in known if p >= n)] for n in range(1, max(known) + 1)]
        runs = [list(run) for _, run in groupby(like, lambda history: log.histories.group[history])]
        for number, run in enumerate(runs):
            group, name = log.histories.group[run[0]], log.parts[run[0]].component
            required = TO_FILL_IN if len(like) > 1 and not number else None
            components.append((kind, subsystem, name, len(run), required, *_life(fit, group)))
            actions[kind, subsystem, name] = _actions(fit, group)

    ages = dict(
        zip(((p.unit, p.subsystem, p.position) for p in log.parts), _ages(log, fit), strict=True)
    )
    units = dict.fromkeys((p.unit, p.type) for p in compress(log.parts, log.in_fleet))
    if not units:
        raise InputError("every unit of the log is retired, so there is no fleet to write")
    fleet = [
        (unit, kind, subsystem, position, *age, "working", _FORMAT)
        for unit, kind in units
        for subsystem, known in places[kind].items()
        for position in range(1, max(known) + 1)
        for age in [ages.get((unit, subsystem, position)) or _Age()]
    ]
    of_work = ("action", "when", "cost", "time", "age_factor", "age_factor_error")
    work = [(*scope, *row) for scope, rows in actions.items() for row in rows]
    tables = {
        "components": _columns(
            ("type", "subsystem", "component", "count", "required", *_LIFE), components
        ),
        "fleet": _columns(
            ("unit", "type", "subsystem", "position", *_Age._fields, "status", "format"), fleet
        ),
        "actions": _columns(("type", "subsystem", "component", *of_work), work, needed=("time",)),
    }
    given = {key: value for key, value in settings.items() if value is not None}
    if not 0 < given.get("duration", 1) < math.inf:
        raise InputError(Mistake("give a number above 0", "--duration"))
    if not 0 < given.get("required_units", 1) <= len(units):
        raise InputError(
            Mistake(f"give a number from 1 to the log's {len(units):,}", "--required-units")
        )
    days = {"age_unit": "days"} if log.dated else {}
    return Draft({"format": _FORMAT, **days, "duration": TO_FILL_IN} | given, tables)


def _actions(fit: HistoryFit, group: int) -> list[tuple[Any, ...]]:
    intervals = fit.repair_factor_interval[group], fit.service_factor_interval[group]
    errors = np.diff(intervals)[:, 0] / (2 * critical_value(fit.confidence))
    factors = fit.repair_factor[group], fit.service_factor[group]
    kinds = zip(("repair", "service"), ("failed", "working"), factors, errors, strict=True)
    rows = [
        (name, when, TO_FILL_IN, None, round(float(factor), _DIGITS), tidy(error, 3))
        for name, when, factor, error in kinds
        if not math.isnan(factor)
    ]
    return [*rows, ("replace", "any", TO_FILL_IN, None, 0, None)]


def updated_problem(problem: ProblemData, origin: Origin, log: Log, fit: HistoryFit) -> Draft:
    """All else stays as it is, the components' status too. Retired units are left out."""
    settings, tables = draft_of(problem, origin)
    places, parts, fleet = Places(problem), tables["components"], tables["fleet"]
    rows = len(parts["subsystem"])
    parts |= {name: list(parts.get(name) or [None] * rows) for name in _LIFE}
    groups: dict[int, Counter[int]] = defaultdict(Counter)
    strangers: dict[str, None] = {}
    aged, inferred, of_errors = np.zeros(len(fleet["age"]), bool), 0, _Age._fields[1:]
    fleet |= {name: fleet.get(name) or [None] * len(fleet["age"]) for name in of_errors}
    retired = np.zeros(len(problem.units), bool)
    histories = zip(
        log.parts, log.histories.group.tolist(), _ages(log, fit), log.in_fleet, strict=True
    )
    for part, group, age, in_fleet in histories:
        if (component := places.component(part)) is None:
            strangers |= {f"{part.unit} {part.subsystem}": None} if in_fleet else {}
            continue
        groups[origin.component_row[component]][group] += 1
        retired[problem.unit_of[component]] = not in_fleet
        if age is not None:
            aged[component] = True
            inferred += bool(
                age.age_error and fleet["age"][component] and not fleet["age_error"][component]
            )
            for name, cell in age._asdict().items():
                fleet[name][component] = cell
    if not groups:
        raise InputError(
            Mistake(
                f"it has none of the log's components, such as {listed(strangers, 3)}", "problem"
            )
        )
    old_scales, changes = parts["scale"].copy(), []
    for row, counts in groups.items():
        if not fit.reason[group := counts.most_common(1)[0][0]]:
            changes += [fit.scale[group] / old_scales[row]] if old_scales[row] else []
            for name, cell in zip(_LIFE, _life(fit, group), strict=True):
                parts[name][row] = cell
    _check_unit(problem.labels.age_unit, log.dated, changes)
    if strangers:
        _LOG.warning("Not in the problem, and so only fitted: %s.", listed(strangers))
    if kept := int((~problem.is_check & ~aged).sum()):
        _LOG.warning("Components whose ages the log does not give keep their own: %d.", kept)
    if inferred:
        _LOG.warning(
            "Ages in the fleet table that are now estimates from the log: %d. If you know a true "
            "age, enter it and empty its age_error.",
            inferred,
        )
    if len(
        failed := np.flatnonzero(np.logical_and(problem.fleet.failed, ~retired[problem.unit_of]))
    ):
        _LOG.warning(
            "Still marked failed, since the status is not taken from the log: %s.",
            listed(map(problem.job_name, failed)),
        )
    if problem.fleet.life_limit is not None:
        _LOG.warning(
            "The column run is not taken from the log; bring it up to date. Where it is empty, a "
            "life_limit counts the virtual age, which repairs have lowered."
        )
    if problem.fleet.interval_days is not None:
        _LOG.warning("The column last_done is not taken from the log; keep it up to date.")
    fleet["format"] = [_FORMAT] * len(fleet["age"])
    if not any(fleet["age_error"]):
        for name in of_errors:
            del fleet[name]
    if retired.any():
        _LOG.warning(
            "Left out of the fleet, as the log retires them: %s. Check required_units.",
            listed(compress(problem.units, retired)),
        )
        stays = ~retired[problem.unit_of]
        tables["fleet"] = {name: list(compress(cells, stays)) for name, cells in fleet.items()}
        tables |= _actions_without(tables, set(map(name_key, compress(problem.units, retired))))
    return Draft(settings | {"format": _FORMAT}, tables)


def _actions_without(tables: dict[str, Columns], units: set[str]) -> dict[str, Columns]:
    """The actions table, if it has rows for single units, without those for these."""
    actions = tables.get("actions", {})
    if "unit" not in actions:
        return {}
    stays = [name_key(unit or "") not in units for unit in actions["unit"]]
    return {"actions": {name: list(compress(cells, stays)) for name, cells in actions.items()}}


def _check_unit(age_unit: str, dated: bool, changes: list[float]) -> None:
    """The mission must be in the unit of the log. ``changes`` are new scales over old ones."""
    if dated and age_unit and not _DAYS.search(age_unit):
        reason = f"its age_unit is {quoted(age_unit)}, but a log of dates gives ages in days"
        remedy = "give the log a meter, or state the problem in days"
        raise InputError(Mistake(f"{reason}; {remedy}", "problem"))
    if changes and not 1 / _OTHER_UNIT < (change := float(np.median(changes))) < _OTHER_UNIT:
        _LOG.warning(
            "The fitted scales are about %.2g times the problem's. Check that its duration and "
            "replace_at are in the log's unit%s.",
            change,
            ", days" * dated,
        )
