"""``jaxfleet schedule``: stage two alone, for a table of times or of jobs."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxfleet._core import InputError, Mistake, listed
from jaxfleet.cli import _flags
from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import progress_bar, say, say_json, say_table, warn
from jaxfleet.formats.versions import FORMATS

if TYPE_CHECKING:
    from jaxfleet.formats.times import Times
    from jaxfleet.scheduling.people import JobSchedule
    from jaxfleet.scheduling.stations import Schedule

_PEOPLE = "Jobs for people"
_ENDINGS = {
    "exhausted": "no order was left to try",
    "lower_bound": "the lower bound was reached",
    "steps": "all steps were made",
    "time_limit": "the time was up",
    "interrupted": "it was interrupted",
}


class _Preset(StrEnum):
    default = "default"
    paper = "paper"


def schedule(
    times: Annotated[
        Path,
        typer.Argument(
            metavar="TIMES",
            help="A table by unit or by operation, or a file of Taillard's, OR-Library or VRF. "
            "With --people, a table of jobs.",
        ),
    ],
    people: Annotated[
        Path | None, _flags.option("The table of people and their shifts.", _PEOPLE, "FILE")
    ] = None,
    start: Annotated[
        str | None, _flags.option("When work begins, such as 2027-01-04T06:00.", _PEOPLE, "TIME")
    ] = None,
    timezone: Annotated[
        str | None, _flags.option("The workshop's, such as Europe/Berlin.", _PEOPLE, "NAME")
    ] = None,
    status: Annotated[
        list[str] | None,
        _flags.option(
            "A word of yours for away or present. May be repeated.", _PEOPLE, "STATE=WORD"
        ),
    ] = None,
    out: Annotated[
        Path | None, _flags.option("Write the sheets and a picture here.", _PEOPLE, "DIR")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Search for this long, not counting compilation."),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Moves for each chain. The result is repeatable.")
    ] = None,
    seed: _flags.SeedFlag = 0,
    instance: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_NUMBER", help="Which of a file's instances; the first is 1."),
    ] = None,
    bays: Annotated[
        str | None,
        _flags.option(
            "The bays at every station, or at each; default 1. With people, in all; default any.",
            metavar="N[,N...]",
        ),
    ] = None,
    preset: Annotated[
        _Preset, typer.Option(help="'paper' anneals by swaps, as published.")
    ] = _Preset.default,
    chains: Annotated[int | None, typer.Option(min=1, help="Annealing chains.")] = None,
    device: _flags.DeviceFlag = None,
    as_json: _flags.JsonFlag = False,
    column: _flags.ColumnFlag = None,
    ignore: _flags.IgnoreFlag = None,
    decimal: _flags.DecimalFlag = None,
    encoding: _flags.EncodingFlag = None,
    day_first: _flags.DayFirstFlag = None,
    where: _flags.WhereFlag = None,
    without: _flags.WithoutFlag = None,
) -> None:
    """Order units through the stations, given their times; or give jobs to people."""
    others: dict[str, object] = {
        "--start": start,
        "--timezone": timezone,
        "--status": status or None,
        "--where": where or None,
        "--without": without or None,
        "--out": out,
    }
    if people:
        others = {"--instance": instance, "--chains": chains, "--preset": preset == "paper" or None}
    reason = "this is for stations; leave it out" if people else "this is for jobs; add --people"
    if wrong := [Mistake(reason, flag) for flag, value in others.items() if value is not None]:
        raise InputError(*wrong)
    if people:
        from jaxfleet.cli._schedule_jobs import schedule_jobs
        from jaxfleet.formats.people import COLUMN_NAMES as OF_JOBS, PEOPLE_STATES

        dialect = _flags.dialect_of(
            OF_JOBS,
            column,
            ignore,
            decimal,
            encoding,
            PEOPLE_STATES,
            day_first,
            where=where,
            without=without,
            status=status,
        )
        settings = {"seed": seed, "steps": steps, "time_limit": time_limit}
        start_jax(device)
        staffed = schedule_jobs(
            (times, people), dialect, (bays, start, timezone), settings, out, as_json
        )
        if not as_json:
            say()
            _say_outcome(staffed)
        if staffed.stopped_by == "interrupted":
            raise typer.Exit(_flags.INTERRUPTED)
        return
    from jaxfleet.formats.times import COLUMN_NAMES, read_times

    dialect = _flags.dialect_of(COLUMN_NAMES, column, ignore, decimal, encoding)
    given = read_times(times, dialect, instance)
    counts = _bays("1" if bays is None else bays)
    for note in given.notes:
        warn(note)
    start_jax(device)
    from jaxfleet.scheduling.stations import SchedulingInterrupted, schedule as schedule_times

    try:
        with _flags.named_as_flags("bays", "time_limit", "chains"), progress_bar() as progress:
            found = schedule_times(
                given.times,
                bays=counts,
                seed=seed,
                steps=steps,
                time_limit=time_limit,
                chains=chains,
                preset=preset.value,
                progress=progress,
            )
    except SchedulingInterrupted as interruption:
        (found,) = interruption.schedules
    (_say_document if as_json else _say_schedule)(given, found)
    if found.stopped_by == "interrupted":
        raise typer.Exit(_flags.INTERRUPTED)


def _bays(text: str) -> int | list[int]:
    try:
        counts = [int(count) for count in text.split(",")]
    except ValueError:
        reason = f"{text!r} cannot be read; give one whole number, or one for each station: 2,1,3"
        raise InputError(Mistake(reason, "--bays")) from None
    return counts if len(counts) > 1 else counts[0]


def _say_document(given: Times, found: Schedule) -> None:
    from jaxfleet.problem import Operation

    bay, start, end = found.bay.tolist(), found.start.tolist(), found.end.tolist()
    operations = [
        Operation(given.units[u], station, bay[u][s], start[u][s], end[u][s])._asdict()
        for u in found.order
        for s, station in enumerate(given.stations)
        if bay[u][s]
    ]
    figures = "makespan", "lower_bound", "optimal", "stopped_by", "search_time", "compile_time"
    document = {name: getattr(found, name) for name in figures}
    say_json(
        {
            "format": FORMATS["schedule"],
            **document,
            "order": found.order.tolist(),
            "operations": operations,
        }
    )


def _say_schedule(given: Times, found: Schedule) -> None:
    rows = []
    for place, unit in enumerate(found.order, 1):
        starts = found.start[unit, found.bay[unit] > 0]
        span = (f"{starts[0]:.8g}", f"{found.end[unit, -1]:.8g}") if len(starts) else ("-", "-")
        rows.append([str(place), given.units[unit], *span])
    say_table(("place", "unit", "start", "end"), rows, "><>>")
    say(f"\nUnits: {len(given.units):,}. Stations: {listed(given.stations)}.")
    _say_outcome(found)


def _say_outcome(found: Schedule | JobSchedule) -> None:
    if found.optimal:
        say(f"Makespan {found.makespan:.8g}, which is optimal.")
    else:
        gap = 100 * (found.makespan / found.lower_bound - 1)
        say(
            f"Makespan {found.makespan:.8g}, {float(f'{gap:.2g}'):g}% above "
            f"the lower bound of {found.lower_bound:.8g}."
        )
    say(
        f"The search stopped because {_ENDINGS[found.stopped_by]}. "
        f"It took {found.search_time:.2f} s, and compiling {found.compile_time:.2f} s."
    )
