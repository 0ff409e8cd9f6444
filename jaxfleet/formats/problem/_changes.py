"""The changes that ``Problem.replace`` takes, checked as the original was."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfleet._core import Floats, InputError, Mistake, listed, quoted
from jaxfleet.formats.problem._condition import BEYOND_NEW, is_beyond_new
from jaxfleet.formats.problem._due_work import limits_passed
from jaxfleet.formats.problem._missions import checked_missions
from jaxfleet.formats.problem._settings import LABELS, LIMITS, PRICES, Checks
from jaxfleet.model import (
    FROM_THE_AGE,
    OF_ACTIONS,
    OF_COMPONENTS,
    OF_DUE_WORK,
    OF_WEAR,
    PROGNOSES,
    FitErrors,
    Fleet,
)
from jaxfleet.problem import Lacking, ProblemData, Workforce, lacking, no_level

_BOUNDS = ("min_level", "max_level")
_LIMITS_OF_PARTS = ("life_limit", "interval_days")
_SETTINGS = (
    *LIMITS,
    "resources",
    "duration",
    "days",
    *PRICES,
    "required_units",
    "skip_idle_stations",
    "missions",
    "bays",
    "people_on_unit",
    *LABELS,
)
_KNOWN = (*_SETTINGS, *_BOUNDS, *OF_COMPONENTS, *OF_ACTIONS, *PROGNOSES, "fleet")


def changed(problem: ProblemData, changes: Mapping[str, Any]) -> ProblemData:
    """A copy with some values changed."""
    if unknown := [name for name in changes if name not in _KNOWN]:
        raise TypeError(f"replace() has no {unknown[0]!r}; it takes {listed(_KNOWN, len(_KNOWN))}")
    checks = Checks()
    for name in (
        n for n in (*OF_DUE_WORK, *OF_WEAR) if n in changes and getattr(problem.fleet, n) is None
    ):
        raise InputError(Mistake("the problem gives none; add it to its tables or settings", name))
    limits = checks.limits(changes, problem.clock)
    workforce = _workforce(problem.workforce, changes, checks)
    if workforce:
        checks.within_calendar(limits.get("max_time"), workforce.place.staff)
    skip = changes.get("skip_idle_stations", problem.skip_idle_stations)
    skip = checks.switch("skip_idle_stations", skip)

    fleet, old_structure = changes.get("fleet", problem.fleet), problem.structure
    if (
        not isinstance(fleet, Fleet)
        or replace(fleet.structure, pools=old_structure.pools) != old_structure
        or fleet.index != problem.fleet.index
    ):
        reason = "give a changed copy of this problem's fleet, from problem.fleet.replace(...)"
        raise InputError(Mistake(reason, "fleet"))
    structure = fleet.structure
    if "required_units" in changes:
        required = checks.required_units(changes["required_units"])
        structure = replace(
            structure, pools=checks.pools(required, problem.types, old_structure.unit_types)
        )
    names = *OF_COMPONENTS, *OF_ACTIONS, *_BOUNDS
    current = {n: changes.get(n, getattr(problem if n in _BOUNDS else fleet, n)) for n in names}
    arrays: dict[str, Any] = {
        name: _checked(problem, name, values, checks)
        for name, values in current.items()
        if values is not None or getattr(problem.fleet, name, 0) is not None
    }
    learnt = {n: _checked(problem, n, changes[n], checks) for n in PROGNOSES if n in changes}
    if "wear" in changes:
        learnt["wear"], arrays["wear"] = arrays["wear"], np.array(fleet.wear)
        if is_beyond_new(fleet, slice(None), learnt["wear"]).any():
            checks.mistakes.append(Mistake(BEYOND_NEW, "wear"))
    least, most = (arrays.pop(name) for name in _BOUNDS)
    for component in np.flatnonzero(least > most)[:1]:
        reason = f"it is above the max_level for {problem.describe(component)}; change one"
        checks.mistakes.append(Mistake(reason, "min_level"))
    arrays["duration"] = np.array(
        checks.number("duration", changes.get("duration", fleet.duration))
    )
    if fleet.days is not None:
        arrays["days"] = np.array(checks.number("days", changes.get("days", fleet.days)))
    down_cost, lost_cost = (checks.limit(n, changes.get(n, getattr(problem, n))) for n in PRICES)
    available = problem.available
    if problem.resources:
        available = _checked(problem, "available", fleet.available, checks)
    available = checks.available(changes.get("resources", {}), problem.resources, available)
    missions, labels = problem.missions, checks.labels(changes, problem.labels)
    if "missions" in changes:
        missions = checked_missions(
            changes["missions"], problem.types, old_structure.unit_types, checks
        )
    if checks.mistakes:
        raise InputError(*checks.mistakes)
    arrays["available"] = available if problem.resources else None
    new = replace(
        problem,
        fleet=Fleet(**arrays, _structure=structure, _index=fleet.index).replace(**learnt),
        limits=replace(problem.limits, **limits),
        min_level=least.astype(np.int32),
        max_level=most.astype(np.int32),
        skip_idle_stations=skip,
        missions=missions,
        down_cost=down_cost or 0.0,
        lost_cost=lost_cost or 0.0,
        labels=labels,
        workforce=workforce,
        errors=_errors(problem, changes),
        has_age=problem.has_age | ("age" in changes),
        has_life=problem.has_life | ({"shape", "scale"} <= changes.keys()),
    )
    _refuse_lacking(new, lacking(problem))
    if passed := limits_passed(new):
        raise InputError(*passed)
    return new


def _workforce(
    old: Workforce | None, changes: Mapping[str, Any], checks: Checks
) -> Workforce | None:
    settings = checks.workshop(changes, old is not None)
    if old is None or not settings:
        return old
    on_unit, place = settings.get("people_on_unit", old.people_on_unit), old.place
    if on_unit and on_unit < (largest := place.crew_size.max()):
        reason = f"some work needs {largest} people at once; give {largest} or more"
        checks.mistakes.append(Mistake(reason, "people_on_unit"))
    room = np.full(len(place.room), on_unit or np.inf)
    place = replace(place, bays=settings.get("bays", place.bays), room=room)
    return replace(old, place=place, people_on_unit=on_unit)


def _errors(problem: ProblemData, changes: Mapping[str, Any]) -> FitErrors | None:
    """An age that is given anew is known."""
    errors = problem.errors
    if errors is None or "age" not in changes:
        return errors
    same = np.asarray(changes["age"]) == problem.fleet.age
    return errors._replace(age=errors.age * same, age_elasticity=errors.age_elasticity * same)


def _refuse_lacking(problem: ProblemData, before: Lacking) -> None:
    """Only a problem that awaits its fit lacked anything before."""
    lacks = Lacking._make(now & ~then for now, then in zip(lacking(problem), before, strict=True))
    for component in np.flatnonzero(lacks.level)[:1]:
        reason = f"{problem.describe(component)}: {no_level(problem, component)}"
        raise InputError(Mistake(reason, "min_level"))
    for what, which in (("shape and scale", lacks.life), ("age", lacks.age)):
        for component in np.flatnonzero(which)[:1]:
            raise InputError(
                f"{problem.describe(component)} would need its {what}, which the problem does not "
                "give; give that too, or a survival"
            )


def _checked(problem: ProblemData, name: str, value: Any, checks: Checks) -> Floats:
    """One value for each component, action or resource, with a mistake noted if any is wrong."""
    index, top = problem.fleet.index, problem.fleet.levels
    size, entries, names = len(problem.unit_of), "components", tuple[str, ...]()
    if name in (*OF_ACTIONS, "available"):
        entries = "resources" if name == "available" else "actions"
        names = problem.resources if name == "available" else index.names if index else ()
        size = len(names)
    try:
        if np.asarray(value).dtype.kind in "mM":
            reason = "these are durations or dates; give plain numbers, in the problem's own unit"
            checks.mistakes.append(Mistake(reason, name))
            return np.full(size, np.nan)
        values = np.broadcast_to(np.asarray(value, np.float64), size or ()).copy().reshape(size)
    except (TypeError, ValueError):
        reason = f"give one number, or one for each of the {size} {entries}"
        checks.mistakes.append(Mistake(reason if size else f"there are no {entries}", name))
        return np.full(size, np.nan)
    if name in _BOUNDS:
        right, wanted = np.isin(values, range(top + 1)), f"a whole number from 0 to {top}"
    elif name == "failed":
        right, wanted = np.isin(values, (0, 1)), "0 or 1"
    elif name == "age_exponent":
        right, wanted = values != 0, "a number above 0, or -1 to take it from the age"
    elif name in ("survival", "action_survival"):
        right = ((values >= 0) & (values <= 1)) | (values == FROM_THE_AGE)
        wanted = "a number from 0 to 1, or -1 to take it from the age"
    elif name == "action_age_factor":
        right, wanted = (values >= 0) & (values <= 1), "a number from 0 to 1"
    elif name in (*PROGNOSES, "wear", "own_scale"):
        right, wanted = (values >= 0) | (values == FROM_THE_AGE), "0 or more, or -1 for none"
    elif name == "run":
        right, wanted = (values >= 0) | (values == FROM_THE_AGE), "0 or more, or -1 for its age"
    elif name in _LIMITS_OF_PARTS:
        right, wanted = values > 0, "a number above 0, or infinity for no limit"
    elif name in ("shape", "scale"):
        right, wanted = values > 0, "a finite number above 0"
    else:
        right, wanted = values >= 0, "a finite number, 0 or more"
    right &= np.isfinite(values) | (name in ("available", *_LIMITS_OF_PARTS))
    if len(wrong := np.flatnonzero(~right)):
        others = f" (and {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
        entry = quoted(names[wrong[0]]) if names else problem.describe(wrong[0])
        reason = f"{values[wrong[0]]:g} is not possible for {entry}{others}"
        checks.mistakes.append(Mistake(f"{reason}; give {wanted}", name))
    return values
