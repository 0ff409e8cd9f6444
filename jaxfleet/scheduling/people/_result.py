"""What scheduling a table of jobs returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from jaxfleet._core import amount, counted

Ending: TypeAlias = Literal["lower_bound", "steps", "time_limit", "interrupted"]


class ScheduledJob(NamedTuple):
    """A job with its people, in the order of its trades. Bays are numbered from 1."""

    job: str
    unit: str
    people: tuple[str, ...]
    bay: int
    start: float
    end: float


@dataclass(frozen=True)
class JobSchedule:
    """Who does each job of a table, and when. Times are hours from the start.

    Attributes:
        makespan: When the last job ends.
        lower_bound: No schedule ends sooner.
        optimal: Whether the two meet, which proves this schedule the shortest.
        jobs: In the table's order.
        stopped_by: What ended the search.
        search_time: Its seconds, without ``compile_time``.
    """

    makespan: float
    lower_bound: float
    optimal: bool
    jobs: tuple[ScheduledJob, ...]
    stopped_by: Ending
    search_time: float
    compile_time: float

    def __repr__(self) -> str:
        proof = "optimal" if self.optimal else f"lower bound {amount(self.lower_bound)}"
        jobs = counted(len(self.jobs), "job")
        return f"<JobSchedule: {jobs}, makespan {amount(self.makespan)}, {proof}>"
