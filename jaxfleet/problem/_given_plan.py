"""The checks on a plan that the user gives: its levels and its order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core._errors import MOST_LISTED, InputError, Mistake
from jaxfleet._core._names import listed, looked_up, quoted, suggestion
from jaxfleet.problem._data import ProblemData
from jaxfleet.tables._grid import as_cell, as_text


def checked_levels(problem: ProblemData, levels: Any) -> NDArray[np.int32]:
    """Levels in component order, from a flat list or from a list under each unit's name."""
    starts, top = problem.structure.unit_starts, problem.fleet.levels
    flat = np.zeros(starts[-1])
    reasons: list[str] = []
    if isinstance(levels, Mapping):
        units, reasons = _units_named(problem, list(levels))
        spans = [
            (f"unit {quoted(problem.units[unit])}", starts[unit], starts[unit + 1], values)
            for unit, values in zip(units, levels.values(), strict=True)
            if unit >= 0
        ]
    else:
        spans = [("the fleet", 0, starts[-1], levels)]
    for owner, start, end, values in spans:
        numbers = _numbers(values)
        if numbers is None:
            reasons.append(f"{owner} needs a list of numbers, one for each component")
        elif len(numbers) != end - start:
            reasons.append(
                f"{owner} has {end - start} components but {len(numbers)} levels; give one for each"
            )
        else:
            flat[start:end] = numbers
    wrong = np.flatnonzero(~np.isin(flat, range(top + 1)))
    reasons += [
        f"{problem.describe(c)} has the level {flat[c]:g}; write a whole number from 0 to {top}"
        for c in wrong[:MOST_LISTED]
    ]
    if not reasons:
        wrong = np.flatnonzero(~problem.exists[np.arange(len(flat)), flat.astype(int)])
        reasons += [no_such_work(problem, c, int(flat[c])) for c in wrong[:MOST_LISTED]]
    if len(wrong) > MOST_LISTED:
        reasons.append(f"and {len(wrong) - MOST_LISTED:,} more like these")
    if reasons:
        raise InputError(*(Mistake(reason, "levels") for reason in reasons))
    return flat.astype(np.int32)


def no_such_work(problem: ProblemData, component: int | np.integer, level: int) -> str:
    """The message for a level that a component does not have, or not in its present status."""
    names, what = problem.level_names(component), f"has no level {level}"
    if level < len(names):
        status = "has failed" if problem.fleet.failed[component] else "works"
        what = f"{status}, and cannot get {quoted(names[level])}"
    return f"{problem.describe(component)} {what}; write one of {problem.level_choices(component)}"


def checked_order(problem: ProblemData, order: Any) -> list[int]:
    """The units' indices, from a list that names each of them once."""
    if isinstance(order, str | Mapping) or not np.iterable(order):
        raise InputError(Mistake("give a list of the units' names", "order"))
    units, reasons = _units_named(problem, list(order))
    if reasons:
        raise InputError(*(Mistake(reason, "order") for reason in reasons))
    return units


def out_of_bounds(problem: ProblemData, levels: NDArray[np.int32]) -> list[str]:
    """A sentence for each level that is below its ``min_level`` or above its ``max_level``."""
    sides = {"min_level": ("below", problem.min_level), "max_level": ("above", problem.max_level)}
    faults = [(c, bound) for bound, some in problem.broken_bounds(levels).items() for c in some]
    return [
        f"{problem.describe(c)} gets level {levels[c]}, "
        f"{sides[bound][0]} its {bound} of {sides[bound][1][c]}"
        for c, bound in sorted(faults)
    ]


def _numbers(values: Any) -> NDArray[np.float64] | None:
    if isinstance(values, list | tuple) and any(isinstance(value, bool) for value in values):
        return None
    try:
        array = np.asarray(values)
    except ValueError:
        return None
    return array.astype(np.float64) if array.ndim == 1 and array.dtype.kind in "iuf" else None


def _units_named(problem: ProblemData, names: Sequence[Any]) -> tuple[list[int], list[str]]:
    """Each name's unit, or -1, and the reasons why they are not every unit once."""
    texts = [as_text(as_cell(name)) for name in names]
    units = looked_up(texts, problem.units)
    unknown = [text for text, unit in zip(texts, units, strict=True) if unit < 0]
    reasons = [unknown_unit(problem, text) for text in unknown[:12]]
    if unknown[12:]:
        reasons.append(f"nor has the fleet {listed(unknown[12:])}")
    times = Counter(units)
    if twice := [problem.units[unit] for unit, n in times.items() if n > 1 and unit >= 0]:
        reasons.append(f"there is more than one entry for {listed(twice)}; give each unit once")
    if absent := [name for unit, name in enumerate(problem.units) if unit not in times]:
        reasons.append(f"there is no entry for {listed(absent)}; give every unit")
    return units, reasons


def unknown_unit(problem: ProblemData, name: str) -> str:
    """The message for a name that is not a unit's."""
    return f"the fleet has no unit {quoted(name)}; {suggestion(name, problem.units)}"
