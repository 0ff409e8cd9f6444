"""The problem that a fitted log leads to."""

import math
from collections import defaultdict
from itertools import compress, groupby
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import InputError, Mistake
from jaxfleet.fitting import HistoryFit, Work, critical_value
from jaxfleet.formats.lives import ERROR_COLUMNS
from jaxfleet.formats.logs._log import Log
from jaxfleet.formats.problem import Columns, Draft
from jaxfleet.formats.versions import FORMATS
from jaxfleet.life import Uncertainty
from jaxfleet.tables import TO_FILL_IN, tidy

LIFE = ("shape", "scale", *ERROR_COLUMNS)
_DIGITS = 7
AGE_DIGITS = 9
_EXACT = 1e-3  # An age whose error is a smaller share of it is written with none.


def life_cells(fit: HistoryFit, group: int) -> list[Any]:
    """A group's cells under the headings of ``LIFE``."""
    if fit.reason[group]:
        return [TO_FILL_IN, TO_FILL_IN, None, None, None]
    errors = Uncertainty._make(field[group] for field in fit.detail.uncertainty).errors(
        fit.shape[group]
    )
    return [tidy(figure, _DIGITS) for figure in (fit.shape[group], fit.scale[group], *errors)]


class Age(NamedTuple):
    """A component's cells in the fleet table. An age that is known has no error."""

    age: Any = TO_FILL_IN
    age_error: float | None = None
    age_elasticity: float | None = None


def ages_of(log: Log, fit: HistoryFit) -> list[Age | None]:
    """Each history's virtual age at its end.

    It is ``None`` if the history had not begun by then, or rests on what has no estimate.
    """
    ages: list[Age | None] = [None] * len(log.parts)
    stretches, ends, errors, elasticity, _ = fit.detail
    life = np.cumsum(stretches.work == Work.RENEWAL)
    mended = np.bincount(life, stretches.work != Work.RENEWAL)[life] > 0
    unknown = (mended & np.isnan(fit.shape)[stretches.group]) | np.isnan(ends)
    for last in np.flatnonzero((np.diff(stretches.history, append=-1) != 0) & ~unknown).tolist():
        age = Age(tidy(ends[last], AGE_DIGITS))
        if errors[last] > _EXACT * ends[last]:
            age = Age(age.age, tidy(errors[last], 3), round(float(elasticity[last]), 2))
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
            components.append((kind, subsystem, name, len(run), required, *life_cells(fit, group)))
            actions[kind, subsystem, name] = _actions(fit, group)

    ages = dict(
        zip(((p.unit, p.subsystem, p.position) for p in log.parts), ages_of(log, fit), strict=True)
    )
    units = dict.fromkeys((p.unit, p.type) for p in compress(log.parts, log.in_fleet))
    if not units:
        raise InputError("every unit of the log is retired, so there is no fleet to write")
    fleet = [
        (unit, kind, subsystem, position, *age, "working", FORMATS["fleet table"])
        for unit, kind in units
        for subsystem, known in places[kind].items()
        for position in range(1, max(known) + 1)
        for age in [ages.get((unit, subsystem, position)) or Age()]
    ]
    of_work = ("action", "when", "cost", "time", "age_factor", "age_factor_error")
    work = [(*scope, *row) for scope, rows in actions.items() for row in rows]
    tables = {
        "components": _columns(
            ("type", "subsystem", "component", "count", "required", *LIFE), components
        ),
        "fleet": _columns(
            ("unit", "type", "subsystem", "position", *Age._fields, "status", "format"), fleet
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
    defaults = {"format": FORMATS["problem"], "age_unit": log.measure, "duration": TO_FILL_IN}
    return Draft(defaults | given, tables)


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
