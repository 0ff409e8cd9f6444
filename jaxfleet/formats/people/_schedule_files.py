"""The schedule of a table of jobs, as JSON and as sheets."""

from typing import Any

from jaxfleet.formats.people._days import BY_THE_CLOCK, Booking, by_the_clock, personal_sheets
from jaxfleet.formats.versions import FORMATS
from jaxfleet.scheduling.people import JobSchedule
from jaxfleet.staff import Clock, Staff
from jaxfleet.tables import OutputCell, Sheet, tidy

_FIGURES = "makespan", "lower_bound", "optimal", "stopped_by", "search_time", "compile_time"


def schedule_document(found: JobSchedule) -> dict[str, Any]:
    """Plain values that ``json.dumps`` takes."""
    figures = {name: getattr(found, name) for name in _FIGURES}
    jobs = [job._asdict() | {"people": list(job.people)} for job in found.jobs]
    return {"format": FORMATS["job schedule"], **figures, "jobs": jobs}


def jobs_sheet(found: JobSchedule, clock: Clock) -> Sheet:
    """All the jobs in the table's order."""
    dated = clock.start is not None
    rows: list[list[OutputCell]] = [
        [
            *(job.job, job.unit, "; ".join(job.people), job.bay),
            *(by_the_clock(clock, job.start, job.end) if dated else ()),
            *(tidy(job.start), tidy(job.end), FORMATS["job schedule"]),
        ]
        for job in found.jobs
    ]
    headings = "job", "unit", "people", "bay", *BY_THE_CLOCK * dated, "start", "end", "format"
    return Sheet("jobs", headings, rows)


def schedule_sheets(found: JobSchedule, staff: Staff, clock: Clock) -> list[Sheet]:
    """All the jobs, and then each person's."""
    bookings = [Booking(job[:2], *job[2:]) for job in found.jobs]
    return [
        jobs_sheet(found, clock),
        *personal_sheets(staff, clock, ("job", "unit"), bookings),
    ]
