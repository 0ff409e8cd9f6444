"""``jaxfleet schedule --people``: who does which job of a table, and when."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxfleet._core import InputError, Mistake, listed
from jaxfleet.cli import _flags
from jaxfleet.cli._notes import saving
from jaxfleet.cli._terminal import progress_bar, say_json, say_table, warn
from jaxfleet.formats.results import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.scheduling.people import JobSchedule
    from jaxfleet.tables import Dialect, Sheet


def schedule_jobs(
    paths: tuple[Path, Path],
    dialect: Dialect,
    workshop: tuple[str | None, str | None, str | None],
    settings: dict[str, Any],
    out: Path | None,
    as_json: bool,
) -> JobSchedule:
    """Schedule the jobs. ``workshop`` has the flags ``--bays``, ``--start`` and ``--timezone``."""
    from jaxfleet.api import checked_job_table, scheduled_table
    from jaxfleet.formats.people import jobs_sheet, schedule_document

    bays, start, zone = workshop
    if bays is not None and not bays.strip().isdecimal():
        raise InputError(
            Mistake(f"{bays!r} cannot be read; with people, give one whole number", "--bays")
        )
    with _flags.named_as_flags("bays", "start", "timezone", "time_limit", "where", "without"):
        given, clock = checked_job_table(
            *paths, bays and int(bays), start, zone, dialect, **settings
        )
    folder = out and OutputFolder(out, "schedule", paths)
    with progress_bar() as progress:
        found = scheduled_table(given, progress, **settings)
    if as_json:
        say_json(schedule_document(found))
    else:
        _say_jobs(jobs_sheet(found, clock))
    if folder:
        from jaxfleet.report import schedule_contents

        folder = folder.for_run(found.stopped_by == "interrupted")
        with saving(folder):
            folder.fill(files := schedule_contents(found, given.place.staff, clock))
        warn(f"Wrote {listed(files)} in {folder.path}.")
    return found


def _say_jobs(sheet: Sheet) -> None:
    """By their starts, and either by the clock or in hours."""
    start = sheet.headings.index("start")
    shown = start if "date" in sheet.headings else start + 2
    rows = (
        [f"{cell:.8g}" if isinstance(cell, float) else str(cell) for cell in row[:shown]]
        for row in sorted(sheet.rows, key=lambda row: row[start] or 0)
    )
    say_table(sheet.headings[:shown], rows, "<<<>" + ("<<<" if shown == start else ">>"))
