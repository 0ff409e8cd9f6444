"""The changes that ``Problem.replace`` takes, checked as the original was."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import listed
from jaxfleet.formats.problem._settings import LIMITS, Checks
from jaxfleet.model._fleet import LEAVES, Fleet
from jaxfleet.problem._data import ProblemData

_BOUNDS = ("min_level", "max_level")
_LEAVES = tuple(name for name in LEAVES if name != "duration")
_KNOWN = (*LIMITS, "duration", "required_units", "skip_idle_stations", *_BOUNDS, *_LEAVES, "fleet")


def changed(problem: ProblemData, changes: Mapping[str, Any]) -> ProblemData:
    """A copy with some values changed."""
    if unknown := [name for name in changes if name not in _KNOWN]:
        raise TypeError(f"replace() has no {unknown[0]!r}; it takes {listed(_KNOWN, len(_KNOWN))}")
    checks = Checks()
    limits = {name: checks.limit(name, changes[name]) for name in LIMITS if name in changes}
    skip = changes.get("skip_idle_stations", problem.skip_idle_stations)
    skip = checks.switch("skip_idle_stations", skip)

    fleet, own = changes.get("fleet", problem.fleet), problem.structure
    if not isinstance(fleet, Fleet) or replace(fleet.structure, pools=own.pools) != own:
        reason = "give a changed copy of this problem's fleet, from problem.fleet.replace(...)"
        raise InputError(Mistake(reason, "fleet"))
    structure = fleet.structure
    if "required_units" in changes:
        required = checks.required_units(changes["required_units"])
        structure = replace(structure, pools=checks.pools(required, problem.types, own.unit_types))
    current = {n: getattr(problem if n in _BOUNDS else fleet, n) for n in (*_LEAVES, *_BOUNDS)}
    arrays: dict[str, Any] = {
        name: _checked(problem, name, changes.get(name, old), checks)
        for name, old in current.items()
    }
    least, most = (arrays.pop(name) for name in _BOUNDS)
    for component in np.flatnonzero(least > most)[:1]:
        reason = f"it is above the max_level for {problem.describe(component)}; change one"
        checks.mistakes.append(Mistake(reason, "min_level"))
    arrays["duration"] = np.array(
        checks.number("duration", changes.get("duration", fleet.duration))
    )
    if checks.mistakes:
        raise InputError(*checks.mistakes)
    return replace(
        problem,
        fleet=Fleet(**arrays, _structure=structure),
        limits=replace(problem.limits, **limits),
        min_level=least.astype(np.int32),
        max_level=most.astype(np.int32),
        skip_idle_stations=skip,
    )


def _checked(problem: ProblemData, name: str, value: Any, checks: Checks) -> Floats:
    """One value for each component, with a mistake noted if any is impossible."""
    size, top = len(problem.unit_of), problem.fleet.levels
    try:
        values = np.broadcast_to(np.asarray(value, np.float64), size).copy()
    except (TypeError, ValueError):
        reason = f"give one number, or one for each of the {size} components"
        checks.mistakes.append(Mistake(reason, name))
        return np.full(size, np.nan)
    if name in _BOUNDS:
        right, wanted = np.isin(values, range(top + 1)), f"a whole number from 0 to {top}"
    elif name == "failed":
        right, wanted = np.isin(values, (0, 1)), "0 or 1"
    elif name == "age_exponent":
        right, wanted = values != 0, "a number above 0, or -1 to take it from the age"
    elif name in ("shape", "scale"):
        right, wanted = values > 0, "a finite number above 0"
    else:
        right, wanted = values >= 0, "a finite number, 0 or more"
    if len(wrong := np.flatnonzero(~(right & np.isfinite(values)))):
        others = f" (and {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
        reason = f"{values[wrong[0]]:g} is not possible for {problem.describe(wrong[0])}{others}"
        checks.mistakes.append(Mistake(f"{reason}; give {wanted}", name))
    return values
