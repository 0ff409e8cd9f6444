"""The public call that schedules a table of jobs for people, with no fleet behind it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from math import inf
from typing import Any

import numpy as np

from jaxfleet._core import (
    MOST_DAYS,
    InputError,
    Mistake,
    Progress,
    amount,
    outside_any_mesh,
    quoted,
    silent,
    steady,
)
from jaxfleet.formats.people import COLUMN_NAMES, PEOPLE_STATES, JobTable, clock_of, read_jobs
from jaxfleet.scheduling.people import Bound, JobSchedule, ScheduledJob, lower_bound, shortest
from jaxfleet.scheduling.stations import SchedulingInterrupted, search_mistakes
from jaxfleet.staff import SLACK, Clock
from jaxfleet.tables import Dialect, Source, dialect_from

_REMEDY = f"add people or shifts, or leave out some jobs. Shifts are laid out for {MOST_DAYS} days"


@outside_any_mesh
def schedule_jobs(
    jobs: Source,
    people: Source,
    *,
    bays: int | None = None,
    start: datetime | str | None = None,
    seed: int = 0,
    steps: int | None = None,
    time_limit: float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    status: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, Any] | None = None,
    without: Mapping[str, Any] | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    progress: Progress = silent,
) -> JobSchedule:
    """Give jobs to named people, so that the last one ends early.

    The search stops when it reaches its lower bound or a limit. With neither limit, the number of
    steps follows from the number of jobs.

    Args:
        jobs: A path, a data frame or a list of dicts, with ``job``, ``time`` and ``trade``, and
            optionally ``unit``, ``headcount``, ``after``, ``pause``, ``arrives``, ``due`` and
            ``people_on_unit``.
        people: Likewise, with ``person`` and ``trade``, and optionally ``days``, ``from``, ``to``
            and ``away``.
        bays: How many units can be in the workshop at once. Default: all.
        start: The date and time from which hours count. People who have ``days`` need it.
        seed: The same seed and steps give the same schedule, on any number of cores.
        steps: The number of changes that each chain tries.
        time_limit: The most seconds to search for. Compilation is not counted.
        columns: The tables' heading for each column, and under ``"ignore"`` those not to read.
        decimal: The decimal mark, and ``encoding`` the code page, where the files do not show them.
        status: The people table's own words for ``"away"`` and ``"present"``.
        where: Read only the rows with one of some values under a heading: ``{"Status": "Open"}``.
        without: Leave out the rows with one of some values, given in the same way.
        day_first: For dates such as 03/04/2024, where none of them shows it.
        timezone: The workshop's, such as ``"Europe/Berlin"``. With it, summer time counts.
        progress: Called now and then with the name of a phase and the fraction of it that is done.

    Raises:
        InputError: With every mistake in the tables, or if the people's hours are too few.

    Example:
        >>> jobs = [{"job": "Brakes", "time": 3, "trade": "Mechanic"},
        ...         {"job": "Test", "time": 1, "trade": "Mechanic", "after": "Brakes"}]
        >>> schedule_jobs(jobs, [{"person": "M1", "trade": "Mechanic"}])
        <JobSchedule: 2 jobs, makespan 4, optimal>
    """
    dialect, mistakes = dialect_from(locals(), COLUMN_NAMES, PEOPLE_STATES, None)
    if mistakes:
        raise InputError(*mistakes)
    settings: dict[str, Any] = {"seed": seed, "steps": steps, "time_limit": time_limit}
    given, _ = checked_job_table(jobs, people, bays, start, timezone, dialect, **settings)
    found = scheduled_table(given, progress=progress, **settings)
    if found.stopped_by == "interrupted":
        raise SchedulingInterrupted([found])
    return found


def checked_job_table(
    jobs: Source,
    people: Source,
    bays: Any,
    start: Any,
    timezone: Any,
    dialect: Dialect,
    **settings: Any,
) -> tuple[JobTable, Clock]:
    """The tables, once the settings are sound."""
    mistakes = search_mistakes(**settings)
    if bays is not None and (
        isinstance(bays, bool) or not isinstance(bays, int | np.integer) or bays < 1
    ):
        mistakes.append(Mistake(f"must be a whole number from 1, not {bays!r}", "bays"))
    try:
        clock = clock_of(start, timezone, shifts_until=None)
    except InputError as error:
        mistakes += error.mistakes
    if mistakes:
        raise InputError(*mistakes)
    return read_jobs(jobs, people, bays and int(bays), clock, dialect), clock


def scheduled_table(given: JobTable, progress: Progress, **settings: Any) -> JobSchedule:
    """The shortest schedule that is found; after Ctrl-C, so far."""
    place, jobs = given.place, given.jobs
    if (bound := lower_bound(place, jobs)).time == inf:
        raise InputError(_too_few_hours(given, bound))
    found = shortest(place, jobs, bound.time, progress=steady(progress), **settings)
    if not found.attempt.in_time:
        raise InputError(_not_found(given, found.attempt.late))
    roster, names = found.attempt.roster, place.staff.names
    people = (tuple(names[person] for person in team) for team in roster.people)
    columns = (
        given.names,
        given.units,
        people,
        *(c.tolist() for c in (roster.bay, roster.start, roster.end)),
    )
    optimal = roster.makespan <= bound.time + SLACK
    return JobSchedule(
        roster.makespan,
        roster.makespan if optimal else bound.time,
        optimal,
        tuple(map(ScheduledJob._make, zip(*columns, strict=True))),
        *found[1:],
    )


def _too_few_hours(given: JobTable, bound: Bound) -> Mistake:
    place, jobs, table = given.place, given.jobs, given.table
    if lower_bound(place, jobs, with_due=False).time < inf:
        job = bound.which if bound.cause == "chain" else int(np.argmax(jobs.unit == bound.which))
        reason = (
            f"{quoted(given.names[job])} cannot be done by then; give a later time, or more hours"
        )
        return Mistake(reason, table.source, table.rows[job], table.headings["due"])
    if bound.cause == "chain":
        reason = f"the people's hours run out before {quoted(given.names[bound.which])} can be done"
        return Mistake(f"{reason}; {_REMEDY}", table.source, table.rows[bound.which])
    if bound.cause == "pool":
        work = jobs.time @ place.pools.need[jobs.crew, bound.which]
        have = place.staff.hours_until(inf)[place.pools.members[bound.which]].sum()
        reason = (
            f"the jobs take {amount(work)} h of {place.pool_name(bound.which)}, "
            f"who cannot do them in the {amount(have)} h that they have"
        )
    elif bound.cause == "unit":
        unit = given.units[int(np.argmax(jobs.unit == bound.which))]
        reason = f"the people's hours run out before the jobs of {quoted(unit)} can be done"
    else:
        reason = f"with {place.bays} as the number of bays, the people's hours run out first"
    return Mistake(f"{reason}; {_REMEDY}", table.source)


def _not_found(given: JobTable, late: np.ndarray) -> Mistake:
    if np.isinf(late).any():
        reason = "no schedule was found: units wait for each other's jobs while they hold the bays"
        return Mistake(f"{reason}; give more bays, or change after", given.table.source)
    job = int(late.argmax())
    reason = (
        f"no schedule was found in which {quoted(given.names[job])} is done in the people's hours"
        + " and when it is due" * ("due" in given.table.headings)
    )
    return Mistake(
        f"{reason}; search for longer, or {_REMEDY}", given.table.source, given.table.rows[job]
    )
