"""What each step of planning hands to the next."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from jaxfleet.problem import Limits, Solver
from jaxfleet.scheduling import Timetable
from jaxfleet.solve.fronts._front import Front, Proof
from jaxfleet.solve.fronts._selection import spread


class Solution(NamedTuple):
    """The best plans that are known within the limits, those to return, and what is proven.

    Attributes:
        front: Its plans may fall short of ``min_capability``, and those that are ``chosen`` do not.
        solver: What found the plans.
        interrupted: Whether Ctrl-C was pressed, after which each step does only what it must.
        within_loads: Whether the plans were made for the workshop's time, and not with it aside.
        timetables: Once they are scheduled, those of the chosen plans. If none is chosen, that of
            the best plan that is in time, if there is one.
        overrunning: If no plan is chosen for want of time, the quickest within the other limits.
    """

    front: Front
    chosen: Front
    proof: Proof | None
    solver: Solver | None = None
    interrupted: bool = False
    within_loads: bool = False
    timetables: Sequence[Timetable] = ()
    overrunning: Timetable | None = None

    def with_front(self, front: Front, limits: Limits, count: int | None) -> Solution:
        """The same with another front, of which so many plans are chosen."""
        return self._replace(front=front, chosen=spread(front.within(limits), count), timetables=())
