"""The checks on a plan that the user gives: its levels, its order, and its people and times."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import (
    MOST_LISTED,
    InputError,
    Mask,
    Mistake,
    listed,
    looked_up,
    name_key,
    quoted,
    suggestion,
)
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import LostJob, Plan
from jaxfleet.tables import as_cell, as_text

DONE, STARTED, FAILED_SINCE = "done", "started", "failed since"


class GivenJob(NamedTuple):
    """The people and the times that the user gave some work, else ``None`` and NaN; and its status.

    Only a job that has begun keeps its ``end``.
    """

    component: int
    people: tuple[int, ...] | None
    start: float
    end: float = math.nan
    status: str = ""


class GivenPlan(NamedTuple):
    """Levels in component order, any order of the units, and any people and times.

    Attributes:
        operations: For replanning with no people, the start and the bay by unit and station.
        why: For replanning, the reason that it gives for each component that it lists.
        spent: Its jobs after which their parts have failed. They are not among the others.
    """

    levels: NDArray[np.int32]
    order: list[str] | None
    jobs: Sequence[GivenJob] = ()
    operations: Mapping[tuple[int, int], tuple[float, int]] = {}
    why: Mapping[int, str] = {}
    spent: tuple[LostJob, ...] = ()

    @property
    def begun(self) -> Mask:
        """By component, whether its job is marked as done or started."""
        marked = [job.component for job in self.jobs if job.status]
        return np.isin(np.arange(len(self.levels)), marked)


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


def checked_jobs(problem: ProblemData, jobs: Any) -> list[GivenJob]:
    """From a plan's jobs, or mappings with their keys."""
    if problem.workforce is None:
        raise InputError(
            Mistake("the problem has no people; give it some, or leave this out", "jobs")
        )
    if isinstance(jobs, str | Mapping) or not np.iterable(jobs):
        raise InputError(Mistake("give a list, with an entry for each job", "jobs"))
    places = zip(
        problem.unit_of.tolist(),
        problem.station_of.tolist(),
        problem.position.tolist(),
        strict=True,
    )
    units, stations = (list(map(name_key, names)) for names in (problem.units, problem.stations))
    components = {(units[u], stations[s], str(p)): c for c, (u, s, p) in enumerate(places)}
    given: dict[int, GivenJob] = {}
    mistakes = []
    for number, job in enumerate(jobs, 1):
        try:
            checked = _given_job(
                problem, job._asdict() if hasattr(job, "_asdict") else job, components
            )
            if given.setdefault(checked.component, checked) is not checked:
                raise ValueError(
                    f"{problem.describe(checked.component)} has a job already; keep one"
                )
        except ValueError as error:
            mistakes.append(Mistake(f"job {number}: {error}", "jobs"))
    if mistakes:
        raise InputError(*mistakes[:MOST_LISTED])
    return list(given.values())


def _given_job(problem: ProblemData, job: Any, components: Mapping[Any, int]) -> GivenJob:
    if not isinstance(job, Mapping):
        raise ValueError("give its unit, subsystem, position, people and start, under these keys")
    place = [
        as_text(as_cell(job.get(key, 1 if key == "position" else "")))
        for key in ("unit", "subsystem", "position")
    ]
    if (component := components.get(tuple(map(name_key, place)))) is None:
        unit, subsystem, position = map(quoted, place)
        raise ValueError(f"the fleet has no position {position} of {subsystem} in the unit {unit}")
    start, people = job.get("start"), job.get("people")
    if start is not None and (
        isinstance(start, bool) or not isinstance(start, Real) or not 0 <= float(start) <= 1e9
    ):
        raise ValueError(f"the start {quoted(start)} is not possible; give hours from 0")
    if people is not None and not isinstance(people, list | tuple):
        raise ValueError("give its people as a list of names")
    names = [as_text(as_cell(name)) for name in people or ()]
    times = (
        float(time) if isinstance(time, Real) else math.nan for time in (start, job.get("end"))
    )
    return GivenJob(component, people_named(problem, names) or None, next(times), next(times))


def given_jobs(problem: ProblemData, plan: Plan) -> list[GivenJob]:
    """The people, the times and the statuses of a plan that has jobs."""
    return marked(checked_jobs(problem, plan.jobs), plan.done, plan.started)


def with_marks(plan: Plan, jobs: Sequence[GivenJob]) -> Plan:
    """The plan with the statuses of those jobs that it has."""
    done, started = (
        tuple(sorted(j.component for j in jobs if j.status == status and plan.levels[j.component]))
        for status in (DONE, STARTED)
    )
    return replace(plan, done=done, started=started)


def marked(
    jobs: Sequence[GivenJob], done: Collection[int], started: Collection[int]
) -> list[GivenJob]:
    """The jobs with their statuses. A marked component that has none gets one with no times."""
    statuses = dict.fromkeys(done, DONE) | dict.fromkeys(started, STARTED)
    every = {c: GivenJob(c, None, math.nan) for c in statuses} | {j.component: j for j in jobs}
    return [job._replace(status=statuses.get(c, "")) for c, job in every.items()]


def people_named(problem: ProblemData, names: Sequence[str]) -> tuple[int, ...]:
    """Their numbers. Raises ``ValueError`` with the remedy."""
    assert problem.workforce is not None
    staff = problem.workforce.place.staff
    people = tuple(staff.number_of.get(name_key(name), -1) for name in names)
    if -1 in people:
        name = names[people.index(-1)]
        raise ValueError(f"there is no person {quoted(name)}; {suggestion(name, staff.names)}")
    return people


def out_of_bounds(problem: ProblemData, levels: NDArray[np.int32]) -> list[str]:
    """A sentence for each level that is below its ``min_level`` or above its ``max_level``."""
    sides = {"min_level": ("below", problem.min_level), "max_level": ("above", problem.max_level)}
    faults = [
        (c, bound)
        for bound, components in problem.broken_bounds(levels).items()
        for c in components
    ]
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
