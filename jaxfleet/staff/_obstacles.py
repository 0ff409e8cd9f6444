"""What stands in the way of a single job, whatever else there is to do."""

from math import inf

import numpy as np

from jaxfleet.staff._crews import Crew, matched
from jaxfleet.staff._staff import SLACK, Staff


def first_crew(
    staff: Staff, crew: Crew, time: float, since: float = 0, until: float = inf
) -> tuple[int, ...] | None:
    """People who can fill a crew and work together without a break for so long, or None."""
    tried: set[bytes] = set()
    for first in range(staff.period_at(since), len(staff.edges)):
        end = max(since, staff.edges[first]) + time
        if end > until + SLACK:
            break
        staying = staff.staying(first, end)
        if staying.tobytes() not in tried:
            tried.add(staying.tobytes())
            people = matched(staff.able, crew, np.flatnonzero(staying).tolist())
            if people is not None:
                return people
    return None
